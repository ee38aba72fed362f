"""Points that show a condition can hold. They steer searches, and never prove anything."""

from __future__ import annotations

import random
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cache

from flint import fmpq

from sympatry.symbolic.algebra import signs as sg
from sympatry.symbolic.algebra.polynomials import Factor
from sympatry.symbolic.algebra.signs import Signs

DIGITS = (30, 60)
# From the rough version of a point to the fine one, a true zero shrinks by about 10⁻³⁰, and any
# other value stays as it is. This is halfway between, in digits.
_SHRINKS = fmpq(1, 10**15)

# Zero is drawn seldom, since most conditions of interest are strict.
_SIGNS_TO_DRAW = (*sg.STRICT * 4, sg.ZERO)
# The range of a numerator and a denominator: short to compute with, yet seldom a coincidence.
_TERMS_TO_DRAW = (16, 64)
_BITS_TO_DRAW = 8


@dataclass(frozen=True, eq=False)
class Point:
    """A value for each generator.

    An irrational point is given twice: `rough` to the fewer of `DIGITS`, and `values` to the more.
    What shrinks with the error counts as zero.
    """

    values: Sequence[fmpq]
    rough: Sequence[fmpq] | None = None
    _signs: dict[Factor, Signs] = field(default_factory=dict, kw_only=True)

    def sign(self, part: Factor) -> Signs:
        if part not in self._signs:
            self._signs[part] = self._sign(part)
        return self._signs[part]

    def _sign(self, part: Factor) -> Signs:
        value = part.poly(*self.values)
        if self.rough is not None and abs(value) < _SHRINKS * abs(part.poly(*self.rough)):
            return sg.ZERO
        return sg.of_number(value)

    @property
    def versions(self) -> list[Sequence[fmpq]]:
        """The values, and then the rough ones if there are any."""
        return [self.values] if self.rough is None else [self.values, self.rough]


def random_value(signs: Signs, draw: random.Random, spread: int) -> fmpq:
    """A number with one of these signs, log-uniform over about 2^±spread."""
    values = _values_to_draw(signs, spread)
    return values[draw.getrandbits(_BITS_TO_DRAW)]


@cache
def _values_to_draw(signs: Signs, spread: int) -> list[fmpq]:
    """Made once, since a table draws many thousands."""
    draw = random.Random(spread)
    options = [option for option in _SIGNS_TO_DRAW if option & signs]
    values = []
    for _ in range(2**_BITS_TO_DRAW):
        size = fmpq(draw.randrange(*_TERMS_TO_DRAW), draw.randrange(*_TERMS_TO_DRAW))
        size *= fmpq(2) ** draw.randint(-spread, spread)
        values.append(
            {sg.POSITIVE: size, sg.NEGATIVE: -size, sg.ZERO: fmpq(0)}[draw.choice(options)]
        )
    return values
