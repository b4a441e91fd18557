"""Which way a patient's QRS points, which tells more of the electrodes than of the heart."""

from collections.abc import Sequence

import numpy as np

from gpuecg.arrays import Floats
from gpuecg.beats.segment import lead_in_samples
from gpuecg.settings import Settings

_QRS_REACH_S = 0.06


def points_down(centres: Sequence[Floats], share: Floats, settings: Settings) -> bool:
    """Whether, in most beats, the QRS reaches further below the baseline than above it."""
    reach = round(_QRS_REACH_S / settings.heart_speed * settings.morphology_hz)
    r_wave = lead_in_samples(settings)
    complexes = (centre[max(r_wave - reach, 0) : r_wave + reach + 1] for centre in centres)
    direction = [np.sign(qrs.max(initial=0) + qrs.min(initial=0)) for qrs in complexes]
    return bool(share @ direction < 0)
