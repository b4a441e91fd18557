from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import ndimage

import gpuecg
from gpuecg import GpuecgError, RecordError, Settings, score_record
from gpuecg.markers.columns import MV_COLUMNS, SYMBOL_COLUMNS
from tests import naive
from tests.discovery.helpers import command

FS = 64


def pulses(seed=0, count=500, unstable=0.0, cycle_s=0.8):
    """Synthetic pressure. If `unstable`, its second hump changes for a few pulses in every six."""
    rng, cycles = np.random.default_rng(seed), []
    for k in range(count):
        phase = np.linspace(0, 1, round(FS * cycle_s * rng.uniform(0.96, 1.04)), endpoint=False)
        hump = 0.3 + unstable * rng.normal() * (k % 6 < 4)
        wave = np.exp(-(((phase - 0.25) / 0.12) ** 2)) + hump * np.exp(
            -(((phase - 0.55) / 0.2) ** 2)
        )
        cycles.append(wave)
    wave = np.concatenate(cycles)
    return 80 + 40 * (wave + rng.normal(0, 0.003, len(wave)))


def breaths(seed=0, count=160):
    rng = np.random.default_rng(seed)
    lengths = rng.integers(round(3.6 * FS), round(4.4 * FS), count)
    cycles = [rng.uniform(0.8, 1.2) * np.sin(np.arange(n) * np.pi / n) ** 2 for n in lengths]
    return np.concatenate(cycles) + rng.normal(0, 0.003, lengths.sum())


def filled(score):
    empty = {name for name, value in score.markers.items() if np.isnan(value)}
    explained = {
        n for w in score.warnings if w.startswith("no ") for n in w[3 : w.index(":")].split(", ")
    }
    assert empty == explained
    return set(score.markers) - empty


def test_pressure_has_the_markers_of_shape_in_any_units_and_no_others():
    steady, scaled, unstable = (
        score_record(signal, fs=FS, signal="pressure")
        for signal in (pulses(), pulses() / 7.5 - 3, pulses(unstable=0.15))
    )
    assert filled(steady) == {*MV_COLUMNS, *SYMBOL_COLUMNS, "mv_shuffled"}
    assert len(steady.beats) == pytest.approx(500, abs=1)
    assert scaled.markers == pytest.approx(steady.markers, rel=0.01, nan_ok=True)
    assert unstable.markers["md_median"] > 1.5 * steady.markers["md_median"]
    assert unstable.markers["symbol_entropy"] > steady.markers["symbol_entropy"] == 0


def test_md_is_the_dtw_cost_of_adjacent_pulses_over_their_usual_height():
    signal = pulses(count=40, unstable=0.08)
    beats = score_record(signal, fs=FS, signal="pressure").beats
    cycles = np.split(signal, np.round(beats.time_s * FS).astype(int))[1:-1]
    height = np.median([np.ptp(cycle) for cycle in cycles])
    costs = [naive.dtw(a / height, b / height) for a, b in pairwise(cycles)]
    assert list(beats.md[1:-1]) == pytest.approx(costs, rel=0.01)


def test_breaths_have_no_marker_from_a_band_that_they_cannot_resolve():
    score = score_record(breaths(), fs=FS, signal="respiration")
    assert filled(score) == {"mv_beat", "md_median", "mv_sdnn", "mv_sdann", *SYMBOL_COLUMNS}
    assert "half the rate of breathing (15 a minute)" in "".join(score.warnings)
    assert score.windows[["mv", "mv_power", "mv_lf_hf", "mv_shuffled"]].isna().all(axis=None)
    slow = Settings(mv_low_hz=0.03, mv_high_hz=0.1)
    assert "mv" in filled(score_record(breaths(), fs=FS, signal="respiration", settings=slow))


def test_a_flushed_line_and_a_stretch_of_noise_leave_md_alone():
    signal = pulses()
    clean = score_record(signal, fs=FS, signal="pressure")
    signal[60:110] = signal[150:190] = 300
    signal[10_000:13_000] = 100 + np.random.default_rng(0).normal(0, 3, 3000).cumsum()
    spoilt = score_record(signal, fs=FS, signal="pressure")
    assert spoilt.markers["mv_sdnn"] == pytest.approx(clean.markers["mv_sdnn"], rel=0.2)
    assert spoilt.beats.usable[spoilt.beats.time_s.between(165, 195)].sum() == 0


def test_a_part_keeps_the_files_clock_and_a_quick_heart_its_pulses():
    whole = score_record(pulses(), fs=FS, signal="pressure").beats.time_s
    part = score_record(pulses(), fs=FS, signal="pressure", start_h=0.05, hours=0.05, symbols=False)
    assert list(part.beats.time_s[1:-1]) == list(whole[whole.between(180, 360)][1:-1])
    assert (part.hours, list(part.windows.start_s), len(part.symbols)) == (0.05, [180], 0)
    quick = score_record(pulses(), fs=5 * FS, signal="pressure", settings=Settings(heart_speed=5))
    np.testing.assert_allclose(quick.beats.time_s, whole / 5)


