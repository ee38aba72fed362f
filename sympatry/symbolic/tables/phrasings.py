"""The phrasings of one row. Each knows a region, and may use whatever holds throughout it."""

from __future__ import annotations

from functools import cached_property

import sympy as sp

from sympatry.symbolic.algebra import signs as sg
from sympatry.symbolic.algebra.polynomials import Poly, degree
from sympatry.symbolic.algebra.ratios import Ratio
from sympatry.symbolic.equilibria.implicit import order_of_use
from sympatry.symbolic.facts.between import Between
from sympatry.symbolic.facts.equilibrium import SymbolicEquilibrium
from sympatry.symbolic.facts.facts import Facts
from sympatry.symbolic.logic import formulas as fm
from sympatry.symbolic.logic.formulas import Formula, Sign
from sympatry.symbolic.logic.region import Region
from sympatry.symbolic.tables.coordinates import through_earlier
from sympatry.symbolic.tables.force import ForceWriter
from sympatry.symbolic.tables.phrasing import Glossary, Phrasing
from sympatry.symbolic.tables.radii import radii_of
from sympatry.symbolic.tables.relations import Names
from sympatry.symbolic.tables.thresholds import names_for, thresholds_of
from sympatry.symbolic.tables.vocabulary import Vocabulary


class RowPhrasings:
    """They share one `glossary`, and the thresholds that bear on the row."""

    def __init__(self, facts: Facts, equilibrium: SymbolicEquilibrium) -> None:
        self.facts = facts
        self.family = equilibrium.family
        self.system = equilibrium.system
        self.symbols = self.system.translator.meanings
        self.glossary = Glossary()
        # A special case is a footnote, and gets no names of its own.
        is_general = not equilibrium.branch.special
        self.thresholds = thresholds_of(facts, equilibrium) if is_general else []
        self.radii = radii_of(facts, equilibrium) if is_general else []

    @cached_property
    def names(self) -> Names:
        return names_for(self.facts, self.thresholds, self.family.base, self.glossary)

    @cached_property
    def _names_where_it_exists(self) -> Names:
        return names_for(self.facts, self.thresholds, self.family.region, self.glossary)

    @cached_property
    def everywhere(self) -> Phrasing:
        return Phrasing(Vocabulary(self.system, self.names, self.family.base), self.glossary)

    @cached_property
    def force(self) -> ForceWriter | None:
        """For an equilibrium that was found through its force of infection."""
        scalar = self.family.branch.scalar
        return None if scalar is None else ForceWriter(self.family, scalar, self.everywhere)

    @cached_property
    def where_it_exists(self) -> Phrasing:
        vocabulary = Vocabulary(self.system, self._names_where_it_exists, self.family.region)
        return Phrasing(vocabulary, self.glossary)

    @cached_property
    def in_coordinates(self) -> Phrasing:
        """For what is said in the coordinates of a member that exists."""
        region = self.family.own_region
        cube = fm.cube_of(region.core)
        zeros = [part.poly for part, signs in cube.items() if signs == sg.ZERO]
        equations = [poly for poly in zeros + self.equations if len(poly) > 1 and self.family.cells]
        # The force of infection is no coordinate, so nothing is rewritten through it.
        equations = [
            poly for poly in equations if not self.force or degree(poly, self.system.auxiliary) < 1
        ]
        vocabulary = Vocabulary(self.system, self._names_where_it_exists, region, equations)
        return Phrasing(vocabulary, self.glossary)

    @cached_property
    def starred(self) -> Phrasing:
        """The same for conditions.

        Those of a rational equilibrium are in the parameters, so coordinates get names.
        """
        branch = self.family.branch
        if branch.implicit or branch.free or branch.special:
            return self.in_coordinates
        stars: dict[sp.Expr, sp.Expr] = {}
        for x, formula in self.chain.items():
            stars[x] = self.glossary.name(f"{x.name}_star", formula.xreplace(stars))
        return Phrasing(self.in_coordinates.vocabulary, self.glossary, stars)

    def of(self, generators: set[int]) -> Phrasing:
        if generators.isdisjoint(self.family.branch.point):
            return self.where_it_exists
        return self.starred

    @cached_property
    def coordinates(self) -> dict[int, Ratio]:
        branch = self.family.branch
        return {x: value for x, value in branch.point.items() if x in branch.support}

    @cached_property
    def equations(self) -> list[Poly]:
        ring = self.system.ring
        solved = [(Ratio(ring.gen(x)) - value).top for x, value in self.coordinates.items()]
        return solved + [cell.polynomial for cell in self.family.cells]

    @cached_property
    def chain(self) -> dict[sp.Symbol, sp.Expr]:
        """The solved coordinates as they are printed, some through earlier ones."""
        if self.force:
            return self.force.chain()
        branch = self.family.branch
        if branch.functions and not (branch.levels or branch.free):
            # A formula may hold a function of another coordinate, which then comes first.
            order = [
                x for x in order_of_use(self.system, dict(branch.point)) if x in branch.support
            ]
            return {self.symbols[x]: self._closed_form(x) for x in order}
        forms = through_earlier(self.family, self.where_it_exists, lambda: self.in_coordinates)
        return {
            self.symbols[x]: self._closed_form(x) if form is None else form
            for x, form in forms.items()
        }

    def _closed_form(self, x: int) -> sp.Expr:
        value = self.family.branch.point[x]
        # A name that held a root would hide that one coordinate depends on another.
        holds_no_root = value.generators.isdisjoint(self.family.branch.implicit)
        return self.where_it_exists.value(value, naming=holds_no_root)

    def by_the_resident(self, interval: Between) -> sp.Basic:
        """The condition of existence, with a name such as x_star for the resident's coordinate."""
        resident = RowPhrasings(self.facts, interval.resident)
        (cell,) = interval.resident.family.cells
        formula = resident.everywhere.root(cell.polynomial, cell.index, cell.side)
        star = self.glossary.name(f"{self.symbols[cell.index].name}_star", formula)

        # What is said of that coordinate reads as it does in the resident's own row.
        stand_ins = {self.symbols[cell.index]: star}
        at_the_resident = Phrasing(resident.in_coordinates.vocabulary, self.glossary, stand_ins)
        renaming = {interval.star: Ratio(self.system.ring.gen(cell.index))}

        def written(formula: Formula) -> sp.Basic:
            if not isinstance(formula, Sign):
                connective = sp.And if isinstance(formula, fm.All) else sp.Or
                return connective(*map(written, formula.parts))
            if interval.star not in formula.factor.degrees:
                return self.everywhere.condition(formula)
            return at_the_resident.condition(fm.composed(formula, renaming))

        resident_exists = resident.everywhere.condition(interval.resident_exists)
        self.glossary.where.update(resident.glossary.where)
        return resident_exists & written(interval.condition)

    def by_radius(self, formula: Formula, region: Region) -> sp.Basic | None:
        """As a comparison of a spectral radius with 1, if it is one."""
        if formula in (fm.TRUE, fm.FALSE):
            return None
        for radius in self.radii:
            if (comparison := radius.comparison(formula, region)) is not None:
                self.glossary.where.update(radius.where)
                return comparison
        return None
