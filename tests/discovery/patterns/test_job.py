import numpy as np
import pandas as pd
import pytest

import gpuecg
from benchmarks.synthetic.runs import md_table, write_run
from gpuecg import GpuecgError
from tests.discovery.helpers import command, heart, labelled

pytestmark = pytest.mark.slow

PLANTED = "cjahebig"


@pytest.fixture(scope="module")
def planted(tmp_path_factory):
    """Odd records have the pattern. Records from 30 on are three times as long."""
    tables = (
        md_table(2000 * (1 + 2 * (k >= 30)), k, PLANTED, k % 2 * 6 * (1 + 2 * (k >= 30)))
        for k in range(60)
    )
    return write_run(tmp_path_factory.mktemp("planted"), tables)


def test_a_planted_pattern_comes_first_holds_when_tested_and_scores_new_patients(
    planted, tmp_path, browse
):
    pd.DataFrame({"id": range(60), "fate": ["well", "died"] * 30}).to_csv(tmp_path / "o.csv")
    arguments = ["--outcomes", tmp_path / "o.csv", "--id=id", "--event=fate=died"]
    for workers in (1, 2):
        out = tmp_path / str(workers)
        assert (
            command(
                "patterns", planted.path, *arguments, f"--workers={workers}", "-o", out
            ).exit_code
            == 0
        )
    assert (tmp_path / "1/patterns.csv").read_bytes() == (out / "patterns.csv").read_bytes()
    best = pd.read_csv(out / "patterns.csv").iloc[0]
    assert (best.commonest_match, best.significant, best.c_test) == (PLANTED, True, 1)
    assert best.pattern in browse(out / "index.html").inner_text("body")
    new = write_run(
        tmp_path / "new", [md_table(2000, 99), md_table(2000, 98, PLANTED, 6), md_table(50, 0)]
    )
    scores = gpuecg.apply_patterns(out / "model.json", new).tables["scores"].score
    assert (scores[0] < 0 < scores[1], np.isnan(scores[2])) == (True, True)


@pytest.mark.parametrize("seed", [None, 0, 1, 2])
def test_shuffled_outcomes_and_longer_records_give_no_pattern(planted, tmp_path, seed):
    died = (
        np.arange(60) >= 30
        if seed is None
        else np.random.default_rng(seed).permutation(60) < 9 * (seed + 1)
    )
    outcomes = pd.DataFrame({"record": range(60), "died": died})
    report = gpuecg.find_patterns(planted, tmp_path, outcomes=outcomes, event="died", workers=1)
    assert not report.tables["patterns"].significant.any()
    with pytest.raises(GpuecgError, match="none was significant"):
        gpuecg.apply_patterns(tmp_path / "model.json", planted)


def test_too_few_patients_for_any_pattern_draw_a_warning(planted, tmp_path):
    outcomes = pd.DataFrame({"record": range(16), "died": np.arange(16) % 2})
    report = gpuecg.find_patterns(planted, tmp_path, outcomes=outcomes, event="died", workers=1)
    assert "not even a perfect pattern" in report.warnings[-1]


def test_patterns_in_beat_labels(tmp_path):
    tables = [labelled(k, "VSVVSV" * 40 * (k % 2), 1500) for k in range(40)]
    outcomes = pd.DataFrame(
        {"record": range(40), "died": np.arange(40) % 2, "days": [9] * 38 + [1, 1]}
    )
    report = gpuecg.find_patterns(
        write_run(tmp_path, tables), outcomes=outcomes, event="died", time="days", series="labels",
        length=6, distance=1, workers=1,
    )  # fmt: skip
    assert report.tables["patterns"].query("c > 0.5").commonest_match.iloc[0] in "VSV" * 3
    assert report.warnings == ("1 patient was left out as censored before time 9.",)


def test_mistakes_are_named(tmp_path):
    run = write_run(tmp_path, (heart(k, beats=1000) for k in range(16)))
    outcomes = pd.DataFrame({"record": range(16), "class": ["VF", "false"] * 8})
    with pytest.raises(GpuecgError, match="Only 0 patients"):
        gpuecg.find_patterns(run, outcomes=outcomes, event="class=VF")
    assert command("patterns", run.path).exit_code == 2
