from types import SimpleNamespace

import numba
import numpy as np
import pandas as pd
import pytest
import pywt
from scipy import ndimage, signal

from gpuecg import Settings
from gpuecg.beats.running import (
    REFLECTED,
    REPEATED,
    median,
    quantile,
    running_mean,
    running_quantile,
)
from gpuecg.beats.signal import filters
from gpuecg.beats.signal.baseline import remove_baseline
from gpuecg.beats.signal.denoise import denoise, piece_scratch, shrink
from gpuecg.beats.signal.trace import read_whole
from gpuecg.beats.spans import holds
from gpuecg.recording import Lead

fir, shrink = numba.njit(filters.fir), numba.njit(shrink)


def noise(length, seed=0):
    return np.random.default_rng(seed).normal(size=length).astype(np.float32)


def trace_of(samples, fs, **settings):
    lead = Lead("II", "mV", fs, len(samples), lambda start, stop: samples[start:stop])
    trace, clipped = read_whole(lead, Settings(**settings))
    return SimpleNamespace(**vars(trace), clipped=clipped)


@pytest.mark.parametrize("length", [9, 10, 39, 40, 41, 1000])
def test_fir_matches_numpy(length):
    x, taps = noise(length), noise(9, 1)
    out = np.empty(length + filters.STRIDE, np.float32)
    fir(np.pad(x, (0, filters.STRIDE)), 0, length - 8, taps, False, out)
    np.testing.assert_allclose(out[: length - 8], np.correlate(x, taps), atol=1e-5)


@pytest.mark.parametrize("length", [1, 130, 1001, 300_003])
def test_baseline_is_scipys_median_exactly_ties_included(length):
    x = np.round(noise(length).cumsum())
    expected = x - ndimage.median_filter(x, 129, mode="nearest")
    np.testing.assert_array_equal(remove_baseline(x, 128, 1), expected)


