"""Which way a patient's QRS points, which tells more of the electrodes than of the heart."""

import numpy as np

from gpuecg.aliases import Floats
from gpuecg.beats.segment import lead_in_samples
from gpuecg.compute.backend import BeatSet
from gpuecg.settings import Settings

_QRS_REACH_S = 0.06


def points_down(centres: BeatSet, share: Floats, settings: Settings) -> bool:
    """Whether, in most beats, the QRS reaches further below the baseline than above it."""
    reach = round(_QRS_REACH_S / settings.heart_speed * settings.morphology_hz)
    r_wave = lead_in_samples(settings)
    near = np.arange(max(r_wave - reach, 0), r_wave + reach + 1)
    samples = centres.samples.take(centres.starts[:, None] + near, mode="clip")
    qrs = np.where(near < centres.lengths[:, None], samples, 0)
    direction = np.sign(qrs.max(axis=1, initial=0) + qrs.min(axis=1, initial=0))
    return bool(share @ direction < 0)
