"""From a solution of the encoded claim to simple, exact values of the parameters."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from fractions import Fraction

import sympy as sp
from flint import ctx, fmpq

from sympatry.symbolic.algebra import signs as sg
from sympatry.symbolic.algebra.division import solved
from sympatry.symbolic.algebra.exact import ExactPoint, approximate
from sympatry.symbolic.algebra.groebner import shape
from sympatry.symbolic.algebra.polynomials import Poly, coefficients, degree, generators, in_powers
from sympatry.symbolic.algebra.ratios import Ratio
from sympatry.symbolic.algebra.reals import RealRoot
from sympatry.symbolic.algebra.translation import rational
from sympatry.symbolic.claims.question import Values
from sympatry.symbolic.errors import SympatryError
from sympatry.symbolic.facts.known import KnownEquilibria
from sympatry.symbolic.language.values import is_defined, replaced
from sympatry.symbolic.logic import formulas as fm
from sympatry.symbolic.logic.formulas import Formula, Sign
from sympatry.symbolic.logic.points import DIGITS, Point
from sympatry.symbolic.logic.prover import QUICK
from sympatry.symbolic.logic.samples import at_roots
from sympatry.symbolic.logic.splitting import candidates
from sympatry.symbolic.structure.system import System

_SIMPLEST = tuple(map(Fraction, ("0", "1", "2", "1/2", "3", "-1", "4", "1/4", "1/10", "10")))


def parameter_values(system: System, point: Point) -> Values | None:
    """The user's own parameters at a point, which may be in other coordinates."""
    try:
        return {p: rational(system.ratio(p)(point.values)) for p in system.problem.parameters}
    except ZeroDivisionError:
        return None


def at_the_point(system: System, formula: Formula, point: Point) -> Iterator[Values]:
    """The point's own values. If it is irrational they are rounded, and then come exact ones."""
    if (values := parameter_values(system, point)) is not None:
        yield values
    if point.rough:
        zeros = [part.poly for part in fm.atoms(system.region.condition, formula) if point.sign(part) == sg.ZERO]
        yield from _algebraic(system, zeros, point)


def simplified(known: KnownEquilibria, formula: Formula, point: Point) -> Iterator[Values]:
    """Simpler values at which the formula holds, and then some at which each of its parts keeps its sign too."""
    whole = known.system.region.condition & formula
    if values := parameter_values(known.system, point):
        for kept in (whole, whole & fm.all_of(Sign(part, point.sign(part)) for part in fm.atoms(formula))):
            if simple := _Simplifier(known, kept, point).simplified(values):
                yield simple


def height(values: Values) -> float:
    """About how many bits it takes to write the values."""
    return sum(_height(Fraction(v.p, v.q)) if v.is_Rational else 30 for v in values.values())


def is_simple(values: Values) -> bool:
    return all(height({p: value}) < 9 for p, value in values.items())


def pinned(system: System, formula: Formula, point: Point) -> Point:
    """A solution with one parameter after another held at a simple value. It keeps to equalities and slivers."""
    for p in system.problem.parameters:
        for value in (sp.S.One, sp.S.Half, sp.Integer(2), sp.Rational(1, 10)):
            held = formula & system.compared(p - value, "==")
            if (
                system.prover.remaining > 0
                and (found := next(candidates(system.region, held, QUICK / 2), None))
                and found.point
            ):
                formula, point = held, found.point
                break
    return point


def with_true_functions(system: System, values: Values) -> Formula:
    """The parameters inside functions have these values, and the functions the values that follow."""
    pins = []
    for index in system.translator.irrational:
        meaning = system.translator.meanings[index]
        if (number := _value(meaning, values)) is not None:
            value = fmpq(*_fraction(number, 25).as_integer_ratio())
            pins += [] if meaning.is_number else [fm.sign_is(system.ring.gen(index) - value, sg.ZERO)]
            pins += [system.compared(p - values[p], "==") for p in meaning.free_symbols]
    return fm.all_of(pins)


def _value(formula: sp.Expr, values: Values) -> sp.Expr | None:
    """None if it has none, or is a power too large to work out."""
    try:
        number = replaced(formula, values)
    except SympatryError:
        return None
    return number if is_defined(number) else None


def _fraction(number: sp.Expr, digits: int) -> Fraction:
    if number.is_Rational:
        return Fraction(number.p, number.q)
    value = approximate(number, digits)
    sign, mantissa, exponent, _ = value._mpf_
    return (-1) ** sign * int(mantissa) * Fraction(2) ** exponent


