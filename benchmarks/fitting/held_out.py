"""Scoring a record with networks that never saw its patient."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any
from unittest import mock

import gpuecg
from benchmarks.fitting.corpus import fold_of
from gpuecg.models import network


@contextmanager
def using(folder: Path) -> Iterator[None]:
    """The networks in `folder`, in place of the package's."""

    @cache
    def read(name: str, parse: Callable[[str], object]) -> object:
        return parse((folder / f"{name}.json").read_text())

    with mock.patch.object(network, "_shipped", read):
        yield


def score(
    header: Path, folds: Path | None, signal: Any = None, **options: Any
) -> gpuecg.RecordScore:
    """With no `folds`, the package's networks are used, and they have seen every patient here.

    `signal` is a changed copy of the record.
    """
    options = {"symbols": False, "backend": "cpu", **options}
    source = header if signal is None else signal
    if folds is None:
        return gpuecg.score_record(source, **options)
    with using(folds / str(fold_of(header))):
        return gpuecg.score_record(source, **options)
