"""The patients who are compared, each with the words of all of their records."""

import hashlib
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from gpuecg.aliases import Floats, Ints, Mask
from gpuecg.cohort.run import Run
from gpuecg.discovery.output import Output
from gpuecg.discovery.patterns.coding import FEWEST_WORDS, Coding
from gpuecg.discovery.patterns.fates import tell_left_out
from gpuecg.discovery.patterns.method import c_statistics, matched_lengths, rank_sum_p
from gpuecg.discovery.significance import LEVEL


@dataclass(frozen=True)
class Cohort:
    coding: Coding
    records: pd.DataFrame  # record, patient, event, event_s, words, fingerprint
    patients: pd.DataFrame  # patient, event, records, and the words that are compared
    symbols: dict[str, Ints]  # of each record, at a byte a beat

    @property
    def case(self) -> Mask:
        return self.patients["event"].to_numpy(bool)

    def words_of(self, patient: int) -> Ints:
        records, kept = self._parts[patient]
        return np.concatenate([*map(self._words_in, records)])[kept]

    @cached_property
    def _parts(self) -> list[tuple[list[str], slice]]:
        """Each patient's records, and the words kept: those nearest an event, or else the first."""
        own = self.records.groupby("patient", sort=False)
        each = zip(
            own["record"].agg(list), own["event_s"].count(), self.patients["words"], strict=True
        )
        return [(records, slice(-n, None) if timed else slice(n)) for records, timed, n in each]

    def rates(self, patterns: Ints) -> Floats:
        """A row a patient."""
        return self._rates(map(self.words_of, range(len(self.patients))), patterns)

    def record_rates(self, patterns: Ints) -> Floats:
        if len(patterns) == 0:
            return np.empty((len(self.records), 0))
        return self._rates(map(self._words_in, self.records["record"]), patterns)

    def _rates(self, each: Iterable[Ints], patterns: Ints) -> Floats:
        return np.array([self.coding.exact_rates(found, patterns) for found in each])

    def _words_in(self, record: str) -> Ints:
        return self.coding.words_in(self.symbols[record])


def read_cohort(run: Run, coding: Coding, fates: pd.DataFrame, output: Output) -> Cohort:
    symbols, fingerprints = {}, []
    for record, event_s in zip(fates["record"], fates["event_s"], strict=True):
        beats = run.beats(record)
        symbols[record] = coding.symbols_of(_before(beats, event_s))
        fingerprints.append(_fingerprint(beats))
    counts = np.array([len(coding.words_in(own)) for own in symbols.values()], int)
    records = fates.assign(words=counts, fingerprint=fingerprints)
    patients = records.groupby("patient", sort=False, as_index=False).agg(
        event=("event", "first"), records=("record", "size"), words=("words", "sum")
    )
    has_enough = patients["words"] >= FEWEST_WORDS
    why = f"for having under {FEWEST_WORDS} stretches of {coding.length} usable beats"
    tell_left_out(output, int(np.sum(~has_enough)), why)
    patients = patients[has_enough].reset_index(drop=True)
    patients["words"] = _lengths_compared(patients, output)
    records = records[records["patient"].isin(patients["patient"])].reset_index(drop=True)
    return Cohort(coding, records, patients, symbols)


def _before(beats: pd.DataFrame, event_s: float) -> pd.DataFrame:
    """Or the event itself would be the best pattern."""
    return beats if np.isnan(event_s) else beats[beats["time_s"] < event_s]


def _fingerprint(beats: pd.DataFrame) -> str:
    """By which a model knows its own records, and names nobody."""
    columns = beats["time_s"].to_numpy(), beats["md"].to_numpy(), beats["label"].to_numpy("U1")
    return hashlib.sha256(b"".join(column.tobytes() for column in columns)).hexdigest()[:16]


def _lengths_compared(patients: pd.DataFrame, output: Output) -> Ints:
    """A rare pattern is missing from more short records, so length alone would give it a c."""
    lengths, case = patients["words"].to_numpy(), patients["event"].to_numpy(bool)
    if case.all() or not case.any():
        return lengths
    c = c_statistics(lengths[None], case)
    if rank_sum_p(c, case.sum(), (~case).sum())[0] >= LEVEL:
        return lengths
    matched = matched_lengths(lengths, case)
    kept = matched.sum() / lengths.sum()
    output.warnings.append(
        f"Patients with the event have {'more' if c[0] > 0.5 else 'fewer'} usable beats "
        f"(c-statistic {c[0]:.2f}), which alone could make a rare pattern seem to mark them. So "
        f"both groups were cut to like lengths, which kept {100 * kept:.0f} % of the beats."
    )
    return matched
