"""The intervals between beats, and which of them are normal to normal (NN)."""

from dataclasses import dataclass

import numpy as np

from gpuecg.aliases import Floats, Labels, Mask
from gpuecg.beats.table import has_label
from gpuecg.settings import Settings

# Intervals are whole samples, so many lie exactly on a limit. Rounding must not decide their side.
SLACK_MS = 1e-4


@dataclass(frozen=True)
class Intervals:
    """Interval `k` runs from beat `k` to beat `k + 1`."""

    end_s: Floats
    rr_ms: Floats
    nn: Mask
    ends_in_v: Mask  # and neither it nor the next spans a gap


def measure_intervals(
    time_s: Floats,
    label: Labels,
    trusted: Mask,
    settings: Settings,
    sinus: Mask | bool = True,
    after_gap: Mask | None = None,
) -> Intervals:
    """An N beat starts or ends no NN interval unless it is `trusted` and in `sinus` rhythm."""
    rr_ms = np.diff(time_s) * 1000
    normal = trusted & sinus & has_label(label, "N")
    plausible = (rr_ms >= settings.min_nn_ms - SLACK_MS) & (rr_ms <= settings.max_nn_ms + SLACK_MS)
    whole = np.ones(len(rr_ms), bool) if after_gap is None else ~after_gap[1:]
    return Intervals(
        time_s[1:],
        rr_ms,
        normal[:-1] & normal[1:] & plausible & whole,
        (trusted & has_label(label, "V"))[1:] & whole & np.append(whole[1:], True)[: len(whole)],
    )
