"""Reproduction and invasion numbers, found unasked at each equilibrium on the boundary.

The invaders' block of the Jacobian is F − V, where F has the births or new infections. If V is a
regular M-matrix, R = 1 − det(V − F)/det V exceeds 1 exactly where det(V − F) is negative. Where F
has rank one, this R is the spectral radius of F·V⁻¹ (van den Driessche and Watmough 2002).

No proof rests on a threshold. It is a name, which a condition uses only where the two are shown to
agree.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import combinations

from sympatry.symbolic.algebra import signs as sg
from sympatry.symbolic.algebra.division import divided
from sympatry.symbolic.algebra.matrices import determinant, submatrix
from sympatry.symbolic.algebra.polynomials import TooLargeError
from sympatry.symbolic.algebra.ratios import Ratio
from sympatry.symbolic.facts.equilibrium import SymbolicEquilibrium
from sympatry.symbolic.facts.facts import Facts
from sympatry.symbolic.models.kinds import Kind
from sympatry.symbolic.stability.blocks import Block
from sympatry.symbolic.structure.faces import Support
from sympatry.symbolic.structure.functions import NoSlopeError, sided
from sympatry.symbolic.structure.jacobians import Rows, on_face
from sympatry.symbolic.structure.slopes import slope
from sympatry.symbolic.structure.terms import terms_and_meetings


@dataclass(frozen=True, eq=False)
class InvasionNumber:
    """`value` exceeds 1 exactly where the variables `invader` grow at `resident`.

    It is None where each of two groups can sustain the invader by itself, so that no one
    determinant decides. `new` is F, and `transitions` V.
    """

    resident: SymbolicEquilibrium
    invader: Support
    value: Ratio | None
    new: Rows
    transitions: Rows

    @property
    def has_root(self) -> bool:
        if self.value is None:
            return False
        return not self.value.generators.isdisjoint(self.resident.unknowns)

    @property
    def is_spectral_radius(self) -> bool:
        """Whether F has rank one.

        Otherwise the number is an equivalent, such as the square of the radius.
        """
        pairs = list(combinations(range(len(self.new)), 2))
        new = self.new
        for i, j in pairs:
            for k, m in pairs:
                minor = new[i][k] * new[j][m] - new[i][m] * new[j][k]
                if not minor.is_zero():
                    return False
        return True


def invasion_numbers(facts: Facts, support: Support) -> list[InvasionNumber]:
    """At the equilibria with this support that have a closed form, with one square root at most."""

    def find() -> list[InvasionNumber]:
        closed = [branch for branch in facts.solver(support).branches if branch.has_closed_form]
        found: list[InvasionNumber] = []
        for branch in closed:
            for resident in facts.on_branch(branch, merging=True):
                for block in _blocks(resident):
                    is_absent = set(block.variables).isdisjoint(support)
                    if is_absent and (number := _number(resident, block)):
                        found.append(number)
        return found

    if len(support) == len(facts.system.variables) or not facts.has_short_form(support):
        return []
    with suppress(TooLargeError, ZeroDivisionError):
        return facts.kept(("invasion numbers", support), find)
    return []


def _blocks(resident: SymbolicEquilibrium) -> list[Block]:
    with suppress(NoSlopeError):
        return resident.linearisation.blocks
    return []


def _number(resident: SymbolicEquilibrium, block: Block) -> InvasionNumber | None:
    matrix = block.in_parameters
    if matrix is None and resident.branch.levels:
        matrix = [[entry.at(resident.branch.point) for entry in row] for row in block.matrix]
    if matrix is None:
        return None
    region = resident.family.region
    size = len(matrix)
    if resident.system.problem.delays and not _delays_are_gains(resident, block):
        return None
    # One variable that always dies out, or always grows, has no threshold.
    if size == 1 and not sg.may_change(sg.of_product(matrix[0][0].parts, region.evident)):
        return None
    for new in _births(resident, block, matrix):
        transitions = [[new[i][j] - matrix[i][j] for j in range(size)] for i in range(size)]
        has_births = any(not entry.is_zero() for row in new for entry in row)
        minors = (determinant(submatrix(transitions, range(order))) for order in range(1, size + 1))
        if has_births and all(region.signs_of(minor) == sg.POSITIVE for minor in minors):
            negated = [[-entry for entry in row] for row in matrix]
            reason = "it is positive at the resident"
            share = divided(determinant(negated), determinant(transitions)).because(reason)
            value = -share + 1
            if value.generators and _is_metzler(matrix, resident):
                rational = value if _decides(negated, resident) else None
                return InvasionNumber(resident, tuple(block.variables), rational, new, transitions)
    return None


def _is_metzler(matrix: Rows, resident: SymbolicEquilibrium) -> bool:
    links = (entry for i, row in enumerate(matrix) for j, entry in enumerate(row) if i != j)
    return not any(resident.family.region.signs_of(link) & sg.NEGATIVE for link in links)


def _decides(negated: Rows, resident: SymbolicEquilibrium) -> bool:
    """Whether the determinant alone decides growth.

    It does if the invader dies out without some one of its variables.
    """
    region = resident.family.region
    size = len(negated)
    for left_out in range(size):
        others = [i for i in range(size) if i != left_out]
        minors = (determinant(submatrix(negated, others[:order])) for order in range(1, size))
        if all(sg.of_product(minor.parts, region.evident) == sg.POSITIVE for minor in minors):
            return True
    return False


def _delays_are_gains(resident: SymbolicEquilibrium, block: Block) -> bool:
    """Only then do the delays leave the threshold where it is (Smith 1995)."""
    _, *pasts = resident.linearisation.by_delay.values()
    slopes = (past[x][y] for past in pasts for x in block.variables for y in block.variables)
    signs = (resident.family.region.signs_of(one.at(resident.branch.point)) for one in slopes)
    return not any(one & sg.NEGATIVE for one in signs)


def _slope_at(resident: SymbolicEquilibrium, term: Ratio, y: int) -> Ratio:
    system = resident.system
    branch = resident.branch
    total = term.derivative(y)
    for index in sorted(term.generators & {*system.functions}):
        outer = term.derivative(index).at(branch.point)
        if y in system.variables_in(index) and not outer.is_zero():
            piece = sided(
                system.translator.meanings[index], system.problem.variables, dict(branch.sides)
            )
            total += outer * slope(system, piece, system.problem.variables[y])
    return on_face(system, total, branch.support).at(branch.point)


def _births(resident: SymbolicEquilibrium, block: Block, matrix: Rows) -> Iterator[Rows]:
    """Candidates for F: every gain for one variable, and for several those that need a meeting."""
    system = resident.system
    region = resident.family.region
    size = len(matrix)
    zero = matrix[0][0] * 0
    by_meeting = [[zero] * size for _ in range(size)]
    not_by_moving = [[zero] * size for _ in range(size)]
    for i, x in enumerate(block.variables):
        for term, is_meeting in terms_and_meetings(system, x):
            for j, y in enumerate(block.variables):
                gain = _slope_at(resident, term, y)
                if region.signs_of(gain) != sg.POSITIVE:
                    continue
                by_meeting[i][j] += gain if is_meeting else zero
                # Individuals that only move on are among the losses of the stage that they leave.
                is_moving = i != j and not region.signs_of(matrix[j][j] + gain) & sg.POSITIVE
                not_by_moving[i][j] += zero if is_moving else gain
    # In a map, those who only stay are a gain too.
    if size > 1 or system.problem.kind is Kind.MAP:
        yield by_meeting
    # In a life cycle no term needs a meeting.
    yield not_by_moving
