"""A vector of float32 for numba kernels, with `+`, `-` and `*`.

numba's auto-vectoriser gives up on loops that carry state or are short, so those kernels spell out
their vectors. These are LLVM's own: one register of AVX-512 or AVX2, or two of SSE or NEON.
`load` and `store` take a contiguous float32 array and a flat index, and check no bounds.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import config, types
from numba.core import cgutils
from numba.core.codegen import get_host_cpu_features
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from gpuecg.arrays import Floats
from gpuecg.compute.jit import kernel

# numba keeps a cache for each set of features, so kernels of the two widths never meet.
_FEATURES = get_host_cpu_features() if config.CPU_FEATURES is None else config.CPU_FEATURES
MOST_LANES = 16  # for a margin that bears on a result, which must not depend on the processor
LANES = MOST_LANES if "+avx512f" in _FEATURES else 8
_CACHE_LINE = 64
_VECTOR = ir.VectorType(ir.FloatType(), LANES)
_INDEX = ir.IntType(32)
_HALVINGS = [1 << bit for bit in range(LANES.bit_length() - 1)]


class VectorType(types.Type):
    def __init__(self) -> None:
        super().__init__(name=f"float32x{LANES}")


vector = VectorType()


@register_model(VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _VECTOR)


def aligned(size: int) -> Floats:
    """Scratch space in which no vector straddles a cache line."""
    buffer = np.zeros(size + _CACHE_LINE, np.float32)
    skip = -buffer.ctypes.data % _CACHE_LINE // buffer.itemsize
    return buffer[skip : skip + size]


def whole_vectors(count: int) -> int:
    """`count`, rounded up."""
    return -(-count // LANES) * LANES


def _is_float32_buffer(array: Any) -> bool:
    return isinstance(array, types.Array) and array.dtype == types.float32 and array.layout == "C"


def _address(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, args[0]).data
    return builder.bitcast(builder.gep(data, [args[1]]), _VECTOR.as_pointer())


@intrinsic
def load(typing_context: Any, array: Any, index: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(_address(context, builder, signature, args), align=4)

    return (vector(array, types.intp), emit) if _is_float32_buffer(array) else None


@intrinsic
def store(typing_context: Any, array: Any, index: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        builder.store(args[2], _address(context, builder, signature, args), align=4)
        return context.get_dummy_value()

    return (types.none(array, types.intp, vector), emit) if _is_float32_buffer(array) else None


@intrinsic
def splat(typing_context: Any, value: Any) -> Any:
    """The same value in every lane."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return _in_every_lane(builder, args[0])

    return vector(types.float32), emit


@intrinsic
def splat_at(typing_context: Any, array: Any, index: Any) -> Any:
    """The value at a flat index, in every lane."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        data = context.make_array(signature.args[0])(context, builder, args[0]).data
        return _in_every_lane(builder, builder.load(builder.gep(data, [args[1]])))

    return (vector(array, types.intp), emit) if _is_float32_buffer(array) else None


def _in_every_lane(builder: Any, value: Any) -> Any:
    first = builder.insert_element(ir.VectorType(value.type, LANES)(ir.Undefined), value, _INDEX(0))
    return _shuffled(builder, first, first, [0] * LANES)


@intrinsic
def if_less(typing_context: Any, a: Any, b: Any, then: Any, otherwise: Any) -> Any:
    """`then if a < b else otherwise`, lane by lane."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.select(builder.fcmp_ordered("<", args[0], args[1]), args[2], args[3])

    return vector(vector, vector, vector, vector), emit


@intrinsic
def lanes_less(typing_context: Any, a: Any, b: Any) -> Any:
    """A bit for each lane in which `a < b`, from the lowest."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        bits = builder.bitcast(builder.fcmp_ordered("<", *args), ir.IntType(LANES))
        return builder.zext(bits, ir.IntType(64))

    return types.int64(vector, vector), emit


@intrinsic
def first_lanes(typing_context: Any, count: Any, then: Any, otherwise: Any) -> Any:
    """`then` in the first `count` lanes, which may be none or more than all."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        places = ir.VectorType(_INDEX, LANES)(list(range(LANES)))
        chosen = builder.icmp_signed("<", places, _in_every_lane(builder, args[0]))
        return builder.select(chosen, *args[1:])

    return vector(types.int32, vector, vector), emit


