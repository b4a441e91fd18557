"""How well a saved model ranks new patients, and whether its risks are those that they met."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from gpuecg.aliases import Floats, Row
from gpuecg.pages.drawing import COLOURS, styled
from gpuecg.report.risk.model import RiskModel
from gpuecg.stats.cox import fit_cox
from gpuecg.stats.fine_gray import fit_fine_gray
from gpuecg.stats.incidence import event_curve
from gpuecg.stats.likelihood import Z_95, NotEstimableError
from gpuecg.stats.pairs import harrell_c
from gpuecg.stats.survival import FollowUp

_EVENTS_A_GROUP, _MOST_GROUPS = 20, 10
_ENOUGH_EVENTS = 100
_OTHER_UNIT = 5  # times the model's median follow-up; a week has seven days


def validation_row(log_risk: Floats, risk: Floats, follow_up: FollowUp, horizon: float) -> Row:
    row = _observed_and_expected(risk, follow_up, horizon)
    # Who had a competing event never has this one, and so outlasts every case (Wolbers, 2009).
    ranked = replace(follow_up, time=np.where(follow_up.competed, np.inf, follow_up.time))
    row["c"], row["c_low"], row["c_high"] = harrell_c(log_risk, ranked).interval()
    try:
        method = fit_cox if follow_up.competing is None else fit_fine_gray
        fit = method(log_risk[:, None], follow_up)
        slope, margin = fit.log_hr[0], Z_95 * np.sqrt(fit.covariance[0, 0])
    except NotEstimableError:
        slope = margin = np.nan
    return row | {"slope": slope, "slope_low": slope - margin, "slope_high": slope + margin}


def calibration_table(risk: Floats, follow_up: FollowUp, horizon: float) -> pd.DataFrame:
    """Groups of about equal size, by rising risk. Patients of one risk stay together."""
    count = int(np.clip(follow_up.event.sum() // _EVENTS_A_GROUP, 2, _MOST_GROUPS))
    edges = np.unique(risk)
    if len(edges) > count:
        edges = np.unique(np.quantile(risk, np.arange(1, count) / count))
    group = np.searchsorted(edges, risk)
    return pd.DataFrame(
        {"group": number} | _observed_and_expected(risk[group == k], follow_up[group == k], horizon)
        for number, k in enumerate(np.unique(group), 1)
    )


def _observed_and_expected(risk: Floats, follow_up: FollowUp, horizon: float) -> Row:
    observed, low, high = event_curve(follow_up).at(horizon)
    return {
        "n": len(risk),
        "events": int(follow_up.event.sum()),
        "horizon": horizon,
        "expected": float(risk.mean()),
        "observed": observed,
        "observed_low": low,
        "observed_high": high,
    }


def validation_cautions(model: RiskModel, row: Row, follow_up: FollowUp) -> Iterator[str]:
    if (row["n"], row["events"]) == (model.n, model.events) and abs(row["slope"] - 1) < 1e-4:
        yield (
            "These are the patients that the model was fitted to, so this is no validation: c is "
            "flattered, and the slope is 1 by construction."
        )
    elif row["events"] < _ENOUGH_EVENTS:
        yield f"With {row['events']} events, and not {_ENOUGH_EVENTS}, a validation is imprecise."
    median = float(np.median(follow_up.time))
    if not model.median_time / _OTHER_UNIT <= median <= model.median_time * _OTHER_UNIT:
        yield (
            f"Follow-up has a median of {median:.4g} here, and {model.median_time:.4g} in the "
            "model's patients. If the units differ, the observed rates are wrong."
        )
    if np.isnan(row["observed"]):
        yield "No patient is followed to the horizon. Give an earlier --horizon."
    if model.is_fine_gray and follow_up.competing is None:
        yield (
            "The model allows for competing events, and none is known here. If there were some, "
            "the observed rates are overstated: give --competing."
        )


@styled()
def calibration_plot(table: pd.DataFrame) -> Figure:
    figure = Figure((3.8, 3.8), layout="constrained")
    axes = figure.subplots()
    shares = 100 * table[["expected", "observed", "observed_low", "observed_high"]]
    top = min(1.08 * shares.max(axis=None), 102) or 1
    axes.plot([0, top], [0, top], color="#999999", lw=1, ls="--")
    axes.vlines(shares["expected"], shares["observed_low"], shares["observed_high"], COLOURS[0])
    axes.plot(shares["expected"], shares["observed"], "o", color=COLOURS[0], clip_on=False)
    axes.set(xlim=(0, top), ylim=(0, top), xlabel="Predicted risk, %", ylabel="Observed rate, %")
    return figure
