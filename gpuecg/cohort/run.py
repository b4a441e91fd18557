"""Reading a run folder. docs/run-folder.md describes its format."""

import json
import os
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from gpuecg.aliases import PathLike
from gpuecg.cohort.arrhythmias import ARRHYTHMIAS_FILE, parse_arrhythmias
from gpuecg.cohort.names import folder_of
from gpuecg.cohort.sources import Source
from gpuecg.errors import GpuecgError
from gpuecg.io.writing import printable
from gpuecg.markers.columns import VALUE_COLUMNS, WHOLE_NUMBER_COLUMNS
from gpuecg.messages import log
from gpuecg.settings import Selection, Settings
from gpuecg.symbols.sequence import SymbolSequence

FORMAT_VERSION = 3
RUN_FILE, ENTRY_FILE, RECORDS = "run.json", "record.json", "records"
VIEW_FILE = "view.html"
CENTRES_FILE = "mismatch/centres.npz"
_SPARE = ".spare"  # no record's folder starts with a dot
# Format 1 has none of these, and format 2 lacks the beats' last two.
_LATER_COLUMNS = {
    "beats": dict.fromkeys(("counted", "af", "irregular"), "boolean")
    | {"md_aligned": "float32"}
    | dict.fromkeys(("trusted", "after_gap"), "boolean"),
    "windows": dict.fromkeys(
        ("md_aligned_mean", "md_noise", "mv_aligned", "mv_aligned_power", "mv_shuffled"), "float64"
    ),
}
_SCORE_TYPES = {
    "record": "object",
    "status": "object",
    "reason": "object",
    "warnings": "object",
    "hours": "float64",
    "clean_hours": "float64",
    "beats": "Int64",
    "lead": "object",
    "event_s": "float64",
    **dict.fromkeys(VALUE_COLUMNS, "float64"),
    **dict.fromkeys(WHOLE_NUMBER_COLUMNS, "Int64"),
    "sampling_hz": "float64",
    "start_time": "object",
}


@dataclass(frozen=True)
class Entry:
    """What `record.json` holds. A record is in the run if, and only if, that file is there."""

    record: str
    source: Source
    gpuecg_version: str
    backend: str
    row: dict[str, Any]
    outdated: str = ""  # why this result could not be replaced, when it should have been

    @property
    def ok(self) -> bool:
        return bool(self.row["status"] == "ok")

    @property
    def lists_arrhythmias(self) -> bool:
        """Releases before format 3 did not."""
        return "svt_runs" in self.row


