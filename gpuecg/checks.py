"""Checking the numbers that a caller gives."""

import math
from numbers import Integral, Real
from typing import Any

from gpuecg.errors import GpuecgError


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
