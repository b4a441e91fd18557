"""Synthetic patients with many symbols, made by perturbing the symbols of real ones."""

import numpy as np
import pandas as pd

from gpuecg.aliases import Floats

# The spread of gain and pace, and of added waves in R amplitudes.
_BETWEEN_PATIENTS, _BETWEEN_SYMBOLS = 0.1, 0.04
_SHARE_OF_VARIANTS = 0.1
_KNOTS = 12


def perturbed_symbols(real: pd.DataFrame, symbols: int, r_wave: int, seed: int) -> pd.DataFrame:
    """A table of so many symbols. Variants of the real ones make up for those that are lacking."""
    rng = np.random.default_rng(seed)
    own = real.head(symbols)
    share = own["share"].to_numpy() / own["share"].sum()
    lacking = symbols - len(own)
    models = rng.choice(len(own), lacking, p=np.sqrt(share) / np.sqrt(share).sum())
    falling = 1 / np.arange(1, lacking + 1)
    share = np.r_[share, _SHARE_OF_VARIANTS * falling / max(falling.sum(), 1)]
    patient = rng.normal(0, _BETWEEN_PATIENTS, 2 + _KNOTS)
    centres = [
        _changed(centre, r_wave, patient + rng.normal(0, _BETWEEN_SYMBOLS, len(patient)))
        for centre in [*own["centre"], *own["centre"].iloc[models]]
    ]
    table = pd.DataFrame({"share": share / share.sum(), "centre": centres})
    return table.sort_values("share", ascending=False, kind="stable", ignore_index=True)


def _changed(centre: Floats, r_wave: int, change: Floats) -> Floats:
    """Scaled, stretched about its R wave, and with slow waves added."""
    gain, pace, waves = np.exp(change[0]), np.exp(change[1]), change[2:] / 2
    length = r_wave + round((len(centre) - r_wave) / pace)
    places = r_wave + (np.arange(length) - r_wave) * pace
    stretched = np.interp(places, np.arange(len(centre)), centre)
    added = np.interp(np.linspace(0, _KNOTS - 1, length), np.arange(_KNOTS), waves)
    changed: Floats = (gain * stretched + added).astype(np.float32)
    return changed
