"""The network's answers for some stretches of a section: the rhythm, and where the beats are."""

from bisect import bisect_left
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gpuecg.aliases import Float32Rows, Float32s, Floats, Int64s, Mask, Spans
from gpuecg.beats.evidence import likeliest_runs
from gpuecg.beats.spans import merged
from gpuecg.beats.stretches.inputs import STEP, Channels, fill_inputs, make_channels
from gpuecg.beats.stretches.usual import Leads, Usual
from gpuecg.compute.jit import fused, named_rows
from gpuecg.compute.simd import LANES, exp, load, log, maximum, splat, store_first
from gpuecg.models.convolution import Convolution, Stack, finish, take_lead

# `other` is any conducted rhythm, and noise. `vt` is three or more ventricular beats at any rate.
STATES = ("other", "vt", "vf", "silent")
# After the states: log odds of a QRS in each half of a step, and of its being ventricular.
SCORE = named_rows(" ".join(STATES) + " early_qrs late_qrs is_v")
# Log odds: of vt or vf, of vf rather than vt, and of silence. Then as in `SCORE`.
ANSWER = named_rows("ventricular vf silent early_qrs late_qrs is_v")
_PIECE = 512  # steps
_EDGE = 2  # steps in which only a part of a QRS may be seen
_MOST_EVIDENCE = 3.0


@dataclass(frozen=True)
class Reading:
    """The stretches lie end to end, each followed by a column in which nothing was seen."""

    step: Int64s  # of each column, in the section
    answers: Float32Rows

    def runs(self, evidence: Floats, switch_cost: float) -> Mask:
        """The columns where a state holds. None goes on from one stretch to the next."""
        inside, held = np.empty(len(evidence), bool), np.asarray(evidence, np.float32)
        likeliest_runs(held, len(held), _MOST_EVIDENCE, switch_cost, np.empty_like(held), inside)
        return inside & (evidence > -np.inf)

    def columns_of(self, places: Int64s) -> tuple[Int64s, Int64s]:
        """Which of these samples were read, and in which columns."""
        rows, columns = np.empty((2, len(places)), np.int64)
        count = _find_columns(self.step, places, rows, columns)
        return rows[:count], columns[:count]


@fused
def _find_columns(step: Int64s, places: Int64s, rows: Int64s, columns: Int64s) -> int:
    """Of places in order. Those at the edge of a stretch do not count."""
    count, column = 0, _EDGE
    for k in range(len(places)):
        own = places[k] // STEP
        while column + _EDGE + 1 < len(step) and step[column] < own:
            column += 1
        if column + _EDGE + 1 < len(step) and step[column - _EDGE] == own - _EDGE:
            rows[count], columns[count] = k, column
            count += step[column + _EDGE + 1] == own + _EDGE + 1
    return count


class Reader:
    """With scratch."""

    @cached_property
    def _scratch(self) -> tuple[int, Stack, Channels]:
        model = Convolution.named("stretches")
        most = _PIECE + 2 * model.reach
        return model.reach, model.for_steps(most), make_channels(most)

    def read(self, leads: Leads, usual: Usual, stretches: Spans) -> Reading:
        reach, stack, channels = self._scratch
        # Near ones share their margins.
        spans = merged(stretches // STEP + [-_EDGE, _EDGE + 1 + reach]) - [0, reach]
        sizes = np.diff(spans)[:, 0] + 1
        columns = np.cumsum(sizes) - sizes
        step = np.repeat(spans[:, 0] - columns, sizes) + np.arange(sizes.sum())
        until, signs = usual.until.tolist(), list(map(_sign_of, leads.samples, usual.slopes))
        turned = [sign * slopes for sign, slopes in zip(signs, usual.slopes, strict=True)]
        answers = np.full((ANSWER.COUNT, len(step)), -np.inf, np.float32)
        for (start, stop), column in zip(spans.tolist(), columns.tolist(), strict=True):
            for first in range(start, stop, _PIECE):
                steps = min(stop - first, _PIECE) + 2 * reach
                shape = bisect_left(until, first * STEP)
                for number, samples in enumerate(leads.samples):
                    own = signs[number] * leads.usual_rs[number], turned[number][shape]
                    _take(samples, *own, number, first - reach, steps, channels, stack)
                _answer(stack, steps, steps - 2 * reach, answers, column + first - start)
        return Reading(step, answers)


def _sign_of(samples: Float32s, slopes: Float32Rows) -> float:
    """Each lead is turned the same way up whatever its polarity, which then changes no answer."""
    steps = slopes[0] if slopes[0].any() else np.diff(samples, append=samples[-1])
    return 1.0 if steps[np.abs(steps).argmax()] >= 0 else -1.0


@fused
def _take(
    samples: Float32s, usual_r: float, usual_slope: Float32s, number: int, first: int, steps: int,
    channels: Channels, stack: Stack,
) -> None:  # fmt: skip
    fill_inputs(samples, usual_r, usual_slope, first, steps, channels, stack.values)
    take_lead(stack, steps, number)


@fused
def _answer(stack: Stack, steps: int, count: int, answers: Float32Rows, column: int) -> None:
    scores = stack.values[finish(stack, steps) :]
    for at in range(0, count, LANES):
        top = splat(-np.inf)
        for state in range(len(STATES)):
            top = maximum(top, load(scores, state, at))
        other, vt = exp(load(scores, SCORE.other, at) - top), exp(load(scores, SCORE.vt, at) - top)
        vf, silent = (
            exp(load(scores, SCORE.vf, at) - top),
            exp(load(scores, SCORE.silent, at) - top),
        )
        place, left = column + at, count - at
        store_first(answers, ANSWER.ventricular, place, left, log(vt + vf) - log(other + silent))
        store_first(answers, ANSWER.vf, place, left, log(vf) - log(vt))
        store_first(answers, ANSWER.silent, place, left, log(silent) - log(other + vt + vf))
        for k in range(ANSWER.COUNT - ANSWER.early_qrs):
            own = load(scores, SCORE.early_qrs + k, at)
            store_first(answers, ANSWER.early_qrs + k, place, left, own)
