"""Turn an equilibrium into a row of the table, in steps, so that one cut short is still a row."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import sympy as sp

from sympatry.symbolic.algebra import signs as sg
from sympatry.symbolic.algebra.polynomials import TooLargeError, degree, factors, size
from sympatry.symbolic.algebra.ratios import Ratio
from sympatry.symbolic.equilibria.cells import Cell
from sympatry.symbolic.facts.between import between
from sympatry.symbolic.facts.equilibrium import SymbolicEquilibrium
from sympatry.symbolic.facts.facts import Facts
from sympatry.symbolic.logic import formulas as fm
from sympatry.symbolic.logic.formulas import Formula, Sign
from sympatry.symbolic.named import Named
from sympatry.symbolic.presentation.grouping import sides, weight
from sympatry.symbolic.stability.delays import DelayedSpectrum
from sympatry.symbolic.structure import faces
from sympatry.symbolic.tables.attracting import where_it_attracts
from sympatry.symbolic.tables.borders import Borders
from sympatry.symbolic.tables.phrasing import Phrasing
from sympatry.symbolic.tables.phrasings import RowPhrasings
from sympatry.symbolic.tables.results import Condition, Root, Row
from sympatry.symbolic.tables.slopes import WrittenRates
from sympatry.symbolic.tables.spectra import SpectrumWriter
from sympatry.symbolic.tables.vocabulary import Vocabulary, names_of
from sympatry.symbolic.tables.waves import WaveWriter

# The size of a closed form that is still sought, for a coordinate that is printed through others.
_LONGEST_CLOSED_FORM = 300
# The size of an equation past which the rate is printed as the model has it.
_LONGEST_MULTIPLIED_OUT = 70


@dataclass(frozen=True)
class Detail:
    """What a row has beside its local conditions.

    `spectra` are the Jacobian, its polynomial and its eigenvalues, which a table does not print.
    """

    attraction: bool = False
    spectra: bool = True
    bifurcations: bool = False


USUAL = Detail()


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
    def __init__(self, facts: Facts, equilibrium: SymbolicEquilibrium) -> None:
        self.facts = facts
        self.equilibrium = equilibrium
        self.family = equilibrium.family
        self.system = equilibrium.system
        self.symbols = self.system.translator.meanings
        self.phrasings = RowPhrasings(facts, equilibrium)
        self.spectrum = SpectrumWriter(equilibrium, self.phrasings)
        self.waves = WaveWriter(equilibrium, self.spectrum)
        self.glossary = self.phrasings.glossary
        self.obstacle: TooLargeError | None = None  # why a condition is undecided

    def steps(self, detail: Detail = USUAL) -> Iterator[Row]:
        """The row, ever more complete."""
        row = self._outline()
        yield row
        spectral = self.equilibrium.spectral
        if spectral.delayed is not None:
            row = self._with_delays(row, spectral.delayed)
        for kind in (kind for kind in row._kinds if kind != "exists"):
            try:
                condition: Any = self._condition(kind)
            except TooLargeError as error:
                self.obstacle = error
                continue
            large = tuple(self.spectrum.large_blocks.values())
            row = replace(row, **{kind: condition}, where=Named(self.glossary.where), _large=large)
            yield row
        if row.turing is not None and row.turing.condition not in (None, sp.false):
            with suppress(TooLargeError):
                wavenumber = self.waves.wavenumber(spectral.dispersions)
                row = replace(row, wavenumber=wavenumber, where=Named(self.glossary.where))
                yield row
        if detail.spectra and spectral.delayed is None:
            with suppress(TooLargeError):
                row = replace(row, jacobian=self.spectrum.jacobian())
                yield replace(row, where=Named(self.glossary.where))
                polynomial = self.spectrum.polynomial()
                eigenvalues = self.spectrum.eigenvalues()
                row = replace(row, characteristic_polynomial=polynomial, eigenvalues=eigenvalues)
                yield replace(row, where=Named(self.glossary.where))
        with suppress(TooLargeError):
            if detail.attraction and (found := where_it_attracts(self.facts, self.equilibrium)):
                attracts = Condition(
                    self.spectrum.condition(found.condition), "proved", found.is_exact
                )
                row = replace(row, attracts=attracts, where=Named(self.glossary.where))
                yield row
        if detail.bifurcations and self.system.problem.is_rational_flow:
            borders = Borders(
                self.facts,
                self.equilibrium,
                self.spectrum.condition,
                self.phrasings.where_it_exists.value,
            ).all()
            yield replace(row, _borders=borders, where=Named(self.glossary.where))

    def _condition(self, kind: str) -> Condition:
        """Where it is not known exactly, a condition that is sufficient, if there is one."""
        spectral = self.equilibrium.spectral
        bounds = spectral.of(kind).answer
        if kind == "turing" and bounds.sufficient != fm.FALSE:
            self.waves.name_discriminants(spectral.dispersions)
        if not bounds.is_exact and bounds.sufficient == fm.FALSE and kind != "every_delay":
            raise TooLargeError
        return Condition(self.spectrum.condition(bounds.sufficient), "proved", bounds.is_exact)

    def _with_delays(self, row: Row, spectrum: DelayedSpectrum) -> Row:
        with suppress(TooLargeError):
            critical = tuple(self.waves.critical_delays(spectrum.factors))
            function = self.waves.characteristic_function(spectrum.factors)
            return replace(row, characteristic_polynomial=function, critical_delays=critical)
        return row

    def special_condition(self) -> sp.Basic:
        """The equations between parameters that a special family needs, and what else it asks."""
        system = self.system
        branch = self.family.branch
        states = (*system.variables, *system.functions)
        solved = {i: value for i, value in branch.point.items() if i not in states}
        zeros = [Ratio(system.ring.gen(index)) - value for index, value in solved.items()]
        zeros += [Ratio(part.poly).at(solved) for part in branch.special]
        parts = [fm.sign_is(zero.top, sg.ZERO, system.region.evident) for zero in zeros]
        for part in fm.conjuncts(self.family.exists):
            if not any(map(system.is_state, fm.atoms(part))):
                parts.append(part)
        vocabulary = Vocabulary(system, names_of(self.facts), system.region)
        return Phrasing(vocabulary, self.glossary).condition(fm.all_of(parts))

    def _solved_coordinates(self) -> dict[sp.Symbol, sp.Expr]:
        """Each in the parameters, the roots and the free coordinates alone."""
        solved: dict[sp.Symbol, sp.Expr] = {}
        for x, formula in self.phrasings.chain.items():
            value = self.phrasings.coordinates[self.symbols.index(x)]
            options = [formula.xreplace(solved)]
            is_short = value.size <= _LONGEST_CLOSED_FORM and not self.phrasings.force
            is_short &= not self.family.branch.functions
            if is_short and not formula.free_symbols.isdisjoint(solved):
                options.insert(0, self.phrasings.where_it_exists.value(value, naming=False))
            solved[x] = min(options, key=weight)
        return solved

    def _root(self, cell: Cell) -> Root:
        base = self.phrasings.everywhere
        if force := self.phrasings.force:
            polynomial = force.polynomial()
            turn = force.scalar.turn
            force.name_invariants(cell)
        else:
            polynomial = base.polynomial(cell.polynomial, cell.index)
            turn = base.written_sign(cell.polynomial, cell.index)
            if not cell.side and degree(cell.polynomial, cell.index) == 3:
                base.name_invariants_of_cubic(cell.polynomial, cell.index)
        by_derivatives: sp.Basic = sp.true
        if not cell.side:
            by_derivatives = base.by_derivatives(cell.select, cell.polynomial, cell.index, turn)
        select = base.condition(cell.select)
        root = Root(self.symbols[cell.index], polynomial, select, by_derivatives)
        if cell.pieces is None:
            return root
        return replace(root, each=True, _pieces=tuple(map(base.condition, cell.pieces)))

    def _square_root(self, cell: Cell) -> sp.Expr:
        if force := self.phrasings.force:
            return force.root(cell)
        return self.phrasings.everywhere.root(cell.polynomial, cell.index, cell.side)

    def _outline(self) -> Row:
        family = self.family
        branch = family.branch
        variables = self.system.problem.variables
        brief = {x: x if i in branch.support else sp.S.Zero for i, x in enumerate(variables)}
        brief |= self._solved_coordinates()
        square_roots: dict[sp.Expr, sp.Expr] = {}
        roots = []
        for cell in family.cells:
            if cell.side:
                x = self.symbols[cell.index]
                brief[x] = self._square_root(cell)
                square_roots[x] = brief[x].xreplace(square_roots)
            roots.append(self._root(cell))
        exists = Condition(
            self._exists().xreplace(square_roots if self.phrasings.force else {}), "proved"
        )
        descriptions = {one.symbol: one.description for one in self.phrasings.thresholds}
        descriptions |= {one.symbol: one.description for one in self.phrasings.radii}
        point = {x: square_roots.get(x, brief[x].xreplace(square_roots)) for x in variables}
        force = self.phrasings.force
        implicit = [root for root, cell in zip(roots, family.cells, strict=True) if not cell.side]
        equations = self._remaining_equations
        return Row(
            support=tuple(variables[x] for x in branch.support),
            point=Named(point),
            roots=tuple(implicit),
            free=tuple(self.symbols[x] for x in branch.free),
            exists=exists,
            where=Named(self.glossary.where),
            _brief=Named(brief),
            _levels=tuple(roots),
            _values=self.system.problem.values,
            equations=tuple(equation.xreplace(brief) for _, equation in equations),
            count=family.count,
            turing=Condition() if self.system.problem.diffusion else None,
            every_delay=Condition() if self.equilibrium.spectral.delayed else None,
            _chain=Named(self.phrasings.chain),
            _equations=tuple(printed for printed, _ in equations),
            _thresholds=Named(descriptions),
            _force=Named({force.symbol: force.definition} if force else {}),
        )

    @cached_property
    def _remaining_equations(self) -> list[tuple[sp.Basic, sp.Basic]]:
        """Each as it is printed, and without names for sums, which would hide coordinates."""
        grouping = self.phrasings.in_coordinates.grouping
        written = []
        branch = self.family.branch
        rates = WrittenRates(self.system.problem, branch.support, self.glossary, {})
        for equation, x in zip(branch.written, branch.sources, strict=True):
            if x is not None and size(equation) > _LONGEST_MULTIPLIED_OUT:
                forms = (rates.rate(x), self.system.problem.rates[x])
                named, plain = (sp.Eq(*sides(form), evaluate=False) for form in forms)
                written.append((named, plain))
                continue
            first, *others = factors(equation)
            plain = (
                sp.Eq(grouping.product(equation), 0)
                if others
                else grouping.comparison(first, sg.ZERO)
            )
            written.append((plain, plain))
        return written

    def _exists(self) -> sp.Basic:
        family = self.family
        by_radius = self.phrasings.by_radius(family.unique_where or family.exists, family.base)
        if by_radius is not None:
            return by_radius
        if family.unique_where is not None:
            return self.phrasings.everywhere.condition(family.unique_where)
        if family.branch.unsolved:
            # Its own coordinates say it, so it needs no rewriting.
            branch = family.branch
            face = faces.face(self.system, branch.support) & branch.condition
            zeros = {x: value for x, value in branch.point.items() if x not in branch.support}
            on_face = fm.composed(face, zeros, self.system.region.evident)
            cube = fm.cube_of(on_face)
            monomials = {part: signs for part, signs in cube.items() if len(part.poly) == 1}
            ranges = fm.of_cube(monomials)
            phrasing = self.phrasings.everywhere
            rest = fm.given(on_face, family.base.given(ranges).evident)
            return phrasing.condition(ranges & rest)
        if self.phrasings.force:
            return self.phrasings.everywhere.condition(family.exists)
        if (interval := between(self.facts, self.equilibrium)) is not None:
            return self.phrasings.by_the_resident(interval)
        coordinates = self.phrasings.coordinates
        has_pole = (family.rooted.signs_of(x.bottom) & sg.ZERO for x in coordinates.values())
        if not family.cells or any(has_pole):
            return self.phrasings.everywhere.condition(family.exists)
        selects = fm.atoms(*(cell.select for cell in family.cells if cell.present is None))
        names = self.phrasings.names
        equations = self.phrasings.equations
        vocabulary = Vocabulary(self.system, names, family.rooted, equations, coordinates)
        rooted = Phrasing(vocabulary, self.glossary)
        last = family.cells[-1].index

        def written(formula: Formula) -> sp.Basic:
            if not isinstance(formula, Sign):
                connective = sp.And if isinstance(formula, fm.All) else sp.Or
                return connective(*map(written, formula.parts))
            # What says that a root is there must not be rewritten by taking that root for granted.
            at_root = last in formula.factor.degrees and formula.factor not in selects
            return (rooted if at_root else self.phrasings.everywhere).condition(formula)

        return written(family.exists)
