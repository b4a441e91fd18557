"""The report on a cohort: from scores and outcomes to tables, figures and a page."""

import shlex
from collections.abc import Iterable, Mapping
from dataclasses import asdict
from importlib.metadata import version
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from gpuecg.aliases import PathLike, Progress
from gpuecg.cohort.cautions import name_versions
from gpuecg.cohort.model_file import RISK, check_replaceable, model_bytes
from gpuecg.cohort.run import Run
from gpuecg.cohort.task import compile_kernels
from gpuecg.errors import GpuecgError
from gpuecg.io.writing import csv_bytes, write_whole
from gpuecg.messages import log
from gpuecg.outcomes.plan import Plan
from gpuecg.outcomes.plan_file import PLAN_FILE, plan_bytes, read_plan_file
from gpuecg.outcomes.population import read_patients
from gpuecg.outcomes.review import review
from gpuecg.outcomes.study import Study, read_study
from gpuecg.outcomes.variables import TIMI
from gpuecg.pages.folder import check_folder, write_folder
from gpuecg.pages.gallery import Gallery
from gpuecg.pages.rendering import render
from gpuecg.pages.result import Report
from gpuecg.parallel.executor import Executor
from gpuecg.report.bands import read_band_values
from gpuecg.report.findings import summarise
from gpuecg.report.layouts import show_tables
from gpuecg.report.limits import list_warnings
from gpuecg.report.pictures import draw_cohort, draw_part
from gpuecg.report.results import Part, Tables, analyse, gather
from gpuecg.report.risk.fitting import fit_risk_model
from gpuecg.report.sources import Sources
from gpuecg.report.wording import Wording
from gpuecg.settings import Settings

if TYPE_CHECKING:
    from distributed import Client

Names = str | Iterable[str]


