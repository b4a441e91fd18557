"""Beat labels from shape, width and prematurity."""

import numpy as np

from gpuecg.arrays import Floats, Labels, Mask
from gpuecg.beats import rhythm
from gpuecg.beats.rhythm import Timing
from gpuecg.beats.running import running_median
from gpuecg.beats.shapes import Shapes, group_mean

_SAME_QRS = 0.973  # a beat this like its neighbours came down the same way
_STRANGE_QRS = 0.75
_STRETCH = 81  # detections


def label_beats(time_s: Floats, shapes: Shapes, timing: Timing, agreed: Mask) -> Labels:
    """N, S, V or Q for each beat."""
    odds = _ventricular_odds(shapes, timing, agreed)
    ventricular = (shapes.qrs_likeness < _SAME_QRS) & (odds > 0)
    strange = ~ventricular & (shapes.qrs_likeness < _STRANGE_QRS)

    premature = rhythm.premature_beats(time_s, ventricular, lacks_p_waves(shapes))
    return np.select([ventricular, premature, strange], ["V", "S", "Q"], "N")


def lacks_p_waves(shapes: Shapes) -> Mask:
    """Where nothing repeats before the conducted beats."""
    return _among_conducted(shapes.p_likeness, shapes, 31) < 0.5


def is_only_noise(time_s: Floats, label: Labels, good: Mask) -> Mask:
    """Stretches of detections with poor quality, no rhythm and few ordinary shapes.

    Detectors adapt to whatever is there, so a lead that has come off still sets them off.
    """

    def share(mask: Mask) -> Floats:
        around = np.pad(mask, _STRETCH // 2, "reflect")
        return np.convolve(around, np.full(_STRETCH, 1 / _STRETCH), "valid")

    noise = (share(good) < 0.4) & (share((label == "N") | (label == "S")) < 0.35)
    if not noise.any():
        return noise
    return noise & (rhythm.irregularity(time_s, np.zeros(len(time_s), bool)) > rhythm.IRREGULAR)


def _ventricular_odds(shapes: Shapes, timing: Timing, agreed: Mask) -> Floats:
    """Log odds that a beat is ventricular. docs/methods.md says where the weights come from."""

    def of_group(values: Floats | Mask) -> Floats:
        return group_mean(values, shapes.group)[shapes.group]

    unlike = np.log(1.01 - np.clip(shapes.qrs_likeness, 0, 1))
    return (
        1.1 * unlike
        - 2.8 * of_group(_among_conducted(unlike, shapes, 9))  # in noise every beat is unlike
        + 1.6 * of_group(np.log(shapes.t_error + 0.015))
        + 2.1 * np.clip(shapes.widening, -0.2, 0.6)
        - 4.0 * np.clip(timing.early, -0.4, 0.1)
        + 6.0 * of_group(np.clip(timing.late, -0.2, 0.4))
        + 5.7 * of_group(agreed)
        - 12.4
    )


def _among_conducted(values: Floats, shapes: Shapes, length: int) -> Floats:
    """At every beat, the median over the conducted beats near it."""
    conducted = np.flatnonzero(shapes.conducted)
    return np.interp(np.arange(len(values)), conducted, running_median(values[conducted], length))
