"""From a solution of the encoded claim to simple, exact values of the parameters."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from fractions import Fraction

import sympy as sp
from flint import ctx, fmpq, fmpq_poly

from sympatry.symbolic.algebra import signs as sg
from sympatry.symbolic.algebra.exact import ExactPoint
from sympatry.symbolic.algebra.groebner import shape
from sympatry.symbolic.algebra.polynomials import Poly, degree, in_powers
from sympatry.symbolic.algebra.ratios import Ratio
from sympatry.symbolic.algebra.reals import RealRoot
from sympatry.symbolic.algebra.translation import rational
from sympatry.symbolic.claims import rounding
from sympatry.symbolic.claims.question import Values
from sympatry.symbolic.facts.known import KnownEquilibria
from sympatry.symbolic.logic import formulas as fm
from sympatry.symbolic.logic.formulas import Formula, Sign
from sympatry.symbolic.logic.points import Point
from sympatry.symbolic.logic.prover import QUICK
from sympatry.symbolic.logic.splitting import candidates
from sympatry.symbolic.structure.system import System

# Heights are in bits. A value is simple up to about 19/23, or 500.
_SIMPLE_HEIGHT = 9
_IRRATIONAL_HEIGHT = 30  # as hard to read as a fraction of nine digits

_VALUES_TO_PIN = (sp.S.One, sp.S.Half, sp.Integer(2), sp.Rational(1, 10))
# A function is pinned more finely than the enclosure that the prover has of any constant.
_PINNED_DIGITS = 25
# An irrational coordinate that may move is held at a fraction that is near, but still printable.
_LARGEST_DENOMINATOR = 10**6
_BITS_TO_COMPARE = 128  # well past a float, in which the distances of roots are compared


def parameter_values(system: System, point: Point) -> Values | None:
    """The user's own parameters at a point, which may be in other coordinates."""
    try:
        return {p: rational(system.ratio(p)(point.values)) for p in system.problem.parameters}
    except ZeroDivisionError:
        return None


def at_the_point(system: System, formula: Formula, point: Point) -> Iterator[Values]:
    """The point's own values. If it is irrational they are rounded, and then come exact ones."""
    values = parameter_values(system, point)
    if values is not None:
        yield values
    if point.rough:
        atoms = fm.atoms(system.region.condition, formula)
        equations = [part.poly for part in atoms if point.sign(part) == sg.ZERO]
        exact = _algebraic(system, equations, point)
        if exact is not None:
            yield exact


def simplified(known: KnownEquilibria, formula: Formula, point: Point) -> Iterator[Values]:
    """Simpler values at which the formula holds, and then some at which no sign in it changes."""
    in_region = known.system.region.condition & formula
    values = parameter_values(known.system, point)
    if not values:
        return
    same_signs = fm.all_of(Sign(part, point.sign(part)) for part in fm.atoms(formula))
    for kept in (in_region, in_region & same_signs):
        simple = rounding.Simplifier(known, kept, point).simplified(values)
        if simple:
            yield simple


def height(values: Values) -> float:
    """About how many bits it takes to write the values."""
    return sum(map(_height, values.values()))


def _height(value: sp.Expr) -> float:
    if value.is_Rational:
        return rounding.height(Fraction(value.p, value.q))
    return _IRRATIONAL_HEIGHT


def is_simple(values: Values) -> bool:
    """Whether each value is short enough that no simpler one need be sought."""
    return all(_height(value) < _SIMPLE_HEIGHT for value in values.values())


def pinned(system: System, formula: Formula, point: Point) -> Point:
    """A solution with one parameter after another held at a simple value.

    The prover finds the others anew, so this keeps to equalities and thin regions, which rounding
    would leave.
    """
    for parameter in system.problem.parameters:
        for value in _VALUES_TO_PIN:
            held = formula & system.compared(parameter - value, "==")
            if system.prover.remaining <= 0:
                continue
            found = next(candidates(system.region, held, QUICK / 2), None)
            if found and found.point:
                formula = held
                point = found.point
                break
    return point


def with_true_functions(system: System, values: Values) -> Formula:
    """The parameters inside functions have these values, and the functions those that follow.

    To the prover, log(a) is a generator of its own, whose value need not be the logarithm of a.
    """
    pins = []
    for index in system.translator.irrational:
        meaning = system.translator.meanings[index]
        number = rounding.value_at(meaning, values)
        if number is None or index in system.functions:
            continue
        value = rounding.to_digits(number, _PINNED_DIGITS)
        if not meaning.is_number:
            pins.append(fm.sign_is(system.ring.gen(index) - value, sg.ZERO))
        pins += [system.compared(p - values[p], "==") for p in meaning.free_symbols]
    return fm.all_of(pins)


def _algebraic(system: System, equations: Sequence[Poly], point: Point) -> Values | None:
    """The parameters at the exact solution of `equations` that is nearest an irrational point."""
    assert point.rough is not None
    # A coordinate is irrational if its two versions differ.
    unknowns = []
    fixed = {}
    for index, (fine, rough) in enumerate(zip(point.values, point.rough, strict=True)):
        if fine != rough and any(degree(equation, index) > 0 for equation in equations):
            unknowns.append(index)
        else:
            fixed[index] = fine

    # Hold one unknown after another at a fraction, until the solutions are finitely many.
    while unknowns:
        polys = [equation.subs(fixed) for equation in equations]
        polys = [poly for poly in polys if not poly.is_constant()]
        found = shape(polys, unknowns) if polys else None
        if found is not None:
            return _nearest_solution(system, found, unknowns, fixed, point)
        index = unknowns.pop(0)
        near = rounding.as_fraction(point.values[index]).limit_denominator(_LARGEST_DENOMINATOR)
        fixed[index] = fmpq(*near.as_integer_ratio())
    return None


def _nearest_solution(
    system: System,
    solutions: tuple[fmpq_poly, list[fmpq_poly]],  # as `shape` gives them
    unknowns: Sequence[int],
    fixed: dict[int, fmpq],
    point: Point,
) -> Values | None:
    """The parameters at the real solution that is nearest `point`, or None if there are none."""
    eliminant, coordinates = solutions
    root = system.ring.gen(system.auxiliary)
    in_root = {}
    for index, value in fixed.items():
        if index != system.auxiliary:
            in_root[index] = Ratio(system.ring.constant(value))
    # Without any solution, there are no coordinates either.
    for index, coordinate in zip(unknowns, coordinates, strict=False):
        in_root[index] = Ratio(in_powers(coordinate.coeffs(), root))

    polynomial = in_powers(eliminant.coeffs(), root)
    real_roots = RealRoot.all_of(polynomial, system.auxiliary, system.constants)
    exact_points = [ExactPoint(numbers, in_root) for numbers in real_roots]
    if not exact_points:
        return None

    def distance(exact: ExactPoint) -> float:
        return sum(abs(float(exact.balls()[index] - point.values[index])) for index in unknowns)

    with ctx.workprec(_BITS_TO_COMPARE):
        nearest = min(exact_points, key=distance)
    parameters = system.problem.parameters
    try:
        return {p: nearest.number(system.ratio(p), system.translator) for p in parameters}
    except ZeroDivisionError:
        return None
