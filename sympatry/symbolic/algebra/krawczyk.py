"""Prove by balls that a square system of polynomials has one zero near a point (Krawczyk 1969).

Let Y be nearly the inverse of the Jacobian there. Zeros are the fixed points of z − Y·F(z). If that
map shrinks all distances in a box, the box has one zero at most; and if it also sends the box into
itself, it has one.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TypeAlias

from flint import arb, arb_mat, ctx

# A polynomial: the coefficient of each monomial, which is given by its exponents.
Terms: TypeAlias = dict[tuple[int, ...], arb]

MOST_TERMS = 2000  # in a system
HIGHEST_DEGREE = 100

_MOST_STEPS = 40  # of Newton's method, each of which doubles the digits


def value(terms: Terms, z: Sequence[arb]) -> arb:
    total = arb(0)
    for exponents, coefficient in terms.items():
        # Arb's own power has no value for a ball around zero.
        factors = [x for x, exponent in zip(z, exponents, strict=True) for _ in range(exponent)]
        total += math.prod(factors, start=coefficient)
    return total


def derivative(terms: Terms, k: int) -> Terms:
    lowered = {}
    for exponents, coefficient in terms.items():
        if power := exponents[k]:
            lowered[(*exponents[:k], power - 1, *exponents[k + 1 :])] = coefficient * power
    return lowered


class Square:
    """As many equations as there are `moving` unknowns. The others keep their values."""

    def __init__(self, polynomials: Sequence[Terms], moving: Sequence[int]) -> None:
        self._polynomials = polynomials
        self._moving = moving
        self._slopes = [[derivative(terms, k) for k in moving] for terms in polynomials]

    def jacobian(self, z: Sequence[arb]) -> arb_mat:
        return arb_mat([[value(slope, z) for slope in row] for row in self._slopes])

    def zero_near(self, start: Sequence[arb]) -> list[arb] | None:
        """Balls around a zero, with about half the working bits. None if that is not proved."""
        radius = arb(2) ** -(ctx.prec // 2)
        z = [x.mid() for x in start]
        for _ in range(_MOST_STEPS):
            inverse = self._inverse(z)
            steps = (
                inverse * arb_mat([[value(terms, z)] for terms in self._polynomials])
            ).entries()
            if all(abs(step) < radius / 2 for step in steps):
                box = self._box(z, [radius] * len(z))
                return box if self._shrinks(inverse, box, [radius] * len(z)) else None
            for k, step in zip(self._moving, steps, strict=True):
                z[k] = (z[k] - step).mid()
        return None

    def has_no_other(self, zero: Sequence[arb], radii: Sequence[arb]) -> bool:
        """Whether there is one zero at most within these distances of the middle of `zero`."""
        middle = [x.mid() for x in zero]
        return self._shrinks(self._inverse(middle), self._box(middle, radii), radii)

    def _inverse(self, z: Sequence[arb]) -> arb_mat:
        """It raises ZeroDivisionError if there is none."""
        return self.jacobian(z).mid().inv().mid()

    def _box(self, middle: Sequence[arb], radii: Sequence[arb]) -> list[arb]:
        return [x + arb(0, radii[k]) if k in self._moving else x for k, x in enumerate(middle)]

    def _shrinks(self, inverse: arb_mat, box: Sequence[arb], radii: Sequence[arb]) -> bool:
        """Whether distances, each in units of its radius, fall to less than half."""
        product = inverse * self.jacobian(box)
        for i, k in enumerate(self._moving):
            row = [abs(int(i == j) - product[i, j]) * radii[n] for j, n in enumerate(self._moving)]
            if not sum(row) < radii[k] / 2:
                return False
        return True
