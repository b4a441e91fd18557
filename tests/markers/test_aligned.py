"""Aligned MD and its controls, on synthetic ECG whose truth is known."""

from functools import cache

import numpy as np
import pytest
from scipy.signal import lombscargle

from benchmarks.synthetic.disturbances import fixed_beat, t_waves
from gpuecg import RecordError, Settings, dtw_pairs, extract_beats, score_record
from gpuecg.beats.alignment import cut_at, find_shifts
from gpuecg.compute.backend import BeatSet
from gpuecg.compute.cpu import CpuBackend
from gpuecg.demo.ecg import Heart, synthesize
from gpuecg.markers import aligned
from gpuecg.markers.columns import ALIGNED_COLUMNS, CONTROL_COLUMNS, MD_SHARE_COLUMNS
from gpuecg.markers.mv import shuffled_variability

NEW_COLUMNS = (*ALIGNED_COLUMNS, *MD_SHARE_COLUMNS, *CONTROL_COLUMNS)


@cache
def unchanging(fs=128, bpm=70, duration_s=600):
    heart = Heart(bpm=bpm, ventricular_share=0, atrial_share=0, noise_mv=0)
    made = synthesize(heart, duration_s, fs, seed=3)
    lead = fixed_beat(made.signal[:, 0], fs, made.time_s, np.random.default_rng(0))
    lead /= lead.max()
    lead.flags.writeable = False
    return lead, made.time_s


def markers(lead, fs=128):
    return score_record(lead, fs=fs, symbols=False).markers


def alternans(lead, time_s, fs=128):
    return t_waves(len(lead), fs, time_s, 0.06 * (-1.0) ** np.arange(len(time_s)))


def noise(length, smoothing, sd):
    rough = np.random.default_rng(1).normal(size=length)
    smooth = np.convolve(rough, np.hanning(smoothing + 2), "same")
    return sd * smooth / smooth.std()


def test_interpolation_agrees_with_the_true_signal():
    def wave(at):
        return sum(np.sin(2 * np.pi * hz * at / 128 + hz) for hz in (1, 9, 23, 44))

    origins = np.random.default_rng(0).uniform(10, 900, 50)
    found = excerpts(wave(np.arange(1000)).astype(np.float32), origins, 37)
    np.testing.assert_allclose(found, wave(origins[:, None] + np.arange(37)), atol=0.02)


def excerpts(signal, origins, length):
    cut = cut_at(signal, origins, np.full(len(origins), length, np.int32))
    return np.array(cut.pick(np.arange(len(origins))))


def test_interpolation_repeats_the_ends():
    found = excerpts(np.arange(20, dtype=np.float32), np.array([-3.0, 17]), 5)
    np.testing.assert_allclose(found, [[0, 0, 0, 0, 1], [17, 18, 19, 19, 19]], atol=1e-5)


def test_shifts_are_found_when_the_peak_is_now_the_r_and_now_the_s():
    rng = np.random.default_rng(0)
    true = 100 * np.arange(1, 301) + rng.random(300)
    away = (np.arange(50, 30_050) - np.repeat(true, 100)) / 1.6
    signal = np.pad(-away * np.exp(-0.5 * away**2), 50).astype(np.float32)
    peak = np.round(true + rng.choice([-1.6, 1.6], 300, p=[0.7, 0.3])).astype(np.int64)
    waves = BeatSet(signal, peak - 32, np.full(300, 90, np.int32))
    assert np.std(peak + find_shifts(waves, np.ones(300, bool), Settings()) - true) < 0.02


@pytest.mark.parametrize("fs", [128, 250, 360])
def test_a_fixed_beat_has_next_to_no_aligned_md(fs):
    found = markers(unchanging(fs, duration_s=200)[0], fs)
    assert found["md_aligned_median"] < 0.05 * found["md_median"]


@pytest.mark.parametrize("bpm", [55, 80, 115])
@pytest.mark.parametrize(("smoothing", "sd"), [(1, 0.03), (4, 0.03), (15, 0.02)])
def test_noise_is_the_floor_and_a_varying_t_wave_is_the_excess(bpm, smoothing, sd):
    lead, time_s = unchanging(bpm=bpm)
    t_wave, added = alternans(lead, time_s), noise(len(lead), smoothing, sd)
    effect = markers(lead + t_wave)["md_aligned_median"]
    noisy, both = markers(lead + added), markers(lead + added + t_wave)
    assert noisy["md_noise"] == pytest.approx(noisy["md_aligned_median"], rel=0.15)
    assert abs(noisy["md_excess"]) < 0.3 * effect
    assert both["md_excess"] == pytest.approx(effect, rel=0.3)


