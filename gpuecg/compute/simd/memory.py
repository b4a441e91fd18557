"""Moving vectors to and from contiguous arrays.

A place is an index for each axis, or one flat index. No bounds are checked unless the kernels were
compiled with NUMBA_BOUNDSCHECK=1. float64 gives a vector of float64, and any other type of float32.
"""

import ctypes
import math
from typing import Any

import numpy as np
from llvmlite import ir
from numba import config, types
from numba.core import cgutils
from numba.extending import intrinsic
from numpy.typing import DTypeLike, NDArray

from gpuecg.compute.simd.vector import (
    DOUBLES,
    INDEX,
    LANES,
    SINGLES,
    call,
    in_every_lane,
    lanes_under,
    name_of,
    operation,
    shuffled,
)

_CACHE_LINE = 64
_HALVINGS = [1 << bit for bit in range(LANES.bit_length() - 1)]
_PLACE = ir.IntType(64)


def aligned(*shape: int, dtype: DTypeLike = np.float32, zeroed: bool = True) -> NDArray[Any]:
    """Scratch that starts a cache line. A vector that lies across two takes twice as long."""
    size = math.prod(shape)
    buffer = (np.zeros if zeroed else np.empty)(size + _CACHE_LINE, dtype)
    address = ctypes.addressof(ctypes.c_char.from_buffer(buffer.data))
    skip = -address % _CACHE_LINE // buffer.itemsize
    return buffer[skip : skip + size].reshape(shape)


def _vector_of(array: Any) -> Any:
    if not (isinstance(array, types.Array) and array.layout == "C"):
        raise TypeError(f"A vector needs a contiguous array, and {array} is none.")
    return DOUBLES if array.dtype == types.float64 else SINGLES


def _places(count: int) -> list[Any]:
    return [types.int64] * count


def _address(context: Any, builder: Any, kind: Any, array: Any, place: Any, used: Any = ()) -> Any:
    """Of an element. `used` has the first and last lanes from there that must exist."""
    array = context.make_array(kind)(context, builder, array)
    flat, size = place[-1], array.nitems
    if len(place) > 1:
        row = place[0]
        for axis, index in enumerate(place[1:], 1):
            size = builder.extract_value(array.shape, axis)
            row = builder.add(builder.mul(row, size), index)
        flat = row
    for lane in used if config.BOUNDSCHECK else ():
        cgutils.do_boundscheck(context, builder, builder.add(place[-1], lane), size)
        cgutils.do_boundscheck(context, builder, builder.add(flat, lane), array.nitems)
    return builder.gep(array.data, [flat])


def _whole(context: Any, builder: Any, kind: Any, array: Any, place: Any) -> tuple[Any, Any]:
    """The address of a whole vector, and its type in memory."""
    lanes = _vector_of(kind).lanes
    address = _address(context, builder, kind, array, place, [_PLACE(0), _PLACE(lanes - 1)])
    stored = ir.VectorType(context.get_data_type(kind.dtype), lanes)
    return builder.bitcast(address, stored.as_pointer()), stored


def _as_floats(context: Any, builder: Any, kind: Any, values: Any) -> Any:
    if isinstance(kind.dtype, types.Float):
        return values
    return builder.sitofp(values, context.get_value_type(SINGLES))


@operation(lambda array, *place: _vector_of(array)(array, *_places(len(place))))
def load(context: Any, builder: Any, kinds: Any, array: Any, *place: Any) -> Any:
    address, _ = _whole(context, builder, kinds[0], array, place)
    return _as_floats(context, builder, kinds[0], builder.load(address, align=1))


@operation(lambda array, *rest: types.none(array, *_places(len(rest) - 1), _vector_of(array)))
def store(context: Any, builder: Any, kinds: Any, array: Any, *place_and_value: Any) -> None:
    """Into an array of integers, the values must be whole and must fit."""
    *place, value = place_and_value
    address, stored = _whole(context, builder, kinds[0], array, place)
    builder.store(value if value.type == stored else builder.fptosi(value, stored), address, 1)


