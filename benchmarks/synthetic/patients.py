"""Synthetic patients, as symbols, for testing and timing mismatch."""

import numpy as np

from gpuecg.aliases import Floats
from gpuecg.symbols.profile import Profile, make_profile

# Seconds from R, width in seconds, and height of P, R, S and T.
_ORDINARY = np.array(
    [[-0.17, 0.025, 0.12], [0, 0.015, 1], [0.035, 0.014, -0.25], [0.25, 0.05, 0.3]]
)
_BROAD = np.array([[-0.17, 0.025, 0.12], [0, 0.035, 1], [0.06, 0.02, 0.2], [0.28, 0.06, -0.4]])
_ECTOPIC = np.array([[-0.17, 0.025, 0], [0, 0.03, -1.2], [0.06, 0.03, 0.3], [0.27, 0.06, 0.45]])


def make_patients(count: int, minority: int, symbols: int, seed: int) -> list[Profile]:
    """The first `minority` have a broad QRS and an inverted T. All have some ectopic symbols."""
    rng, patients = np.random.default_rng(seed), []

    def varied(waves: Floats, by: float) -> Floats:
        return waves * rng.normal(1, by, waves.shape)

    def beat(waves: Floats) -> Floats:
        time_s = np.arange(rng.integers(90, 125))[:, None] / 128 - 0.25
        clean: Floats = np.exp(-0.5 * ((time_s - waves[:, 0]) / waves[:, 1]) ** 2) @ waves[:, 2]
        return clean + rng.normal(0, 0.01, len(clean))

    for number in range(count):
        own = varied(_BROAD if number < minority else _ORDINARY, 0.15)
        centres = [beat(varied(_ECTOPIC if k % 3 == 2 else own, 0.08)) for k in range(symbols)]
        share = np.sort(rng.uniform(0.5, 1, symbols) / np.arange(1, symbols + 1) ** 3)[::-1]
        patients.append(make_profile(centres, share / share.sum(), 0))
    return patients
