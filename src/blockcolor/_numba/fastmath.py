"""exp and log to five digits, as a few float32 operations that inline and vectorise."""

import math

import numpy as np

from blockcolor._numba.decorators import step
from blockcolor._numba.vectors import bits_float, float_bits

_f32 = np.float32
_LN_2 = math.log(2)
_SQRT_HALF_BITS = 0x3F3504F3


@step
def fast_log(x: np.float32) -> np.float32:
    """The natural logarithm of x, which must be positive and not subnormal."""
    exponent = (float_bits(x) - _SQRT_HALF_BITS) >> 23
    mantissa = bits_float(float_bits(x) - (exponent << 23))
    z = (mantissa - _f32(1)) / (mantissa + _f32(1))
    series = z * (_f32(2) + z * z * (_f32(2 / 3) + z * z * _f32(2 / 5)))
    return _f32(_f32(np.int32(exponent)) * _f32(_LN_2) + series)


@step
def fast_exp(x: np.float32) -> np.float32:
    """e^x for x <= 0. It levels off at e^-60, so that products do not become subnormal."""
    x = max(x, _f32(-60))
    exponent = np.int32(x * _f32(1 / _LN_2) - _f32(0.5))
    r = x - _f32(exponent) * _f32(_LN_2)
    square = r * r
    series = (_f32(1) + r) + square * (_f32(1 / 2) + r * _f32(0.1676) + square * _f32(0.0418))
    return _f32(series * bits_float((exponent + 127) << 23))
