"""A synthetic table of markers and outcomes, with one planted hazard ratio."""

import numpy as np
import pandas as pd

from gpuecg.markers.columns import MARKER_COLUMNS


def make_table(patients: int, seed: int, hazard_ratio: float = 1) -> pd.DataFrame:
    """The top quintile of `mv` has the hazard ratio. No other marker matters, and age does."""
    rng = np.random.default_rng(seed)
    table = pd.DataFrame({name: rng.lognormal(1, 0.6, patients) for name in MARKER_COLUMNS})
    table = table.drop(columns="dc_category").assign(hrt_category=rng.integers(0, 3, patients))
    table["hrt_to"] -= 3
    table["age"], table["sex"] = rng.integers(40, 90, patients), rng.choice(["F", "M"], patients)
    high = table["mv"] > table["mv"].quantile(0.8)
    death = rng.exponential(1000 / (hazard_ratio**high * np.exp((table["age"] - 65) / 50)))
    last = rng.uniform(100, 730, patients)
    table["days"], table["died"] = np.ceil(np.minimum(death, last)), (death <= last).astype(int)
    table.insert(0, "record", [f"{number:05}" for number in range(patients)])
    return table
