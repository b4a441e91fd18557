"""From a section of every lead to the moments at which there may be a beat."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gpuecg.aliases import Float32s, Floats, Int16Rows, Int64s
from gpuecg.beats.detection.candidates import Candidates, gather_candidates
from gpuecg.beats.detection.detectors import Detectors
from gpuecg.beats.detection.presence import Hearts, Presence
from gpuecg.beats.detection.qrs import Qrs, find_qrs
from gpuecg.beats.detection.stimuli import StimulusFinder, blank
from gpuecg.beats.detection.thresholds import Detections
from gpuecg.beats.detection.views import View, to_counts, view_of
from gpuecg.beats.running import median
from gpuecg.beats.signal.filters import STRIDE
from gpuecg.beats.signal.trace import Trace, at_network_rate
from gpuecg.compute.simd import LANES, aligned, whole_vectors
from gpuecg.models.network import FS
from gpuecg.settings import Settings

_SAME_STIMULUS_S = 0.025
_NOT_KEPT = np.empty(0, np.float32)


@dataclass(frozen=True)
class Found:
    """Places count from the section's first sample. `counts` lasts until the next search."""

    usual_rs: list[float]  # of every lead, or NaN if it shows no heart
    hamilton: Detections  # each detector's own list in the scored lead
    zong: Detections
    qrs: Qrs
    views: list[View]  # of every lead
    leads: list[int]  # that take part in the rest: the scored lead, and any that shows a heart
    counts: Int16Rows  # those leads, smoothed, with `COUNTS_AN_R` to a usual R
    margin: int  # at each end of those rows
    candidates: Candidates
    stimuli: Int64s  # a pacemaker's, in any lead


class Searcher:
    """With scratch for so many leads, in sections of up to `longest` samples."""

    def __init__(self, settings: Settings, leads: int, longest: int) -> None:
        self._fs = settings.morphology_hz
        self._detectors, self._presence = Detectors(settings, longest), Presence(self._fs)
        self._stimuli = StimulusFinder()
        self._margin = whole_vectors(round(self._fs) + STRIDE)
        width = whole_vectors(longest) + 2 * self._margin + LANES
        self._smooth = aligned(width, zeroed=False)
        self._counts = aligned(leads, width, dtype=np.int16, zeroed=False)

    def search(self, traces: Sequence[Trace], levelled: Float32s) -> Found:
        """The first is the scored lead. `levelled` gets it without its baseline.

        The traces lose any spikes of a pacemaker.
        """
        stimuli = self._take_out_stimuli(traces)
        hamilton = self.scan(traces[0], levelled)
        view, usual_r = self._view(traces[0], hamilton, self._counts[0])
        zong = self._detectors.zong(levelled, traces[0].dead)
        qrs = find_qrs(levelled, self._fs, hamilton, zong)
        views, usual_rs, leads = [view], [usual_r], [0]
        for number, trace in enumerate(traces[1:], 1):
            view, usual_r = self._view(trace, self.scan(trace), self._counts[len(leads)])
            views.append(view)
            usual_rs.append(usual_r)
            leads += [number] if view.shows_a_heart else []
        candidates = gather_candidates(qrs, [views[number] for number in leads], self._fs)
        counts = self._counts[: len(leads)]
        return Found(
            usual_rs, hamilton, zong, qrs, views, leads, counts, self._margin, candidates, stimuli
        )

    def scan(self, trace: Trace, levelled: Float32s = _NOT_KEPT) -> Detections:
        """The first detector's beats. This also leaves the smoothed lead in the scratch."""
        start, stop = self._margin, self._margin + len(trace.samples)
        found = self._detectors.hamilton(trace.samples, trace.dead, self._smooth[start:], levelled)
        self._smooth[:start] = self._smooth[start]
        self._smooth[stop : stop + self._margin + LANES] = self._smooth[stop - 1]
        return found

    def inputs_for(self, index: Int64s) -> dict[str, Floats]:
        """What the network that tells a heart from noise is given, in the lead last scanned."""
        return self._presence.inputs(self._smooth, self._margin, index)

    def _take_out_stimuli(self, traces: Sequence[Trace]) -> Int64s:
        """What any lead shows is in the others too."""
        ratio = self._fs / FS
        found = [self._stimuli.find(at_network_rate(trace.samples, ratio)) for trace in traces]
        if not any(map(len, found)):
            return found[0]
        index = np.round(np.sort(np.concatenate(found)) * ratio).astype(np.int64)
        index = index[np.diff(index, prepend=-self._fs) > _SAME_STIMULUS_S * self._fs]
        for trace in traces:
            blank(trace.samples, index, self._fs)
        return index

    def _view(self, trace: Trace, found: Detections, counts: Int16Rows) -> tuple[View, float]:
        """Of the lead that was last scanned, with its usual R."""
        length = len(trace.samples)
        hearts = self._presence.judge(self._smooth, self._margin, found.index, trace.resolution)
        usual_r = _usual_r(hearts)
        to_counts(
            self._smooth, length + 2 * self._margin, usual_r if usual_r > 0 else np.inf, counts
        )
        return view_of(found, hearts, trace.dead, length, self._fs), usual_r


def _usual_r(hearts: Hearts) -> float:
    amplitude = hearts.amplitude if hearts.real.all() else hearts.amplitude[hearts.real]
    return median(amplitude) if len(amplitude) else np.nan
