"""The work on one record, as it runs on a worker."""

import math
import platform
from dataclasses import asdict, dataclass, field, replace
from typing import Any

from gpuecg.cohort.arrhythmias import ARRHYTHMIAS_FILE, arrhythmias_bytes
from gpuecg.cohort.sources import Source, describe_again, watching, with_checksums
from gpuecg.compute.choice import choose_backend
from gpuecg.compute.compiling import compile_ahead
from gpuecg.errors import GpuecgError, RecordError
from gpuecg.io.parquet import parquet_bytes
from gpuecg.io.writing import printable
from gpuecg.parallel.worker_setup import let_malloc_reuse_memory
from gpuecg.scoring.record import score_record
from gpuecg.settings import Selection, Settings

TABLE_FILES = ("beats.parquet", "windows.parquet", "symbols.parquet", ARRHYTHMIAS_FILE)


@dataclass(frozen=True)
class TaskResult:
    row: dict[str, Any]  # of the scores table, without the record's name
    tables: dict[str, bytes] = field(default_factory=dict)  # file name -> content
    backend: str = ""  # what the worker used
    changed_on_host: str = ""  # the worker's, if its files are not those that the driver saw
    source: Source | None = None  # with the checksums of what was scored


def failure(reason: str) -> TaskResult:
    return TaskResult({"status": "failed", "reason": printable(reason), "warnings": "", "lead": ""})


def score_task(
    source: Source, selection: Selection, settings: Settings, backend: str
) -> TaskResult:
    let_malloc_reuse_memory()
    with watching(source, selection.annotator) as checksums:
        result = _score(
            source.path, asdict(selection) | source.options, settings, backend, *source.later_parts
        )
    source = with_checksums(source, checksums)
    if describe_again(source, selection.annotator).content == source.content:
        return replace(result, source=source)
    changed = failure(f"{source.path}: it changed while it was being scored. Score it again.")
    return replace(changed, changed_on_host=platform.node() or "?")


def _score(
    path: str, options: dict[str, Any], settings: Settings, backend: str, *later_parts: str
) -> TaskResult:
    try:
        files = [path, *later_parts] if later_parts else path
        score = score_record(files, **options, settings=settings, backend=backend)
    except RecordError as error:
        if backend == "auto" and _is_for_memory(error) and choose_backend(backend).name != "cpu":
            # The GPU is shared, and full for now.
            return _score(path, options, settings, "cpu", *later_parts)
        return failure(str(error))
    except GpuecgError:
        raise  # not this record's fault: every other would fail in the same way
    except MemoryError:
        return failure(f"{path}: memory ran out. Use fewer workers, or score fewer hours.")
    except Exception as error:
        return failure(f"{path}: gpuecg met an error of its own ({error!r}). Please report it.")
    row = {
        "status": "ok",
        "reason": "",
        "warnings": printable("; ".join(score.warnings)),
        "hours": score.hours,
        "clean_hours": score.clean_hours,
        "beats": len(score.beats),
        "event_s": score.event_s,
        "lead": printable(score.lead),
        "sampling_hz": score.sampling_hz,
        "start_time": score.start_time,
        **{name: None if math.isnan(value) else value for name, value in score.markers.items()},
    }
    tables = [*map(parquet_bytes, (score.beats, score.windows, score.symbols))]
    tables.append(arrhythmias_bytes(score.arrhythmias))
    return TaskResult(
        row, dict(zip(TABLE_FILES, tables, strict=True)), choose_backend(backend).name
    )


def _is_for_memory(error: BaseException | None) -> bool:
    return error is not None and (isinstance(error, MemoryError) or _is_for_memory(error.__cause__))


def compile_kernels() -> None:
    """Fill numba's cache for scoring, so that workers do not each compile."""
    compile_ahead("gpuecg.scoring.record")