@intrinsic
def multiply_add(typing_context: Any, a: Any, b: Any, c: Any) -> Any:
    """`a * b + c`, rounded once where the processor has an instruction for that."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return _call(builder, "fmuladd", args)

    return vector(vector, vector, vector), emit


@intrinsic
def absolute(typing_context: Any, a: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return _call(builder, "fabs", args)

    return vector(vector), emit


@intrinsic
def quotient(typing_context: Any, a: Any, b: Any) -> Any:
    return vector(vector, vector), lambda context, builder, signature, args: builder.fdiv(*args)


def _call(builder: Any, name: str, args: Any) -> Any:
    kind = ir.FunctionType(_VECTOR, [_VECTOR] * len(args))
    function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{LANES}f32")
    return builder.call(function, args)


def _shuffled(builder: Any, a: Any, b: Any, places: list[int]) -> Any:
    return builder.shuffle_vector(a, b, ir.VectorType(_INDEX, LANES)(places))


def _across_lanes(combine: Callable[[Any, Any, Any], Any]) -> Any:
    @intrinsic
    def reduce(typing_context: Any, value: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            (lanes,) = args
            for step in reversed(_HALVINGS):
                others = _shuffled(builder, lanes, lanes, [lane ^ step for lane in range(LANES)])
                lanes = combine(builder, lanes, others)
            return builder.extract_element(lanes, _INDEX(0))

        return types.float32(vector), emit

    return reduce


add_lanes = _across_lanes(lambda builder, a, b: builder.fadd(a, b))
greatest_lane = _across_lanes(
    lambda builder, a, b: builder.select(builder.fcmp_ordered(">", a, b), a, b)
)


@intrinsic
def transpose(
    typing_context: Any, source: Any, starts: Any, skip: Any, target: Any, places: Any, first: Any
) -> Any:
    """Copy a square of samples, turned: from vectors at `starts + skip` to `places + first`.

    `starts` and `places` are int64 arrays, of which the first `LANES` count.
    """

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        def addresses(at: int) -> list[Any]:
            samples, offsets = (
                context.make_array(signature.args[k])(context, builder, args[k]).data
                for k in (at, at + 1)
            )
            origin = builder.gep(samples, [args[at + 2]])
            steps = (builder.load(builder.gep(offsets, [_INDEX(k)])) for k in range(LANES))
            return [builder.bitcast(builder.gep(origin, [s]), _VECTOR.as_pointer()) for s in steps]

        rows = [builder.load(address, align=4) for address in addresses(0)]
        for step in _HALVINGS:  # swap the blocks that lie off the diagonal, of each size in turn
            low = [lane + LANES - step if lane & step else lane for lane in range(LANES)]
            for k in (k for k in range(LANES) if not k & step):
                two = rows[k], rows[k + step]
                rows[k] = _shuffled(builder, *two, low)
                rows[k + step] = _shuffled(builder, *two, [lane + step for lane in low])
        for row, address in zip(rows, addresses(3), strict=True):
            builder.store(row, address, align=4)
        return context.get_dummy_value()

    if not (_is_float32_buffer(source) and _is_float32_buffer(target)):
        return None
    return types.none(source, starts, types.intp, target, places, types.intp), emit


def _chooser(comparison: str) -> Any:
    @intrinsic
    def choose(typing_context: Any, a: Any, b: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            return builder.select(builder.fcmp_ordered(comparison, *args), *args)

        return vector(vector, vector), emit

    return choose


minimum = _chooser("<")
maximum = _chooser(">")


@intrinsic
def cheaper(typing_context: Any, a: Any, b: Any) -> Any:
    """`minimum` for values that are never negative, and so sort like their bits.

    The integer instruction leaves the adders free, which a float minimum competes for.
    """

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        bits = [builder.bitcast(value, ir.VectorType(_INDEX, LANES)) for value in args]
        return builder.bitcast(builder.select(builder.icmp_signed("<", *bits), *bits), _VECTOR)

    return vector(vector, vector), emit


def _define_operator(operation: Callable[..., Any], instruction: str) -> None:
    @type_callable(operation)
    def infer(context: Any) -> Any:
        return lambda a, b: vector if a == b == vector else None

    @lower_builtin(operation, VectorType, VectorType)
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return getattr(builder, instruction)(*args)


_define_operator(operator.add, "fadd")
_define_operator(operator.sub, "fsub")
_define_operator(operator.mul, "fmul")


@kernel
def load_first(array: Floats, index: int, count: int) -> Any:
    """At most `count` values, and zeros for the rest, which need not exist."""
    lanes = splat(0)
    if index + LANES <= array.size:
        return first_lanes(count, load(array, index), lanes)
    for lane in range(min(count, LANES) - 1, -1, -1):
        lanes = first_lanes(lane + 1, splat_at(array, index + lane), lanes)
    return lanes
