"""The report's figures."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, NullLocator
from sklearn.metrics import roc_curve

from gpuecg.arrays import Floats, Mask
from gpuecg.pages import formats as f
from gpuecg.pages.drawing import COLOURS, clipped
from gpuecg.stats.survival import Curve

_HR_LIMITS = (1 / 20, 50)
_RISING_RISK = (COLOURS[0], COLOURS[4], COLOURS[1])


def _rows_of_estimates(
    labels: Sequence[str], series: Mapping[str, Floats], null: float, missing: str
) -> tuple[Figure, Axes]:
    """Each series has a row for each label: an estimate and its two limits."""
    height = 0.95 + len(labels) * (0.12 + 0.08 * len(series))
    figure = Figure((9, height))
    right = 0.99 - 0.165 * len(series)
    axes = figure.add_axes((0.34, 0.5 / height, right - 0.36, 1 - 0.85 / height))
    beside = axes.get_yaxis_transform()
    for k, (name, values) in enumerate(series.items()):
        y = np.arange(len(labels)) + 0.3 * (k - (len(series) - 1) / 2)
        axes.hlines(y, values[:, 1], values[:, 2], COLOURS[k], lw=1.2)
        axes.plot(values[:, 0], y, "so"[k % 2], color=COLOURS[k], ms=4)
        x = 1 + (0.02 + 0.165 * k) / (right - 0.36)
        axes.text(x, -1, clipped(name, 18), transform=beside, color=COLOURS[k], weight="bold")
        for row, estimate in enumerate(values):
            text = missing if np.isnan(estimate[0]) else f.interval(f.ratio, *estimate)
            axes.text(x, row, text, transform=beside, va="center", size=8)
    for row in range(0, len(labels), 2):
        axes.axhspan(row - 0.5, row + 0.5, color="#f2f4f6", lw=0, zorder=0)
    axes.axvline(null, color="#555555", lw=0.8)
    axes.set_yticks(range(len(labels)), [clipped(label, 48) for label in labels], size=8)
    axes.set_ylim(len(labels) - 0.5, -0.5)
    axes.tick_params(axis="y", length=0)
    axes.spines["left"].set_visible(False)
    return figure, axes


def forest(cox: pd.DataFrame, *, per_sd: bool) -> Figure:
    keys = pd.MultiIndex.from_frame(cox[["marker", "contrast"]].drop_duplicates())
    series = {
        model.split()[0]: rows.set_index(["marker", "contrast"])[["hr", "ci_low", "ci_high"]]
        .reindex(keys)
        .to_numpy(float)
        for model, rows in cox.groupby("model", sort=False)
    }
    labels = [name if per_sd else f"{clipped(name, 24)}  {f.signs(what)}" for name, what in keys]
    figure, axes = _rows_of_estimates(labels, series, 1, "not estimable")
    limits = np.clip(cox[["ci_low", "ci_high"]].to_numpy(float), *_HR_LIMITS)
    low, high = np.nanmin(limits, initial=0.7) / 1.1, np.nanmax(limits, initial=1.5) * 1.1
    ticks = [0.5, 0.7, 1, 1.5, 2, 3, 5] if high / low < 10 else [0.1, 0.2, 0.5, 1, 2, 5, 10, 20, 50]
    axes.set_xscale("log")
    axes.set_xticks(ticks, [f"{tick:g}" for tick in ticks])
    axes.xaxis.set_minor_locator(NullLocator())
    axes.set_xlim(low, high)
    axes.set_xlabel("Hazard ratio" + " for a rise of one SD" * per_sd + " (95 % CI)")
    return figure


def arm_areas(arms: pd.DataFrame) -> Figure:
    first = arms["arm"].iloc[0]
    others = arms[arms["arm"] != first]
    labels = others["marker"] + (": " + others["arm"] if others["arm"].nunique() > 1 else "")
    series = {"AUROC": others[["auroc", "auroc_low", "auroc_high"]].to_numpy(float)}
    figure, axes = _rows_of_estimates(list(labels), series, 0.5, f.NONE)
    axes.set_xlim(0, 1.01)
    axes.set_xlabel(
        f"Chance of being at more risk than a patient in {clipped(first, 24)} (95 % CI)"
    )
    return figure


def kaplan_meier(name: str, curves: Mapping[str, Curve], p: float, time_label: str) -> Figure:
    foot = 0.75 + 0.17 * len(curves)
    height = 2.6 + foot
    figure = Figure((4.5, height))
    axes = figure.add_axes((0.25, foot / height, 0.7, 2.25 / height))
    end = max(curve.time[-1] for curve in curves.values()) or 1
    ticks = [tick for tick in MaxNLocator(5).tick_values(0, end) if 0 <= tick <= end]
    colours = _RISING_RISK if len(curves) == len(_RISING_RISK) else COLOURS
    below = axes.get_xaxis_transform()
    for k, (group, curve) in enumerate(curves.items()):
        steps = np.diff(curve.rate, prepend=-1) != 0
        steps[-1] = True
        time, rate, low, high = (x[steps] for x in (curve.time, curve.rate, curve.low, curve.high))
        axes.step(time, 100 * rate, where="post", color=colours[k], ls=("-", "--", "-.")[k % 3])
        if len(curves) <= len(_RISING_RISK):
            axes.fill_between(
                time, 100 * low, 100 * high, step="post", color=colours[k], alpha=0.12, lw=0
            )
        y = -(0.78 + 0.17 * k) / 2.25
        label = clipped(f.signs(group), 13)
        axes.text(-0.08, y, label, transform=axes.transAxes, ha="right", color=colours[k], size=8)
        for tick in ticks:
            axes.text(tick, y, str(curve.at_risk(tick)), transform=below, ha="center", size=8)
    axes.text(-0.08, -0.6 / 2.25, "At risk", transform=axes.transAxes, ha="right", size=8)
    legend = [f.signs(group) for group in curves]
    axes.legend(axes.lines, legend, loc="upper left", fontsize=8)
    axes.set(xticks=ticks, xlim=(0, end), ylim=(0, None), ylabel="Patients with the event (%)")
    axes.set_xlabel(clipped(time_label, 50))
    axes.set_title(clipped(name, 24) + ("" if np.isnan(p) else f", log-rank {f.p_clause(p)}"))
    return figure


def roc_curves(markers: Mapping[str, tuple[Floats, Mask]]) -> Figure:
    figure = Figure((4.5, 4.2))
    axes = figure.add_axes((0.14, 0.12, 0.8, 0.83))
    for colour, (risk, case) in zip(COLOURS, markers.values(), strict=False):
        axes.plot(*roc_curve(case, risk)[:2], color=colour, lw=1.3)
    axes.legend(axes.lines, list(markers), loc="lower right", fontsize=8)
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


def correlation_map(pairs: pd.DataFrame) -> Figure:
    columns, rows = pairs["marker"].unique(), pairs["other"].unique()
    grid = pairs.pivot(index="other", columns="marker", values="spearman").loc[rows, columns]
    side = 2.5 + 0.27 * len(rows)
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
    for axis, names in ((axes.xaxis, columns), (axes.yaxis, rows)):
        axis.set_ticks(np.arange(len(names)) + 0.5, [clipped(name, 24) for name in names], size=8)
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
