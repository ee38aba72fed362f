"""Conditions on signs, and the contradictions that the signs of coefficients show.

A set of signs is three bits. A `State` holds conditions that are all true. It changes only by
splitting into cases, and by changes of variable that lose no solution.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cache, cached_property, lru_cache

from sympatry.symbolic.checker.arithmetic import (
    Fraction,
    Poly,
    coefficients,
    held,
    require,
    substituted,
)

NEGATIVE, ZERO, POSITIVE = 1, 2, 4
NON_POSITIVE, NON_ZERO, NON_NEGATIVE, ANY = 3, 5, 6, 7
SINGLE = (NEGATIVE, ZERO, POSITIVE)
STRICT = (NEGATIVE, POSITIVE)

_VALUES = {NEGATIVE: -1, ZERO: 0, POSITIVE: 1}


def sign_of(number: object) -> int:
    return POSITIVE if number > 0 else NEGATIVE if number < 0 else ZERO  # type: ignore[operator]


@cache
def product(signs: int, base: int, exponent: int = 1) -> int:
    """The signs that a·b^exponent can have."""
    pairs = ((a, b) for a in SINGLE for b in SINGLE if a & signs and b & base)
    return sum({sign_of(_VALUES[a] * _VALUES[b] ** exponent) for a, b in pairs})


@dataclass(frozen=True)
class Factor:
    """An irreducible polynomial."""

    text: str
    poly: Poly = field(compare=False)

    @cached_property
    def generators(self) -> list[int]:
        return held(self.poly)

    @cached_property
    def terms(self) -> list[tuple[int, list[tuple[int, int]]]]:
        """The sign of each coefficient, with the generators and exponents of its monomial."""
        return [
            (sign_of(value), [(i, int(exponents[i])) for i in self.generators if exponents[i]])
            for exponents, value in self.poly.terms()
        ]


Powers = tuple[tuple[Factor, int], ...]


@dataclass(frozen=True)
class _Keyed:
    text: str
    size: int
    poly: Poly = field(compare=False)


@lru_cache(maxsize=20_000)
def _factored(key: _Keyed) -> tuple[int, Powers]:
    unit, parts = key.poly.factor()
    return sign_of(unit), tuple((Factor(part.str(), part), int(power)) for part, power in parts)


def factored(poly: Poly) -> tuple[int, Powers]:
    """The sign of its constant factor, and the others."""
    return _factored(_Keyed(poly.str(), poly.context().nvars(), poly))


@dataclass(frozen=True)
class Atom:
    """The product of these powers has one of these signs."""

    powers: Powers
    signs: int


@dataclass(frozen=True)
class Joined:
    """All of the parts hold, or at least one."""

    is_all: bool
    parts: tuple[Formula, ...]


Formula = Atom | Joined


def all_of(parts: Iterable[Formula]) -> Formula:
    return Joined(True, tuple(parts))


def some_of(parts: Iterable[Formula]) -> Formula:
    return Joined(False, tuple(parts))


TRUE = all_of([])
FALSE = some_of([])


def negation(formula: Formula) -> Formula:
    if isinstance(formula, Atom):
        return Atom(formula.powers, ANY ^ formula.signs)
    return Joined(not formula.is_all, tuple(map(negation, formula.parts)))


def _atom(polys: Iterable[tuple[Poly, int]], signs: int) -> Atom:
    unit = POSITIVE
    powers: dict[Factor, int] = {}
    for poly, exponent in polys:
        sign, parts = factored(poly)
        unit = product(unit, sign, exponent)
        for part, power in parts if exponent else ():
            powers[part] = powers.get(part, 0) + power * exponent
    return Atom(tuple(powers.items()), sum(s for s in SINGLE if product(unit, s) & signs))


def has(value: Fraction | Poly, signs: int) -> Formula:
    """That it has a value, and one of these signs."""
    if not isinstance(value, Fraction):
        return _atom([(value, 1)], signs)
    no_pole = _atom([(value.bottom, 1)], NON_ZERO)
    return all_of([no_pole, _atom([(value.top, 1), (value.bottom, 1)], signs)])


def changed(formula: Formula, index: int, value: Fraction) -> Formula:
    """With a value put in for a generator. Its bottom must not be zero."""
    if isinstance(formula, Joined):
        return Joined(formula.is_all, tuple(changed(part, index, value) for part in formula.parts))
    if not any(index in part.generators for part, _ in formula.powers):
        return formula
    polys = []
    for part, exponent in formula.powers:
        top, power = substituted(part.poly, index, value)
        polys += [(top, exponent), (value.bottom, power * exponent)]
    return _atom(polys, formula.signs)


class State:
    """`known` has the signs of single factors, and `others` the rest of what holds."""

    def __init__(self, formulas: Iterable[Formula], known: dict[Factor, int] | None = None) -> None:
        self.known = dict(known or {})
        self.others: list[Formula] = list(formulas)
        self.is_impossible = False
        self.ranges = {p.generators[0]: s for p, s in self.known.items() if len(p.poly) == 1}
        self._evident: dict[Factor, int] = {}
        before = None
        while before != self.known and not self.is_impossible:
            before = dict(self.known)
            waiting, self.others = self.others, []
            for formula in waiting:
                self._learn(self._reduced(formula))
            self.is_impossible |= not all(map(self.signs, self.known))

    def given(self, *formulas: Formula) -> State:
        return self if self.is_impossible else State([*formulas, *self.others], self.known)

    def evident(self, part: Factor) -> int:
        """The signs that it can have, by those of its terms."""
        if part not in self._evident:
            terms = []
            for signs, monomial in part.terms:
                for index, exponent in monomial:
                    signs = product(signs, self.ranges.get(index, ANY), exponent)
                terms.append(signs)
            sides = sum(side for side in STRICT if any(signs & side for signs in terms))
            may_be_zero = sides == NON_ZERO or all(signs & ZERO for signs in terms)
            self._evident[part] = sides | (ZERO if may_be_zero else 0)
        return self._evident[part]

    def signs(self, part: Factor) -> int:
        return self.evident(part) & self.known.get(part, ANY)

    def signs_of(self, poly: Poly) -> int:
        signs, powers = factored(poly)
        for part, exponent in powers:
            signs = product(signs, self.signs(part), exponent)
        return signs

    def _reduced(self, formula: Formula) -> Formula:
        """Without what is known already."""
        if isinstance(formula, Joined):
            neutral, decisive = (TRUE, FALSE) if formula.is_all else (FALSE, TRUE)
            parts = [part for part in map(self._reduced, formula.parts) if part != neutral]
            if decisive in parts:
                return decisive
            return parts[0] if len(parts) == 1 else Joined(formula.is_all, tuple(parts))
        settled = possible = POSITIVE
        unsettled = []
        for part, exponent in formula.powers:
            signs = product(POSITIVE, self.signs(part), exponent)
            possible = product(possible, signs)
            if signs in STRICT:
                settled = product(settled, signs)
            else:
                unsettled.append((part, exponent))
        if not possible & formula.signs:
            return FALSE
        if not possible & ~formula.signs:
            return TRUE
        return Atom(tuple(unsettled), product(settled, formula.signs))

    def _learn(self, formula: Formula) -> None:
        if formula == FALSE:
            self.is_impossible = True
        elif isinstance(formula, Joined) and formula.is_all:
            for conjunct in formula.parts:
                self._learn(conjunct)
        elif isinstance(formula, Atom) and len(formula.powers) == 1:
            ((part, exponent),) = formula.powers
            self._narrow(
                part, sum(s for s in SINGLE if product(POSITIVE, s, exponent) & formula.signs)
            )
        else:
            self.others.append(formula)
            if isinstance(formula, Atom) and not formula.signs & ZERO:
                for part, _ in formula.powers:
                    self._narrow(part, NON_ZERO)

    def _narrow(self, part: Factor, signs: int) -> None:
        self.known[part] = self.known.get(part, ANY) & signs
        if len(part.poly) == 1:
            self.ranges[part.generators[0]] = self.known[part]
            self._evident.clear()

    # The steps of a refutation

    def cases(self, poly: Poly) -> list[State]:
        """It is negative, zero or positive."""
        return [self.given(has(poly, sign)) for sign in SINGLE]

    def solution(self, poly: Poly, index: int) -> Fraction:
        """The generator by the equation `poly` = 0, which is known to hold."""
        constant, slope = self._linear(poly, index)
        require(self.signs_of(poly) == ZERO, "an equation is used that is not known")
        return Fraction(-constant, slope)

    def shifted(self, poly: Poly, index: int) -> State:
        """With `poly` as a new generator in the place of one in which it is linear."""
        constant, slope = self._linear(poly, index)
        return self.changed(index, Fraction(poly.context().gen(index) - constant, slope))

    def scaled(self, poly: Poly, index: int) -> State:
        """With u = poly/v in the place of v. So 0 < v < 1 becomes u > 0, for v = 1/(1 + u)."""
        constant, slope = self._linear(poly, index)
        generator = poly.context().gen(index)
        require(not self.signs_of(constant * generator) & ZERO, "a change of variable loses a case")
        # u − slope = constant/v, which is not zero.
        state = self.changed(index, Fraction(constant, generator - slope))
        return state.given(has(generator - slope, NON_ZERO))

    def _linear(self, poly: Poly, index: int) -> tuple[Poly, Poly]:
        parts = coefficients(poly, index)
        require(len(parts) == 2, "a formula is not linear in the name that it is solved for")
        require(not self.signs_of(parts[1]) & ZERO, "a division loses a case")
        return parts[0], parts[1]

    def changed(self, index: int, value: Fraction) -> State:
        if self.is_impossible:
            return self
        kept = {part: signs for part, signs in self.known.items() if index not in part.generators}
        moved = [Atom(((p, 1),), signs) for p, signs in self.known.items() if p not in kept]
        return State((changed(formula, index, value) for formula in [*moved, *self.others]), kept)