def test_a_sample_of_pairs_gives_the_floor_of_all(monkeypatch):
    lead, time_s = unchanging(duration_s=1500)
    lead = lead + alternans(lead, time_s) + noise(len(lead), 4, 0.04)
    whole = score_record(lead, fs=128, symbols=False)
    monkeypatch.setattr(aligned, "_WANTED_PAIRS", 300)
    part = score_record(lead, fs=128, symbols=False)
    assert part.markers["md_noise"] != whole.markers["md_noise"]
    assert part.markers["md_noise"] == pytest.approx(whole.markers["md_noise"], rel=0.15)
    assert part.windows.md_noise.notna().all()


def test_the_floor_follows_the_noise_from_window_to_window():
    lead, time_s = unchanging()
    first_half = np.arange(len(lead)) < len(lead) / 2
    lead = lead + np.where(first_half, alternans(lead, time_s), noise(len(lead), 15, 0.03))
    windows = score_record(lead, fs=128, symbols=False).windows
    heart, noisy = windows.md_noise / windows.md_aligned_mean
    assert heart < 0.1 and noisy > 0.8


@pytest.mark.parametrize(
    ("after_r_s", "column"), list(zip((-0.17, 0, 0.25), MD_SHARE_COLUMNS, strict=True))
)
def test_the_shares_say_where_the_beat_varies(after_r_s, column):
    lead, time_s = unchanging(duration_s=120)
    away = (np.arange(len(lead))[:, None] / 128 - time_s - after_r_s) / 0.012
    found = markers(lead + np.exp(-0.5 * away**2) @ (0.1 * (-1.0) ** np.arange(len(time_s))))
    assert found[column] > 0.85
    assert sum(found[name] for name in MD_SHARE_COLUMNS) == pytest.approx(1)


def test_mv_shuffled_agrees_with_plain_shuffles():
    rng = np.random.default_rng(5)
    time_s = np.arange(750) * 0.8
    md = rng.lognormal(0, 0.5, 750) + 3 * (np.sin(2 * np.pi * time_s / 100) > 0)
    uppers = []
    for _ in range(25):
        shuffled = np.pad(rng.permuted(md.reshape(2, -1), axis=1).ravel(), (4, 3), "edge")
        smooth = np.median(np.lib.stride_tricks.sliding_window_view(shuffled, 8), axis=1)
        angular = 2 * np.pi * np.arange(360, 660) / 1200
        power = [
            lombscargle(time_s[:375], y - y.mean(), angular).sum() / y.var(ddof=1)
            for y in smooth.reshape(2, -1)
        ]
        uppers.append(np.percentile(power, 90))
    found = shuffled_variability(time_s, md, CpuBackend(), Settings()).markers.values
    assert found["mv_shuffled"] == pytest.approx(np.mean(uppers), rel=0.1)


def test_gain_polarity_and_offset_change_nothing(ecg):
    lead = ecg.signal[:50_000, 0]
    plain, turned = markers(lead, 250), markers(7 - 40 * lead, 250)
    for name in NEW_COLUMNS:
        assert turned[name] == pytest.approx(plain[name], rel=0.01)


def test_a_fast_heart_draws_a_warning():
    warnings = score_record(unchanging(bpm=150, duration_s=60)[0], fs=128).warnings
    assert any("md_noise may count the T wave" in warning for warning in warnings)


@pytest.mark.parametrize(("is_aligned", "column"), [(False, "md"), (True, "md_aligned")])
def test_extracted_beats_give_the_scores_md(ecg, is_aligned, column):
    options = {"fs": 250, "start_h": 0.01, "hours": 0.05}
    table = score_record(ecg.signal, **options).beats
    beats = extract_beats(ecg.signal, aligned=is_aligned, **options)
    assert list(beats.time_s) == list(table.time_s[beats.beat])
    assert set(beats.label) == ({"N"} if is_aligned else {"N", "S", "V"})
    assert list(table.md.isna()) == list(table.md_aligned.isna())
    later = np.searchsorted(beats.beat, np.flatnonzero(table.md.notna()))
    costs = dtw_pairs(beats.wave, np.column_stack([later - 1, later]))
    np.testing.assert_array_equal(costs, table[column].dropna())


def test_a_list_of_beats_has_none_to_extract(tmp_path):
    path = tmp_path / "rr.txt"
    path.write_text("rr_ms\n" + "800\n820\n" * 50)
    with pytest.raises(RecordError, match=r"rr\.txt.*no waveform"):
        extract_beats(path)
    score = score_record(path)
    assert all(np.isnan(score.markers[name]) for name in NEW_COLUMNS)
    assert score.sampling_hz is None


def test_both_back_ends_give_the_same_columns(ecg, backend):
    options = {"fs": 250, "hours": 0.01, "symbols": False}
    settings = Settings(window_s=20, min_window_values=10)
    ours, theirs = (
        score_record(ecg.signal, settings=settings, backend=name, **options)
        for name in ("cpu", backend)
    )
    np.testing.assert_allclose(theirs.beats.md_aligned, ours.beats.md_aligned, rtol=1e-5)
    for name in NEW_COLUMNS:
        assert theirs.markers[name] == pytest.approx(ours.markers[name], rel=1e-4)
