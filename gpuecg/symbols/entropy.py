"""The entropy of the symbols over time, and where it is high or low."""

import numpy as np
import pandas as pd

from gpuecg.aliases import Floats, Ints

FEWEST_SYMBOLS = 5
_TAIL, _LEAST_BITS = 0.1, 0.5


def entropy_bits(counts: Ints | Floats) -> Floats:
    """Along the last axis."""
    share = counts / np.maximum(counts.sum(axis=-1, keepdims=True), 1)
    return np.asarray(np.sum(share * np.log2(1 / np.where(share > 0, share, 1)), axis=-1))


def windowed_entropy(symbol: Ints, time_s: Floats, window_s: float) -> pd.DataFrame:
    known = symbol >= 0
    table = pd.DataFrame({"window": time_s[known] // window_s, "symbol": symbol[known]})
    counts = table.groupby(["window", "symbol"]).size()
    total = counts.groupby("window").sum()
    share = counts.div(total, level="window")
    bits = (share * np.log2(1 / share)).groupby("window").sum()
    start_s = total.index.to_numpy() * window_s
    table = pd.DataFrame(
        {"start_s": start_s, "end_s": start_s + window_s, "beats": total, "entropy": bits}
    )
    return table[table["beats"] >= FEWEST_SYMBOLS].reset_index(drop=True)


def episodes(windows: pd.DataFrame) -> pd.DataFrame:
    """Runs of windows in the record's top or bottom tenth, and half a bit from its median."""
    bits = windows["entropy"]
    high = bits >= max(bits.quantile(1 - _TAIL), bits.median() + _LEAST_BITS)
    low = bits <= min(bits.quantile(_TAIL), bits.median() - _LEAST_BITS)
    table = windows.assign(kind=np.select([high, low], ["high", "low"], ""))
    apart = ~np.isclose(table["start_s"], table["end_s"].shift(), rtol=1e-12)
    runs = table.groupby((apart | (table["kind"] != table["kind"].shift())).cumsum()).agg(
        start_s=("start_s", "first"),
        end_s=("end_s", "last"),
        kind=("kind", "first"),
        beats=("beats", "sum"),
        entropy=("entropy", "mean"),
    )
    return runs[runs["kind"] != ""].reset_index(drop=True)
