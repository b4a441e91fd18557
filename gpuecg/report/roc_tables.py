"""How well markers tell those who have the event from those who do not."""

import numpy as np
import pandas as pd

from gpuecg.aliases import Floats, Mask, Row
from gpuecg.outcomes.endpoints import Analysis
from gpuecg.outcomes.study import Study
from gpuecg.outcomes.variables import Marker, Variable, complete, design
from gpuecg.report.models import NOT_ESTIMABLE
from gpuecg.stats import roc
from gpuecg.stats.concordance import FOLDS, as_follow_up, with_interval
from gpuecg.stats.incidence import cumulative_incidence
from gpuecg.stats.pairs import uno_c, weighted_auroc

_POINT = "sensitivity specificity ppv npv"
_KEY = "endpoint subgroup note"


class _Fates:
    """Those patients among `rows` whose fate at the horizon is known."""

    def __init__(self, analysis: Analysis, rows: Mask, fewest: int) -> None:
        case, known = analysis.follow_up.status_at(analysis.horizon)
        self._analysis, self._followed = analysis, rows
        self.rows = rows & known
        self.case = case[self.rows]
        cases, controls = int(self.case.sum()), int((~self.case).sum())
        self.enough = min(cases, controls) >= fewest
        lack = f"{NOT_ESTIMABLE}: {fewest} or more cases and controls are needed"
        self.about: Row = {"cases": cases, "controls": controls, **analysis.key}
        self.about |= {"horizon": analysis.horizon, "note": "" if self.enough else lack}

    def operating_point(self, risk: Floats, cost_ratio: float | None) -> dict[str, float]:
        """Controls say nothing of who had a competing event, so then give no predictive value."""
        prevalence = _rate(self._analysis, self._followed)
        point = roc.operating_point(risk, self.case, prevalence, cost_ratio)
        return point if self._analysis.competing is None else point | {"ppv": np.nan, "npv": np.nan}


def _rate(analysis: Analysis, rows: Mask) -> float:
    """With no competing event, this is Kaplan-Meier's."""
    if not rows.any():
        return np.nan
    return cumulative_incidence(analysis.follow_up[rows]).at(analysis.horizon)[0]


def _predictive_values(analysis: Analysis, rows: Mask, flagged: Mask) -> tuple[float, float]:
    return _rate(analysis, rows & flagged), 1 - _rate(analysis, rows & ~flagged)


def _at_own_cut(marker: Marker, analysis: Analysis) -> Row:
    """The highest risk group against all others."""
    rows, flagged = analysis.rows & ~np.isnan(marker.group), marker.is_high_risk
    fates = _Fates(analysis, rows, 1)
    row: Row = {"cut": marker.labels[-1]}
    if fates.enough:
        row["cut_sensitivity"] = flagged[fates.rows][fates.case].mean()
        row["cut_specificity"] = 1 - flagged[fates.rows][~fates.case].mean()
        row["cut_ppv"], row["cut_npv"] = _predictive_values(analysis, rows, flagged)
    return row


def _at_best_threshold(study: Study, marker: Marker, analysis: Analysis, fates: _Fates) -> Row:
    point = fates.operating_point(marker.risk[fates.rows], study.plan.cost_ratio)
    if analysis.competing is not None:
        rows, flagged = analysis.rows & marker.present, marker.risk >= point["threshold"]
        point["ppv"], point["npv"] = _predictive_values(analysis, rows, flagged)
    measured = marker.measured[marker.risk == point["threshold"]]
    return point | {"threshold": measured[0] if len(measured) else np.nan}


def _weighted(marker: Marker, analysis: Analysis) -> Row:
    rows, row = analysis.rows & marker.present, {}
    for name, measure in {"auroc_weighted": weighted_auroc, "c_weighted": uno_c}.items():
        found = measure(marker.risk[rows], analysis.follow_up[rows], analysis.horizon)
        row[name], row[f"{name}_low"], row[f"{name}_high"] = found.interval()
    return row