def report_cohort(
    scores: Run | pd.DataFrame | PathLike | None = None,
    out: PathLike | None = None,
    *,
    outcomes: pd.DataFrame | PathLike | None = None,
    id: str | None = None,
    time: Names | None = None,
    since: str | None = None,
    event: Names | None = None,
    blank_is_no_event: bool | None = None,
    marker: Names | None = None,
    adjust: Names | None = None,
    baseline: Names | None = None,
    subgroup: Names | None = None,
    arm: str | None = None,
    continuous: Names | None = None,
    timi: Names | None = None,
    combine: Names | None = None,
    horizon: float | None = None,
    cost_ratio: float | None = None,
    backward: bool | None = None,
    band_search: bool | None = None,
    competing: Names | None = None,
    strata: Names | None = None,
    interaction: Names | None = None,
    primary: str | None = None,
    reference_arm: str | None = None,
    time_unit: str | None = None,
    label: Names | Mapping[str, str] | None = None,
    where: Names | None = None,
    missing: Names | Mapping[str, Any] | None = None,
    category: Names | None = None,
    log: Names | None = None,
    at_limit: Names | None = None,
    last_contact: str | None = None,
    allow_losses: bool | None = None,
    save_model: PathLike | None = None,
    uncut: bool | None = None,
    plan: PathLike | None = None,
    client: "Client | None" = None,
    scheduler: str | None = None,
    workers: int | None = None,
    progress: Progress | None = None,
) -> Report:
    """Relate markers to outcomes, and write the result as one HTML page with tables and figures.

    It gives Cox hazard ratios, Kaplan-Meier rates, c-statistics and areas under the ROC curve
    (AUROC). Each model uses the patients who have all of its variables. Cox hazards are
    cause-specific; with `competing` there are also cumulative incidences and Fine-Gray models.
    Columns can come from either table. The folder's `plan.toml` repeats the report.

    Morphologic markers also follow heart rate, noise, lead and sampling rate. The report adjusts
    for the first two, and cautions where the groups compared differ in the last three.

    Parameters
    ----------
    scores : Run, DataFrame or path
        A run, or any table of markers with a row a patient. Needed unless the plan names it.
    out : path, optional
        The folder to write. By default `report` in the run folder, or else in the working folder.
        An earlier report there is replaced.
    outcomes : DataFrame or path, optional
        A second table with a row a patient. Files can be text, xlsx, Parquet, SAS, SPSS or Stata.
    id : str, optional
        The column of patients' ids. By default "record".
    time : str or list of str
        The column of follow-up times, in any unit: one, or one for each event. Without it there are
        AUROCs and no hazard ratios.
    since : str, optional
        The column of entry dates, if `time` holds dates. Follow-up is then in days.
    event : str or list of str
        Each endpoint: a column of 0/1 or yes/no, or one with the codes that count, as in
        "cause=3,6".
    blank_is_no_event : bool
        Take an empty event cell as no event. Otherwise that patient is left out.
    marker : str or list of str
        Each marker: a column, with its high-risk group if you wish, as in "mv>52.5", "sex=M" or
        "sdnn:low" for the lowest quintile. A bare name gets its published categories, or else the
        quintile at its usual end of risk. By default the published markers that gpuecg knows by
        name.
    adjust : str or list of str
        Covariates for the adjusted models. Numbers enter linearly, text as categories, and a
        condition such as "bili>2" as a yes or no.
    baseline : str or list of str
        Columns to add to the table of baseline characteristics.
    subgroup : str or list of str
        Conditions, such as "LVEF >= 40 and sex = F", within which each analysis is repeated.
    arm : str, optional
        A column of groups, such as treatment arms, between which the markers are compared.
    continuous : str or list of str
        Continuous outcomes to regress on each marker.
    timi : list of str
        The seven items of the TIMI risk score, each a yes/no column or a condition such as
        "age>=65". Their sum, `timi_score`, can be a marker or a covariate.
    combine : str or list of str
        Sets of columns, as in "mv+sdnn", to cross-validate together in a logistic model.
    horizon : float, optional
        The time at which event rates and AUROCs are taken. By default the median follow-up of those
        without the event.
    cost_ratio : float, optional
        How many false alarms a missed case is worth, in choosing a threshold. By default
        sensitivity and specificity count alike.
    backward : bool
        Add a Cox model by backward elimination among the covariates and markers.
    band_search : bool
        Search for the frequency band in which morphologic variability predicts best. Needs a run.
    competing : str or list of str
        Events that end follow-up and rule out the endpoint, as in "cause=1,6". Codes that an
        endpoint counts as its event do not compete with it.
    strata : str or list of str
        Columns, such as the site, whose combinations each have their own baseline hazard.
    interaction : str or list of str
        Columns, or conditions such as "lvef>35", to test for changing each marker's hazard ratio.
    primary : str, optional
        The marker that leads the findings. It is added to the markers if it is not among them.
    reference_arm : str, optional
        The arm that the others are compared with. By default one named like placebo or control,
        or else the first by name or value.
    time_unit : str, optional
        The unit of follow-up, such as "days", for the page and its figures.
    label : str, list of str or dict
        What the page and its figures call a column, as in "lvef=Ejection fraction".
    where : str or list of str
        Conditions that the analysis population meets, such as "PARAMCD=OS" or "af_share < 0.1".
        They apply to either table, before the join and the cuts.
    missing : str, list of str or dict
        Codes that stand for a missing value, as in "pr=999,-1".
    category : str or list of str
        Columns whose numbers are codes for categories.
    log : str or list of str
        Columns that enter models as their natural logarithm. Cuts stay in the column's own units.
    at_limit : str or list of str
        Covariates whose cells such as "<1.0" are taken at their limit, as a marker's always are.
    last_contact : str, optional
        The column that ends follow-up for patients who have neither the event nor a `time`.
    allow_losses : bool
        Go on, with a caution, when most patients have no outcomes or losses depend on the event.
    save_model : path, optional
        Fit one model of the named markers and the covariates together, and write it to this JSON
        file for `predict_risk`. It needs one `event` and its `time`.
    uncut : bool
        The markers enter that model as numbers, and not as their risk groups.
    plan : path, optional
        A TOML file with any of these arguments except `client` and `progress`. Its paths are
        relative to the file. An argument that is given here wins.
    client, scheduler, workers, progress : optional
        Where the band search runs and how it reports progress, as in `score_cohort`.

    Returns
    -------
    Report
        Its `tables` are those that apply, of:

        - "cox": `hr`, `ci_low`, `ci_high`, `p` and `p_holm`, by `marker`, `model` and `contrast`.
        - "cox_controlled": the same for morphologic markers, with heart rate and `md_noise` added.
        - "competing": Fine and Gray's `shr` in the same way, and `gray_p`.
        - "models", "added_value": every term of the adjusted models, and what the marker adds.
        - "interactions", "treatment": ratios by a modifier's `level`, and the arms' by risk group.
        - "follow_up", "flow": the `median` follow-up, and the patients left by each `step`.
        - "controls": the medians and `auroc` of `md_noise`, `md_excess` and `mv_shuffled`.
        - "balance": whether noise, lead or sampling rate `differs` between the groups compared.
        - "rates", "cluster_rates": the event `rate` at the horizon in each risk group or cluster.
        - "cluster_leads": each cluster's patients by `lead`, and how many have their `qrs_down`.
        - "discrimination": `c`, `auroc`, and a `threshold` with its `sensitivity` and
          `specificity`; those at the marker's own `cut`; `c_weighted` and `auroc_weighted`.
        - "comparisons": `delong_p` and `idi` of each marker against the first.
        - "combinations", "backward", "bands", "best_band", "arms", "continuous": for those options.
        - "markers", "correlations", "baseline": descriptions of the cohort.
        - "left_out", "unreadable", "quality": patients, cells and records that need a look.

    References
    ----------
    Cox DR (1972). Regression models and life-tables.

    DeLong ER, DeLong DM, Clarke-Pearson DL (1988). Comparing the areas under two or more correlated
    receiver operating characteristic curves: a nonparametric approach.

    Pencina MJ et al. (2008). Evaluating the added predictive ability of a new marker: from area
    under the ROC curve to reclassification and beyond.

    Examples
    --------
    After `gpuecg.run_demo()`, the top quintile of `mv` has the higher hazard of death:

    >>> import gpuecg
    >>> report = gpuecg.report_cohort(
    ...     "gpuecg-demo/run", "report", outcomes="gpuecg-demo/outcomes.csv",
    ...     time="days", event="died", marker="mv", adjust="age",
    ... )
    >>> cox = report.tables["cox"].set_index("model")
    >>> print(cox.loc["adjusted", "n"], cox.loc["adjusted", "hr"] > 1)
    60 True
    """
    given = {name: value for name, value in locals().items() if value is not None}
    if plan is not None:
        given = read_plan_file(Path(plan).expanduser()) | given
    return _report(Plan.of(given), given)


