"""The results in sentences, and what a reader should be wary of."""

from collections import Counter
from collections.abc import Iterator

import pandas as pd

from gpuecg.messages import listing
from gpuecg.outcomes.study import Study
from gpuecg.pages import formats as f
from gpuecg.report.cautions import caveat, list_cautions
from gpuecg.report.cohort_tables import NO_VALUE
from gpuecg.report.control_tables import ARM, CONTINUOUS, ENDPOINT
from gpuecg.report.results import Part, Tables
from gpuecg.report.survival_tables import FEW_EVENTS, NOT_ESTIMABLE

_LEVEL = 0.05
_MANY_TESTS = 10
_show_ratio = f.ranged("hr ci_low ci_high", f.ratio)


def summarise(study: Study, parts: list[Part], tables: Tables) -> list[tuple[str, str]]:
    """A heading and a paragraph for each question that was asked."""
    found = [(ENDPOINT, p.analysis.title, " ".join(_endpoint(study, p))) for p in parts]
    if study.arm:
        markers = _of_candidates(tables["arms"], study).drop_duplicates("marker")
        found.append((ARM, study.arm.name, _survivors(markers, "{} different between the arms")))
    if "continuous" in tables:
        lines = _of_candidates(tables["continuous"], study)
        for outcome, rows in lines.groupby("outcome", sort=False):
            text = _survivors(rows, "{} linearly related to this outcome")
            found.append((CONTINUOUS, outcome, text))
    return [(heading, text + caveat(tables, kind, heading)) for kind, heading, text in found]


def _of_candidates(table: pd.DataFrame, study: Study) -> pd.DataFrame:
    return table[table["marker"].isin([marker.name for marker in study.candidates])]


def _survivors(tests: pd.DataFrame, claim: str, nothing: str = "no marker") -> str:
    tested = tests.dropna(subset="p").sort_values("p", kind="stable")
    if tested.empty:
        return "No test could be made."
    names = list(tested["marker"][tested["p_holm"] < _LEVEL].unique())
    start = (
        f"After Holm's correction for {len(tested)} tests"
        if len(tested) > 1
        else "At the 5 % level"
    )
    return f"{start}, {listing(names) or nothing} {claim.format('are' if names[1:] else 'is')}."


def _endpoint(study: Study, part: Part) -> Iterator[str]:
    count = part.analysis.count(part.analysis.rows)
    yield f"{count['events']:,} of {count['n']:,} patients had the event."
    if (cox := part.tables.get("cox")) is not None:
        cut = _of_candidates(cox[cox["model"] == "unadjusted"], study).dropna(subset="p")
        if len(cut) > 1:
            yield _survivors(cut, "{} associated with the event when cut into risk groups")
        if cut.empty:
            yield "No hazard ratio could be estimated for a marker's risk groups."
        else:
            yield _hazard_ratio(cut.loc[cut["p"].idxmin()], cox, is_one_of_many=len(cut) > 1)
            yield from _controlled(cut, part.tables["cox_controlled"])
    areas = _of_candidates(part.tables["discrimination"], study).dropna(subset="auroc")
    if len(areas):
        best = areas.loc[areas["auroc"].idxmax()]
        area = f.ranged("auroc auroc_low auroc_high")(best)
        when = f" at time {best['horizon']:g}" if cox is not None else ""
        yield f"The {'highest ' * (len(areas) > 1)}AUROC{when} is {area}, for {best['marker']}."
    for band in part.tables.get("best_band", pd.DataFrame()).dropna().itertuples():
        yield (
            f"Choosing MV's best band ({band.low_hz:.2f}\u2013{band.high_hz:.2f} Hz here) gives a "
            f"cross-validated c-statistic of {band.c_cross_validated:.2f}; the run's own band has "
            f"{band.c_own_band:.2f}."
        )


