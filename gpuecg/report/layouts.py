"""Which columns each table has on the page."""

import pandas as pd

from gpuecg.aliases import Row
from gpuecg.pages import formats as f
from gpuecg.pages.formats import Cell, Shown, cell, ranged

_MOST_ROWS = 500

_MARKER, _NOTE = {"Marker": cell("marker")}, {"Note": cell("note")}
_N = {"n": cell("n", f.whole)}
_COUNTS = _N | {"Events": cell("events", f.whole)}
_CASES = {"Cases": cell("cases", f.whole), "Controls": cell("controls", f.whole)}
_HR = {"Hazard ratio (95 % CI)": ranged("hr ci_low ci_high", f.ratio), "p": cell("p", f.p_value)}
_HOLM = {"p, Holm": cell("p_holm", f.p_value)}
_MEDIAN = {"Median (quartiles)": ranged("median q1 q3", f.figure)}
_AUROC = {"AUROC (95 % CI)": ranged("auroc auroc_low auroc_high")}
_POINT = {
    head: cell(head.lower(), f.percent) for head in ("Sensitivity", "Specificity", "PPV", "NPV")
}
_RATES = {
    "Group": cell("group", f.signs),
    **_COUNTS,
    "At risk": cell("at_risk", f.whole),
    "Event rate (95 % CI)": ranged("rate ci_low ci_high", f.percent),
    "p, log-rank": cell("logrank_p", f.p_value),
    **_NOTE,
}


def _threshold(row: Row) -> str:
    sign = f.signs(">= " if row["risk"] == "high" else "<= ")
    return f.NONE if pd.isna(row["threshold"]) else sign + f.figure(row["threshold"])


def _median_or_share(column: str) -> Cell:
    return lambda row: (f.percent if row["level"] else f.figure)(row[column])


_COX = (
    _MARKER
    | {"Model": cell("model"), "Contrast": cell("contrast", f.signs), **_COUNTS, **_HR, **_HOLM}
    | {"p, PH": cell("ph_p", f.p_value), **_NOTE}
)
_SPLIT = {
    "Comparison": cell("comparison"),
    "Group": cell("group", f.signs),
    "Column": cell("column"),
}
_REST = {"n, rest": cell("n_rest", f.whole)}

_LAYOUTS: dict[str, dict[str, Cell]] = {
    "cox": _COX,
    "cox_controlled": _COX,
    "controls": _SPLIT
    | {**_N, **_MEDIAN, **_REST}
    | {"Median, rest": ranged("median_rest q1_rest q3_rest", f.figure), **_AUROC},
    "balance": _SPLIT
    | {"Value": cell("level"), **_N, "Group's": _median_or_share("value")}
    | {**_REST, "Rest's": _median_or_share("value_rest"), "p": cell("p", f.p_value)}
    | {"Differs": lambda row: "yes" if row["differs"] else ""},
    "rates": _MARKER | _RATES,
    "cluster_rates": _RATES,
    "cluster_leads": {"Group": cell("group"), "Lead": cell("lead"), **_N}
    | {"Share of the group": cell("share", f.percent), "Downward QRS": cell("qrs_down", f.whole)},
    "backward": {"Variable": cell("variable"), "Contrast": cell("contrast", f.signs)}
    | (_COUNTS | _HR | _NOTE),
    "discrimination": _MARKER
    | {"Harrell's c (95 % CI)": ranged("c c_low c_high"), **_CASES, **_AUROC}
    | {"Threshold": _threshold, **_POINT, **_NOTE},
    "comparisons": _MARKER
    | {"Against": cell("versus"), **_CASES, "AUROC": cell("auroc", f.fixed)}
    | {"Its AUROC": cell("auroc_versus", f.fixed), "p, DeLong": cell("delong_p", f.p_value)}
    | {"IDI (95 % CI)": ranged("idi idi_low idi_high", f.thousandths), **_NOTE},
    "combinations": {"Base": cell("base"), "Added": cell("added"), **_CASES}
    | {"AUROC of base": cell("auroc_base", f.fixed), "AUROC": cell("auroc", f.fixed)}
    | {"IDI": cell("idi", f.thousandths), **_POINT, **_NOTE},
    "best_band": {"From, Hz": cell("low_hz", f.fixed), "To, Hz": cell("high_hz", f.fixed)}
    | {**_COUNTS, "c, optimistic": cell("c_apparent", f.fixed)}
    | {"c, cross-validated": cell("c_cross_validated", f.fixed)}
    | {"c of the run's band": cell("c_own_band", f.fixed), **_NOTE},
    "markers": _MARKER
    | {**_N, "Missing": cell("missing", f.whole), **_MEDIAN, "Cut": cell("cut")}
    | {"High risk": cell("high_risk", f.signs), "At high risk": cell("high_risk_n", f.whole)},
    "arms": _MARKER
    | {"Arm": cell("arm"), **_N, **_MEDIAN, "At high risk": cell("high_risk_share", f.percent)}
    | {**_AUROC, "p": cell("p", f.p_value), **_HOLM},
    "continuous": {"Outcome": cell("outcome"), **_MARKER, **_N}
    | {"Slope (95 % CI)": ranged("slope ci_low ci_high", f.figure), "RMSE": cell("rmse", f.figure)}
    | {"Pearson": cell("pearson", f.fixed), "Spearman": cell("spearman", f.fixed)}
    | {"p": cell("p", f.p_value), **_HOLM, **_NOTE},
    "quality": {"Warning": cell("warning"), "Records": cell("records", f.whole)},
    "left_out": {head: cell(head.lower()) for head in ("Id", "Analysis", "Reason")},
    "unreadable": {head: cell(head.lower()) for head in ("File", "Line", "Id", "Column", "Cell")},
}


def show_tables(tables: dict[str, pd.DataFrame]) -> dict[str, Shown]:
    shown = {
        name: f.show_table(name, table.head(_MOST_ROWS), _LAYOUTS[name])
        for name, table in tables.items()
        if name in _LAYOUTS and len(table)
    }
    for name, table in shown.items():
        if more := len(tables[name]) - len(table.rows):
            table.rows.append([f"and {more:,} more in the CSV", *[""] * (len(table.heads) - 1)])
    if "baseline" in tables:
        shown["baseline"] = _baseline(tables["baseline"])
    return shown


def _baseline(table: pd.DataFrame) -> Shown:
    """A column a group."""

    def summary(row: Row) -> str:
        if row["level"]:
            return f"{row['count']} ({f.percent(row['share'])})"
        return ranged("median q1 q3", f.figure)(row)

    rows = []
    for (variable, level), part in table.groupby(["variable", "level"], sort=False):
        groups = part.to_dict("records")
        name = f"{variable}: {level}" if level else variable
        rows.append(
            [name, f.whole(groups[0]["n"]), *map(summary, groups), f.p_value(groups[0]["p"])]
        )
    heads = ["Variable", "n", *(group["group"] for group in groups), "p"]
    width = len(heads) - (len(groups) == 1)
    return Shown("baseline", heads[:width], [row[:width] for row in rows])
