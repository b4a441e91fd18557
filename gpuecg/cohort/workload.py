"""How much of the scoring of some records a GPU could take, judged by their files' sizes."""

from collections.abc import Sequence
from contextlib import suppress

from gpuecg.cohort.sources import Source
from gpuecg.errors import RecordError
from gpuecg.io.pairing import files_of
from gpuecg.parallel.placement import Work
from gpuecg.settings import Selection

# From docs/capacity.md, for days of three leads at 128 Hz.
GPU_SHARE = 0.24
_SECONDS_AN_HOUR = 2.4 / 24
_BYTES_AN_HOUR = 3 * 128 * 2 * 3600

_MOST_HOURS = 24  # a larger file more often has more leads or samples, which give the GPU no more
_CALLS_S = 0.05  # allowed for a record's launches and waits
_RECORDS_SAMPLED = 200


def scoring_work(sources: Sequence[Source], selection: Selection) -> Work:
    sample = sources[:: len(sources) // _RECORDS_SAMPLED + 1]
    saved_s = sum(GPU_SHARE * _SECONDS_AN_HOUR * _hours(s, selection) - _CALLS_S for s in sample)
    return Work(GPU_SHARE, max(saved_s, 0) * len(sources) / max(len(sample), 1))


def _hours(source: Source, selection: Selection) -> float:
    """No recording is opened for this: a bad one could hang or kill the driver."""
    size = 0
    with suppress(OSError, RecordError):
        size = sum(f.stat().st_size for part in source.listed.paths for f in files_of(part, None))
    asked = source.options.get("hours", selection.hours)
    return float(min(size / _BYTES_AN_HOUR, _MOST_HOURS, asked or _MOST_HOURS))
