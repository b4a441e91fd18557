"""Each new patient's risk, and what makes it doubtful."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from gpuecg.aliases import Mask
from gpuecg.errors import GpuecgError
from gpuecg.io.tables.table import plain_name
from gpuecg.messages import listing
from gpuecg.outcomes.column import Column
from gpuecg.outcomes.conditions import evaluate
from gpuecg.outcomes.patients import Patients
from gpuecg.outcomes.suspects import caution_of_codes
from gpuecg.report.risk.model import RiskModel, Term

_FAR = 0.5  # beyond the range that a column had, as a share of that range


def risk_table(model: RiskModel, patients: Patients, horizon: float) -> pd.DataFrame:
    """A row a patient. Cautions are added to the patients' warnings."""
    _check_words(model, patients)
    doubts = dict(_beyond_ranges(model, patients))
    parts = {term.name: term.log_risk(patients) for term in model.terms}
    log_risk, stratum = sum(parts.values()) - model.centre, model.stratum_of(patients)
    risk = model.risk(np.asarray(log_risk), stratum, horizon)
    table = pd.DataFrame({"id": patients.ids, "risk": risk, "horizon": horizon})
    table["log_risk"] = log_risk
    for term in model.terms:
        if term.recipe.cuts:
            group = np.nan_to_num(term.level_of(patients), nan=-1).astype(int)
            table[f"{term.name}_group"] = np.array([*term.levels, ""])[group]

    causes = {_why_unknown(term): np.isnan(parts[term.name]) for term in model.terms}
    causes["the stratum is missing"] = np.isnan(stratum)
    causes["the model has no baseline for the stratum at this horizon"] = np.isnan(risk) & ~np.any(
        list(causes.values()), axis=0
    )
    patients.warnings += [
        f"{rows.sum():,} of the patients get no risk, since {cause}."
        for cause, rows in causes.items()
        if rows.any()
    ]
    patients.warnings += _outside_population(model, patients)
    notes = causes | doubts
    table["note"] = [
        "; ".join(note for note, rows in notes.items() if rows[k]) for k in range(len(table))
    ]
    return table


def with_cluster_rates(table: pd.DataFrame, model: RiskModel, patients: Patients) -> pd.DataFrame:
    """Empty for a patient who fits no cluster, or one that was too small to have a rate."""
    horizon = float(table["horizon"].iloc[0])
    rates = pd.DataFrame(
        [
            (one.cluster, one.n, *(steps.at(horizon) for steps in (one.rate, one.low, one.high)))
            for one in model.clusters
        ],
        columns=["cluster", "cluster_n", "cluster_rate", "cluster_ci_low", "cluster_ci_high"],
    ).astype({"cluster": "Int64", "cluster_n": "Int64"})
    cluster = pd.array(patients.column("cluster", as_marker=True).numbers(), "Int64")
    joined = table.assign(cluster=cluster).merge(rates, how="left", on="cluster")
    return joined[[*joined.columns.drop("note"), "note"]]


def _why_unknown(term: Term) -> str:
    unseen = ", or is a category that the model's patients lacked" if None in term.log_hr else ""
    return f"{term.name} is missing{unseen}"


def _column(name: str, model: RiskModel, patients: Patients) -> Column:
    is_marker = any(recipe.is_marker and name in recipe.columns for recipe in model.recipes)
    return patients.column(name, as_marker=is_marker)


def _check_words(model: RiskModel, patients: Patients) -> None:
    """A condition such as `sex=M` would quietly be false for `Male`."""
    for name, words in model.words.items():
        column, known = _column(name, model, patients), set(map(plain_name, words))
        if new := sorted(
            word for word in set(column.words()) if word and plain_name(word) not in known
        ):
            raise GpuecgError(
                f"{column.table.name}: {column.name!r} has {listing(new)}, and the model knows "
                f"{listing(words)}. Spell them as those are, or give --missing "
                f"'{column.name}={','.join(new)}'."
            )


def _beyond_ranges(model: RiskModel, patients: Patients) -> Iterator[tuple[str, Mask]]:
    """Other units, or a code for a missing value, would give a wrong risk that looks sound."""
    for name, (least, median, greatest) in model.numbers.items():
        column = _column(name, model, patients)
        if not column.is_numeric:
            raise column.unfit("The model needs numbers there.")
        values, known = column.bounds().value, f"{least:.4g} to {greatest:.4g}"
        outside = (values < least) | (values > greatest)
        is_far = np.abs(values - np.clip(values, least, greatest)) > _FAR * (greatest - least)
        if 2 * outside.sum() > np.sum(~np.isnan(values)):
            patients.warnings.append(
                f"{name} has a median of {np.nanmedian(values):.4g}. In the model's patients it "
                f"was {median:.4g}, and ran from {known}. If the units differ, the risks are wrong."
            )
        elif is_far.any():
            patients.warnings.append(
                f"{name} lies far outside the model's {known} for {is_far.sum():,} of the patients "
                f"({column.examples(is_far)}). If that is a code, give it to --missing."
            )
        else:
            patients.warnings += caution_of_codes(column)
        yield f"{name} is outside the model's {known}", outside


def _outside_population(model: RiskModel, patients: Patients) -> Iterator[str]:
    """The model's --where is not applied, since it may be what set these patients aside."""
    for condition in model.plan.get("where", ()):
        try:
            outside = np.sum(evaluate(condition, patients) == 0)
        except GpuecgError:
            yield f"The model was fitted to patients with {condition}. These tables do not show it."
        else:
            if outside:
                yield (
                    f"The model was fitted to patients with {condition}, and {outside:,} of these "
                    "do not meet that. To leave them out, give it to --where."
                )
