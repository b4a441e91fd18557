"""What every reader hands to the science: leads that are read piece by piece, and given beats."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from gpuecg.aliases import Floats, Labels, Mask
from gpuecg.clock import Moment, clock_text

# Rhythms, by their names in WFDB's notes. The last is gpuecg's own, for `irregular` beats.
SINUS, FIBRILLATION, VT, SVT, PACED, IRREGULAR = "N", "AFIB", "VT", "SVTA", "P", "IRR"
VF, ASYSTOLE = "VF", "ASYS"  # which have no beats
VF_CLASS = "F"  # among the classes of a file whose maker looked for `VF`
_OF_EACH_BEAT = ("time_s", "label", "after_gap", "noisy", "unreadable", "rhythm")


@dataclass(frozen=True)
class Lead:
    """One channel. `read(start, stop)` gives its samples as float32, with NaN for missing ones."""

    name: str
    units: str
    fs: float
    length: int
    read: Callable[[int, int], Floats]
    is_ecg: bool = False  # whatever its name, because its format holds nothing else
    # The mV in one unit of what `read` gives, if the file says. `units` cannot tell: EDF is read as
    # counts, and wfdb calls an uncalibrated signal mV. The samples' zero is arbitrary.
    mv_per_unit: float | None = None
    index: int | None = None  # among the file's channels, where some of those may not be leads
    # Where `read` does not give `units` themselves: a sample times `scale`, plus `offset`, does.
    scale: float = 1
    offset: float = 0

    @property
    def duration_s(self) -> float:
        return self.length / self.fs

    def cut(self, start_s: float, duration_s: float) -> Self:
        """The part from `start_s`, as far as it exists."""
        first = round(min(start_s * self.fs, self.length))
        length = round(min(duration_s * self.fs, self.length - first))
        return replace(
            self, length=length, read=lambda start, stop: self.read(first + start, first + stop)
        )


class Spell(NamedTuple):
    """Of `VF` or of `ASYSTOLE`."""

    rhythm: str
    start_s: float
    end_s: float


@dataclass(frozen=True)
class Annotations:
    """Beats that come with a recording, in time order."""

    time_s: Floats
    label: Labels  # N, S, V, P, Q or empty
    after_gap: Mask  # a beat may have been lost between it and the one before
    noisy: Mask  # it is counted, but starts and ends no NN interval
    unreadable: Mask  # not even its label is to be believed
    rhythm: Labels  # as the file notes it: `SINUS`, another rhythm's name, or empty
    classes: str = ""  # the labels that its maker could give, if the file says
    warnings: tuple[str, ...] = ()
    spells: tuple[Spell, ...] = ()

    @classmethod
    def plain(cls, time_s: Floats, label: Labels) -> Self:
        none = np.zeros(len(time_s), bool)
        return cls(time_s, label, none, none, none, np.full(len(time_s), ""))

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        columns = {n: np.concatenate([getattr(p, n) for p in parts]) for n in _OF_EACH_BEAT}
        warnings = dict.fromkeys(warning for part in parts for warning in part.warnings)
        spells = tuple(spell for part in parts for spell in part.spells)
        return cls(**columns, classes=parts[0].classes, warnings=tuple(warnings), spells=spells)

    def moved(self, offset_s: float, scale: float = 1) -> Self:
        spells = (
            Spell(name, a * scale + offset_s, b * scale + offset_s) for name, a, b in self.spells
        )
        return replace(self, time_s=self.time_s * scale + offset_s, spells=tuple(spells))

    def ending_at(self, end_s: float) -> Self:
        """With its spells cut to the time from 0 to then."""
        cut = (Spell(name, max(a, 0), min(b, end_s)) for name, a, b in self.spells)
        return replace(self, spells=tuple(one for one in cut if one.end_s > one.start_s))

    def warning(self, *warnings: str) -> Self:
        return replace(self, warnings=(*self.warnings, *warnings))

    def at(self, rows: Mask) -> Self:
        return replace(self, **{name: getattr(self, name)[rows] for name in _OF_EACH_BEAT})


@dataclass(frozen=True)
class Recording:
    """It has leads, beats or both."""

    leads: tuple[Lead, ...]
    warnings: tuple[str, ...] = ()
    beats: Annotations | None = None
    event_s: float | None = None  # when fibrillation begins, if the file says
    start: Moment | None = None  # of its first sample, if the file says

    @property
    def start_time(self) -> str | None:
        return clock_text(self.start.clock_s) if self.start else None

    @property
    def duration_s(self) -> float:
        """With no waveform, up to the last beat."""
        if self.leads or self.beats is None:
            return self.leads[0].duration_s
        return float(self.beats.time_s[-1])

    def warning(self, *warnings: str) -> Self:
        return replace(self, warnings=(*self.warnings, *warnings))
