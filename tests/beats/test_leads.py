import numpy as np
import pandas as pd
import pytest

from gpuecg import RecordError, Settings, score_record
from gpuecg.beats.leads import beats_of_best_lead
from gpuecg.beats.pulse_shape import is_pulse
from gpuecg.beats.signal import sections
from gpuecg.io.formats import open_recording
from gpuecg.recording import Lead


def chosen(channels, choice=None):
    leads = [
        Lead(name, units, 250, len(x), lambda a, b, x=x: x[a:b].astype(np.float32))
        for name, units, x in channels
    ]
    return beats_of_best_lead(leads, choice, None, Settings())[0].name


@pytest.mark.parametrize(
    ("noisy_s", "expected"), [(0, "II"), (100, "II"), (300, "V1"), (720, "V1")]
)
def test_the_first_lead_stays_unless_another_is_clearly_cleaner(ecg, noisy_s, expected):
    first = ecg.signal[:, 0].copy()
    first[: noisy_s * 250] = np.random.default_rng(0).normal(size=noisy_s * 250)
    assert chosen([("II", "mV", first), ("V1", "mV", ecg.signal[:, 1])]) == expected


@pytest.mark.parametrize(
    ("first", "second"),
    [
        (("ABP", "mmHg"), ("MLII", "mV")),
        (("EEG Fpz-Cz", "uV"), ("chest", "mV")),
        (("C3", "uV"), ("EKG", "uV")),
        (("RESP", "mV"), ("col 1", "mV")),
    ],
)
def test_other_signals_are_passed_over_by_name_and_units(ecg, first, second):
    assert chosen([(*first, ecg.signal[:, 0]), (*second, ecg.signal[:, 1])]) == second[0]


def test_the_user_is_asked_when_nothing_looks_like_an_ecg(ecg):
    channels = [("ABP", "mmHg", ecg.signal[:, 0]), ("Pleth", "NU", ecg.signal[:, 1])]
    with pytest.raises(RecordError, match=r"0 = ABP, 1 = Pleth.*--lead"):
        chosen(channels)
    assert chosen(channels, "pleth") == chosen(channels, "1") == "Pleth"
    with pytest.raises(RecordError, match="no lead '2'"):
        chosen(channels, "2")


def pulse_wave(ecg):
    rise = np.arange(200) / 250
    beats = np.bincount((ecg.time_s * 250).astype(int), minlength=len(ecg.signal))
    return np.convolve(beats, rise**2 * np.exp(-rise / 0.07))[: len(ecg.signal)] * 400


def test_with_no_names_a_pulse_is_told_by_its_shape(ecg):
    channels = [("column 1", "", pulse_wave(ecg)), ("column 2", "", ecg.signal[:, 0])]
    assert chosen(channels) == "column 2"
    with pytest.raises(RecordError, match=r"shaped like a pulse.*--lead"):
        chosen(channels[:1])


@pytest.mark.parametrize("folder", ["multisignal", "mitdb", "qtdb"])
def test_every_public_pulse_is_told_from_every_ecg(data, folder):
    headers = sorted((data / folder).glob("*.hea"))
    leads = [lead for path in headers for lead in open_recording(path, None, None).leads]
    pulses = [lead.name for lead in leads if is_pulse(lead)]
    assert leads
    assert pulses == [one.name for one in leads if one.name.lower() in ("abp", "pleth", "resp")]


@pytest.mark.parametrize("spoilt_s", [(60, 0), (40, 50)])
def test_a_lead_that_is_too_long_to_hold_beside_another_is_found_again(ecg, spoilt_s, monkeypatch):
    signal = ecg.signal[:30_000].copy()
    signal[: 250 * spoilt_s[0], 0] = signal[30_000 - 250 * spoilt_s[1] :, 1] = np.nan
    held = score_record(signal, fs=250)
    monkeypatch.setattr(sections, "_MOST_KEPT", 0)
    again = score_record(signal, fs=250)
    assert again.lead == held.lead == ("0" if spoilt_s[1] else "1")
    pd.testing.assert_frame_equal(again.beats, held.beats)
    assert again.markers == pytest.approx(held.markers, nan_ok=True)
