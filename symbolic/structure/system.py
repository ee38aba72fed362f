"""A problem as polynomials and sign conditions."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property

import sympy as sp

from sympatry.symbolic.algebra import signs as sg
from sympatry.symbolic.algebra.polynomials import Factor, Poly, coefficients, degree, factors
from sympatry.symbolic.algebra.ratios import Ratio, solved
from sympatry.symbolic.algebra.translation import Translator, irrational_parts
from sympatry.symbolic.errors import SympatryError
from sympatry.symbolic.language.printer import write
from sympatry.symbolic.logic import formulas as fm
from sympatry.symbolic.logic.formulas import Formula, Sign
from sympatry.symbolic.logic.prover import Prover
from sympatry.symbolic.logic.region import Region
from sympatry.symbolic.structure.irrationals import facts
from sympatry.symbolic.structure.problem import Problem

MASKS = {
    ">": sg.POSITIVE,
    ">=": sg.NON_NEGATIVE,
    "<": sg.NEGATIVE,
    "<=": sg.NON_POSITIVE,
    "==": sg.ZERO,
    "!=": sg.NON_ZERO,
}
_SAMPLES = 40


class System:
    """The generators are the variables, the parameters, the named quantities, irrational parts, and spares.

    A named quantity that makes the equations smaller takes the place of a parameter: `working` holds that
    change of coordinates, and everything here is written in the new ones.
    """

    def __init__(
        self, problem: Problem, extra: Iterable[sp.Basic] = (), spare: int = 0, symbols: Sequence[sp.Symbol] = ()
    ) -> None:
        """`extra` formulas can be translated later, and may mention further `symbols`."""
        self.problem, self.symbols = problem, symbols
        count = len(problem.variables)
        totals = [total.expression - total.value for total in problem.totals]
        formulas = [*problem.rates, *problem.divisors, *totals, *(a.full for a in problem.assumptions), *extra]
        symbols = (*problem.variables, *problem.parameters, *problem.names, *symbols)
        roots = problem.positive & set(problem.parameters)
        self.translator = Translator(symbols, formulas, count + 2 + spare, set(roots))
        self.ring, self.constants = self.translator.ring, self.translator.constants
        self.variables = tuple(range(count))
        self.eigenvalue, self.auxiliary, *rest = self.translator.spare
        self.placeholders, self.spare = rest[:count], rest[count:]
        self.prover = Prover(self.ring)
        self.working: list[tuple[int, Ratio]] = []
        self._choose_coordinates()
        self.rates = [self.ratio(rate) for rate in problem.rates]
        self.totals = [self.ratio(total) for total in totals]
        divisors = [self.ratio(divisor).top for divisor in problem.divisors]
        self.divisors = factors(*divisors, *(value.bottom for value in self.rates + self.totals))
        self.domain = fm.all_of(self._conditions(states=True))
        self.region = self._parameter_region()

    def ratio(self, expression: sp.Expr) -> Ratio:
        value = self.translator.ratio(expression).at(self.working)
        return Ratio(*map(self.constants.reduce, value.parts)) if self.constants.relations else value

    def formula(self, condition: sp.Basic) -> Formula:
        """A SymPy condition. A comparison is false where it divides by zero."""
        condition = sp.to_nnf(condition, simplify=False)
        if condition.is_Relational:
            return self.compared(condition.lhs - condition.rhs, condition.rel_op)
        if isinstance(condition, sp.And | sp.Or):
            parts = map(self.formula, sp.ordered(condition.args))
            return fm.all_of(parts) if isinstance(condition, sp.And) else fm.some_of(parts)
        return fm.TRUE if condition == sp.true else fm.FALSE

    def compared(self, difference: sp.Expr, operator: str) -> Formula:
        try:
            return fm.sign_is(self.ratio(difference), MASKS[operator])
        except ZeroDivisionError:
            return fm.FALSE

    def generator(self, index: int) -> Factor:
        return factors(self.ring.gen(index))[0]

    def is_state(self, part: Factor) -> bool:
        """Whether `part` holds a variable, or a stand-in for one."""
        return any(index < len(self.variables) or index == self.auxiliary for index in part.degrees)

    def order(self, poly: Poly) -> int:
        """The total degree in the variables."""
        states = (*self.variables, self.auxiliary)
        return max((sum(int(exponents[x]) for x in states) for exponents in poly.monoms()), default=0)

    def knows(self, expression: sp.Basic) -> bool:
        """Whether every irrational part of `expression` has a generator."""
        return all(self.translator.has(part) for part in irrational_parts(expression))

    @cached_property
    def equations(self) -> list[Poly]:
        return [value.top for value in self.totals + self.rates]

    @cached_property
    def is_numeric(self) -> bool:
        return not self.problem.parameters

    def _choose_coordinates(self) -> None:
        problem, index = self.problem, self.translator.index
        ranges = dict.fromkeys((index(p) for p in problem.parameters if p in problem.positive), sg.POSITIVE)

        def solutions(relation: Poly) -> Iterator[tuple[int, Ratio]]:
            def known(part: Factor) -> sg.Signs:
                return sg.evident(part, tuple(ranges.get(i, sg.ANY) for i in part.degrees))

            for i in map(index, reversed(problem.parameters)):
                if degree(relation, i) == 1 and sg.of_product(coefficients(relation, i)[1:], known) in sg.STRICT:
                    yield i, solved(relation, i)

        for assumption in problem.assumptions:
            if isinstance(assumption.full, sp.Eq) and not problem.is_state(assumption.full):
                self.working += [*solutions(self.ratio(assumption.full.lhs - assumption.full.rhs).top)][:1]
        rates = [self.ratio(rate) for rate in problem.rates]
        for name, meaning in problem.names.items():
            if irrational_parts(meaning):
                continue
            relation = (self.ratio(meaning) - self.ratio(name)).top
            options = [(step, [rate.substituted(*step) for rate in rates]) for step in solutions(relation)]
            step, smaller = min(options, key=lambda option: _size(option[1]), default=(None, rates))
            if step and _size(smaller) < _size(rates):
                self.working.append(step)
                rates = smaller

    def stated_domain(self) -> Formula:
        """The domain with the poles of the rates left in."""
        return fm.all_of(self._conditions(states=True, divisors=False))

    def without_divisors(self) -> Region:
        """The parameters that the assumptions allow, whether the rates have a value there or not."""
        stated = [*self._conditions(states=False, divisors=False), *self._facts()]
        return Region(self.prover, self.constants, fm.all_of(stated), samples=self.region.samples)

    def _conditions(self, states: bool, divisors: bool = True) -> Iterator[Formula]:
        """The ranges, the divisors and the assumptions: those on the state, or those on parameters alone."""
        problem = self.problem
        for symbol in problem.variables if states else problem.parameters:
            if symbol in problem.positive:
                value = Ratio(self.ring.gen(self.translator.index(symbol))).at(self.working)
                yield fm.sign_is(value, sg.NON_NEGATIVE if states else sg.POSITIVE)
        yield from (Sign(part, sg.NON_ZERO) for part in self.divisors if divisors and self.is_state(part) == states)
        yield from (self.formula(a.full) for a in problem.assumptions if problem.is_state(a.full) == states)

    def _facts(self) -> Iterator[Formula]:
        for index in self.translator.irrational:
            meaning = self.translator.meanings[index]
            for fact in facts(meaning, self.translator.stand_in(index), self.problem.positive):
                yield self.formula(fact)

    def _parameter_region(self) -> Region:
        stated = fm.all_of(self._conditions(states=False))
        ranges = Region(self.prover, self.constants, fm.all_of(filter(_is_range, fm.conjuncts(stated))))
        rest = fm.given(fm.all_of(p for p in fm.conjuncts(stated) if not _is_range(p)), ranges.evident)
        adopted = {self.translator.index(name) for name in self.problem.names}
        known = fm.conjuncts(fm.all_of(self._facts()))
        core = [ranges.core, *filter(_is_range, known)]
        background = [part for part in known if not _is_range(part)]
        background += fm.conjuncts(rest) if rest != fm.FALSE else [rest]
        region = Region(self.prover, self.constants, fm.all_of(core), fm.all_of(background))
        if region.excludes(self.domain):
            raise self._contradiction()
        region.draw_samples(_SAMPLES)
        names = [self.generator(i) for i in sorted(adopted & fm.mentioned(region.background))]
        core += [Sign(name, region.signs(name)) for name in names if region.signs(name) != sg.ANY]
        return Region(self.prover, self.constants, fm.all_of(core), region.background, region.samples)

    def _contradiction(self) -> SympatryError:
        """Name the first assumption that cannot hold with those before it."""
        problem, raw = self.problem, self.working
        self.working = []
        defaults = [x >= 0 for x in problem.variables if x in problem.positive]
        defaults += [p > 0 for p in problem.parameters if p in problem.positive]
        region = Region(self.prover, self.constants, fm.all_of([*map(self.formula, defaults), *self._facts()]))
        for culprit in problem.assumptions:
            region = region.given(self.formula(culprit.full))
            if region.excludes(fm.TRUE):
                break
        self.working = raw
        if not problem.assumptions:
            return SympatryError("the rates have a value nowhere", "Look for a root of a negative quantity.")
        return SympatryError(
            f"the assumptions contradict each other: {write(culprit.shown)} cannot hold with the rest",
            "Mend or remove one. Parameters are positive and variables non-negative, unless declared real.",
            culprit.place,
        )


def _size(values: Iterable[Ratio]) -> int:
    return sum(value.size for value in values)


def _is_range(part: Formula) -> bool:
    return isinstance(part, Sign) and part.factor.generator is not None
