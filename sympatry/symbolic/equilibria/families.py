"""A family: one equilibrium, or one continuum, as the parameters vary, and the condition for it to exist."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from sympatry.symbolic.algebra import signs as sg
from sympatry.symbolic.algebra.matrices import eliminate
from sympatry.symbolic.algebra.polynomials import Poly, TooLargeError, coefficients
from sympatry.symbolic.algebra.ratios import Ratio
from sympatry.symbolic.equilibria.arguments import ARGUMENTS
from sympatry.symbolic.equilibria.branches import Branch
from sympatry.symbolic.equilibria.cells import Cell, RootQuestion
from sympatry.symbolic.equilibria.reduction import in_lowest_terms
from sympatry.symbolic.equilibria.root_signs import free_of_root
from sympatry.symbolic.logic import formulas as fm
from sympatry.symbolic.logic.formulas import Formula, Sign
from sympatry.symbolic.logic.points import Point
from sympatry.symbolic.logic.proofs import Step, first_proof
from sympatry.symbolic.logic.prover import PATIENT, QUICK, Prover, fact
from sympatry.symbolic.logic.region import Region
from sympatry.symbolic.logic.samples import at_roots, extended
from sympatry.symbolic.logic.shortening import shorten
from sympatry.symbolic.structure import faces
from sympatry.symbolic.structure.jacobians import plain_jacobian, without_totals
from sympatry.symbolic.structure.system import System

_MOST_ROWS = 4  # for the roots of one polynomial; more are printed as one
_SAMPLES = 24


class Count(NamedTuple):
    """Bounds on the number of simple solutions: those at which the equations have a regular Jacobian.

    `most` is None if no bound is known.
    """

    least: int
    most: int | None


@dataclass(frozen=True, eq=False)
class Family:
    """`base` is the region of parameters, and `rooted` adds the roots. Both lack the solved coordinates.

    `exists` holds exactly where the family has a member, once the roots are put in. It implies that
    the roots are real, or else it holds their `select`. `steps` are its proof.

    A family on an unsolved branch stands for each of its solutions. It has their `count`, and
    `unique_where` is the condition on the parameters for there to be any, if that is known.
    """

    system: System
    branch: Branch
    cells: tuple[Cell, ...]
    base: Region
    rooted: Region
    exists: Formula
    steps: tuple[Step, ...]
    count: Count | None = None
    unique_where: Formula | None = None

    @property
    def prover(self) -> Prover:
        return self.system.prover

    @fact
    def region(self) -> Region:
        """Where the family exists."""
        region = self.rooted.given(self.exists)
        region.draw_samples(_SAMPLES)
        return region

    @fact
    def own_region(self) -> Region:
        """The same with every coordinate. Its core has the model's own equations, which are short."""
        system = self.system
        branch = self.branch
        absent = [x for x in system.variables if x not in branch.support]
        zeros = dict.fromkeys(absent, Ratio(system.ring.constant(0)))
        core = [
            self.base.core,
            fm.composed(faces.face(system, branch.support), zeros, self.base.evident),
        ]
        for equation in system.equations:
            part = branch.vanishing_factor(system, equation.subs(dict.fromkeys(absent, 0)))
            core.append(fm.TRUE if part is None else Sign(part, sg.ZERO))
        core += [cell.select for cell in self.cells]
        core += [fm.sign_is(equation, sg.ZERO) for equation in branch.written]

        present = {x: value for x, value in branch.point.items() if x not in absent}
        solution = replace(branch, point=present, condition=fm.TRUE).equations
        of_functions = system.known_of(branch.functions)
        background = fm.all_of([self.base.background, self.exists, solution, of_functions])
        samples = extended(self.region.samples, branch.point)
        return Region(system.prover, system.constants, fm.all_of(core), background, samples)


@dataclass(frozen=True)
class _Choice:
    """A cell for each of the first levels of a branch. `regions` has the region before them, and after each."""

    cells: tuple[Cell, ...]
    regions: tuple[Region, ...]
    steps: tuple[Step, ...]


def families(system: System, branch: Branch, merging: bool = False) -> list[Family]:
    """The families of a branch, less those that are proved never to exist.

    With `merging`, the many roots of a long polynomial form one family, which then has several
    members.
    """
    base = system.region.given(fm.all_of(Sign(part, sg.ZERO) for part in branch.special))
    base.draw_samples(_SAMPLES if branch.special else 0)
    branch = in_lowest_terms(system, branch, base)

    # The formula gives an equilibrium where it lies on its face. Factors without a coordinate are
    # settled first, which leaves plain bounds on the roots.
    on_face = fm.composed(
        faces.face(system, branch.support) & branch.condition, branch.point, base.evident
    )
    wanted = fm.given(
        on_face, lambda part: base.evident(part) if system.is_state(part) else base.signs(part)
    )
    wanted = fm.given(wanted & branch.defined, base.evident)
    if wanted == fm.FALSE:
        return []

    # What is asked of the parameters alone may be assumed while the roots are told apart.
    roots = {index for index, _ in branch.levels}
    roots |= {*branch.functions}
    of_parameters = fm.all_of(
        part for part in fm.conjuncts(wanted) if roots and not fm.mentioned(part) & roots
    )
    start = base.given(of_parameters)
    start.draw_samples(0 if of_parameters == fm.TRUE else _SAMPLES)
    wanted = fm.given(wanted, start.evident)

    found = []
    for choice in _choices(system, branch, wanted, _Choice((), (start,), ()), merging):
        exists = system.without_lone_functions(_existence(wanted, choice) & of_parameters)
        # Conditions on named coefficients are short in print, and too long for the prover.
        if not (branch.scalar and roots):
            exists = _shortened(exists, base.given(fm.TRUE, base.samples + start.samples), roots)
        if exists != fm.FALSE:
            step = Step(
                "existence",
                "the solution lies on its face",
                {"on its face": on_face, "exists": exists},
            )
            steps = (branch.step(system), *choice.steps, step)
            found.append(
                Family(system, branch, choice.cells, base, choice.regions[-1], exists, steps)
            )
    return found


