"""Random numbers for kernels, from xoshiro256++ (Blackman and Vigna 2021).

A generator is a tuple of four words, which each function takes and gives back, so that it stays in
registers. Nothing down to `logarithm` branches, so a loop over lanes that calls it can be
vectorised.
"""

from __future__ import annotations

import math
from typing import Any, TypeAlias

import numpy as np

from sympatry.numeric.kernels.machine import as_bits, as_float, fused, high_product, inline, part

Generator: TypeAlias = tuple[Any, Any, Any, Any]

_U = np.uint64

# The bits of some floats, and the mask of a float's 52 bits of mantissa.
_ONE = _U(0x3FF0000000000000)
_ROOT_HALF = _U(0x3FE6A09E667F3BCD)
_TWO_TO_52 = _U(0x4330000000000000)
_MANTISSA = _U(2**52 - 1)

# A Poisson count with a smaller mean is found one arrival at a time. A leap would gain little,
# since it must stop so many standard deviations short of the mean that it all but never passes it.
_LEAST_MEAN_TO_LEAP = 100
_LEAP_MARGIN = 8


@inline
def _rotated(word: Any, by: int) -> Any:
    return (word << _U(by)) | (word >> _U(64 - by))


@inline
def bits(generator: Generator) -> tuple[Any, Generator]:
    """One step of xoshiro256++, which gives 64 random bits."""
    a, b, c, d = generator
    word = _rotated(a + d, 23) + a
    c = c ^ a
    d = d ^ b
    return word, (a ^ d, b ^ c, c ^ (b << _U(17)), _rotated(d, 45))


@inline
def uniform(generator: Generator) -> tuple[float, Generator]:
    """A uniform number strictly between 0 and 1."""
    word, generator = bits(generator)
    # The upper 52 bits are the mantissa of a float in [1, 2). Setting the last one rules out 1.
    return as_float((word >> _U(12)) | _ONE | _U(1)) - 1.0, generator


@inline
def split(word: Any, count: Any) -> tuple[Any, Any]:
    """A whole number below `count`, and the bits that are left, which serve as another word.

    This is the multiplication of Lemire (2019) without its rejection step, so the chances differ
    by a share of at most count/2⁶⁴.
    """
    return high_product(word, _U(count)), word * _U(count)


@inline
def fraction(word: Any) -> float:
    """A random word as a uniform number in [0, 1)."""
    return as_float((word >> _U(12)) | _ONE) - 1.0


@inline
def exponential(generator: Generator) -> tuple[float, Generator]:
    """An exponential waiting time of mean 1, by inversion."""
    u, generator = uniform(generator)
    return -logarithm(u), generator


@inline
def logarithm(x: float) -> float:
    """The natural logarithm, good to 1e-15.

    With x = 2ᵏ·m and m between √½ and √2, it is k ln 2 + 2 artanh z, where z = (m − 1)/(m + 1).
    """
    shifted = as_bits(x) + (_ONE - _ROOT_HALF)
    # The exponent becomes a float by being written into the mantissa of 2⁵². Its bias is 1023.
    k = as_float((shifted >> _U(52)) | _TWO_TO_52) - (2.0**52 + 1023.0)
    m = as_float((shifted & _MANTISSA) + _ROOT_HALF)
    z = (m - 1.0) / (m + 1.0)

    # The series 2 + 2y/3 + 2y²/5 + …, in halves that do not wait for each other (Estrin's scheme).
    y = z * z
    y2 = y * y
    low = fused(fused(2 / 7, y, 2 / 5), y2, fused(2 / 3, y, 2.0))
    high = fused(fused(fused(2 / 17, y, 2 / 15), y, 2 / 13), y2, fused(2 / 11, y, 2 / 9))
    return fused(k, math.log(2.0), z * fused(high, y2 * y2, low))


@part
def gamma(shape: float, generator: Generator) -> tuple[float, Generator]:
    """A gamma variate with a shape of at least 1, by the method of Marsaglia and Tsang (2000)."""
    d = shape - 1 / 3
    while True:
        radius, generator = exponential(generator)
        angle, generator = uniform(generator)
        slack, generator = exponential(generator)
        # Box and Muller (1958).
        normal = math.sqrt(2 * radius) * math.cos(2 * math.pi * angle)
        step = normal / math.sqrt(9 * d)
        if step > -1:
            # This is 1 − v + log v for v = (1 + step)³, in a form that keeps a small step's digits.
            excess = 3 * math.log1p(step) - step * (3 + step * (3 + step))
            if -slack < normal**2 / 2 + d * excess:
                return d * (1 + step) ** 3, generator


@part
def order_statistic(k: int, count: int, generator: Generator) -> tuple[float, Generator]:
    """The k-th least of `count` uniform numbers, which is a beta variate (Devroye 1986).

    It is how far through an interval of time the k-th of its `count` Poisson arrivals came.
    """
    before, generator = gamma(1.0 * k, generator)
    after, generator = gamma(count - k + 1.0, generator)
    return before / (before + after), generator


@part
def poisson(mean: float, generator: Generator) -> tuple[int, Generator]:
    """A Poisson variate: the number of arrivals, at the rate 1, within the time `mean`.

    The time of a far arrival is a gamma variate, so one draw leaps over many of them (Ahrens and
    Dieter 1974).
    """
    count = 0
    time_left = mean
    while time_left > _LEAST_MEAN_TO_LEAP:
        leap = int(time_left - _LEAP_MARGIN * math.sqrt(time_left))
        wait, generator = gamma(1.0 * leap, generator)
        count += leap
        time_left -= wait
    while True:
        wait, generator = exponential(generator)
        time_left -= wait
        if time_left <= 0:
            return count, generator
        count += 1