@pytest.mark.parametrize("signal", ["pressure", "respiration"])
def test_noise_is_not_scored(signal):
    white = np.random.default_rng(0).normal(size=60_000)
    for noise in (white, white.cumsum(), ndimage.gaussian_filter1d(white, 3)):
        with pytest.raises(RecordError, match="shows noise"):
            score_record(noise, fs=FS, signal=signal)


def test_clipping_is_told():
    score = score_record(np.minimum(pulses(), 110), fs=FS, signal="pressure")
    assert "100 % of the pulses are clipped, which hides their shape" in score.warnings


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("signals")
    (folder / "in").mkdir()
    for k in range(3):
        pressure = pulses(k, 180, unstable=0.04 * k)
        columns = {"time (s)": np.arange(len(pressure)) / FS, "ABP": pressure.round(3)}
        columns |= {"Resp": breaths(k)[: len(pressure)].round(4), "II": pressure.round(1)}
        pd.DataFrame(columns).to_csv(folder / f"in/{k}.csv", index=False)
    for signal in ("pressure", "respiration"):
        arguments = f"--signal={signal}", "--workers=1", "--backend=cpu", "-o", folder / signal
        assert command("score", folder / "in", *arguments).exit_code == 0
    return folder


def test_a_run_keeps_its_signal_and_has_the_tables_of_any_run(runs):
    run = gpuecg.open_run(runs / "respiration")
    assert list(run.scores.lead) == ["Resp"] * 3
    usual = gpuecg.open_run(Path(__file__).parents[1] / "fixtures/format-2")
    for table in ("beats", "windows", "symbols"):
        assert set(getattr(run, table)("1")) == set(getattr(usual, table)("007"))
    alone = score_record(runs / "in/1.csv", signal="respiration").sequence
    np.testing.assert_array_equal(run.sequence("1").coarsened(2).symbol, alone.coarsened(2).symbol)
    with pytest.raises(GpuecgError, match="signal was respiration, now ecg"):
        gpuecg.score_cohort(runs / "in", run.path, workers=1)


def test_what_needs_no_ecg_works_on_the_run(runs, caplog):
    run = runs / "pressure"
    assert gpuecg.mismatch_cohort(run, workers=1, backend="cpu").matrix.shape == (3, 3)
    assert "QRS" not in caplog.text
    assert set(gpuecg.find_episodes(run, workers=1).tables["summary"].status) == {"ok"}
    report = gpuecg.report_cohort(run, marker="md_median")
    assert any("markers of pressure" in warning for warning in report.warnings)
    page = report.path.read_text()
    assert "pulses of typical shape" in page
    assert "normal beats" not in page


@pytest.mark.parametrize(
    "words",
    ["view 0", "mismatch --upright", "motifs", "forecast", "patterns --series=labels"],
)
def test_what_needs_an_ecg_refuses_the_run(runs, words):
    name, *rest = words.split()
    result = command(name, runs / "pressure", *rest)
    assert (result.exit_code, "is a run of pressure" in result.output) == (2, True)


def test_mistakes_are_named(runs):
    with pytest.raises(GpuecgError, match="Give a reference of pressure"):
        gpuecg.mismatch_cohort(runs / "pressure", reference=runs / "respiration", workers=1)
    for options, message in [
        ({"signal": "eeg"}, "ecg, pressure, respiration"),
        ({"signal": "pressure", "lead": "II"}, "II is an ECG, not pressure"),
        ({"signal": "respiration", "lead": "ABP"}, "ABP is pressure, not respiration"),
        ({"signal": "pressure", "annotator": "atr"}, "Leave out the annotator"),
        ({"signal": "pressure", "beat_times_s": [1, 2]}, "beat_times_s cannot cut"),
    ]:
        with pytest.raises(GpuecgError, match=message):
            score_record(runs / "in/0.csv", **options)


@pytest.mark.parametrize("name", ["03700181", "3975656_0013", "3975656_0015", "mixedsignals"])
def test_real_pulses_are_as_many_as_the_ecgs_beats(data, name):
    beats = score_record(data / "multisignal" / name, symbols=False).beats.time_s.to_numpy()
    pulses = score_record(data / "multisignal" / name, signal="pressure", symbols=False).beats
    usable = pulses[pulses.usable & (pulses.time_s > beats[0])]
    ends = pulses.time_s.shift(-1)[usable.index]
    inside = np.searchsorted(beats, ends) - np.searchsorted(beats, usable.time_s)
    assert len(usable) > 0.7 * len(beats)
    assert np.mean(inside == 1) > 0.96
