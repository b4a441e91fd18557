"""One patient's page: the whole recording, its symbols, and the trace behind them."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from gpuecg.aliases import PathLike
from gpuecg.beats.leads import beats_of_best_lead
from gpuecg.beats.signal.trace import read_whole
from gpuecg.clock import clock_s_of
from gpuecg.cohort.run import VIEW_FILE, Entry, Run, home_of, opened, require_ecg
from gpuecg.cohort.sources import describe
from gpuecg.errors import GpuecgError, check_number
from gpuecg.io.formats import naming
from gpuecg.io.pairing import main_file
from gpuecg.io.writing import write_whole
from gpuecg.pages.folder import is_synthetic
from gpuecg.pages.rendering import render
from gpuecg.scoring.opening import elapsed_s, opened_input, select_hours
from gpuecg.settings import checked_start
from gpuecg.version import __version__
from gpuecg.viewer.data import Signals, gather
from gpuecg.viewer.header import score_groups

_SIGNATURE = b"Made by gpuecg"


def view_record(
    run: Run | PathLike,
    record: str,
    out: PathLike | None = None,
    *,
    source: PathLike | None = None,
    start_h: float | str = 0,
    hours: float | None = None,
) -> Path:
    """Write an interactive page of one record: its symbols, markers and episodes, and its trace.

    The page needs no network. It holds the patient's ECG, so share it as you would the recording.

    Parameters
    ----------
    run : Run or path
        The run that holds the record.
    record : str
        A name in the column `record` of the run's scores.
    out : path, optional
        The HTML file to write. By default `view.html` in the record's folder of the run.
    source : path, optional
        Where the recording is, if it has moved since it was scored. The trace is read from it.
    start_h, hours : float, optional
        Show at most `hours`, from `start_h` hours after the start of the file, or from a time of
        day such as "22:00". By default all.

    Returns
    -------
    Path
        The page.

    Examples
    --------
    After `gpuecg.run_demo()`:

    >>> import gpuecg
    >>> gpuecg.view_record("gpuecg-demo/run", "synthetic04", "patient.html").is_file()
    True
    """
    run = opened(run)
    require_ecg(run, "the viewer")
    entry = run._entry(record)
    start_time = entry.row.get("start_time")
    with naming(f"Record {entry.record}"):
        start_s = elapsed_s(checked_start(start_h), start_time)
    if hours is not None:
        check_number("hours", hours, least=1e-3)
    path = Path(out).expanduser() if out else home_of(run.path, entry.record) / VIEW_FILE
    _check_is_ours(path)

    beats, symbols = run.beats(record), run.symbols(record)
    sequence = run.sequence(record) if len(symbols) else None
    end_s = start_s + 3600 * (hours or np.inf)
    shown = beats["time_s"].between(start_s, end_s).to_numpy()
    if shown.sum() < 2:
        raise GpuecgError(f"Record {record} has no beats in the hours chosen. Choose others.")
    if sequence:
        sequence = replace(sequence, symbol=sequence.symbol[shown], time_s=sequence.time_s[shown])
    signals = _read_signals(run, entry, source) if entry.row["lead"] else None
    episodes = run._arrhythmias(entry) if entry.lists_arrhythmias else None
    if episodes is not None:
        episodes = episodes[(episodes["end_s"] >= start_s) & (episodes["start_s"] <= end_s)]
    data = gather(beats[shown], run.windows(record), episodes, sequence, signals, run.settings)
    data["startClock"] = clock_s_of(start_time)
    page = render(
        "gpuecg.viewer",
        "viewer.html",
        record=entry.record,
        row=entry.row,
        groups=score_groups(entry.row),
        data=data,
        synthetic=is_synthetic(run.path),
    )
    write_whole(path, page)
    return path


def _check_is_ours(path: Path) -> None:
    try:
        if path.exists() and not (path.suffix == ".html" and _SIGNATURE in path.read_bytes()):
            raise GpuecgError(f"{path} is there already, and is not gpuecg's. Choose another name.")
    except OSError as error:
        raise GpuecgError(f"{path} cannot be used ({error.strerror}). Choose another.") from error


def _read_signals(run: Run, entry: Entry, moved_to: PathLike | None) -> Signals:
    """The front end runs again, to give the very samples that were compared."""
    selection = replace(run._selection, **entry.source.options)
    named = Path(moved_to or entry.source.path).expanduser()
    path = main_file(named)
    listed = entry.source.listed
    if path and moved_to:  # its other parts have moved with it
        listed = replace(
            listed, path=path, later_parts=tuple(path.with_name(p.name) for p in listed.later_parts)
        )
    if path is None or describe(listed, selection.annotator).content != entry.source.content:
        raise GpuecgError(
            f"{named} is missing, or is not the recording that was scored. Say where that is with "
            "--source, or score it again."
        )
    with opened_input(listed.paths, selection, run.settings) as recording:
        part, start_s, _ = select_hours(recording, selection)
        choice = selection.lead
        if choice is None and entry.gpuecg_version != __version__:
            choice = entry.row["lead"]  # this version might prefer another
        lead, beats = beats_of_best_lead(part.leads, choice, part.beats, run.settings)
        speed = run.settings.heart_speed
        raw = read_whole(replace(lead, fs=lead.fs / speed), run.settings)[0].samples
    fs = run.settings.morphology_hz * speed
    return Signals(raw, beats.waves.samples, fs, start_s, lead.mv_per_unit)
