"""The report's figures of discrimination and of the cohort."""

from collections.abc import Callable, Mapping

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from sklearn.metrics import roc_curve

from gpuecg.aliases import Floats, Mask
from gpuecg.pages.drawing import COLOURS, wrapped


def roc_curves(markers: Mapping[str, tuple[Floats, Mask]]) -> Figure:
    names = [wrapped(name, 3, 8) for name in markers]
    height = max(4.2, 0.5 + 0.2 * sum(name.count("\n") + 1 for name in names))
    figure = Figure((8, height))
    axes = figure.add_axes((0.08, 1 - 3.7 / height, 0.45, 3.5 / height))
    for colour, (risk, case) in zip(COLOURS, markers.values(), strict=False):
        axes.plot(*roc_curve(case, risk)[:2], color=colour, lw=1.3)
    axes.legend(axes.lines, names, loc="upper left", bbox_to_anchor=(1, 1), fontsize=8)
    axes.plot([0, 1], [0, 1], color="#999999", lw=0.8, ls=":")
    axes.set(xlim=(0, 1), ylim=(0, 1.01), xlabel="1 \u2212 specificity", ylabel="Sensitivity")
    return figure


def band_map(bands: pd.DataFrame, own_hz: tuple[float, float]) -> Figure:
    grid = bands.pivot(index="high_hz", columns="low_hz", values="c")
    figure = Figure((5.2, 4.2), layout="constrained")
    axes = figure.subplots()
    mesh = axes.pcolormesh(grid.columns, grid.index, grid, cmap="viridis", edgecolors="face")
    figure.colorbar(mesh, label="c-statistic, in all patients")
    best = bands.loc[bands["c"].idxmax()]
    axes.plot(best["low_hz"], best["high_hz"], "*", color=COLOURS[1], ms=12, label="best band")
    axes.plot(*own_hz, "o", color="white", mec="black", label="the run's band")
    axes.legend(loc="lower right")
    axes.set(xlabel="Lower edge (Hz)", ylabel="Upper edge (Hz)")
    return figure


def correlation_map(pairs: pd.DataFrame, label: Callable[[str], str]) -> Figure:
    columns, rows = pairs["marker"].unique(), pairs["other"].unique()
    grid = pairs.pivot(index="other", columns="marker", values="spearman").loc[rows, columns]
    names = {name: wrapped(label(name), 1.8, 8) for name in (*columns, *rows)}
    lines = max(name.count("\n") + 1 for name in names.values())
    side = 2.5 + max(0.27, 0.14 * lines) * len(rows)
    figure = Figure((side + 0.6, side), layout="constrained")
    axes = figure.subplots()
    axes.pcolormesh(grid, cmap="RdBu_r", vmin=-1, vmax=1, edgecolors="white", lw=0.5)
    for (row, column), value in np.ndenumerate(grid.to_numpy()):
        if not np.isnan(value):
            colour, text = (
                "white" if abs(value) > 0.6 else "black",
                f"{value:.2f}".replace("0.", "."),
            )
            place = column + 0.5, row + 0.5
            axes.text(*place, text, ha="center", va="center", size=7, color=colour, in_layout=False)
    for axis, own in ((axes.xaxis, columns), (axes.yaxis, rows)):
        axis.set_ticks(np.arange(len(own)) + 0.5, [names[name] for name in own], size=8)
    axes.tick_params(axis="x", rotation=90)
    axes.tick_params(length=0)
    axes.spines[:].set_visible(False)
    axes.invert_yaxis()
    return figure


def clean_signal(clean_hours: Floats) -> Figure:
    figure = Figure((4.5, 2.6), layout="constrained")
    axes = figure.subplots()
    axes.hist(clean_hours, 40, range=(0, 1.02 * clean_hours.max() or 1), color=COLOURS[0])
    axes.yaxis.set_major_locator(MaxNLocator(5, integer=True))
    axes.set(xlabel="Clean signal (h)", ylabel="Records")
    return figure