@dataclass(frozen=True)
class Run:
    """A folder of scored records, as `open_run` and `score_cohort` return it.

    `scores` has a row for each record. The methods read one record's tables, and raise
    `GpuecgError` if that record is unknown or has failed.

    Attributes
    ----------
    path : Path
        The run folder.
    settings : Settings
        The settings with which it was scored.

    Examples
    --------
    After `gpuecg.run_demo()`:

    >>> import gpuecg
    >>> run = gpuecg.open_run("gpuecg-demo/run")
    >>> run.path.name, run.settings.window_s
    ('run', 300.0)
    """

    path: Path
    settings: Settings
    _selection: Selection

    @cached_property
    def scores(self) -> pd.DataFrame:
        """The table of results: a row a record, sorted by name.

        It is read once, so open the run again to see records that were added since. An interrupted
        run gives those that it finished.

        Returns
        -------
        DataFrame
            `record`, `status` ("ok" or "failed"), the `reason` for a failure, `warnings`, `hours`,
            `clean_hours`, the number of `beats`, `lead`, `event_s`, a column for each marker,
            `sampling_hz`, and `start_time`, the time of day at which the recording starts.
            `RecordScore` explains the markers.

        Examples
        --------
        >>> import gpuecg
        >>> gpuecg.open_run("gpuecg-demo/run").scores["status"].value_counts().to_dict()
        {'ok': 60}
        """
        return score_table(self._entries)

    @cached_property
    def _entries(self) -> dict[str, Entry]:
        return read_entries(self.path)

    def beats(self, record: str) -> pd.DataFrame:
        """Read the table of one record's beats.

        Parameters
        ----------
        record : str
            A name in the column `record` of `scores`.

        Returns
        -------
        DataFrame
            A row a beat: `time_s` of its R wave; `label` (N normal, S supraventricular ectopic,
            V ventricular, P paced, Q unknown); whether it is `usable`; `md`, its morphologic
            distance from the beat before; and its `symbol`. The last two are empty for a beat that
            is left out of them. Then whether it is `counted` in the counts of ectopy, in an episode
            of atrial fibrillation (`af`), or in another `irregular` run that is left out as ectopy.
            `md_aligned` is `md` between beats that are aligned to a fraction of a sample. A
            `trusted` beat can start and end an NN interval, and one that is `after_gap` is not
            adjacent to the one before. Columns that an earlier gpuecg did not write are empty.

        Examples
        --------
        >>> import gpuecg
        >>> beats = gpuecg.open_run("gpuecg-demo/run").beats("synthetic01")
        >>> beats["label"].value_counts().idxmax()
        'N'
        """
        return self._table(record, "beats")

    def windows(self, record: str) -> pd.DataFrame:
        """Read one record's morphologic variability, window by window.

        Windows last five minutes by default. Those with too few morphologic distances (MD) are not
        listed.

        Parameters
        ----------
        record : str
            A name in the column `record` of `scores`.

        Returns
        -------
        DataFrame
            A row a window: `start_s`, `md_count`, `md_mean`, and the window's own `mv`, `mv_power`,
            `mv_beat` and `mv_lf_hf`. Then, unless gpuecg 0.1.0 scored it, `md_aligned_mean`,
            `md_noise`, `mv_aligned`, `mv_aligned_power` and `mv_shuffled`.

        Examples
        --------
        >>> import gpuecg
        >>> gpuecg.open_run("gpuecg-demo/run").windows("synthetic01")["start_s"].tolist()
        [0.0, 300.0, 600.0, 900.0, 1200.0, 1500.0]
        """
        return self._table(record, "windows")

    def symbols(self, record: str) -> pd.DataFrame:
        """Read the table of one record's symbols, which are its clusters of beats of like shape.

        Parameters
        ----------
        record : str
            A name in the column `record` of `scores`.

        Returns
        -------
        DataFrame
            A row a `symbol`, numbered from 0 by falling frequency: the `count` and `share` of its
            beats, whether they are `early`, and the `time_s` and samples (`centre`) of the beat
            that stands for them.

        Examples
        --------
        >>> import gpuecg
        >>> symbols = gpuecg.open_run("gpuecg-demo/run").symbols("synthetic01")
        >>> print(symbols["share"].sum().round(3), symbols["share"].idxmax())
        1.0 0
        """
        return self._table(record, "symbols")

    def arrhythmias(self, record: str) -> pd.DataFrame:
        """Read the list of one record's arrhythmias.

        From its own beats, gpuecg misses most sustained ventricular tachycardia, and does not look
        for ventricular fibrillation. Check the episodes that matter in the viewer.

        Parameters
        ----------
        record : str
            A name in the column `record` of `scores`.

        Returns
        -------
        DataFrame
            A row an episode: its `kind` ("vt" ventricular tachycardia, "vf" ventricular flutter or
            fibrillation, "svt" supraventricular tachycardia, "af" atrial fibrillation, "pause" or
            "paced"), `start_s`, `end_s`, `beats` and `rate_bpm`. It is empty, with a warning, if
            an earlier gpuecg scored the record.

        Examples
        --------
        >>> import gpuecg
        >>> list(gpuecg.open_run("gpuecg-demo/run").arrhythmias("synthetic01"))
        ['kind', 'start_s', 'end_s', 'beats', 'rate_bpm']
        """
        entry = self._entry(record)
        if not entry.lists_arrhythmias:
            log.warning(
                "An earlier gpuecg scored %s, and listed no arrhythmias. Score it again.", record
            )
        return self._arrhythmias(entry)

    def _arrhythmias(self, entry: Entry) -> pd.DataFrame:
        path = home_of(self.path, entry.record) / ARRHYTHMIAS_FILE
        try:
            return (
                parse_arrhythmias(path.read_bytes())
                if entry.lists_arrhythmias
                else parse_arrhythmias()
            )
        except (OSError, ValueError, KeyError) as error:
            raise damaged(path) from error

    def sequence(self, record: str) -> SymbolSequence:
        """Read one record's symbols in time order, for finding rhythms, transients and entropy.

        Parameters
        ----------
        record : str
            A name in the column `record` of `scores`. It must have been scored with symbols.

        Returns
        -------
        SymbolSequence
            A symbol for each beat, with -1 for a beat that has none.

        Examples
        --------
        >>> import gpuecg
        >>> run = gpuecg.open_run("gpuecg-demo/run")
        >>> len(run.sequence("synthetic01").symbol) == len(run.beats("synthetic01"))
        True
        """
        tables = self.beats(record), self.symbols(record)
        return SymbolSequence._of_beats(*tables, self.settings, self._selection.signal)

    def _entry(self, record: str) -> Entry:
        path = home_of(self.path, printable(str(record))) / ENTRY_FILE
        if not path.is_file():
            raise GpuecgError(f"{self.path} has no record {record!r}. See its scores for names.")
        entry = read_entry(path)
        if not entry.ok:
            raise GpuecgError(f"Record {record} failed, so has no tables: {entry.row['reason']}")
        return entry

    def _table(self, record: str, table: str) -> pd.DataFrame:
        path = home_of(self.path, self._entry(record).record) / f"{table}.parquet"
        try:
            with path.open("rb") as file:
                stored = pd.read_parquet(file)
        except (OSError, ValueError) as error:
            raise damaged(path) from error
        for name, kind in _LATER_COLUMNS.get(table, {}).items():
            if name not in stored:
                stored[name] = pd.Series(index=stored.index, dtype=kind)
        return stored


