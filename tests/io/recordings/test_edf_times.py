import numpy as np
import pytest

from gpuecg.io.formats import open_recording
from gpuecg.io.reading import with_gaps
from gpuecg.recording import Lead
from tests import writers

EVEN = np.arange(600.0)
RNG = np.random.default_rng(0)
WAVERING = {
    "even": EVEN,
    "late": EVEN + RNG.uniform(0, 0.01, 600),
    "very late": EVEN + RNG.uniform(0, 0.08, 600),
    "once late": EVEN + 0.3 * (EVEN == 77),
    "drifting": EVEN * 1.0005,
    "drifting and rounded": np.round(EVEN * 1.0005, 2),
    "fast": EVEN * 0.9995,
}


def opened(tmp_path, onsets_s, kind="D"):
    path = writers.write_stamped_edf(tmp_path / "r.edf", np.ones(60_000), 100, onsets_s, kind)
    recording = open_recording(path, None, None)
    missing = np.isnan(recording.leads[0].read(0, recording.leads[0].length))
    return np.flatnonzero(np.diff(missing, prepend=False)) / 100, str(recording.warnings)


@pytest.mark.parametrize("kind", "CD")
@pytest.mark.parametrize("name", WAVERING)
def test_jitter_and_drift_are_no_gaps_and_hide_none(tmp_path, name, kind):
    edges_s, warnings = opened(tmp_path, WAVERING[name], kind)
    assert len(edges_s) == 0 and "gap" not in warnings
    assert ("stray" in warnings) == (
        name not in ("even", "late", "very late") and (name, kind) != ("once late", "C")
    )
    edges_s, warnings = opened(
        tmp_path, WAVERING[name] + 0.4 * (EVEN >= 200) + 60 * (EVEN >= 400), kind
    )
    assert list(edges_s) == pytest.approx(
        [200, 200.4, 400.4, 460.4], abs=0.16 if name == "very late" else 0.03
    )
    assert "it has 2 gaps, of 60." in warnings
    assert ("marked as continuous" in warnings) == (kind == "C")


def test_records_that_are_all_apart_are_no_drift(tmp_path):
    assert list(opened(tmp_path, 3 * EVEN)[0][:4]) == [1, 3, 4, 6]


def test_times_count_from_the_headers_start(tmp_path):
    edges_s, warnings = opened(tmp_path, EVEN + 1800)
    assert list(edges_s) == [0, 1800] and "begins 1800 s after its start" in warnings
    assert len(opened(tmp_path, EVEN + 0.75)[0]) == 0


def test_a_continuous_file_with_senseless_onsets_is_still_read(tmp_path):
    edges_s, warnings = opened(tmp_path, 0 * EVEN, "C")
    assert len(edges_s) == 0 and "taken to be continuous" in warnings


@pytest.mark.parametrize("seed", range(20))
def test_any_piece_of_a_lead_with_gaps_is_that_piece_of_the_whole(seed):
    rng, samples = np.random.default_rng(seed), np.arange(50, dtype=np.float32)
    before, missing = np.unique(rng.integers(0, 50, 5)), rng.integers(0, 9, 5)
    missing = missing[: len(before)]
    lead = with_gaps(Lead("", "", 1, 50, lambda a, b: samples[a:b]), before, 1.0 * missing)
    whole = np.insert(samples, np.repeat(before, missing), np.nan)
    for start, stop in np.sort(rng.integers(0, len(whole) + 1, (40, 2))):
        np.testing.assert_array_equal(lead.read(start, stop), whole[start:stop])
