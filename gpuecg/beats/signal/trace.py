"""Leads at the morphology rate, read a chunk at a time, with their faults marked."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gpuecg.aliases import Float32s, Int64Rows, Spans
from gpuecg.beats.signal.faults import Inspector
from gpuecg.beats.signal.filters import excerpt
from gpuecg.beats.signal.resample import Resampler
from gpuecg.beats.spans import NO_SPANS, merged, spans_of, within
from gpuecg.compute.jit import fused
from gpuecg.recording import Lead
from gpuecg.settings import Settings

_MOST_CHUNK_SAMPLES = 1 << 19
_SAMPLES_FOR_REST = 10_000


@dataclass(frozen=True)
class Trace:
    """A lead, or a stretch of one. Its spans count from its own first sample."""

    samples: Float32s  # always finite: missing spans are bridged by straight lines
    dead: Spans  # missing or flat, so that no beat can be seen
    resolution: float  # the least step between two of the file's samples


class LeadReader:
    """Reads stretches of one lead, and remembers what they show of its recorder's limits."""

    def __init__(self, lead: Lead, settings: Settings) -> None:
        self._lead, self._resampler = lead, Resampler(lead.fs / settings.morphology_hz)
        self._inspector = Inspector(lead.fs, self._resampler.ratio, settings.flat_s)
        self.length = self._resampler.output_length(lead.length)
        most = min(settings.chunk_s * lead.fs, _MOST_CHUNK_SAMPLES)
        self.chunk = math.ceil(most / self._resampler.ratio)
        self._stride = self.length // _SAMPLES_FOR_REST + 1
        self._sparse = np.full(-(-self.length // self._stride), np.nan, np.float32)
        self.missing = NO_SPANS  # of all that has been read: gaps, and invalid samples
        self._start_afresh()

    def _start_afresh(self) -> None:
        self._flat: list[Int64Rows] = []
        self._is_whole, self._resolution = True, math.inf

    def read_chunk(self, start: int, out: Float32s) -> None:
        out[max(self.length - start, 0) :] = np.nan  # it may be shorter than the other leads
        self._is_whole &= start + len(out) <= self.length
        if start >= self.length:
            return
        out, ratio = out[: self.length - start], self._resampler.ratio
        margin = max(self._resampler.reach + 1, self._inspector.flat_length)
        wanted = int(start * ratio) - margin, int((start + len(out)) * ratio) + margin
        first, last = max(wanted[0], 0), min(wanted[1], self._lead.length)
        raw = self._lead.read(first, last)
        if not (raw.dtype == np.float32 and raw.flags.carray):
            raw = np.array(raw, np.float32, order="C")
        low, high = (first, last) if ratio == 1 else wanted  # a copy needs no padding at the ends
        self._resampler.fill(out, start, excerpt(raw, low - first, high - first), low)
        flat, step, is_tame = self._inspector.inspect(raw, first)
        self._flat.append(flat)
        self._is_whole &= is_tame
        self._resolution = min(self._resolution, step)

    def finish(self, start: int, samples: Float32s) -> Trace:
        """The stretch from `start`, all of whose chunks have been read into `samples`."""
        dead = within(self._inspector.spans(self._flat) - start, 0, len(samples))
        if not self._is_whole:
            missing = spans_of(~np.isfinite(samples))
            _bridge(samples, missing)
            dead = merged(dead, missing)
            self.missing = merged(self.missing, missing + start)
        sparse = samples[-start % self._stride : max(self.length - start, 0) : self._stride]
        self._sparse[-(-start // self._stride) :][: len(sparse)] = sparse
        trace = Trace(samples, dead, self._resolution)
        self._start_afresh()
        return trace

    def clipped(self) -> Spans:
        """At the recorder's limit, where a beat can be seen, but not its shape.

        The whole lead must have been read.
        """
        return within(self._inspector.clipped(float(np.median(self._sparse))), 0, self.length)

    def read(self, start: int, stop: int) -> Trace:
        return read_together([self], start, [np.empty(stop - start, np.float32)])[0]


def read_together(
    readers: Sequence[LeadReader], start: int, outs: Sequence[Float32s]
) -> list[Trace]:
    """Each lead in turn takes the same chunk, so that a file which holds them all is read once."""
    chunk = min(reader.chunk for reader in readers)
    for at in range(0, len(outs[0]), chunk):
        for reader, out in zip(readers, outs, strict=True):
            reader.read_chunk(start + at, out[at : at + chunk])
    return [reader.finish(start, out) for reader, out in zip(readers, outs, strict=True)]


def read_whole(lead: Lead, settings: Settings) -> tuple[Trace, Spans]:
    """With its clipped spans."""
    reader = LeadReader(lead, settings)
    return reader.read(0, reader.length), reader.clipped()


def at_network_rate(samples: Float32s, ratio: float) -> Float32s:
    """`ratio` is the morphology rate over that of the networks."""
    if ratio == 1:
        return samples
    resampler = Resampler(ratio)
    out, margin = np.empty(resampler.output_length(len(samples)), np.float32), 2 * resampler.reach
    resampler.fill(out, 0, excerpt(samples, -margin, len(samples) + margin), -margin)
    return out


@fused
def _bridge(samples: Float32s, missing: Spans) -> None:
    for span in range(len(missing)):
        start, stop = missing[span, 0], missing[span, 1]
        after = samples[stop] if stop < len(samples) else (samples[start - 1] if start else 0.0)
        before = samples[start - 1] if start else after
        for k in range(start, stop):
            samples[k] = before + (after - before) * (k - start + 1) / (stop - start + 1)