def open_run(path: PathLike) -> Run:
    """Open a run folder that `score_cohort` or `gpuecg score` wrote.

    Parameters
    ----------
    path : path
        The folder. Its scoring need not have finished.

    Returns
    -------
    Run
        Its table of `scores`, and each record's beats, windows and symbols.

    Examples
    --------
    After `gpuecg.run_demo()`:

    >>> import gpuecg
    >>> gpuecg.open_run("gpuecg-demo/run").scores["record"].head(2).tolist()
    ['synthetic01', 'synthetic02']
    """
    folder = Path(path).expanduser().absolute()
    try:
        about = json.loads((folder / RUN_FILE).read_bytes())
        if about["format_version"] > FORMAT_VERSION:
            raise GpuecgError(
                f"{path} has format {about['format_version']}, and this gpuecg reads up to "
                f"{FORMAT_VERSION}. Upgrade gpuecg."
            )
        return Run(folder, Settings(**about["settings"]), Selection(**about["selection"]))
    except (FileNotFoundError, NotADirectoryError) as error:
        raise GpuecgError(
            f"{path} is not a run folder: it has no {RUN_FILE}. Name the folder given to score."
        ) from error
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise GpuecgError(
            f"{folder / RUN_FILE} cannot be read ({error!r}). "
            "Restore it, or score into a new folder."
        ) from error


def opened(run: Run | PathLike) -> Run:
    """Anew, since a `Run` remembers its scores."""
    return open_run(run.path if isinstance(run, Run) else run)


def require_ecg(run: Run, use: str) -> None:
    if (signal := run._selection.signal) != "ecg":
        raise GpuecgError(
            f"{run.path} is a run of {signal}, and {use} needs an ECG. "
            "Score the ECG into another folder, without --signal."
        )


def homes_of(run: Path, record: str) -> tuple[Path, Path, Path]:
    """Where a record belongs, where format 1 put it, and where it is while it is replaced."""
    home = run / RECORDS / folder_of(record)
    return home, run / RECORDS / folder_of(record, format_version=1), home / _SPARE


def home_of(run: Path, record: str) -> Path:
    """The folder that holds a record, or would."""
    usual = run.joinpath(RECORDS, folder_of(record))
    if (usual / ENTRY_FILE).is_file():
        return usual
    return next((home for home in homes_of(run, record) if (home / ENTRY_FILE).is_file()), usual)


def read_entry(path: Path) -> Entry:
    try:
        stored = json.loads(path.read_bytes())
        return Entry(**{**stored, "source": Source(**stored["source"])})
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise damaged(path) from error


def read_entries(folder: Path) -> dict[str, Entry]:
    entries = {}
    homes = (home for home, _, files in os.walk(folder / RECORDS) if ENTRY_FILE in files)
    for path in filter(Path.is_file, (Path(home, ENTRY_FILE) for home in homes)):
        entry = read_entry(path)
        if entry.record not in entries or path.parent == home_of(folder, entry.record):
            entries[entry.record] = entry
    return entries


def score_table(entries: dict[str, Entry]) -> pd.DataFrame:
    rows = [_row(entries[name]) for name in sorted(entries)]
    columns = {name: [row.get(name) for row in rows] for name in _SCORE_TYPES}
    # By column, since a frame takes several times as long to change its types.
    return pd.DataFrame({name: _typed(columns[name], kind) for name, kind in _SCORE_TYPES.items()})


def _typed(values: list[Any], kind: str) -> Any:
    if kind != "Int64":
        return np.array(values, kind)
    numbers = np.array(values, float)
    return pd.arrays.IntegerArray(np.nan_to_num(numbers).astype(np.int64), np.isnan(numbers))


def _row(entry: Entry) -> dict[str, Any]:
    row = {"record": entry.record, **entry.row}
    if entry.outdated:
        kept = f"an earlier result, since scoring it again failed: {entry.outdated}"
        row["warnings"] = "; ".join(filter(None, [row["warnings"], kept]))
    return row


def damaged(path: Path) -> GpuecgError:
    return GpuecgError(
        f"{path} is missing or damaged. Delete the folder {path.parent} and score again."
    )
