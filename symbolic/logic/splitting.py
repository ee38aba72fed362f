"""Search a formula with many cases: a choice is made only where the point at hand breaks it."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

from sympatry.symbolic.algebra.signs import ANY
from sympatry.symbolic.logic import formulas as fm
from sympatry.symbolic.logic.formulas import Cube, Formula, Sign
from sympatry.symbolic.logic.points import Point
from sympatry.symbolic.logic.region import QUICK, Region


@dataclass(frozen=True)
class Lead:
    """`point` solves the whole formula, if it is given. If `final`, the formula holds throughout `cube`."""

    cube: Cube
    point: Point | None
    final: bool


def leads(region: Region, formula: Formula, seconds: float, given: Cube | None = None) -> Iterator[Lead]:
    """The final leads cover every solution in the region. If there are none, there is no solution."""

    def visit(formula: Formula, cube: Cube) -> Iterator[Lead]:
        while True:
            formula = fm.given(formula, lambda part: cube.get(part, ANY) & region.evident(part))  # noqa: B023
            plain = {p.factor: p.signs & cube.get(p.factor, ANY) for p in fm.conjuncts(formula) if isinstance(p, Sign)}
            if not plain:
                break
            cube = {**cube, **plain}
        if formula == fm.FALSE:
            return
        if region.prover.remaining <= 0 and next(allowance, None) is None:
            yield Lead(cube, None, True)
            return
        choices = [part for part in fm.conjuncts(formula) if isinstance(part, fm.Some)]
        point = region.decide(cube, min(seconds / 4, QUICK) if choices else seconds)
        if point is False:
            return
        found = point if isinstance(point, Point) else None
        broken = [choice for choice in choices if not found or not fm.holds(choice, found.sign)]
        if not broken:
            yield Lead(cube, found, not choices)
        if choices:
            first = min(broken or choices, key=lambda choice: (len(choice.parts), sum(1 for _ in fm.literals(choice))))
            rest = fm.all_of(choice for choice in choices if choice is not first)
            for option in sorted(first.parts, key=lambda part: not isinstance(part, Sign)):
                yield from visit(option & rest, cube)
                rest &= ~option if isinstance(option, Sign) else fm.TRUE

    allowance = iter(range(20))  # steps past the deadline
    return visit(formula, given or {})
