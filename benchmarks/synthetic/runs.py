"""Run folders of made-up beat tables, with something planted in some of them."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats

from gpuecg.aliases import Floats, Labels
from gpuecg.cohort.run import Run, open_run
from gpuecg.cohort.sources import Source
from gpuecg.cohort.task import TaskResult
from gpuecg.cohort.writer import writing
from gpuecg.io.parquet import parquet_bytes
from gpuecg.settings import Selection, Settings


def beat_table(
    rr_s: Floats, label: Labels | str = "N", md: Floats | float = np.nan
) -> pd.DataFrame:
    table = pd.DataFrame({"time_s": np.cumsum(rr_s), "label": label, "usable": True, "md": md})
    return table.astype({"md": "float32"})


def md_table(beats: int, seed: int, planted: str = "", times: int = 0) -> pd.DataFrame:
    """MD whose ten SAX letters are independent and equally likely, but for the planted ones."""
    rng = np.random.default_rng(seed)
    level = rng.normal(size=beats)
    pattern = stats.norm.ppf([(ord(letter) - ord("a") + 0.5) / 10 for letter in planted])
    for start in rng.choice(beats // 20, times, replace=False) * 20:
        level[start : start + len(pattern)] = pattern
    return beat_table(np.full(beats, 0.8), md=np.exp(level))


def write_run(folder: Path, tables: Iterable[pd.DataFrame]) -> Run:
    """The records are called 0, 1 and so on. Each has its event just after its last beat."""
    with writing(folder, Settings(), Selection()) as writer:
        for number, table in enumerate(tables):
            row = {
                "status": "ok",
                "reason": "",
                "warnings": "",
                "lead": "",
                "event_s": table["time_s"].max() + 1,
            }
            result = TaskResult(row, {"beats.parquet": parquet_bytes(table)})
            writer.add(str(number), Source("synthetic", "", ""), result)
    return open_run(folder)


def write_symbol_run(folder: Path, tables: Iterable[pd.DataFrame]) -> Run:
    """Records that have only their symbols, which is all that mismatch reads."""
    with writing(folder, Settings(), Selection()) as writer:
        for number, table in enumerate(tables):
            row = {"status": "ok", "reason": "", "warnings": "", "lead": "synthetic", "beats": 0}
            row |= {"symbols": len(table), "symbol_entropy": stats.entropy(table["share"], base=2)}
            result = TaskResult(row, {"symbols.parquet": parquet_bytes(table)})
            writer.add(f"{number:05}", Source("synthetic", "", ""), result)
    return open_run(folder)
