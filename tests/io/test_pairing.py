"""Which files make one recording, and that any other input fails alone with its cause."""

import gzip
import struct

import edfio
import numpy as np
import pandas as pd
import pytest

from gpuecg import GpuecgError, RecordError, score_cohort, score_record
from gpuecg.io.inputs import find_records
from tests import writers


def pack(path):
    packed = path.with_name(f"{path.name}.gz")
    packed.write_bytes(gzip.compress(path.read_bytes(), 1))
    path.unlink()
    return packed


@pytest.mark.parametrize("notes", ["r.ann", "r.ANN", "r.ann.gz", "{signal}.ann"])
@pytest.mark.parametrize("signal", ["r.hol", "r.ecg", "r.dat.gz", "r.edf", "r"])
def test_a_signal_and_its_annotations_are_one_patient(ecg, tmp_path, signal, notes):
    plain = signal.removesuffix(".gz")
    write = writers.write_edf if "edf" in signal else writers.write_ishne
    files = [write(tmp_path / plain, ecg.signal[:5000], 250)]
    name = notes.format(signal=plain).removesuffix(".gz")
    steps = np.diff(np.round(ecg.time_s[:20] * 250), prepend=0).astype(int)
    files.append(writers.write_ishne_beats(tmp_path / name, 250, 0, steps, "N" * 19 + "P"))
    files = [
        pack(f) if n.endswith("gz") else f for f, n in zip(files, (signal, notes), strict=True)
    ]
    for inputs in (tmp_path, files, files[1]):
        assert [one.path.name for one in find_records(inputs)] == [signal]
    assert score_record(files[0], annotator="ann").markers["paced_share"] == 0.05


def test_annotations_may_be_text_and_a_manifest_may_say_where(ecg, tmp_path):
    (tmp_path / "in").mkdir()
    writers.write_edf(tmp_path / "in/r.edf", ecg.signal[:25_000], 250)
    table = pd.DataFrame({"RPoint": 0, "Type": 1 + (ecg.label == "V"), "seconds": ecg.time_s})[:99]
    table.to_csv(tmp_path / "in/r-rpoint.csv", index=False)
    run = score_cohort(tmp_path / "in", tmp_path / "run", annotator="rpoint.csv", workers=1)
    assert run.scores[["record", "beats", "lead"]].to_numpy().tolist() == [["r", 99, "ECG1"]]
    (tmp_path / "in/r-rpoint.csv").rename(tmp_path / "beats.csv")
    (tmp_path / "list.csv").write_text("path,annotator\nin/r.edf,beats.csv\n")
    for rows in (80, 70):
        table[:rows].to_csv(tmp_path / "beats.csv", index=False)
        assert (
            score_cohort(tmp_path / "list.csv", tmp_path / "b", workers=1).scores.beats[0] == rows
        )


@pytest.mark.parametrize(("name", "units"), [("EEG EKG1-REF", "uV"), ("aVF", "bits"), ("ECG", "?")])
def test_a_channel_that_is_named_as_an_ecg_beats_one_that_is_not(ecg, tmp_path, name, units):
    channels = {"PHOTIC-REF": "uV", name: units}
    signals = [
        edfio.EdfSignal(lead, 250, label=label, physical_dimension=channels[label])
        for label, lead in zip(channels, ecg.signal[:5000].T, strict=True)
    ]
    edfio.Edf(signals).write(tmp_path / "r.edf")
    assert score_record(tmp_path / "r.edf").lead == name


def test_a_signal_file_that_was_renamed_is_pointed_at(tmp_path):
    (tmp_path / "p7.hea").write_text("old 1 125 500\nold.SIG 16 200/mV\n")
    (tmp_path / "p7.SIG").write_bytes(bytes(1000))
    with pytest.raises(RecordError, match=r"old\.SIG is missing, though p7\.SIG may be") as caught:
        score_record(tmp_path / "p7.hea")
    assert "--annotator" not in str(caught.value)


@pytest.mark.parametrize("first_line", ["m/2 2 128", "m/1 2 128 33280"])
def test_segments_that_are_not_those_announced_draw_a_warning(tmp_path, make_record, first_line):
    make_record(tmp_path / "s")
    (tmp_path / "m.hea").write_text(f"{first_line}\ns 16640\n")
    assert "but lists 1 with 16640" in score_record(tmp_path / "m.hea").warnings[0]


@pytest.mark.parametrize("code", [-9, 0, 1, 4])
def test_ishnes_pacemaker_code_draws_a_warning(ecg, tmp_path, code):
    data = bytearray(writers.write_ishne(tmp_path / "r.ecg", ecg.signal[:5000], 250).read_bytes())
    struct.pack_into("<h", data, 230, code)
    (tmp_path / "r.ecg").write_bytes(data)
    assert ("pacemaker" in str(score_record(tmp_path / "r.ecg").warnings)) == (code > 0)


DIGITS = "<digits>\n" + "1 2 3\n" * 99
FOREIGN = {
    "a.xml": (
        "HL7 aECG",
        f'<?xml version="1.0"?>\n<AnnotatedECG xmlns="urn:hl7-org:v3">{DIGITS}'.encode(),
    ),
    "b.xml": (
        "GE MUSE XML",
        f'<!DOCTYPE RestingECG SYSTEM "r.dtd">\n<RestingECG>{DIGITS}'.encode(),
    ),
    "c.xml": ("Philips XML", f'<?xml version="1.0"?><restingecgdata>{DIGITS}'.encode("utf-16")),
    "IM0001": ("DICOM", bytes(128) + b"DICM" + bytes(99)),
    "d.bin": ("SCP-ECG", bytes(16) + b"SCPECG" + bytes(99)),
    "e.acq": ("BIOPAC AcqKnowledge", bytes(99)),
    "f.vhdr": ("BrainVision", b"Brain Vision Data Exchange Header File Version 1.0\n"),
    "f.eeg": ("BrainVision", bytes(99)),
}


def test_other_formats_are_named_when_they_are_refused_or_passed_over(
    tmp_path, make_record, caplog
):
    make_record(tmp_path / "r")
    for name, (_, content) in FOREIGN.items():
        (tmp_path / name).write_bytes(content)
    assert len(find_records(tmp_path)) == 1
    for name, (format, _) in FOREIGN.items():
        assert f"{name} ({format})" in caplog.text
        with pytest.raises(RecordError, match=f"the format {format}, which gpuecg does not read"):
            score_record(tmp_path / name, fs=500)


@pytest.mark.parametrize("name", ["t.parquet", "t.xlsx", "t.csv"])
def test_a_table_that_is_no_manifest_fails_alone(tmp_path, make_record, name):
    table = pd.DataFrame({"record": ["x", "y", "z"], "age": [50, 60, 70]})
    write = {"t.parquet": table.to_parquet, "t.xlsx": table.to_excel, "t.csv": table.to_csv}[name]
    write(tmp_path / name, index=False)
    run = score_cohort([tmp_path / name, make_record(tmp_path / "r")], tmp_path / "run", workers=1)
    assert list(run.scores.status) == ["ok", "failed"]
    assert len(find_records(tmp_path)) == 1


def test_one_annotation_file_cannot_serve_a_whole_cohort(cohort, tmp_path):
    with pytest.raises(GpuecgError, match="every record the same beats"):
        score_cohort(cohort, tmp_path / "run", annotator=str(cohort / "b.atr"))
