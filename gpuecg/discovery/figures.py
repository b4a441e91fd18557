"""The figure that the discovery methods share."""

from collections.abc import Mapping

import numpy as np
from matplotlib.figure import Figure

from gpuecg.aliases import Floats
from gpuecg.pages.drawing import COLOURS, clipped, styled


@styled()
def strips(groups: Mapping[str, Floats], label: str, line: float | None = None) -> Figure:
    """Each group's values as dots, with a bar at their median."""
    figure = Figure((4.8, 0.9 + 0.4 * len(groups)), layout="constrained")
    axes = figure.subplots()
    for row, values in enumerate(groups.values()):
        spread = (np.arange(len(values)) * 0.618 % 1 - 0.5) * 0.5
        axes.plot(values, row + spread, ".", color=COLOURS[row % len(COLOURS)], alpha=0.6)
        if np.isfinite(values).any():
            axes.vlines(np.nanmedian(values), row - 0.35, row + 0.35, color="black")
    if line is not None:
        axes.axvline(line, color="#999999", lw=1, ls="--")
    axes.set_yticks(range(len(groups)), [clipped(name, 24) for name in groups])
    axes.set(ylim=(len(groups) - 0.5, -0.5), xlabel=label)
    return figure


@styled()
def null_histogram(null: Floats, observed: Mapping[str, float], label: str) -> Figure:
    """What shuffles give, with a line at each true value."""
    figure = Figure((4.8, 2.2), layout="constrained")
    axes = figure.subplots()
    axes.hist(null, bins=25, color="#bbbbbb")
    for k, (name, value) in enumerate(observed.items()):
        axes.axvline(value, color=COLOURS[k % len(COLOURS)], label=name)
    axes.set(xlabel=label, ylabel="Shuffles")
    axes.legend()
    return figure
