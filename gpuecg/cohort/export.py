"""Writing a run's beats as annotation files, for a core lab to review."""

from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from gpuecg.aliases import Mask, PathLike
from gpuecg.clock import clock_s_of
from gpuecg.cohort.names import folder_of
from gpuecg.cohort.run import Entry, Run, opened, require_ecg
from gpuecg.errors import GpuecgError
from gpuecg.io.exports import FORMATS, Exported
from gpuecg.io.reading import exists, first_bytes
from gpuecg.io.writing import write_new
from gpuecg.messages import listing, log, log_progress
from gpuecg.recording import (
    ASYSTOLE,
    FIBRILLATION,
    IRREGULAR,
    PACED,
    SINUS,
    SVT,
    VF,
    VF_CLASS,
    VT,
    Annotations,
    Spell,
)

_CLASSES = {"SV": "pvc_per_hour", "P": "paced_share", VF_CLASS: "vf_s"}  # each if that is known
_RHYTHM_OF = {"vt": VT, "svt": SVT, "paced": PACED}


def export_annotations(
    run: Run | PathLike,
    out: PathLike,
    *,
    records: str | Iterable[str] | None = None,
    format: str = "wfdb",
) -> list[Path]:
    """Write each record's beats, labels, noise and episodes as an annotation file.

    Put beside its recording and named as the `annotator`, a file gives the same rhythm markers
    again; corrected in an editor, it gives the corrected ones. No file is ever overwritten.

    Parameters
    ----------
    run : Run or path
        A run of ECG.
    out : path
        The folder to write to. It may be that of the recordings.
    records : str or list of str, optional
        Names in the column `record` of the run's scores. By default all that were scored.
    format : {"wfdb", "edf", "csv"}
        The files are RECORD.gpuecg, RECORD.gpuecg.edf or RECORD.gpuecg.csv, and their annotator is
        all that follows the record's name.

    Returns
    -------
    list of Path
        A file for each record.

    Examples
    --------
    After `gpuecg.run_demo()`:

    >>> import gpuecg
    >>> files = gpuecg.export_annotations("gpuecg-demo/run", "review", records="synthetic01")
    >>> files[0].name
    'synthetic01.gpuecg'
    """
    if format not in FORMATS:
        raise GpuecgError(f"The format is {format!r}. Give one of: {', '.join(FORMATS)}.")
    run, (annotator, encode) = opened(run), FORMATS[format]
    require_ecg(run, "an annotation file")
    files = {
        Path(f"{Path(out).expanduser() / folder_of(entry.record)}.{annotator}"): entry
        for entry in _chosen(run, records)
    }

    def is_in_the_way(path: Path) -> bool:
        content = encode(_exported(run, files[path]))
        return first_bytes(path, len(content) + 1) != content

    if taken := [str(path) for path in files if exists(path) and is_in_the_way(path)]:
        raise GpuecgError(
            f"{listing(taken)}: already there, with other content, which may be someone's "
            "corrections. Nothing was written. Move that away, or choose another folder."
        )
    for done, (path, entry) in enumerate(files.items(), 1):
        if not exists(path):
            write_new(path, encode(_exported(run, entry)))
        log_progress("Exporting", done, len(files))
    if old := [entry.record for entry in files.values() if "start_time" not in entry.row]:
        log.warning(
            "An earlier gpuecg scored these records, and did not note where beats were lost, so "
            "their files may give other markers: %s. Score them again first.",
            listing(old),
        )
    return list(files)


def _chosen(run: Run, records: str | Iterable[str] | None) -> list[Entry]:
    if records is not None:
        return [run._entry(name) for name in ([records] if isinstance(records, str) else records)]
    entries = [entry for _, entry in sorted(run._entries.items())]
    if not any(entry.ok for entry in entries):
        raise GpuecgError(f"{run.path} has no scored record. Run `gpuecg score` to its end.")
    if failed := [entry.record for entry in entries if not entry.ok]:
        log.warning("These records failed, so they have no beats to export: %s", listing(failed))
    return [entry for entry in entries if entry.ok]


def _exported(run: Run, entry: Entry) -> Exported:
    table, row = run.beats(entry.record), entry.row

    def column(name: str, if_empty: bool = False) -> Mask:
        return np.asarray(table[name].to_numpy(bool, na_value=if_empty))

    def is_known(marker: str) -> bool:
        return row.get(marker) is not None

    was_given = not row["lead"] or entry.source.options.get("annotator", run._selection.annotator)
    is_stored = table["trusted"].notna().all()
    trusted = column("trusted") if is_stored else column("usable") | bool(was_given)
    rhythm = np.select([column("af"), column("irregular")], [FIBRILLATION, IRREGULAR], SINUS)
    time_s, episodes = table["time_s"].to_numpy(), run._arrhythmias(entry)
    for kind, start_s, end_s in episodes[["kind", "start_s", "end_s"]].itertuples(index=False):
        own = slice(np.searchsorted(time_s, start_s), np.searchsorted(time_s, end_s, side="right"))
        # A file has one rhythm at a time, and that of the atria is known through VT alone.
        if kind == "vt" or (kind in _RHYTHM_OF and FIBRILLATION not in rhythm[own]):
            rhythm[own] = _RHYTHM_OF[kind]
    beats = Annotations(
        time_s=time_s,
        label=table["label"].to_numpy("U1"),
        after_gap=column("after_gap"),
        noisy=~trusted & column("counted", True),
        unreadable=~column("counted", True),
        rhythm=rhythm if is_known("af_share") else np.full(len(table), ""),
        classes="N" + "".join(own for own, marker in _CLASSES.items() if is_known(marker)),
        spells=tuple(_spells(episodes, table, run.settings.max_pause_s)),
    )
    pauses_s = episodes.loc[episodes["kind"] == "pause", ["start_s", "end_s"]].to_numpy(float)
    return Exported(beats, pauses_s, row.get("sampling_hz"), clock_s_of(row.get("start_time")))


def _spells(episodes: pd.DataFrame, beats: pd.DataFrame, longest_pause_s: float) -> Iterator[Spell]:
    """Fibrillation, and the pauses that their beats alone would not give again."""
    counted_s = set(beats["time_s"][beats["counted"].fillna(True)]) if len(episodes) else set()
    for kind, start_s, end_s in episodes[["kind", "start_s", "end_s"]].itertuples(index=False):
        is_an_interval = {start_s, end_s} <= counted_s and end_s - start_s <= longest_pause_s
        if kind == "vf" or (kind == "pause" and not is_an_interval):
            yield Spell(VF if kind == "vf" else ASYSTOLE, start_s, end_s)
