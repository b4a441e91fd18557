"""Sorting networks as straight-line code, which sorts each lane by itself and never branches."""

from collections.abc import Callable
from typing import Any

from numba import types

from gpuecg.compute.simd.memory import load, store
from gpuecg.compute.simd.vector import LANES, call, name_of, operation

Wires = list[Any]  # vectors that are being compiled. They must be finite


class Wiring:
    """What a network is described with. LLVM drops each comparison that no result depends on."""

    def __init__(self, context: Any, builder: Any, kind: Any, array: Any) -> None:
        self._builder, self._on_array = builder, (context, builder, (kind,), array)

    def read(self, place: Any, first: int, count: int) -> Wires:
        """So many vectors of the array, from `first` vectors after a flat place."""
        return [load(*self._on_array, self._after(place, first + k)) for k in range(count)]

    def write(self, place: Any, first: int, wires: Wires) -> None:
        for k, wire in enumerate(wires):
            store(*self._on_array, self._after(place, first + k), wire)

    def merged(self, a: Wires, b: Wires) -> Wires:
        """Batcher's odd-even merge of two lists that are in rising order."""
        if not (a and b):
            return a or b
        if len(a) == len(b) == 1:
            return self._ordered(a[0], b[0])
        least, *evens = self.merged(a[::2], b[::2])
        odds, out = self.merged(a[1::2], b[1::2]), [least]
        for even, odd in zip(evens, odds, strict=False):
            out += self._ordered(even, odd)
        paired = min(len(evens), len(odds))
        return out + evens[paired:] + odds[paired:]

    def _ordered(self, a: Any, b: Any) -> Wires:
        names = (f"{name}.{name_of(a.type)}" for name in ("minnum", "maxnum"))
        return [call(self._builder, name, a.type, [a, b], fastmath=["nnan"]) for name in names]

    def _after(self, place: Any, vectors: int) -> Any:
        return self._builder.add(place, place.type(vectors * LANES))


def sorting_network(describe: Callable[..., None]) -> Any:
    """Make `describe(wiring, *places)` a function of an array and those places, for kernels."""

    def emit(context: Any, builder: Any, kinds: Any, array: Any, *places: Any) -> None:
        describe(Wiring(context, builder, kinds[0], array), *places)

    return operation(lambda array, *places: types.none(array, *[types.int64] * len(places)))(emit)
