"""A formula that holds wherever a claim has a given truth value. If it has no solution, that is a proof.

Each root gets a generator of its own. Where something is not known, the formula errs towards true, so a solution
is only a candidate, and is checked by solving the model at its values.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from itertools import combinations, groupby, product

import sympy as sp

from sympatry.symbolic.algebra import signs as sg
from sympatry.symbolic.algebra.polynomials import TooLargeError, coefficients, degree
from sympatry.symbolic.algebra.ratios import Ratio
from sympatry.symbolic.claims.tree import OPPOSITE, Claim, fold
from sympatry.symbolic.facts.facts import Census
from sympatry.symbolic.facts.members import Member, without_square_root
from sympatry.symbolic.logic import formulas as fm
from sympatry.symbolic.logic.formulas import FALSE, TRUE, Formula, Sign
from sympatry.symbolic.logic.region import QUICK
from sympatry.symbolic.structure.faces import Support
from sympatry.symbolic.structure.interior import has_open_interior
from sympatry.symbolic.structure.system import MASKS

Rename = Callable[[Formula], Formula]

_MOST_COUNTED = 9


class Encoder:
    """With `eliminating`, square roots are replaced by conditions on the parameters: longer, but fewer unknowns."""

    def __init__(self, census: Census, eliminating: bool) -> None:
        self.census, self.system, self.eliminating = census, census.system, eliminating
        self.flags: dict[int, Support] = {}  # a generator that is positive where `attracts` fails
        self.has_square_roots = False

    def encode(self, claim: Claim, truth: bool) -> Formula:
        return fold(claim, truth, self._closed)

    def _closed(self, claim: Claim, truth: bool) -> Formula:
        if claim.counts:
            return self._counted(claim, truth)
        if claim.kind == "compare":
            return self.system.compared(claim.difference, claim.operator if truth else OPPOSITE[claim.operator])
        assert claim.support is not None
        if claim.kind == "attracts":
            return self._attracts(claim.support, truth)
        if claim.kind != "at":
            return self.encode(claim.as_quantifier(), truth)
        members = self.census.members(claim.support)
        if truth:
            return fm.all_of(self._every(member, claim) for member in members)
        return fm.some_of(self._some(member, claim) for member in members) | self.census.unexplored(claim.support)

    def _renaming(self, member: Member, occurrence: object) -> tuple[Formula, Rename]:
        """What the member's unknowns satisfy, and how to write a condition in them."""
        cells, known = member.family.cells, self.system.region.evident
        if len(cells) == 1 and cells[0].side and not member.branch.free:
            self.has_square_roots = True
            if self.eliminating:
                return TRUE, partial(without_square_root, cell=cells[0], spare=self.system.auxiliary, known=known)
        rename = partial(fm.composed, values=self.census.copies(member, occurrence), known=known)
        return rename(member.rooted), rename

    def _body(self, member: Member, at: Claim, truth: bool, rename: Rename) -> Formula:
        def leaf(claim: Claim, value: bool) -> Formula:
            if not claim.is_local:
                return self._closed(claim, value)
            formula = fold(claim, value, partial(says, member))
            if formula in (TRUE, FALSE):
                return formula
            region = member.family.region
            if any(map(self.system.is_state, fm.atoms(formula))):
                formula = (
                    FALSE if region.excludes(formula, QUICK) else TRUE if region.excludes(~formula, QUICK) else formula
                )
            return rename(formula)

        return rename(member.needs(at.needs)) & fold(at.parts[0], truth, leaf, lambda claim: claim.is_local)

    def _some(self, member: Member, at: Claim) -> Formula:
        """The member exists, and what `at` says is false of it."""
        rooted, rename = self._renaming(member, id(at))
        body = self._body(member, at, False, rename)
        if member.there is not None and not self._holds_unknowns(member, body, id(at)):
            return member.there & body
        return member.special & rooted & rename(member.family.exists) & body

    def _every(self, member: Member, at: Claim) -> Formula:
        """If the member exists, what `at` says is true of it; of a continuum, it is true of at least one point."""
        rooted, rename = self._renaming(member, id(at))
        body, exists = self._body(member, at, True, rename), member.family.exists
        if body == TRUE:
            return TRUE
        if member.there is not None:
            frame = rooted & rename(exists) if self._holds_unknowns(member, body, id(at)) else TRUE
            return ~member.there | (frame & body)
        cells = member.family.cells
        if member.branch.free or len(cells) > 1:
            return TRUE
        if cells[0].present is None:
            return self._by_sign_change(member, at)
        plain = fm.all_of(part for part in fm.conjuncts(exists) if cells[0].index not in fm.mentioned(part))
        return ~(member.special & plain & cells[0].present) | (rooted & (rename(~exists) | body))

    def _by_sign_change(self, member: Member, at: Claim) -> Formula:
        """A polynomial that changes sign has a root, which all the members of its branch can be asked about."""
        (cell,), known = member.family.cells, self.system.region.evident
        root = self.system.ring.gen(self.census.generator((id(member.branch), cell.index)))
        rename = partial(fm.composed, values={cell.index: Ratio(root)}, known=known)
        first, *_, last = coefficients(cell.polynomial, cell.index)
        changes = fm.sign_is(first * last, sg.NEGATIVE, known)
        real = fm.sign_is(last, sg.NON_ZERO, known) if degree(cell.polynomial, cell.index) % 2 else changes
        found = rename(fm.sign_is(cell.polynomial, sg.ZERO)) & (~changes | fm.sign_is(root, sg.POSITIVE))
        return ~(member.special & real) | (
            found & (rename(~member.family.exists) | self._body(member, at, True, rename))
        )

    def _holds_unknowns(self, member: Member, formula: Formula, occurrence: object) -> bool:
        if self.eliminating and not member.branch.free and [bool(c.side) for c in member.family.cells] == [True]:
            return False
        copies = self.census.copies(member, occurrence).values()
        return any(value.generators & fm.mentioned(formula) for value in copies)

    def _counted(self, claim: Claim, truth: bool) -> Formula:
        supports = list(claim.counts.values())
        sizes = [sum(not m.branch.free for m in self.census.members(support)) for support in supports]
        if max(sizes) > _MOST_COUNTED:
            raise TooLargeError
        signs = MASKS[claim.operator if truth else OPPOSITE[claim.operator]]

        def fits(numbers: tuple[int, ...]) -> bool:
            infinite = (sp.oo if n > size else n for n, size in zip(numbers, sizes, strict=True))
            value = claim.difference.subs(list(zip(claim.counts, infinite, strict=True)))
            return not value.is_extended_real or bool(sg.of_number(value) & signs)

        found = [self.census.unexplored(support) for support in supports]
        for others in product(*(range(size + 2) for size in sizes[:-1])):
            fixed = fm.all_of(self._between(support, n, n) for support, n in zip(supports, others, strict=False))
            for holds, run in groupby(range(sizes[-1] + 2), key=lambda n: fits((*others, n))):
                numbers = list(run)
                found.append(fixed & self._between(supports[-1], numbers[0], numbers[-1]) if holds else FALSE)
        return fm.some_of(found)

    def _between(self, support: Support, fewest: int, most: int) -> Formula:
        """One more than the isolated members stands for infinitely many."""
        never = Claim("at", parts=(Claim("or"),), support=support)
        points = [m for m in self.census.members(support) if not m.branch.free]
        continua = [m for m in self.census.members(support) if m.branch.free]
        groups = combinations(points, fewest)
        enough = fm.some_of(fm.all_of(self._some(m, never) for m in group) for group in groups)
        enough |= fm.some_of(self._some(m, never) for m in continua)
        if most > len(points):
            return enough
        groups = combinations(points, len(points) - most)
        few = fm.some_of(fm.all_of(self._every(m, never) for m in group) for group in groups)
        return enough & few & fm.all_of(self._every(m, never) for m in continua)

    def _attracts(self, support: Support, truth: bool) -> Formula:
        if truth:
            return self.encode(necessary_to_attract(self.census, support), True)
        flag = self.census.generator(("attracts", support))
        self.flags[flag] = support
        return Sign(self.system.generator(flag), sg.POSITIVE)


def necessary_to_attract(census: Census, support: Support) -> Claim:
    """An unstable equilibrium attracts almost no orbit, and a stable one attracts all that start near it."""
    system = census.system
    if not has_open_interior(system):
        return Claim("exists", support=support)
    parts = [~Claim("at", parts=(Claim("unstable"),), support=support)]
    for other in census.supports:
        is_interior = other == system.variables and set(system.problem.variables) <= system.problem.positive
        if other != support:
            parts.append(~Claim("exists" if is_interior else "stable", support=other))
        elif is_interior:
            count = sp.Symbol("count")
            parts.append(Claim("compare", difference=count - 1, operator="<=", counts={count: support}))
    return Claim("and", parts=tuple(parts if set(system.problem.variables) <= system.problem.positive else parts[:1]))


def says(member: Member, claim: Claim, truth: bool) -> Formula:
    """Where a comparison, or a property without a support, has this truth value at `member`."""
    if claim.kind == "compare":
        return member.compared(claim.difference, claim.operator if truth else OPPOSITE[claim.operator])
    return member.has(claim.kind) if truth else ~member.has(claim.kind)
