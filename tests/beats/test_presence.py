"""Noise alone yields no usable beat. These noises are made apart from those used in fitting."""

import numpy as np
import pytest
from scipy import signal

from benchmarks.fitting.corpus import recorded_noise
from gpuecg import RecordError, score_record

FS = 250


def coloured(rng, count, slope):
    hz = np.fft.rfftfreq(count, 1 / FS) + 0.01
    noise = np.fft.irfft(np.fft.rfft(rng.normal(size=count)) * hz ** (-slope / 2), count)
    return noise / noise.std()


def hum(count, hz):
    return np.sin(2 * np.pi * hz * np.arange(count) / FS)


def band(rng, count, *hz):
    noise = signal.sosfilt(
        signal.butter(3, hz, "band", fs=FS, output="sos"), rng.normal(size=count)
    )
    return noise / noise.std()


NOISES = {
    "white": lambda rng, n: coloured(rng, n, 0),
    "pink": lambda rng, n: coloured(rng, n, 1),
    "brown": lambda rng, n: coloured(rng, n, 2),
    "blue": lambda rng, n: coloured(rng, n, -1),
    "spiky": lambda rng, n: rng.standard_t(2, n),
    "QRS band": lambda rng, n: band(rng, n, 5, 15),
    "tremor": lambda rng, n: band(rng, n, 4, 6),
    "hum": lambda rng, n: hum(n, 50),
    "hum and hiss": lambda rng, n: hum(n, 60.1) + 0.1 * rng.normal(size=n),
    "harmonics": lambda rng, n: sum(hum(n, 50.03 * k) / k for k in (1, 2, 3, 5)),
    "walking": lambda rng, n: rng.normal(size=n) * (1 + 0.9 * hum(n, 1.2)),
    "a count or two": lambda rng, n: np.round(0.8 * rng.normal(size=n)),
    "a rare count": lambda rng, n: np.round(0.2 * rng.normal(size=n)),
    "counts of hum": lambda rng, n: np.round(1.3 * hum(n, 50.1) + 0.2 * rng.normal(size=n)),
}


@pytest.mark.parametrize("kind", NOISES)
def test_noise_alone_is_never_scored(kind):
    with pytest.raises(RecordError, match="No ECG was found"):
        score_record(7 + NOISES[kind](np.random.default_rng(0), 1800 * FS), fs=FS)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("kind", NOISES)
def test_noise_of_any_size_offset_and_share_has_no_usable_beat_and_spoils_no_other(ecg, kind, seed):
    rng = np.random.default_rng([seed, len(kind)])
    heart, at_s, length_s = ecg.signal[: 240 * FS, 0], 120 * seed, rng.choice([30, 200, 2000])
    noise = 10 ** rng.uniform(-2.5, 0.3) * NOISES[kind](rng, length_s * FS) + rng.choice([0, 3])
    score = score_record(np.insert(heart, at_s * FS, noise), fs=FS, symbols=False)
    inside = score.beats.time_s.between(at_s, at_s + length_s)
    assert not score.beats.usable[inside].any()
    assert not (score.beats.counted & (score.beats.label == "V"))[inside].any()
    alone = score_record(heart, fs=FS, symbols=False)
    assert score.clean_hours > 0.9 * alone.clean_hours
    assert score.markers["md_median"] == pytest.approx(alone.markers["md_median"], rel=0.1)


@pytest.mark.parametrize("kind", ["em", "ma", "bw"])
def test_recorded_noise_is_never_scored(data, kind):
    with pytest.raises(RecordError, match="No ECG was found"):
        score_record(recorded_noise(data, kind, for_fitting=False), fs=128)


def test_amplifier_noise_before_the_electrodes_are_on(data):
    score = score_record(data / "hard/lead_off")
    assert score.beats.time_s.min() > 119
    assert score.markers["pvc_per_hour"] == 0
    assert score.clean_hours == pytest.approx(0.1, rel=0.03)
