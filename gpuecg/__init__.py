"""Morphologic variability for whole databases of long-term ECG.

This is research software, not a medical device.

`score_record` scores one recording, and `score_cohort` scores many into a run folder. That folder
is what `mismatch_cohort`, `report_cohort`, `view_record`, `find_episodes`, `find_motifs`,
`find_patterns` and `train_forecast` read. Many examples use the synthetic trial that `run_demo()`
writes to `gpuecg-demo`, so call that first.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from gpuecg.errors import GpuecgError, RecordError
from gpuecg.folders import redirect_unwritable_caches as _redirect_unwritable_caches
from gpuecg.version import __version__

if TYPE_CHECKING:
    from gpuecg.bench.run import Benchmark, run_benchmark
    from gpuecg.cohort.export import export_annotations
    from gpuecg.cohort.mismatch.job import mismatch_cohort
    from gpuecg.cohort.mismatch.results import Mismatch
    from gpuecg.cohort.remove import remove_records
    from gpuecg.cohort.run import Run, open_run
    from gpuecg.cohort.score import score_cohort
    from gpuecg.compute.pairs import dtw_pairs
    from gpuecg.demo import run_demo
    from gpuecg.discovery.episodes.job import find_episodes
    from gpuecg.discovery.forecast.apply import apply_forecast
    from gpuecg.discovery.forecast.job import train_forecast
    from gpuecg.discovery.motifs.apply import apply_motifs
    from gpuecg.discovery.motifs.job import find_motifs
    from gpuecg.discovery.patterns.apply import apply_patterns
    from gpuecg.discovery.patterns.job import find_patterns
    from gpuecg.doctor import Diagnosis, run_doctor
    from gpuecg.pages.result import Report
    from gpuecg.report.cohort_report import report_cohort
    from gpuecg.report.risk.predict import predict_risk
    from gpuecg.scoring.record import RecordScore, score_record
    from gpuecg.scoring.signals import symbolize_signal
    from gpuecg.scoring.waveforms import extract_beats
    from gpuecg.settings import Settings
    from gpuecg.symbols.association import lagged_association, mutual_information
    from gpuecg.symbols.prototypes import make_prototype
    from gpuecg.symbols.sequence import SymbolSequence
    from gpuecg.viewer.page import view_record

__all__ = [
    "Benchmark",
    "Diagnosis",
    "GpuecgError",
    "Mismatch",
    "RecordError",
    "RecordScore",
    "Report",
    "Run",
    "Settings",
    "SymbolSequence",
    "__version__",
    "apply_forecast",
    "apply_motifs",
    "apply_patterns",
    "dtw_pairs",
    "export_annotations",
    "extract_beats",
    "find_episodes",
    "find_motifs",
    "find_patterns",
    "lagged_association",
    "make_prototype",
    "mismatch_cohort",
    "mutual_information",
    "open_run",
    "predict_risk",
    "remove_records",
    "report_cohort",
    "run_benchmark",
    "run_demo",
    "run_doctor",
    "score_cohort",
    "score_record",
    "symbolize_signal",
    "train_forecast",
    "view_record",
]

# Imported on first use, so that `gpuecg --help` does not wait for numba and pandas.
_HOMES = {
    "Benchmark": "bench.run",
    "Diagnosis": "doctor",
    "Mismatch": "cohort.mismatch.results",
    "RecordScore": "scoring.record",
    "Report": "pages.result",
    "Run": "cohort.run",
    "Settings": "settings",
    "SymbolSequence": "symbols.sequence",
    "apply_forecast": "discovery.forecast.apply",
    "apply_motifs": "discovery.motifs.apply",
    "apply_patterns": "discovery.patterns.apply",
    "dtw_pairs": "compute.pairs",
    "export_annotations": "cohort.export",
    "extract_beats": "scoring.waveforms",
    "find_episodes": "discovery.episodes.job",
    "find_motifs": "discovery.motifs.job",
    "find_patterns": "discovery.patterns.job",
    "lagged_association": "symbols.association",
    "make_prototype": "symbols.prototypes",
    "mismatch_cohort": "cohort.mismatch.job",
    "mutual_information": "symbols.association",
    "open_run": "cohort.run",
    "predict_risk": "report.risk.predict",
    "remove_records": "cohort.remove",
    "report_cohort": "report.cohort_report",
    "run_benchmark": "bench.run",
    "run_demo": "demo",
    "run_doctor": "doctor",
    "score_cohort": "cohort.score",
    "score_record": "scoring.record",
    "symbolize_signal": "scoring.signals",
    "train_forecast": "discovery.forecast.job",
    "view_record": "viewer.page",
}

_redirect_unwritable_caches()


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'gpuecg' has no attribute {name!r}")
    return getattr(import_module(f"gpuecg.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
