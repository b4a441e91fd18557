"""Models that 0.2.0 learnt from synthetic data give the scores that it gave."""

from pathlib import Path

import pandas as pd
import pytest

import gpuecg
from benchmarks.synthetic.discovery import MOTIF
from benchmarks.synthetic.runs import md_table, write_run
from tests.discovery.helpers import heart, labelled

RELEASED = Path(__file__).parents[1] / "fixtures/models-2"


def assert_as_released(kind, written):
    released = pd.read_csv(RELEASED / f"{kind}-scores.csv")
    pd.testing.assert_frame_equal(pd.read_csv(written)[released.columns], released, rtol=1e-5)


@pytest.mark.parametrize(
    ("kind", "tables"),
    [
        ("motifs", [labelled(90), labelled(91, MOTIF), labelled(92, beats=55)]),
        ("forecast", [heart(99, -150, 3000), heart(98, beats=100)]),
        ("patterns", [md_table(400, 100, "cjah", 5), md_table(400, 101)]),
    ],
)
def test_a_model_of_discovery(kind, tables, tmp_path):
    apply = getattr(gpuecg, f"apply_{kind}")
    report = apply(RELEASED / f"{kind}.json", write_run(tmp_path, tables))
    assert_as_released(kind, report.path.with_name("scores.csv"))


def test_a_model_of_risk(tmp_path):
    gpuecg.predict_risk(RELEASED / "risk.json", RELEASED / "risk-patients.csv", tmp_path)
    assert_as_released("risk", tmp_path / "risks.csv")