def _existence(wanted: Formula, choice: _Choice) -> Formula:
    """The chosen roots are real and meet `wanted`. They are eliminated where that can be done, the last first."""
    exists = wanted
    for cell, region in reversed(list(zip(choice.cells, choice.regions[1:], strict=True))):
        exists = free_of_root(exists, region, cell) or shorten(exists, region, effort=QUICK)
        exists &= cell.select if cell.present is None else cell.present
        lead = coefficients(cell.polynomial, cell.index)[-1]
        exists &= fm.sign_is(lead, sg.NON_ZERO, choice.regions[0].evident)
    return exists


def _shortened(exists: Formula, base: Region, roots: set[int]) -> Formula:
    """Shorten only the part that is free of the roots: it must go on saying that they are real."""
    with_roots = [part for part in fm.conjuncts(exists) if fm.mentioned(part) & roots]
    without = fm.all_of(part for part in fm.conjuncts(exists) if part not in with_roots)
    inside = base.given(without)
    inside.draw_samples(_SAMPLES // 2)
    return shorten(without, base.given(fm.TRUE, base.samples + inside.samples)) & fm.all_of(
        with_roots
    )


def _choices(
    system: System, branch: Branch, wanted: Formula, so_far: _Choice, merging: bool
) -> Iterator[_Choice]:
    """Each way to go on from `so_far` to a cell for every level."""
    depth = len(so_far.cells)
    if depth == len(branch.levels):
        yield so_far
        return
    index, polynomial = branch.levels[depth]
    before = so_far.regions[-1]
    outer = before.given(
        fm.sign_is(coefficients(polynomial, index)[-1], sg.NON_ZERO, before.evident)
    )

    at_any_root = outer.given(
        fm.sign_is(polynomial, sg.ZERO), at_roots(outer.samples[: 2 * _SAMPLES], index, polynomial)
    )
    at_a_wanted_root = at_any_root.given(wanted)
    at_a_wanted_root.draw_samples(2 * _SAMPLES)
    at_any_root.draw_samples(_SAMPLES)
    samples = list(dict.fromkeys(at_any_root.samples + at_a_wanted_root.samples))
    so_far.regions[0].samples.extend(
        point for point in at_a_wanted_root.samples[-_SAMPLES:] if point.rough is None
    )

    unknown = {later for later, _ in branch.levels[depth + 1 :]} | {*branch.free}
    of_this_root = fm.all_of(
        part for part in fm.conjuncts(wanted) if not fm.mentioned(part) & unknown
    )
    side = _unstable_side(system, branch, polynomial.derivative(index), at_a_wanted_root.samples)
    question = RootQuestion(index, polynomial, outer, of_this_root, side, branch.scalar is not None)
    proved = first_proof(ARGUMENTS, question)
    assert proved is not None  # the last argument always applies
    cells = proved.answer
    if not merging and any(cell.pieces is not None for cell in cells):
        raise TooLargeError

    effort = PATIENT if len(cells) <= _MOST_ROWS else QUICK
    cells = [
        cell for cell in cells if not outer.given(cell.condition, samples).excludes(wanted, effort)
    ]
    if merging and len(cells) > _MOST_ROWS and len(branch.levels) == 1:
        cells = [_merged(cells)]
    for cell in cells:
        regions = (*so_far.regions, outer.given(cell.condition, samples))
        further = _Choice((*so_far.cells, cell), regions, (*so_far.steps, *proved.steps))
        yield from _choices(system, branch, wanted, further, merging)


def _merged(cells: Sequence[Cell]) -> Cell:
    first = cells[0]
    shared = [
        part
        for part in fm.conjuncts(first.select)
        if all(part in fm.conjuncts(c.select) for c in cells)
    ]
    return Cell(
        first.index,
        first.polynomial,
        fm.all_of(shared),
        None,
        pieces=tuple(c.select for c in cells),
    )


def _unstable_side(system: System, branch: Branch, slope: Poly, samples: Sequence[Point]) -> int:
    """The sign of the slope at which det(−J) is negative. The two change sign together, at a fold."""
    if branch.scalar:
        return -1 if branch.scalar.orientation == sg.POSITIVE else 1
    if system.functions:
        return -1
    jacobian = without_totals(system, plain_jacobian(system, branch.support))
    for point in extended(samples[:3], branch.point):
        matrix = [[system.ring.constant(-entry(point.values)) for entry in row] for row in jacobian]
        determinant = eliminate(matrix, upwards=False)[0](*point.values)
        if product := determinant * slope(*point.values):
            return -1 if product > 0 else 1
    return -1
