"""Applying a saved model to new patients."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from gpuecg.aliases import PathLike
from gpuecg.cohort.model_file import RISK, loading
from gpuecg.cohort.run import Run
from gpuecg.cohort.scoring import Scoring, check_scoring
from gpuecg.errors import GpuecgError, check_number
from gpuecg.io.tables.table import plain_name
from gpuecg.messages import listing
from gpuecg.outcomes.conditions import split_at_column
from gpuecg.outcomes.endpoints import read_analyses
from gpuecg.outcomes.losses import GRAVE, dependence
from gpuecg.outcomes.patients import Patients
from gpuecg.outcomes.plan import Plan
from gpuecg.outcomes.population import read_patients
from gpuecg.outcomes.risk_groups import add_timi_score
from gpuecg.outcomes.variables import MISMATCH_COLUMNS, TIMI
from gpuecg.pages.folder import check_folder
from gpuecg.pages.result import Report
from gpuecg.report.risk import validation
from gpuecg.report.risk.model import RiskModel
from gpuecg.report.risk.page import term_table, write_page
from gpuecg.report.risk.risks import risk_table, with_cluster_rates
from gpuecg.report.sources import Sources

# An option that is given puts aside the model's own, with those that only make sense beside it.
_ENDPOINT = {"time": ("since", "last_contact"), "event": ("competing", "blank_is_no_event")}


def predict_risk(
    model: PathLike,
    scores: Run | pd.DataFrame | PathLike,
    out: PathLike | None = None,
    *,
    outcomes: pd.DataFrame | PathLike | None = None,
    id: str | None = None,
    where: str | Iterable[str] | None = None,
    missing: str | Iterable[str] | Mapping[str, Any] | None = None,
    horizon: float | None = None,
    time: str | None = None,
    since: str | None = None,
    last_contact: str | None = None,
    event: str | None = None,
    competing: str | Iterable[str] | None = None,
    blank_is_no_event: bool | None = None,
    allow_losses: bool | None = None,
) -> Report:
    """Give each patient a risk from a saved model and, if outcomes are known, validate the model.

    The model's cuts, coefficients and baseline hazard stay as they were fitted. A run that was
    scored in another way than the model's is refused. The risks are for research only.

    Parameters
    ----------
    model : path
        The file that `report_cohort(save_model=...)` wrote.
    scores : Run, DataFrame or path
        A run, or any table of markers with a row a patient.
    out : path, optional
        The folder to write. By default `risks` in the run folder, or else in the working folder.
    outcomes : DataFrame or path, optional
        A second table, with covariates, outcomes or both.
    id, where, missing, allow_losses : optional
        As in `report_cohort`. The model's own id and codes for missing values are kept.
    horizon : float, optional
        The time by which a risk is taken, in the model's unit. By default its report's horizon.
    time, since, last_contact, event, competing, blank_is_no_event : optional
        The endpoint, as in `report_cohort`. By default the model's, if the tables have its columns.

    Returns
    -------
    Report
        Its `tables` are:

        - "risks": each `id`'s `risk` by the `horizon`, `log_risk`, each marker's risk group, and a
          `note`. A patient placed among the model's clusters has that `cluster_rate` too.
        - "validation": `c`, the calibration `slope`, and the `expected` and `observed` rates.
        - "calibration": those two rates in groups of rising risk.
        - "terms", "left_out": the model's hazard ratios, and the patients who were left out.

    References
    ----------
    Royston P, Altman DG (2013). External validation of a Cox prognostic model: principles and
    methods.

    Examples
    --------
    After `gpuecg.run_demo()`, fit to the older patients and validate in the younger:

    >>> import gpuecg
    >>> run, outcomes = "gpuecg-demo/run", "gpuecg-demo/outcomes.csv"
    >>> fitted = gpuecg.report_cohort(
    ...     run, "older", outcomes=outcomes, where="age >= 62", time="days", event="died",
    ...     marker="mv", save_model="mv.json",
    ... )
    >>> new = gpuecg.predict_risk("mv.json", run, "younger", outcomes=outcomes, where="age < 62")
    >>> print(new.tables["risks"]["risk"].nunique(), new.tables["validation"]["c"].item() > 0.5)
    2 True
    """
    given = {name: value for name, value in locals().items() if value is not None}
    with loading(model, RISK) as saved:
        fitted, scoring = RiskModel.from_plain(saved["model"]), saved["scoring"]
        learnt = Plan.of(fitted.plan)
    sources = Sources.of(scores, outcomes)
    folder = sources.folder(out, "risks")
    check_folder(folder)
    warnings = _check_scoring(scoring, sources, model)

    columns = tuple(name for recipe in fitted.recipes for name in recipe.columns)
    population = {name: given.get(name) for name in ("id", "where", "missing", "allow_losses")}
    plan = Plan.of(population | {"adjust": columns})
    markers, others, cautions = sources.tables([*plan.column_names, *learnt.column_names])
    if id is None and learnt.id and (others or markers).has(learnt.id):
        plan = replace(plan, id=learnt.id)
    patients = read_patients(markers, others, plan).with_missing(fitted.missing)
    patients.known = fitted.words
    patients.warnings += warnings + cautions
    if TIMI in columns and learnt.timi:
        add_timi_score(patients, learnt.timi)

    risks = risk_table(fitted, patients, _horizon(fitted, horizon, model))
    if _shares_clusters(fitted, sources, columns, patients, model):
        risks = with_cluster_rates(risks, fitted, patients)
    if risks["risk"].isna().all():
        raise GpuecgError(
            f"No patient gets a risk from {model}: {risks['note'][0]}. Check those columns."
        )
    tables = {"risks": risks}
    if endpoint := _endpoint(fitted, given, patients):
        tables |= _validate(fitted, risks, patients, Plan.of(population | endpoint))
    tables["terms"] = term_table(fitted)
    tables["left_out"] = pd.DataFrame(patients.left_out, columns=["id", "analysis", "reason"])
    if lost := [name for name, _, why in patients.left_out if "outside --where" not in why]:
        patients.warnings.append(f"Some are left out, as left_out.csv explains: {listing(lost)}.")
    synthetic = fitted.synthetic or sources.is_synthetic
    return write_page(folder, fitted, tables, list(dict.fromkeys(patients.warnings)), synthetic)


def _check_scoring(scoring: Scoring | None, sources: Sources, model: PathLike) -> list[str]:
    if run := sources.scored_run:
        return check_scoring(scoring, run, model)
    if scoring is None:
        return []
    return [
        f"A table does not say how its records were scored, so nothing shows that it was as for "
        f"{model}. Name the run folder, if you have it."
    ]


def _horizon(fitted: RiskModel, horizon: float | None, model: PathLike) -> float:
    longest = max(baseline.until for baseline in fitted.baselines)
    chosen = fitted.horizon if horizon is None else horizon
    check_number("The horizon", chosen, least=0)
    if not 0 < chosen <= longest:
        raise GpuecgError(
            f"The horizon is {chosen:g}, and the patients of {model} were followed for up to "
            f"{longest:g}. Give a --horizon within that time."
        )
    return float(chosen)


def _shares_clusters(
    fitted: RiskModel,
    sources: Sources,
    columns: tuple[str, ...],
    patients: Patients,
    model: PathLike,
) -> bool:
    """Clusters are numbered within one clustering, and mean nothing in another."""
    if not (fitted.clustering and sources.run):
        return False
    if sources.clustering == fitted.clustering:
        return True
    problem = f"{sources.run.path} was not placed among the clusters of the patients of {model}"
    remedy = "Run `gpuecg mismatch --reference` with that model's run, clustered as it was then."
    if {"cluster", *MISMATCH_COLUMNS}.intersection(map(plain_name, columns)):
        raise GpuecgError(f"{problem}, which the model needs. {remedy}")
    if sources.clustering:
        patients.warnings.append(f"{problem}, so it gets no cluster's rate. {remedy}")
    return False


def _endpoint(fitted: RiskModel, given: dict[str, Any], patients: Patients) -> dict[str, Any]:
    """The options of the endpoint to validate against, or none if the tables do not have it."""
    options: dict[str, Any] = {}
    for main, companions in _ENDPOINT.items():
        chosen = given if main in given else fitted.plan | given
        options |= {name: chosen[name] for name in (main, *companions) if name in chosen}
    if given.get("competing") and not fitted.is_fine_gray:
        raise GpuecgError(
            "The model was fitted without competing events, so its risks cannot be held against "
            "rates that have them. Leave out --competing, or save a model with it."
        )
    if not fitted.is_fine_gray:
        options.pop("competing", None)
    plan, names = Plan.of(options), set(map(plain_name, patients.names))
    wanted = [split_at_column(spec, patients)[0] for spec in (*plan.times, *plan.events)]
    absent = [name for name in wanted if plain_name(name) not in names]
    if not absent or options.keys() & given.keys():
        return options
    if "outcomes" in given or len(absent) < len(wanted):
        patients.warnings.append(
            f"The model is not validated, since no table has {listing(absent)}. If the outcomes "
            "are there under other names, give --time and --event."
        )
    return {}


def _validate(
    fitted: RiskModel, risks: pd.DataFrame, patients: Patients, plan: Plan
) -> dict[str, pd.DataFrame]:
    (analysis,) = read_analyses(patients, plan)
    risk, log_risk, horizon = (risks[name].to_numpy() for name in ("risk", "log_risk", "horizon"))
    rows = analysis.rows & ~np.isnan(risk)
    if not rows.any():
        raise GpuecgError("No patient has both a risk and an outcome. Check those columns.")
    difference, who = dependence(~rows[analysis.rows], analysis.follow_up.event[analysis.rows])
    if difference >= GRAVE:
        patients.warnings.append(f"There is no risk for {who}, which can bias the validation.")
    stratum = np.nan_to_num(fitted.stratum_of(patients)).astype(int)
    follow_up = replace(analysis.follow_up, competing=analysis.competing, stratum=stratum)[rows]
    row = validation.validation_row(log_risk[rows], risk[rows], follow_up, horizon[0])
    patients.warnings += validation.validation_cautions(fitted, row, follow_up)
    return {
        "validation": pd.DataFrame([row]),
        "calibration": validation.calibration_table(risk[rows], follow_up, horizon[0]),
    }
