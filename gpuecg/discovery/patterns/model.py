"""The significant patterns as a score, and as model.json holds them."""

from dataclasses import asdict, dataclass, fields
from typing import Any, Self

import numpy as np
import pandas as pd

from gpuecg.aliases import Floats, Ints, PathLike
from gpuecg.cohort.model_file import loading
from gpuecg.cohort.scoring import Scoring
from gpuecg.discovery.patterns.coding import Coding
from gpuecg.discovery.patterns.cohort import Cohort
from gpuecg.discovery.patterns.search import Options, Search
from gpuecg.errors import GpuecgError


@dataclass(frozen=True)
class Model:
    coding: Coding
    patterns: Ints  # rows of symbols
    mean: Floats
    weights: Floats
    learnt_from: list[str]  # the fingerprints of records; none in format 1

    @classmethod
    def learnt(cls, cohort: Cohort, search: Search, options: Options) -> Self:
        kept = search.table["significant"].to_numpy()
        rates = search.rates[~search.held_out][:, kept]
        side = np.sign(search.table["c"].to_numpy()[kept] - 0.5)
        # Under selection by c, the held-out patients chose among the patterns too.
        used = cohort.patients["patient"][~search.held_out | (options.select == "c")]
        return cls(
            cohort.coding,
            search.patterns[kept],
            rates.mean(axis=0),
            side / rates.std(axis=0) / max(kept.sum(), 1),
            sorted(cohort.records["fingerprint"][cohort.records["patient"].isin(used)]),
        )

    def scores(self, rates: Floats) -> pd.DataFrame:
        """The `score` for each row of `rates`, and then the rates by their patterns."""
        table = pd.DataFrame(rates, columns=self.coding.spelt(self.patterns))
        table.insert(0, "score", (rates - self.mean) @ self.weights if table.size else np.nan)
        return table

    def to_plain(self) -> dict[str, Any]:
        return asdict(self.coding) | {
            "patterns": self.coding.spelt(self.patterns),
            "mean": self.mean,
            "weights": self.weights,
            "learnt_from": self.learnt_from,
        }


def load_model(path: PathLike) -> tuple[Model, Scoring | None]:
    with loading(path, "patterns") as saved:
        coding = Coding(*(saved[field.name] for field in fields(Coding)))
        if not (count := len(saved["patterns"])):
            raise GpuecgError(
                f"{path} has no pattern, since none was significant. "
                "Give a model from a search that found one."
            )
        symbols = [[coding.letters.index(letter) for letter in one] for one in saved["patterns"]]
        mean, weights = (np.array(saved[key], float).reshape(count) for key in ("mean", "weights"))
        if not np.isfinite([mean, weights]).all():
            raise ValueError("a mean or a weight is no number")
        patterns = np.reshape(symbols, (count, coding.length))
        learnt_from = list(map(str, saved.get("learnt_from", ())))
        return Model(coding, patterns, mean, weights, learnt_from), saved["scoring"]
