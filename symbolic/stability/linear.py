"""The characteristic polynomial of a family, and its conditions to be stable, unstable and a saddle."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

from sympatry.symbolic.algebra import polynomials as pl
from sympatry.symbolic.algebra import signs as sg
from sympatry.symbolic.algebra.matrices import blocks, characteristic_polynomial
from sympatry.symbolic.algebra.polynomials import Poly, TooLargeError, factor
from sympatry.symbolic.algebra.ratios import Ratio, evaluated
from sympatry.symbolic.equilibria.families import OWN_COORDINATES, Family, extended, free_of_root
from sympatry.symbolic.logic import formulas as fm
from sympatry.symbolic.logic.formulas import Formula, Sign
from sympatry.symbolic.logic.region import QUICK, Region
from sympatry.symbolic.logic.shortening import cost_of, length, shorten
from sympatry.symbolic.stability import hurwitz
from sympatry.symbolic.stability.jacobians import simplified_jacobian
from sympatry.symbolic.structure.jacobians import Rows, plain_jacobian, without_totals

Monic = tuple[Ratio, ...]  # the coefficients after the leading 1
Criterion = Callable[[Sequence[Poly], hurwitz.SignOf], Formula]

_LONGEST_SUBSTITUTED = 1500  # a characteristic polynomial in the parameters alone
_LONGEST_PROVED = 20_000  # a minor whose sign is worth an attempt
_LONGEST_SHOWN = 150  # a minor of degree 3 or more; past it, the coefficients get names


@dataclass(frozen=True, eq=False)
class Stability:
    """The conditions take existence as given. They may mention the placeholders in `named`, and, if
    `in_own_coordinates`, every coordinate."""

    family: Family

    @cached_property
    def jacobian(self) -> Rows:
        return simplified_jacobian(self.family.system, self.family.branch)

    @property
    def factors(self) -> list[Monic]:
        """The factors of the characteristic polynomial, each as often as it occurs."""
        return self._spectrum[0]

    @property
    def in_own_coordinates(self) -> bool:
        return self._spectrum[1]

    @property
    def named(self) -> dict[int, Ratio]:
        return {index: value for part in self._parts if part.is_long for index, value in part.values.items()}

    @cached_property
    def stable(self) -> Formula:
        if self.family.branch.free:  # a continuum has a zero eigenvalue along it
            return fm.FALSE
        return self._shortened(self._joined(hurwitz.all_left, every=True))

    @cached_property
    def unstable(self) -> Formula:
        if self.stable == fm.TRUE:
            return fm.FALSE
        return self._shortened(self._joined(hurwitz.some_right, every=False), like=self.stable)

    @cached_property
    def saddle(self) -> Formula:
        if self.unstable == fm.FALSE or sum(map(len, self.factors)) == 1:
            return fm.FALSE
        left = self._joined(hurwitz.some_left, every=False)
        if left == fm.TRUE or self._region.excludes(self.unstable & ~left, QUICK):
            return self.unstable
        return self._shortened(left & self._joined(hurwitz.some_right, every=False), like=self.unstable)

    @cached_property
    def _spectrum(self) -> tuple[list[Monic], bool]:
        family, system = self.family, self.family.system
        own = without_totals(system, self.jacobian, family.branch.support)
        long_special = family.branch.special and sum(v.size for v in family.branch.point.values()) > 40
        found = None
        if not family.cells and not long_special:
            with suppress(TooLargeError):
                put_in = [[entry.at(family.branch.point) for entry in row] for row in own]
                sizes = (sum(e.size for row in block for e in row) * len(block) for block in blocks(put_in))
                found = list(self._factored(put_in)) if max(sizes, default=0) < 4000 else None
        if found is not None and all(
            _size([part]) <= (_LONGEST_SUBSTITUTED, 60)[len(part) > 2] or len(part) == 1 for part in found
        ):
            return found, False
        options = [list(self._factored(own))]
        if any(len(part) > 2 for part in options[0]):  # using the equations may hide a factor
            plain = without_totals(system, plain_jacobian(system, family.branch.support), family.branch.support)
            options.append(list(self._factored(plain)))
        best = min(options, key=lambda parts: max(map(len, parts), default=0))
        if (
            found is not None
            and _size(found) <= _LONGEST_SUBSTITUTED
            and (len(found) > len(best) or _size(found) < 2 * _size(best))
        ):
            return found, False
        return best, True

    def _factored(self, matrix: Rows) -> Iterator[Monic]:
        system = self.family.system
        for block in blocks(matrix):
            whole = characteristic_polynomial(block, system.ring.gen(system.eigenvalue))
            for part, times in factor(whole)[1]:
                if system.eigenvalue in part.degrees:
                    *lower, lead = map(system.constants.reduce, part.coefficients(system.eigenvalue))
                    yield from [tuple(Ratio(c, lead) for c in reversed(lower))] * times

    @cached_property
    def _home(self) -> Region:
        return self.family.own_region if self.in_own_coordinates else self.family.region

    @cached_property
    def _parts(self) -> list[_Part]:
        indexes = iter(self.family.system.placeholders)
        distinct = {repr(monic): monic for monic in sorted(self.factors, key=len)}.values()
        return [_Part({next(indexes): a for a in monic}, self._home) for monic in distinct]

    @property
    def _region(self) -> Region:
        """The home region, with what has been proved of the named coefficients."""
        if not self.named:
            return self._home
        facts = fm.all_of(fact for part in self._parts for fact in part.facts)
        return self._home.given(facts, extended(self._home.samples, self.named))

    def _joined(self, criterion: Criterion, every: bool) -> Formula:
        result, decisive = (fm.TRUE, fm.FALSE) if every else (fm.FALSE, fm.TRUE)
        for part in self._parts:
            if result != decisive:
                formula = criterion(part.generators, part.sign_is)
                result = result & formula if every else result | formula
        return result

    def _shortened(self, formula: Formula, like: Formula = fm.TRUE) -> Formula:
        family = self.family
        hints = {part: cost_of(part) - 1 for part in fm.atoms(like, family.exists) if part.size < 100}
        if not self.in_own_coordinates:
            return shorten(formula, self._region, hints)

        def without_coordinates(literal: Sign) -> Formula:
            if literal.factor.size > _LONGEST_SHOWN:
                return literal
            put_in = fm.composed(literal, family.branch.point, family.region.evident)
            return put_in if length(put_in, {}) < length(literal, {}) + _LONGEST_SHOWN / 2 else literal

        if not family.cells:
            return fm.rebuilt(shorten(formula, self._region, {}, QUICK), without_coordinates)
        own = shorten(formula, self._region, {}, QUICK)
        if self.named or not any(map(family.system.is_state, fm.atoms(own))):
            return own
        try:
            put_in = fm.composed(own, family.branch.point, family.region.evident)
        except TooLargeError:
            return own
        if length(put_in, {}) > _LONGEST_SUBSTITUTED:
            return own
        plain = free_of_root(put_in, family.region, family.cells)
        present = dict.fromkeys(fm.atoms(*(cell.present or fm.TRUE for cell in family.cells)), 0)
        limit = length(own, {}) + OWN_COORDINATES * len(fm.atoms(own))
        return plain if plain is not None and length(plain, present) <= limit else own


def _size(factors: Sequence[Monic]) -> int:
    return sum(a.size for part in factors for a in part)


class _Part:
    """One factor of the characteristic polynomial. The criteria are written in a placeholder for each coefficient."""

    def __init__(self, values: dict[int, Ratio], region: Region) -> None:
        self.values, self.region = values, region
        self.generators = [region.prover.ring.gen(index) for index in values]
        self.facts: list[Formula] = []
        self._values: dict[str, Ratio | None] = {}

    @cached_property
    def is_long(self) -> bool:
        if len(self.values) < 3:
            return False
        if any(self.region.signs_of(a) == sg.NEGATIVE for a in self.values.values()) and self._is_short(
            self.generators
        ):
            return False
        minors = [hurwitz.minor(self.generators, order) for order in range(2, len(self.values))]
        return not self._is_short(minors + self.generators)

    def _is_short(self, recipes: Sequence[Poly]) -> bool:
        for value in map(self._value, recipes):
            if value is None:
                return False
            long = [part for part in pl.factors(value.top) if part.size > _LONGEST_SHOWN]
            if any(self.region.signs(part) not in sg.STRICT for part in long):
                return False
        return True

    def _value(self, recipe: Poly) -> Ratio | None:
        if (key := str(recipe)) not in self._values:
            self._values[key] = None
            if _terms(recipe, self.values) <= 200 * _LONGEST_PROVED:
                try:
                    value = evaluated(recipe, self.values)
                    self._values[key] = value if value.size <= _LONGEST_PROVED or len(recipe) == 1 else None
                except TooLargeError:
                    pass
        return self._values[key]

    def sign_is(self, recipe: Poly, signs: sg.Signs) -> Formula:
        value = self._value(recipe)
        if not self.is_long:
            if value is None:
                raise TooLargeError
            return self.region.sign_is(value, signs)
        possible = sg.ANY if value is None else self.region.signs_of(value)
        if (
            value is not None
            and len(recipe) == 1
            and possible & signs
            and self.region.excludes(fm.sign_is(value, signs), QUICK)
        ):
            possible &= ~signs
        self.facts.append(fm.sign_is(recipe, possible))
        return fm.FALSE if not possible & signs else fm.sign_is(recipe, signs) if possible & ~signs else fm.TRUE


def _terms(recipe: Poly, values: dict[int, Ratio]) -> int:
    """A bound on the number of terms of `recipe` at `values`."""
    total = 0
    for exponents in recipe.monoms():
        count = 1
        for index, value in values.items():
            count *= len(value.top) ** int(exponents[index])
        total += count
    return total
