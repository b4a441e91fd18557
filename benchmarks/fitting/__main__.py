"""Fit the front end's networks, and those that cross-validation needs. Every step is seeded.

python -m benchmarks.fitting DATA FOLDS [--install] [--only STAGE...]

FOLDS/0 to FOLDS/4 each get the networks that never saw one fifth of the patients, and FOLDS/all
those that saw everyone. `--install` copies the latter into the package. `--only` fits some stages,
and keeps the networks of the others that the folders hold.
"""

import argparse
import multiprocessing
import shutil
from collections.abc import Callable, Iterable
from importlib import resources
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_limits

from benchmarks.fitting import fibrillation, labels, presence, stimuli
from benchmarks.fitting.corpus import FOLDS, fold_of
from benchmarks.fitting.held_out import using
from benchmarks.fitting.stretches import trainer
from benchmarks.fitting.stretches.examples import Clips, Library
from benchmarks.fitting.stretches.tapes import tapes
from gpuecg.models.network import Network

Examples = list[tuple[int, Any]]  # each part with its fold
_CLIPS_A_FOLD, _BATCHES = 9000, 6000
_shared: Examples = []  # the workers inherit them, since they are large


def save(folder: Path, name: str, text: str) -> str:
    folder.mkdir(parents=True, exist_ok=True)
    (folder / f"{name}.json").write_text(text)
    print(f"Wrote {folder / name}.json", flush=True)
    return text


def _seen(left_out: int) -> list[Any]:
    return [part for fold, part in _shared if fold != left_out]


def fit_stimuli(data: Path, folder: Path, left_out: int) -> None:
    save(folder, "stimuli", stimuli.fit_network(_seen(left_out)))


def fit_presence(data: Path, folder: Path, left_out: int) -> None:
    save(folder, "presence", presence.fit_network(_seen(left_out)))


def fit_labels(data: Path, folder: Path, left_out: int) -> None:
    cases = list(labels.cases(data, left_out))
    text = labels.fit_first([rows for case in cases for rows in labels.first_rows(case)])
    first = Network.from_json(save(folder, "labels_first", text))
    second = [rows for case in cases for rows in labels.second_rows(case, first)]
    save(folder, "labels_second", labels.fit_second(second))


def fit_stretches(data: Path, folder: Path, left_out: int) -> None:
    save(folder, "stretches", trainer.fit(_seen(left_out), _BATCHES))


def fit_fibrillation(data: Path, folder: Path, left_out: int) -> None:
    text = fibrillation.fit_intervals(_seen(left_out))
    intervals = Network.from_json(save(folder, "af_intervals", text))
    rows = [fibrillation.waveform_rows(s, intervals) for s in fibrillation.strips(data, left_out)]
    save(folder, "af_waveform", fibrillation.fit_waveform(rows))


def _clips_of(data: Path, fold: int) -> tuple[int, Clips]:
    own = [tape for other, tape in _shared if other == fold]
    return fold, Library(own, data, fold).clips(_CLIPS_A_FOLD)


def _in_workers(work: Callable[..., Any], jobs: Iterable[tuple[Any, ...]], count: int) -> list[Any]:
    with multiprocessing.get_context("fork").Pool(count) as pool:
        return pool.starmap(work, jobs, chunksize=1)


def _examples(stage: str, data: Path, workers: int) -> Examples:
    if stage == "stretches":
        _shared[:] = [(fold_of(header), (header, tape)) for header, tape in tapes(data)]
        return _in_workers(_clips_of, [(data, fold) for fold in range(FOLDS)], workers)
    sources = {
        "stimuli": stimuli.examples,
        "presence": presence.examples,
        "fibrillation": fibrillation.interval_examples,
    }
    return list(sources[stage](data)) if stage in sources else []


_STAGES = {
    "stimuli": fit_stimuli,
    "presence": fit_presence,
    "labels": fit_labels,
    "stretches": fit_stretches,
    "fibrillation": fit_fibrillation,
}


def _fit(stage: str, data: Path, folder: Path, left_out: int) -> None:
    """Examples that are made here come through the earlier networks of this same fold."""
    with using(folder):
        _STAGES[stage](data, folder, left_out)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("folds", type=Path)
    parser.add_argument("--install", action="store_true")
    parser.add_argument("--only", nargs="+", choices=list(_STAGES), default=list(_STAGES))
    parser.add_argument("--workers", type=int, default=2, help="Each needs about 4 GB.")
    args = parser.parse_args()
    names = {FOLDS: "all"} | {fold: str(fold) for fold in range(FOLDS)}
    for stage in filter(args.only.__contains__, _STAGES):
        with threadpool_limits(1):
            with using(args.folds / "all"):
                _shared[:] = _examples(stage, args.data, args.workers)
            jobs = [(stage, args.data, args.folds / name, fold) for fold, name in names.items()]
            _in_workers(_fit, jobs, args.workers)
    if args.install:
        for path in (args.folds / "all").glob("*.json"):
            shutil.copy(path, str(resources.files("gpuecg.models")))


if __name__ == "__main__":
    main()
