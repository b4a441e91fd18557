"""Errors that a user can act on, and checks that raise them. Each names its cause and remedy."""

import math
from numbers import Integral, Real
from typing import Any


class GpuecgError(Exception):
    """Raised when a call or its input is unusable. The message names the cause and the remedy.

    Examples
    --------
    >>> import gpuecg
    >>> try:
    ...     gpuecg.Settings.preset("child")
    ... except gpuecg.GpuecgError as error:
    ...     print(error)
    There is no preset 'child'. Use adult or fetal.
    """


class RecordError(GpuecgError):
    """Raised when one recording cannot be scored. It is a kind of `GpuecgError`.

    `score_cohort` does not raise it: the record gets the status "failed", and the rest go on.

    Examples
    --------
    >>> import gpuecg
    >>> try:
    ...     gpuecg.score_record([0.0] * 15_000, fs=250)
    ... except gpuecg.RecordError:
    ...     print("A flat line has no beats.")
    A flat line has no beats.
    """


def is_number(value: object, *, whole: bool = False) -> bool:
    if isinstance(value, bool) or not isinstance(value, Real):
        return False
    return isinstance(value, Integral) or (not whole and math.isfinite(value))


def check_number(
    name: str, value: Any, *, least: float, most: float = math.inf, whole: bool = False
) -> None:
    if not (is_number(value, whole=whole) and least <= value <= most):
        span = f"of {least:g} or more" if most == math.inf else f"from {least:g} to {most:g}"
        raise GpuecgError(f"{name} is {value!r}. Give a {'whole ' * whole}number {span}.")
