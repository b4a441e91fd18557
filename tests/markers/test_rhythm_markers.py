import numpy as np
import pytest
import wfdb

from gpuecg import RecordError, Settings, score_cohort, score_record
from gpuecg.compute.cpu import CpuBackend
from gpuecg.demo.trial import write_record
from gpuecg.markers.columns import MV_COLUMNS, RHYTHM_COLUMNS
from gpuecg.markers.intervals import measure_intervals
from gpuecg.markers.rhythm import rhythm_markers
from gpuecg.markers.turbulence import tachograms
from tests import naive


def markers_of(rr_ms, labels=None, backend=None, **settings):
    time_s = np.cumsum(np.r_[0, rr_ms]) / 1000
    label = np.array(list(labels or "N" * len(time_s)))
    trusted = np.char.isupper(label)
    backend = backend or CpuBackend()
    intervals = measure_intervals(time_s, np.char.upper(label), trusted, Settings(**settings))
    return rhythm_markers(intervals, backend, Settings(**settings))


def coloured(slope, count, seed):
    spectrum = np.fft.rfft(np.random.default_rng(seed).normal(size=count))
    noise = np.fft.irfft(spectrum * np.r_[0, np.arange(1, len(spectrum)) ** (-slope / 2)])
    return 800 + 40 * noise / noise.std()


@pytest.mark.parametrize(
    ("name", "qualifying", "expected"),
    [
        ("nsr2db/nsr004", 15, (172.40, 29.44, 9.23, -5.68, 11.25, 0, 0)),
        ("chf2db/chf203", 94, (37.78, 11.81, 2.74, 0.61, 0.31, 1, 2)),
        ("chf2db/chf225", 102, (48.96, 12.33, 3.035, 0.17, 0.76, 1, 2)),
    ],
)
def test_real_days_give_the_independently_computed_values(data, name, qualifying, expected):
    score = score_record(data / name, annotator="ecg")
    names = ("sdnn", "rmssd", "dc", "hrt_to", "hrt_ts", "dc_category", "hrt_category")
    assert [score.markers[name] for name in names] == pytest.approx(expected, abs=0.0051)
    time_s, label = score.beats.time_s.to_numpy(), score.beats.label.to_numpy(str)
    intervals = measure_intervals(
        time_s,
        label,
        np.ones(len(label), bool),
        Settings(),
        after_gap=score.beats.after_gap.to_numpy(),
    )
    assert len(tachograms(intervals, Settings())[0]) == qualifying


@pytest.mark.parametrize(("slope", "alpha"), [(0, 0.5), (1, 1.0), (2, 1.5)])
def test_dfa_of_white_pink_and_brown_noise(slope, alpha):
    found = markers_of(coloured(slope, 30_000, 0)).values
    assert found["dfa_alpha2"] == pytest.approx(alpha, abs=0.04)
    assert found["dfa_alpha1"] == pytest.approx(alpha, abs=0.1)  # small boxes bias white noise up


@pytest.mark.parametrize("count", [300, 8192, 11_000])
def test_dfa_is_the_mean_over_segments_of_the_textbook_calculation(count):
    rr = coloured(1, count, count)
    time_s = np.cumsum(rr) / 1000
    starts = np.searchsorted(time_s, np.arange(time_s[0], time_s[-1], 600))
    segments = [rr[k : k + 8192] for k in starts if k + 8192 <= count] or [rr]
    found = markers_of(rr).values
    for name, boxes in (("dfa_alpha1", range(4, 17)), ("dfa_alpha2", range(16, 65))):
        expected = np.mean([naive.dfa_exponent(segment, boxes) for segment in segments])
        assert found[name] == pytest.approx(expected, rel=1e-7)


@pytest.mark.filterwarnings("ignore")
def test_neurokit_agrees_where_the_definitions_coincide():
    import neurokit2

    samples = np.round(coloured(1, 4000, 1) * 0.128)
    rr, peaks = samples / 0.128, np.cumsum(np.r_[0, samples]).astype(int)
    ours, theirs = markers_of(rr).values, neurokit2.hrv_time(peaks, sampling_rate=128).iloc[0]
    assert 60_000 / ours["mean_hr"] == pytest.approx(theirs.HRV_MeanNN)
    assert (ours["sdnn"], ours["rmssd"]) == pytest.approx((theirs.HRV_SDNN, theirs.HRV_RMSSD))
    assert ours["hrv_ti"] == pytest.approx(theirs.HRV_HTI)
    assert ours["pnn50"] == pytest.approx(theirs.HRV_pNN50, rel=1e-3)  # they divide by one more
    for name, boxes in (("dfa_alpha1", np.arange(4, 17)), ("dfa_alpha2", np.arange(16, 65))):
        alpha = neurokit2.fractal_dfa(rr, scale=boxes, overlap=False)[0]
        assert ours[name] == pytest.approx(alpha, abs=0.005)  # they drop boxes with no residual


