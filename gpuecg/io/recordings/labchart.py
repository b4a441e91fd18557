"""LabChart's MATLAB export: one array holds every channel of every block, end to end."""

from dataclasses import replace

import numpy as np

from gpuecg.aliases import Floats
from gpuecg.clock import DAY_S, Moment
from gpuecg.errors import RecordError
from gpuecg.io import limits
from gpuecg.io.reading import millivolts_in
from gpuecg.io.recordings.array import Arrays, Samples, lead_of, rows_of
from gpuecg.io.recordings.joining import join_parts
from gpuecg.recording import Lead, Recording

TEXT_VARIABLES = ("titles", "unittext")
_DAMAGED = "It has LabChart's datastart, but {}. Export it from LabChart again."
_MOST_BLOCKS = 1024


def is_labchart(arrays: Arrays) -> bool:
    return "datastart" in arrays or "dataend" in arrays


def open_labchart(arrays: Arrays) -> Recording:
    if absent := {"data", "datastart", "dataend", "samplerate"}.difference(arrays):
        raise RecordError(_DAMAGED.format(f"no {' or '.join(sorted(absent))}"))
    data, shape = rows_of(arrays["data"]), arrays["datastart"].shape
    if len(data) != 1 or len(shape) != 2 or shape[1] > _MOST_BLOCKS:
        raise RecordError(_DAMAGED.format("its arrays have other shapes"))
    limits.check_channels(shape[0])
    # A channel that is off in some block starts at -1 there.
    channels = np.flatnonzero((_table(arrays, "datastart") > 0).all(axis=1))
    if len(channels) == 0:
        raise RecordError(_DAMAGED.format("no channel that is on in every block"))
    days = _table(arrays, "blocktimes", np.nan)[0]
    if shape[1] > 1 and not np.isfinite(days).all():
        raise RecordError(_DAMAGED.format("several blocks and no blocktimes to place them"))
    blocks = {
        f"block {block + 1}": Recording(
            tuple(_lead(arrays, data[0], channel, block) for channel in channels.tolist()),
            start=Moment(round(day % 1 * DAY_S, 3), int(day)) if np.isfinite(day) else None,
        )
        for block, day in enumerate(days.tolist())
    }
    return join_parts(blocks) if len(blocks) > 1 else blocks["block 1"]


def _table(arrays: Arrays, name: str, otherwise: float = 0) -> Floats:
    """A row a channel, and a column a block."""
    values = np.asarray(arrays.get(name, otherwise), float)
    try:
        shape = arrays["datastart"].shape
        return np.broadcast_to(values.ravel() if name == "blocktimes" else values, shape)
    except ValueError as error:
        raise RecordError(_DAMAGED.format(f"its {name} has another shape")) from error


def _lead(arrays: Arrays, data: Samples, channel: int, block: int) -> Lead:
    def value(name: str, otherwise: float = 0) -> float:
        return float(_table(arrays, name, otherwise)[channel, block])

    def text(name: str, row: float) -> str:
        rows = arrays.get(name, ())
        return str(rows[int(row)]).strip() if 0 <= row < len(rows) else ""

    first, last, fs = value("datastart"), value("dataend"), value("samplerate")
    if not (1 <= first <= last <= len(data) and 0 < fs < np.inf):
        raise RecordError(_DAMAGED.format("its channels lie outside its data, or have no rate"))
    name = text("titles", channel) or f"channel {channel + 1}"
    lead = lead_of(name, data.part(int(first) - 1, int(last)), fs)
    units, scale = text("unittext", value("unittextmap") - 1), value("scaleunits", 1) or 1
    return replace(
        lead,
        units=units,
        mv_per_unit=millivolts_in(units, scale),
        index=channel,
        scale=scale,
        offset=scale * (lead.offset + value("scaleoffset")),
    )
