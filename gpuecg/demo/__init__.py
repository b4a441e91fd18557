"""The demo: a synthetic trial, made, scored, clustered and reported."""

from pathlib import Path

from gpuecg.aliases import PathLike, Progress
from gpuecg.cohort.mismatch.job import mismatch_cohort
from gpuecg.cohort.run import Run
from gpuecg.cohort.score import score_cohort
from gpuecg.demo.trial import make_trial
from gpuecg.report.cohort_report import report_cohort
from gpuecg.viewer.page import view_record

_MARKERS = ("mv", "mv_power", "symbol_entropy", "sdnn", "pvc_per_hour", "hrt_ts", "dfa_alpha1")


def run_demo(
    folder: PathLike = "gpuecg-demo",
    *,
    scheduler: str | None = None,
    workers: int | None = None,
    backend: str = "auto",
    progress: Progress | None = None,
) -> Run:
    """Write synthetic `recordings/` and `outcomes.csv` under `folder`, and score them into `run/`.

    A quarter of the patients have an unstable T wave, and they die sooner. The patients are
    then compared by `mismatch_cohort`, and `report_cohort` writes `run/report/`. `patient.html`
    is the page of the patient with the highest MV.
    """
    home = Path(folder).expanduser()
    run = score_cohort(
        make_trial(home),
        home / "run",
        scheduler=scheduler,
        workers=workers,
        backend=backend,
        progress=progress,
    )
    mismatch_cohort(run, scheduler=scheduler, workers=workers, backend=backend)
    report_cohort(
        run,
        outcomes=home / "outcomes.csv",
        time="days",
        event="died",
        marker=_MARKERS,
        adjust="age",
        band_search=True,
        workers=1,
    )
    view_record(run, run.scores["record"][run.scores["mv"].idxmax()], home / "patient.html")
    return run
