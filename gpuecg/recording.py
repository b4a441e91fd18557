"""What every reader hands to the science: leads that are read piece by piece, and given beats."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self

from gpuecg.aliases import Floats, Labels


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


@dataclass(frozen=True)
class Annotations:
    """Beats that come with a recording, in time order. Labels are N, S, V, P, Q or empty."""

    time_s: Floats
    label: Labels


@dataclass(frozen=True)
class Recording:
    """It has leads, beats or both."""

    leads: tuple[Lead, ...]
    warnings: tuple[str, ...] = ()
    beats: Annotations | None = None
    event_s: float | None = None  # when fibrillation begins, if the file says