def discrimination_table(study: Study, analysis: Analysis) -> pd.DataFrame:
    found = []
    for marker in study.markers:
        rows = analysis.rows & marker.present
        fates = _Fates(analysis, rows, 1)
        row = {"marker": marker.name, "risk": marker.side, "n": int(rows.sum()), **fates.about}
        if study.plan.times:
            c = with_interval(marker.risk[rows], analysis.follow_up[rows])
            row["c"], row["c_low"], row["c_high"] = c
        if fates.enough:
            area = with_interval(marker.risk[fates.rows], as_follow_up(fates.case))
            row["auroc"], row["auroc_low"], row["auroc_high"] = area
            row |= _at_best_threshold(study, marker, analysis, fates)
            row |= _weighted(marker, analysis) if study.plan.times else {}
        found.append(row | _at_own_cut(marker, analysis))
    columns = (
        "marker risk n c c_low c_high horizon cases controls auroc auroc_low auroc_high "
        f"threshold {_POINT} {_KEY} cut cut_sensitivity cut_specificity cut_ppv cut_npv "
        "auroc_weighted auroc_weighted_low auroc_weighted_high "
        "c_weighted c_weighted_low c_weighted_high"
    )
    return pd.DataFrame(found, columns=columns.split())


def comparison_table(study: Study, analysis: Analysis) -> pd.DataFrame:
    """Each marker against the first, on the patients who have both."""
    first, found = study.candidates[0], []
    for marker in study.candidates[1:]:
        fates = _Fates(analysis, analysis.rows & marker.present & first.present, 2)
        row = {"marker": marker.name, "versus": first.name, **fates.about}
        if fates.enough:
            new, old, case = marker.risk[fates.rows], first.risk[fates.rows], fates.case
            row["auroc"], row["auroc_versus"] = roc.auroc(new, case), roc.auroc(old, case)
            row["delong_p"] = roc.delong_p(new, old, case)
            idi = roc.integrated_improvement(new[:, None], old[:, None], case)
            row["idi"], row["idi_low"], row["idi_high"] = idi
        found.append(row)
    columns = (
        f"marker versus cases controls auroc auroc_versus delong_p idi idi_low idi_high {_KEY}"
    )
    return pd.DataFrame(found, columns=columns.split())


def combination_table(study: Study, analysis: Analysis) -> pd.DataFrame:
    """Each marker on top of the covariates, or else of the first marker; then larger sets."""
    markers = list({marker.column: _as_variable(marker) for marker in study.candidates}.values())
    base = study.covariates or markers[:1]
    sets = {marker.name: [marker] for marker in markers}
    sets |= ({"all markers": markers} if len(markers) > 2 else {}) | study.combinations
    found, base_areas = [], {}
    for name, variables in sets.items():
        start = study.covariates if len(variables) > 1 else base
        added = [new for new in variables if new.name not in {old.name for old in start}]
        if not added:
            continue
        fates = _Fates(analysis, complete(start + added, analysis.rows), FOLDS)
        row = {"added": name, "base": " + ".join(old.name for old in start), **fates.about}
        old, new = design(start, fates.rows), design(start + added, fates.rows)
        if fates.enough and new.size == old.size:
            row["note"] = f"{NOT_ESTIMABLE}: the marker is constant"
        elif fates.enough:
            row["auroc"], risk = roc.cross_validate(new, fates.case)
            row |= fates.operating_point(risk, study.plan.cost_ratio)
            if old.size:
                same = fates.rows.tobytes(), row["base"]
                if same not in base_areas:
                    base_areas[same] = roc.cross_validate(old, fates.case)[0]
                row["auroc_base"] = base_areas[same]
                row["idi"] = roc.integrated_improvement(new, old, fates.case)[0]
        found.append(row)
    columns = f"added base cases controls auroc_base auroc idi {_POINT} {_KEY}"
    return pd.DataFrame(found, columns=columns.split())


def _as_variable(marker: Marker) -> Variable:
    return Variable(marker.column, marker.values)
