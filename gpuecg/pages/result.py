"""What a caller gets back for a page."""

from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd


@dataclass(frozen=True, kw_only=True, eq=False)
class Report:
    """A page that was written, with its tables and what it says."""

    path: Path  # of the page
    tables: dict[str, pd.DataFrame] = field(repr=False)  # by file name, without .csv
    findings: tuple[str, ...]
    warnings: tuple[str, ...]
