import numpy as np
import pytest
import wfdb
from scipy.signal import welch

from gpuecg import (
    GpuecgError,
    Settings,
    lagged_association,
    mutual_information,
    score_record,
    symbolize_signal,
)
from gpuecg.demo.ecg import Heart, synthesize

FETAL = Settings.preset("fetal")


@pytest.mark.parametrize("name", ["03700181", "3975656_0015", "mixedsignals"])
def test_each_real_pulse_follows_a_heartbeat(data, name):
    beats = score_record(data / "multisignal" / name).beats.time_s.to_numpy()
    onsets = symbolize_signal(data / "multisignal" / name, "pressure").time_s
    delay = onsets - beats[np.searchsorted(beats, onsets) - 1]
    assert len(onsets) == pytest.approx(len(beats), rel=0.02)
    assert np.mean(np.abs(delay - np.median(delay)) < 0.05) > 0.97


@pytest.mark.parametrize("name", ["03700181", "mixedsignals"])
def test_real_breaths_come_at_the_spectrums_peak(data, name):
    record = wfdb.rdrecord(str(data / "multisignal" / name))
    trace = np.nan_to_num(record.p_signal[:, [n.upper() for n in record.sig_name].index("RESP")])
    hz, power = welch(trace, record.fs, nperseg=round(100 * record.fs))
    lengths = np.diff(symbolize_signal(data / "multisignal" / name, "respiration").time_s)
    assert np.median(lengths) == pytest.approx(1 / hz[power.argmax()], rel=0.06)
    assert 0.6 < lengths.min() / np.median(lengths) < lengths.max() / np.median(lengths) < 1.5


def test_a_link_planted_in_real_signals_is_found_and_two_patients_share_nothing(data):
    record = wfdb.rdrecord(str(data / "multisignal/03700181"))
    pressure, breathing = (np.nan_to_num(record.p_signal[:, k]) for k in (1, 2))
    onsets = symbolize_signal(breathing, "respiration", fs=125).time_s
    for k in np.random.default_rng(0).choice(np.arange(0, len(onsets) - 4, 3), 25, replace=False):
        start, stop = (round(125 * time_s) for time_s in onsets[k : k + 2])
        breathing[start:stop] += np.sin(np.linspace(0, np.pi, stop - start)) ** 2
        pressure[start + 700 : start + 820] += 25
    breaths = symbolize_signal(breathing, "respiration", fs=125, theta=1.5)
    pulses = symbolize_signal(pressure, "pressure", fs=125, theta=4)
    best = lagged_association(breaths, pulses, np.arange(12)).iloc[0]
    assert (best.lag_s, best.p) == (6, 0.005)

    stranger = symbolize_signal(data / "multisignal/3975656_0015", "pressure")
    assert lagged_association(breaths, stranger, np.arange(12)).p.min() > 0.05
    assert mutual_information({"a": pulses, "b": stranger}).p.min() > 0.05


def test_windows_of_any_signal_in_any_units():
    rng, time_s = np.random.default_rng(0), np.arange(400) / 200
    state = rng.integers(0, 3, 60)
    shapes = np.array([np.sin(2 * np.pi * time_s), np.sin(8 * np.pi * time_s), 0 * time_s + 0.8])
    trace = shapes[state].ravel() + rng.normal(0, 0.02, 24_000)
    trace[4100] = np.nan
    for scaled in (trace, 1e4 * trace - 7):
        symbol = symbolize_signal(scaled, "windows", fs=200, window_s=2).symbol
        assert list(np.flatnonzero(symbol < 0)) == [10, 59]
        assert (
            len({*zip(state[symbol >= 0], symbol[symbol >= 0], strict=True)})
            == symbol.max() + 1
            == 3
        )


@pytest.mark.parametrize(
    ("signal", "kind", "message"),
    [
        (np.zeros(9999), "pressure", "flat"),
        (np.full(9999, np.nan), "respiration", "flat"),
        (np.ones(3), "windows", "too short"),
        (np.zeros((999, 2)), "pressure", "Give lead"),
        (np.zeros(999), "eeg", "pressure, respiration, windows"),
    ],
)
def test_mistakes_are_named(signal, kind, message):
    with pytest.raises(GpuecgError, match=message):
        symbolize_signal(signal, kind, fs=100)


@pytest.mark.parametrize("bpm", [110, 160, 230])
def test_a_synthetic_fetal_heart_has_its_beats_and_more_entropy_when_unstable(bpm):
    entropies = []
    for instability in (0, 1):
        heart = Heart(bpm=bpm / 2.2, ventricular_share=0, atrial_share=0, instability=instability)
        made = synthesize(heart, 300, 1000 / 2.2, 0)
        score = score_record(made.signal, fs=1000, settings=FETAL)
        np.testing.assert_allclose(score.beats.time_s, made.time_s / 2.2, atol=0.003)
        assert score.beats.usable.mean() > 0.95
        assert score.markers["mean_hr"] == pytest.approx(
            60 * 2.2 / np.diff(made.time_s).mean(), rel=0.02
        )
        entropies.append(score.markers["symbol_entropy"])
    assert entropies[1] > entropies[0] + 0.5


def test_a_real_scalp_lead_and_given_beats_on_an_abdominal_one(data):
    scalp = score_record(data / "wfdb-formats/p10143", settings=FETAL)
    assert 155 < scalp.markers["mean_hr"] < 170
    times_s = wfdb.rdann(str(data / "fetal/a01"), "fqrs").sample / 1000
    by_file = score_record(data / "fetal/a01", annotator="fqrs", settings=FETAL)
    by_times = score_record(data / "fetal/a01", beat_times_s=times_s, settings=FETAL)
    assert (list(by_file.beats.time_s), by_file.beats.usable.sum()) == (list(times_s), 144)
    assert by_times.markers["symbol_entropy"] == by_file.markers["symbol_entropy"] > 0
