"""A long recording is scored a section at a time, and that should not show."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest

from gpuecg import Settings, score_record
from gpuecg.beats.detection.search import Searcher
from gpuecg.beats.signal import sections
from gpuecg.demo.ecg import Heart, synthesize
from gpuecg.markers import aligned

FS = 250


@pytest.fixture(scope="module")
def long():
    """Forty minutes, which sections of ten cut at 600, 1,200 and 1,800 s."""
    return synthesize(Heart(ventricular_share=0.02, atrial_share=0.02), 2400, FS, seed=3)


@pytest.fixture
def whole_and_cut(monkeypatch):
    def score(signal, **options):
        whole = score_record(signal, fs=FS, **options)
        monkeypatch.setattr(sections, "SECTION_S", 600)
        return whole, score_record(signal, fs=FS, **options)

    return score


def spoil(signal, fault):
    signal, rng = signal.copy(), np.random.default_rng(0)
    if fault == "a gap over an edge":
        signal[590 * FS : 610 * FS] = np.nan
    elif fault == "a section that is missing":
        signal[450 * FS : 1350 * FS] = np.nan
    elif fault == "a section of noise in the scored lead":
        signal[450 * FS : 1350 * FS, 0] = rng.normal(0, 0.3, 900 * FS)
    elif fault == "another lead that is flat at first":
        signal[: 800 * FS, 1] = 0
    elif fault == "a limit that only the last section reaches":
        signal[2000 * FS : 2001 * FS : 2, 0] = signal[2000 * FS + 1 : 2000 * FS + 30, 0] = 9
        signal[300 * FS : 300 * FS + 9, 0] = 5
    return signal


@pytest.mark.parametrize(
    "fault",
    [
        "none",
        "a gap over an edge",
        "a section that is missing",
        "a section of noise in the scored lead",
        "another lead that is flat at first",
        "a limit that only the last section reaches",
    ],
)
def test_sections_give_the_beats_of_the_whole(long, whole_and_cut, fault):
    whole, cut = whole_and_cut(spoil(long.signal, fault), lead=0)
    np.testing.assert_allclose(cut.beats.time_s, whole.beats.time_s, atol=0.1)
    for column in ("label", "usable", "counted"):
        assert np.sum(cut.beats[column] != whole.beats[column]) <= 2
    for name in ("mv", "md_median", "md_noise", "sdnn", "pvc_per_hour", "pauses", "analysed_hours"):
        assert cut.markers[name] == pytest.approx(whole.markers[name], rel=0.02), name


def test_given_beats_that_are_trusted_get_the_very_same_waves(long, whole_and_cut):
    whole, cut = whole_and_cut(
        spoil(long.signal, "a gap over an edge"),
        beat_times_s=long.time_s,
        settings=Settings(trust_given_beats=1),
    )
    pd.testing.assert_frame_equal(cut.beats, whole.beats)


@pytest.mark.parametrize("step", [-3, 3])
def test_a_beat_on_an_edge_counts_once_wherever_each_section_puts_it(monkeypatch, step):
    def search(*arguments):
        found = plain(*arguments)
        found.candidates.place[:] += next(steps)
        return found

    plain, steps = Searcher.search, iter([step, -step])
    time_s = np.arange(-499, 500) * 0.8 + 400
    signal = synthesize(Heart(), 800, FS, 0, (time_s, np.full(len(time_s), "N"))).signal
    monkeypatch.setattr(Searcher, "search", search)
    monkeypatch.setattr(sections, "SECTION_S", 400)
    found = score_record(signal, fs=FS, symbols=False).beats.time_s
    np.testing.assert_allclose(found[found.between(397, 403)], time_s[496:503], atol=0.02)


def test_a_raw_lead_that_is_read_again_gives_the_same_noise_floor(long, monkeypatch):
    monkeypatch.setattr(sections, "SECTION_S", 600)
    monkeypatch.setattr(aligned, "SECTION_S", 600)
    kept = score_record(long.signal, fs=FS)
    monkeypatch.setattr(sections, "_MOST_KEPT", 0)
    monkeypatch.setattr(aligned, "_ALIGNED_AT_ONCE", 100)
    again = score_record(long.signal, fs=FS)
    pd.testing.assert_frame_equal(again.beats, kept.beats, check_exact=True)
    pd.testing.assert_frame_equal(again.windows, kept.windows, check_exact=True)


def test_memory_grows_by_little_more_than_the_cleaned_lead(monkeypatch):
    def peak_bytes(hours):
        signal = np.tile(hour, (hours, 2))[:, :3]
        tracemalloc.start()
        score_record(signal, fs=128, backend="cpu")
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return peak

    hour = synthesize(Heart(), 3600, 128, seed=0).signal
    score_record(hour, fs=128, backend="cpu")
    for module in (sections, aligned):
        monkeypatch.setattr(module, "SECTION_S", 3600)
    monkeypatch.setattr(sections, "_MOST_KEPT", 0)
    monkeypatch.setattr(aligned, "_ALIGNED_AT_ONCE", 4000)
    assert peak_bytes(16) - peak_bytes(8) < 1.7 * 8 * 3600 * 128 * 4
