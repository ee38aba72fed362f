"""Search a formula with many cases: a choice is made only where the point at hand breaks it."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

from sympatry.symbolic.algebra.signs import ANY
from sympatry.symbolic.logic import formulas as fm
from sympatry.symbolic.logic.formulas import Cube, Formula, Sign
from sympatry.symbolic.logic.points import Point
from sympatry.symbolic.logic.prover import QUICK
from sympatry.symbolic.logic.region import Region

# Most cases are refuted by the cheapest method, so a few more are worth a look.
_STEPS_PAST_THE_LIMIT = 20


@dataclass(frozen=True)
class Candidate:
    """A case that was not refuted. `point` solves the whole formula, if it is given.

    A case that is not `final` still has choices to be made, and is given only for its point.
    """

    cube: Cube
    point: Point | None
    final: bool


def candidates(
    region: Region, formula: Formula, effort: float, given: Cube | None = None
) -> Iterator[Candidate]:
    """The final candidates cover every solution in the region. If there are none, there is no solution."""
    spare_steps = iter(range(_STEPS_PAST_THE_LIMIT))

    def visit(formula: Formula, cube: Cube) -> Iterator[Candidate]:
        formula, cube = _propagated(region, formula, cube)
        if formula == fm.FALSE:
            return
        if region.prover.remaining <= 0 and next(spare_steps, None) is None:
            yield Candidate(cube, None, final=True)
            return

        # While choices are left, a refutation only saves work, so little effort goes into it.
        choices = [part for part in fm.conjuncts(formula) if isinstance(part, fm.Some)]
        answer = region.decide(cube, min(effort / 4, QUICK) if choices else effort)
        if answer is False:
            return
        point = answer if isinstance(answer, Point) else None
        broken = [choice for choice in choices if point is None or not fm.holds(choice, point.sign)]
        if not broken:
            yield Candidate(cube, point, final=not choices)
        if not choices:
            return

        first = min(broken or choices, key=_breadth)
        rest = fm.all_of(choice for choice in choices if choice is not first)
        for option in sorted(first.parts, key=lambda part: not isinstance(part, Sign)):
            yield from visit(option & rest, cube)
            # The later options need not cover this one again.
            if isinstance(option, Sign):
                rest &= ~option

    return visit(formula, given or {})


def _propagated(region: Region, formula: Formula, cube: Cube) -> tuple[Formula, Cube]:
    """Move the plain signs of `formula` into `cube`, until only choices are left."""
    known = dict(cube)
    while True:
        formula = fm.given(formula, lambda part: known.get(part, ANY) & region.evident(part))
        plain = fm.cube_of(formula)
        if not plain:
            return formula, known
        for part, signs in plain.items():
            known[part] = signs & known.get(part, ANY)


def _breadth(choice: fm.Some) -> tuple[int, int]:
    return len(choice.parts), sum(1 for _ in fm.literals(choice))
