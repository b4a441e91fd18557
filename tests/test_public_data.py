"""Real recordings, against their cardiologists' labels and against SciPy."""

import numpy as np
import pandas as pd
import pytest
import wfdb

from benchmarks.accuracy import beats as accuracy
from benchmarks.fitting.corpus import BEAT_CODES
from gpuecg import Settings, score_cohort, score_record
from gpuecg.markers.columns import HOLTER_COLUMNS, RHYTHM_COLUMNS, SYMBOL_COLUMNS
from tests import naive


def test_mitdb_meets_the_accuracy_goals(data):
    counts = accuracy.count_database(data / "mitdb")
    assert (len(counts), counts.reference.sum()) == (48, 109_494)
    assert list(counts.index[counts.paced > 0]) == ["102", "104", "107", "217"]
    assert accuracy.meets("mitdb", accuracy.percentages(counts), accuracy.MITDB_GOALS)


def test_beats_are_found_at_128_hz_too(data):
    figures = accuracy.percentages(accuracy.count_database(data / "svdb"))
    assert min(figures["QRS sensitivity"], figures["QRS positive predictivity"]) >= 99.5
    assert figures["allowed pairs kept"] >= 85


def test_noisy_spans_are_rejected_and_clean_ones_kept(data):
    usable = accuracy.usable_percentages(accuracy.count_database(data / "nstdb"))
    assert usable.noisy.max() < 30
    assert usable.clean.min() > 95


def test_our_count_of_matches_is_wfdbs(data):
    from wfdb.processing import compare_annotations

    notes = wfdb.rdann(str(data / "mitdb/105"), "atr")
    found = score_record(data / "mitdb/105", lead=0).beats.time_s.to_numpy()
    reference = notes.sample[np.isin(notes.symbol, BEAT_CODES)]
    theirs = compare_annotations(reference, np.round(found * 360).astype(int), 55)
    assert accuracy.count_record(data / "mitdb/105.hea")["matched"] == theirs.tp


@pytest.mark.parametrize("annotator", [None, "atr"])
def test_mv_equals_scipy_on_the_stored_beat_table(data, tmp_path, annotator):
    run = score_cohort(str(data / "mitdb/1[01][0-3].hea"), tmp_path, workers=1, annotator=annotator)
    scored = run.scores.dropna(subset="mv_sdann").set_index("record")
    assert len(scored) >= 6
    for record, row in scored.iterrows():
        expected = naive.mv_columns(run.beats(record))
        assert dict(row[list(expected)]) == pytest.approx(expected, rel=1e-6)


def test_a_real_record_scores_the_same_on_every_back_end(data, backend):
    score, cpu = (score_record(data / "mitdb/119", backend=name) for name in (backend, "cpu"))
    pd.testing.assert_frame_equal(score.beats, cpu.beats, rtol=1e-5)
    expected = cpu.markers | naive.mv_columns(cpu.beats)
    assert score.markers == pytest.approx(expected, rel=1e-5, nan_ok=True)


@pytest.mark.parametrize("name", ["mitdb/100", "mitdb/108", "mitdb/203", "svdb/800", "svdb/824"])
def test_polarity_and_gain_do_not_move_mv(data, name):
    record = wfdb.rdrecord(str(data / name))
    settings = Settings(keep_af_beats=1)  # 203 fibrillates throughout
    expected = score_record(data / name, settings=settings).markers["mv"]
    for gain in (-1, 1000):
        changed = score_record(record.p_signal * gain, fs=record.fs, settings=settings).markers[
            "mv"
        ]
        assert changed == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize(
    ("name", "annotator", "expected"),
    [
        ("mitdb/221", None, "fibrillation"),
        ("afdb/07162", "qrs", "fibrillation"),
        ("mitdb/107", None, "paced"),
        ("mitdb/107", "atr", "paced"),
        ("mitdb/106", None, None),
        ("mitdb/109", None, None),
        ("nsrdb/16265", "atr", None),
    ],
)
def test_fibrillation_and_pacing_draw_a_warning(data, name, annotator, expected):
    warnings = " ".join(score_record(data / name, annotator=annotator).warnings)
    found = [word for word in ("fibrillation", "pacing", "paced") if word in warnings]
    assert found == [expected] * bool(expected)


@pytest.mark.parametrize("name", ["mitdb/104", "mitdb/114", "hard/892"])
@pytest.mark.parametrize("annotator", [None, "atr"])
def test_the_amplitude_rule_takes_only_md(data, name, annotator):
    strict = Settings(max_amplitude_sd=0.01)
    score, plain = (
        score_record(data / name, lead=0, annotator=annotator, settings=settings)
        for settings in (strict, None)
    )
    assert score.beats.md.isna().all()
    assert list(score.beats.symbol.notna()) == list(plain.beats.usable)
    assert score.markers["symbols"] > 0
    kept = [*SYMBOL_COLUMNS, *RHYTHM_COLUMNS, *HOLTER_COLUMNS]
    assert [score.markers[name] for name in kept] == pytest.approx(
        [plain.markers[name] for name in kept], nan_ok=True
    )


def test_every_mitdb_record_has_symbols_in_its_first_lead(data, tmp_path):
    run = score_cohort(data / "mitdb", tmp_path, annotator="atr", lead=0, workers=1)
    assert run.scores.symbols.count() == 48
    assert sum(run.symbols(name)["count"].sum() for name in run.scores.record) >= 0.945 * 109_494
