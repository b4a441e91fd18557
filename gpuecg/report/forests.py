"""Forest plots: a row for each estimate, with its interval drawn and written."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator

from gpuecg.aliases import Floats
from gpuecg.pages import formats as f
from gpuecg.pages.drawing import COLOURS, wrapped

_HR_LIMITS = (1 / 20, 50)
_ESTIMATE_LETTERS = 20
# In inches.
_WIDTH, _LABELS, _LINE, _HEAD, _FOOT = 10.4, 3.0, 0.14, 0.45, 0.35
_ESTIMATE, _COUNT = 1.35, 0.75

Series = Mapping[str, tuple[Floats, Sequence[str]]]


def _rows_of_estimates(
    labels: Sequence[str], series: Series, null: float, missing: str, axis: str
) -> tuple[Figure, Axes]:
    """Each series has for each label an estimate with its two limits, and a count to write."""
    labels = [wrapped(label, _LABELS - 0.15, 8) for label in labels]
    heights = [0.08 + _LINE * max(label.count("\n") + 1, 0.75 * len(series)) for label in labels]
    edges = np.cumsum([0, *heights])
    middles = (edges[:-1] + edges[1:]) / 2
    width = _WIDTH - _LABELS - len(series) * (_ESTIMATE + _COUNT)
    axis = wrapped(axis, width + 1, 9)
    foot = _FOOT + 0.16 * (axis.count("\n") + 1)
    height = _HEAD + edges[-1] + foot
    figure = Figure((_WIDTH, height))
    axes = figure.add_axes((_LABELS / _WIDTH, foot / height, width / _WIDTH, edges[-1] / height))

    def write(inches: float, y: float, text: str, colour: str = "black") -> None:
        beside = axes.get_yaxis_transform()
        axes.text(1 + inches / width, y, text, transform=beside, va="center", size=8, color=colour)

    for k, (name, (values, counts)) in enumerate(series.items()):
        y = middles + 0.09 * (k - (len(series) - 1) / 2)
        axes.hlines(y, values[:, 1], values[:, 2], COLOURS[k], lw=1.2)
        axes.plot(values[:, 0], y, "so"[k % 2], color=COLOURS[k], ms=4)
        x = 0.1 + k * (_ESTIMATE + _COUNT)
        write(x, -0.15, name, COLOURS[k])
        write(x + _ESTIMATE - 0.1, -0.15, "events/n" * any(counts), COLOURS[k])
        for middle, estimate, count in zip(middles, values, counts, strict=True):
            write(x, middle, missing if np.isnan(estimate[0]) else _interval(*estimate))
            write(x + _ESTIMATE - 0.1, middle, count, COLOURS[-1])
    for row in range(0, len(labels), 2):
        axes.axhspan(edges[row], edges[row + 1], color="#f2f4f6", lw=0, zorder=0)
    axes.axvline(null, color=COLOURS[-1], lw=0.8)
    axes.set_yticks(middles, labels, size=8)
    axes.set(ylim=(edges[-1], 0), xlabel=axis)
    axes.tick_params(axis="y", length=0)
    axes.spines["left"].set_visible(False)
    return figure, axes


def _interval(value: float, low: float, high: float) -> str:
    """The widest intervals would run into the next column. The table has them."""
    text = f.interval(f.ratio, value, low, high)
    return text if len(text) <= _ESTIMATE_LETTERS else f"{f.ratio(value)} (very wide)"


def forest(table: pd.DataFrame, keys: list[str], label: Callable[..., str], axis: str) -> Figure:
    """A row for each combination of the columns `keys`, and a series for each `model`."""
    index = pd.MultiIndex.from_frame(table[keys].drop_duplicates())
    series = {}
    for model, rows in table.groupby("model", sort=False):
        rows = rows.set_axis(pd.MultiIndex.from_frame(rows[keys])).reindex(index)
        pairs = zip(rows["events"], rows["n"], strict=True)
        counts = ["" if pd.isna(n) else f"{events:.0f}/{n:.0f}" for events, n in pairs]
        series[model.split()[0]] = rows[["hr", "ci_low", "ci_high"]].to_numpy(float), counts
    labels = [f.signs(label(*key)) for key in index]
    figure, axes = _rows_of_estimates(labels, series, 1, "not estimable", f"{axis} (95 % CI)")
    limits = np.clip(table[["ci_low", "ci_high"]].to_numpy(float), *_HR_LIMITS)
    low, high = np.nanmin(limits, initial=0.7) / 1.1, np.nanmax(limits, initial=1.5) * 1.1
    ticks = [0.3, 0.5, 0.7, 1, 1.5, 2, 3, 5]
    if high / low > 10:
        ticks = [0.1, 0.2, 0.5, 1, 2, 5, 10, 20, 50]
    axes.set_xscale("log")
    axes.set_xticks(ticks, [f"{tick:g}" for tick in ticks])
    axes.xaxis.set_minor_locator(NullLocator())
    axes.set_xlim(low, high)
    return figure


def arm_areas(arms: pd.DataFrame) -> Figure:
    first = arms["arm"].iloc[0]
    others = arms[arms["arm"] != first]
    labels = others["marker"] + (": " + others["arm"] if others["arm"].nunique() > 1 else "")
    areas = others[["auroc", "auroc_low", "auroc_high"]].to_numpy(float)
    axis = f"Chance of being at more risk than a patient in {first} (95 % CI)"
    figure, axes = _rows_of_estimates(
        list(labels), {"AUROC": (areas, [""] * len(areas))}, 0.5, f.NONE, axis
    )
    axes.set_xlim(0, 1.01)
    return figure