@pytest.mark.parametrize(("length", "share"), [(8, 0.5), (7, 1 / 3), (1, 0.5), (41, 0.25)])
@pytest.mark.parametrize("count", [1, 2, 5, 200, 9000])
@pytest.mark.parametrize(("ends", "mode"), [(REPEATED, "edge"), (REFLECTED, "reflect")])
def test_running_quantile_matches_numpy(length, share, count, ends, mode):
    x = np.round(noise(count) * 3).astype(float)
    padded = np.pad(x, (length // 2, (length - 1) // 2), mode)
    expected = np.quantile(np.lib.stride_tricks.sliding_window_view(padded, length), share, axis=1)
    np.testing.assert_allclose(running_quantile(x, length, share, ends), expected, atol=1e-12)


@pytest.mark.parametrize("count", [1, 2, 7, 30_001, 100_000])
@pytest.mark.parametrize("kind", ["plain", "whole", "sorted", "periodic"])
def test_median_and_quantile_match_numpy(count, kind):
    x = noise(count).astype(float)
    if kind == "periodic":  # the sample that looks for the middle sees only the outliers
        x[:: max(count // 1000, 2)] = 9
    x = {"whole": np.round(3 * x).astype(int), "sorted": np.sort(x)}.get(kind, x)
    assert median(x) == np.median(x)
    for share in (0, 0.25, 0.9, 1):
        assert quantile(x, share) == pytest.approx(np.quantile(x, share), abs=1e-12)


@pytest.mark.parametrize("count", [1, 4, 100])
def test_running_mean_matches_pandas(count):
    x = noise(count)
    expected = pd.Series(x).rolling(9, center=True, min_periods=1).mean()
    np.testing.assert_allclose(running_mean(x, 9), expected, atol=1e-12)


@pytest.mark.parametrize("length", [104, 168, 1024, 2152, 8192])
def test_wavelet_shrinkage_matches_pywavelets(length):
    x = noise(length)
    coarse, *details = pywt.swt(x.astype(float), "sym4", 3, trim_approx=True, norm=True)
    soft = [pywt.threshold(d, 0.8 / 2 ** (n / 2)) for n, d in zip((2, 1, 0), details, strict=True)]
    expected = pywt.iswt([coarse, *soft], "sym4", norm=True)
    out = np.empty(length - 98, np.float32)
    shrink(np.pad(x, (0, filters.STRIDE)), len(out), 0.8, piece_scratch(), out)
    np.testing.assert_allclose(out, expected[49:-49], atol=1e-5)


def test_each_block_is_denoised_by_its_own_median_detail_and_leaves_no_seam():
    x = noise(3 * 3000 - 700) * np.repeat(np.float32([1, 5, 0.1]), 3000)[:-700]
    x[500:2500] = 0
    padded, expected = np.pad(x, (49, 49 + filters.STRIDE), "edge"), np.empty_like(x)
    for start in range(0, len(x), 3000):
        count = min(3000, len(x) - start)
        high = np.array(pywt.Wavelet("sym4").dec_hi) / 2**0.5
        finest = np.abs(np.correlate(padded[start:][: count + 98], high[::-1]))[::3]
        sd = 1.4826 * np.quantile(finest[finest > 0], 0.5, method="higher")
        shrink(padded[start:], count, 2 * sd, piece_scratch(), expected[start:])
    denoise(x, 10, 2.0)
    np.testing.assert_allclose(x, expected, atol=1e-4)


def test_denoising_takes_most_noise_and_leaves_the_beats():
    clean = 1.2 * np.exp(-0.5 * ((np.arange(12_800) % 100 - 50) / 1.6) ** 2).astype(np.float32)
    result = clean + 0.02 * noise(len(clean))
    denoise(result, 128, 3.0)
    assert (result - clean)[clean < 1e-6].std() < 0.01
    assert result[50::100].mean() == pytest.approx(1.2, rel=0.06)


@pytest.mark.parametrize("fs", [100, 250, 360, 1000])
def test_resampling_matches_scipy(fs):
    x = noise(20 * fs)
    expected = signal.resample_poly(x, 128, fs)
    np.testing.assert_allclose(trace_of(x, fs).samples[20:-20], expected[20:-20], atol=5e-3)


def test_a_fractional_rate_does_not_drift():
    fs = 249.89
    x = np.sin(2 * np.pi * 10 * np.arange(round(3600 * fs)) / fs).astype(np.float32)
    samples = trace_of(x, fs).samples
    expected = np.sin(2 * np.pi * 10 * np.arange(len(samples)) / 128)
    np.testing.assert_allclose(samples[20:-20], expected[20:-20], atol=5e-3)


@pytest.mark.parametrize("chunk_s", [1, 7.3, 3600])
def test_flat_missing_and_clipped_spans_are_marked_across_chunks(chunk_s):
    x = noise(256 * 60)
    x[256 * 7 : 256 * 9] = 0.5
    x[256 * 14 : 256 * 16] = np.nan
    x[256 * 30 - 5 : 256 * 30 + 5] = 9
    x[256 * 40 : 256 * 40 + 10] = 6  # the highest in its chunk, but not the recorder's limit
    trace = trace_of(x, 256, chunk_s=chunk_s)
    np.testing.assert_allclose(trace.dead / 128, [[7, 9], [14, 16]], atol=0.1)
    np.testing.assert_allclose(trace.clipped / 128, [[29.98, 30.02]], atol=0.01)
    assert np.isfinite(trace.samples).all()
    np.testing.assert_array_equal(trace.samples, trace_of(x, 256).samples)


@pytest.mark.parametrize("window", [3, 7, 9, 21, 33, 63, 129, 257, 2049])
def test_the_baseline_is_scipys_median_for_any_window(window):
    signal = np.random.default_rng(window).integers(-50, 50, 40_001).astype(np.float32)
    expected = signal - ndimage.median_filter(signal, window, mode="nearest")
    np.testing.assert_array_equal(remove_baseline(signal, window - 1, 1), expected)


@pytest.mark.parametrize("seed", range(20))
def test_flat_and_clipped_runs_are_those_that_a_plain_search_finds(seed):
    rng = np.random.default_rng(seed)
    lengths = rng.choice([1, 2, 3, 4, 12, 13, 14, 40], 300)
    values = np.cumsum(rng.integers(1, 9, 300)) % 9 * 2.5 + 1  # no two neighbours are equal
    trace = trace_of(np.repeat(values, lengths).astype("f4"), 128, flat_s=0.1, chunk_s=1 + seed)
    rest = np.median(np.repeat(values, lengths))
    at_rail = np.isin(values, [values.min(), values.max()]) & (values != rest) & (lengths >= 3)
    for spans, expected in ((trace.dead, lengths >= 13), (trace.clipped, at_rail)):
        found = holds(spans, np.arange(lengths.sum()))
        np.testing.assert_array_equal(found, np.repeat(expected, lengths))
    assert trace.resolution == 2.5
