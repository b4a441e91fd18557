import json

import pandas as pd
import pytest

import gpuecg
from benchmarks.synthetic.runs import write_run
from gpuecg import GpuecgError
from tests.discovery.helpers import command, heart

pytestmark = pytest.mark.slow


def areas(report):
    return (
        report.tables["summary"]
        .query("measure == 'auc'")
        .set_index(["labels", "classifier"])["mean"]
    )


def test_a_forecast_sees_what_comes_before_its_lead_and_nothing_after(tmp_path, browse):
    run = write_run(tmp_path / "run", (heart(k, -400) for k in range(16)))
    late = gpuecg.train_forecast(run, tmp_path / "late", lead_s=10, beats=300, splits=30)
    early = gpuecg.train_forecast(run, tmp_path / "early", lead_s=300, beats=300, splits=30)
    assert areas(late)["true"].min() > 0.95
    assert [*areas(late)["shuffled"], *areas(early)] == pytest.approx([0.5] * 6, abs=0.17)
    assert "sensitivity" in browse(late.path).inner_text("body")
    new = write_run(tmp_path / "new", [heart(99, -400), heart(98, beats=100)])
    assert command("forecast", new.path, "--model", tmp_path / "late/model.json").exit_code == 0
    scores = pd.read_csv(new.path / "forecast-scores/scores.csv")
    assert list(scores.tree > 0) == [False] * (len(scores) - 1) + [True]


def test_any_two_classes_controls_and_demographics(tmp_path):
    run = write_run(tmp_path / "run", (heart(k, beats=1000) for k in range(16)))
    events = pd.DataFrame({"record": range(16), "time_s": 700, "class": ["VF", "false"] * 8})
    ages = pd.DataFrame({"record": range(16), "age": [None, 50, *[80, 50] * 7]})
    options = {"lead_s": 10, "beats": 300, "splits": 10}
    report = gpuecg.train_forecast(
        run, events=events, classes=["VF", "false"], demographics=ages, **options
    )
    assert areas(report)["true", "tree"] > 0.75
    model = run.path / "forecast/model.json"
    assert json.loads(model.read_text())["demographics"] == ["age"]
    assert len(gpuecg.apply_forecast(model, run, demographics=ages).tables["scores"]) == 16
    quick = write_run(tmp_path / "quick", (heart(k, 1, 1000) for k in range(8)))
    assert (
        areas(gpuecg.train_forecast(run, tmp_path / "o", controls=quick, **options))["true", "svm"]
        > 0.9
    )

    (tmp_path / "bad.json").write_text('{"kind": "forecast", "format_version": 1, "beats": 300}')
    for call, message in [
        (lambda: gpuecg.apply_forecast(model, run), "needs age"),
        (lambda: gpuecg.apply_forecast(tmp_path / "bad.json", run), "cannot be used as a model"),
        (lambda: gpuecg.apply_motifs(model, run), "a model of forecast"),
        (lambda: gpuecg.train_forecast(run, events=events), "--classes"),
        (lambda: gpuecg.train_forecast(run, events=events, classes=["VF", "VT"]), "VF, false"),
        (
            lambda: gpuecg.train_forecast(
                run, events=events, classes=["VF", "false"], demographics=ages[1:], **options
            ),
            "one row for each of: 0",
        ),
        (lambda: gpuecg.train_forecast(run), "0 and 0 patients"),
        (lambda: gpuecg.train_forecast(run, controls=run), "its own controls"),
    ]:
        with pytest.raises(GpuecgError, match=message):
            call()
