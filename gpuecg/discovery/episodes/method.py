"""All that is found in one sequence as one table, and as markers that its length does not sway."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from gpuecg.errors import check_number
from gpuecg.markers.values import MarkerValues
from gpuecg.symbols import entropy
from gpuecg.symbols.sequence import SymbolSequence

COLUMN_TYPES = {
    **dict.fromkeys(("record", "kind"), "object"),
    **dict.fromkeys(("start_s", "end_s"), "float64"),
    "beats": "Int64",
    "pattern": "object",
    **dict.fromkeys(("period", "mismatches", "count"), "Int64"),
    **dict.fromkeys(("expected", "surprise", "score", "entropy"), "float64"),
}
MARKERS = (
    "rhythms_per_1000", "rhythm_share", "transient_score_per_1000", "high_entropy_share",
    "low_entropy_share",
)  # fmt: skip


@dataclass(frozen=True)
class Search:
    longest_period: int
    fewest_periods: int
    longest: int
    fewest: int
    top: int
    coarsen: int | None
    window_s: float

    def check(self) -> None:
        """The methods check their own options. This also compiles their kernels."""
        if self.coarsen is not None:
            check_number("coarsen", self.coarsen, least=1, whole=True)
        centres = (np.zeros(4, np.float32), np.ones(4, np.float32))
        self.find(SymbolSequence(np.arange(20) % 2, np.arange(20.0), centres))

    def find(self, sequence: SymbolSequence) -> tuple[pd.DataFrame, MarkerValues]:
        if self.coarsen is not None:
            sequence = sequence.coarsened(self.coarsen)
        rhythms = sequence.rhythms(
            longest_period=self.longest_period, fewest_periods=self.fewest_periods
        )
        transients = sequence.transients(longest=self.longest, fewest=self.fewest, top=self.top)
        windows = sequence.entropy_over_time(window_s=self.window_s)
        extremes = entropy.episodes(windows)
        parts = [
            rhythms.assign(kind="rhythm"),
            _with_spans(transients, sequence).assign(kind="transient"),
            extremes.assign(kind=extremes["kind"].astype(object) + "_entropy"),
        ]
        markers = _sequence_markers(sequence, rhythms, transients)
        return joined(parts), markers + self._entropy_markers(windows, extremes)

    def _entropy_markers(self, windows: pd.DataFrame, extremes: pd.DataFrame) -> MarkerValues:
        if windows.empty:
            cause = f"no {self.window_s:g} s window has {entropy.FEWEST_SYMBOLS} symbols"
            return MarkerValues.empty("high_entropy_share low_entropy_share", cause)
        share = extremes.groupby("kind")["beats"].sum() / windows["beats"].sum()
        return MarkerValues({f"{k}_entropy_share": share.get(k, 0.0) for k in ("high", "low")})


def joined(parts: list[pd.DataFrame]) -> pd.DataFrame:
    """One table with every column, even if there is no part."""
    columns = list(COLUMN_TYPES)
    filled = [
        part.reindex(columns=columns).astype(COLUMN_TYPES) for part in parts or [pd.DataFrame()]
    ]
    table = pd.concat([part for part in filled if len(part)] or filled[:1], ignore_index=True)
    return table.assign(pattern=table["pattern"].where(table["pattern"].notna(), ""))


def _with_spans(transients: pd.DataFrame, sequence: SymbolSequence) -> pd.DataFrame:
    """From the first beat of a pattern's first occurrence to the last beat of its last."""
    first, last = (np.array([at[end] for at in transients["times_s"]]) for end in (0, -1))
    final_beat = np.searchsorted(sequence.time_s, last) + transients["length"].to_numpy(int) - 1
    return transients.assign(
        start_s=first, end_s=sequence.time_s[final_beat], beats=transients["length"]
    )


def _sequence_markers(
    sequence: SymbolSequence, rhythms: pd.DataFrame, transients: pd.DataFrame
) -> MarkerValues:
    known_s = sequence.time_s[sequence.symbol >= 0]
    inside = np.zeros(len(known_s), bool)
    for start_s, end_s in zip(rhythms["start_s"], rhythms["end_s"], strict=True):
        inside[np.searchsorted(known_s, start_s) : np.searchsorted(known_s, end_s, "right")] = True
    thousands = len(known_s) / 1000
    return MarkerValues(
        {
            "rhythms_per_1000": len(rhythms) / thousands,
            "rhythm_share": inside.mean(),
            "transient_score_per_1000": max(transients["score"], default=0) / thousands,
        }
    )
