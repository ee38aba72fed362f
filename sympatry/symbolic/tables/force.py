"""Write an equilibrium through its force of infection, with a name for each rate of leaving."""

from __future__ import annotations

from copy import copy
from functools import cached_property
from string import ascii_uppercase

import sympy as sp

from sympatry.symbolic.algebra import signs as sg
from sympatry.symbolic.algebra.division import solved
from sympatry.symbolic.algebra.polynomials import Factor, Poly, coefficients, degree
from sympatry.symbolic.algebra.ratios import Ratio
from sympatry.symbolic.equilibria.cells import Cell
from sympatry.symbolic.equilibria.families import Family
from sympatry.symbolic.equilibria.scalar import ScalarEquation
from sympatry.symbolic.presentation.grouping import Grouping, positive_terms, weight
from sympatry.symbolic.tables.phrasing import Phrasing

# Weights, as `grouping.weight` counts them.
_HEAVIEST_COEFFICIENT = 2  # that gets no name
_COST_OF_LOOKING_UP = 1.5  # an earlier coordinate


class ForceWriter:
    """`phrasing` is that for all parameters. Its conditions learn the names that are given here."""

    def __init__(self, family: Family, scalar: ScalarEquation, phrasing: Phrasing) -> None:
        self.system = family.system
        self.scalar = scalar
        self.phrasing = phrasing
        self.glossary = phrasing.glossary
        self.index = self.system.auxiliary

        translator = copy(self.system.translator)
        translator.meanings = list(translator.meanings)
        self.grouping = Grouping(translator, _seems)
        for index, loss in scalar.losses.items():
            translator.meanings[index] = self._name_of_loss(loss)
        self.symbol = translator.meanings[self.index]
        if not family.cells:
            # The equation is linear, so the force is one more named quantity.
            constant, slope = self._coefficient_forms
            self.symbol = self.glossary.name("force", _negated(constant) / slope)
            translator.meanings[self.index] = self.symbol

    def _name_of_loss(self, loss: Ratio) -> sp.Expr:
        system = self.system
        for name, meaning in system.problem.names.items():
            is_usable = name in system.usable_names and system.knows(meaning)
            if is_usable and (system.translator.ratio(meaning) - loss).is_zero():
                return name
        return self.glossary.name("k", self.grouping.ratio(loss))

    def _written_out(self, poly: Poly) -> Ratio:
        return self.system.reduced(Ratio(poly).at(self.scalar.losses).at(self.system.working))

    @property
    def definition(self) -> sp.Expr:
        """The force in the coordinates."""
        return self.grouping.ratio(self.scalar.force)

    # The equation

    @cached_property
    def _coefficient_forms(self) -> list[sp.Expr]:
        """The constant first."""
        constant, *others = coefficients(self.scalar.polynomial, self.index)
        return [self._by_threshold(constant), *map(self.grouping.product, others)]

    def _by_threshold(self, constant: Poly) -> sp.Expr:
        """Losses less gains, as losses·(1 − R0) if their ratio is a threshold."""
        losses = positive_terms(constant)
        gains = losses - constant
        names = self.phrasing.vocabulary.names
        for index in names.crossings.values():
            difference = self._written_out(losses) * names.meanings[index] - self._written_out(
                gains
            )
            if difference.is_zero():
                return self.grouping.product(losses) * (1 - names.translator.meanings[index])
        by_names = self.phrasing.value(self._written_out(constant), naming=False)
        return min(self.grouping.product(constant), by_names, key=weight)

    @cached_property
    def _coefficients(self) -> list[sp.Expr]:
        """The constant first. Each but the shortest is a name: A, B, C, … from the highest power down."""
        parts = coefficients(self.scalar.polynomial, self.index)
        names = []
        for power, form in enumerate(self._coefficient_forms):
            if weight(form) <= _HEAVIEST_COEFFICIENT:
                names.append(form)
                continue
            letter = ascii_uppercase[(len(parts) - 1 - power) % len(ascii_uppercase)]
            names.append(self.glossary.name(letter, form))
            # The sign of the constant reads better through the threshold.
            if power > 0:
                self.phrasing.teach(self._written_out(parts[power]), names[-1])
        return names

    def polynomial(self) -> sp.Expr:
        return sp.Add(*(a * self.symbol**power for power, a in enumerate(self._coefficients)))

    def name_invariants(self, cell: Cell) -> None:
        """Let the conditions that select a root, or say that it is there, be written in the coefficients."""
        if degree(cell.polynomial, self.index) == 3:
            turn = self.scalar.turn
            self.phrasing.name_invariants_in(self._coefficients, cell.polynomial, self.index, turn)
        poly = self.scalar.polynomial
        written = self.polynomial()
        for _ in range(1, degree(poly, self.index)):
            poly = poly.derivative(self.index)
            written = written.diff(self.symbol)
            self.phrasing.teach(self._written_out(poly), written)

    def root(self, cell: Cell) -> sp.Expr:
        """The root of the quadratic that `cell` selects."""
        constant, slope, lead = self._coefficients
        radicand = self.glossary.name("Delta", slope**2 - 4 * lead * constant)
        self.phrasing.teach(
            self._written_out(self.scalar.polynomial.discriminant(self.index)), radicand
        )
        side = cell.side if self.scalar.turn == sg.POSITIVE else -cell.side
        return (side * sp.sqrt(radicand) - slope) / (2 * lead)

    # The coordinates

    def chain(self) -> dict[sp.Symbol, sp.Expr]:
        """Each coordinate, through the force and those before it."""
        waiting = dict(self.scalar.point)
        chain: dict[sp.Symbol, sp.Expr] = {}
        links = dict(self._links())
        while waiting:
            ready = [x for x in waiting if x in links and links[x].generators.isdisjoint(waiting)]
            # A cycle of compartments is entered at that with the shortest closed form.
            x = ready[0] if ready else min(waiting, key=lambda x: waiting[x].size)
            closed = waiting.pop(x)
            is_linked = ready and links[x].size + _COST_OF_LOOKING_UP < closed.size
            value = links[x] if is_linked else closed
            chain[self.system.problem.variables[x]] = self.grouping.ratio(value)
        return chain

    def _links(self) -> list[tuple[int, Ratio]]:
        """Each variable by its own rate, where the slope of that is plainly negative."""
        system = self.system
        positive = {*self.scalar.point, self.index}

        def known(part: Factor) -> sg.Signs:
            ranges = []
            for index in part.degrees:
                value = self._written_out(system.ring.gen(index))
                ranges.append(sg.POSITIVE if index in positive else system.region.signs_of(value))
            return sg.evident(part, tuple(ranges))

        links = []
        for x, rate in self.scalar.rates.items():
            if degree(rate.top, x) == 1:
                value = solved(rate.top, x).throughout(known)
                if value is not None:
                    links.append((x, value))
        return links


def _seems(part: Factor) -> sg.Signs:
    """A guess, for the choice between a − b and b − a: most symbols are positive."""
    return sg.evident(part, (sg.POSITIVE,) * len(part.degrees))


def _negated(form: sp.Expr) -> sp.Expr:
    """With the minus sign put into a difference: k·(R0 − 1), not −k·(1 − R0)."""
    parts = list(sp.Mul.make_args(form))
    for position, part in enumerate(parts):
        if part.is_Add and any(term.could_extract_minus_sign() for term in part.args):
            parts[position] = -part
            return sp.Mul(*parts)
    return -form
