"""Putting motifs to the tests that the cohort allows."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from gpuecg.aliases import Ints
from gpuecg.discovery.groups import FEWEST_CONTROLS, count_patients
from gpuecg.discovery.motifs import null
from gpuecg.discovery.motifs.method import Motif
from gpuecg.discovery.motifs.stretches import CASES, by_patient
from gpuecg.discovery.significance import LEVEL, ROUNDING
from gpuecg.discovery.tasks import in_order
from gpuecg.discovery.words import pack
from gpuecg.parallel.executor import Executor


@dataclass(frozen=True)
class Evidence:
    table: pd.DataFrame  # a row a motif
    deciding: null.Test
    cases: int
    controls: int
    beats_compared: float | None  # the median; None if timing decided


def weigh(
    executor: Executor,
    motifs: Sequence[Motif],
    listed: pd.DataFrame,
    *,
    learnt_here: bool,
    rng: np.random.Generator,
) -> Evidence:
    """A motif must be beyond chance in its order, and also tied to events.

    Controls decide the second if there are enough of them, and otherwise its timing does.
    """
    patients, width = list(by_patient(listed).values()), motifs[0].width
    tallies = [[null.tally(symbol, width) for symbol in own] for own in patients]
    order_p = [null.order_p(motif, tallies) for motif in motifs]
    late = np.array([[null.lateness(motif, own) for motif in motifs] for own in patients])
    deciding = timing = null.timing_test(late, rng)
    controls, beats = count_patients(listed[listed["group"] != CASES]), None
    if controls >= FEWEST_CONTROLS:
        deciding, beats = _against_controls(executor, motifs, listed, learnt_here, rng)
    p = np.maximum(order_p, deciding.p)
    table = pd.DataFrame(
        {
            "p": p,
            "significant": p < LEVEL,
            "p_order": order_p,
            "p_timing": timing.p,
            "p_controls": np.nan if beats is None else deciding.p,
        }
    )
    return Evidence(table, deciding, len(patients), controls, beats)


def _against_controls(
    executor: Executor,
    motifs: Sequence[Motif],
    listed: pd.DataFrame,
    learnt_here: bool,
    rng: np.random.Generator,
) -> tuple[null.Test, float]:
    """Each patient gives one record, the longest, since several would hold more kinds of word."""
    longest = listed.loc[listed.groupby(["run", "patient"])["words"].idxmax()]
    case, width = (longest["group"] == CASES).to_numpy(), motifs[0].width
    sets, first, stop = null.matched_sets(longest["words"].to_numpy(), case)
    tallies = [
        null.tally(_cut(symbol, width, *limits), width)
        for symbol, *limits in zip(longest["symbol"], first, stop, strict=True)
    ]
    beats = float(np.median(stop - first))
    if learnt_here:
        rivals = null.rival_words(tallies)
        if len(rivals) == 0:
            return null.Test(np.full(len(motifs), np.nan), np.zeros(null.SHUFFLES)), beats
        odds, handicap = null.odds_of_words(rivals, width), np.log1p(np.arange(len(rivals)))
    else:
        odds, handicap = np.array([motif.odds for motif in motifs]), np.zeros(len(motifs))
    task = partial(null.abundance, odds=odds)
    amount = np.array(in_order(executor, task, tallies, lambda own: own, "counting motifs"))
    test = null.controls_test(amount, case, sets, handicap, rng)
    if not learnt_here:
        return test, beats
    # A motif is judged by the rival that fits it best, if that is a match at all.
    observed = [
        test.observed[fit.argmax()] if fit.max() >= motif.threshold - ROUNDING else np.nan
        for motif in motifs
        for fit in [motif.score_packed(rivals)]
    ]
    return null.Test(np.array(observed), test.null), beats


def _cut(symbol: Ints, width: int, first: int, stop: int) -> Ints:
    starts = pack(symbol, width)[1]
    return symbol[starts[first] : starts[stop - 1] + width]
