"""Which figures a report has."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from gpuecg.outcomes.patients import is_scores
from gpuecg.outcomes.study import Study
from gpuecg.pages.drawing import clipped, styled
from gpuecg.pages.gallery import Gallery, Picture
from gpuecg.report import figures
from gpuecg.report.results import Part, Tables
from gpuecg.settings import Settings

_ROC_CURVES = 6
_MOST_CORRELATED = 40


def draw_part(
    gallery: Gallery, study: Study, part: Part, settings: Settings
) -> dict[str, list[Picture]]:
    drawn: dict[str, list[Picture]] = {
        "forest": [],
        "controlled": [],
        "curves": [],
        "clusters": [],
        "roc": [],
        "bands": [],
    }

    def add(kind: str, name: str, figure: Figure) -> None:
        drawn[kind].append(gallery.add(f"{name}: {part.analysis.title}", figure))

    with styled():
        if (cox := part.tables.get("cox")) is not None:
            for per_sd, rows in cox.groupby(cox["model"].str.endswith("SD")):
                add(
                    "forest",
                    "Forest plot" + " per SD" * per_sd,
                    figures.forest(rows, per_sd=per_sd),
                )
        if len(controlled := part.tables.get("cox_controlled", pd.DataFrame())):
            before = "adjusted" if study.covariates else "unadjusted"
            both = pd.concat([part.tables["cox"], controlled])
            both = both[both["model"].isin([before, "controlled"])]
            figure = figures.forest(both[both["marker"].isin(controlled["marker"])], per_sd=False)
            add("controlled", "Forest plot with heart rate and noise", figure)
        markers = {marker.name: marker for marker in study.markers}
        for name, (curves, p) in sorted(
            part.curves.items(), key=lambda c: np.nan_to_num(c[1][1], nan=2)
        ):
            if curves:
                figure = figures.kaplan_meier(name, curves, p, part.analysis.time_label)
                add("curves" if name in markers else "clusters", f"Kaplan-Meier by {name}", figure)

        case, known = part.analysis.follow_up.status_at(part.analysis.horizon)
        areas = part.tables["discrimination"].set_index("marker")["auroc"].astype(float).dropna()
        best = {}
        for name, area in areas.nlargest(_ROC_CURVES).items():
            used = part.analysis.rows & known & markers[name].present
            best[f"{clipped(name, 28)} ({area:.2f})"] = markers[name].risk[used], case[used]
        if best:
            add("roc", "ROC curves", figures.roc_curves(best))
        if len(bands := part.tables.get("bands", ())):
            own_hz = settings.mv_low_hz, settings.mv_high_hz
            add("bands", "Frequency bands", figures.band_map(bands, own_hz))
    return drawn


def draw_cohort(gallery: Gallery, study: Study, tables: Tables) -> dict[str, Picture]:
    drawn = {}
    with styled():
        if "arms" in tables and tables["arms"]["arm"].nunique() > 1:
            drawn["arms"] = gallery.add("Arms", figures.arm_areas(tables["arms"]))
        if "correlations" in tables and len(study.markers) <= _MOST_CORRELATED:
            figure = figures.correlation_map(tables["correlations"])
            drawn["correlations"] = gallery.add("Correlations", figure)
        scores = study.patients.sources[0][0]
        if is_scores(scores) and scores.has("clean_hours"):
            hours = study.patients.column("clean_hours", as_marker=True).numbers()
            drawn["clean"] = gallery.add("Clean signal", figures.clean_signal(np.nan_to_num(hours)))
    return drawn
