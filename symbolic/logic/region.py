"""A set of points given by a condition, and what can be proved about all of them."""

from __future__ import annotations

import random
import time
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import islice

from sympatry.symbolic.algebra import signs as sg
from sympatry.symbolic.algebra.polynomials import Factor, Poly, TooLargeError
from sympatry.symbolic.algebra.ratios import Ratio
from sympatry.symbolic.algebra.reals import Constants
from sympatry.symbolic.algebra.signs import ANY, Signs
from sympatry.symbolic.logic import formulas as fm
from sympatry.symbolic.logic.constraints import Constraints, Contradiction
from sympatry.symbolic.logic.formulas import TRUE, Cube, Formula, Sign
from sympatry.symbolic.logic.points import Point
from sympatry.symbolic.logic.positivity import Case, Search
from sympatry.symbolic.logic.prover import Answer, Prover

QUICK, PATIENT = 0.15, 1.0  # seconds for one question
_LONG = 100  # the size of a factor whose sign is seldom found by waiting


class Region:
    """The points at which `core` and `background` hold.

    `background` holds assumptions that seldom matter and slow a proof down, so each joins in only when needed.
    """

    def __init__(
        self,
        prover: Prover,
        constants: Constants,
        core: Formula,
        background: Formula = TRUE,
        samples: Iterable[Point] = (),
        outer: Region | None = None,
    ) -> None:
        self.prover, self.constants, self.core, self.background = prover, constants, core, background
        self.condition = fm.all_of([core, background])
        self.samples = [point for point in samples if fm.holds(self.condition, point.sign)]
        self._outer = outer
        self._stated = {p.factor: p.signs for p in fm.conjuncts(self.condition) if isinstance(p, Sign)}
        self._ranges = {part.generator: signs for part, signs in self._stated.items() if part.generator is not None}
        self._proved: dict[Factor, Signs] = {}

    def given(self, condition: Formula, samples: Iterable[Point] | None = None) -> Region:
        """The part of this region in which `condition` holds."""
        core = fm.all_of([self.core, condition])
        points = self.samples if samples is None else samples
        return Region(self.prover, self.constants, core, self.background, points, self)

    def evident(self, part: Factor) -> Signs:
        """The signs that `part` may have, by what is known already."""
        if part.degrees.keys() <= self.constants.values.keys():
            return sg.of_number(self.constants.sign(part.poly))
        signs = sg.evident(part, tuple(self._ranges.get(index, ANY) for index in part.degrees))
        signs &= self._stated.get(part, ANY) & self._proved.get(part, ANY)
        return signs if self._outer is None or signs in sg.SINGLE else signs & self._outer.evident(part)

    def seen(self, part: Factor) -> Signs:
        """The signs that `part` has at the samples."""
        signs = 0
        for point in self.samples:
            signs |= point.sign(part)
            if signs & sg.NON_ZERO == sg.NON_ZERO:
                break
        return signs

    def signs(self, part: Factor) -> Signs:
        """The signs that `part` may have, after an attempt to prove the others impossible."""
        possible = self.evident(part)
        if possible in sg.SINGLE or part in self._proved:
            return possible
        is_short = part.size < (_LONG if self.prover.setbacks else 20 * _LONG)
        for sign in sg.SINGLE:
            # A factor that takes both signs is as good as certain to vanish somewhere.
            worth_asking = sign != sg.ZERO or possible & sg.NON_ZERO != sg.NON_ZERO
            if sign & possible & ~self.seen(part) and worth_asking:
                answer = self.find(Sign(part, sign), PATIENT if self.samples and is_short else QUICK)
                possible &= ~sign if answer is False else ANY
                if answer is None and sign != sg.ZERO:
                    break
        self._proved[part] = possible
        return possible

    def signs_of(self, value: Poly | Ratio) -> Signs:
        return sg.of_product(value.parts if isinstance(value, Ratio) else (value,), self.signs)

    def sign_is(self, value: Poly | Ratio, signs: Signs) -> Formula:
        return fm.sign_is(value, signs, self.signs)

    def excludes(self, condition: Formula, seconds: float = PATIENT) -> bool:
        """Whether it is proved that `condition` holds nowhere in the region."""
        return self.find(condition, seconds) is False

    def find(self, condition: Formula, seconds: float = PATIENT) -> Answer:
        """A point of the region at which `condition` holds; False if there is none; None if not known."""
        for point in self.samples:
            if fm.holds(condition, point.sign):
                return point
        unknown = False
        with self.prover.within(3 * seconds):
            for _, answer in self.cases(condition, seconds):
                if answer is not None:
                    return answer
                unknown = True
                if self.prover.remaining <= 0:
                    break
        return None if unknown else False

    def cases(self, condition: Formula, seconds: float) -> Iterator[tuple[Cube, Point | None]]:
        """The ways in which `condition` can hold that could not be refuted, each with a point if one is known."""
        for cube in _cubes(fm.given(condition, self.evident), {}):
            answer = self._decide(cube, seconds)
            if isinstance(answer, Point):
                self.samples.append(answer)
                yield cube, answer
            elif answer is None:
                yield cube, None

    def decide(self, cube: Cube, seconds: float) -> Answer:
        """`find` for a conjunction."""
        for point in self.samples:
            if all(point.sign(part) & signs for part, signs in cube.items()):
                return point
        if isinstance(answer := self._decide(cube, seconds), Point):
            self.samples.append(answer)
        return answer

    def _decide(self, cube: Cube, seconds: float) -> Answer:
        hypothesis, unused = self.core, list(fm.conjuncts(self.background))
        while (answer := self._search(hypothesis, cube, seconds)) is not False:
            wanted = [p for p in unused if not isinstance(answer, Point) or not fm.holds(p, answer.sign)]
            if not wanted:
                break
            hypothesis = fm.all_of([hypothesis, *wanted])
            unused = [part for part in unused if part not in wanted]
        return answer

    def _search(self, hypothesis: Formula, cube: Cube, seconds: float) -> Answer:
        unknown = False
        for whole in _cubes(hypothesis, cube):
            answer = self.prover.decide(whole, seconds)
            if isinstance(answer, Point):
                return answer
            unknown |= answer is not False
            if unknown and self.prover.remaining <= 0:
                break
        return None if unknown else False

    def draw_samples(self, count: int) -> None:
        """Add up to `count` random points, drawn after the changes of variable that make thin parts wide."""
        if not count:
            return
        ring, draw = self.prover.ring, random.Random(len(self.samples))
        cases: list[Case] = []
        deadline = min(self.prover.deadline, time.monotonic() + 2 * QUICK)
        for cube in islice(_cubes(self.condition, {}), 8):
            # Boundaries are left to the prover: most of a region is inside it.
            inside = {p: s & sg.NON_ZERO or s if p.generator is None else s for p, s in cube.items()}
            try:
                cases += islice(Search(ring).leaves(Constraints(inside), 60, deadline), 8)
            except (Contradiction, TooLargeError):
                continue
        wanted = len(self.samples) + count
        while cases and len(self.samples) < wanted:
            case = cases.pop(0)
            with suppress(ZeroDivisionError):
                if (point := case.sample(ring, draw, tries=30)) and fm.holds(self.condition, point.sign):
                    self.samples.append(point)
                    cases.append(case)


def _cubes(formula: Formula, cube: Cube) -> Iterator[Cube]:
    """Conjunctions, each within `cube`, that together cover `formula`."""
    formula = fm.given(formula, lambda part: cube.get(part, ANY))
    if formula == fm.FALSE:
        return
    parts = fm.conjuncts(formula)
    plain = {p.factor: p.signs & cube.get(p.factor, ANY) for p in parts if isinstance(p, Sign)}
    choices = [part for part in parts if isinstance(part, fm.Some)]
    if not choices:
        yield {**cube, **plain}
    elif plain:
        yield from _cubes(fm.all_of(choices), {**cube, **plain})
    else:
        first = min(choices, key=lambda choice: len(choice.parts))
        for option in first.parts:
            yield from _cubes(fm.all_of([option, *(c for c in choices if c is not first)]), cube)
