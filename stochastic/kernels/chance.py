"""Random numbers for kernels, from xoshiro256++ (Blackman and Vigna 2021).

A generator is a tuple of four words, which each function takes and gives back, so that it stays in registers.
Nothing down to `logarithm` branches, so a loop over lanes that calls it can be vectorised.
"""

from __future__ import annotations

import math
from typing import Any, TypeAlias

import numpy as np

from sympatry.numeric.kernels.machine import as_bits, as_float, fused, high_product, inline, part

Generator: TypeAlias = tuple[Any, Any, Any, Any]

_U = np.uint64
_ONE, _ROOT_HALF, _FRACTION = _U(0x3FF0000000000000), _U(0x3FE6A09E667F3BCD), _U(2**52 - 1)
_TWO_TO_52 = _U(0x4330000000000000)


@inline
def _rotated(word: Any, by: int) -> Any:
    return (word << _U(by)) | (word >> _U(64 - by))


@inline
def bits(generator: Generator) -> tuple[Any, Generator]:
    a, b, c, d = generator
    word = _rotated(a + d, 23) + a
    c, d = c ^ a, d ^ b
    return word, (a ^ d, b ^ c, c ^ (b << _U(17)), _rotated(d, 45))


@inline
def uniform(generator: Generator) -> tuple[float, Generator]:
    """Strictly between 0 and 1."""
    word, generator = bits(generator)
    return as_float((word >> _U(12)) | _ONE | _U(1)) - 1.0, generator


@inline
def split(word: Any, count: Any) -> tuple[Any, Any]:
    """A whole number below `count`, and the bits that are left, which are as random as the word was."""
    return high_product(word, _U(count)), word * _U(count)


@inline
def fraction(word: Any) -> float:
    """From 0 up to 1."""
    return as_float((word >> _U(12)) | _ONE) - 1.0


@inline
def exponential(generator: Generator) -> tuple[float, Generator]:
    u, generator = uniform(generator)
    return -logarithm(u), generator


@inline
def logarithm(x: float) -> float:
    """With x = 2ᵏ·m and m near 1, it is k ln 2 + 2 artanh z, where z = (m − 1)/(m + 1). The series is good to 1e-15."""
    shifted = as_bits(x) + (_ONE - _ROOT_HALF)
    k = as_float((shifted >> _U(52)) | _TWO_TO_52) - (2.0**52 + 1023.0)
    m = as_float((shifted & _FRACTION) + _ROOT_HALF)
    z = (m - 1.0) / (m + 1.0)
    y = z * z
    y2 = y * y
    low = fused(fused(2 / 7, y, 2 / 5), y2, fused(2 / 3, y, 2.0))
    high = fused(fused(fused(2 / 17, y, 2 / 15), y, 2 / 13), y2, fused(2 / 11, y, 2 / 9))
    return fused(k, math.log(2.0), z * fused(high, y2 * y2, low))


@part
def gamma(shape: float, generator: Generator) -> tuple[float, Generator]:
    """For a shape of at least 1, by the method of Marsaglia and Tsang (2000)."""
    d = shape - 1 / 3
    while True:
        radius, generator = exponential(generator)
        angle, generator = uniform(generator)
        slack, generator = exponential(generator)
        normal = math.sqrt(2 * radius) * math.cos(2 * math.pi * angle)
        step = normal / math.sqrt(9 * d)
        if step > -1 and -slack < normal**2 / 2 + d * (3 * math.log1p(step) - step * (3 + step * (3 + step))):
            return d * (1 + step) ** 3, generator


@part
def share_at(k: int, count: int, generator: Generator) -> tuple[float, Generator]:
    """The k-th least of `count` uniform numbers: how far through a stretch of time its k-th pick came."""
    before, generator = gamma(1.0 * k, generator)
    after, generator = gamma(count - k + 1.0, generator)
    return before / (before + after), generator


@part
def poisson(mean: float, generator: Generator) -> tuple[int, Generator]:
    """Count arrivals. A leap lands on a far one, 8 standard deviations short of the end, and all but never past it."""
    count = 0
    while mean > 100:
        leap = int(mean - 8 * math.sqrt(mean))
        time, generator = gamma(1.0 * leap, generator)
        count, mean = count + leap, mean - time
    while True:
        wait, generator = exponential(generator)
        mean -= wait
        if mean <= 0:
            return count, generator
        count += 1