class _Simplifier:
    """Changes one parameter at a time to a simpler value, as long as the formula goes on holding."""

    def __init__(self, known: KnownEquilibria, formula: Formula, point: Point) -> None:
        self.system, self.known, self.formula, self.point = known.system, known, formula, point
        self._adopted = {i for _, value in self.system.working for i in value.generators}
        self.equations = [part.poly for part in fm.atoms(formula) if point.sign(part) == sg.ZERO]

    def simplified(self, start: Values) -> Values | None:
        system = self.system
        index = {p: system.translator.index(p) for p in start}
        if any(system.translator.meanings[i] != p for p, i in index.items()):
            return None
        values = {i: Fraction(start[p].p, start[p].q) for p, i in index.items()}
        best = None
        for chain in ([], self._chain(list(values))):
            current, held = dict(values), None
            for i in 2 * [i for i in values if i not in dict(chain)]:
                for option in _simpler_values(current[i]):
                    if (trial := self._completed({**current, i: option}, chain)) and self._holds(trial):
                        current = held = trial
                        break
            best = min(filter(None, (best, held)), key=lambda v: sum(map(_height, v.values())), default=None)
        return best and {p: sp.Rational(*best[i].as_integer_ratio()) for p, i in index.items()}

    def _raw(self, poly: Poly) -> Poly:
        """In the user's parameters, in place of the named quantities that replaced some."""
        system = self.system
        names = {system.translator.index(n): m for n, m in system.problem.names.items()}
        return Ratio(poly).at({i: system.translator.ratio(m) for i, m in names.items() if degree(poly, i) > 0}).top

    def _chain(self, parameters: Sequence[int]) -> list[tuple[int, Ratio]]:
        """Parameters that follow from the others, by the equations between them that hold at the point."""
        chain: list[tuple[int, Ratio]] = []
        stated = [a.full.lhs - a.full.rhs for a in self.system.problem.assumptions if isinstance(a.full, sp.Eq)]
        for poly in [*(self.system.translator.ratio(e).top for e in stated), *map(self._raw, self.equations)]:
            try:
                poly = Ratio(poly).at(chain).top
            except ZeroDivisionError:
                continue
            linear = [i for i in parameters if degree(poly, i) == 1]
            if linear and set(generators(poly)) <= set(parameters):
                i = min(reversed(linear), key=lambda i: len(coefficients(poly, i)[1]))
                chain.append((i, solved(poly, i).because("it only proposes values, which are checked")))
        return chain

    def _completed(self, values: dict[int, Fraction], chain: list[tuple[int, Ratio]]) -> dict[int, Fraction] | None:
        numbers = self._numbers(values)
        try:
            for i, value in reversed(chain):
                numbers[i] = value(numbers)
        except ZeroDivisionError:
            return None
        return {i: Fraction(int(numbers[i].p), int(numbers[i].q)) for i in values}

    def _numbers(self, values: dict[int, Fraction]) -> list[fmpq]:
        return [fmpq(*values[i].as_integer_ratio()) if i in values else v for i, v in enumerate(self.point.values)]

    def _holds(self, values: dict[int, Fraction]) -> bool:
        system, versions = self.system, [self._numbers(values) for _ in DIGITS]
        rule = {system.translator.meanings[i]: sp.Rational(*value.as_integer_ratio()) for i, value in values.items()}
        try:
            for i in system.translator.irrational:
                if (number := _value(system.translator.meanings[i], rule)) is None:
                    return False
                for numbers, digits in zip(versions, DIGITS[::-1], strict=True):
                    numbers[i] = fmpq(*_fraction(number, digits * 4 // 5).as_integer_ratio())
            for name, meaning in system.problem.names.items():
                if system.translator.index(name) in self._adopted:
                    for numbers in versions:
                        numbers[system.translator.index(name)] = system.translator.ratio(meaning)(numbers)
            if any(value(versions[0]) != versions[0][i] for i, value in system.working):
                return False
        except ZeroDivisionError:
            return False
        point = Point(*versions)
        for member, copies in self.known.roots():
            for cell in member.family.cells:
                roots = [p for p in at_roots([point], cell.index, cell.polynomial) if fm.holds(cell.select, p.sign)]
                if roots:
                    copy = copies[cell.index]
                    point = Point(*([*v[:copy], v[cell.index], *v[copy + 1 :]] for v in roots[0].versions))
        return fm.holds(self.formula, point.sign)


def _height(value: Fraction) -> float:
    return math.log2(1 + abs(value.numerator)) + math.log2(value.denominator) - 0.3 * (10**9 % value.denominator == 0)


def _simpler_values(value: Fraction) -> list[Fraction]:
    scale = (
        Fraction(10) ** math.floor(math.log10(abs(value.numerator)) - math.log10(value.denominator))
        if value
        else Fraction(1)
    )
    near = {round(value / scale * 10**k) * scale / 10**k for k in (0, 1, 2, 3, 4, 6, 8, 10, 12, 16, 20)}
    near |= {value.limit_denominator(n) for n in (1, 3, 10, 100, 10**4)}
    return sorted((v for v in {*_SIMPLEST, *near} if _height(v) < _height(value)), key=lambda v: (_height(v), v))


def _algebraic(system: System, equations: Sequence[Poly], point: Point) -> Iterator[Values]:
    """Solve exactly for the coordinates that are irrational, holding more and more of them at rational values."""
    assert point.rough is not None
    unknowns = [i for i, (a, b) in enumerate(zip(point.values, point.rough, strict=True)) if a != b]
    unknowns = [i for i in unknowns if any(degree(e, i) > 0 for e in equations)]
    fixed = {i: v for i, v in enumerate(point.values) if i not in unknowns}
    while unknowns:
        polys = [poly for e in equations if not (poly := e.subs(fixed)).is_constant()]
        if polys and (found := shape(polys, unknowns)) is not None:
            break
        near = Fraction(int(point.values[unknowns[0]].p), int(point.values[unknowns[0]].q)).limit_denominator(10**6)
        fixed[unknowns.pop(0)] = fmpq(*near.as_integer_ratio())
    else:
        return
    root = system.ring.gen(system.auxiliary)
    polynomial, *coordinates = (in_powers(p.coeffs(), root) for p in (found[0], *found[1]))
    where = {i: Ratio(system.ring.constant(v)) for i, v in fixed.items() if i != system.auxiliary}
    where |= {i: Ratio(value) for i, value in zip(unknowns, coordinates, strict=False)}
    roots = [ExactPoint(numbers, where) for numbers in RealRoot.all_of(polynomial, system.auxiliary, system.constants)]
    with ctx.workprec(128):
        roots.sort(key=lambda c: sum(abs(float(c.balls()[i] - point.values[i])) for i in unknowns))
    for exact in roots[:1]:
        try:
            yield {p: exact.number(system.ratio(p), system.translator) for p in system.problem.parameters}
        except ZeroDivisionError:
            return
