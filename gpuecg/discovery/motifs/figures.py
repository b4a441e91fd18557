"""A motif's logo, and the curve that chose its working set."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import PathPatch
from matplotlib.textpath import TextPath
from matplotlib.ticker import MaxNLocator
from matplotlib.transforms import Bbox, BboxTransform

from gpuecg.aliases import Floats
from gpuecg.discovery.words import LABELS
from gpuecg.pages.drawing import COLOURS, styled
from gpuecg.symbols.entropy import entropy_bits

_LABEL_COLOURS = (COLOURS[0], COLOURS[3], COLOURS[1], COLOURS[2])


def logo_heights(counts: Floats) -> Floats:
    """In bits: each label's share of what is known at that place."""
    known = np.log2(counts.shape[1]) - entropy_bits(counts)
    return np.asarray(counts / counts.sum(axis=1, keepdims=True) * known[:, None])


@styled()
def logo(counts: Floats) -> Figure:
    figure = Figure((4.6, 2.2), layout="constrained")
    axes = figure.subplots()
    for place, heights in enumerate(logo_heights(counts), 1):
        bottom = 0.0
        for label in (k for k in np.argsort(heights) if heights[k] > 0):
            letter = TextPath((0, 0), LABELS[label])
            frame = Bbox.from_bounds(place - 0.45, bottom, 0.9, heights[label])
            fitted = letter.transformed(BboxTransform(letter.get_extents(), frame))
            axes.add_patch(PathPatch(fitted, color=_LABEL_COLOURS[label], lw=0))
            bottom += heights[label]
    axes.set(xlim=(0.4, len(counts) + 0.6), ylim=(0, 2), xticks=range(1, len(counts) + 1))
    axes.set(xlabel="Beat", ylabel="Bits")
    return figure


@styled()
def working_set_curve(curve: Floats, chosen: int) -> Figure:
    figure = Figure((4.2, 2.2), layout="constrained")
    axes = figure.subplots()
    axes.plot(*curve.T, ".-", color=COLOURS[0])
    axes.axvline(chosen, color=COLOURS[1], lw=1)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.set(xlabel="Patients in the working set", ylabel="Log odds a patient")
    return figure
