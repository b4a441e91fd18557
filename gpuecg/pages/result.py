"""What a caller gets back for a page."""

from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd


@dataclass(frozen=True, kw_only=True, eq=False)
class Report:
    """An HTML page that was written, with its tables, findings and warnings.

    `report_cohort` returns one, as do the functions for motifs, patterns and forecasts.

    Attributes
    ----------
    path : Path
        The page. Its tables are beside it as CSV, and its figures as SVG in `figures/`.
    tables : dict of str to DataFrame
        Each table, by the name of its file without ".csv".
    findings : tuple of str
        The main results, in sentences.
    warnings : tuple of str
        Who was left out, and what limits the results.

    Examples
    --------
    After `gpuecg.run_demo()`:

    >>> import gpuecg
    >>> report = gpuecg.report_cohort("gpuecg-demo/run", "overview", marker=["mv", "sdnn"])
    >>> report.path.name, list(report.tables["markers"]["marker"])
    ('index.html', ['mv', 'sdnn'])
    """

    path: Path  # of the page
    tables: dict[str, pd.DataFrame] = field(repr=False)  # by file name, without .csv
    findings: tuple[str, ...]
    warnings: tuple[str, ...]
