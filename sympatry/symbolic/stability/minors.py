"""The signs of the coefficients and Hurwitz minors of one factor of a characteristic polynomial.

A criterion is written in a placeholder for each coefficient. If its minors are short, the
coefficients are put in. Otherwise the placeholders stay, and are printed as names.
"""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress

from sympatry.symbolic.algebra import signs as sg
from sympatry.symbolic.algebra.polynomials import Poly, TooLargeError, factors
from sympatry.symbolic.algebra.ratios import Ratio, evaluated
from sympatry.symbolic.logic import formulas as fm
from sympatry.symbolic.logic.formulas import Formula
from sympatry.symbolic.logic.prover import QUICK
from sympatry.symbolic.logic.region import Region
from sympatry.symbolic.stability import hurwitz

LONGEST_SHOWN = 150  # a minor of degree 3 or more; past it, the coefficients get names
_LONGEST_PROVED = 20_000  # a minor whose sign is worth an attempt
_MOST_TERMS = 200 * _LONGEST_PROVED  # before like terms are collected


class Minors:
    """`values` has the coefficient that each placeholder stands for. `is_long` says that the placeholders stay."""

    def __init__(self, values: dict[int, Ratio], region: Region) -> None:
        self.values = values
        self.region = region
        self.placeholders = [region.prover.ring.gen(index) for index in values]
        self._known: dict[str, Ratio | None] = {}
        self.is_long = len(values) >= 3 and not self._can_be_shown()

    def _can_be_shown(self) -> bool:
        # With a negative coefficient it is unstable, and no minor is needed.
        has_negative = any(
            self.region.signs_of(value) == sg.NEGATIVE for value in self.values.values()
        )
        if has_negative and self._are_short(self.placeholders):
            return True
        minors = [hurwitz.minor(self.placeholders, order) for order in range(2, len(self.values))]
        return self._are_short(minors + self.placeholders)

    def _are_short(self, recipes: Sequence[Poly]) -> bool:
        """A long factor of known sign does not count, since it is not printed."""
        for value in map(self._value, recipes):
            if value is None:
                return False
            long = [part for part in factors(value.top) if part.size > LONGEST_SHOWN]
            if any(self.region.signs(part) not in sg.STRICT for part in long):
                return False
        return True

    def _value(self, recipe: Poly) -> Ratio | None:
        """A polynomial in the placeholders, with the coefficients put in; None if that is too long."""
        key = str(recipe)
        if key not in self._known:
            self._known[key] = None
            if self._terms(recipe) <= _MOST_TERMS:
                with suppress(TooLargeError):
                    value = evaluated(recipe, self.values)
                    if value.size <= _LONGEST_PROVED or len(recipe) == 1:
                        self._known[key] = value
        return self._known[key]

    def _terms(self, recipe: Poly) -> int:
        """A bound on the number of terms of `recipe` with the coefficients put in."""
        total = 0
        for exponents in recipe.monoms():
            count = 1
            for index, value in self.values.items():
                count *= len(value.top) ** int(exponents[index])
            total += count
        return total

    def known_signs(self) -> Formula:
        """What is proved of the placeholders."""
        pairs = zip(self.placeholders, self.values.values(), strict=True)
        return fm.all_of(
            fm.sign_is(placeholder, self.region.signs_of(value)) for placeholder, value in pairs
        )

    def sign_is(self, recipe: Poly, signs: sg.Signs) -> Formula:
        """The condition that `recipe` has one of `signs`."""
        value = self._value(recipe)
        if not self.is_long:
            if value is None:
                raise TooLargeError
            return self.region.sign_is(value, signs)

        possible = sg.ANY if value is None else self.region.signs_of(value)
        # A coefficient is short enough to be asked about as a whole, where its factors alone do not
        # tell.
        is_worth_asking = len(recipe) == 1 and possible & signs
        if (
            value is not None
            and is_worth_asking
            and self.region.excludes(fm.sign_is(value, signs), QUICK)
        ):
            possible &= ~signs
        if not possible & signs:
            return fm.FALSE
        return fm.sign_is(recipe, signs) if possible & ~signs else fm.TRUE
