"""Rates and holes from times that are rounded, late or lost, against the known truth."""

import numpy as np
import pytest

from gpuecg import RecordError
from gpuecg.io.text.holes import find_holes
from gpuecg.io.text.pace import pace_of

PACKET = 16


def digits(time_s, count):
    return np.char.mod(f"%.{count}g", time_s).astype(float)


def packet_start(time_s):
    return time_s[np.arange(len(time_s)) // PACKET * PACKET]


def delays(time_s, rng):
    return rng.uniform(0, 3 * time_s[1], len(time_s))[np.arange(len(time_s)) // PACKET]


STAMPS = {
    "exact": lambda t, _: t,
    "milliseconds": lambda t, _: t.round(3),
    "hundredths": lambda t, _: t.round(2),
    "five digits": lambda t, _: digits(t + 980, 5),
    "six digits": lambda t, _: digits(t + 980, 6),
    "float32": lambda t, _: (t + 16_370).astype(np.float32).astype(float),
    "a coarse timer": lambda t, _: np.ceil(t * 64) / 64,
    "jitter": lambda t, rng: t + rng.uniform(0, 0.8 * t[1], len(t)),
    "packets": lambda t, _: packet_start(t).round(3),
    "late packets": lambda t, rng: packet_start(t) + delays(t, rng),
    "bursts": lambda t, rng: packet_start(t) + delays(t, rng) + np.arange(len(t)) % PACKET * 1e-5,
}


@pytest.mark.parametrize("losses", [0, 3])
@pytest.mark.parametrize("stamps", STAMPS)
def test_the_rate_and_the_gaps_however_the_times_are_written(stamps, losses):
    rng = np.random.default_rng(losses)
    for fs in (100, 128, 130, 199, 250, 360, 512, 750, 990, 1024):
        kept, lost = np.ones(40 * fs, bool), PACKET * (fs // PACKET)
        for second in rng.choice(np.arange(2, 38, 3), losses, replace=False):
            kept[second * lost : (second + 1) * lost] = False
        pace = pace_of(np.diff(STAMPS[stamps](np.arange(40 * fs) / fs, rng)[kept]))
        assert 1 / pace.period == pytest.approx(fs, rel=2e-3)
        assert pace.missing.sum() == pytest.approx(losses * lost / fs, abs=0.1)
        assert losses <= len(pace.missing) <= 3 * losses, fs  # a cut run stands between two


@pytest.mark.parametrize("size", [1, PACKET])
def test_frequent_losses_do_not_lower_the_rate(size):
    sample = np.arange(20_000)
    kept = sample[(np.random.default_rng(0).random(20_000) > 0.1)[sample // size]]
    pace = pace_of(np.diff(kept // size * size / 250))
    assert 1 / pace.period == pytest.approx(250)
    assert list(pace.after_gaps) == list(np.flatnonzero(np.diff(kept) > 1) + 1)


def test_packets_that_are_held_up_are_not_lost():
    time_s = packet_start(np.arange(10_000) / 250)
    time_s[4000:4400] = time_s[4400]
    pace = pace_of(np.diff(time_s))
    assert (1 / pace.period, len(pace.missing)) == (pytest.approx(250), 0)


def intervals_s(rate, rng):
    return 60 / rate * (1 + 0.04 * np.sin(np.arange(600)) + 0.02 * rng.normal(size=600))


ARRIVALS = {
    "at once": lambda t, _: t,
    "each second": lambda t, _: np.ceil(t),
    "every five": lambda t, _: np.ceil(t / 5) * 5,
    "late": lambda t, rng: np.maximum.accumulate(t + rng.exponential(0.15, len(t))),
}


@pytest.mark.parametrize("arrival", ARRIVALS)
@pytest.mark.parametrize("rate", [42, 59.8, 60, 75, 100, 170])
def test_stamps_of_arrival_show_real_holes_and_no_others(rate, arrival):
    rng = np.random.default_rng(1)
    rr_s = intervals_s(rate, rng)
    time_s = ARRIVALS[arrival](np.cumsum(rr_s), rng)
    elapsed, is_hole, _ = find_holes(np.diff(time_s), rr_s, [])
    assert not is_hole.any()
    assert list(elapsed) == list(rr_s)

    kept = np.r_[0:200, 240:600]
    elapsed, is_hole, _ = find_holes(np.diff(time_s[kept]), rr_s[kept], [])
    assert list(np.flatnonzero(is_hole)) == [200]
    assert elapsed.sum() == pytest.approx(rr_s.sum(), abs=1)


@pytest.mark.parametrize("hz", [1, 2, 4, 10])
@pytest.mark.parametrize("rate", [50, 75, 110])
def test_a_resampled_series_is_no_list_of_beats(rate, hz):
    rr_s = intervals_s(rate, np.random.default_rng(0))
    time_s = np.arange(0, rr_s.sum(), 1 / hz)
    with pytest.raises(RecordError, match=r"add up to .* resampled"):
        find_holes(np.diff(time_s), np.interp(time_s, np.cumsum(rr_s), rr_s), [])