@intrinsic(prefer_literal=True)
def load_every(typing_context: Any, array: Any, index: Any, step: Any) -> Any:
    """Values that lie a constant `step` apart. A whole step after the last must exist."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        count = LANES * step.literal_value
        used = [_PLACE(0), _PLACE(count - 1)]
        address = _address(context, builder, array, values[0], [values[1]], used)
        stored = ir.VectorType(context.get_data_type(array.dtype), count)
        run = builder.load(builder.bitcast(address, stored.as_pointer()), align=1)
        picked = shuffled(builder, run, run, list(range(0, count, step.literal_value)))
        return _as_floats(context, builder, array, picked)

    is_constant = isinstance(step, types.IntegerLiteral)
    return (SINGLES(array, types.int64, step), emit) if is_constant else None


def _masked(
    context: Any, builder: Any, kind: Any, array: Any, place: Any, first: Any, stop: Any
) -> tuple[Any, Any, Any]:
    """The address of a vector, its type in memory, and the mask of the lanes between two."""
    lanes = _vector_of(kind).lanes
    mask = builder.and_(
        builder.not_(lanes_under(builder, builder.trunc(first, INDEX), lanes)),
        lanes_under(builder, builder.trunc(stop, INDEX), lanes),
    )
    if config.BOUNDSCHECK:
        first = builder.select(builder.icmp_signed("<", first, _PLACE(0)), _PLACE(0), first)
        stop = builder.select(builder.icmp_signed(">", stop, _PLACE(lanes)), _PLACE(lanes), stop)
        with builder.if_then(builder.icmp_signed("<", first, stop)):
            _address(context, builder, kind, array, place, [first, builder.sub(stop, _PLACE(1))])
    stored = ir.VectorType(context.get_data_type(kind.dtype), lanes)
    address = _address(context, builder, kind, array, place)
    return builder.bitcast(address, stored.as_pointer()), stored, mask


@operation(lambda array, *rest: _vector_of(array)(array, *_places(len(rest))))
def load_between(context: Any, builder: Any, kinds: Any, array: Any, *rest: Any) -> Any:
    """After the place come a first lane and a stop. Other lanes are 0, and need not exist."""
    *place, first, stop = rest
    address, stored, mask = _masked(context, builder, kinds[0], array, place, first, stop)
    values = [address, INDEX(1), mask, stored(None)]
    loaded = call(builder, f"masked.load.{name_of(stored)}.p0", stored, values)
    return _as_floats(context, builder, kinds[0], loaded)


@operation(lambda array, *rest: _vector_of(array)(array, *_places(len(rest))))
def load_first(context: Any, builder: Any, kinds: Any, array: Any, *rest: Any) -> Any:
    """After the place comes a count. Later lanes are 0, and need not exist."""
    return load_between(context, builder, kinds, array, *rest[:-1], _PLACE(0), rest[-1])


@operation(lambda array, *rest: types.none(array, *_places(len(rest) - 1), _vector_of(array)))
def store_first(context: Any, builder: Any, kinds: Any, array: Any, *rest: Any) -> None:
    """After the place come a count and the vector."""
    *place, count, value = rest
    address, stored, mask = _masked(context, builder, kinds[0], array, place, _PLACE(0), count)
    values = [value, address, INDEX(1), mask]
    call(builder, f"masked.store.{name_of(stored)}.p0", ir.VoidType(), values)


@operation(lambda array, *place: _vector_of(array)(array, *_places(len(place))))
def splat_at(context: Any, builder: Any, kinds: Any, array: Any, *place: Any) -> Any:
    """The value at a place, in every lane."""
    value = builder.load(_address(context, builder, kinds[0], array, place, [_PLACE(0)]))
    spread = in_every_lane(builder, value, _vector_of(kinds[0]).lanes)
    return _as_floats(context, builder, kinds[0], spread)


@operation(lambda array, *place: types.none(array, *_places(len(place))))
def prefetch(context: Any, builder: Any, kinds: Any, array: Any, *place: Any) -> None:
    """Start to bring a place into the second level of the cache. It need not exist."""
    address = builder.bitcast(_address(context, builder, kinds[0], array, place), cgutils.voidptr_t)
    call(builder, "prefetch.p0", ir.VoidType(), [address, INDEX(0), INDEX(2), INDEX(1)])


def _rows(context: Any, builder: Any, kinds: Any, array: Any, starts: Any, skip: Any) -> list[Any]:
    """The addresses of `LANES` vectors. `starts` lists their flat places, or is their distance."""
    if isinstance(kinds[1], types.Array):
        listed = (
            _address(context, builder, kinds[1], starts, [_PLACE(k)], [_PLACE(0)])
            for k in range(LANES)
        )
        places = [builder.load(address) for address in listed]
    else:
        places = [builder.mul(starts, _PLACE(k)) for k in range(LANES)]
    struct = context.make_array(kinds[0])(context, builder, array)
    for place in places if config.BOUNDSCHECK else ():
        _whole(context, builder, kinds[0], array, [builder.add(place, skip)])
    origin = builder.gep(struct.data, [skip])
    pointer = context.get_value_type(SINGLES).as_pointer()
    return [builder.bitcast(builder.gep(origin, [place]), pointer) for place in places]


def _swapped_blocks(builder: Any, a: Any, b: Any, step: int) -> tuple[Any, Any]:
    low = [lane + LANES - step if lane & step else lane for lane in range(LANES)]
    return shuffled(builder, a, b, low), shuffled(builder, a, b, [lane + step for lane in low])


def _turned(builder: Any, rows: list[Any]) -> list[Any]:
    """First within each square of four lanes, and then the squares. Each shuffle is a plain one."""
    fours, turned = range(0, LANES, 4), []

    def both(a: Any, b: Any, low: list[int], step: int) -> list[Any]:
        return [shuffled(builder, a, b, [lane + skip for lane in low]) for skip in (0, step)]

    singles = [four + lane for four in fours for lane in (0, LANES, 1, LANES + 1)]
    doubles = [four + lane for four in fours for lane in (0, 1, LANES, LANES + 1)]
    for k in fours:
        first, second = (both(rows[k + j], rows[k + j + 1], singles, 2) for j in (0, 2))
        turned += both(first[0], second[0], doubles, 2) + both(first[1], second[1], doubles, 2)
    evens = [four + lane for four in range(0, 2 * LANES, 8) for lane in range(4)]
    for step in _HALVINGS[2:]:
        for k in (k for k in range(LANES) if not k & step):
            turned[k], turned[k + step] = both(turned[k], turned[k + step], evens, 4)
    return turned


def _of_singles(result: Any, *kinds: Any) -> Any:
    is_fit = all(array.dtype == types.float32 and array.layout == "C" for array in kinds[::3])
    return result(*kinds) if is_fit else None


@operation(lambda *kinds: _of_singles(types.none, *kinds))
def transpose(context: Any, builder: Any, kinds: Any, *values: Any) -> None:
    """`(source, starts, skip, target, places, first)` copies a square of samples, turned.

    It goes from vectors at `starts + skip` to vectors at `places + first`, which may be the same.
    """
    rows = [builder.load(at, align=4) for at in _rows(context, builder, kinds[:3], *values[:3])]
    rows = _turned(builder, rows)
    for row, at in zip(rows, _rows(context, builder, kinds[3:], *values[3:]), strict=True):
        builder.store(row, at, align=4)


@operation(lambda square: _of_singles(SINGLES, square))
def row_sums(context: Any, builder: Any, kinds: Any, square: Any) -> Any:
    """Each lane gets the sum of one of the first `LANES` vectors."""
    places = _rows(context, builder, (*kinds, types.int64), square, _PLACE(LANES), _PLACE(0))
    rows = [builder.load(at, align=4) for at in places]
    for step in _HALVINGS:
        pairs = zip(rows[::2], rows[1::2], strict=True)
        rows = [builder.fadd(*_swapped_blocks(builder, a, b, step)) for a, b in pairs]
    return rows[0]
