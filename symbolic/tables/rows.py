"""Turn a family into a row of the table, step by step, so that a row cut short is still a row."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import cached_property
from typing import Any, get_args

import sympy as sp

from sympatry.symbolic.algebra import signs as sg
from sympatry.symbolic.algebra.polynomials import Poly, TooLargeError, degree
from sympatry.symbolic.algebra.ratios import Ratio
from sympatry.symbolic.facts.equilibrium import SymbolicEquilibrium
from sympatry.symbolic.logic import formulas as fm
from sympatry.symbolic.logic.formulas import Formula, Sign
from sympatry.symbolic.named import Named, unused
from sympatry.symbolic.presentation.grouping import weight
from sympatry.symbolic.stability.characteristic import Monic
from sympatry.symbolic.stability.question import Kind
from sympatry.symbolic.structure.jacobians import without_totals
from sympatry.symbolic.tables.phrasing import LONG, Glossary, Phrasing
from sympatry.symbolic.tables.results import Condition, Root, Row
from sympatry.symbolic.tables.vocabulary import Names, Vocabulary

_LONGEST_ENTRY = 60  # of a Jacobian with the coordinates put in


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


class RowWriter:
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
        """The row, ever more complete."""
        row = self._outline()
        yield row
        for kind in get_args(Kind):
            try:
                condition: Any = Condition(self._condition(self.equilibrium.stability(kind).answer), "proved")
            except TooLargeError as error:
                self.obstacle = error
                continue
            yield (row := replace(row, **{kind: condition}, where=Named(self.glossary.where)))
        try:
            row = replace(row, jacobian=self._jacobian())
            yield replace(row, where=Named(self.glossary.where))
            row = replace(row, characteristic_polynomial=self._polynomial(), eigenvalues=self._eigenvalues())
            yield replace(row, where=Named(self.glossary.where))
        except TooLargeError:
            return

    def special_condition(self) -> sp.Basic:
        """The equations between parameters that a special family needs, and what else it asks of them."""
        family = self.family
        plain = fm.all_of(p for p in fm.conjuncts(family.exists) if not any(map(self.system.is_state, fm.atoms(p))))
        general = self._phrasing(Vocabulary(self.system, self.names, self.system.region))
        solved = {i: value for i, value in family.branch.point.items() if i not in self.system.variables}
        zeros = [Ratio(self.system.ring.gen(i)) - value for i, value in solved.items()]
        zeros += [Ratio(part.poly).at(solved) for part in family.branch.special]
        equations = (fm.sign_is(zero.top, sg.ZERO, self.system.region.evident) for zero in zeros)
        return general.condition(fm.all_of(equations) & plain)

    def _phrasing(self, vocabulary: Vocabulary) -> Phrasing:
        return Phrasing(vocabulary, self.glossary)

    @cached_property
    def _base(self) -> Phrasing:
        return self._phrasing(Vocabulary(self.system, self.names, self.family.base))

    @cached_property
    def _existing(self) -> Phrasing:
        return self._phrasing(Vocabulary(self.system, self.names, self.family.region))

    @cached_property
    def _own(self) -> Phrasing:
        """For what is said in the coordinates of a member that exists."""
        family = self.family
        core = [
            p.factor.poly for p in fm.conjuncts(family.own_region.core) if isinstance(p, Sign) and p.signs == sg.ZERO
        ]
        equations = [poly for poly in core + self._equations if len(poly) > 1] if family.cells else []
        return self._phrasing(Vocabulary(self.system, self.names, family.own_region, equations))

    @cached_property
    def _coordinates(self) -> dict[int, Ratio]:
        return {x: value for x, value in self.family.branch.point.items() if x in self.family.branch.support}

    @cached_property
    def _equations(self) -> list[Poly]:
        solved = [(Ratio(self.system.ring.gen(x)) - value).top for x, value in self._coordinates.items()]
        return solved + [cell.polynomial for cell in self.family.cells]

    def _outline(self) -> Row:
        family, branch = self.family, self.family.branch
        brief = {x: self.symbols[x] for x in self.system.variables}
        for x in brief.keys() & branch.point.keys():
            # A name that held a root would hide that one coordinate depends on another.
            is_plain = branch.point[x].generators.isdisjoint(cell.index for cell in family.cells)
            brief[x] = self._existing.value(branch.point[x], naming=is_plain)
        roots = []
        solved: dict[sp.Expr, sp.Expr] = {}
        for cell in family.cells:
            variable = self.symbols[cell.index]
            polynomial = self._base.polynomial(cell.polynomial, cell.index)
            if cell.side:
                brief[cell.index] = self._base.root(cell.polynomial, cell.index, cell.side)
                solved[variable] = brief[cell.index].xreplace(solved)
            elif degree(cell.polynomial, cell.index) == 3:
                self._base.name_discriminant(cell.polynomial, cell.index)
            short = sp.true if cell.side else self._base.by_derivatives(cell.select, cell.polynomial, cell.index)
            roots.append(Root(variable, polynomial, self._base.condition(cell.select), short))
            if cell.pieces is not None:
                roots[-1] = replace(roots[-1], each=True, _pieces=tuple(map(self._base.condition, cell.pieces)))
        exists = Condition(self._exists(), "proved")
        return Row(
            support=tuple(self.symbols[x] for x in branch.support),
            point=Named((self.symbols[x], solved.get(self.symbols[x], v.xreplace(solved))) for x, v in brief.items()),
            roots=tuple(root for root, cell in zip(roots, family.cells, strict=True) if not cell.side),
            free=tuple(self.symbols[x] for x in branch.free),
            exists=exists,
            where=Named(self.glossary.where),
            _brief=Named((self.symbols[x], value) for x, value in brief.items()),
            _levels=tuple(roots),
            _values=self.system.problem.values,
        )

    def _exists(self) -> sp.Basic:
        family = self.family
        if not family.cells or any(family.rooted.signs_of(v.bottom) & sg.ZERO for v in self._coordinates.values()):
            return self._base.condition(family.exists)
        selects = fm.atoms(*(cell.select for cell in family.cells if cell.present is None))
        vocabulary = Vocabulary(self.system, self.names, family.rooted, self._equations, self._coordinates)
        rooted, last = self._phrasing(vocabulary), family.cells[-1].index

        def written(formula: Formula) -> sp.Basic:
            if not isinstance(formula, Sign):
                return (sp.And if isinstance(formula, fm.All) else sp.Or)(*map(written, formula.parts))
            # What says that a root is there must not be rewritten by taking that root for granted.
            at_root = last in formula.factor.degrees and formula.factor not in selects
            return (rooted if at_root else self._base).condition(formula)

        return written(family.exists)

    @cached_property
    def _stable_phrasing(self) -> Phrasing:
        """A rational equilibrium gets its conditions in the parameters alone, so its coordinates get names."""
        if not self.linearisation.characteristic.in_own_coordinates:
            return self._existing
        if self.family.cells or self.family.branch.free or self.family.branch.special:
            return self._own
        stand_ins = {
            self.symbols[x]: self.glossary.name(f"{self.symbols[x].name}_star", self._existing.value(value))
            for x, value in self._coordinates.items()
        }
        return Phrasing(self._own.vocabulary, self.glossary, stand_ins)

    @cached_property
    def _coefficients(self) -> dict[sp.Expr, sp.Expr]:
        """A name for each coefficient that the conditions hold as a placeholder."""
        named, result = self.linearisation.named, {}
        for monic in self.linearisation.characteristic.factors:
            for k, a in enumerate(monic, start=1):
                for index in (index for index, value in named.items() if value is a):
                    result[self.symbols[index]] = self.glossary.name(
                        f"a{k}", self._stable_phrasing.value(a, naming=False)
                    )
        return result

    def _condition(self, formula: Formula) -> sp.Basic:
        if formula in (fm.TRUE, fm.FALSE):
            return self._base.condition(formula)
        phrasing = self._stable_phrasing
        return Phrasing(phrasing.vocabulary, self.glossary, phrasing.stand_ins | self._coefficients).condition(formula)

    def _jacobian(self) -> sp.ImmutableMatrix:
        rows = without_totals(self.system, self.linearisation.jacobian)
        point = self.family.branch.point
        if not self.family.cells and sum(v.size for v in point.values()) < 20 * _LONGEST_ENTRY:
            put_in = [[entry.at(point) for entry in row] for row in rows]
            if all(entry.size <= _LONGEST_ENTRY for row in put_in for entry in row):
                return sp.ImmutableMatrix([[self._existing.value(entry) for entry in row] for row in put_in])
        return sp.ImmutableMatrix([[self._own.value(entry, own=False) for entry in row] for row in rows])

    def _written(self, monic: Monic) -> list[sp.Expr]:
        index = {id(value): index for index, value in self.linearisation.named.items()}
        return [
            self._coefficients[self.symbols[index[id(a)]]] if id(a) in index else self._stable_phrasing.value(a)
            for a in monic
        ]

    @cached_property
    def _factors(self) -> list[list[sp.Expr]]:
        return [self._written(monic) for monic in self.linearisation.characteristic.factors]

    def _polynomial(self) -> sp.Expr:
        problem = self.system.problem
        z = eigenvalue_symbol({s.name for s in (*problem.variables, *problem.parameters, *problem.definitions)})
        return sp.Mul(*(sp.Add(*(a * z**k for k, a in enumerate([*reversed(part), 1]))) for part in self._factors))

    def _eigenvalues(self) -> tuple[sp.Expr, ...] | None:
        found = []
        for part, monic in zip(self._factors, self.linearisation.characteristic.factors, strict=True):
            if len(part) > 2 or sum(map(weight, part)) > 1.5 * LONG:
                return None
            if len(part) == 1:
                found.append(self._stable_phrasing.value(-monic[0]))
                continue
            a1, a2 = part
            whole = self._stable_phrasing.value(monic[0] ** 2 - monic[1] * 4, naming=False)
            root = sp.sqrt(min(a1**2 - 4 * a2, whole, key=weight))
            found += [(root - a1) / 2, (-root - a1) / 2]
        return tuple(found)
