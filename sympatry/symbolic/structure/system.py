"""A problem as polynomials and sign conditions."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from functools import cached_property
from itertools import islice

import sympy as sp

from sympatry.symbolic.algebra import signs as sg
from sympatry.symbolic.algebra.division import solved
from sympatry.symbolic.algebra.polynomials import Factor, Poly, degree, factors
from sympatry.symbolic.algebra.ratios import Ratio
from sympatry.symbolic.algebra.translation import Translator, irrational_parts
from sympatry.symbolic.errors import SympatryError
from sympatry.symbolic.language.printer import write
from sympatry.symbolic.logic import formulas as fm
from sympatry.symbolic.logic.formulas import Formula, Sign
from sympatry.symbolic.logic.prover import QUICK, Prover
from sympatry.symbolic.logic.region import Region
from sympatry.symbolic.models.kinds import Kind
from sympatry.symbolic.named import unused
from sympatry.symbolic.structure import irrationals
from sympatry.symbolic.structure.functions import all_parts
from sympatry.symbolic.structure.problem import Problem

MASKS = {
    ">": sg.POSITIVE,
    ">=": sg.NON_NEGATIVE,
    "<": sg.NEGATIVE,
    "<=": sg.NON_POSITIVE,
    "==": sg.ZERO,
    "!=": sg.NON_ZERO,
}
_THRESHOLDS = 5  # a row that needs more names is not readable anyway
_CROSSINGS = 2  # factors of a characteristic function that get a critical delay
_SAMPLES = 40  # enough to show both signs of most factors that have both
_SAMPLES_AT_NUMBERS = 3  # only free coordinates vary there


class System:
    """The generators are the variables, the parameters, the named quantities, irrational parts, and spares.

    A named quantity that makes the equations smaller takes the place of a parameter: `working`
    holds that change of coordinates, and everything here is written in the new ones.

    `domain` is the condition on the state, and `region` the set of parameters.
    """

    def __init__(self, problem: Problem, extra: Iterable[sp.Basic] = (), spare: int = 0) -> None:
        """The irrational parts of the `extra` formulas get generators too."""
        self.problem = problem
        count = len(problem.variables)
        totals = [total.expression - total.value for total in problem.totals]
        assumptions = [assumption.full for assumption in problem.assumptions]
        formulas = [*problem.rates, *problem.divisors, *totals, *assumptions, *extra]
        formulas += [*problem.delays, *problem.diffusion]
        if problem.has_functions or problem.delays:
            formulas += all_parts(
                [*formulas, *problem.delayed, *[sp.pi] * bool(problem.delays)], problem.variables
            )
        of_waves = _spare_for_waves(problem)
        self.translator = Translator(
            symbols=(*problem.variables, *problem.parameters, *problem.names),
            formulas=formulas,
            spare=2 + count + _THRESHOLDS + spare + of_waves,
            positive=set(problem.positive & set(problem.parameters)),
            states=problem.variables if problem.has_functions else (),
        )
        self.ring = self.translator.ring
        self.constants = self.translator.constants
        self.variables = tuple(range(count))
        self.eigenvalue, self.auxiliary, *rest = self.translator.spare
        # With parameters, the auxiliary root is a force of infection, which tables print.
        taken = {s.name for s in (*problem.variables, *problem.parameters, *problem.definitions)}
        self.translator.meanings[self.auxiliary] = sp.Symbol(unused("force", taken))
        self.placeholders = rest[:count]  # for the coefficients of a characteristic polynomial
        # For those that one row of a table names.
        self.thresholds = rest[count : count + _THRESHOLDS]
        self.spare = rest[count + _THRESHOLDS :][:spare]
        self._name_generators_of_waves(rest[len(rest) - of_waves :])
        meanings = self.translator.meanings
        # The values of the functions of the state that are not rational.
        self.functions = [i for i in self.translator.irrational if problem.is_state(meanings[i])]
        if not problem.has_functions:
            self.functions = []  # those of `extra` formulas have no bearing on the equilibria
        self.prover = Prover(self.ring)
        self.working: list[tuple[int, Ratio]] = []

        with self.prover.afresh():
            self.usable_names = self._names_with_a_value()
            self._solve_equalities()
            self.square_roots = self._adopt_square_roots()
            self._adopt_names()
            self.rates = [self.ratio(rate) for rate in problem.rates]
            self.totals = [self.ratio(total) for total in totals]
            written_divisors = [self.ratio(divisor).top for divisor in problem.divisors]
            self.divisors = factors(
                *written_divisors, *(value.bottom for value in self.rates + self.totals)
            )
            self.domain = fm.all_of(self._conditions(self.divisors, states=True))
            self.region = self._parameter_region()

    def _name_generators_of_waves(self, generators: list[int]) -> None:
        delays = len(self.problem.delays)
        # For the square of a wavenumber or a frequency.
        self.wave = generators[0] if generators else -1
        # For exp(−λτ), one for each delay τ.
        self.decays = generators[1 : 1 + delays]
        # For a critical delay, its frequency and its angle.
        rest = generators[1 + delays :]
        self.crossings = [tuple(rest[start : start + 3]) for start in range(0, len(rest), 3)]

    # From SymPy

    def ratio(self, expression: sp.Expr, given: Mapping[sp.Symbol, Ratio] | None = None) -> Ratio:
        """`expression` in the working coordinates. The symbols in `given` stand for those ratios."""
        translator = self.translator
        value = translator.ratio_given(expression, given) if given else translator.ratio(expression)
        return self.reduced(value.at(self.working))

    def reduced(self, value: Ratio) -> Ratio:
        """With the relations between algebraic constants used, such as sqrt(2)^2 = 2."""
        return value.rewritten(self.constants.reduce) if self.constants.relations else value

    def formula(self, condition: sp.Basic) -> Formula:
        """A SymPy condition. A comparison is false where it divides by zero."""
        condition = sp.to_nnf(condition, simplify=False)
        if condition.is_Relational:
            return self.compared(condition.lhs - condition.rhs, condition.rel_op)
        if isinstance(condition, sp.And | sp.Or):
            parts = map(self.formula, sp.ordered(condition.args))
            return fm.all_of(parts) if isinstance(condition, sp.And) else fm.some_of(parts)
        return fm.TRUE if condition == sp.true else fm.FALSE

    def compared(
        self, difference: sp.Expr, operator: str, given: Mapping[sp.Symbol, Ratio] | None = None
    ) -> Formula:
        try:
            return fm.sign_is(self.ratio(difference, given), MASKS[operator])
        except ZeroDivisionError:
            return fm.FALSE

    def knows(self, expression: sp.Basic) -> bool:
        """Whether every irrational part of `expression` has a generator."""
        return all(self.translator.has(part) for part in irrational_parts(expression))

    # What the generators are

    def generator(self, index: int) -> Factor:
        return factors(self.ring.gen(index))[0]

    def is_state(self, part: Factor) -> bool:
        """Whether `part` holds a variable, or a stand-in for one."""
        if self.functions and not part.degrees.keys().isdisjoint(self.functions):
            return True
        return any(index < len(self.variables) or index == self.auxiliary for index in part.degrees)

    def variables_in(self, index: int) -> list[int]:
        """The variables on which a generator depends."""
        meaning = self.translator.meanings[index]
        return [x for x in self.variables if meaning.has(self.problem.variables[x])]

    def without_lone_functions(self, formula: Formula) -> Formula:
        """With u > 1 for log(u) > 0, and for u^n > 1 if n > 0.

        The formula must not depend on a function where that has no value.
        """

        def plain(literal: Sign) -> Formula:
            index, *others = literal.factor.degrees
            meaning = self.translator.meanings[index]
            if others or index in self.functions or index not in self.translator.irrational:
                return literal
            generator = self.ring.gen(index)
            if isinstance(meaning, sp.log) and literal.factor.poly == generator:
                alike = meaning.args[0] - 1
            elif meaning.is_Pow and literal.factor.poly == generator - 1:
                alike = (meaning.base - 1) * meaning.exp
            else:
                return literal
            if meaning.is_number or not self.knows(alike):
                return literal
            return fm.sign_is(self.ratio(alike), literal.signs, self.region.evident)

        return fm.rebuilt(formula, plain) if self.functions else formula

    def known_of(self, functions: Iterable[int]) -> Formula:
        """What ties the value of each of these functions to its argument."""
        meanings = {self.translator.meanings[index] for index in functions}
        conditions = irrationals.of_functions(meanings, self._constant_parts, self.knows)
        return fm.all_of(map(self.formula, conditions))

    def order(self, poly: Poly) -> int:
        """The total degree in the variables."""
        states = (*self.variables, self.auxiliary)
        return max(
            (sum(int(exponents[x]) for x in states) for exponents in poly.monoms()), default=0
        )

    @cached_property
    def equations(self) -> list[Poly]:
        return [value.top for value in self.totals + self.rates]

    @cached_property
    def is_numeric(self) -> bool:
        return not self.problem.parameters

    # The working coordinates

    def _names_with_a_value(self) -> list[sp.Symbol]:
        """Only these may stand for what they name: K = (b - d)/c says nothing of b and d where c = 0."""
        problem = self.problem
        known = {*problem.parameters}
        doubtful = {name: need for name, need in problem.name_needs.items() if need != sp.true}
        if not doubtful:
            return list(problem.names)
        divisors = factors(*(self.ratio(divisor).top for divisor in problem.divisors))
        region = self._region(
            [*self._conditions(divisors, states=False), *self._known_of_irrationals()]
        )

        def always_holds(need: sp.Basic) -> bool:
            return (
                need.free_symbols <= known
                and self.knows(need)
                and region.excludes(~self.formula(need), QUICK)
            )

        return [
            name for name in problem.names if name not in doubtful or always_holds(doubtful[name])
        ]

    def _solutions(
        self, relation: Poly, also_positive: Iterable[int] = ()
    ) -> Iterator[tuple[int, Ratio]]:
        """Each parameter for which `relation` = 0 can be solved with no case lost, and its value."""
        problem = self.problem
        positive = {self.translator.index(p) for p in problem.parameters if p in problem.positive}
        positive.update(also_positive)

        def known(part: Factor) -> sg.Signs:
            return sg.evident(
                part, tuple(sg.POSITIVE if index in positive else sg.ANY for index in part.degrees)
            )

        for index in map(self.translator.index, reversed(problem.parameters)):
            if (
                degree(relation, index) == 1
                and (value := solved(relation, index).throughout(known)) is not None
            ):
                yield index, value

    def _solve_equalities(self) -> None:
        for assumption in self.problem.assumptions:
            condition = assumption.full
            # A proviso that was solved would seem to hold of itself, and so go unmentioned.
            if assumption.is_proviso:
                continue
            if isinstance(condition, sp.Eq) and not self.problem.is_state(condition):
                relation = self.ratio(condition.lhs - condition.rhs).top
                self.working += list(self._solutions(relation))[:1]

    def _adopt_square_roots(self) -> dict[int, Ratio]:
        """Let g = sqrt(c/q) replace c, by c = q·g², so that its square cancels. The result has each radicand."""
        positive = self.problem.positive & set(self.problem.parameters)
        adopted: dict[int, Ratio] = {}
        for index in self.translator.irrational:
            radicand, exponent = self.translator.meanings[index].as_base_exp()
            bases = [part.as_base_exp()[0] for part in sp.Mul.make_args(radicand)]
            if exponent != sp.S.Half or not set(bases) <= positive or irrational_parts(radicand):
                continue
            relation = (self.ratio(radicand) - Ratio(self.ring.gen(index) ** 2)).top
            # The root is positive, so a slope that holds it is too.
            for step in islice(self._solutions(relation, also_positive={index, *adopted}), 1):
                self.working.append(step)
                adopted[index] = self.translator.ratio(radicand)
        return adopted

    def _adopt_names(self) -> None:
        """Let each named quantity replace the parameter that shortens the rates most, if any does."""
        rates = [self.ratio(rate) for rate in self.problem.rates]
        for name in self.usable_names:
            meaning = self.problem.names[name]
            if irrational_parts(meaning):
                continue
            relation = (self.ratio(meaning) - self.ratio(name)).top
            options = [
                (step, [rate.substituted(*step) for rate in rates])
                for step in self._solutions(relation)
            ]
            step, shorter = min(options, key=lambda option: _size(option[1]), default=(None, rates))
            if step and _size(shorter) < _size(rates):
                self.working.append(step)
                rates = shorter

    # The domain and the region

    def stated_domain(self) -> Formula:
        """The domain as the user states it, whether the rates have a value there or not."""
        return fm.all_of(self._conditions([], states=True, provisos=False))

    def stated_region(self) -> Region:
        """The same for the parameters."""
        stated = self._conditions([], states=False, provisos=False)
        return self._region([*stated, *self._known_of_irrationals()]).given(
            fm.TRUE, self.region.samples
        )

    def _region(self, conditions: Iterable[Formula]) -> Region:
        return Region(self.prover, self.constants, fm.all_of(conditions))

    def _conditions(
        self, divisors: list[Factor], states: bool, provisos: bool = True
    ) -> Iterator[Formula]:
        """The ranges, the divisors and the assumptions: those on the state, or those on parameters alone."""
        problem = self.problem
        for symbol in problem.variables if states else problem.parameters:
            if symbol in problem.positive:
                value = Ratio(self.ring.gen(self.translator.index(symbol))).at(self.working)
                yield fm.sign_is(value, sg.NON_NEGATIVE if states else sg.POSITIVE)
        yield fm.non_zero(part for part in divisors if self.is_state(part) == states)
        for assumption in problem.assumptions:
            if problem.is_state(assumption.full) == states and (
                provisos or not assumption.is_proviso
            ):
                yield self.formula(assumption.full)

    @property
    def _constant_parts(self) -> list[sp.Expr]:
        return [part for part in self.translator.parts if not self.problem.is_state(part)]

    def _known_of_irrationals(self) -> Iterator[Formula]:
        for index in self.translator.irrational:
            meaning = self.translator.meanings[index]
            generator = self.translator.stand_in(index)
            if index in self.functions:
                conditions = irrationals.sign_of_function(meaning, generator, self.problem)
            else:
                conditions = irrationals.facts(
                    meaning, generator, self.problem.positive, self.knows
                )
            yield from map(self.formula, conditions)
        constants = self._constant_parts
        yield from map(self.formula, irrationals.between(constants, constants, self.knows))

    def _parameter_region(self) -> Region:
        """Its core has the ranges of single generators, which every proof uses. The rest is background."""
        stated = fm.conjuncts(fm.all_of(self._conditions(self.divisors, states=False)))
        known = fm.conjuncts(fm.all_of(self._known_of_irrationals()))
        ranges = self._region(filter(_is_range, stated))
        others = fm.given(fm.all_of(part for part in stated if not _is_range(part)), ranges.evident)
        core = fm.all_of([ranges.core, *filter(_is_range, known)])
        background = fm.all_of([*(part for part in known if not _is_range(part)), others])
        region = Region(self.prover, self.constants, core, background)
        if region.excludes(self.domain):
            raise self._contradiction()
        region.draw_samples(_SAMPLES_AT_NUMBERS if self.is_numeric else _SAMPLES)

        # A name that replaced a parameter has no stated range, but the background may give it one.
        adopted = {self.translator.index(name) for name in self.problem.names} & fm.mentioned(
            background
        )
        for name in map(self.generator, sorted(adopted)):
            if region.signs(name) != sg.ANY:
                core &= Sign(name, region.signs(name))
        return Region(self.prover, self.constants, core, background, region.samples)

    def _contradiction(self) -> SympatryError:
        """Name the first assumption that cannot hold with those before it."""
        problem = self.problem
        self.working = []
        defaults = [x >= 0 for x in problem.variables if x in problem.positive]
        defaults += [p > 0 for p in problem.parameters if p in problem.positive]
        region = self._region([*map(self.formula, defaults), *self._known_of_irrationals()])
        if not problem.assumptions:
            return SympatryError(
                "the rates have a value nowhere", "Look for a root of a negative quantity."
            )
        for culprit in problem.assumptions:
            region = region.given(self.formula(culprit.full))
            if region.excludes(fm.TRUE):
                break
        if culprit.is_proviso:
            return SympatryError(
                f"the model has a meaning only if {write(culprit.shown)}, which the assumptions rule out",
                "Look for a root of a negative quantity, or for bounds that leave no state.",
                culprit.place,
            )
        return SympatryError(
            f"the assumptions contradict each other: {write(culprit.shown)} cannot hold with the rest",
            "Mend or remove one. Parameters are positive and variables non-negative, unless declared real.",
            culprit.place,
        )


def _spare_for_waves(problem: Problem) -> int:
    if problem.kind is Kind.DELAY:
        return 1 + len(problem.delays) + 3 * _CROSSINGS
    return 1 if problem.diffusion else 0


def _size(values: Iterable[Ratio]) -> int:
    return sum(value.size for value in values)


def _is_range(part: Formula) -> bool:
    return isinstance(part, Sign) and part.factor.generator is not None
