"""Equilibria of rates that are not rational: find each function's value, and invert it.

The value w of a function such as exp(-a*y) is treated as one more unknown. Where the equations give
w in the parameters, the function is inverted, and gives y. Where they give its argument, that gives
w. Once each function in the equations is known so, what is left is polynomial, and goes to the
solver. Otherwise the equilibrium stays implicit.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import sympy as sp

from sympatry.symbolic.algebra import signs as sg
from sympatry.symbolic.algebra.division import solved
from sympatry.symbolic.algebra.polynomials import (
    Factor,
    Poly,
    TooLargeError,
    coefficients,
    degree,
    generators,
    product,
)
from sympatry.symbolic.algebra.powers import power
from sympatry.symbolic.algebra.ratios import Ratio
from sympatry.symbolic.equilibria.cases import Case
from sympatry.symbolic.language.values import is_defined
from sympatry.symbolic.logic import formulas as fm
from sympatry.symbolic.logic.constraints import Contradiction
from sympatry.symbolic.presentation.grouping import Grouping
from sympatry.symbolic.structure import faces
from sympatry.symbolic.structure.faces import Support
from sympatry.symbolic.structure.functions import KINKS, SideNeeded, all_parts, sided, with_signs
from sympatry.symbolic.structure.system import System

# Each kink triples the cases.
_MOST_KINKS = 5
# A value that is longer than this is no closed form that anyone would use.
_LONGEST_VALUE = 400
_HIGHEST_ROOT = 30  # of a number, in a closed form


class LackingError(TooLargeError):
    """The ring has no generator for the irrational parts of the formula `args[0]`."""


@dataclass(frozen=True)
class _Value:
    """At each solution a function has this `value`, its argument solves `equation`, and `needs` holds."""

    function: int
    value: Ratio
    equation: Poly | None = None
    needs: fm.Formula = fm.TRUE


class Inversion:
    """Splits the equilibrium equations on one face into disjoint cases.

    `lacking` collects the formulas, such as log(R), for which the ring must be made larger.
    """

    def __init__(self, system: System, support: Support) -> None:
        self.system = system
        self.support = support
        self.lacking: list[sp.Expr] = []
        self._lacks_a_case = False
        problem = system.problem
        self._positive = [p for p in problem.parameters if p in problem.positive]

    def cases(self) -> list[Case]:
        """In each, the functions whose values are known have been replaced by those."""
        found = []
        for start in self._smooth_cases({}):
            found += self._resolved(start)
        if self._lacks_a_case:
            raise TooLargeError
        return found

    def _ratio(self, formula: sp.Expr) -> Ratio:
        if not self.system.knows(formula):
            raise LackingError(formula)
        return self.system.ratio(formula)

    # Kinks

    def _smooth_cases(self, sides: dict[sp.Expr, int]) -> Iterator[Case]:
        """One for each choice of the sides of all kinks, and for being on them."""
        try:
            yield self._start(sides)
        except (Contradiction, ZeroDivisionError):
            return
        except LackingError as error:
            self.lacking.append(error.args[0])
            self._lacks_a_case = True
        except SideNeeded as need:
            if len(sides) == _MOST_KINKS:
                raise TooLargeError from None
            for sign in (-1, 1, 0):
                yield from self._smooth_cases({**sides, need.args[0]: sign})

    def _start(self, sides: dict[sp.Expr, int]) -> Case:
        system = self.system
        variables = system.problem.variables
        switches = [(self._ratio(switch), sg.of_number(sign)) for switch, sign in sides.items()]
        on_these_sides = fm.all_of(fm.sign_is(switch, signs) for switch, signs in switches)
        known = faces.constraints(system, faces.face(system, self.support) & on_these_sides)

        # The kinks of a delayed variable must have their sides too.
        for formula in system.problem.changes:
            self._ratio_of_parts(sided(formula, variables, sides))
        values = []
        for index in system.functions:
            meaning = system.translator.meanings[index]
            if meaning.has(*KINKS):
                piece = sided(meaning, variables, sides)
                if is_defined(piece):
                    values.append((index, self._ratio(piece)))
        zero = Ratio(system.ring.constant(0))
        values += [(x, zero) for x in system.variables if x not in self.support]

        rates = [self._ratio(sided(rate, variables, sides)) for rate in system.problem.rates]
        equations = [value.top for value in (*system.totals, *rates)]
        equations += [switch.top for switch, signs in switches if signs == sg.ZERO]
        off_the_kinks = fm.all_of(fm.sign_is(s, signs) for s, signs in switches if signs != sg.ZERO)
        case = Case(tuple(equations), known, apart=off_the_kinks, sides=tuple(sides.items()))
        return self._with_positive_powers(case.with_values(values))

    def _ratio_of_parts(self, formula: sp.Expr) -> None:
        for part in all_parts([formula], self.system.problem.variables):
            self._ratio(part)

    def _with_positive_powers(self, case: Case) -> Case:
        """A power of a positive base is positive. The inner functions go first."""
        for index in reversed(self._open(case)):
            meaning = self.system.translator.meanings[index]
            if meaning.is_Pow and self._signs(case, meaning.base) == sg.POSITIVE:
                is_positive = case.known.requiring(self.system.generator(index), sg.POSITIVE)
                case = replace(case, known=is_positive)
        return case

    def _signs(self, case: Case, formula: sp.Expr) -> sg.Signs:
        try:
            return case.known.signs_of(*self._ratio(formula).at(case.chain).parts)
        except ZeroDivisionError:
            return sg.ANY

    # Values of functions

    def _open(self, case: Case) -> list[int]:
        """The smooth functions whose values are not yet known."""
        known = dict(case.chain)
        meanings = self.system.translator.meanings
        return [i for i in self.system.functions if i not in known and not meanings[i].has(*KINKS)]

    def _resolved(self, case: Case) -> list[Case]:
        try:
            while value := self._next_value(case):
                case = self._with_value(case, value)
            case.point()
        except (Contradiction, ZeroDivisionError):
            return []
        split = self._by_factors(case) if self.has_functions(case) else None
        return [case] if split is None else split

    def has_functions(self, case: Case) -> bool:
        """Whether an equation still holds the value of a function."""
        held = {index for equation in case.equations for index in generators(equation)}
        return not held.isdisjoint(self.system.functions)

    def _with_value(self, case: Case, found: _Value) -> Case:
        if found.needs == fm.FALSE:
            raise Contradiction
        known = case.known
        for part, signs in fm.cube_of(found.needs).items():
            known = known.requiring(part, signs)
        equations = case.equations if found.equation is None else (*case.equations, found.equation)
        case = replace(case, equations=equations, known=known).only_if(found.needs)
        return case.with_values([(found.function, found.value)])

    def _by_factors(self, case: Case) -> list[Case] | None:
        """A product is zero where its first factor is, or else where the others are."""
        for equation in case.equations:
            parts = [part for part in case.doubtful(equation) if self.system.is_state(part)]
            if len(parts) < 2:
                continue
            first = parts[0]
            found = self._resolved(case.replacing(equation, first.poly))
            with suppress(Contradiction):
                elsewhere = case.without_zero(first, apart=True)
                found += self._resolved(elsewhere.replacing(equation, equation / first.poly))
            return found
        return None

    def _next_value(self, case: Case) -> _Value | None:
        """Eliminate one linear unknown after another, until a function or its argument is known."""
        functions = self._open(case)
        if not functions:
            return None
        unknowns = [*self.support, *functions]
        scratch = replace(case, equations=(*case.equations, *self._radicals(case, functions)))
        needs: fm.Formula = fm.TRUE
        while True:
            point = scratch.point()
            for index in functions:
                try:
                    found = self._from_argument(case, index, point)
                    found = found or self._from_value(case, index, point)
                except LackingError as error:
                    self.lacking.append(error.args[0])
                    continue
                if found:
                    return replace(found, needs=found.needs & needs)
            pivot = self._pivot(scratch, unknowns)
            if pivot is None:
                return None
            equation, cleaned, index = pivot
            value, divisors = solved(cleaned, index).split()
            # It cannot be zero, or the equation would have no solution.
            for part in divisors:
                scratch = replace(scratch, known=scratch.known.requiring(part, sg.NON_ZERO))
            needs &= fm.non_zero(part for part in divisors if not self.system.is_state(part))
            scratch = scratch.with_values([(index, value)], [equation])

    def _radicals(self, case: Case, functions: Sequence[int]) -> Iterator[Poly]:
        """w^q = b^p, for each w = b^(p/q) with small p and q."""
        for index in functions:
            base, exponent = self.system.translator.meanings[index].as_base_exp()
            if exponent.is_Rational and exponent.q > 1 and 0 < exponent.p <= exponent.q <= 4:
                raised = Ratio(self.system.ring.gen(index) ** exponent.q)
                with suppress(ZeroDivisionError):
                    yield (raised - self._ratio(base) ** exponent.p).at(case.chain).top

    def _pivot(self, case: Case, unknowns: Sequence[int]) -> tuple[Poly, Poly, int] | None:
        """An equation, the same without factors that are not zero, and an unknown that it gives."""
        options = []
        for equation in case.equations:
            if equation.is_zero():
                continue
            parts: list[Factor] = case.doubtful(self.system.constants.reduce(equation))
            if not parts:
                raise Contradiction
            cleaned = product((part.poly for part in parts), equation.context().constant(1))
            held = [index for index in unknowns if degree(cleaned, index) > 0]
            for index in held:
                if degree(cleaned, index) != 1:
                    continue
                # slope·u + constant = 0 gives u if either is known not to be zero.
                if not all(case.doubtful(c) or c.is_zero() for c in coefficients(cleaned, index)):
                    options.append(((len(held), len(cleaned), index), (equation, cleaned, index)))
        return min(options, key=lambda option: option[0])[1] if options else None

    def _constant(self, value: Ratio) -> sp.Expr | None:
        """The ratio as a formula, if it is a short one in the parameters alone."""
        is_state = value.generators & {*self.system.variables, *self.system.functions}
        if is_state or value.size > _LONGEST_VALUE:
            return None
        return Grouping(self.system.translator, self.system.region.evident).ratio(value)

    def _from_argument(self, case: Case, index: int, point: dict[int, Ratio]) -> _Value | None:
        """The function at arguments that are known."""
        meaning = self.system.translator.meanings[index]
        arguments = []
        equations = []
        for argument in meaning.args:
            ratio = self._ratio(argument)
            try:
                value = ratio.at(point)
            except ZeroDivisionError:
                return None
            if (constant := self._constant(value)) is None:
                return None
            arguments.append(constant)
            equations.append((ratio - value).at(case.chain).top)
        if meaning.is_Pow and _is_unwieldy(*arguments):
            return None
        function = power if meaning.is_Pow else meaning.func
        formula = with_signs(function(*arguments), self._positive)
        varying = [equation for equation in equations if not equation.is_zero()]
        if not is_defined(formula) or len(varying) > 1:
            return None
        return _Value(index, self._ratio(formula), next(iter(varying), None))

    def _from_value(self, case: Case, index: int, point: dict[int, Ratio]) -> _Value | None:
        """The inverse function at a value that is known."""
        if index not in point or (value := self._constant(point[index])) is None:
            return None
        meaning = self.system.translator.meanings[index]
        is_positive = fm.sign_is(point[index], sg.POSITIVE, case.known.signs)
        needs = is_positive
        if isinstance(meaning, sp.exp):
            argument, inverse = meaning.args[0], sp.log(value)
            # exp(−y) = 1/R gives y = log(R), and not −log(1/R).
            if argument.could_extract_minus_sign():
                inverse = -sp.log(1 / value)
        elif isinstance(meaning, sp.log):
            argument, inverse, needs = meaning.args[0], sp.exp(value), fm.TRUE
        elif meaning.is_Pow and meaning.base.is_number and meaning.base.is_positive:
            argument, inverse = meaning.exp, sp.log(value) / sp.log(meaning.base)
        elif meaning.is_Pow and self._is_monotone_power(case, meaning):
            if needs != fm.FALSE and _is_unwieldy(value, 1 / meaning.exp):
                return None
            argument, inverse = meaning.base, self._root(value, meaning.exp)
        else:
            return None
        if needs == fm.FALSE:
            raise Contradiction
        equation = self._ratio(argument) - self._ratio(with_signs(inverse, self._positive))
        return _Value(index, point[index], equation.at(case.chain).top, needs)

    def _is_monotone_power(self, case: Case, meaning: sp.Pow) -> bool:
        if self.system.problem.is_state(meaning.exp):
            return False
        has_a_sign = self.system.region.signs_of(self._ratio(meaning.exp)) in sg.STRICT
        return has_a_sign and self._signs(case, meaning.base) == sg.POSITIVE

    def _root(self, value: sp.Expr, exponent: sp.Expr) -> sp.Expr:
        """value^(1/exponent), with K^exponent taken out of it as K."""
        outside = []
        for factor in sp.Mul.make_args(value):
            base, own = factor.as_base_exp()
            if base in self._positive and not own.is_number and (own / exponent).is_Integer:
                outside.append(base ** (own / exponent))
                value /= factor
        # (1 + x)^(−b) = 1/L gives L^(1/b).
        if exponent.could_extract_minus_sign():
            value, exponent = 1 / value, -exponent
        return sp.Mul(*outside) * power(value, 1 / exponent)


def _is_unwieldy(base: sp.Expr, exponent: sp.Expr) -> bool:
    """Whether it is a high root of a number, which nobody would take for a closed form."""
    if not exponent.is_Rational or not base.is_number or base in (0, 1):
        return False
    return exponent.q > _HIGHEST_ROOT
