"""Whether an effect differs between patients: a marker's by a modifier, the arms' by a marker."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from gpuecg.aliases import Floats, Mask, Row
from gpuecg.outcomes.endpoints import EVERYONE, Analysis
from gpuecg.outcomes.study import Study
from gpuecg.outcomes.variables import Variable, design
from gpuecg.report.cohort_tables import ALL_PATIENTS
from gpuecg.report.hazard_tables import proportionality
from gpuecg.report.models import (
    NOT_ESTIMABLE,
    Formula,
    adjustments,
    estimate,
    fit_model,
    holm_among_candidates,
    modelled,
    plain_formulas,
    risk_groups,
    try_fit,
)
from gpuecg.stats.cox import fit_cox
from gpuecg.stats.likelihood import independent_terms

_KEY = "endpoint subgroup note"


def interaction_table(study: Study, analysis: Analysis) -> pd.DataFrame:
    """Each marker's hazard ratio at each level of a modifier, and the test that they are one."""
    modifiers = [*study.modifiers, *([study.arm] if study.arm else [])]
    modifiers += study.subgroups if analysis.subgroup == EVERYONE else []
    found = [
        formula.key | {"modifier": modifier.name} | row | {"p": row["interaction_p"]}
        for modifier in {modifier.name: modifier for modifier in modifiers}.values()
        for formula in plain_formulas(study)
        for row in _effects_by(modifier, formula, analysis)
    ]
    columns = (
        "marker model modifier level contrast n events hr ci_low ci_high ratio ratio_low "
        f"ratio_high p p_holm {_KEY}"
    )
    table = pd.DataFrame(found, columns=columns.split())
    for _, rows in table.groupby(["model", "modifier"]):
        tests = rows.drop_duplicates("marker").set_index("marker")["p"]
        p_holm = pd.Series(holm_among_candidates(study, tests.index, tests), tests.index)
        table.loc[rows.index, "p_holm"] = rows["marker"].map(p_holm)
    return table


def treatment_table(study: Study, analysis: Analysis, arm: Variable) -> pd.DataFrame:
    """Each arm against the reference: in all patients, and in each marker's risk groups."""

    def formulas(covariates: list[Variable]) -> list[Formula]:
        others = [other for other in covariates if other.name != arm.name]
        return [Formula(name, arm, kept) for name, kept in adjustments(others, study).items()]

    found = []
    for formula in formulas(study.covariates):
        model = fit_model(formula, analysis, fit_cox)
        about = model.about(analysis) | {"marker": "", "group": ALL_PATIENTS}
        found += [about | row | proportionality(model) for row in model.results()]
    for marker in study.markers:
        for formula in formulas(study.covariates_for(marker)):
            for row in _effects_by(risk_groups(marker), formula, analysis):
                found.append(row | {"marker": marker.name, "model": formula.name})
                found[-1]["group"] = row["level"]
    columns = (
        "marker group model contrast n events hr ci_low ci_high p interaction_p ph_p missing "
        f"{_KEY}"
    )
    table = pd.DataFrame(found, columns=columns.split())
    return table.assign(note=table["note"].str.replace("the marker is", "the arm is"))


def _effects_by(modifier: Variable, formula: Formula, analysis: Analysis) -> Iterator[Row]:
    """One model, in which the subject has its own terms at each level of the modifier."""
    rows = modelled([modifier, formula.subject, *formula.covariates], analysis)
    follow_up, modifier = analysis.follow_up[rows], _with_levels(modifier)
    about: Row = {**analysis.key, **analysis.count(rows), "level": "", "interaction_p": np.nan}
    about["missing"] = int(analysis.rows.sum() - rows.sum())
    if len(np.unique(modifier.values[rows])) < 2:
        cause = f"{modifier.name} is constant" if rows.any() else "no patients"
        yield about | {"contrast": "", "note": f"{NOT_ESTIMABLE}: {cause}"}
        return
    names, basis, change = _basis(modifier, rows)
    contrasts, terms = formula.contrasts(rows), formula.subject.terms(rows)[1]
    own = (terms[:, :, None] * basis[:, None, :]).reshape(len(terms), -1)
    # A covariate or the strata may hold the modifier already.
    others = independent_terms(design([modifier, *formula.covariates], rows), follow_up)
    fit, note = try_fit(own, others, follow_up, fit_cox)
    if fit is None:
        yield about | {"contrast": "", "note": note}
        return

    ratios = fit.combine(np.kron(np.eye(len(contrasts)), change))
    about["interaction_p"] = ratios.joint_p(list(range(len(ratios.log_hr))))
    for term, (contrast, level) in enumerate(np.ndindex(len(contrasts), len(names))):
        row = about | {"contrast": contrasts[contrast], "level": names[level]}
        if modifier.levels or not level:
            row |= estimate(fit, term, note)
        if modifier.levels:
            row |= analysis.count(rows & (modifier.values == modifier.levels.index(names[level])))
        if level:
            ratio = estimate(ratios, contrast * len(change) + level - 1, note)
            row |= {"ratio": ratio["hr"], "ratio_low": ratio["ci_low"]}
            row |= {"ratio_high": ratio["ci_high"], "note": row.get("note", ratio["note"])}
        yield row


def _with_levels(modifier: Variable) -> Variable:
    """A number with two values is two categories."""
    seen = np.unique(modifier.measured[~np.isnan(modifier.values)])
    if modifier.levels or len(seen) != 2:
        return modifier
    values = np.where(np.isnan(modifier.values), np.nan, modifier.measured == seen[1])
    return replace(modifier, values=values, levels=tuple(f"{v:g}" for v in seen), log=False)


def _basis(modifier: Variable, rows: Mask) -> tuple[list[str], Floats, Floats]:
    """Columns to multiply the subject by, their names, and the sums of them that show a change."""
    values = modifier.values[rows]
    if not modifier.levels:
        names = ["at its mean", "per unit" + " of log" * modifier.log]
        return names, np.column_stack([np.ones(len(values)), values - values.mean()]), np.eye(2)[1:]
    seen = np.unique(values)
    change = np.eye(len(seen))[1:] - np.eye(len(seen))[0]
    return [modifier.levels[int(k)] for k in seen], 1.0 * (values[:, None] == seen), change
