"""Equilibria of rates that are not rational, where no function can be inverted.

What is linear is eliminated. If one equation G(x) = 0 in one unknown is left, its solutions are
counted: there is at most one if G falls at each of them, and at least one if G starts positive and
ends negative.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from graphlib import CycleError, TopologicalSorter

import sympy as sp

from sympatry.symbolic.algebra import signs as sg
from sympatry.symbolic.algebra.derivatives import derivative
from sympatry.symbolic.algebra.division import solved
from sympatry.symbolic.algebra.polynomials import Poly, TooLargeError, degree, product
from sympatry.symbolic.algebra.ratios import Ratio
from sympatry.symbolic.equilibria.branches import Branch
from sympatry.symbolic.equilibria.cases import Case
from sympatry.symbolic.equilibria.families import Count, Family
from sympatry.symbolic.language import definedness
from sympatry.symbolic.language.values import as_positive, is_defined, replaced
from sympatry.symbolic.logic import formulas as fm
from sympatry.symbolic.logic.constraints import Contradiction
from sympatry.symbolic.logic.formulas import Formula, Sign
from sympatry.symbolic.logic.proofs import NotShown, Step, require
from sympatry.symbolic.logic.shortening import shorten
from sympatry.symbolic.structure import faces
from sympatry.symbolic.structure.faces import Support
from sympatry.symbolic.structure.functions import with_signs
from sympatry.symbolic.structure.slopes import slope
from sympatry.symbolic.structure.system import System
from sympatry.symbolic.structure.terms import by_monomials

# Each is smooth wherever it has a value.
_SMOOTH = (sp.exp, sp.log, sp.sin, sp.cos, sp.atan, sp.sinh, sp.cosh, sp.tanh, sp.asinh)


def implicit_branch(system: System, support: Support, case: Case) -> Branch:
    """All solutions of a case. It raises `Contradiction` if there are plainly none.

    No divisor here can vanish, so there is no special case.
    """
    inside = {x for index in system.functions for x in system.variables_in(index)}
    while True:
        distinct = {str(equation): equation for equation in _cleaned(system, case)}
        case = replace(case, equations=tuple(distinct.values()))
        options = []
        for equation in case.equations:
            for x in (x for x in support if degree(equation, x) == 1):
                value = solved(equation, x).throughout(case.known.signs)
                if value is not None and order_of_use(system, {**case.point(), x: value}):
                    # A variable inside a function goes last, since it must be had to evaluate that.
                    options.append(((x in inside, value.size, -x), equation, value))
        if not options:
            break
        (*_, minus_x), equation, value = min(options, key=lambda option: option[0])
        case = case.with_values([(-minus_x, value)], [equation])

    point = case.point()
    if all(x in point for x in support):
        # Any equation that is left is a condition on the values.
        holds = fm.all_of(fm.sign_is(equation, sg.ZERO) for equation in case.equations)
        return Branch(support, point, (), (), case.apart & holds, sides=case.sides)
    return Branch(
        support=support,
        point=point,
        levels=(),
        free=(),
        condition=case.apart,
        unsolved=tuple(x for x in support if x not in point),
        remaining=case.equations,
        written=case.equations,
        sources=(None,) * len(case.equations),
        sides=case.sides,
    )


def _cleaned(system: System, case: Case) -> Iterator[Poly]:
    for equation in map(system.constants.reduce, case.equations):
        if not equation.is_zero():
            parts = case.doubtful(equation)
            if not parts:
                raise Contradiction
            yield product((part.poly for part in parts), system.ring.constant(1))


def order_of_use(system: System, point: dict[int, Ratio]) -> list[int]:
    """The solved variables, each after those that it needs. It is empty if one needs itself."""
    needs = {}
    for x in system.variables:
        if x in point:
            needs[x] = {y for index in point[x].generators for y in system.variables_in(index)}
    try:
        return [x for x in TopologicalSorter(needs).static_order() if x in needs]
    except CycleError:
        return []


def in_the_unknowns(system: System, branch: Branch, value: Ratio) -> sp.Expr:
    """`value` as a formula in the true functions, in which no solved variable is left."""

    def formula(ratio: Ratio) -> sp.Expr:
        top, bottom = map(system.translator.expression, ratio.parts)
        return top / bottom

    result = formula(value.at(branch.point))
    for x in reversed(order_of_use(system, dict(branch.point))):
        result = replaced(result, {system.problem.variables[x]: formula(branch.point[x])})
    return result


def implicit_families(system: System, branch: Branch) -> list[Family]:
    """The one family that stands for every solution, unless it is proved that there is none."""
    base = system.region.given(fm.TRUE)
    try:
        wanted = faces.face(system, branch.support) & branch.condition
        on_face = fm.composed(wanted, branch.point, base.evident)
        known = fm.composed(system.known_of(branch.functions), branch.point, base.evident)
    except ZeroDivisionError:
        return []
    solves = fm.all_of(fm.sign_is(equation, sg.ZERO) for equation in branch.remaining)
    rooted = base.given(solves & known, [])
    family = Family(
        system, branch, (), base, rooted, on_face, (branch.step(system),), Count(0, None)
    )
    if system.is_numeric:
        return [family]
    if rooted.excludes(on_face):
        return []
    with suppress(NotShown, TooLargeError, ZeroDivisionError):
        family = _OneEquation(family, known).counted()
    return [] if family.unique_where == fm.FALSE else [family]


class _OneEquation:
    """G(x) = 0, for the one unknown x > 0 of a family."""

    def __init__(self, family: Family, known: Formula) -> None:
        branch = family.branch
        require(len(branch.unsolved) == len(branch.remaining) == 1, "there is not one equation")
        self.family = family
        self.branch = branch
        self.system = family.system
        (self.x,) = branch.unsolved
        self.symbol = self.system.problem.variables[self.x]
        require(self.symbol in self.system.problem.positive, "the unknown may be negative")
        self.equation = Ratio(branch.remaining[0])
        is_positive = Sign(self.system.generator(self.x), sg.POSITIVE)
        self.half_line = family.base.given(is_positive & known, [])
        self.zeros = self.half_line.given(fm.sign_is(self.equation, sg.ZERO), [])

    def counted(self) -> Family:
        self._require_smoothness()
        steps = []
        # Between two zeros at which G falls, it would have to rise through a third.
        slopes = self._slope(self.equation)
        crossing = self._sign_at_the_zeros(slopes)
        if crossing:
            says = (
                "the equation's slope has one strict sign at all solutions, so there is at most one"
            )
            rests_on = {"equation": self.equation, "slope": slopes}
            steps.append(Step("monotone equation", says, rests_on))
        most = 1 if crossing else None
        family = replace(self.family, count=Count(0, most), steps=(*self.family.steps, *steps))

        with suppress(NotShown):
            exists = self._existence(crossing)
            says = "the equation changes sign between zero and infinity exactly where this holds"
            steps = [*family.steps, Step("intermediate value", says, {"exists": exists})]
            family = replace(family, count=Count(1, most), steps=tuple(steps), unique_where=exists)
        return family

    def _require_smoothness(self) -> None:
        """G must be smooth on the whole half-line, also where another coordinate is negative."""
        system = self.system
        conditions = [fm.sign_is(v.bottom, sg.NON_ZERO) for v in self.branch.point.values()]
        for index in self.branch.functions:
            meaning = system.translator.meanings[index]
            require(meaning.is_Pow or meaning.func in _SMOOTH, "a function may have a corner")
            if meaning.is_Pow or isinstance(meaning, sp.log):
                conditions.append(system.formula(meaning.args[0] > 0))
            for argument in meaning.args:
                needs = definedness.needs(argument, {})
                conditions += [system.formula(need) for need in needs if isinstance(need, sp.Ne)]
        is_smooth = fm.composed(fm.all_of(conditions), self.branch.point)
        require(self.half_line.excludes(~is_smooth), "the equation may have a pole")

    def _slope(self, value: Ratio) -> Ratio:
        """The total derivative in x, through the functions and the solved variables."""
        system = self.system
        total = value.derivative(self.x)
        for index in sorted(value.generators & {*system.functions}):
            for y in system.variables_in(index):
                moves = self._slope(self.branch.point[y]) if y != self.x else None
                if moves is None or not moves.is_zero():
                    meaning = system.translator.meanings[index]
                    inner = slope(system, meaning, system.problem.variables[y])
                    term = value.derivative(index) * inner.at(self.branch.point)
                    total += term if moves is None else term * moves
        return total

    def _sign_at_the_zeros(self, value: Ratio) -> sg.Signs | None:
        for signs in (sg.NEGATIVE, sg.POSITIVE):
            if self.zeros.excludes(~fm.sign_is(value, signs)):
                return signs
        return None

    def _existence(self, crossing: sg.Signs | None) -> Formula:
        """Where there is a solution, in the parameters alone."""
        region = self.family.base
        at_infinity = self._sign_at_infinity()
        require(self.zeros.excludes(~self.family.exists), "a solution may lie outside the domain")
        opposite = sg.flipped(at_infinity)
        start = self._at_zero(self._formula)
        starts_opposite = self._has(start, opposite)
        is_flat = self._has(start, sg.ZERO)
        with suppress(NotShown):
            require(not region.excludes(is_flat), "the slope does not matter")
            first_slope = self._at_zero(derivative(self._formula, self.symbol))
            starts_opposite |= is_flat & self._has(first_slope, opposite)
            is_flat &= self._has(first_slope, sg.ZERO)
        # If G crosses zero only towards its sign at infinity, it has no zero once it has that sign.
        doubtful = is_flat if crossing == at_infinity else ~starts_opposite
        require(self.zeros.excludes(doubtful), "there may be solutions without a change of sign")
        return shorten(starts_opposite, region)

    @cached_property
    def _formula(self) -> sp.Expr:
        return in_the_unknowns(self.system, self.branch, self.equation)

    def _signed(self, formula: sp.Expr) -> sp.Expr:
        problem = self.system.problem
        return as_positive(formula, problem.positive & {*problem.parameters})

    def _at_zero(self, formula: sp.Expr) -> sp.Expr:
        problem = self.system.problem
        positive = [p for p in problem.parameters if p in problem.positive]
        value = with_signs(replaced(formula, {self.symbol: sp.S.Zero}), positive)
        has_open_power = any(power.base == 0 for power in value.atoms(sp.Pow))
        require(is_defined(value) and not has_open_power, "the equation has no value at zero")
        return value

    def _has(self, value: sp.Expr, signs: sg.Signs) -> Formula:
        if self.system.knows(value):
            return fm.sign_is(self.system.ratio(value), signs, self.family.base.evident)
        signed = self._signed(value)
        require(signed.is_positive or signed.is_negative, "its sign at zero is not known")
        return fm.TRUE if signs & sg.of_number(1 if signed.is_positive else -1) else fm.FALSE

    def _sign_at_infinity(self) -> sg.Signs:
        """That of a term which outgrows each term that may have another sign."""
        system = self.system
        states = [self.x, *self.branch.functions]
        terms = []
        for term in by_monomials(self.equation, states):
            (exponents, *_) = term.top.monoms()
            powers = [system.translator.meanings[i] ** int(exponents[i]) for i in states]
            terms.append((self.half_line.signs_of(term), sp.Mul(*powers)))
        for sign, leading in terms:
            rivals = [growth for signs, growth in terms if signs & sg.flipped(sign)]
            if sign in sg.STRICT and all(self._fades(growth / leading) for growth in rivals):
                return sign
        raise NotShown("no term outgrows the others")

    def _fades(self, ratio: sp.Expr) -> bool:
        """Whether a product of powers of x, and of exponentials that are linear in x, tends to zero."""
        x = self.symbol
        order = rate = sp.S.Zero
        for factor in sp.Mul.make_args(ratio):
            base, exponent = factor.as_base_exp()
            if base == sp.E:
                rate += exponent.diff(x)
            elif (base / x).has(x) or self.system.problem.is_state(base / x):
                return factor == 1
            else:
                order += exponent
        if self.system.problem.is_state(sp.Tuple(order, rate)):
            return False
        deciding = order if rate == 0 else rate
        return self.system.knows(deciding) and self.family.base.excludes(
            fm.sign_is(self.system.ratio(deciding), sg.NON_NEGATIVE)
        )
