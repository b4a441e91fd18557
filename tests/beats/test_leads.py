import numpy as np
import pytest

from gpuecg import RecordError, Settings
from gpuecg.beats.leads import beats_of_best_lead
from gpuecg.beats.pulse_shape import is_pulse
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


def test_a_lead_that_was_seen_is_not_read_again_to_label_another(ecg):
    signal, reads = ecg.signal[:30_000].astype(np.float32), []
    signal[:15_000, 0] = np.nan

    def lead(column):
        def read(start, stop):
            reads.append(column)
            return signal[start:stop, column]

        return Lead(f"ECG{column}", "mV", 250, len(signal), read)

    leads = [lead(0), lead(1)]
    chosen, beats = beats_of_best_lead(leads, None, None, Settings())
    assert (chosen.name, reads) == ("ECG1", [0, 1, 1])
    alone = beats_of_best_lead(leads, "ECG1", None, Settings())[1]
    assert (list(beats.time_s), list(beats.label)) == (list(alone.time_s), list(alone.label))
