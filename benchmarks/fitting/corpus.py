"""The public recordings as arrays, and the fold of each patient."""

import re
import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cache
from pathlib import Path

import numpy as np
import wfdb
from scipy.signal import resample_poly

from gpuecg.aliases import Floats, Ints, Labels, Mask
from gpuecg.beats.detection.search import Found
from gpuecg.beats.signal.sections import RawLead
from gpuecg.beats.signal.trace import LeadReader, Trace
from gpuecg.beats.survey import search_sections
from gpuecg.io.formats import open_recording
from gpuecg.recording import Lead
from gpuecg.settings import Settings

FS = 128
FOLDS = 5
TOLERANCE_S = 0.15
BEAT_CODES = list("NLRBAaJSejnVrEF/fQ?")
_SAME_PATIENT = {"202": "201"}
_ALARMS_TOGETHER = 50


@dataclass(frozen=True)
class Example:
    signal: Floats  # (samples, leads), at FS
    time_s: Floats  # of the reference beats
    code: Labels  # the database's own

    def first(self, length_s: int) -> "Example":
        own = self.time_s < length_s
        return Example(self.signal[: length_s * FS], self.time_s[own], self.code[own])


def fold_of(header: Path) -> int:
    """Excerpts, noisy copies and second tapes go with their patient.

    Alarms name no patients, but those of one patient have numbers that lie close together.
    """
    if header.parent.name == "alarms":
        return (int(header.stem[1:4]) // _ALARMS_TOGETHER) % FOLDS
    patient = re.sub(r"^sel|(?<=\d)[e_]\d+$", "", header.stem)
    return zlib.crc32(_SAME_PATIENT.get(patient, patient).encode()) % FOLDS


def headers(data: Path, *databases: str, having: str = "atr") -> list[Path]:
    found = [sorted((data / name).glob(f"*.{having}")) for name in databases]
    if not all(found):
        raise SystemExit(f"{data} must hold these databases: {', '.join(databases)}.")
    return [path.with_suffix(".hea") for paths in found for path in paths]


def read_signal(header: Path) -> Floats:
    record = wfdb.rdrecord(str(header.with_suffix("")))
    ratio = Fraction(FS / record.fs).limit_denominator(1000)
    signal = np.nan_to_num(record.p_signal)
    resampled = resample_poly(signal, ratio.numerator, ratio.denominator, padtype="edge")
    return np.asarray(resampled, np.float32)


def read_leads(header: Path) -> Sequence[Lead]:
    return open_recording(header, None, None).leads


def searched(leads: Sequence[Lead]) -> tuple[list[Trace], Found]:
    """The front end's first steps, on a recording of one section."""
    readers = [LeadReader(lead, Settings()) for lead in leads]
    levelled = np.empty(readers[0].length, np.float32)
    ((_, traces, found),) = search_sections(readers, RawLead(readers[0]), levelled, Settings())
    return traces, found


def read_example(header: Path) -> Example:
    return Example(read_signal(header), *reference_beats(header))


@cache
def _annotations(header: Path) -> wfdb.Annotation:
    return wfdb.rdann(str(header.with_suffix("")), "atr")


def reference_beats(header: Path) -> tuple[Floats, Labels]:
    """Times, and the database's own codes."""
    notes = _annotations(header)
    is_beat = np.isin(notes.symbol, BEAT_CODES)
    return notes.sample[is_beat] / notes.fs, np.array(notes.symbol)[is_beat]


def reference_rhythm(header: Path, time_s: Floats) -> Labels:
    """The database's name for the rhythm at each time, such as AFIB; N where it gives none."""
    change_s, names = _rhythm_changes(header)
    if header.parent.name == "af-episodes":
        # An excerpt marks one episode and may hold more. Its length finds it in the whole record.
        start_s, length_s = change_s[1], change_s[2] - change_s[1]
        change_s, names = _rhythm_changes(header.parents[1] / "afdb" / f"{header.stem[:5]}.hea")
        change_s = change_s + start_s - change_s[np.abs(np.diff(change_s) - length_s).argmin()]
    return np.asarray(np.r_[["N"], names][np.searchsorted(change_s, time_s)])


def _rhythm_changes(header: Path) -> tuple[Floats, Labels]:
    notes = _annotations(header)
    changes = np.flatnonzero(np.array(notes.symbol) == "+")
    names = np.array([notes.aux_note[k].strip("(\0") for k in changes], str)
    return notes.sample[changes] / notes.fs, names


def reference_fibrillation(header: Path, time_s: Floats) -> Mask:
    return np.asarray(reference_rhythm(header, time_s) == "AFIB")


@cache
def recorded_noise(data: Path, kind: str, *, for_fitting: bool) -> Floats:
    """The first half of each noise record is for fitting, and the second for the stress test."""
    return np.array_split(read_signal(data / "noise" / f"{kind}.hea"), 2)[0 if for_fitting else 1]


def generator(header: Path) -> np.random.Generator:
    """Seeded by the record, so that its variants do not depend on which others there are."""
    return np.random.default_rng(zlib.crc32(header.stem.encode()))


def match(reference: Floats, found: Floats) -> tuple[Ints, Ints]:
    """Indices of the beats that are each other's nearest, within the tolerance."""

    def nearest(these: Floats, others: Floats) -> Ints:
        return np.searchsorted((others[:-1] + others[1:]) / 2, these)

    partner = nearest(reference, found)
    mutual = nearest(found, reference)[partner] == np.arange(len(reference))
    matched = np.flatnonzero(mutual & (np.abs(found[partner] - reference) <= TOLERANCE_S))
    return matched, partner[matched]
