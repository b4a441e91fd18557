"""A run's own `arrhythmias.csv` as its table of events."""

import pandas as pd

from gpuecg.cohort.run import Run
from gpuecg.discovery.inputs import match_records, scored
from gpuecg.errors import GpuecgError
from gpuecg.io.tables.files import table_of_frame
from gpuecg.io.tables.table import Table

# For each kind, a score that is empty where it could not be looked for.
_COUNTED_IN = {
    "vt": "nsvt_runs", "vf": "vf_s", "svt": "svt_runs", "af": "af_share",
    "pause": "pauses", "paced": "paced_share",
}  # fmt: skip


def lists_arrhythmias(table: Table) -> bool:
    return table.has("kind") and table.has("start_s") and not table.has("time_s")


def as_events(table: Table, run: Run, kind: str | None) -> Table:
    """The episodes of one kind, by default VT, and a blank row for each record that has none."""
    kind = kind or "vt"
    if kind not in _COUNTED_IN:
        raise GpuecgError(f"No episode is of the kind {kind!r}. Give {', '.join(_COUNTED_IN)}.")
    rows = pd.DataFrame(dict(table.columns))
    rows["record"] = match_records(table, scored(run))[0]
    rows["time_s"], rows["class"] = table.numbers("start_s"), table.text("kind")
    rows = rows[rows["class"] == kind].dropna(subset="record")
    if rows.empty:
        raise GpuecgError(f"{table.name} has no {kind} of a scored record. Give other events.")
    sought = (name for name, entry in run._entries.items() if entry.lists_arrhythmias)
    is_known = run.scores["record"].isin(sought) & run.scores[_COUNTED_IN[kind]].notna()
    free = set(run.scores["record"][is_known]) - set(rows["record"])
    return table_of_frame(pd.concat([rows, pd.DataFrame({"record": sorted(free)})]), table.name)
