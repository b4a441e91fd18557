"""Short patterns that recur more than their symbols' frequencies explain."""

import numpy as np
import pandas as pd

from gpuecg.aliases import Floats, Ints

_NEARLY_ALWAYS = 0.8
_BACKGROUND = 0.5  # the share of a symbol that is


def recurrent_patterns(
    symbol: Ints, time_s: Floats, longest: int, fewest: int, top: int
) -> pd.DataFrame:
    """The `top` by each of count, surprise and their product, of those that exceed expectation."""
    known = symbol >= 0
    share = np.bincount(symbol[known], minlength=1) / max(known.sum(), 1)
    place = np.flatnonzero(known)  # where a pattern of the current length starts
    code, count, chance = symbol[place], np.bincount(symbol[place]), share[symbol[place]]
    padded, places = np.r_[symbol, np.full(longest, -1)], {}
    found: list[pd.DataFrame] = []
    for length in range(2, longest + 1):
        shorter_place, shorter_code, shorter_count = place, code, count
        goes_on = padded[place + length - 1] >= 0
        place = place[goes_on]
        last = symbol[place + length - 1]
        chance = chance[goes_on] * share[last]
        _, first, code, count = np.unique(code[goes_on] * len(share) + last, True, True, True)
        places[length], expected = (place, code), len(place) * chance[first]
        telling = (count >= fewest) & (count > expected)
        # Without its last symbol, and without its first. If that symbol nearly always comes with
        # the rest, only the longer pattern is listed. If it is the background, only the shorter.
        swallowed = []
        for shift, end in ((0, last[first]), (1, symbol[place[first]])):
            part = shorter_code[np.searchsorted(shorter_place, place[first] + shift)]
            belongs = count / shorter_count[part] > share[end] + _NEARLY_ALWAYS * (1 - share[end])
            telling &= belongs | (share[end] < _BACKGROUND)
            swallowed.append(np.where(belongs, part, -1))
        if found:
            found[-1] = found[-1].drop(np.array(swallowed)[:, telling].ravel(), errors="ignore")
        found.append(
            pd.DataFrame({"length": length, "count": count, "expected": expected})[telling]
        )

    table = pd.concat(found).reset_index(names="code")
    table["surprise"] = np.log2(table["count"] / table["expected"])
    table["score"] = table["count"] * table["surprise"]
    for name in ("count", "surprise"):
        table[f"{name}_rank"] = table[name].rank(method="first", ascending=False).astype(int)
    best = table["score"].rank(method="first", ascending=False) <= top
    table = table[best | (table["count_rank"] <= top) | (table["surprise_rank"] <= top)]
    table = table.sort_values("score", ascending=False, kind="stable").reset_index(drop=True)
    starts = [
        places[n][0][places[n][1] == k] for n, k in zip(table["length"], table["code"], strict=True)
    ]
    patterns = [spell(symbol[at[0] :][:n]) for at, n in zip(starts, table["length"], strict=True)]
    table.insert(0, "pattern", pd.Series(patterns, dtype=object))
    times = pd.Series([time_s[at] for at in starts], dtype=object)
    return table.drop(columns="code").assign(times_s=times)


def spell(symbols: Ints) -> str:
    return " ".join(str(symbol) if symbol >= 0 else "?" for symbol in symbols)
