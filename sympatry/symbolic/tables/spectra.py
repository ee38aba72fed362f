"""What a row says of its Jacobian: conditions, named coefficients, polynomial and eigenvalues."""

from __future__ import annotations

from functools import partial
from itertools import chain

import sympy as sp

from sympatry.symbolic.algebra.ratios import Ratio
from sympatry.symbolic.facts.equilibrium import SymbolicEquilibrium
from sympatry.symbolic.logic import formulas as fm
from sympatry.symbolic.logic.formulas import Formula
from sympatry.symbolic.models.kinds import Kind
from sympatry.symbolic.named import unused
from sympatry.symbolic.presentation.grouping import weight
from sympatry.symbolic.stability.blocks import Block
from sympatry.symbolic.stability.characteristic import Monic
from sympatry.symbolic.stability.jacobians import with_identity
from sympatry.symbolic.structure.jacobians import without_totals
from sympatry.symbolic.tables.coefficients import quotient, through_entries
from sympatry.symbolic.tables.large_blocks import large_block
from sympatry.symbolic.tables.phrasing import LONG, Phrasing
from sympatry.symbolic.tables.phrasings import RowPhrasings
from sympatry.symbolic.tables.results import LargeBlock
from sympatry.symbolic.tables.slopes import written_block, written_jacobian

# Sizes, as counts of symbols in expanded form.
_LONGEST_ENTRY = 60  # of a Jacobian with the coordinates put in
_LONGEST_POINT = 1200  # that is put into a Jacobian at all
_LONGEST_POLYNOMIAL = 400  # whose coefficients are written without the Jacobian's entries
# The order of a block whose polynomial is factored, though no condition needs it.
_LARGEST_EXPANDED = 3
# Weights, as `grouping.weight` counts them.
_HEAVIEST_COEFFICIENT = 30
_HEAVIEST_ENTRY = 2  # that gets no name


def eigenvalue_symbol(taken: set[str]) -> sp.Symbol:
    return sp.Symbol("z" if "lambda" in taken and "z" not in taken else unused("lambda", taken))


def _is_small(block: Block) -> bool:
    if len(block.variables) <= _LARGEST_EXPANDED:
        return True
    matrix = block.in_parameters
    if matrix is None:
        return False
    size = sum(entry.size for entry in chain(*matrix))
    return size * len(matrix) <= _LONGEST_POINT


