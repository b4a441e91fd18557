from dataclasses import replace

import numpy as np
import pytest
from scipy import signal, stats

from gpuecg import Settings
from gpuecg.beats.segment import has_steady_amplitude
from gpuecg.beats.signal.quality import Quality, good_windows, measure_quality


def test_the_four_measures():
    x = np.random.default_rng(0).laplace(size=128 * 120).astype(np.float32)
    beats = np.arange(64, len(x), 128)
    quality = measure_quality(
        x, 3.0, beats, beats[6:] + 3, beats[::2].copy(), Settings(quality_window_s=60)
    )
    np.testing.assert_allclose(quality.detector_agreement, [0.9, 1])
    np.testing.assert_allclose(quality.lead_agreement, [0.5, 0.5])
    halves = x.reshape(2, -1).astype(float)
    kurtosis = stats.kurtosis(halves, axis=1, fisher=False)
    np.testing.assert_allclose(quality.kurtosis, kurtosis, rtol=1e-5)
    hz, power = signal.periodogram(halves, 128)
    share = power[:, (hz >= 5) & (hz < 14)].sum(1) / power[:, (hz >= 5) & (hz < 50)].sum(1)
    np.testing.assert_allclose(quality.qrs_power_share, share, atol=0.05)


@pytest.mark.parametrize(
    ("last_window", "noise", "good"),
    [
        ({}, 0.05, True),
        ({}, 0.2, False),
        ({"kurtosis": 4}, 0.01, True),
        ({"kurtosis": 4}, 0.05, False),
        ({"kurtosis": 1.5}, 0.01, True),  # as in ST elevation
        ({"kurtosis": 1.5}, 0.05, False),
        ({"qrs_power_share": 0.3}, 0.05, False),
        ({"qrs_power_share": 0.1}, 0.01, False),
        ({"lead_agreement": 0}, 0.01, True),
        ({"lead_agreement": 0}, 0.05, False),
        ({"detector_agreement": 0.5}, 0.01, True),
        ({"detector_agreement": 0.5, "lead_agreement": 0.5}, 0.03, False),
        ({"detector_agreement": 0.5, "lead_agreement": np.nan}, 0.03, False),
        ({"detector_agreement": 0.5, "lead_agreement": np.nan}, 0.01, True),  # over P and T waves
    ],
)
def test_each_measure_has_its_say(last_window, noise, good):
    clean = Quality(10, np.ones(8), np.ones(8), np.full(8, 15.0), np.full(8, 0.6))
    changed = {name: np.r_[getattr(clean, name)[:7], value] for name, value in last_window.items()}
    levels = np.r_[np.full(7, 0.005), noise]
    result = good_windows(replace(clean, **changed), np.arange(8) * 10, levels, Settings())
    assert list(result) == [True] * 7 + [good]


def test_the_amplitude_rule_drops_a_half_hour_by_its_normal_beats_only():
    time_s = np.arange(5400.0)
    swing = np.tile([1, -1], 2700)
    amplitude = 1 + swing * np.repeat([0.28, 0.30, 0.0], 1800)
    normal = np.ones(5400, bool)
    normal[3600::2], amplitude[3600::2] = False, 4
    steady = has_steady_amplitude(time_s, amplitude, normal, Settings())
    np.testing.assert_array_equal(steady, np.repeat([True, False, True], 1800))
