"""The search for the frequency band in which MV predicts best."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from gpuecg.aliases import Floats, Progress
from gpuecg.cohort.run import Run
from gpuecg.markers.mv import mv_in_bands
from gpuecg.outcomes.endpoints import Analysis
from gpuecg.parallel.executor import Executor
from gpuecg.parallel.guard import completed
from gpuecg.report.models import NOT_ESTIMABLE
from gpuecg.settings import Settings
from gpuecg.stats.concordance import FOLDS, concordance, search_best

# From 0.10 to 0.60 Hz by hundredths, and at least 0.05 Hz wide.
EDGES_HZ = np.array([(low, high) for low in range(10, 56) for high in range(low + 5, 61)]) / 100


def _compute(job: tuple[Floats, Floats], settings: Settings) -> Floats:
    own_band = [settings.mv_low_hz, settings.mv_high_hz]
    return mv_in_bands(*job, np.vstack([EDGES_HZ, own_band]), settings)


def read_band_values(
    run: Run, ids: list[str], executor: Executor, progress: Progress | None
) -> Floats:
    """A row a band, then one for the run's own band; a column a patient."""
    has_mv = set(run.scores["record"][run.scores["mv"].notna()])
    todo = [k for k, name in enumerate(ids) if name in has_mv]

    def job(k: int) -> tuple[Floats, Floats]:
        beats = run.beats(ids[k]).dropna(subset="md")
        # Windows are counted from the start of the part that was scored.
        origin_s = run.windows(ids[k])["start_s"].iloc[0] % run.settings.window_s
        return beats["time_s"].to_numpy() + (-origin_s % run.settings.window_s), beats[
            "md"
        ].to_numpy()

    values = np.full((len(EDGES_HZ) + 1, len(ids)), np.nan)
    task = partial(_compute, settings=run.settings)
    with executor.running(task, todo, job, progress, len(todo)) as results:
        for k, computed in results:
            values[:, k] = completed(computed, f"computing the spectra of {ids[k]}")
    return values


def band_tables(values: Floats, analysis: Analysis) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Every band's c-statistic, and one row on the best band."""
    rows = analysis.rows & ~np.isnan(values[-1])
    follow_up = analysis.follow_up[rows]
    best: dict[str, Any] = {**analysis.count(rows), **analysis.key, "note": ""}
    own = concordance(values[-1, rows], follow_up)[0]
    if min(follow_up.event.sum(), (~follow_up.event).sum()) < FOLDS or np.isnan(own):
        best["note"] = (
            f"{NOT_ESTIMABLE}: {FOLDS} patients with the event and {FOLDS} without need an MV"
        )
        bands = pd.DataFrame()
    else:
        search = search_best(values[:-1, rows], follow_up)
        top = search.apparent.argmax()
        best["low_hz"], best["high_hz"] = EDGES_HZ[top]
        best |= {"c_apparent": search.apparent[top], "c_cross_validated": search.cross_validated}
        best["c_own_band"] = own
        bands = pd.DataFrame(EDGES_HZ, columns=["low_hz", "high_hz"]).assign(
            c=search.apparent,
            folds_chosen=np.bincount(search.chosen, minlength=len(EDGES_HZ)),
            **analysis.key,
        )
    columns = (
        "low_hz high_hz n events c_apparent c_cross_validated c_own_band endpoint subgroup note"
    )
    return bands, pd.DataFrame([best], columns=columns.split())
