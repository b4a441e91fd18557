"""What the front end finds in a recording."""

from dataclasses import dataclass
from functools import reduce

import numpy as np
from numpy.typing import NDArray

from gpuecg.aliases import Floats, Labels, Mask
from gpuecg.beats.signal.sections import RawLead
from gpuecg.compute.backend import BeatSet


class NoBeatsError(Exception):
    """The lead holds no ECG. Another lead of the recording may."""


@dataclass(frozen=True, kw_only=True)
class Beats:
    """The best estimate of all beats. Times count from the lead's first sample."""

    time_s: Floats
    label: Labels
    usable: Mask  # its shape in the scored lead can be measured
    trusted: Mask  # it can start and end an NN interval
    steady: Mask  # its half hour passes the amplitude rule, as MD needs
    counted: Mask  # its label can be believed, whichever lead or detector shows it
    watched: Mask  # no beat can have been missed between it and the next
    vf_s: Floats | None  # a row an episode, with its start and end; None if it cannot be known
    pauses_s: Floats  # the same for those that are known, besides any between watched beats
    atrial: dict[str, Floats] | None  # how the P waves repeat, if there is a waveform to judge
    waves: BeatSet  # cleaned and normalised, at the morphology rate; valid for usable beats
    raw: RawLead | None  # the samples of `waves` before any cleaning, in the file's units
    r_height: float  # the unit of `waves`, in the file's units
    clean_s: float  # the time that usable beats cover
    unsteady_s: float  # the part of that which is not steady

    @property
    def after_gap(self) -> Mask:
        return np.append(False, ~self.watched[:-1])


def codes_of(label: Labels) -> NDArray[np.uint32]:
    """Each letter's number, and 0 for none. These compare ten times as fast as text."""
    return np.asarray(label, "U1").view(np.uint32)


def has_label(label: Labels, *letters: str) -> Mask:
    codes = codes_of(label)
    return reduce(np.logical_or, (codes == code for code in codes_of(np.array(letters))))
