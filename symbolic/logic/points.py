"""Points that show a condition can hold. They steer searches, and never prove anything."""

from __future__ import annotations

import random
from collections.abc import Sequence
from dataclasses import dataclass, field

from flint import fmpq

from sympatry.symbolic.algebra import signs as sg
from sympatry.symbolic.algebra.polynomials import Factor
from sympatry.symbolic.algebra.signs import Signs

DIGITS = (30, 60)
_SHRINKS = fmpq(1, 10**15)


@dataclass(frozen=True, eq=False)
class Point:
    """A value for each generator.

    An irrational point is given twice, to each number of `DIGITS`: what shrinks with the error counts as zero.
    """

    values: Sequence[fmpq]
    rough: Sequence[fmpq] | None = None
    _signs: dict[Factor, Signs] = field(default_factory=dict, kw_only=True)

    def sign(self, part: Factor) -> Signs:
        if part not in self._signs:
            value = part.poly(*self.values)
            vanishes = self.rough is not None and abs(value) < _SHRINKS * abs(part.poly(*self.rough))
            self._signs[part] = sg.ZERO if vanishes else sg.of_number(value)
        return self._signs[part]

    @property
    def versions(self) -> list[Sequence[fmpq]]:
        return [self.values] if self.rough is None else [self.values, self.rough]


def random_value(signs: Signs, draw: random.Random, spread: int) -> fmpq:
    """A number with one of these signs, log-uniform over about 2^±spread."""
    sign = draw.choice([s for s in (*sg.STRICT * 4, sg.ZERO) if s & signs])
    if sign == sg.ZERO:
        return fmpq(0)
    value = fmpq(draw.randrange(16, 64), draw.randrange(16, 64)) * fmpq(2) ** draw.randint(-spread, spread)
    return value if sign == sg.POSITIVE else -value
