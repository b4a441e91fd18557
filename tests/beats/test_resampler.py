import numpy as np
import pytest
from scipy.signal import resample_poly

from gpuecg.beats.signal.filters import excerpt
from gpuecg.beats.signal.resample import Resampler


def in_chunks(samples, ratio, chunk):
    resampler = Resampler(ratio)
    out, margin = np.empty(resampler.output_length(len(samples)), np.float32), resampler.reach + 1
    for start in range(0, len(out), chunk):
        own = out[start : start + chunk]
        first, stop = int(start * ratio) - margin, int((start + len(own)) * ratio) + margin
        resampler.fill(own, start, excerpt(samples, first, stop).copy(), first)
    return out


@pytest.mark.parametrize("fs", [50, 100, 125, 250, 256, 257, 360, 1000])
def test_whole_rates_give_what_scipy_does(fs):
    samples = np.random.default_rng(fs).normal(size=40 * fs).astype(np.float32)
    ours, theirs = in_chunks(samples, fs / 128, 10**6), resample_poly(samples, 128, fs)
    np.testing.assert_allclose(ours[64:-64], theirs[64:-64], atol=0.01)


@pytest.mark.parametrize("ratio", [100 / 128, 250 / 128, 1000 / 128, 360 / 100, 499.907 / 128])
@pytest.mark.parametrize("chunk", [7, 129, 2100])
def test_chunks_change_no_bit_and_a_flat_line_stays_flat(ratio, chunk):
    samples = np.random.default_rng(0).normal(size=20_000).astype(np.float32)
    samples[5000:9000], samples[12_000] = 1234.567, np.nan
    whole = in_chunks(samples, ratio, 10**6)
    np.testing.assert_array_equal(in_chunks(samples, ratio, chunk), whole)
    assert np.all(whole[int(5100 / ratio) : int(8900 / ratio)] == samples[5000])
    assert 0 < np.isnan(whole).sum() < 30
