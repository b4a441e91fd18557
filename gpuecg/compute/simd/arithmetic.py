"""Operations on vectors and masks that are already in registers."""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from gpuecg.compute.linking import define
from gpuecg.compute.simd.vector import (
    DOUBLES,
    INDEX,
    LANES,
    SINGLES,
    MaskType,
    VectorType,
    as_vectors,
    call,
    in_every_lane,
    lanes_under,
    name_of,
    operation,
    shuffled,
    vector_among,
)

_OPERANDS = ([VectorType, types.Any], [types.Number, VectorType])
_WHOLES = ir.VectorType(INDEX, LANES)


def _like_operands(*kinds: Any) -> Any:
    wide = vector_among(kinds)
    return wide and wide(*kinds)


def _mask_of_operands(*kinds: Any) -> Any:
    wide = vector_among(kinds)
    return wide and MaskType(wide.lanes)(*kinds)


def _like_masks(*kinds: Any) -> Any:
    return kinds[0](*kinds) if all(isinstance(kind, MaskType) for kind in kinds) else None


def _on_vectors(instruction: str, *first: Any) -> Callable[..., Any]:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vectors = as_vectors(context, builder, signature.args, values)
        return getattr(builder, instruction)(*first, *vectors)

    return emit


def _on_masks(instruction: str) -> Callable[..., Any]:
    return lambda context, builder, signature, values: getattr(builder, instruction)(*values)


for _name, _instruction in dict(add="fadd", sub="fsub", mul="fmul", truediv="fdiv").items():  # noqa: C408
    for _form in (_name, f"i{_name}"):
        define(getattr(operator, _form), _like_operands, _on_vectors(_instruction), *_OPERANDS)
for _name, _sign in {"lt": "<", "le": "<=", "gt": ">", "ge": ">=", "eq": "=="}.items():
    _compare = _on_vectors("fcmp_ordered", _sign)
    define(getattr(operator, _name), _mask_of_operands, _compare, *_OPERANDS)
define(operator.neg, _like_operands, _on_vectors("fneg"), [VectorType])
define(operator.and_, _like_masks, _on_masks("and_"), [MaskType, MaskType])
define(operator.or_, _like_masks, _on_masks("or_"), [MaskType, MaskType])
define(operator.invert, _like_masks, _on_masks("not_"), [MaskType])


def lanewise(emit: Callable[..., Any]) -> Any:
    """Make `emit(builder, *vectors)` a function of vectors, or of vectors and numbers."""

    def widened(context: Any, builder: Any, kinds: Any, *values: Any) -> Any:
        return emit(builder, *as_vectors(context, builder, kinds, values))

    return operation(_like_operands)(widened)


def _intrinsic(name: str) -> Any:
    def emit(builder: Any, *vectors: Any) -> Any:
        return call(builder, f"{name}.{name_of(vectors[0].type)}", vectors[0].type, vectors)

    return lanewise(emit)


absolute, square_root, nearest_whole = map(_intrinsic, ("fabs", "sqrt", "rint"))
# `a * b + c`, rounded once where the processor has an instruction for that.
multiply_add = _intrinsic("fmuladd")
# Where either is NaN, these give the second.
minimum = lanewise(lambda builder, a, b: builder.select(builder.fcmp_ordered("<", a, b), a, b))
maximum = lanewise(lambda builder, a, b: builder.select(builder.fcmp_ordered(">", a, b), a, b))


@lanewise
def cheaper(builder: Any, a: Any, b: Any) -> Any:
    """`minimum` for values that are never negative, and so sort like their bits.

    The integer instruction leaves the adders free, which a float minimum competes for.
    """
    wholes = [builder.bitcast(value, _WHOLES) for value in (a, b)]
    return builder.bitcast(builder.select(builder.icmp_signed("<", *wholes), *wholes), a.type)


@lanewise
def one_lane_on(builder: Any, values: Any, first: Any) -> Any:
    """Each lane gets the value of the one before it, and the first gets `first`."""
    return shuffled(builder, first, values, list(range(LANES - 1, 2 * LANES - 1)))


