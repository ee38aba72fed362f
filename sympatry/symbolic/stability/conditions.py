"""Where an equilibrium is stable, unstable or a saddle: its blocks' answers, joined, shortened."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Literal

from sympatry.symbolic.algebra.polynomials import TooLargeError
from sympatry.symbolic.algebra.ratios import Ratio
from sympatry.symbolic.equilibria.root_signs import OWN_COORDINATES, free_of_root
from sympatry.symbolic.logic import formulas as fm
from sympatry.symbolic.logic.formulas import Formula, Sign
from sympatry.symbolic.logic.learning import cost_of, length
from sympatry.symbolic.logic.proofs import Proved, Step, first_proof
from sympatry.symbolic.logic.prover import QUICK
from sympatry.symbolic.logic.region import Region
from sympatry.symbolic.logic.samples import extended
from sympatry.symbolic.logic.shortening import shorten
from sympatry.symbolic.models import kinds
from sympatry.symbolic.stability.arguments import (
    ARGUMENTS,
    ARGUMENTS_FOR_FUNCTIONS,
    ARGUMENTS_FOR_MAPS,
)
from sympatry.symbolic.stability.blocks import Block, Linearisation
from sympatry.symbolic.stability.characteristic import LONGEST_SUBSTITUTED
from sympatry.symbolic.stability.minors import LONGEST_SHOWN
from sympatry.symbolic.stability.question import Spectrum, StabilityQuestion

Kind = Literal["stable", "unstable", "saddle"]

# A factor of another condition of the row, that is preferred since the reader has met it.
_LONGEST_HINT = 100

_AGAINST_THE_CIRCLE = {
    "all left": "all inside",
    "some right": "some outside",
    "some left": "some inside",
}


class Stability:
    """Each condition takes existence as given.

    It may mention the coordinates, and the placeholders in `named`.
    """

    def __init__(self, linearisation: Linearisation) -> None:
        self.linearisation = linearisation
        self.family = linearisation.family
        self._proofs: dict[Kind, Proved[Formula]] = {}
        problem = self.family.system.problem
        self._is_map = problem.kind is kinds.Kind.MAP
        self._arguments = ARGUMENTS if problem.is_rational_flow else ARGUMENTS_FOR_FUNCTIONS
        if self._is_map:
            self._arguments = ARGUMENTS_FOR_MAPS

    def of(self, kind: Kind) -> Proved[Formula]:
        if kind not in self._proofs:
            finders = {"stable": self._stable, "unstable": self._unstable, "saddle": self._saddle}
            with self.family.prover.afresh():
                self._proofs[kind] = finders[kind]()
        return self._proofs[kind]

    def named_blocks(self, formula: Formula) -> list[Block]:
        """The blocks whose coefficients `formula` mentions by their placeholders."""
        placeholders = self.family.system.placeholders
        mentioned = fm.mentioned(formula)
        blocks = []
        for block in self.linearisation.blocks:
            if any(placeholders[x] in mentioned for x in block.variables):
                blocks.append(block)
        return blocks

    def named(self, formula: Formula) -> dict[int, Ratio]:
        coefficients: dict[int, Ratio] = {}
        for block in self.named_blocks(formula):
            coefficients |= block.named
        return coefficients

    def _stable(self) -> Proved[Formula]:
        if self.family.branch.free:
            neutral = "1 is a multiplier" if self._is_map else "zero is an eigenvalue"
            step = Step("continuum", f"{neutral}, in the direction of the continuum")
            return Proved(fm.FALSE, "a zero eigenvalue", (step,))
        return self._shortened(self._of_blocks("all left", fm.all_of), like=fm.TRUE)

    def _unstable(self) -> Proved[Formula]:
        stable = self.of("stable")
        if stable.answer == fm.TRUE:
            return Proved(fm.FALSE, stable.method, stable.steps)
        return self._shortened(self._of_blocks("some right", fm.some_of), like=stable.answer)

    def _saddle(self) -> Proved[Formula]:
        unstable = self.of("unstable")
        if unstable.answer == fm.FALSE or self._dimension() == 1:
            return Proved(fm.FALSE, unstable.method, unstable.steps)
        left = self._of_blocks("some left", fm.some_of)
        both = _together(unstable.answer & left.answer, [unstable, left])
        if left.answer == fm.TRUE:
            return _together(unstable.answer, [both])
        if self._is_unexpanded(both.answer):
            return both
        if self._region(both.answer).excludes(unstable.answer & ~left.answer, QUICK):
            return _together(unstable.answer, [both])
        return self._shortened(both, like=unstable.answer)

    def _dimension(self) -> int:
        return sum(len(block.variables) for block in self.linearisation.blocks)

    def _of_blocks(
        self, spectrum: Spectrum, join: Callable[[Iterable[Formula]], Formula]
    ) -> Proved[Formula]:
        """One block at a time, since one that decides the matter spares the rest."""
        proofs = []

        def answer(block: Block) -> Formula:
            proof = first_proof(self._arguments, StabilityQuestion(spectrum, block))
            assert proof is not None  # the last argument always applies
            rests_on = {
                "variables": tuple(map(self.family.system.ring.gen, block.variables)),
                "present": tuple(map(self.family.system.ring.gen, self.family.branch.support)),
                "matrix": tuple(map(tuple, block.jacobian)),
            }
            # A condition on named coefficients is the criterion itself.
            is_named = not fm.mentioned(proof.answer).isdisjoint(self.family.system.placeholders)
            where = {} if is_named else {"where": proof.answer}
            steps = (Step("block", "it is a block of the Jacobian", rests_on), *proof.steps)
            place = _AGAINST_THE_CIRCLE[spectrum] if self._is_map else spectrum
            steps += (Step(place, f"the eigenvalues of the block are {place}", where),)
            proofs.append(Proved(proof.answer, proof.method, steps))
            return proof.answer

        return _together(join(map(answer, self.linearisation.blocks)), proofs)

    # Short forms

    def _is_unexpanded(self, formula: Formula) -> bool:
        """Whether it mentions coefficients that are not worked out, of which nothing can be proved."""
        return any(block.is_unexpanded for block in self.named_blocks(formula))

    def _has_coordinates(self, formula: Formula) -> bool:
        """Whether it mentions a root, a solved coordinate, or a coefficient that may hold those."""
        family = self.family
        coordinates = {*family.branch.point, *family.branch.implicit}
        if fm.mentioned(formula) & coordinates:
            return True
        return any(block.characteristic.in_own_coordinates for block in self.named_blocks(formula))

    def _region(self, formula: Formula) -> Region:
        """Where the family exists, in all the generators that `formula` mentions."""
        region = self.family.own_region if self._has_coordinates(formula) else self.family.region
        blocks = self.named_blocks(formula)
        if not blocks:
            return region
        all_minors = (minors for block in blocks for minors in block.minors)
        known = (minors.known_signs() for minors in all_minors if minors.is_long)
        return region.given(fm.all_of(known), extended(region.samples, self.named(formula)))

    def shortened(self, formula: Formula) -> Formula:
        """The same where the equilibrium exists."""
        return self._shortened(Proved(formula, "", ()), like=fm.TRUE).answer

    def equal(self, first: Formula, second: Formula) -> bool:
        """Whether `first`, which implies `second`, is proved to follow from it too."""
        differ = second & ~first
        return first == second or self._region(differ).excludes(differ)

    def _shortened(self, proof: Proved[Formula], like: Formula) -> Proved[Formula]:
        """In the parameters alone if not much longer, and by choice in the factors of `like`."""
        if proof.answer in (fm.TRUE, fm.FALSE) or self._is_unexpanded(proof.answer):
            return proof
        formula = self.family.system.without_lone_functions(proof.answer)
        region = self._region(formula)
        if self._has_coordinates(formula):
            own = shorten(formula, region, {}, QUICK)
            if self.family.branch.unsolved:
                short = own
            elif self.family.cells:
                short = self._without_roots(own)
            else:
                short = fm.rebuilt(own, self._without_coordinates)
        else:
            hidden = {*self.family.system.placeholders, *self.family.branch.point}
            hints = {}
            for part in fm.atoms(like, self.family.exists):
                if hidden.isdisjoint(part.degrees) and part.size < _LONGEST_HINT:
                    hints[part] = cost_of(part) - 1
            short = shorten(formula, region, hints)
        says = "the two are equal where the equilibrium exists"
        step = Step("short form", says, {"long": formula, "short": short})
        return Proved(short, proof.method, (*proof.steps, step))

    def _substituted(self, formula: Formula) -> Formula:
        return fm.composed(formula, self.family.branch.point, self.family.region.evident)

    def _without_coordinates(self, literal: Sign) -> Formula:
        if literal.factor.size > LONGEST_SHOWN:
            return literal
        substituted = self._substituted(literal)
        if length(substituted, {}) < length(literal, {}) + LONGEST_SHOWN / 2:
            return substituted
        return literal

    def _without_roots(self, own: Formula) -> Formula:
        family = self.family
        if self.named_blocks(own) or not any(map(family.system.is_state, fm.atoms(own))):
            return own
        try:
            substituted = self._substituted(own)
        except TooLargeError:
            return own
        if length(substituted, {}) > LONGEST_SUBSTITUTED:
            return own
        free = free_of_root(substituted, family.region, family.cells[-1])
        # A discriminant costs nothing, since the row has it already.
        has_roots = [cell.present or fm.TRUE for cell in family.cells]
        discriminants = dict.fromkeys(fm.atoms(*has_roots), 0)
        limit = length(own, {}) + OWN_COORDINATES * len(fm.atoms(own))
        return free if free is not None and length(free, discriminants) <= limit else own


def _together(answer: Formula, proofs: list[Proved[Formula]]) -> Proved[Formula]:
    methods = dict.fromkeys(method for proof in proofs for method in proof.method.split(", "))
    steps = tuple(step for proof in proofs for step in proof.steps)
    return Proved(answer, ", ".join(methods), steps)
