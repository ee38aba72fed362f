"""A formula that holds wherever a claim has a given truth value. No solution means a proof.

Each root gets a generator of its own. Where something is not known, the formula errs towards true,
so a solution is only a candidate, and is checked by solving the model at its values.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from itertools import combinations, groupby, product
from typing import Any

import sympy as sp

from sympatry.symbolic.algebra import signs as sg
from sympatry.symbolic.algebra.polynomials import TooLargeError, coefficients, degree
from sympatry.symbolic.algebra.ratios import Ratio
from sympatry.symbolic.claims.bifurcations import criterion, spelt_out
from sympatry.symbolic.claims.tree import BIFURCATIONS, OF_ALL_ORBITS, OPPOSITE, Claim, fold
from sympatry.symbolic.equilibria.root_signs import without_square_root
from sympatry.symbolic.facts.equilibrium import SymbolicEquilibrium
from sympatry.symbolic.facts.facts import Facts
from sympatry.symbolic.facts.known import KnownEquilibria
from sympatry.symbolic.logic import formulas as fm
from sympatry.symbolic.logic.formulas import FALSE, TRUE, Formula, Sign
from sympatry.symbolic.logic.proofs import Proved, Step
from sympatry.symbolic.logic.prover import QUICK
from sympatry.symbolic.named import Named
from sympatry.symbolic.stability.delays import DelayedSpectrum
from sympatry.symbolic.structure.faces import Support
from sympatry.symbolic.structure.functions import NoSlopeError
from sympatry.symbolic.structure.system import MASKS

Rename = Callable[[Formula], Formula]

_KINDS_BEHIND: dict[str, tuple[str, ...]] = {
    "stable": ("stable",),
    "unstable": ("unstable",),
    "saddle": ("saddle",),
    "marginal": ("stable", "unstable"),
    "turing": ("turing",),
    "delayed hopf": ("hopf",),
}
_FALSE = Claim("or")
_MOST_COUNTED = 9  # equilibria with one support; a count has a case for each subset of them


class Encoder:
    """With `eliminating`, square roots are replaced by conditions on the parameters.

    The formula is then longer, but has fewer unknowns.
    """

    def __init__(self, known: KnownEquilibria, eliminating: bool) -> None:
        self.known = known
        self.system = known.system
        self.eliminating = eliminating
        # A generator for each statement about all orbits. It is positive where that fails.
        self.flags: dict[int, Claim] = {}
        self.has_square_roots = False
        self.supports: list[Support] = []  # of the equilibria that were used
        self.proofs: list[Proved[Any]] = []  # of the conditions for stability that were used
        self._mentions: Counter[SymbolicEquilibrium] = Counter()

    def encode(self, claim: Claim, truth: bool) -> Formula:
        return fold(claim, truth, self._closed)

    def _closed(self, claim: Claim, truth: bool) -> Formula:
        """A part of the claim that does not speak of the equilibrium of an enclosing "at"."""
        if claim.counts:
            return self._counted(claim, truth)
        if claim.kind == "compare":
            operator = claim.operator if truth else OPPOSITE[claim.operator]
            return self.system.compared(claim.difference, operator)
        if claim.kind in OF_ALL_ORBITS:
            return self._of_all_orbits(claim, truth)
        if claim.kind in BIFURCATIONS:
            self.proofs.append(criterion(claim))
            return self.encode(spelt_out(self.known.facts, claim, surely=not truth), truth)
        assert claim.support is not None
        if claim.kind != "at":
            return self.encode(claim.as_quantifier(), truth)
        self.supports.append(claim.support)
        equilibria = self.known.with_support(claim.support)
        if truth:
            return fm.all_of(self._true_of(one, claim) for one in equilibria)
        fails = fm.some_of(self._false_of(one, claim) for one in equilibria)
        return fails | self.known.unexplored(claim.support)

    def _renaming(self, one: SymbolicEquilibrium) -> tuple[Formula, Rename, set[int]]:
        """What its unknowns satisfy, how to write a condition in them, and their new generators."""
        evident = self.system.region.evident
        if _is_a_square_root(one):
            self.has_square_roots = True
            if self.eliminating:
                (cell,) = one.family.cells
                spare = self.system.auxiliary
                eliminate = partial(without_square_root, cell=cell, spare=spare, known=evident)
                return TRUE, eliminate, set()
        # Each mention of a continuum may speak of another of its points.
        self._mentions[one] += 1
        copies = self.known.copies(one, self._mentions[one])
        rename = partial(fm.composed, values=copies, known=evident)
        generators = {index for copy in copies.values() for index in copy.generators}
        return rename(one.rooted), rename, generators

    def _body(self, one: SymbolicEquilibrium, at: Claim, truth: bool, rename: Rename) -> Formula:
        """What `at` says has a value at the equilibrium, and has this truth there."""

        def leaf(claim: Claim, value: bool) -> Formula:
            if not claim.is_local:
                return self._closed(claim, value)
            formula = fold(claim, value, partial(self._says, one))
            # A condition on a root is often settled by existence alone, which spares the prover
            # that root.
            if any(map(self.system.is_state, fm.atoms(formula))):
                if one.family.region.excludes(formula, QUICK):
                    return FALSE
                if one.family.region.excludes(~formula, QUICK):
                    return TRUE
            return rename(formula)

        def encoded(claim: Claim, value: bool) -> Formula:
            return fold(claim, value, leaf, whole=lambda part: part.is_local)

        return (TRUE if at.needs is None else encoded(at.needs, True)) & encoded(at.parts[0], truth)

    def _says(self, one: SymbolicEquilibrium, claim: Claim, truth: bool) -> Formula:
        for kind in _KINDS_BEHIND.get(claim.kind, ()):
            with suppress(NoSlopeError):
                self.proofs.append(one.spectral.of(kind))
        formula = says(one, claim, truth)
        if one.spectral.delayed is None:
            return formula
        return self._with_critical_delays(one, one.spectral.delayed, formula)

    def _with_critical_delays(
        self, one: SymbolicEquilibrium, spectrum: DelayedSpectrum, formula: Formula
    ) -> Formula:
        """Each gets generators of its own, and comes with what is known of them."""
        mentioned = fm.mentioned(formula)
        for factor in spectrum.factors if mentioned else ():
            if factor.generators and factor.generators[0] in mentioned:
                owner = (one, self._mentions[one] if one.may_be_many else None)
                copies = {i: self.known.generator((owner, i)) for i in factor.generators}
                renaming = {i: Ratio(self.system.ring.gen(copy)) for i, copy in copies.items()}
                formula = fm.composed(formula & one.in_the_unknowns(factor.definition), renaming)
        return formula

    def _false_of(self, one: SymbolicEquilibrium, at: Claim) -> Formula:
        """The equilibrium exists, and what `at` says is false of it."""
        if at.parts[0] == _FALSE and one.existence is not None:
            return one.existence
        rooted, rename, copies = self._renaming(one)
        body = self._body(one, at, False, rename)
        if one.existence is not None and not fm.mentioned(body) & copies:
            return one.existence & body
        return one.special & rooted & rename(one.family.exists) & body

    def _true_of(self, one: SymbolicEquilibrium, at: Claim) -> Formula:
        """If it exists, what `at` says is true of it; of a continuum, at one point at least."""
        if at.parts[0] == _FALSE and one.existence is not None:
            return ~one.existence
        rooted, rename, copies = self._renaming(one)
        body = self._body(one, at, True, rename)
        exists = one.family.exists
        if body == TRUE:
            return TRUE
        if one.existence is not None:
            is_that_point = rooted & rename(exists) if fm.mentioned(body) & copies else TRUE
            return ~one.existence | (is_that_point & body)
        # Where it exists is not known in the parameters alone, so the formula errs towards true.
        cells = one.family.cells
        if one.branch.free or one.branch.functions or len(cells) != 1:
            return TRUE
        (cell,) = cells
        if cell.present is None:
            return self._by_sign_change(one, at)
        conditions = fm.conjuncts(exists)
        of_parameters = fm.all_of(c for c in conditions if cell.index not in fm.mentioned(c))
        has_the_root = one.special & of_parameters & cell.present
        return ~has_the_root | (rooted & (rename(~exists) | body))

    def _by_sign_change(self, one: SymbolicEquilibrium, at: Claim) -> Formula:
        """A polynomial that changes sign has a root, to ask all equilibria of its branch about."""
        (cell,) = one.family.cells
        evident = self.system.region.evident
        root = self.system.ring.gen(self.known.generator((id(one.branch), cell.index)))
        rename = partial(fm.composed, values={cell.index: Ratio(root)}, known=evident)
        constant, *_, lead = coefficients(cell.polynomial, cell.index)
        has_positive_root = fm.sign_is(constant * lead, sg.NEGATIVE, evident)
        is_odd = degree(cell.polynomial, cell.index) % 2
        has_root = fm.sign_is(lead, sg.NON_ZERO, evident) if is_odd else has_positive_root
        is_that_root = rename(fm.sign_is(cell.polynomial, sg.ZERO))
        is_that_root &= ~has_positive_root | fm.sign_is(root, sg.POSITIVE)
        holds_there = rename(~one.family.exists) | self._body(one, at, True, rename)
        return ~(one.special & has_root) | (is_that_root & holds_there)

    def _counted(self, claim: Claim, truth: bool) -> Formula:
        """A case for each number of equilibria.

        One more than the isolated ones stands for infinitely many.
        """
        supports = claim.counted
        signs = MASKS[claim.operator if truth else OPPOSITE[claim.operator]]
        # The degree of a polynomial may settle it, with no root told apart.
        if len(supports) == 1 and (most := self.known.facts.most(supports[0])) is not None:
            possible = [claim.sign_at({supports[0]: sp.S(number)}) for number in range(most + 1)]
            answers = {sign is None or bool(sign & signs) for sign in possible}
            if len(answers) == 1:
                step = Step("degree", f"one polynomial of degree {most} fixes the equilibria")
                self.proofs.append(Proved(TRUE, "the degree", (step,)))
                return TRUE if True in answers else FALSE
        sizes = []
        for support in supports:
            isolated = [one for one in self.known.with_support(support) if not one.branch.free]
            if any(one.may_be_many for one in isolated):
                raise TooLargeError
            sizes.append(len(isolated))
        if max(sizes) > _MOST_COUNTED:
            raise TooLargeError

        def fits(numbers: tuple[int, ...]) -> bool:
            counts = [sp.oo if n > size else n for n, size in zip(numbers, sizes, strict=True)]
            sign = claim.sign_at(dict(zip(supports, map(sp.S, counts), strict=True)))
            return sign is None or bool(sign & signs)

        cases = [self.known.unexplored(support) for support in supports]
        for others in product(*(range(size + 2) for size in sizes[:-1])):
            other_counts = zip(supports, others, strict=False)
            exactly = fm.all_of(self._between(support, n, n) for support, n in other_counts)
            # The last count is taken in runs, which gives far shorter formulas.
            for is_fitting, run in groupby(range(sizes[-1] + 2), key=lambda n: fits((*others, n))):
                numbers = list(run)
                if is_fitting:
                    cases.append(exactly & self._between(supports[-1], numbers[0], numbers[-1]))
        return fm.some_of(cases)

    def _between(self, support: Support, fewest: int, most: int) -> Formula:
        # "at {…}: false" is false of an equilibrium that exists, and true of one that does not.
        never = Claim("at", parts=(_FALSE,), support=support)
        exists = partial(self._false_of, at=never)
        is_absent = partial(self._true_of, at=never)
        points = [one for one in self.known.with_support(support) if not one.branch.free]
        continua = [one for one in self.known.with_support(support) if one.branch.free]

        groups = filter(_may_coexist, combinations(points, fewest))
        enough = fm.some_of(fm.all_of(map(exists, group)) for group in groups)
        enough |= fm.some_of(map(exists, continua))
        if most > len(points):
            return enough
        absentees = combinations(points, len(points) - most)
        few = fm.some_of(fm.all_of(map(is_absent, group)) for group in absentees)
        return enough & few & fm.all_of(map(is_absent, continua))

    def _of_all_orbits(self, claim: Claim, truth: bool) -> Formula:
        if truth:
            return self.encode(necessary(self.known.facts, claim), True)
        flag = self.known.generator((claim.kind, claim.support))
        self.flags[flag] = claim
        return Sign(self.system.generator(flag), sg.POSITIVE)


def _may_coexist(group: Sequence[SymbolicEquilibrium]) -> bool:
    """A branch has no more solutions than the product of the degrees of its polynomials."""
    members = Counter(id(one.branch.levels) for one in group if one.branch.levels)
    for one in group:
        most = math.prod(degree(polynomial, index) for index, polynomial in one.branch.levels)
        if members[id(one.branch.levels)] > most:
            return False
    return True


def _is_a_square_root(one: SymbolicEquilibrium) -> bool:
    cells = one.family.cells
    is_alone = not one.branch.free and not one.branch.functions
    return len(cells) == 1 and bool(cells[0].side) and is_alone


def necessary(facts: Facts, claim: Claim) -> Claim:
    """What a statement about all orbits implies of the equilibria."""
    if claim.support is None:
        return Claim("and")
    if claim.kind == "attracts":
        return _necessary_to_attract(facts, claim.support)
    system = facts.system
    parts = []
    if facts.has_open_interior and set(system.problem.variables) <= system.problem.positive:
        # A stable equilibrium attracts the positive orbits that start near it.
        lacking = [other for other in facts.supports if not set(claim.support) <= set(other)]
        parts += [~Claim("stable", support=other) for other in lacking]
        # At a threshold it is marginal, and may attract all the same.
        for other in lacking:
            parts.append(
                ~Claim(
                    "and",
                    parts=(Claim("marginal", support=other), Claim("attracts", support=other)),
                )
            )
    return Claim("and", parts=tuple(parts))


def _necessary_to_attract(facts: Facts, support: Support) -> Claim:
    """An unstable equilibrium attracts almost no orbit, and a stable one all that start near it."""
    system = facts.system
    parts = []
    # Orbits may also tend to a pole, of which no equilibrium tells anything.
    if facts.limits_are_equilibria(support):
        all_unstable = Claim("at", parts=(Claim("unstable"),), support=support)
        parts.append(
            ~all_unstable if facts.unstable_points_repel else Claim("exists", support=support)
        )
    if facts.has_open_interior and set(system.problem.variables) <= system.problem.positive:
        for other in facts.supports:
            # An interior equilibrium is itself a positive orbit.
            is_interior = other == system.variables
            if other != support:
                parts.append(~Claim("exists" if is_interior else "stable", support=other))
            elif is_interior:
                count = sp.Symbol("count")
                counts = Named({count: support})
                parts.append(Claim("compare", difference=count - 1, operator="<=", counts=counts))
    return Claim("and", parts=tuple(parts))


def says(one: SymbolicEquilibrium, claim: Claim, truth: bool) -> Formula:
    """Where a comparison, or a property without a support, may have this truth at an equilibrium."""
    if claim.kind == "compare":
        return one.compared(claim.difference, claim.operator if truth else OPPOSITE[claim.operator])
    bounds = one.bounds(claim.kind.removeprefix("delayed "))
    return (bounds if truth else ~bounds).necessary
