"""Sixteen-lane vectors for kernels.

They are LLVM's portable vector types, which it splits to fit whatever the CPU has. Arithmetic and
comparison operators work lane by lane on float32, and a scalar operand stands for every lane.
"""

import operator
from collections.abc import Callable
from typing import Any, TypeAlias

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, models, overload, register_model

LANES = 16

Vector: TypeAlias = Any

_FLOATS = ir.VectorType(ir.FloatType(), LANES)
_MASK = ir.VectorType(ir.IntType(1), LANES)
_INTS = ir.VectorType(ir.IntType(32), LANES)


class VectorType(types.Type):  # type: ignore[misc]
    def __init__(self, llvm_type: ir.VectorType, element: Any) -> None:
        self.llvm_type, self.element = llvm_type, element
        super().__init__(name=f"Lanes({llvm_type.element})")


@register_model(VectorType)
class _VectorModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, numba_type: VectorType) -> None:
        super().__init__(manager, numba_type, numba_type.llvm_type)


floats, lane_mask = VectorType(_FLOATS, types.float32), VectorType(_MASK, types.boolean)


def instruction(result: Any, *parameters: Any) -> Callable[[Callable[..., Any]], Any]:
    """Turns `emit(builder, *operands)` into a function for kernels.

    Each parameter is a `VectorType`, a scalar type, or `types.Array`. A scalar that is given for a
    vector is copied to every lane. An array arrives as a pointer to its first element.
    """

    def decorate(emit: Callable[..., Any]) -> Any:
        def typed(*given: Any) -> Any:
            def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
                operands = [
                    _operand(context, builder, *each)
                    for each in zip(values, given, parameters, strict=True)
                ]
                value = emit(builder, *operands)
                return context.get_dummy_value() if result is types.void else value

            return result(*given), generate

        # numba reads the number of arguments from the signature.
        by_arity: list[Callable[..., Any]] = [
            lambda _, a: typed(a),
            lambda _, a, b: typed(a, b),
            lambda _, a, b, c: typed(a, b, c),
        ]
        return intrinsic(by_arity[len(parameters) - 1])

    return decorate


def _operand(context: Any, builder: Any, value: Any, given: Any, wanted: Any) -> Any:
    if wanted is types.Array:
        return context.make_array(given)(context, builder, value).data
    if isinstance(wanted, VectorType) and given != wanted:
        return spread(builder, context.cast(builder, value, given, wanted.element))
    return context.cast(builder, value, given, wanted)


def spread(builder: Any, scalar: Any) -> Any:
    empty = ir.Constant(ir.VectorType(scalar.type, LANES), None)
    first = builder.insert_element(empty, scalar, ir.IntType(32)(0))
    return builder.shuffle_vector(first, empty, ir.Constant(_INTS, None))


def declared(builder: Any, kind: ir.FunctionType, name: str) -> Any:
    """Declares one of LLVM's intrinsic functions in the module, unless it is there already."""
    return builder.module.globals.get(name) or ir.Function(builder.module, kind, name)


def address_of(builder: Any, array: Any, index: Any, vector: ir.VectorType) -> Any:
    return builder.bitcast(builder.gep(array, [index]), vector.as_pointer())


@instruction(floats, types.Array, types.int64)
def load(builder: Any, array: Any, index: Any) -> Vector:
    """The 16 elements of a contiguous float32 array that start at `index`. No bounds check."""
    return builder.load(address_of(builder, array, index, _FLOATS), align=4)


@instruction(types.void, types.Array, types.int64, floats)
def store(builder: Any, array: Any, index: Any, value: Any) -> None:
    builder.store(value, address_of(builder, array, index, _FLOATS), align=4)


@instruction(types.void, types.Array, types.int64)
def prefetch(builder: Any, array: Any, index: Any) -> None:
    """A hint that an element will soon be read. Any index is safe."""
    pointer, int32 = ir.IntType(8).as_pointer(), ir.IntType(32)
    kind = ir.FunctionType(ir.VoidType(), [pointer, int32, int32, int32])
    function = declared(builder, kind, "llvm.prefetch.p0")
    address = builder.bitcast(builder.gep(array, [index]), pointer)
    builder.call(function, [address, int32(0), int32(3), int32(1)])


