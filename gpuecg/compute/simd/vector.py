"""The vector types, and what their operations share."""

from collections.abc import Callable, Sequence
from typing import Any

from llvmlite import ir
from numba import config, types
from numba.core import cgutils
from numba.core.codegen import get_host_cpu_features
from numba.extending import models, register_model

from gpuecg.compute.jit import part
from gpuecg.compute.linking import define

# numba keeps a cache for each set of features, so kernels of the two widths never meet.
_FEATURES = get_host_cpu_features() if config.CPU_FEATURES is None else config.CPU_FEATURES
MOST_LANES = 16  # for a margin that bears on a result, which must not depend on the processor
LANES = MOST_LANES if "+avx512f" in _FEATURES else 8
DOUBLE_LANES = LANES // 2
INDEX = ir.IntType(32)


class VectorType(types.Type):
    def __init__(self, element: Any, lanes: int) -> None:
        self.element, self.lanes = element, lanes
        super().__init__(name=f"{element}x{lanes}")


class MaskType(types.Type):
    def __init__(self, lanes: int) -> None:
        self.lanes = lanes
        super().__init__(name=f"maskx{lanes}")


SINGLES, DOUBLES = VectorType(types.float32, LANES), VectorType(types.float64, DOUBLE_LANES)


@register_model(VectorType)
@register_model(MaskType)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        is_mask = isinstance(kind, MaskType)
        element = ir.IntType(1) if is_mask else manager.lookup(kind.element).get_value_type()
        super().__init__(manager, kind, ir.VectorType(element, kind.lanes))


@part
def whole_vectors(count: int) -> int:
    """`count`, rounded up."""
    return (count + LANES - 1) & -LANES


def operation(typer: Callable[..., Any]) -> Callable[[Callable[..., Any]], Any]:
    """Make `emit(context, builder, types, *values)` a function that kernels can call."""

    def register(emit: Callable[..., Any]) -> Any:
        def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            result = emit(context, builder, signature.args, *values)
            return context.get_dummy_value() if result is None else result

        define(emit, typer, lower)
        return emit

    return register


def vector_among(kinds: Sequence[Any]) -> Any:
    """The one type of vector, if all the rest are numbers."""
    others = {kind for kind in kinds if not isinstance(kind, types.Number)}
    kind = others.pop() if len(others) == 1 else None
    return kind if isinstance(kind, VectorType) else None


def as_vectors(context: Any, builder: Any, kinds: Sequence[Any], values: Any) -> list[Any]:
    wide = vector_among(kinds) or SINGLES
    return [
        value
        if kind == wide
        else in_every_lane(builder, context.cast(builder, value, kind, wide.element), wide.lanes)
        for kind, value in zip(kinds, values, strict=True)
    ]


def in_every_lane(builder: Any, value: Any, lanes: int) -> Any:
    first = builder.insert_element(ir.VectorType(value.type, lanes)(ir.Undefined), value, INDEX(0))
    return shuffled(builder, first, first, [0] * lanes)


def shuffled(builder: Any, a: Any, b: Any, places: list[int]) -> Any:
    return builder.shuffle_vector(a, b, ir.VectorType(INDEX, len(places))(places))


def lanes_under(builder: Any, count: Any, lanes: int) -> Any:
    """A mask of the first `count` lanes, which may be none or more than all."""
    places = ir.VectorType(INDEX, lanes)(list(range(lanes)))
    return builder.icmp_signed("<", places, in_every_lane(builder, count, lanes))


def name_of(vector: Any) -> str:
    return f"v{vector.count}{vector.element.intrinsic_name}"


def call(builder: Any, name: str, result: Any, values: Sequence[Any], **options: Any) -> Any:
    kind = ir.FunctionType(result, [value.type for value in values])
    function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}")
    return builder.call(function, values, **options)
