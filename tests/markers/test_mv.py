import numpy as np
import pytest

from gpuecg import Settings, score_record
from gpuecg.beats.leads import beats_of_best_lead
from gpuecg.compute.cpu import CpuBackend
from gpuecg.io.recordings.array import open_array
from gpuecg.markers.columns import MV_COLUMNS
from gpuecg.markers.md import ends_a_pair
from gpuecg.markers.mv import morphologic_variability
from gpuecg.markers.shuffling import shuffles_of
from tests import naive


def variability(md):
    return morphologic_variability(np.arange(len(md)) * 0.8, md, CpuBackend(), Settings()).markers


@pytest.mark.parametrize(
    ("beats", "pairs"),
    [
        ("NNNN", ".^^^"),
        ("NNNNVNNNN", ".^^....^^"),
        ("NNNSNNNNQNN", ".^....^...."),
        ("NNnNN", ".^..^"),  # lower case: not usable
        ("N", "."),
    ],
)
def test_ectopic_beats_take_both_neighbours_with_them(beats, pairs):
    marks = ends_a_pair(
        np.array(list(beats.upper())) == "N", np.array([c.isupper() for c in beats])
    )
    assert "".join(np.where(marks, "^", ".")) == pairs


def test_md_is_the_cost_between_normalised_beats_cut_250_ms_before_each_r(ecg):
    table = score_record(ecg.signal, fs=250).beats
    leads = open_array(ecg.signal, 250).leads
    signal = beats_of_best_lead(leads, None, None, Settings())[1].waves.samples
    r = np.round(table.time_s.to_numpy() * 128).astype(int)
    assert np.abs(signal[r[table.label == "N"]]).mean() == pytest.approx(1, rel=0.01)
    for k in np.flatnonzero(table.md.notna())[::50]:
        before, this, _ = np.split(signal, r[k - 1 : k + 2] - 32)[1:]
        assert table.md[k] == pytest.approx(naive.dtw(before, this), rel=1e-5)


def test_every_column_matches_scipy(ecg, backend):
    score = score_record(ecg.signal, fs=250, backend=backend, symbols=False)
    assert {name: score.markers[name] for name in MV_COLUMNS} == pytest.approx(
        naive.mv_columns(score.beats), rel=1e-6
    )


@pytest.mark.parametrize(
    ("count", "empty", "cause"),
    [
        (0, set(MV_COLUMNS), "no two usable"),
        (99, set(MV_COLUMNS) - {"md_median", "mv_sdnn"}, "no 300 s window has 100"),
        (100, {"mv_sdann"}, "only one 300 s window"),
    ],
)
def test_too_few_values_empty_only_the_markers_that_need_more(count, empty, cause):
    md = np.full(400, np.nan)
    md[:count] = np.random.default_rng(0).random(count)
    result = variability(md)
    assert {name for name, value in result.values.items() if np.isnan(value)} == empty
    assert cause in result.warnings[0]


def test_a_constant_series_has_no_mv():
    result = variability(np.full(800, 0.1))
    assert np.isnan(result.values["mv"])
    assert "constant" in result.warnings[0]


@pytest.mark.parametrize("seed", range(4))
def test_windows_are_shuffled_as_numpy_shuffles_them(seed):
    sizes = np.random.default_rng(seed).permutation([0, 1, 2, 3, 64, 65, 257, 400 + seed])
    offsets, rng = np.append(0, np.cumsum(sizes)), np.random.default_rng(0)
    expected = np.arange(offsets[-1], dtype=np.float32)
    for ours in shuffles_of(expected.copy(), offsets, 5):
        for part in np.split(expected, offsets[1:-1]):
            rng.shuffle(part)
        np.testing.assert_array_equal(ours, expected)
