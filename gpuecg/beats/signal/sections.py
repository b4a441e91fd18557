"""A long lead is worked on in sections, so that memory never holds all of its stages."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from gpuecg.aliases import Float32s
from gpuecg.beats.signal.trace import LeadReader

# No setting moves a section's edges, since the beats are labelled in blocks that end there.
SECTION_S = 4 * 3600
_MARGIN_S = 120  # in which thresholds settle, and beats find their neighbours
_MOST_KEPT = 1 << 25  # samples: three days at 128 Hz


@dataclass(frozen=True)
class Section:
    """It answers for the samples from `start` to `stop`, and reads those from `first` to `last`."""

    first: int
    start: int
    stop: int
    last: int

    @property
    def own(self) -> slice:
        """Among the samples that it reads."""
        return slice(self.start - self.first, self.stop - self.first)


def cut_sections(length: int, fs: float, grid: int = 1) -> list[Section]:
    """Of about equal length. Each begins to read at a multiple of `grid`."""
    count, margin = max(round(length / (SECTION_S * fs)), 1), round(_MARGIN_S * fs / grid) * grid
    edges = [*(k * length // count // grid * grid for k in range(count)), length]
    return [
        Section(max(start - margin, 0), start, stop, min(stop + margin, length))
        for start, stop in pairwise(edges)
    ]


class RawLead:
    """A lead at the morphology rate, before any cleaning. One that is too long is read again."""

    def __init__(self, reader: LeadReader) -> None:
        self._reader, self.length = reader, reader.length
        self.is_kept = self.length <= _MOST_KEPT
        self._samples = np.empty(self.length if self.is_kept else 0, np.float32)

    def room_for(self, section: Section) -> Float32s:
        """Where to read it to."""
        if self.is_kept:
            return self._samples[section.first : section.last]
        return np.empty(section.last - section.first, np.float32)

    def excerpt(self, start: int, stop: int) -> Float32s:
        return self._samples[start:stop] if self.is_kept else self._reader.read(start, stop).samples
