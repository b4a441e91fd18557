import pandas as pd
import pytest

import gpuecg
from benchmarks.synthetic.runs import write_run
from gpuecg import GpuecgError
from tests.discovery.helpers import command, heart, labelled

pytestmark = pytest.mark.slow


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


def test_mistakes_are_named(tmp_path):
    run = write_run(tmp_path, (heart(k, beats=1000) for k in range(16)))
    for options, message in [
        (
            {"events": pd.DataFrame({"record": range(16), "time_s": "noon"})},
            "line 1: the time is 'noon'",
        ),
        ({}, "have ectopic beats"),
        ({"method": "meme"}, "gibbs2, gibbs"),
    ]:
        with pytest.raises(GpuecgError, match=message):
            gpuecg.find_motifs(run, **options)
