"""Mismatch by dynamics: patients compared by the order of their beats as well as their shapes.

Let each patient's hidden Markov model emit a few beats, and add up the DTW costs between the two
runs, beat for beat. The mismatch is -log E[exp(-total)] a beat. It is low if the models often emit
runs that match throughout, and it needs no shared alphabet. (A plain mean of the total would see
only how often each symbol occurs.)
"""

from collections.abc import Iterator

import numpy as np

from gpuecg.aliases import Floats, Ints
from gpuecg.compute.layout import all_pairs
from gpuecg.symbols.profile import Dynamics, Patients, Uploaded

STATES = 6
RUN_BEATS = 8
_ITERATIONS = 15
_CPU_PAIRS, _GPU_PAIRS = 1 << 17, 1 << 22  # at once; the second is a whole tile
_PSEUDO_COUNT = 0.01  # so that nothing is impossible, and no mismatch is infinite


def fit_dynamics(sequence: Ints, symbols: int) -> Dynamics:
    """`sequence` has -1 where a beat has no symbol. No transition is counted across one."""
    from hmmlearn.base import ConvergenceMonitor  # slow to import, and seldom needed
    from hmmlearn.hmm import CategoricalHMM

    class FixedSteps(ConvergenceMonitor):
        """With priors the bare likelihood may dip, which hmmlearn's own monitor warns of."""

        def report(self, log_prob: float) -> None:
            pass

    known = sequence >= 0
    edges = np.flatnonzero(np.diff(known, prepend=False, append=False))
    # No random start: each frequent symbol begins as a state, and the rare ones share the last.
    states = min(STATES, symbols)
    state = np.minimum(sequence, states - 1)
    transitions = np.full((states, states), _PSEUDO_COUNT)
    linked = known[:-1] & known[1:]
    np.add.at(transitions, (state[:-1][linked], state[1:][linked]), 1)
    emissions = np.full((states, symbols), _PSEUDO_COUNT)
    np.add.at(emissions, (state[known], sequence[known]), 1)

    model = CategoricalHMM(
        states,
        n_features=symbols,
        n_iter=_ITERATIONS,
        params="te",
        init_params="",
        transmat_prior=1 + _PSEUDO_COUNT,
        emissionprob_prior=1 + _PSEUDO_COUNT,
        implementation="scaling",
    )
    model.monitor_ = FixedSteps(tol=0, n_iter=_ITERATIONS, verbose=False)
    model.startprob_ = _shares(emissions.sum(axis=1))
    model.transmat_ = _shares(transitions)
    model.emissionprob_ = 0.99 * _shares(emissions) + 0.01 / symbols
    observed, lengths = sequence[known, None].astype(int), edges[1::2] - edges[::2]
    model.fit(observed, lengths)
    start = model.predict_proba(observed, lengths).mean(axis=0)
    return Dynamics(start, model.transmat_, model.emissionprob_)


def _shares(counts: Floats) -> Floats:
    return counts / counts.sum(axis=-1, keepdims=True)


def dynamic_mismatch(centres: Uploaded, rows: Patients, columns: Patients) -> Floats:
    theirs = list(map(_with_all_states, columns.dynamics))
    start = np.stack([model.start for model in theirs])
    transitions = np.stack([model.transitions for model in theirs])
    emissions = np.concatenate([model.emissions.T for model in theirs])
    firsts, owners = columns.symbols.offsets[:-1], columns.symbols.owners

    out = np.empty((len(rows), len(columns)))
    for row, costs in enumerate(_costs_by_row(centres, rows, columns)):
        ours = _with_all_states(rows.dynamics[row])
        # Each pair's least cost is set aside, or very unlike patients would underflow.
        least = np.minimum.reduceat(costs.min(axis=0), firsts)
        by_symbol = (ours.emissions @ np.exp(least[owners] - costs)).T
        # match[q, a, b]: the mean of exp(-cost) when we are in state a and patient q is in b.
        match = np.add.reduceat(by_symbol[:, :, None] * emissions[:, None], firsts)
        joint, total = ours.start[:, None] * start[:, None], np.zeros(len(columns))
        for _ in range(RUN_BEATS):
            joint = joint * match
            scale = joint.sum(axis=(1, 2))
            total -= np.log(scale)
            joint = ours.transitions.T @ (joint / scale[:, None, None]) @ transitions
        out[row] = np.maximum(least + total / RUN_BEATS, 0)
    return out


def _costs_by_row(centres: Uploaded, rows: Patients, columns: Patients) -> Iterator[Floats]:
    """For each of the rows, the cost of each of its symbols with each of the columns' symbols."""
    across, offsets = columns.symbols.beats, rows.symbols.offsets
    height = (_GPU_PAIRS if centres.on_gpu else _CPU_PAIRS) // len(across)
    first = 0
    while first < len(rows):
        stop = max(int(np.searchsorted(offsets, offsets[first] + height, "right")) - 1, first + 1)
        down = rows.symbols.part(first, stop)
        costs = centres.costs(all_pairs(down.beats, across)).reshape(-1, len(across))
        yield from (part.astype(float) for part in np.split(costs, down.offsets[1:-1]))
        first = stop


def _with_all_states(model: Dynamics) -> Dynamics:
    """Padded with states that are never entered, so that patients can be stacked."""
    if len(model.start) == STATES:
        return model
    more = (0, STATES - len(model.start))
    return Dynamics(
        np.pad(model.start, more),
        np.pad(model.transitions, more),
        np.pad(model.emissions, (more, (0, 0))),
    )
