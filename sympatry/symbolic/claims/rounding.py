"""Round the values of a counterexample to short fractions at which it still is one.

All that is found here is a proposal, which the caller checks exactly.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from fractions import Fraction

import sympy as sp
from flint import fmpq

from sympatry.symbolic.algebra import signs as sg
from sympatry.symbolic.algebra.division import solved
from sympatry.symbolic.algebra.exact import approximate
from sympatry.symbolic.algebra.polynomials import Poly, coefficients, degree, generators
from sympatry.symbolic.algebra.ratios import Ratio
from sympatry.symbolic.claims.question import Values
from sympatry.symbolic.errors import SympatryError
from sympatry.symbolic.facts.known import KnownEquilibria
from sympatry.symbolic.language.values import is_defined, replaced
from sympatry.symbolic.logic import formulas as fm
from sympatry.symbolic.logic.formulas import Formula
from sympatry.symbolic.logic.points import DIGITS, Point
from sympatry.symbolic.logic.samples import at_roots

_Fractions = dict[int, Fraction]  # a value for each parameter, by its generator
_Chain = list[tuple[int, Ratio]]  # parameters, each in terms of those after it and the free ones

# In place of a value are tried: the numbers that a person would try first, the value to so many
# digits after its first, and its best approximations with denominators up to these.
_SIMPLEST = tuple(map(Fraction, ("0", "1", "2", "1/2", "3", "-1", "4", "1/4", "1/10", "10")))
_FURTHER_DIGITS = (0, 1, 2, 3, 4, 6, 8, 10, 12, 16, 20)
_DENOMINATORS = (1, 3, 10, 100, 10**4)

# A fraction that is a decimal of up to nine places is a little easier to read.
_DECIMAL_DENOMINATOR = 10**9
_DECIMAL_BONUS = 0.3

# Changing one parameter may make room for an earlier one, so each is visited twice.
_PASSES = 2
# For the two versions of a `Point`, the fine one first. Roots are then found to more digits.
_FUNCTION_DIGITS = tuple(digits * 4 // 5 for digits in reversed(DIGITS))


def height(value: Fraction) -> float:
    """About how many bits it takes to write it."""
    bits = math.log2(1 + abs(value.numerator)) + math.log2(value.denominator)
    is_decimal = _DECIMAL_DENOMINATOR % value.denominator == 0
    return bits - _DECIMAL_BONUS if is_decimal else bits


def as_fraction(number: fmpq | sp.Rational) -> Fraction:
    return Fraction(int(number.p), int(number.q))


def value_at(formula: sp.Expr, values: Values) -> sp.Expr | None:
    """Its value, or None if it has none, or is a power too large to work out."""
    try:
        number = replaced(formula, values)
    except SympatryError:
        return None
    return number if number.is_number and is_defined(number) else None


def to_digits(number: sp.Expr, digits: int) -> fmpq:
    """The number itself if it is rational, and otherwise a binary fraction with these digits."""
    if number.is_Rational:
        return fmpq(number.p, number.q)
    sign, mantissa, exponent, _ = approximate(number, digits)._mpf_
    fraction = (-1) ** sign * int(mantissa) * Fraction(2) ** exponent
    return fmpq(*fraction.as_integer_ratio())


def _simpler_values(value: Fraction) -> list[Fraction]:
    """Values of lower height to try in its place, the lowest first."""
    magnitude = Fraction(1)
    if value:
        # In two logarithms, since the fraction may be outside the range of floats.
        logarithm = math.log10(abs(value.numerator)) - math.log10(value.denominator)
        magnitude = Fraction(10) ** math.floor(logarithm)

    options = set(_SIMPLEST)
    for digits in _FURTHER_DIGITS:
        last_place = magnitude / 10**digits
        options.add(round(value / last_place) * last_place)
    options.update(map(value.limit_denominator, _DENOMINATORS))
    simpler = [option for option in options if height(option) < height(value)]
    return sorted(simpler, key=lambda option: (height(option), option))


class Simplifier:
    """Changes one parameter at a time to a simpler value, as long as `formula` goes on holding.

    It starts from `point`, at which the formula holds.
    """

    def __init__(self, known: KnownEquilibria, formula: Formula, point: Point) -> None:
        self.system = known.system
        self.known = known
        self.formula = formula
        self.point = point
        self.equations = [part.poly for part in fm.atoms(formula) if point.sign(part) == sg.ZERO]
        # These include the named quantities that the system uses in place of some parameters.
        self._working_generators: set[int] = set()
        for _, value in self.system.working:
            self._working_generators.update(value.generators)

    def simplified(self, start: Values) -> Values | None:
        """Simpler values than `start`, or None if none are found."""
        translator = self.system.translator
        indices = {parameter: translator.index(parameter) for parameter in start}
        if any(translator.meanings[index] != p for p, index in indices.items()):
            # A generator stands for a root of its parameter, which a new value would not give.
            return None
        values = {index: as_fraction(start[p]) for p, index in indices.items()}

        # An equation that holds at the point may be a coincidence, or may be needed: try both.
        found = []
        for chain in ([], self._chain(list(values))):
            simpler = self._descend(values, chain)
            if simpler:
                found.append(simpler)
        if not found:
            return None
        best = min(found, key=lambda fractions: sum(map(height, fractions.values())))
        return {p: sp.Rational(*best[index].as_integer_ratio()) for p, index in indices.items()}

    def _descend(self, start: _Fractions, chain: _Chain) -> _Fractions | None:
        """Simplify each parameter outside `chain` in turn. It is None if none could be changed."""
        dependent = dict(chain)
        independent = [index for index in start if index not in dependent]
        current = start
        for index in _PASSES * independent:
            for option in _simpler_values(current[index]):
                trial = self._completed({**current, index: option}, chain)
                if trial and self._holds(trial):
                    current = trial
                    break
        return None if current is start else current

    def _chain(self, parameters: Sequence[int]) -> _Chain:
        """Parameters that follow from the others, by the equations that hold at the point."""
        equations = []
        for assumption in self.system.problem.assumptions:
            if isinstance(assumption.full, sp.Eq):
                difference = assumption.full.lhs - assumption.full.rhs
                equations.append(self.system.translator.ratio(difference).top)
        equations += map(self._in_own_parameters, self.equations)

        chain: _Chain = []
        for equation in equations:
            try:
                poly = Ratio(equation).at(chain).top
            except ZeroDivisionError:
                continue
            linear = [index for index in parameters if degree(poly, index) == 1]
            if not linear or not set(generators(poly)) <= set(parameters):
                continue
            # The shortest slope gives the shortest denominator.
            chosen = min(reversed(linear), key=lambda index: len(coefficients(poly, index)[1]))
            value = solved(poly, chosen).because("it only proposes values, which are checked")
            chain.append((chosen, value))
        return chain

    def _in_own_parameters(self, poly: Poly) -> Poly:
        """In the user's parameters, in place of the named quantities that replaced some."""
        translator = self.system.translator
        meanings = {}
        for name, meaning in self.system.problem.names.items():
            index = translator.index(name)
            if degree(poly, index) > 0:
                meanings[index] = translator.ratio(meaning)
        return Ratio(poly).at(meanings).top

    def _completed(self, values: _Fractions, chain: _Chain) -> _Fractions | None:
        """With the parameters of `chain` worked out from the others; or None at a pole."""
        numbers = self._numbers(values)
        try:
            for index, value in reversed(chain):
                numbers[index] = value(numbers)
        except ZeroDivisionError:
            return None
        return {index: as_fraction(numbers[index]) for index in values}

    def _numbers(self, values: _Fractions) -> list[fmpq]:
        """A number for each generator: from `values`, or else from the starting point."""
        numbers = list(self.point.values)
        for index, value in values.items():
            numbers[index] = fmpq(*value.as_integer_ratio())
        return numbers

    def _holds(self, values: _Fractions) -> bool:
        try:
            point = self._point_at(values)
        except ZeroDivisionError:
            return False
        return point is not None and fm.holds(self.formula, self._with_roots(point).sign)

    def _point_at(self, values: _Fractions) -> Point | None:
        """The point with these parameters, and the functions and names that follow from them."""
        system = self.system
        translator = system.translator
        versions = [self._numbers(values) for _ in DIGITS]
        by_symbol = {}
        for index, fraction in values.items():
            by_symbol[translator.meanings[index]] = sp.Rational(*fraction.as_integer_ratio())

        for index in translator.irrational:
            number = value_at(translator.meanings[index], by_symbol)
            if number is None:
                return None
            for numbers, digits in zip(versions, _FUNCTION_DIGITS, strict=True):
                numbers[index] = to_digits(number, digits)
        for name, meaning in system.problem.names.items():
            index = translator.index(name)
            if index in self._working_generators:
                for numbers in versions:
                    numbers[index] = translator.ratio(meaning)(numbers)

        # Each parameter that a name replaced must come back from that name as it went in.
        fine, rough = versions
        if any(value(fine) != fine[index] for index, value in system.working):
            return None
        return Point(fine, rough)

    def _with_roots(self, point: Point) -> Point:
        """With the roots of the known equilibria found anew, each in the generator of its own."""
        for equilibrium, own_generators in self.known.roots():
            for cell in equilibrium.family.cells:
                roots = at_roots([point], cell.index, cell.polynomial)
                selected = [root for root in roots if fm.holds(cell.select, root.sign)]
                if not selected:
                    continue
                versions = [list(numbers) for numbers in selected[0].versions]
                for numbers in versions:
                    numbers[own_generators[cell.index]] = numbers[cell.index]
                point = Point(*versions)
        return point
