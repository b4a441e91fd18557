"""The kernels of the second look, beside SciPy and plain NumPy."""

import numpy as np
import pytest
from scipy import ndimage

from gpuecg.beats.detection.stimuli import blank
from gpuecg.beats.signal.filters import low_pass
from gpuecg.beats.spans import spans_of, without
from gpuecg.beats.stretches.inputs import QRS, STEP
from gpuecg.beats.stretches.reading import ANSWER, Reader
from gpuecg.beats.stretches.usual import Leads, Usual
from gpuecg.models.convolution import Convolution


def naive_inputs(x, usual):
    """A row a channel and phase, and a column a step."""
    wave = x - ndimage.correlate1d(x, low_pass(0.7, 1, 128), mode="nearest")
    slope = ndimage.correlate1d(x, [-1, -1, 0, 1, 1], mode="nearest")
    energy = ndimage.correlate1d(slope**2, np.ones(QRS)) + 1e-3
    likeness = ndimage.correlate1d(slope, usual).clip(0) / np.sqrt(energy * (usual @ usual))
    rise = np.abs(np.diff(x, append=x[-1]))
    channels = np.arcsinh(4 * wave) / 2, np.arcsinh(8 * rise) / 2, 2 * likeness**4
    return np.vstack([channel.reshape(-1, STEP).T for channel in channels])


def naive_scores(model, leads):
    values = np.array(leads)
    for depth, (layer, spacing) in enumerate(zip(model.layers, model.spacings, strict=True)):
        if depth == model.of_a_lead:
            values = np.vstack([values.max(axis=0), values.mean(axis=0)])[None]
        taps = [np.roll(values, shift, axis=2) for shift in (spacing, 0, -spacing)]
        result = layer[:, :-1] @ np.concatenate(taps, axis=1) + layer[:, -1:]
        result = result if layer is model.layers[-1] else result.clip(0)
        values = result + values if result.shape == values.shape else result
    return values[0]


@pytest.mark.parametrize("leads", [1, 2, 3])
def test_the_compiled_network_matches_numpy(leads):
    rng = np.random.default_rng(leads)
    signals = ndimage.gaussian_filter1d(rng.standard_t(2, (leads, 1500 * STEP)), 2) + 7
    usual = rng.normal(size=(leads, 1, QRS)).astype(np.float32)
    stretches = np.array([[100, 130], [300, 1400]]) * STEP  # the second is read in pieces
    shapes = Usual(np.array([10**9]), list(usual))
    reading = Reader().read(
        Leads(list(signals.astype(np.float32)), [2.0] * leads), shapes, stretches
    )

    signs = [np.sign(max(own[0], key=abs)) for own in usual]
    inputs = [
        naive_inputs(s * x / 2, s * own[0]) for s, x, own in zip(signs, signals, usual, strict=True)
    ]
    is_read = np.isfinite(reading.answers[0])
    scores = naive_scores(Convolution.named("stretches"), inputs)[:, reading.step[is_read]]
    assert is_read.sum() > 1130
    answers, odds = reading.answers[:, is_read], np.exp(scores[:4] - scores[:4].max(axis=0))
    np.testing.assert_allclose(answers[ANSWER.early_qrs :], scores[4:], atol=0.01)
    expected = np.log(odds[1] + odds[2]) - np.log(odds[0] + odds[3])
    np.testing.assert_allclose(answers[ANSWER.ventricular].clip(-30), expected.clip(-30), atol=0.01)


def test_blanking_removes_a_spike_keeps_a_step_and_touches_nothing_else():
    clean = np.repeat([0, 1], 200).astype(np.float32)
    spiked = clean + 5 * (np.arange(400) == 100).astype(np.float32)
    blank(spiked, np.array([1, 100, 200, 399]), 128)
    np.testing.assert_array_equal(np.delete(spiked, [199, 200]), np.delete(clean, [199, 200]))


@pytest.mark.parametrize("seed", range(20))
def test_spans_without_holes_match_masks(seed):
    rng = np.random.default_rng(seed)
    inside, holes = rng.random((2, 60)) < rng.choice([0, 0.3, 0.8, 1], (2, 1))
    np.testing.assert_array_equal(
        without(spans_of(inside), spans_of(holes)), spans_of(inside & ~holes)
    )
