"""The bifurcations at a row of the table, each with its condition and its direction."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import cache

import sympy as sp

from sympatry.symbolic.algebra import signs as sg
from sympatry.symbolic.algebra.division import solved
from sympatry.symbolic.algebra.polynomials import TooLargeError, degree, generators
from sympatry.symbolic.algebra.ratios import Ratio
from sympatry.symbolic.facts import bifurcations
from sympatry.symbolic.facts.bifurcations import LYAPUNOV, Comparisons, Invasion, NoFaceError
from sympatry.symbolic.facts.equilibrium import SymbolicEquilibrium
from sympatry.symbolic.facts.facts import Facts
from sympatry.symbolic.logic import formulas as fm
from sympatry.symbolic.logic.formulas import Formula
from sympatry.symbolic.logic.learning import length
from sympatry.symbolic.logic.proofs import first_proof
from sympatry.symbolic.logic.prover import QUICK
from sympatry.symbolic.logic.shortening import shorten
from sympatry.symbolic.stability.arguments import ARGUMENTS
from sympatry.symbolic.stability.blocks import Block
from sympatry.symbolic.stability.quantities import bits, branching_at, symbol
from sympatry.symbolic.stability.question import StabilityQuestion
from sympatry.symbolic.tables.results import Border

_LONGEST_CONDITION = 400  # in symbols; a longer one is of no use in print
_LONGEST_FORMULA = 120
_MOST_VARIABLES = 4  # for which the Hurwitz minors of the whole Jacobian are worked out


class Borders:
    """`phrase` writes a condition, and `written` a value. Both take the row's existence as given."""

    def __init__(
        self,
        facts: Facts,
        equilibrium: SymbolicEquilibrium,
        phrase: Callable[[Formula], sp.Basic],
        written: Callable[[Ratio], sp.Expr],
    ) -> None:
        self.written = written
        self.facts = facts
        self.equilibrium = equilibrium
        self.system = facts.system
        self.region = equilibrium.family.region
        self.phrase = phrase

    def all(self) -> tuple[Border, ...]:
        if self.equilibrium.branch.free:
            return ()
        found: list[Border] = []
        finders = {"transcritical": self._branches, "fold": self._folds, "hopf": self._hopf}
        for kind, find in finders.items():
            try:
                found += list(find())
            except TooLargeError:
                found.append(Border(kind, None, "undecided"))
        return tuple(found)

    def _holds(self, conditions: Comparisons) -> Formula:
        return fm.all_of(self.equilibrium.compared(*condition) for condition in conditions)

    def _written(self, condition: Formula) -> sp.Basic:
        if length(condition, {}) > _LONGEST_CONDITION:
            raise TooLargeError
        return self.phrase(condition)

    def _branches(self) -> Iterator[Border]:
        resident = self.equilibrium.branch.support
        variables = self.system.problem.variables
        for support in (other for other in self.facts.supports if set(other) > set(resident)):
            if bifurcations.never_exists(self.facts, support):
                continue
            try:
                invasions = bifurcations.invasions(self.facts, resident, support)
            except NoFaceError:
                # A support that holds no equilibrium has no branch.
                if self.facts.has_short_form(support) and not self.facts.solver(support).branches:
                    continue
                raise
            for invasion in (one for one in invasions if one.reaches_all):
                yield from self._branch(invasion, tuple(variables[x] for x in support))

    def _branch(self, invasion: Invasion, branch: tuple[sp.Symbol, ...]) -> Iterator[Border]:
        if self.region.excludes(holds := self._holds(invasion.at_threshold(shares=">"))):
            # An invader with no share in the eigenvector may still appear, through higher terms.
            if not self.region.excludes(holds := self._holds(invasion.at_threshold(shares=">="))):
                holds = shorten(holds, self.region, effort=QUICK)
                yield Border("transcritical", self._written(holds), "undecided", branch)
            return
        bend = coefficient = invasion.quantity("bend")
        if self.region.excludes(holds & self.equilibrium.compared(bend, "!="), QUICK):
            coefficient = invasion.quantity("cubic")
        border = self._border("transcritical", holds, coefficient, ("forward", "backward"), branch)
        is_open = border.direction == "undecided" or border.only_if is not None
        if is_open and self._is_forward_term_by_term(invasion, holds):
            border = Border("transcritical", border.condition, "forward", branch)
        yield self._with_formulas(border, invasion.quantity("excess"), holds, a=bend)

    def _is_forward_term_by_term(self, invasion: Invasion, holds: Formula) -> bool:
        """Each term of a is negative, as when the invaders grow on what they use up."""
        point = self.equilibrium.branch
        larger = bits(invasion.support)
        branching = branching_at(self.system, point.support, larger, invasion.pivot)
        there = self.region.given(holds)
        # An entry of an eigenvector may be far shorter once the threshold is solved for a parameter.
        excess = self.equilibrium.value(invasion.quantity("excess")).top
        linear = (index for index in generators(excess) if degree(excess, index) == 1)
        solutions = {index: solved(excess, index).throughout(there.signs) for index in linear}

        @cache
        def signs(factor: Ratio) -> sg.Signs:
            forms = [self.system.reduced(factor.at(point.point))]
            for index, solution in solutions.items():
                with suppress(TooLargeError, ZeroDivisionError):
                    forms += [] if solution is None else [forms[0].at({index: solution})]
            shortest = min(forms, key=lambda form: form.size)
            return there.signs_of(shortest)

        terms = [list(map(signs, term)) for term in branching.terms_of_bend()]
        are_strict = all(one in sg.STRICT for term in terms for one in term)
        return bool(terms) and are_strict and all(term.count(sg.NEGATIVE) % 2 for term in terms)

    def _folds(self) -> Iterator[Border]:
        """The root of the row is double."""
        family = self.equilibrium.family
        if family.branch.unsolved and family.unique_where is None:
            raise TooLargeError
        for cell in family.cells:
            polynomial = cell.polynomial
            slope = (
                polynomial.discriminant(cell.index)
                if cell.side
                else polynomial.derivative(cell.index)
            )
            is_double = self.region.sign_is(slope, sg.ZERO)
            # A triple root goes on to both sides.
            curvature = polynomial.derivative(cell.index).derivative(cell.index)
            if not self.region.excludes(is_double & self.region.sign_is(curvature, sg.NON_ZERO)):
                yield Border("fold", self.phrase(is_double), None)

    def _hopf(self) -> Iterator[Border]:
        conditions = bifurcations.hopf(self.system)
        equilibrium = self.equilibrium
        blocks = equilibrium.linearisation.blocks
        if conditions is None or not any(map(self._may_oscillate, blocks)):
            return
        size = sum(len(block.variables) for block in blocks)
        if size > _MOST_VARIABLES:
            raise TooLargeError
        if not self.region.excludes(holds := self._holds(conditions)):
            border = self._border("hopf", holds, LYAPUNOV, ("supercritical", "subcritical"))
            (minor,) = (value for value, operator in conditions if operator == "==")
            # In two or three dimensions, the square of the frequency is simply a2.
            square = symbol("coefficient", 2) if size <= 3 else symbol("frequency")
            yield self._with_formulas(border, minor, holds, frequency=square)

    def _with_formulas(
        self, border: Border, critical: sp.Symbol, holds: Formula, **quantities: sp.Symbol
    ) -> Border:
        """The eigenvalues cross the axis where the `critical` quantity has a simple zero."""
        values = {name: self.equilibrium.value(quantity) for name, quantity in quantities.items()}
        parameter = None
        there = self.region.given(holds)
        value = self.equilibrium.value(critical)
        # The slopes below are in the user's parameters only if no generator moves with another.
        system = self.system
        is_plain = not (self.equilibrium.unknowns or system.working or system.translator.irrational)
        for index in sorted(value.generators) if is_plain else ():
            slope = value.derivative(index)
            # The coefficient b is positive, by convention.
            wanted = sg.NON_ZERO if border.kind == "hopf" else sg.POSITIVE
            if there.excludes(~fm.sign_is(slope, wanted, there.evident), QUICK):
                parameter = system.translator.meanings[index]
                values |= {"b": slope} if border.kind == "transcritical" else {}
                break
        formulas = []
        for name, value in values.items():
            if value.size <= _LONGEST_FORMULA:
                written = self.written(value)
                formulas.append((name, sp.sqrt(written) if name == "frequency" else written))
        return replace(border, parameter=parameter, formulas=tuple(formulas))

    def _may_oscillate(self, block: Block) -> bool:
        """Not if it is always stable, nor if it is Metzler: its rightmost eigenvalue is then real."""
        region = block.family.own_region
        links = (
            entry for i, row in enumerate(block.matrix) for j, entry in enumerate(row) if i != j
        )
        if not any(region.signs_of(link) & sg.NEGATIVE for link in links):
            return False
        proof = first_proof(ARGUMENTS, StabilityQuestion("all left", block))
        return proof is None or proof.answer != fm.TRUE

    def _border(
        self,
        kind: str,
        holds: Formula,
        coefficient: sp.Symbol,
        directions: tuple[str, str],
        branch: tuple[sp.Symbol, ...] = (),
    ) -> Border:
        """The directions are those for a negative and a positive coefficient."""
        holds = shorten(holds, self.region, effort=QUICK)
        condition = self._written(holds)
        there = self.region.given(holds)
        with suppress(TooLargeError):
            signs = [self.equilibrium.compared(coefficient, operator) for operator in "<>"]
            for direction, sign in zip(directions, signs, strict=True):
                if there.excludes(~sign):
                    return Border(kind, condition, direction, branch)
            for direction, sign in reversed([*zip(directions, signs, strict=True)]):
                if not there.excludes(sign):
                    only = self._written(self._on_the_border(sign, holds))
                    return Border(kind, condition, direction, branch, only)
        return Border(kind, condition, "undecided", branch)

    def _on_the_border(self, formula: Formula, holds: Formula) -> Formula:
        """The shortest form that it takes once the border's equation is solved for a parameter."""
        forms = [formula]
        for part, signs in fm.cube_of(holds).items():
            linear = (index for index, power in part.degrees.items() if power == 1)
            for index in linear if signs == sg.ZERO else ():
                if (value := solved(part.poly, index).throughout(self.region.signs)) is not None:
                    with suppress(TooLargeError, ZeroDivisionError):
                        forms.append(fm.composed(formula, {index: value}))
        forms = [fm.given(form, self.region.evident) for form in forms]
        shortest = min(forms, key=lambda form: length(form, {}))
        return shorten(shortest, self.region.given(holds), effort=QUICK)