def test_the_windowed_markers_match_scipy(backend):
    from gpuecg.compute.choice import choose_backend

    rr = coloured(1, 2000, 2)
    time_s = np.cumsum(rr) / 1000
    inside = [w for w in (time_s // 300 == k for k in range(6)) if w.sum() >= 100]
    low, high = (np.arange(*edges) / 1200 for edges in ((48, 180), (180, 480)))
    ratios = [
        naive.band_power(time_s[w], rr[w], low) / naive.band_power(time_s[w], rr[w], high)
        for w in inside
    ]
    found = markers_of(rr, backend=choose_backend(backend)).values
    assert found["lf_hf"] == pytest.approx(np.median(ratios), rel=1e-6)
    assert found["sdann"] == pytest.approx(np.std([rr[w].mean() for w in inside], ddof=1))
    assert found["asdnn"] == pytest.approx(np.mean([rr[w].std(ddof=1) for w in inside]))


def test_no_difference_is_taken_across_ectopy_a_gap_or_an_untrusted_beat():
    rr = [800, 810, 400, 1200, 900, 910, 5000, 700, 710, 600, 600, 1000, 1010]
    found = markers_of(rr, "NNNVNNNNNNnNNN").values
    assert found["rmssd"] == pytest.approx(10)
    assert found["sdnn"] == pytest.approx(
        np.std([800, 810, 900, 910, 700, 710, 1000, 1010], ddof=1)
    )


def test_rounding_does_not_push_an_interval_over_a_limit():
    found = markers_of(np.tile([288, 306], 5000) / 0.36).values  # exactly 50 ms apart at 360 Hz
    assert found["pnn50"] == 0
    steady = markers_of(np.full(5000, 289 / 0.36))
    assert np.isnan([steady.values[name] for name in ("dc", "lf_hf", "dfa_alpha1")]).all()


@pytest.mark.parametrize(
    ("coupling", "pause", "second", "counts"),
    [(600, 1000, 790, 1), (650, 1000, 790, 0), (600, 950, 790, 0), (600, 1000, 630, 0),
     (600, 60_000, 790, 0)],
)  # fmt: skip
def test_turbulence_of_a_planted_response(coupling, pause, second, counts):
    after = [780, second, 800, 810, 820, *[820] * 10]
    rr, labels = [*[800] * 5, coupling, pause, *after] * 5, "N" + ("N" * 5 + "V" + "N" * 16) * 5
    found = markers_of(rr, labels).values
    expected = (-1.875, 10, 0) if counts else (np.nan,) * 3
    assert [found[f"hrt_{x}"] for x in ("to", "ts", "category")] == pytest.approx(
        expected, nan_ok=True
    )


@pytest.mark.parametrize("seed", range(30))
def test_any_few_beats_give_each_marker_or_its_cause(seed):
    rng = np.random.default_rng(seed)
    count = int(rng.choice([0, 1, 2, 3, 5, 70, 300]))
    found = markers_of(
        rng.uniform(200, 2200, count), "".join(rng.choice(list("NNNNVn"), count + 1))
    )
    assert set(found.values) == set(RHYTHM_COLUMNS) - {"pvc_per_hour"}
    explained = {name for w in found.warnings for name in w[3:].split(":")[0].split(", ")}
    assert {name for name, value in found.values.items() if not np.isfinite(value)} == explained


def test_given_beats_have_the_same_rhythm_with_or_without_their_waveform(ecg, tmp_path):
    write_record(tmp_path / "r", ecg.signal, 250)
    samples = np.round(ecg.time_s * 250).astype(int)
    wfdb.wrann("r", "ref", samples, list(ecg.label), fs=250, write_dir=str(tmp_path))
    detected, whole = score_record(tmp_path / "r"), score_record(tmp_path / "r", annotator="ref")
    (tmp_path / "r.dat").unlink()
    row = score_cohort(tmp_path / "r", tmp_path / "run", annotator="ref").scores.iloc[0]
    assert (row.status, row.lead) == ("ok", "")
    assert row[list(MV_COLUMNS)].isna().all()
    assert "r.dat is missing" in row.warnings
    for name in RHYTHM_COLUMNS:
        assert row[name] == whole.markers[name]
    for name in ("mean_hr", "sdnn", "rmssd", "dc", "pvc_per_hour", "dfa_alpha1"):
        assert detected.markers[name] == pytest.approx(row[name], rel=0.05)
    part = score_record(tmp_path / "r", annotator="ref", start_h=0.05, hours=0.1)
    assert (part.hours, part.beats.time_s.between(180, 540).all()) == (0.1, True)
    with pytest.raises(RecordError, match="--annotator ref for the rhythm"):
        score_record(tmp_path / "r")
