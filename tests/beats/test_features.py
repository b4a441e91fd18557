"""What the fused kernels give the networks, against plain NumPy."""

import numpy as np
import pytest
from scipy import ndimage

from gpuecg import Settings
from gpuecg.beats.detection.detectors import Detectors
from gpuecg.beats.detection.presence import Presence
from gpuecg.beats.labels.block import LEAD_MARK, LEAD_PLACE
from gpuecg.beats.labels.labelling import Labeller
from gpuecg.beats.rhythm import fibrillation
from gpuecg.beats.signal import filters
from gpuecg.beats.signal.sections import RawLead
from gpuecg.beats.signal.trace import LeadReader
from gpuecg.beats.spans import NO_SPANS
from gpuecg.beats.survey import search_sections
from gpuecg.demo.ecg import Heart, synthesize
from gpuecg.io.recordings.array import open_array
from gpuecg.models.network import network
from tests import naive_beats as naive


def noisy_ecg(seed, duration_s, ectopy=0.02):
    """With a few spikes, which the second round leaves out."""
    heart = Heart(ventricular_share=ectopy, atrial_share=ectopy)
    signal, rng = synthesize(heart, duration_s, 128, seed).signal, np.random.default_rng(seed)
    signal = signal + rng.normal(0, 0.02, signal.shape)
    signal[rng.integers(len(signal) - 5, size=(6, 1)) + np.arange(5), 0] += [1, 2, 3, 2, 1]
    return signal.astype(np.float32)


def assert_close(found, expected, tolerance):
    for name in expected:
        np.testing.assert_allclose(found[name], expected[name], atol=tolerance, err_msg=name)


@pytest.mark.parametrize("length", [130, 16_832, 16_833, 40_000])
def test_the_first_detectors_peaks_have_no_seams(length):
    raw, detectors = noisy_ecg(0, 320)[:length, 0].copy(), Detectors(Settings(), length)
    smooth, levelled = np.empty(length + filters.STRIDE, np.float32), np.empty_like(raw)
    detectors._peaks.place[:] = -1
    detectors.hamilton(raw, NO_SPANS, smooth, levelled)
    np.testing.assert_array_equal(levelled, raw - ndimage.median_filter(raw, 129, mode="nearest"))
    expected = ndimage.correlate1d(levelled, filters.low_pass(28, 0.06, 128), mode="nearest")
    np.testing.assert_allclose(smooth[:length], expected, atol=1e-5)

    slope = filters.slope_of(filters.band_pass(6, 20, 0.25, 128))
    steepness = np.abs(np.correlate(np.pad(levelled.astype(float), 22, "edge"), slope))
    feature, peaks = np.correlate(steepness, np.full(11, 1 / 11)), detectors._peaks
    places = naive.peaks(feature, 26)
    assert list(peaks.place[peaks.place >= 0]) == places
    np.testing.assert_allclose(peaks.height[: len(places)], feature[places], rtol=1e-4)
    highest = np.maximum.reduceat(feature, np.arange(0, length, 256))
    np.testing.assert_allclose(peaks.highest[: len(highest)], highest, rtol=1e-4)


@pytest.mark.parametrize("count", [3, 13, 14, 200])
def test_what_tells_a_heart_from_noise(count):
    rng = np.random.default_rng(count)
    index = 200 + np.cumsum(rng.integers(26, 500, count))
    smooth = ndimage.gaussian_filter1d(rng.normal(size=index[-1] + 400), 1.5).astype(np.float32)
    own = naive.presence_features(smooth.astype(float), index)
    means = {f"{name}_{n}": naive.running_mean(own[name], n) for name in own for n in (5, 17)}
    means["interval_leap_41"] = naive.running_mean(own["interval_leap"], 41)
    assert_close(Presence(128).inputs(smooth, 200, index - 200), own | means, 1e-3)


@pytest.mark.parametrize("count", [8, 17, 400])
def test_what_tells_fibrillation(count):
    time_s = np.cumsum(np.random.default_rng(count).uniform(0.5, 0.9, count + 1))
    own = naive.unevenness(np.diff(time_s))
    means = {f"{name}_{n}": naive.running_mean(own[name], n) for name in own for n in (5, 21, 101)}
    assert_close(fibrillation.interval_features(time_s, np.arange(1, count + 1)), means, 1e-4)


def test_pieces_of_intervals_give_the_evidence_of_the_whole(monkeypatch):
    time_s = np.cumsum(np.random.default_rng(0).uniform(0.5, 0.9, 1000))
    inputs = fibrillation.interval_features(time_s, np.arange(1, 1000))
    monkeypatch.setattr(fibrillation, "_PIECE", 130)
    found = fibrillation._weigh_intervals(np.diff(time_s))
    np.testing.assert_allclose(found, network("af_intervals").log_odds(inputs), atol=1e-4)


@pytest.mark.parametrize(("seed", "ectopy"), [(0, 0.005), (1, 0.15)])
def test_what_labels_the_beats(seed, ectopy):
    """The second round keeps what it can of the first's, and must be as if it had kept nothing."""
    signal, settings = noisy_ecg(seed, 400, ectopy), Settings()
    readers = [LeadReader(lead, settings) for lead in open_array(signal, 128).leads]
    levelled = np.empty(len(signal), np.float32)
    ((_, _, found),) = search_sections(readers, RawLead(readers[0]), levelled, settings)
    labeller = Labeller(128, 2)
    ((first, second),) = labeller.rounds(found)
    count, inputs = len(second.rows), second.inputs
    assert count < len(first.rows)
    for name, given in {"labels_first": first, "labels_second": second}.items():
        expected = network(name).probabilities(given.inputs)
        np.testing.assert_allclose(given.chances, expected, atol=1e-5)

    conducted = labeller._leads.marks[:, LEAD_MARK.conducted, :count]
    timing = naive.timing_features(found.candidates.place[second.rows] / 128, conducted.any(axis=0))
    assert_close(inputs, timing, 1e-4)
    leads = []
    for counts, places, own in zip(found.counts, labeller._leads.places, conducted, strict=True):
        starts, group = places[[LEAD_PLACE.start, LEAD_PLACE.group]][:, second.rows]
        waves = counts[starts[:, None] + np.arange(83)] / 1024
        leads.append(naive.lead_features(waves, own, group, timing))
    assert found.candidates.seen.all()
    excess = leads[0].surprise - leads[1].surprise
    most, least = (leads[0].where(sign * excess >= 0, leads[1], axis=0) for sign in (1, -1))
    assert_close(inputs, most.add_prefix("most_"), 5e-3)
    weights = [1 / (np.exp(lead.noise) + 0.02) for lead in leads]
    mean = sum(lead.mul(w / sum(weights), axis=0) for lead, w in zip(leads, weights, strict=True))
    pooled = [name for name in least if f"least_{name}" in inputs]
    assert len(pooled) == 12
    assert_close(inputs, least[pooled].add_prefix("least_").join(mean[pooled]), 5e-3)
    assert_close(inputs, {"surprise_+1": mean.surprise.shift(-1).ffill()}, 5e-3)