@intrinsic(prefer_literal=True)
def lanes_back(typing_context: Any, values: Any, following: Any, count: Any) -> Any:
    """Each lane gets the value a constant `count` after it, and the last get those `following`."""

    def emit(context: Any, builder: Any, signature: Any, operands: Any) -> Any:
        places = [k + count.literal_value for k in range(LANES)]
        return shuffled(builder, operands[0], operands[1], places)

    is_constant = isinstance(count, types.IntegerLiteral)
    return (SINGLES(SINGLES, SINGLES, count), emit) if is_constant else None


@operation(lambda value: SINGLES(types.float32))
def splat(context: Any, builder: Any, kinds: Any, value: Any) -> Any:
    """The same value in every lane."""
    return in_every_lane(builder, value, SINGLES.lanes)


@operation(lambda value: DOUBLES(types.float64))
def splat_double(context: Any, builder: Any, kinds: Any, value: Any) -> Any:
    return in_every_lane(builder, value, DOUBLES.lanes)


@operation(lambda vector, number: vector.element(vector, types.int64))
def lane(context: Any, builder: Any, kinds: Any, values: Any, number: Any) -> Any:
    return builder.extract_element(values, number)


@operation(lambda: SINGLES())
def lane_numbers(context: Any, builder: Any, kinds: Any) -> Any:
    return context.get_value_type(SINGLES)([float(k) for k in range(LANES)])


@operation(lambda mask, *choices: (vector_among(choices) or SINGLES)(mask, *choices))
def where(context: Any, builder: Any, kinds: Any, mask: Any, *choices: Any) -> Any:
    return builder.select(mask, *as_vectors(context, builder, kinds[1:], choices))


@operation(lambda count, *choices: vector_among(choices)(types.int32, *choices))
def first_lanes(context: Any, builder: Any, kinds: Any, count: Any, *choices: Any) -> Any:
    """The first choice in the first `count` lanes, which may be none or more than all."""
    then, otherwise = as_vectors(context, builder, kinds[1:], choices)
    return builder.select(lanes_under(builder, count, then.type.count), then, otherwise)


@operation(lambda mask: types.int64(mask))
def bits(context: Any, builder: Any, kinds: Any, mask: Any) -> Any:
    """A bit for each lane of a mask, from the lowest."""
    return builder.zext(builder.bitcast(mask, ir.IntType(mask.type.count)), ir.IntType(64))


@operation(lambda whole: types.int64(types.int64))
def lowest_bit(context: Any, builder: Any, kinds: Any, whole: Any) -> Any:
    """The place of the lowest bit that is set, or 64."""
    return builder.cttz(whole, ir.IntType(1)(0))


@operation(lambda whole: types.int64(types.int64))
def count_bits(context: Any, builder: Any, kinds: Any, whole: Any) -> Any:
    return builder.ctpop(whole)


@operation(lambda *_: types.int64(types.boolean, types.int64, types.int64))
def choose(context: Any, builder: Any, kinds: Any, condition: Any, *choices: Any) -> Any:
    """One of two whole numbers, without a branch: for where none could be predicted."""
    chosen = builder.select(condition, *choices)
    chosen.set_metadata("unpredictable", builder.module.add_metadata([]))
    return chosen


@operation(lambda value: types.int64(types.float32))
def bits_of(context: Any, builder: Any, kinds: Any, value: Any) -> Any:
    """Of one float32. Values that are never negative sort like these."""
    return builder.zext(builder.bitcast(value, INDEX), ir.IntType(64))


@operation(lambda whole: types.float32(types.int32))
def from_bits(context: Any, builder: Any, kinds: Any, whole: Any) -> Any:
    return builder.bitcast(whole, ir.FloatType())


def _across_lanes(combine: Callable[[Any, Any, Any], Any]) -> Any:
    def emit(context: Any, builder: Any, kinds: Any, values: Any) -> Any:
        lanes = step = values.type.count
        while step := step // 2:
            others = shuffled(builder, values, values, [k ^ step for k in range(lanes)])
            values = combine(builder, values, others)
        return builder.extract_element(values, INDEX(0))

    return operation(lambda vector: vector.element(vector))(emit)


add_lanes = _across_lanes(lambda builder, a, b: builder.fadd(a, b))
greatest_lane = _across_lanes(
    lambda builder, a, b: builder.select(builder.fcmp_ordered(">", a, b), a, b)
)