@instruction(floats, floats)
def splat(builder: Any, value: Any) -> Vector:
    return value


@instruction(floats, lane_mask, floats, floats)
def where(builder: Any, mask: Any, if_set: Any, otherwise: Any) -> Vector:
    return builder.select(mask, if_set, otherwise)


@instruction(floats, floats, floats)
def maximum(builder: Any, a: Any, b: Any) -> Vector:
    """Gives `b` in the lanes where either value is NaN."""
    return builder.select(builder.fcmp_ordered(">", a, b), a, b)


@instruction(floats, floats, floats)
def minimum(builder: Any, a: Any, b: Any) -> Vector:
    """Gives `b` in the lanes where either value is NaN."""
    return builder.select(builder.fcmp_ordered("<", a, b), a, b)


@instruction(types.float32, floats)
def largest_lane(builder: Any, value: Any) -> Any:
    for distance in (8, 4, 2, 1):
        lanes = ir.Constant(_INTS, [lane ^ distance for lane in range(LANES)])
        other = builder.shuffle_vector(value, value, lanes)
        value = builder.select(builder.fcmp_ordered(">", value, other), value, other)
    return builder.extract_element(value, ir.IntType(32)(0))


@instruction(lane_mask, types.Array, types.int64, types.uint32)
def has_bit(builder: Any, array: Any, index: Any, bit: Any) -> Vector:
    """Which of 16 elements of a uint32 array share a bit with `bit`."""
    words = builder.load(address_of(builder, array, index, _INTS), align=4)
    shared = builder.and_(words, spread(builder, bit))
    return builder.icmp_unsigned("!=", shared, ir.Constant(_INTS, None))


@instruction(types.int64, lane_mask)
def mask_bits(builder: Any, mask: Any) -> Any:
    """A mask as an integer, with bit i for lane i."""
    return builder.zext(builder.bitcast(mask, ir.IntType(LANES)), ir.IntType(64))


@instruction(lane_mask, types.uint16)
def bits_mask(builder: Any, bits: Any) -> Vector:
    return builder.bitcast(bits, _MASK)


@instruction(types.int64, types.boolean, types.int64, types.int64)
def choose(builder: Any, condition: Any, if_set: Any, otherwise: Any) -> Any:
    """A choice of integers with no branch, for conditions that the CPU cannot predict."""
    mask = builder.sext(condition, ir.IntType(64))
    return builder.xor(otherwise, builder.and_(mask, builder.xor(if_set, otherwise)))


@instruction(types.int64, types.uint64)
def trailing_zeros(builder: Any, value: Any) -> Any:
    return builder.cttz(value, ir.IntType(1)(0))


@instruction(types.int64, types.uint64)
def count_ones(builder: Any, value: Any) -> Any:
    return builder.ctpop(value)


@instruction(types.int32, types.float32)
def float_bits(builder: Any, value: Any) -> Any:
    return builder.bitcast(value, ir.IntType(32))


@instruction(types.float32, types.int32)
def bits_float(builder: Any, value: Any) -> Any:
    return builder.bitcast(value, ir.FloatType())


def _define(python_operator: Any, result: VectorType, emit: Callable[..., Any]) -> None:
    compiled = instruction(result, floats, floats)(emit)

    def implement(a: Any, b: Any) -> Any:
        return (lambda a, b: compiled(a, b)) if floats in (a, b) else None

    # numba compares the two functions' signatures, annotations included.
    implement.__annotations__ = {}
    overload(python_operator, jit_options={"forceinline": True})(implement)


_FUSABLE = ("contract",)
_define(operator.add, floats, lambda builder, a, b: builder.fadd(a, b, flags=_FUSABLE))
_define(operator.sub, floats, lambda builder, a, b: builder.fsub(a, b, flags=_FUSABLE))
_define(operator.mul, floats, lambda builder, a, b: builder.fmul(a, b, flags=_FUSABLE))
_define(operator.truediv, floats, lambda builder, a, b: builder.fdiv(a, b))
_define(operator.gt, lane_mask, lambda builder, a, b: builder.fcmp_ordered(">", a, b))
