"""Solve a model with standard incidence for its force of infection, as authors do.

Elimination in the variables fares badly here, since each of them is in the denominator N. But with
the force λ = φ(x) held fixed, the rates G(x, λ) are linear in one variable after another. So each
coordinate is a ratio x(λ), and one equation is left: h(λ) = λ − φ(x(λ)) = 0, with λ > 0.

The Jacobian is G_x + G_λ·φ_x, so det(−J) = det(−G_x)·h′(λ). The first factor is the product of the
negated pivots, which are positive. So det(−J) has the sign of h′.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import suppress

from sympatry.symbolic.algebra import signs as sg
from sympatry.symbolic.algebra.division import divided, solved
from sympatry.symbolic.algebra.polynomials import (
    Factor,
    Poly,
    TooLargeError,
    coefficients,
    degree,
    factor,
    factors,
    size,
)
from sympatry.symbolic.algebra.ratios import Ratio
from sympatry.symbolic.equilibria.branches import Branch
from sympatry.symbolic.equilibria.scalar import ScalarEquation
from sympatry.symbolic.logic import formulas as fm
from sympatry.symbolic.logic.proofs import NotShown, require
from sympatry.symbolic.structure.faces import Support
from sympatry.symbolic.structure.jacobians import on_face
from sympatry.symbolic.structure.system import System
from sympatry.symbolic.structure.terms import by_monomials, terms_as_written


def branch_by_force(system: System, support: Support) -> Branch | None:
    """All equilibria with this support, for all parameters, by the force that gives the shortest equation."""
    found = []
    with suppress(NotShown, TooLargeError, ZeroDivisionError):
        face = Face(system, support)
        for force in face.forces():
            with suppress(NotShown, TooLargeError, ZeroDivisionError):
                found.append(face.branch(force))
    return min(found, key=_length, default=None)


def _length(branch: Branch) -> tuple[int, int]:
    degrees = sum(degree(polynomial, index) for index, polynomial in branch.levels)
    return degrees, sum(size(polynomial) for _, polynomial in branch.levels)


class Face:
    """The rates on one face, in the user's own parameters, whose signs are the easiest to see."""

    def __init__(self, system: System, support: Support) -> None:
        problem = system.problem
        require(not system.totals, "a conserved total is a further equation")
        is_positive = (problem.variables[x] in problem.positive for x in support)
        require(all(is_positive), "a variable may be negative")
        absent = [x for x in system.variables if x not in support]
        stays_absent = (on_face(system, system.rates[x], support).is_zero() for x in absent)
        require(all(stays_absent), "the rate of an absent variable is a further equation")

        self.system = system
        self.support = support
        self.zero = Ratio(system.ring.constant(0))
        self.terms: dict[int, list[Ratio]] = {}
        for x in support:
            written = map(system.translator.ratio, terms_as_written(system, x))
            self.terms[x] = [on_face(system, term, support) for term in written]
        self.losses = self._losses()
        self._states = [*support, system.auxiliary]
        stated = (p for p in problem.parameters if p in problem.positive)
        self._positive = {*self._states, *map(system.translator.index, stated)}

    # What is named

    def _losses(self) -> dict[int, Ratio]:
        """The rates of leaving that are sums, each by the placeholder of its variable."""
        system = self.system
        losses = {}
        for x, terms in self.terms.items():
            linear = sum(filter(self._is_linear, terms), self.zero)
            loss = -linear.derivative(x)
            if len(loss.top) > 1:
                losses[system.placeholders[x]] = loss
        return losses

    def _is_linear(self, value: Ratio) -> bool:
        return self.system.order(value.top) <= 1 and self.system.order(value.bottom) == 0

    def written_out(self, value: Ratio) -> Ratio:
        """Without the names of losses, and in the system's working coordinates."""
        return self.system.reduced(value.at(self.losses).at(self.system.working))

    def forces(self) -> Iterator[Ratio]:
        """What each individual of a compartment loses by the terms that divide by a sum of variables."""
        seen: list[Ratio] = []
        for x, terms in self.terms.items():
            variable = Ratio(self.system.ring.gen(x))
            force = self.zero
            for term in filter(self._is_standard_incidence, terms):
                if term.top.subs({x: 0}).is_zero() and self._sign(term) == sg.NEGATIVE:
                    force -= divided(term, variable).because("it is a factor of the term")
            if not force.is_zero() and all(self._are_apart(force, other) for other in seen):
                seen.append(force)
                yield force

    def _is_standard_incidence(self, term: Ratio) -> bool:
        """Whether it divides by a weighted sum of several variables."""
        total = term.bottom
        has_no_constant = total.subs(dict.fromkeys(self.support, 0)).is_zero()
        return self.system.order(total) == 1 and len(total) > 1 and has_no_constant

    def _are_apart(self, force: Ratio, other: Ratio) -> bool:
        """Whether they differ by more than a factor in the parameters."""
        quotient = divided(force, other).because("it only tells two candidates apart")
        return not quotient.generators.isdisjoint(self.support)

    # Signs where the variables and the force are positive

    def _sign(self, value: Ratio) -> sg.Signs:
        return sg.of_product(value.parts, self._sign_of_factor)

    def _sign_of_factor(self, part: Factor) -> sg.Signs:
        """It may hold names of losses, whose differences show their signs only when written out."""
        return sg.of_product(Ratio(part.poly).at(self.losses).parts, self._sign_of_plain_factor)

    def _sign_of_plain_factor(self, part: Factor) -> sg.Signs:
        ranges = tuple(sg.POSITIVE if i in self._positive else sg.ANY for i in part.degrees)
        if (evident := sg.evident(part, ranges)) in sg.STRICT:
            return evident
        # The assumptions may give each coefficient a sign, as p < 1 does to 1 - p.
        signs = set()
        ones = dict.fromkeys(self._states, 1)
        for term in by_monomials(Ratio(part.poly), self._states):
            coefficient = self.written_out(Ratio(term.top.subs(ones)))
            signs.add(self.system.region.signs_of(coefficient))
        for strict in sg.STRICT:
            if strict in signs and signs <= {strict, strict | sg.ZERO, sg.ZERO}:
                return strict
        return sg.ANY

    # The elimination

    def branch(self, force: Ratio) -> Branch:
        """The equilibria by this force of infection; or `NotShown`."""
        system = self.system
        index = system.auxiliary
        unknown = Ratio(system.ring.gen(index))
        require(self._sign(force) == sg.POSITIVE, "the force may not be positive")
        rates = {x: self._rate(x, force) for x in self.support}
        point = self._coordinates(rates)

        excess = unknown - force.at(point)
        polynomial, orientation = self._deciding_factor(excess)
        lead = self._sign_of_lead(polynomial)
        require(lead in sg.STRICT, "the degree of the equation may drop")

        # From here on, formulas are in the working coordinates.
        worked = self.written_out(Ratio(polynomial))
        scale = system.region.signs_of(worked.bottom)
        require(scale in sg.STRICT, "a working coordinate may change the sign of the equation")
        named = self._in_names(excess, polynomial)
        scalar = ScalarEquation(
            force=force,
            losses=self.losses,
            rates=rates,
            point=point,
            polynomial=named if self._sign_of_lead(named) == sg.POSITIVE else -named,
            turn=sg.times(lead, scale),
            orientation=sg.times(orientation, scale),
        )
        coordinates = {x: self.written_out(point.get(x, self.zero)) for x in system.variables}
        if degree(worked.top, index) > 1:
            is_positive = fm.sign_is(unknown, sg.POSITIVE)
            levels = ((index, worked.top),)
            return Branch(self.support, coordinates, levels, (), is_positive, scalar=scalar)
        root = solved(worked.top, index).because("the leading coefficient has a strict sign")
        coordinates = {x: value.substituted(index, root) for x, value in coordinates.items()}
        is_positive = fm.sign_is(root, sg.POSITIVE)
        return Branch(self.support, coordinates, (), (), is_positive, scalar=scalar)

    def _rate(self, x: int, force: Ratio) -> Ratio:
        """The rate of x, with a generator for its loss, and one for the force where it is a factor."""
        system = self.system
        rate = sum(self.terms[x], self.zero)
        name = system.placeholders[x]
        if name in self.losses:
            named = Ratio(system.ring.gen(name))
            rate += (self.losses[name] - named) * Ratio(system.ring.gen(x))

        total = {part for part in factors(force.bottom) if system.is_state(part)}
        meetings = (term for term in self.terms[x] if total <= {*factors(term.bottom)})
        exposed = divided(sum(meetings, self.zero), force).because("the force is positive")
        if self._is_linear(exposed):
            rate += exposed * (Ratio(system.ring.gen(system.auxiliary)) - force)
        return rate

    def _coordinates(self, rates: Mapping[int, Ratio]) -> dict[int, Ratio]:
        """Solve each rate for its own variable."""
        waiting = dict(rates)
        point: dict[int, Ratio] = {}

        def cost(x: int) -> tuple[bool, int]:
            """A slope that holds no variable keeps the other rates linear."""
            slope = waiting[x].derivative(x)
            return not slope.generators.isdisjoint(waiting), waiting[x].size

        while waiting:
            x = min(waiting, key=cost)
            rate = waiting.pop(x)
            slope = rate.derivative(x)
            require(x not in slope.generators, "a rate is not linear in its variable")
            require(self._sign(slope) == sg.NEGATIVE, "a rate may not fall with its variable")
            value = solved(rate.top, x).because("the slope is negative")
            point = {y: old.substituted(x, value) for y, old in point.items()}
            point[x] = value
            waiting = {y: other.substituted(x, value) for y, other in waiting.items()}
        return dict(sorted(point.items()))

    def _deciding_factor(self, excess: Ratio) -> tuple[Poly, sg.Signs]:
        """The one factor of h that can vanish, without names of losses, and the sign of the rest."""
        plain = excess.at(self.losses)
        doubtful = (p for p in factors(plain.top) if self._sign_of_factor(p) not in sg.STRICT)
        part = next((p for p in doubtful if self.system.auxiliary in p.degrees), None)
        if part is None:
            raise NotShown("no factor of the equation holds the force and can vanish")
        rest = self._sign(plain.with_top(plain.top / part.poly))
        require(rest in sg.STRICT, "another factor of the equation may vanish")
        return part.poly, rest

    def _sign_of_lead(self, polynomial: Poly) -> sg.Signs:
        return self._sign(Ratio(coefficients(polynomial, self.system.auxiliary)[-1]))

    def _in_names(self, excess: Ratio, polynomial: Poly) -> Poly:
        """A multiple of `polynomial` in the names of losses, unless those hide a cancellation."""
        index = self.system.auxiliary
        _, powers = factor(excess.top)
        for part, _ in powers:
            multiple = divided(Ratio(part.poly).at(self.losses), polynomial)
            scale = multiple.because("it is used only if it is free of the force")
            is_multiple = index not in scale.generators and self._sign(scale) in sg.STRICT
            if is_multiple and self._sign_of_lead(part.poly) in sg.STRICT:
                return part.poly
        return polynomial