class SpectrumWriter:
    def __init__(self, equilibrium: SymbolicEquilibrium, phrasings: RowPhrasings) -> None:
        self.equilibrium = equilibrium
        self.family = equilibrium.family
        self.system = equilibrium.system
        self.symbols = phrasings.symbols
        self.phrasings = phrasings
        self.glossary = phrasings.glossary
        self._named_blocks: set[Block] = set()  # whose coefficients a condition mentions
        self._coefficients: dict[Block, list[list[sp.Expr]]] = {}
        self.large_blocks: dict[Block, LargeBlock] = {}
        self.stand_ins: dict[sp.Expr, sp.Expr] = {}  # for the generators of critical delays

    @property
    def eigenvalue_symbol(self) -> sp.Symbol:
        problem = self.system.problem
        taken = {s.name for s in (*problem.variables, *problem.parameters, *problem.definitions)}
        return eigenvalue_symbol(taken)

    def condition(self, formula: Formula) -> sp.Basic:
        if formula in (fm.TRUE, fm.FALSE):
            return self.phrasings.everywhere.condition(formula)
        if (by_radius := self.phrasings.by_radius(formula, self.family.region)) is not None:
            return by_radius
        names = dict(self.stand_ins)
        for block in self.equilibrium.stability.named_blocks(formula):
            self._named_blocks.add(block)
            if block.is_large:
                if block not in self.large_blocks:
                    self.large_blocks[block] = large_block(block, self.phrasings)
                continue
            if block.is_unexpanded:
                held = (self.symbols[self.system.placeholders[x]] for x in block.variables)
                (coefficients,) = self._coefficients_of(block)
                names.update(zip(held, coefficients, strict=True))
                continue
            values = chain(*block.characteristic.factors)
            forms = chain(*self._coefficients_of(block))
            written = {id(value): form for value, form in zip(values, forms, strict=True)}
            for index, value in block.named.items():
                names[self.symbols[index]] = written[id(value)]
        if self.phrasings.force and self.family.cells:
            # A condition mentions no unknown but the coordinates.
            names[self.phrasings.force.symbol] = self.phrasings.force.definition
        mentioned = fm.mentioned(formula)
        states = (*self.system.variables, *self.system.functions)
        if self.family.branch.implicit and not mentioned.isdisjoint(states):
            phrasing = self.phrasings.in_coordinates
        else:
            phrasing = self.phrasings.of(mentioned)
        with_names = Phrasing(phrasing.vocabulary, self.glossary, phrasing.stand_ins | names)
        return with_names.condition(formula)

    def _is_unexpanded(self, block: Block) -> bool:
        """That takes long to find out, unless a condition has needed the block's coefficients."""
        return block in self._named_blocks and block.is_unexpanded

    def _coefficients_of(self, block: Block) -> list[list[sp.Expr]]:
        """For each factor of the block's characteristic polynomial.

        Those that conditions mention are names.
        """
        if block in self._coefficients:
            return self._coefficients[block]
        if self._is_unexpanded(block):
            numbered = enumerate(through_entries(self._entries(block)), start=1)
            self._coefficients[block] = [[self.glossary.name(f"a{k}", a) for k, a in numbered]]
            return self._coefficients[block]
        monics = block.characteristic.factors
        named = list(block.named.values()) if block in self._named_blocks else []
        longest = max(monics, key=lambda monic: sum(a.size for a in monic))

        def name(monic: Monic, k: int, form: sp.Expr) -> sp.Expr:
            if any(monic[0] is value for value in named):
                return self.glossary.name(f"a{k}", form)
            return form

        def directly(monic: Monic) -> list[sp.Expr]:
            return [self.phrasings.of(a.generators).value(a, naming=False) for a in monic]

        def is_long(monic: Monic) -> bool:
            if len(monic) <= 1:
                return False
            if monic is longest and sum(a.size for a in monic) > _LONGEST_POLYNOMIAL:
                return True
            return len(monics) == 1 and max(map(weight, directly(monic))) > _HEAVIEST_COEFFICIENT

        written = []
        for monic in monics:
            is_repeated = sum(other is monic for other in monics) > 1
            if not is_long(monic) or is_repeated:
                forms = directly(monic)
                written.append([name(monic, k, form) for k, form in enumerate(forms, start=1)])
                continue
            # The whole polynomial comes from the entries, and the short factors are divided out.
            z = sp.Dummy()
            others = [other for other in monics if other is not monic]
            short_factors = [sp.Poly([1, *directly(other)], z).as_expr() for other in others]
            divisor = sp.Poly(sp.Mul(*short_factors), z).all_coeffs()[1:]
            whole = through_entries(self._entries(block))
            written.append(quotient(whole, divisor, partial(name, monic)))
        self._coefficients[block] = written
        return written

    def _entries(self, block: Block) -> list[list[sp.Expr]]:
        """The block, with a name such as J12 for each entry but the shortest."""
        kept = [x for x in self.system.variables if x not in block.dependent]

        # Over a common denominator, slopes may be far longer than the model has them.
        is_long = self.phrasings.force or self._is_unexpanded(block)
        is_long = is_long and self.system.problem.is_rational_flow
        as_written = written_block(block, self.phrasings) if is_long else None

        def entry(value: Ratio, x: int, y: int) -> sp.Expr:
            if as_written:
                form = as_written[block.variables.index(x)][block.variables.index(y)]
            else:
                form = self.phrasings.starred.value(value, own=False, naming=False)
            if form.is_number or (weight(form) <= _HEAVIEST_ENTRY and form.is_polynomial()):
                return form
            separator = "_" if len(kept) > 9 else ""
            return self.glossary.name(f"J{kept.index(x) + 1}{separator}{kept.index(y) + 1}", form)

        rows = []
        for x, row in zip(block.variables, block.jacobian, strict=True):
            rows.append([entry(value, x, y) for y, value in zip(block.variables, row, strict=True)])
        return rows

    def jacobian(self) -> sp.ImmutableMatrix:
        if any(block.is_unexpanded for block in self._named_blocks):
            # Multiplied out, its entries would be far longer than in the conditions.
            return sp.ImmutableMatrix(written_jacobian(self.phrasings))
        rows = without_totals(self.system, self.equilibrium.linearisation.jacobian)
        rows = with_identity(rows) if self.system.problem.kind is Kind.MAP else rows
        point = self.family.branch.point
        is_rational = not self.family.branch.implicit
        if is_rational and sum(value.size for value in point.values()) < _LONGEST_POINT:
            put_in = [[entry.at(point) for entry in row] for row in rows]
            if all(entry.size <= _LONGEST_ENTRY for entry in chain(*put_in)):
                phrasing = self.phrasings.where_it_exists
                written = [[phrasing.value(entry) for entry in row] for row in put_in]
                return sp.ImmutableMatrix(written)
        phrasing = self.phrasings.in_coordinates
        written = [[phrasing.value(entry, own=False) for entry in row] for row in rows]
        return sp.ImmutableMatrix(written)

    def polynomial(self) -> sp.Expr:
        z = self.eigenvalue_symbol
        factors: list[list[sp.Expr]] = []
        for block in self.equilibrium.linearisation.blocks:
            if block in self.large_blocks:
                factors.append(list(self.large_blocks[block].coefficients))
            elif block in self._coefficients or _is_small(block):
                factors += self._coefficients_of(block)
            else:
                factors.append(through_entries(self._entries(block), grouped=False))
        polynomials = []
        for part in factors:
            ascending = [*reversed(part), 1]
            terms = [a * z**k for k, a in enumerate(ascending)]
            polynomials.append(sp.Add(*terms))
        return sp.Mul(*polynomials)

    def eigenvalues(self) -> tuple[sp.Expr, ...] | None:
        found = []
        blocks = self.equilibrium.linearisation.blocks
        for block in sorted(blocks, key=lambda block: block.variables):
            if block not in self._coefficients or self._is_unexpanded(block):
                return None
            monics = block.characteristic.factors
            for part, monic in zip(self._coefficients[block], monics, strict=True):
                if len(part) > 2 or sum(map(weight, part)) > 1.5 * LONG:
                    return None
                phrasing = self.phrasings.of({index for a in monic for index in a.generators})
                if len(part) == 1:
                    found.append(phrasing.value(-monic[0]))
                    continue
                a1, a2 = part
                discriminant = phrasing.value(monic[0] ** 2 - monic[1] * 4, naming=False)
                root = sp.sqrt(min(a1**2 - 4 * a2, discriminant, key=weight))
                found += [(root - a1) / 2, (-root - a1) / 2]
        return tuple(found)
