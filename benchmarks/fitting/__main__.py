"""Fit the front end's networks, and those that cross-validation needs. Every step is seeded.

python -m benchmarks.fitting DATA FOLDS [--install] [--fibrillation]

FOLDS/0 to FOLDS/4 each get the networks that never saw one fifth of the patients, and FOLDS/all
those that saw everyone. `--install` copies the latter into the package. `--fibrillation` fits
only those two networks, and keeps the others that the folders hold.
"""

import argparse
import multiprocessing
import shutil
from collections.abc import Callable, Iterable
from importlib import resources
from pathlib import Path

from threadpoolctl import threadpool_limits

from benchmarks.fitting import fibrillation, labels, presence
from benchmarks.fitting.corpus import FOLDS
from benchmarks.fitting.held_out import using
from benchmarks.fitting.trainer import Rows
from gpuecg.models.network import Network

Examples = Iterable[tuple[int, Rows]]


def fit_all(
    data: Path, folder: Path, left_out: int, presence_rows: Examples | None, af_rows: Examples
) -> None:
    """Each network's examples come through the networks before it, of this same fold."""
    folder.mkdir(parents=True, exist_ok=True)

    def save(name: str, fit: Callable[[list[Rows]], str], parts: Iterable[Rows]) -> Network:
        text = fit(list(parts))
        (folder / f"{name}.json").write_text(text)
        print(f"Wrote {folder / name}.json", flush=True)
        return Network.from_json(text)

    with using(folder), threadpool_limits(1):
        if presence_rows is not None:
            save("presence", presence.fit_network, (r for f, r in presence_rows if f != left_out))
            cases = list(labels.cases(data, left_out))
            rows = (r for case in cases for r in labels.first_rows(case))
            first = save("labels_first", labels.fit_first, rows)
            rows = (r for case in cases for r in labels.second_rows(case, first))
            save("labels_second", labels.fit_second, rows)
            del cases
        rows = (r for f, r in af_rows if f != left_out)
        intervals = save("af_intervals", fibrillation.fit_intervals, rows)
        rows = (
            fibrillation.waveform_rows(s, intervals) for s in fibrillation.strips(data, left_out)
        )
        save("af_waveform", fibrillation.fit_waveform, rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("folds", type=Path)
    parser.add_argument("--install", action="store_true")
    parser.add_argument("--fibrillation", action="store_true")
    parser.add_argument("--workers", type=int, default=2, help="Each needs about 4 GB.")
    args = parser.parse_args()
    presence_rows = None if args.fibrillation else list(presence.examples(args.data))
    shared = presence_rows, list(fibrillation.interval_examples(args.data))
    names = {FOLDS: "all"} | {fold: str(fold) for fold in range(FOLDS)}
    with multiprocessing.Pool(args.workers) as pool:
        jobs = [(args.data, args.folds / name, fold, *shared) for fold, name in names.items()]
        pool.starmap(fit_all, jobs, chunksize=1)
    if args.install:
        for path in (args.folds / "all").glob("*.json"):
            shutil.copy(path, str(resources.files("gpuecg.models")))


if __name__ == "__main__":
    main()