def _report(plan: Plan, given: dict[str, Any]) -> Report:
    """`given` has the arguments that are no part of the analysis: its tables and where it runs."""
    if "scores" not in given:
        raise GpuecgError("Name a run folder or a table of markers, here or as scores in the plan.")
    client, scheduler, workers = map(given.get, ("client", "scheduler", "workers"))
    executor = Executor(client, scheduler, workers, "cpu", warm_up=compile_kernels)
    sources = Sources.of(given["scores"], given.get("outcomes"))
    run, folder = sources.run, sources.folder(given.get("out"), "report")
    if plan.band_search and run is None:
        raise GpuecgError("The band search needs the beat tables. Name a run folder, not a table.")
    check_folder(folder)

    markers, outcomes, warnings = sources.tables(plan.column_names)
    patients = read_patients(markers, outcomes, plan)
    study = read_study(patients, plan, run.settings if run else Settings())
    review(study)
    patients.warnings += warnings
    model_files = _model_file(study, sources, given.get("save_model"))
    bands = None
    if run and plan.band_search:
        bands = read_band_values(run, patients.ids, executor, given.get("progress"))
    parts = [analyse(study, analysis, bands) for analysis in study.analyses]
    report = _write(folder, study, parts, gather(study, parts), sources)
    for path, content in model_files.items():
        write_whole(path, content)
        log.info("Model: %s", path)
    return report


def _model_file(study: Study, sources: Sources, target: PathLike | None) -> dict[Path, bytes]:
    if target is None:
        return {}
    path = Path(target).expanduser()
    check_replaceable(path)
    model = fit_risk_model(study, sources.clustering, sources.is_synthetic)
    return {path: model_bytes(RISK, sources.scored_run, {"model": asdict(model)})}


def _write(
    folder: Path, study: Study, parts: list[Part], tables: Tables, sources: Sources
) -> Report:
    run, synthetic = sources.run, sources.is_synthetic
    findings, warnings = summarise(study, parts, tables), tuple(list_warnings(study, tables))
    gallery, settings = Gallery("SYNTHETIC" * synthetic), run.settings if run else Settings()
    defaults = asdict(Settings())
    page = render(
        "gpuecg.report",
        "report.html",
        study=study,
        words=Wording(study),
        synthetic=synthetic,
        findings=findings,
        warnings=warnings,
        parts=[
            (p.analysis, show_tables(study, p.tables), draw_part(gallery, study, p, settings))
            for p in parts
        ],
        tables=show_tables(study, {name: t for name, t in tables.items() if "subgroup" not in t}),
        pictures=draw_cohort(gallery, study, tables),
        files=list(tables),
        sources=[Path(t.name).name for t, _ in study.patients.sources if t.name != TIMI],
        run=run,
        scored_by=name_versions(run._entries.values()) if run else "",
        run_name=shlex.quote(run.path.name) if run else "",
        selection=asdict(run._selection) if run else {},
        settings=asdict(settings),
        changed={name: v for name, v in asdict(settings).items() if v != defaults[name]},
        libraries={name: version(name) for name in ("lifelines", "SciPy", "scikit-learn")},
    )
    files = {f"{name}.csv": csv_bytes(table) for name, table in tables.items()}
    files |= {picture.file: picture.svg.encode() for picture in gallery.pictures}
    files[PLAN_FILE] = plan_bytes(study.plan, sources.located, folder)
    write_folder(folder, files | {"index.html": page})
    return Report(
        path=folder / "index.html",
        tables=tables,
        findings=tuple(f"{heading}: {' '.join(points)}" for heading, points in findings),
        warnings=warnings,
    )
