"""Synthetic cohorts for motifs and forecasts: a list of beat tables and their table of events."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy import signal

from benchmarks.synthetic.runs import beat_table
from gpuecg.aliases import Floats, Labels

Cohort = tuple[list[pd.DataFrame], pd.DataFrame]
MOTIF = "VSSVVSVSSV"
_HABITS = ("V", "S", "VV", "VVV", "VNVNVNVNVN", "VNNVNNVNN", "SSSS")


def cohort_of(
    tables: list[pd.DataFrame], cases: int, patients: Sequence[int] | None = None
) -> Cohort:
    """The first `cases` records end in an event."""
    times = [t["time_s"].max() + 1 if k < cases else np.nan for k, t in enumerate(tables)]
    names = range(len(tables))
    return tables, pd.DataFrame({"record": names, "time_s": times, "patient": patients or names})


def wander(rng: np.random.Generator, beats: int, memory: float) -> Floats:
    """Stationary noise of unit variance, which forgets over so many beats."""
    kept = np.exp(-1 / memory)
    steps = np.r_[rng.normal(), rng.normal(0, np.sqrt(1 - kept**2), beats - 1)]
    return np.asarray(signal.lfilter([1], [1, -kept], steps))


def ectopic_labels(
    rng: np.random.Generator, beats: int, burden: float = 1, growth: float = 0
) -> Labels:
    """Couplets, bigeminy and runs, in one person's own mixture, that come and go in long spells.

    Their rate grows by the factor exp(`growth`) in a thousand beats.
    """
    level = rng.normal(0, 0.5) + wander(rng, beats, 1000) + growth * np.arange(beats) / 1000
    label, mixture = np.full(beats, "N"), rng.dirichlet(np.ones(len(_HABITS)))
    for start in np.flatnonzero(rng.random(beats) < 0.004 * burden * np.exp(level)):
        habit = _HABITS[rng.choice(len(_HABITS), p=mixture)]
        label[start : start + len(habit)] = list(habit)[: beats - start]
    return label


def with_motif(label: Labels, share: float) -> Labels:
    """`MOTIF` is planted this far through the record."""
    start = int(share * (len(label) - len(MOTIF)))
    return np.r_[label[:start], list(MOTIF), label[start + len(MOTIF) :]]


def labelled_table(label: Labels) -> pd.DataFrame:
    return beat_table(np.full(len(label), 0.8), label)


def heart_table(rng: np.random.Generator, beats: int, racing_s: float = 0) -> pd.DataFrame:
    """One person's own rate and variability. The last 150 intervals shorten by up to `racing_s`."""
    rr = rng.uniform(0.7, 0.9) + rng.normal(0, rng.uniform(0.01, 0.03), beats)
    rr += 0.04 * wander(rng, beats, 3000) + rng.uniform(0, 0.03) * wander(rng, beats, 30)
    rr[-150:] -= np.linspace(0, racing_s, 150)
    return beat_table(rr)
