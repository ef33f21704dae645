"""Vectors of sixteen rough numbers. A rough number is the upper half of a float32, as an int16.

Read as an integer, the rough number for x is nearly 128 log2(x) + `ONE`. So adding the integers
multiplies the values, with half as many bits as a float32 takes. A shift gives the float back.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numpy.typing import ArrayLike

from blockcolor._numba.decorators import step
from blockcolor._numba.vectors import (
    LANES,
    Vector,
    VectorType,
    address_of,
    bits_float,
    declared,
    floats,
    instruction,
    lane_mask,
)
from blockcolor.arrays import Ints

ONE = 0x3F80

_SHORTS = ir.VectorType(ir.IntType(16), LANES)
_PAIRS = ir.VectorType(ir.IntType(32), LANES // 2)
_HALF_WIDTH = ir.Constant(_PAIRS, [16] * (LANES // 2))
_UPPER_HALF = ir.Constant(_PAIRS, [-(1 << 16)] * (LANES // 2))
_roughs = VectorType(_SHORTS, types.int16)


def rough(values: ArrayLike) -> Ints:
    """Rounds values to the nearest rough numbers. It is for use outside kernels."""
    return ((np.asarray(values, dtype=np.float32).view(np.int32) + 0x8000) >> 16).astype(np.int16)


@step
def value_of(number: int) -> np.float32:
    return np.float32(bits_float(number << 16))


@step
def widened_place(lane: int) -> int:
    """Where `widened` puts a lane: the even ones come first, since that takes no shuffle."""
    return (lane >> 1) + (lane & 1) * (LANES // 2)


def _places(start: int, stop: int) -> Any:
    return ir.Constant(ir.VectorType(ir.IntType(32), stop - start), list(range(start, stop)))


@instruction(floats, _roughs)
def widened(builder: Any, value: Any) -> Vector:
    pairs = builder.bitcast(value, _PAIRS)
    even, odd = builder.shl(pairs, _HALF_WIDTH), builder.and_(pairs, _UPPER_HALF)
    return builder.bitcast(builder.shuffle_vector(even, odd, _places(0, LANES)), floats.llvm_type)


@instruction(_roughs, floats)
def narrowed(builder: Any, value: Any) -> Vector:
    """Undoes `widened`, and rounds towards zero."""
    bits = builder.bitcast(value, ir.VectorType(ir.IntType(32), LANES))
    even = builder.shuffle_vector(bits, bits, _places(0, LANES // 2))
    odd = builder.shuffle_vector(bits, bits, _places(LANES // 2, LANES))
    pairs = builder.or_(builder.lshr(even, _HALF_WIDTH), builder.and_(odd, _UPPER_HALF))
    return builder.bitcast(pairs, _SHORTS)


@instruction(_roughs, types.Array, types.int64)
def load_rough(builder: Any, array: Any, index: Any) -> Vector:
    """The 16 elements of a contiguous int16 array that start at `index`. No bounds check."""
    return builder.load(address_of(builder, array, index, _SHORTS), align=2)


@instruction(types.void, types.Array, types.int64, _roughs)
def store_rough(builder: Any, array: Any, index: Any, value: Any) -> None:
    builder.store(value, address_of(builder, array, index, _SHORTS), align=2)


def _lane_by_lane(llvm_name: str) -> Any:
    def emit(builder: Any, a: Any, b: Any) -> Vector:
        kind = ir.FunctionType(_SHORTS, [_SHORTS, _SHORTS])
        name = f"llvm.{llvm_name}.v{LANES}i16"
        return builder.call(declared(builder, kind, name), [a, b])

    return instruction(_roughs, _roughs, _roughs)(emit)


# Sums and differences saturate at the limits of int16, and do not wrap around.
plus, minus = _lane_by_lane("sadd.sat"), _lane_by_lane("ssub.sat")
larger, smaller = _lane_by_lane("smax"), _lane_by_lane("smin")


@instruction(lane_mask, _roughs, _roughs)
def exceeds(builder: Any, a: Any, b: Any) -> Vector:
    return builder.icmp_signed(">", a, b)


@instruction(_roughs, _roughs, _roughs)
def negated_where(builder: Any, signs: Any, value: Any) -> Vector:
    """Gives -`value` - 1 in the lanes where `signs` is -1. Its other lanes must be 0."""
    return builder.xor(signs, value)
