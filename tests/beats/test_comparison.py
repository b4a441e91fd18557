"""The vector kernels behind the labels, against plain NumPy in float64."""

import numpy as np
import pytest
from scipy.ndimage import median_filter

from gpuecg.beats import comparison, label_features, moments, templates


@pytest.mark.parametrize(("width", "room"), [(7, 0), (31, 3), (32, 6), (50, 20)])
def test_the_best_shift_and_its_correlation(width, room):
    rng = np.random.default_rng(width)
    windows = rng.normal(1, 1, (20, width + 2 * room)).astype(np.float32)
    template = rng.normal(size=width).astype(np.float32)
    template -= template.mean()
    parts = np.lib.stride_tricks.sliding_window_view(windows.astype(float), width, axis=1)
    best = (parts @ template).argmax(axis=1)
    correlation, shift = templates.fit(windows, template)
    assert list(shift) == list(best)
    expected = [np.corrcoef(part[at], template)[0, 1] for part, at in zip(parts, best, strict=True)]
    np.testing.assert_allclose(correlation, expected, atol=1e-5)


@pytest.mark.parametrize("count", [2, 16, 37])
def test_each_beat_is_measured_against_the_mean_of_its_conducted_neighbours(count):
    rng, length, edges = np.random.default_rng(count), 83, np.array([11, 34, 31, 63, 59])
    samples, starts = rng.normal(size=5000).astype(np.float32), rng.integers(4800, size=count)
    conducted = np.union1d([0, 1], rng.choice(count, count // 2))
    parts, _, height = moments.measure([(samples, starts, conducted)], length, edges)
    waves, qrs = samples[starts[:, None] + np.arange(length)].astype(float), slice(31, 63)
    for k, wave in enumerate(waves):
        passed = np.searchsorted(conducted, k)
        template = waves[np.setdiff1d(conducted[max(passed - 6, 0) : passed + 7], k)].mean(axis=0)
        tilt = np.pad(np.gradient(template)[1:-1], 1)
        along = (wave - template)[qrs] @ tilt[qrs] / (tilt[qrs] @ tilt[qrs])
        template += np.clip(along, -1, 1) * tilt
        compared = {
            "qrs": (wave[qrs], template[qrs]),
            "t_wave": (wave[59:], template[59:]),
            "p_slope": (np.gradient(wave)[11:34], np.gradient(template)[11:34]),
            "previous": (wave[qrs], waves[k - 1, qrs]),
        }
        for name, (a, b) in compared.items():
            expected = a.var(), b.var(), np.cov(a, b, bias=True)[0, 1], a.mean() - b.mean()
            found = parts[moments.PARTS.index(name), :, 0, k]
            np.testing.assert_allclose(found, expected, atol=1e-4)
        assert height[0, k] == pytest.approx(np.ptp(template[qrs]), abs=1e-4)


@pytest.mark.parametrize("count", [1, 2, 5, 40])
def test_the_running_median_of_some_beats(count):
    rng = np.random.default_rng(count)
    values, out = rng.normal(size=(2, 60)).astype(np.float32)
    reference = np.sort(rng.choice(60, count, replace=False))
    comparison._running_median_at(values, reference, out)
    medians = median_filter(np.pad(values[reference], 3, "reflect"), 7)[3:-3]
    np.testing.assert_allclose(out, np.interp(np.arange(60), reference, medians), atol=1e-6)


def test_the_means_of_groups():
    rng = np.random.default_rng(0)
    values, group = rng.normal(size=(2, 3, 90)), rng.choice([0, 2, 2, 2, 5], (3, 90))
    alike = group[:, :, None] == group[:, None, :]
    expected = np.einsum("lij,slj->sli", alike, values) / alike.sum(axis=2)
    np.testing.assert_allclose(
        label_features._group_means(list(values), group), expected, atol=1e-5
    )
