"""Turn a family into a row of the table, step by step, so that a row cut short is still a row."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from itertools import chain
from typing import Any, get_args

import sympy as sp

from sympatry.symbolic.algebra import signs as sg
from sympatry.symbolic.algebra.polynomials import Poly, TooLargeError, degree
from sympatry.symbolic.algebra.ratios import Ratio
from sympatry.symbolic.equilibria.cells import Cell
from sympatry.symbolic.facts.equilibrium import SymbolicEquilibrium
from sympatry.symbolic.logic import formulas as fm
from sympatry.symbolic.logic.formulas import Formula, Sign
from sympatry.symbolic.logic.region import Region
from sympatry.symbolic.named import Named, unused
from sympatry.symbolic.presentation.grouping import weight
from sympatry.symbolic.stability.characteristic import Monic
from sympatry.symbolic.stability.question import Kind
from sympatry.symbolic.structure.jacobians import without_totals
from sympatry.symbolic.tables.phrasing import LONG, Glossary, Phrasing
from sympatry.symbolic.tables.relations import Names
from sympatry.symbolic.tables.results import Condition, Root, Row
from sympatry.symbolic.tables.vocabulary import Vocabulary

# The coordinates are put into the Jacobian only if each entry then stays readable. That is not even
# tried if the coordinates themselves are far longer.
_LONGEST_ENTRY = 60
_LONGEST_POINT = 20 * _LONGEST_ENTRY
# If the coefficients of a factor weigh more, its roots say less to a reader than the factor does.
_LONGEST_SOLVED = 1.5 * LONG


def eigenvalue_symbol(taken: set[str]) -> sp.Symbol:
    """lambda, or else z, or else some other name that is not taken."""
    if "lambda" in taken and "z" not in taken:
        return sp.Symbol("z")
    return sp.Symbol(unused("lambda", taken))


def separated(rows: Iterable[Row]) -> tuple[Row, ...]:
    """A row for each root that can be told from the others.

    Such rows are printed as the one that they came from.
    """
    result = []
    for row in rows:
        if not row.root or not row.root._pieces:
            result.append(row)
            continue
        for select in row.root._pieces:
            root = Root(row.root.variable, row.root.polynomial, select)
            exists = Condition(row.exists.condition & select, "proved")
            result.append(replace(row, roots=(root,), _levels=(root,), exists=exists, _printed=row))
    return tuple(result)


class RowWriter:
    """Writes the row of one family of equilibria.

    A formula may be shortened only by what holds where it is read. So there is one phrasing for all
    parameters, one for where the family exists, and one that also knows its equations.
    """

    def __init__(self, equilibrium: SymbolicEquilibrium, names: Names) -> None:
        self.equilibrium = equilibrium
        self.family = equilibrium.family
        self.linearisation = equilibrium.linearisation
        self.system = equilibrium.system
        self.names = names
        self.glossary = Glossary()
        self.obstacle: TooLargeError | None = None  # why a condition is undecided
        self.symbols = self.system.translator.meanings

    def steps(self) -> Iterator[Row]:
        """The row, ever more complete: existence, stability, the Jacobian, and its spectrum."""
        row = self._outline()
        yield row

        for kind in get_args(Kind):
            try:
                condition = self._stability_condition(self.equilibrium.stability(kind).answer)
            except TooLargeError as error:
                self.obstacle = error
                continue
            row = self._extended(row, **{kind: Condition(condition, "proved")})
            yield row

        with suppress(TooLargeError):
            row = self._extended(row, jacobian=self._jacobian())
            yield row
            polynomial = self._characteristic_polynomial()
            eigenvalues = self._eigenvalues()
            yield self._extended(row, characteristic_polynomial=polynomial, eigenvalues=eigenvalues)

    def _extended(self, row: Row, **fields: Any) -> Row:
        """The row with these fields, and with the names that writing them has made."""
        return replace(row, **fields, where=Named(self.glossary.where))

    def special_condition(self) -> sp.Basic:
        """The equations between parameters that a special family needs, and what else it asks."""
        system = self.system
        branch = self.family.branch
        of_parameters = []
        for part in fm.conjuncts(self.family.exists):
            if not any(map(system.is_state, fm.atoms(part))):
                of_parameters.append(part)
        # In the family's own region these equations hold, and they would be shortened to nothing.
        general = self._phrasing(system.region)

        solved = {i: value for i, value in branch.point.items() if i not in system.variables}
        zeros = [Ratio(system.ring.gen(index)) - value for index, value in solved.items()]
        zeros += [Ratio(part.poly).at(solved) for part in branch.special]
        equations = fm.all_of(fm.sign_is(x.top, sg.ZERO, system.region.evident) for x in zeros)
        return general.condition(equations & fm.all_of(of_parameters))

    # What may be assumed

    def _phrasing(self, region: Region, equations: Sequence[Poly] = ()) -> Phrasing:
        return Phrasing(Vocabulary(self.system, self.names, region, equations), self.glossary)

    @cached_property
    def _base(self) -> Phrasing:
        """For what is said of all parameters, whether the family exists or not."""
        return self._phrasing(self.family.base)

    @cached_property
    def _existing(self) -> Phrasing:
        """For what is said in the parameters, where the family exists."""
        return self._phrasing(self.family.region)

    @cached_property
    def _own(self) -> Phrasing:
        """For what is said in the coordinates of a member that exists."""
        region = self.family.own_region
        of_model = []
        for part in fm.conjuncts(region.core):
            if isinstance(part, Sign) and part.signs == sg.ZERO:
                of_model.append(part.factor.poly)
        if not self.family.cells:
            return self._phrasing(region)
        # An equation of one term says only that a generator is zero.
        equations = [poly for poly in of_model + self._equations if len(poly) > 1]
        return self._phrasing(region, equations)

    @cached_property
    def _coordinates(self) -> dict[int, Ratio]:
        """The variables of the support that have a formula."""
        branch = self.family.branch
        return {x: value for x, value in branch.point.items() if x in branch.support}

    @cached_property
    def _equations(self) -> list[Poly]:
        """Polynomials that are zero at a member: one for each formula, and one for each root."""
        equations = []
        for x, value in self._coordinates.items():
            equations.append((Ratio(self.system.ring.gen(x)) - value).top)
        return equations + [cell.polynomial for cell in self.family.cells]

    # The coordinates, and existence

    def _outline(self) -> Row:
        """The row with its coordinates and its condition of existence."""
        family = self.family
        branch = family.branch

        # In `brief`, a coordinate may be written through a root.
        brief = {x: self.symbols[x] for x in self.system.variables}
        root_indices = {cell.index for cell in family.cells}
        for x in brief.keys() & branch.point.keys():
            value = branch.point[x]
            # A name that held a root would hide that one coordinate depends on another.
            brief[x] = self._existing.value(value, naming=value.generators.isdisjoint(root_indices))

        levels = []
        without_formula = []
        in_radicals: dict[sp.Expr, sp.Expr] = {}
        for cell in family.cells:
            polynomial = self._base.polynomial(cell.polynomial, cell.index)
            if cell.side:
                brief[cell.index] = self._base.root(cell.polynomial, cell.index, cell.side)
                in_radicals[self.symbols[cell.index]] = brief[cell.index].xreplace(in_radicals)
            elif degree(cell.polynomial, cell.index) == 3:
                self._base.name_discriminant(cell.polynomial, cell.index)
            root = self._root(cell, polynomial)
            levels.append(root)
            if not cell.side:
                without_formula.append(root)

        exists = Condition(self._exists(), "proved")
        point = {}
        for x, form in brief.items():
            variable = self.symbols[x]
            point[variable] = in_radicals.get(variable, form.xreplace(in_radicals))
        return Row(
            support=tuple(self.symbols[x] for x in branch.support),
            point=Named(point.items()),
            roots=tuple(without_formula),
            free=tuple(self.symbols[x] for x in branch.free),
            exists=exists,
            where=Named(self.glossary.where),
            _brief=Named((self.symbols[x], form) for x, form in brief.items()),
            _levels=tuple(levels),
            _values=self.system.problem.values,
        )

    def _root(self, cell: Cell, polynomial: sp.Expr) -> Root:
        """The root of a cell, whose polynomial is written already."""
        by_derivatives = sp.true
        if not cell.side:
            by_derivatives = self._base.by_derivatives(cell.select, cell.polynomial, cell.index)
        select = self._base.condition(cell.select)
        root = Root(self.symbols[cell.index], polynomial, select, by_derivatives)
        if cell.pieces is None:
            return root
        return replace(root, each=True, _pieces=tuple(map(self._base.condition, cell.pieces)))

    def _exists(self) -> sp.Basic:
        """The condition of existence. What it asks of a root may be said of the coordinates."""
        family = self.family
        if not family.cells:
            return self._base.condition(family.exists)
        for value in self._coordinates.values():
            # A coordinate that may have a pole cannot stand in the condition.
            if family.rooted.signs_of(value.bottom) & sg.ZERO:
                return self._base.condition(family.exists)

        selecting = fm.atoms(*(cell.select for cell in family.cells if cell.present is None))
        last_root = family.cells[-1].index
        region = family.rooted
        vocabulary = Vocabulary(self.system, self.names, region, self._equations, self._coordinates)
        at_root = Phrasing(vocabulary, self.glossary)

        def written(formula: Formula) -> sp.Basic:
            if not isinstance(formula, Sign):
                connective = sp.And if isinstance(formula, fm.All) else sp.Or
                return connective(*map(written, formula.parts))
            # What says that a root is there must not be rewritten by taking that root for granted.
            if last_root in formula.factor.degrees and formula.factor not in selecting:
                return at_root.condition(formula)
            return self._base.condition(formula)

        return written(family.exists)

    # Stability

    @cached_property
    def _stable_phrasing(self) -> Phrasing:
        """For the characteristic polynomial, and the conditions that come from it."""
        family = self.family
        if not self.linearisation.characteristic.in_own_coordinates:
            return self._existing
        if family.cells or family.branch.free or family.branch.special:
            return self._own
        # A rational equilibrium has conditions in the parameters alone, so x becomes a name x_star.
        stand_ins = {}
        for x, value in self._coordinates.items():
            variable = self.symbols[x]
            meaning = self._existing.value(value)
            stand_ins[variable] = self.glossary.name(f"{variable.name}_star", meaning)
        return Phrasing(self._own.vocabulary, self.glossary, stand_ins)

    @cached_property
    def _coefficient_names(self) -> dict[sp.Expr, sp.Expr]:
        """A name a1, a2, … for each coefficient that the conditions hold as a placeholder."""
        placeholders = self.linearisation.named
        names = {}
        for monic in self.linearisation.characteristic.factors:
            for k, coefficient in enumerate(monic, start=1):
                for index, value in placeholders.items():
                    if value is coefficient:
                        meaning = self._stable_phrasing.value(coefficient, naming=False)
                        names[self.symbols[index]] = self.glossary.name(f"a{k}", meaning)
        return names

    def _stability_condition(self, formula: Formula) -> sp.Basic:
        if formula in (fm.TRUE, fm.FALSE):
            # No name is needed, so none is made.
            return self._base.condition(formula)
        phrasing = self._stable_phrasing
        stand_ins = phrasing.stand_ins | self._coefficient_names
        return Phrasing(phrasing.vocabulary, self.glossary, stand_ins).condition(formula)

    # The Jacobian and its spectrum

    def _jacobian(self) -> sp.ImmutableMatrix:
        """In the parameters if that is short, and otherwise in the coordinates."""
        rows = without_totals(self.system, self.linearisation.jacobian)
        point = self.family.branch.point
        if not self.family.cells and sum(value.size for value in point.values()) < _LONGEST_POINT:
            at_point = [[entry.at(point) for entry in row] for row in rows]
            if all(entry.size <= _LONGEST_ENTRY for entry in chain(*at_point)):
                return sp.ImmutableMatrix([list(map(self._existing.value, r)) for r in at_point])
        written = []
        for row in rows:
            written.append([self._own.value(entry, own=False) for entry in row])
        return sp.ImmutableMatrix(written)

    @cached_property
    def _factors(self) -> list[list[sp.Expr]]:
        """The coefficients a1, a2, … of each monic factor of the characteristic polynomial."""
        return [self._written(monic) for monic in self.linearisation.characteristic.factors]

    def _written(self, monic: Monic) -> list[sp.Expr]:
        """Its coefficients, by the names that the conditions use, where they have any."""
        placeholders = {id(value): index for index, value in self.linearisation.named.items()}
        written = []
        for coefficient in monic:
            index = placeholders.get(id(coefficient))
            if index is None:
                written.append(self._stable_phrasing.value(coefficient))
            else:
                written.append(self._coefficient_names[self.symbols[index]])
        return written

    def _characteristic_polynomial(self) -> sp.Expr:
        problem = self.system.problem
        symbols = (*problem.variables, *problem.parameters, *problem.definitions)
        z = eigenvalue_symbol({symbol.name for symbol in symbols})
        polynomials = []
        for coefficients in self._factors:
            constant_first = [*reversed(coefficients), 1]
            polynomials.append(sp.Add(*(a * z**k for k, a in enumerate(constant_first))))
        return sp.Mul(*polynomials)

    def _eigenvalues(self) -> tuple[sp.Expr, ...] | None:
        """All of them, or None unless each factor is short, and linear or quadratic."""
        found = []
        monics = self.linearisation.characteristic.factors
        for coefficients, monic in zip(self._factors, monics, strict=True):
            if len(coefficients) > 2 or sum(map(weight, coefficients)) > _LONGEST_SOLVED:
                return None
            if len(coefficients) == 1:
                found.append(self._stable_phrasing.value(-monic[0]))
                continue
            # The discriminant may be shorter once it is multiplied out and factored.
            a1, a2 = coefficients
            factored = self._stable_phrasing.value(monic[0] ** 2 - monic[1] * 4, naming=False)
            root = sp.sqrt(min(a1**2 - 4 * a2, factored, key=weight))
            found += [(root - a1) / 2, (-root - a1) / 2]
        return tuple(found)
