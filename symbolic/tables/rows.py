"""Turn a family into a row of the table, step by step, so that a row cut short is still a row."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import cached_property, partial
from itertools import chain
from typing import Any, get_args

import sympy as sp

from sympatry.symbolic.algebra import signs as sg
from sympatry.symbolic.algebra.polynomials import Poly, TooLargeError, degree, factors
from sympatry.symbolic.algebra.ratios import Ratio
from sympatry.symbolic.equilibria.cells import Cell
from sympatry.symbolic.facts.equilibrium import SymbolicEquilibrium
from sympatry.symbolic.facts.facts import Facts
from sympatry.symbolic.logic import formulas as fm
from sympatry.symbolic.logic.formulas import Formula, Sign
from sympatry.symbolic.logic.region import Region
from sympatry.symbolic.named import Named, unused
from sympatry.symbolic.presentation.grouping import weight
from sympatry.symbolic.stability.blocks import Block
from sympatry.symbolic.stability.characteristic import Monic
from sympatry.symbolic.stability.conditions import Kind
from sympatry.symbolic.structure import faces
from sympatry.symbolic.structure.jacobians import without_totals
from sympatry.symbolic.tables.coefficients import quotient, through_entries
from sympatry.symbolic.tables.coordinates import through_earlier
from sympatry.symbolic.tables.phrasing import LONG, Glossary, Phrasing
from sympatry.symbolic.tables.radii import radii_of
from sympatry.symbolic.tables.relations import Names
from sympatry.symbolic.tables.results import Condition, Root, Row
from sympatry.symbolic.tables.thresholds import names_for, thresholds_of
from sympatry.symbolic.tables.vocabulary import Vocabulary, names_of

# Sizes, as counts of symbols in expanded form.
_LONGEST_ENTRY = 60  # of a Jacobian with the coordinates put in
_LONGEST_POINT = 1200  # that is put into a Jacobian at all
_LONGEST_CLOSED_FORM = 300  # that is sought for a coordinate that is printed through others
_LONGEST_POLYNOMIAL = 400  # whose coefficients are written without the Jacobian's entries
# The order of a block whose polynomial is factored, though no condition needs it.
_LARGEST_EXPANDED = 3
# Weights, as `grouping.weight` counts them.
_HEAVIEST_COEFFICIENT = 30
_HEAVIEST_ENTRY = 2  # that gets no name


def eigenvalue_symbol(taken: set[str]) -> sp.Symbol:
    return sp.Symbol("z" if "lambda" in taken and "z" not in taken else unused("lambda", taken))


def separated(rows: Iterable[Row]) -> tuple[Row, ...]:
    """A row for each root that can be told from the others. Such rows are printed as the one that they came from."""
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


def _is_small(block: Block) -> bool:
    if len(block.variables) <= _LARGEST_EXPANDED:
        return True
    matrix = block.in_parameters
    return (
        matrix is not None
        and sum(entry.size for row in matrix for entry in row) * len(matrix) <= _LONGEST_POINT
    )


class RowWriter:
    """Each phrasing knows a region, and may use what holds throughout it."""

    def __init__(self, facts: Facts, equilibrium: SymbolicEquilibrium) -> None:
        self.facts = facts
        self.equilibrium = equilibrium
        self.family = equilibrium.family
        self.system = equilibrium.system
        self.symbols = self.system.translator.meanings
        self.thresholds = [] if equilibrium.branch.special else thresholds_of(facts, equilibrium)
        self.radii = [] if equilibrium.branch.special else radii_of(facts, equilibrium)
        self.glossary = Glossary()
        self.obstacle: TooLargeError | None = None  # why a condition is undecided
        self._named_blocks: set[Block] = set()  # whose coefficients a condition mentions
        self._coefficients: dict[Block, list[list[sp.Expr]]] = {}

    def steps(self) -> Iterator[Row]:
        """The row, ever more complete."""
        row = self._outline()
        yield row
        for kind in get_args(Kind):
            try:
                condition: Any = Condition(
                    self._condition(self.equilibrium.stability.of(kind).answer), "proved"
                )
            except TooLargeError as error:
                self.obstacle = error
                continue
            row = replace(row, **{kind: condition}, where=Named(self.glossary.where))
            yield row
        with suppress(TooLargeError):
            row = replace(row, jacobian=self._jacobian())
            yield replace(row, where=Named(self.glossary.where))
            row = replace(
                row, characteristic_polynomial=self._polynomial(), eigenvalues=self._eigenvalues()
            )
            yield replace(row, where=Named(self.glossary.where))

    def special_condition(self) -> sp.Basic:
        """The equations between parameters that a special family needs, and what else it asks of them."""
        system = self.system
        branch = self.family.branch
        solved = {
            index: value for index, value in branch.point.items() if index not in system.variables
        }
        zeros = [Ratio(system.ring.gen(index)) - value for index, value in solved.items()]
        zeros += [Ratio(part.poly).at(solved) for part in branch.special]
        parts = [fm.sign_is(zero.top, sg.ZERO, system.region.evident) for zero in zeros]
        parts += [
            part
            for part in fm.conjuncts(self.family.exists)
            if not any(map(system.is_state, fm.atoms(part)))
        ]
        return Phrasing(
            Vocabulary(system, names_of(self.facts), system.region), self.glossary
        ).condition(fm.all_of(parts))

    # The phrasings

    @cached_property
    def _names_everywhere(self) -> Names:
        return names_for(self.facts, self.thresholds, self.family.base, self.glossary)

    @cached_property
    def _names_where_it_exists(self) -> Names:
        return names_for(self.facts, self.thresholds, self.family.region, self.glossary)

    @cached_property
    def _base(self) -> Phrasing:
        return Phrasing(
            Vocabulary(self.system, self._names_everywhere, self.family.base), self.glossary
        )

    @cached_property
    def _existing(self) -> Phrasing:
        return Phrasing(
            Vocabulary(self.system, self._names_where_it_exists, self.family.region), self.glossary
        )

    @cached_property
    def _own(self) -> Phrasing:
        """For what is said in the coordinates of a member that exists."""
        region = self.family.own_region
        equations = [
            part.poly for part, signs in fm.cube_of(region.core).items() if signs == sg.ZERO
        ]
        equations = [
            poly for poly in equations + self._equations if len(poly) > 1 and self.family.cells
        ]
        return Phrasing(
            Vocabulary(self.system, self._names_where_it_exists, region, equations), self.glossary
        )

    @cached_property
    def _starred(self) -> Phrasing:
        """The same for conditions. Those of a rational equilibrium are in the parameters, so coordinates get names."""
        branch = self.family.branch
        if branch.implicit or branch.free or branch.special:
            return self._own
        stars: dict[sp.Expr, sp.Expr] = {}
        for x, formula in self._chain.items():
            stars[x] = self.glossary.name(f"{x.name}_star", formula.xreplace(stars))
        return Phrasing(self._own.vocabulary, self.glossary, stars)

    def _phrasing_of(self, generators: set[int]) -> Phrasing:
        return self._existing if generators.isdisjoint(self.family.branch.point) else self._starred

    # The point, and its existence

    @cached_property
    def _coordinates(self) -> dict[int, Ratio]:
        return {
            x: value
            for x, value in self.family.branch.point.items()
            if x in self.family.branch.support
        }

    @cached_property
    def _equations(self) -> list[Poly]:
        solved = [
            (Ratio(self.system.ring.gen(x)) - value).top for x, value in self._coordinates.items()
        ]
        return solved + [cell.polynomial for cell in self.family.cells]

    @cached_property
    def _chain(self) -> dict[sp.Symbol, sp.Expr]:
        """The solved coordinates as they are printed, some through earlier ones."""
        forms = through_earlier(self.family, self._existing, lambda: self._own)
        return {
            self.symbols[x]: self._closed_form(x) if form is None else form
            for x, form in forms.items()
        }

    def _closed_form(self, x: int) -> sp.Expr:
        value = self.family.branch.point[x]
        # A name that held a root would hide that one coordinate depends on another.
        holds_no_root = value.generators.isdisjoint(self.family.branch.implicit)
        return self._existing.value(value, naming=holds_no_root)

    def _solved_coordinates(self) -> dict[sp.Symbol, sp.Expr]:
        """Each in the parameters, the roots and the free coordinates alone."""
        solved: dict[sp.Symbol, sp.Expr] = {}
        for x, formula in self._chain.items():
            value = self._coordinates[self.symbols.index(x)]
            options = [formula.xreplace(solved)]
            if value.size <= _LONGEST_CLOSED_FORM and not formula.free_symbols.isdisjoint(solved):
                options.insert(0, self._existing.value(value, naming=False))
            solved[x] = min(options, key=weight)
        return solved

    def _root(self, cell: Cell) -> Root:
        base = self._base
        polynomial = base.polynomial(cell.polynomial, cell.index)
        if not cell.side and degree(cell.polynomial, cell.index) == 3:
            base.name_invariants_of_cubic(cell.polynomial, cell.index)
        by_derivatives = (
            sp.true if cell.side else base.by_derivatives(cell.select, cell.polynomial, cell.index)
        )
        root = Root(
            self.symbols[cell.index], polynomial, base.condition(cell.select), by_derivatives
        )
        if cell.pieces is None:
            return root
        return replace(root, each=True, _pieces=tuple(map(base.condition, cell.pieces)))

    def _outline(self) -> Row:
        family = self.family
        branch = family.branch
        variables = self.system.problem.variables
        brief = {
            x: x if index in branch.support else sp.S.Zero for index, x in enumerate(variables)
        }
        brief |= self._solved_coordinates()
        square_roots: dict[sp.Expr, sp.Expr] = {}
        roots = []
        for cell in family.cells:
            if cell.side:
                x = self.symbols[cell.index]
                brief[x] = self._base.root(cell.polynomial, cell.index, cell.side)
                square_roots[x] = brief[x].xreplace(square_roots)
            roots.append(self._root(cell))
        exists = Condition(self._exists(), "proved")
        descriptions = {one.symbol: one.description for one in self.thresholds}
        descriptions |= {one.symbol: one.description for one in self.radii}
        return Row(
            support=tuple(variables[x] for x in branch.support),
            point=Named(
                (x, square_roots.get(x, value.xreplace(square_roots))) for x, value in brief.items()
            ),
            roots=tuple(
                root for root, cell in zip(roots, family.cells, strict=True) if not cell.side
            ),
            free=tuple(self.symbols[x] for x in branch.free),
            exists=exists,
            where=Named(self.glossary.where),
            _brief=Named(brief),
            _levels=tuple(roots),
            _values=self.system.problem.values,
            equations=tuple(equation.xreplace(brief) for equation in self._remaining_equations),
            count=family.count,
            _chain=Named(self._chain),
            _equations=self._remaining_equations,
            _thresholds=Named(descriptions),
        )

    @cached_property
    def _remaining_equations(self) -> tuple[sp.Basic, ...]:
        grouping = self._own.grouping
        written = []
        for equation in self.family.branch.written:
            first, *others = factors(equation)
            written.append(
                sp.Eq(grouping.product(equation), 0)
                if others
                else grouping.comparison(first, sg.ZERO)
            )
        return tuple(written)

    def _exists(self) -> sp.Basic:
        family = self.family
        if (
            by_radius := self._by_radius(family.unique_where or family.exists, family.base)
        ) is not None:
            return by_radius
        if family.unique_where is not None:
            return self._base.condition(family.unique_where)
        if family.branch.unsolved:
            # Its own coordinates say it, so it needs no rewriting.
            face = faces.face(self.system, family.branch.support)
            zeros = {
                x: value
                for x, value in family.branch.point.items()
                if x not in family.branch.support
            }
            on_face = fm.composed(face, zeros, self.system.region.evident)
            ranges = fm.of_cube(
                {part: signs for part, signs in fm.cube_of(on_face).items() if len(part.poly) == 1}
            )
            return self._base.condition(
                ranges & fm.given(on_face, family.base.given(ranges).evident)
            )
        has_pole = (
            family.rooted.signs_of(value.bottom) & sg.ZERO for value in self._coordinates.values()
        )
        if not family.cells or any(has_pole):
            return self._base.condition(family.exists)
        selects = fm.atoms(*(cell.select for cell in family.cells if cell.present is None))
        vocabulary = Vocabulary(
            self.system, self._names_everywhere, family.rooted, self._equations, self._coordinates
        )
        rooted = Phrasing(vocabulary, self.glossary)
        last = family.cells[-1].index

        def written(formula: Formula) -> sp.Basic:
            if not isinstance(formula, Sign):
                return (sp.And if isinstance(formula, fm.All) else sp.Or)(
                    *map(written, formula.parts)
                )
            # What says that a root is there must not be rewritten by taking that root for granted.
            at_root = last in formula.factor.degrees and formula.factor not in selects
            return (rooted if at_root else self._base).condition(formula)

        return written(family.exists)

    # Stability

    def _condition(self, formula: Formula) -> sp.Basic:
        if formula in (fm.TRUE, fm.FALSE):
            return self._base.condition(formula)
        if (by_radius := self._by_radius(formula, self.family.region)) is not None:
            return by_radius
        names: dict[sp.Expr, sp.Expr] = {}
        for block in self.equilibrium.stability.named_blocks(formula):
            self._named_blocks.add(block)
            pairs = zip(
                chain(*block.characteristic.factors),
                chain(*self._coefficients_of(block)),
                strict=True,
            )
            written = {id(value): name for value, name in pairs}
            names |= {
                self.symbols[index]: written[id(value)] for index, value in block.named.items()
            }
        mentioned = fm.mentioned(formula)
        phrasing = (
            self._own
            if self.family.branch.implicit and not mentioned.isdisjoint(self.system.variables)
            else None
        )
        phrasing = phrasing or self._phrasing_of(mentioned)
        return Phrasing(phrasing.vocabulary, self.glossary, phrasing.stand_ins | names).condition(
            formula
        )

    def _by_radius(self, formula: Formula, region: Region) -> sp.Basic | None:
        """As a comparison of a spectral radius with 1, if it is one."""
        for radius in self.radii if formula not in (fm.TRUE, fm.FALSE) else ():
            if (comparison := radius.comparison(formula, region)) is not None:
                self.glossary.where.update(radius.where)
                return comparison
        return None

    def _coefficients_of(self, block: Block) -> list[list[sp.Expr]]:
        """For each factor of the block's characteristic polynomial. Those that conditions mention are names."""
        if block in self._coefficients:
            return self._coefficients[block]
        monics = block.characteristic.factors
        named = list(block.named.values()) if block in self._named_blocks else []
        longest = max(monics, key=lambda monic: sum(a.size for a in monic))

        def name(monic: Monic, k: int, form: sp.Expr) -> sp.Expr:
            return (
                self.glossary.name(f"a{k}", form)
                if any(monic[0] is value for value in named)
                else form
            )

        def directly(monic: Monic) -> list[sp.Expr]:
            return [self._phrasing_of(a.generators).value(a, naming=False) for a in monic]

        written = []
        for monic in monics:
            is_long = (
                monic is longest
                and len(monic) > 1
                and sum(a.size for a in monic) > _LONGEST_POLYNOMIAL
            )
            is_long = is_long or (
                len(monics) == 1 < len(monic)
                and max(map(weight, directly(monic))) > _HEAVIEST_COEFFICIENT
            )
            if not is_long or sum(other is monic for other in monics) > 1:
                written.append(
                    [name(monic, k, form) for k, form in enumerate(directly(monic), start=1)]
                )
                continue
            # The whole polynomial comes from the entries, and the short factors are divided out of
            # it.
            z = sp.Dummy()
            others = sp.Mul(
                *(
                    sp.Poly([1, *directly(other)], z).as_expr()
                    for other in monics
                    if other is not monic
                )
            )
            divisor = sp.Poly(others, z).all_coeffs()[1:]
            written.append(
                quotient(through_entries(self._entries(block)), divisor, partial(name, monic))
            )
        self._coefficients[block] = written
        return written

    def _entries(self, block: Block) -> list[list[sp.Expr]]:
        """The block, with a name such as J12 for each entry but the shortest."""
        kept = [x for x in self.system.variables if x not in block.dependent]

        def entry(value: Ratio, x: int, y: int) -> sp.Expr:
            form = self._starred.value(value, own=False, naming=False)
            if form.is_number or (weight(form) <= _HEAVIEST_ENTRY and form.is_polynomial()):
                return form
            separator = "_" if len(kept) > 9 else ""
            return self.glossary.name(f"J{kept.index(x) + 1}{separator}{kept.index(y) + 1}", form)

        rows = zip(block.variables, block.matrix, strict=True)
        return [
            [entry(value, x, y) for y, value in zip(block.variables, row, strict=True)]
            for x, row in rows
        ]

    def _jacobian(self) -> sp.ImmutableMatrix:
        rows = without_totals(self.system, self.equilibrium.linearisation.jacobian)
        point = self.family.branch.point
        if (
            not self.family.branch.implicit
            and sum(value.size for value in point.values()) < _LONGEST_POINT
        ):
            put_in = [[entry.at(point) for entry in row] for row in rows]
            if all(entry.size <= _LONGEST_ENTRY for row in put_in for entry in row):
                return sp.ImmutableMatrix(
                    [[self._existing.value(entry) for entry in row] for row in put_in]
                )
        return sp.ImmutableMatrix(
            [[self._own.value(entry, own=False) for entry in row] for row in rows]
        )

    def _polynomial(self) -> sp.Expr:
        problem = self.system.problem
        z = eigenvalue_symbol(
            {s.name for s in (*problem.variables, *problem.parameters, *problem.definitions)}
        )
        factors: list[list[sp.Expr]] = []
        for block in self.equilibrium.linearisation.blocks:
            if block in self._coefficients or _is_small(block):
                factors += self._coefficients_of(block)
            else:
                factors.append(through_entries(self._entries(block), grouped=False))
        return sp.Mul(
            *(sp.Add(*(a * z**k for k, a in enumerate([*reversed(part), 1]))) for part in factors)
        )

    def _eigenvalues(self) -> tuple[sp.Expr, ...] | None:
        found = []
        for block in sorted(
            self.equilibrium.linearisation.blocks, key=lambda block: block.variables
        ):
            if block not in self._coefficients:
                return None
            for part, monic in zip(
                self._coefficients[block], block.characteristic.factors, strict=True
            ):
                if len(part) > 2 or sum(map(weight, part)) > 1.5 * LONG:
                    return None
                phrasing = self._phrasing_of({index for a in monic for index in a.generators})
                if len(part) == 1:
                    found.append(phrasing.value(-monic[0]))
                    continue
                a1, a2 = part
                discriminant = phrasing.value(monic[0] ** 2 - monic[1] * 4, naming=False)
                root = sp.sqrt(min(a1**2 - 4 * a2, discriminant, key=weight))
                found += [(root - a1) / 2, (-root - a1) / 2]
        return tuple(found)
