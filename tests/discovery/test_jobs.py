import json

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import gpuecg
from benchmarks.synthetic.runs import beat_table, md_table, write_run
from gpuecg import GpuecgError
from gpuecg.cli import app

PLANTED = "cjahebig"


def command(*words):
    return CliRunner().invoke(app, list(map(str, words)), catch_exceptions=False)


def labelled(seed, motif="", beats=5000):
    label = np.random.default_rng(seed).choice(list("NSV"), beats, p=[0.9, 0.05, 0.05])
    label[:50] = "Q"  # as a detector's learning period leaves in every file
    label[beats - 750 :][: len(motif)] = list(motif)
    return beat_table(np.full(beats, 0.8), label)


def test_motifs_in_two_stages_with_delays_controls_and_new_patients(tmp_path, browse):
    motifs = ["VSSVVSVSSV"] * 8 + ["SSSSSVVVVS"] * 5 + [""] * 3
    cases = write_run(tmp_path / "cases", (labelled(k, motif) for k, motif in enumerate(motifs)))
    well = write_run(tmp_path / "well", (labelled(k) for k in range(50, 56)))
    report = gpuecg.find_motifs(cases, controls=well, restarts=20, working_set=8)
    assert report.tables["motifs"].labels[0] == motifs[0]
    members = report.tables["scores"].query("motif == 1 and member")
    assert list(members.last_delay_min) == pytest.approx([10] * 8, abs=0.02)
    summary = report.tables["summary"].set_index(["test", "group"])
    assert list(summary.flagged["in-sample"]) == [0.5, 0]
    assert tuple(summary.loc[("in-sample", "before an event")])[-2:] == (0.25, 0.5)
    assert browse(report.path).locator("figure").count() == 3

    new = write_run(
        tmp_path / "new", [labelled(90), labelled(91, motifs[0]), labelled(92, beats=55)]
    )
    assert command("motifs", new.path, "--model", cases.path / "motifs/model.json").exit_code == 0
    assert list(pd.read_csv(new.path / "motif-scores/scores.csv").query("motif == 1").flagged) == [
        False,
        True,
        False,
    ]

    events = pd.DataFrame({"record": range(8, 16), "time_s": "1:06:00"})
    again = [
        gpuecg.find_motifs(cases, events=events, restarts=20).tables["motifs"] for _ in range(2)
    ]
    assert (again[0].labels[0], again[0].members[0], again[0].equals(again[1])) == (
        motifs[8],
        5,
        True,
    )


def test_sddb_has_runs_of_v_beats_before_fibrillation(data, tmp_path):
    run = gpuecg.score_cohort(data / "sddb", tmp_path, annotator="ari", workers=1)
    assert (run.scores.event_s.count(), run.scores.event_s[0]) == (20, 7 * 3600 + 54 * 60 + 33)
    first = gpuecg.find_motifs(run, restarts=20, working_set=10).tables["motifs"].iloc[0]
    assert first.labels.count("V") >= 9
    assert first.share_removed == pytest.approx(0.79, abs=0.03)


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


def heart(seed, racing_from=None, beats=14_000):
    rng = np.random.default_rng(seed)
    rr = rng.uniform(0.75, 0.85) + rng.normal(0, 0.02, beats)
    rr[racing_from or beats :] -= 0.25
    return beat_table(rr)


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
        (
            lambda: gpuecg.find_motifs(run, events=events.assign(time_s="noon")),
            "line 1: the time is 'noon'",
        ),
        (lambda: gpuecg.find_motifs(run), "have ectopic beats"),
        (lambda: gpuecg.find_motifs(run, method="meme"), "gibbs2, gibbs"),
        (lambda: gpuecg.find_patterns(run, outcomes=events, event="class=VF"), "Only 0 patients"),
    ]:
        with pytest.raises(GpuecgError, match=message):
            call()
    assert command("patterns", run.path).exit_code == 2
