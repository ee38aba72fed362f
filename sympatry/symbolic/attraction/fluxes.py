"""Volterra's weights as a linear problem in the fluxes at the equilibrium.

Put u = x/x* and V = Σ c·x*·(u − 1 − log u), with c·x in place of that for an absent variable. Then
V′ is a sum of monomials m in u, whose coefficients are linear in the weights c. The problem is to
write it as

    V′ = −Σ a·(m − 1 − log m) − Σ b·m·(u − 1)² − Σ d·(a monomial with an absent variable),

in which the logarithms cancel and no a, b or d is negative. No term is then positive, and this is
the inequality of the means as authors use it (Korobeinikov and Maini 2004; Li and Shuai 2010).

Where that fails, a variable's term may also be 1/u − 1 + log u, which is the same
function of 1/u (Korobeinikov 2001).

A factor such as K + B or 1 − x counts as a further variable w, in units of its own value at the
equilibrium. Multiples of the equation that defines it may be added freely.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Hashable, Iterator
from contextlib import suppress
from dataclasses import dataclass, fields
from functools import cached_property
from typing import cast

from flint import fmpq

from sympatry.symbolic.algebra import signs as sg
from sympatry.symbolic.algebra.division import divided
from sympatry.symbolic.algebra.linear import added, null_space, transposed
from sympatry.symbolic.algebra.polynomials import Factor, factors
from sympatry.symbolic.algebra.ratios import Ratio
from sympatry.symbolic.algebra.simplex import RIGHT_SIDE, Row, vertex
from sympatry.symbolic.attraction.limits.limit_set import LimitSet
from sympatry.symbolic.logic.proofs import require
from sympatry.symbolic.structure.shapes import Shape, Sum, by_shapes, split

_TRIALS = 4  # sets of values at which a solution is sought
_MOST_UNKNOWNS = 400

_ONE = Shape()


@dataclass(frozen=True)
class Decomposition:
    """The coefficients c, a or d, and b above. A key of `squares` is (m, u).

    `inverse` has the weights of the terms in 1/u.
    """

    weights: dict[Factor, Ratio]
    inverse: dict[Factor, Ratio]
    means: dict[Shape, Ratio]
    squares: dict[tuple[Shape, Factor], Ratio]


@dataclass(frozen=True)
class _Unknown:
    """`kind` is a field of `Decomposition`, or "relations". `column` has its part in each equation."""

    kind: str
    key: Hashable
    column: dict[Hashable, Ratio]


class Fluxes:
    """The rates in monomials of u. The brackets in `closed` are not multiplied out."""

    def __init__(self, limit: LimitSet, closed: Collection[Factor] = ()) -> None:
        self.limit = limit
        self.system = limit.flow.system
        self.one = limit.flow.zero + 1
        self.constants = {x: value for x, value in limit.values.items() if limit.is_constant(value)}
        self.units: dict[Factor, Ratio] = {}
        self.rates: dict[int, Sum] = {}
        for x in limit.flow.variables:
            if x not in self.constants:
                self._unit(self.system.generator(x))
                self.rates[x] = {}
                for term in limit.target.terms(x, closed):
                    added(self.rates[x], self._in_units(term))

    def _unit(self, part: Factor) -> Ratio:
        """Its value at the equilibrium, or 1 for an absent variable."""
        if part not in self.units:
            is_absent = part.generator in self.limit.target.absent
            self.units[part] = (
                self.one if is_absent else self.limit.target.at_rest(Ratio(part.poly))
            )
            require(not self.units[part].is_zero(), "a factor is zero at the equilibrium")
        return self.units[part]

    def _in_units(self, term: Ratio) -> Sum:
        coefficient, shape = split(self.system, term.at(self.constants))
        monomial = _ONE
        for part, exponent in shape.powers:
            value = self.limit.reduced(Ratio(part.poly))
            if not self.limit.is_constant(value):
                value = self._unit(part)
                monomial *= Shape.of(part) ** exponent
            coefficient = coefficient * _power(value, exponent)
        return {} if coefficient.is_zero() else {monomial: coefficient}

    def value(self, monomial: Shape) -> Ratio:
        """As a function of the state."""
        value = monomial.ratio(self.one)
        for part, exponent in monomial.powers:
            value *= _power(self.units[part], -exponent)
        return value

    def is_absent(self, part: Factor) -> bool:
        return part.generator in self.limit.target.absent

    def vanishes(self, monomial: Shape) -> bool:
        """Whether it is zero at the equilibrium, and not 1."""
        return any(self.is_absent(part) for part, _ in monomial.powers)

    # The unknowns

    @cached_property
    def _changes(self) -> dict[Factor, Sum]:
        """The rate of change of the term of V that belongs to each variable and linear factor."""
        changes = {}
        for part in self.units:
            if self.system.order(part.poly) > 1:
                continue
            rate: Sum = {}
            for x in self.rates:
                added(rate, self.rates[x], Ratio(part.poly.derivative(x)))
            change = dict(rate)
            if not self.is_absent(part):
                added(change, _shifted(rate, Shape.of(part) ** -1), -1)
            # A bracket such as 1 − x is kept as the factor x − 1.
            is_negative = self.limit.target.region.signs_of(self.units[part]) == sg.NEGATIVE
            changes[part] = {m: -value for m, value in change.items()} if is_negative else change
        return changes

    @cached_property
    def _squares(self) -> dict[tuple[Shape, Factor], Sum]:
        """Crowding and saturation: a term m of the rate of x, with x in it, gives (m/u²)·(u − 1)²."""
        squares = {}
        for x, rate in self.rates.items():
            part = self.system.generator(x)
            u = Shape.of(part)
            for monomial in rate if not self.is_absent(part) else ():
                if monomial.exponent(part) > 0 and monomial != u:
                    base = monomial / u**2
                    squares[base, part] = {
                        monomial: self.one,
                        base * u: self.one * -2,
                        base: self.one,
                    }
        return squares

    @cached_property
    def _relations(self) -> list[Sum]:
        """Sums of monomials that are zero: for each further factor, and each known sum."""
        relations = []
        for part in [part for part in self.units if part.generator is None]:
            relation = self._multiplied_out(Ratio(part.poly))
            added(relation, {Shape.of(part): -self.units[part]})
            relations.append(relation)
        for x, value in self.limit.values.items():
            if x not in self.constants:
                relations.append(self._multiplied_out(self.limit.flow.variable(x) - value))
        return relations

    def _multiplied_out(self, value: Ratio) -> Sum:
        total: Sum = {}
        for shape, coefficient in by_shapes(self.system, [value]).items():
            added(total, self._in_units(coefficient * shape.ratio(self.one)))
        return total

    def _multiples(self, known: Collection[Shape], widely: bool) -> Iterator[Sum]:
        """Of the relations: over each of their own monomials, or else wherever two are `known`."""
        for relation in self._relations:
            multipliers = [_ONE, *(monomial**-1 for monomial in relation)]
            for monomial in known if widely else ():
                for multiplier in (monomial / own for own in relation):
                    if sum(multiplier * own in known for own in relation) > 1:
                        multipliers.append(multiplier)
            for multiplier in dict.fromkeys(multipliers):
                powers = multiplier.powers
                if not any(self.is_absent(part) and exponent < 0 for part, exponent in powers):
                    yield _shifted(relation, multiplier)

    def _unknowns(self, widely: bool) -> list[_Unknown]:
        """There is an equation for each monomial but 1, and one for the logarithm of each factor."""
        sums: list[tuple[str, Hashable, Sum]] = []
        sums += [("weights", part, change) for part, change in self._changes.items()]
        for part, change in self._changes.items() if widely else ():
            if part.generator is not None and not self.is_absent(part):
                sums.append(("inverse", part, _shifted(change, Shape.of(part) ** -1)))
        sums += [("squares", key, square) for key, square in self._squares.items()]
        known = {monomial: None for _, _, column in sums for monomial in column}
        for multiple in self._multiples(known, widely):
            negated = {monomial: -value for monomial, value in multiple.items()}
            sums += [("relations", None, multiple), ("relations", None, negated)]

        unknowns = []
        monomials: dict[Shape, None] = {}
        for kind, key, column in sums:
            moving = {monomial: value for monomial, value in column.items() if monomial != _ONE}
            monomials |= dict.fromkeys(moving)
            unknowns.append(_Unknown(kind, key, dict(moving.items())))
        for monomial in monomials:
            logarithms = () if self.vanishes(monomial) else monomial.powers
            entries: dict[Hashable, Ratio] = {part: self.one * power for part, power in logarithms}
            unknowns.append(_Unknown("means", monomial, {monomial: self.one, **entries}))
        return unknowns

    # Solving

    def decompositions(self) -> Iterator[Decomposition]:
        """Numbers propose which unknowns are not zero, and those are then solved for in symbols.

        Nothing here is proved yet: the caller checks the identity and the signs.
        """
        for widely in (False, True):
            unknowns = self._unknowns(widely)
            if len(unknowns) > _MOST_UNKNOWNS:
                return
            seen = []
            for values in self.limit.target.trial_values[:_TRIALS]:
                with suppress(ZeroDivisionError):
                    used = _used_at(unknowns, values)
                    if used is None:
                        break
                    if used not in seen:
                        seen.append(used)
                        yield from self._solved([unknowns[k] for k in used])

    def _solved(self, used: list[_Unknown]) -> Iterator[Decomposition]:
        # The first is a weight, and is set to 1.
        rows = transposed(unknown.column for unknown in used)
        for solution in null_space(rows, range(len(used)), self.one, last=[0])[:1]:
            found: dict[str, dict] = defaultdict(dict)
            for position, value in sorted(solution.items()):
                found[used[position].kind][used[position].key] = value
            yield Decomposition(*(found[field.name] for field in fields(Decomposition)))


def _used_at(unknowns: list[_Unknown], values: list[fmpq]) -> list[int] | None:
    """The unknowns that are not zero in a solution at these values, which has few unusual terms."""
    rows: list[Row] = []
    for row in transposed(unknown.column for unknown in unknowns):
        numbers = {k: entry(values) for k, entry in row.items()}
        rows.append({k: number for k, number in numbers.items() if number})
    terms = {k: one for k, one in enumerate(unknowns) if one.kind in ("weights", "inverse")}
    of_variables = [k for k, one in terms.items() if cast(Factor, one.key).generator is not None]
    rows.append({**dict.fromkeys(of_variables, fmpq(1)), RIGHT_SIDE: fmpq(1)})
    costs = {
        k: fmpq(1) for k, one in terms.items() if k not in of_variables or one.kind == "inverse"
    }
    solution = vertex(rows, costs)
    return None if solution is None else sorted(solution)


def _shifted(terms: Sum, by: Shape) -> Sum:
    return {monomial * by: value for monomial, value in terms.items()}


def _power(value: Ratio, exponent: int) -> Ratio:
    if exponent >= 0:
        return value**exponent
    return divided(value**0, value**-exponent).because("the signs of the units are checked")


def brackets(limit: LimitSet) -> list[Factor]:
    """The bounds of the domain, such as 1 − x, that may be factors of a term."""
    return [part for part in factors(*limit.flow.facets) if part.generator is None]