def _hazard_ratio(row: pd.Series, cox: pd.DataFrame, *, is_one_of_many: bool) -> str:
    start = "The smallest p-value is for" if is_one_of_many else "For"
    text = (
        f"{start} {row['marker']} {f.signs(row['contrast'])}: hazard ratio {_show_ratio(row)}, "
        f"{f.p_clause(row['p'])}"
    )
    same = (cox["marker"] == row["marker"]) & (cox["contrast"] == row["contrast"])
    for _, adjusted in cox[same & (cox["model"] == "adjusted")].dropna(subset="p").iterrows():
        text += f"; adjusted, {_show_ratio(adjusted)}, {f.p_clause(adjusted['p'])}"
    return text + "."


def _controlled(unadjusted: pd.DataFrame, controlled: pd.DataFrame) -> Iterator[str]:
    """What heart rate and noise leave of the strongest morphologic marker, and of them all."""
    controlled = controlled[controlled["model"] == "controlled"]
    morphologic = unadjusted[unadjusted["marker"].isin(controlled["marker"])]
    if morphologic.empty:
        return
    before = morphologic.loc[morphologic["p"].idxmin()]
    after = controlled[controlled["marker"] == before["marker"]].iloc[0]
    name = f"{before['marker']} {f.signs(before['contrast'])}"
    start = f"With heart rate and noise in the model, the hazard ratio for {name}"
    if pd.isna(after["hr"]):
        yield f"{start} is {after['note']}."
    else:
        note = f" ({after['note']})" if after["note"] else ""
        fewer = f" in {after['n']:,} patients" if after["n"] < before["n"] else ""
        yield f"{start} is {_show_ratio(after)}{fewer}, {f.p_clause(after['p'])}{note}."
    if len(tested := controlled.dropna(subset="p_holm")) > 1:
        claim = "{} associated with the event in such a model"
        yield _survivors(tested, claim, "no morphologic marker")


def list_warnings(study: Study, tables: Tables) -> Iterator[str]:
    yield from dict.fromkeys(study.patients.warnings)
    left_out = tables["left_out"]
    lacking = left_out["reason"] == NO_VALUE
    for (analysis, reason), rows in left_out[~lacking].groupby(["analysis", "reason"], sort=False):
        who = "1 patient was" if len(rows) == 1 else f"{len(rows):,} patients were"
        yield f"{who} left out of {analysis} ({reason}): {listing(list(rows['id']))}."
    if lacking.any():
        counts = [f"{name} ({n:,})" for name, n in Counter(left_out["analysis"][lacking]).items()]
        yield f"Patients who lack a value are left out of the analyses of: {listing(counts)}."
    if "unreadable" in tables:
        for column, rows in tables["unreadable"].groupby("column", sort=False):
            cells = listing([f"{row.cell!r} ({row.id})" for row in rows.itertuples()])
            yield f"In {column}, cells that cannot be read are taken as missing: {cells}."
    yield from list_cautions(study, tables)
    if models := [tables[name] for name in ("cox", "cox_controlled") if name in tables]:
        yield from _model_warnings(pd.concat(models, ignore_index=True))
    tested = ("cox", "cox_controlled", "continuous")
    tests = sum(int(tables[name]["p_holm"].count()) for name in tested if name in tables)
    tests += len(study.candidates) if study.arm else 0
    if tests >= _MANY_TESTS:
        yield (
            f"With {tests} tests, about {_LEVEL * tests:.2g} would have p < {_LEVEL} by chance "
            "alone. Look at the p-values under Holm's correction."
        )


def _model_warnings(cox: pd.DataFrame) -> Iterator[str]:
    for mark, rows in {
        "could not be estimated, and their rows say why": cox["note"].str.contains(NOT_ESTIMABLE),
        f"rest on {FEW_EVENTS}, so are unreliable": cox["note"].str.contains(FEW_EVENTS),
        f"fail the check of proportional hazards at {_LEVEL}": cox["ph_p"] < _LEVEL,
    }.items():
        if rows.any():
            markers = listing(list(cox["marker"][rows].unique()))
            yield f"{rows.sum()} of {len(cox)} hazard ratios {mark}: {markers}."
