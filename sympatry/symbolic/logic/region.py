"""A set of points given by a condition, and what can be proved about all of them."""

from __future__ import annotations

import random
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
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
from sympatry.symbolic.logic.prover import LEAST, PATIENT, QUICK, Answer, Prover

# The size of a factor whose sign is seldom found by more effort, once a question has been left
# open, and before.
_LONG = 100
_VERY_LONG = 2000
_QUESTIONS = 3  # hard ones, that one search for a point may take the effort of

# Sampling needs no cover of the region, so it takes only the first cases, and few changes of
# variable.
_CASES_SAMPLED = 8
_MOVES_BEFORE_SAMPLING = 60
_TRIES_A_SAMPLE = 30


@dataclass
class _Learnt:
    samples: list[Point]
    signs: dict[Factor, Signs]


class Region:
    """The points at which `core` and `background` hold.

    `background` holds assumptions that seldom matter and slow a proof down, so each joins in only
    when needed.
    """

    def __init__(
        self,
        prover: Prover,
        constants: Constants,
        core: Formula,
        background: Formula = TRUE,
        samples: Iterable[Point] = (),
        outer: Region | None = None,
        unchecked: Formula | None = None,
    ) -> None:
        """Only those `samples` are kept that lie in it. `unchecked` is all that some may break."""
        self.prover = prover
        self.constants = constants
        self.core = core
        self.background = background
        self.condition = fm.all_of([core, background])
        self._outer = outer
        self._stated = fm.cube_of(self.condition)
        self._ranges = {
            part.generator: signs
            for part, signs in self._stated.items()
            if part.generator is not None
        }
        self._first_account = prover.account
        unchecked = self.condition if unchecked is None else unchecked
        self._first_learnt = _Learnt([p for p in samples if fm.holds(unchecked, p.sign)], {})

    @property
    def _learnt(self) -> _Learnt:
        """Later reasoning adds to a copy, so that one question does not steer the answer to the next."""
        account = self.prover.account
        first = self._first_learnt
        if account is self._first_account:
            return first
        if self not in account.learnt:
            account.learnt[self] = _Learnt(list(first.samples), dict(first.signs))
        return account.learnt[self]

    @property
    def samples(self) -> list[Point]:
        """The points of the region that are known. They spare the prover the questions that they answer."""
        return self._learnt.samples

    def given(self, condition: Formula, samples: Iterable[Point] | None = None) -> Region:
        """The part of this region in which `condition` holds."""
        core = fm.all_of([self.core, condition])
        if samples is None:
            return Region(
                self.prover, self.constants, core, self.background, self.samples, self, condition
            )
        return Region(self.prover, self.constants, core, self.background, samples, self)

    def evident(self, part: Factor) -> Signs:
        """The signs that `part` may have, by what is known already."""
        if part.degrees.keys() <= self.constants.values.keys():
            return sg.of_number(self.constants.sign(part.poly))
        signs = sg.evident(part, tuple(self._ranges.get(index, ANY) for index in part.degrees))
        signs &= self._stated.get(part, ANY)
        signs &= self._learnt.signs.get(part, ANY)
        if self._outer is None or signs in sg.SINGLE:
            return signs
        return signs & self._outer.evident(part)

    def seen(self, part: Factor) -> Signs:
        """The signs that `part` has at the samples."""
        signs = 0
        for point in self.samples:
            signs |= point.sign(part)
            if sg.may_change(signs):
                break
        return signs

    def signs(self, part: Factor) -> Signs:
        """The signs that `part` may have, after an attempt to prove the others impossible."""
        possible = self.evident(part)
        if possible in sg.SINGLE or part in self._learnt.signs:
            return possible
        is_short = part.size < (_LONG if self.prover.account.unanswered else _VERY_LONG)
        for sign in sg.SINGLE:
            # A factor that takes both signs is as good as certain to vanish somewhere.
            is_hopeless = sign == sg.ZERO and sg.may_change(possible)
            if is_hopeless or not sign & possible or sign & self.seen(part):
                continue
            answer = self.find(Sign(part, sign), PATIENT if self.samples and is_short else QUICK)
            if answer is False:
                possible &= ~sign
            elif answer is None and sign != sg.ZERO:
                break
        self._learnt.signs[part] = possible
        return possible

    def signs_of(self, value: Poly | Ratio) -> Signs:
        return sg.of_product(value.parts if isinstance(value, Ratio) else (value,), self.signs)

    def sign_is(self, value: Poly | Ratio, signs: Signs) -> Formula:
        return fm.sign_is(value, signs, self.signs)

    def excludes(self, condition: Formula, effort: float = PATIENT) -> bool:
        """Whether it is proved that `condition` holds nowhere in the region."""
        return self.find(condition, effort) is False

    def find(self, condition: Formula, effort: float = PATIENT) -> Answer:
        """A point of the region at which `condition` holds; False if there is none; None if not known."""
        for point in self.samples:
            if fm.holds(condition, point.sign):
                return point
        is_open = False
        with self.prover.within(_QUESTIONS * effort):
            for _, answer in self.cases(condition, effort):
                if answer is not None:
                    return answer
                is_open = True
                if self.prover.remaining <= 0:
                    break
        return None if is_open else False

    def cases(self, condition: Formula, effort: float) -> Iterator[tuple[Cube, Point | None]]:
        """The ways in which `condition` can hold that could not be refuted, each with a point if one is known."""
        for cube in fm.cubes(fm.given(condition, self.evident), {}):
            answer = self._decide(cube, effort)
            if isinstance(answer, Point):
                self.samples.append(answer)
                yield cube, answer
            elif answer is None:
                yield cube, None

    def decide(self, cube: Cube, effort: float) -> Answer:
        """`find` for a conjunction."""
        for point in self.samples:
            if all(point.sign(part) & signs for part, signs in cube.items()):
                return point
        answer = self._decide(cube, effort)
        if isinstance(answer, Point):
            self.samples.append(answer)
        return answer

    def _decide(self, cube: Cube, effort: float) -> Answer:
        """From the core alone at first. What a solution breaks of the background then joins in."""
        hypothesis = self.core
        unused = list(fm.conjuncts(self.background))
        while (answer := self._search(hypothesis, cube, effort)) is not False:
            wanted = [
                part
                for part in unused
                if not isinstance(answer, Point) or not fm.holds(part, answer.sign)
            ]
            if not wanted:
                break
            hypothesis = fm.all_of([hypothesis, *wanted])
            unused = [part for part in unused if part not in wanted]
        return answer

    def _search(self, hypothesis: Formula, cube: Cube, effort: float) -> Answer:
        is_open = False
        for whole in fm.cubes(hypothesis, cube):
            answer = self.prover.decide(whole, effort)
            if isinstance(answer, Point):
                return answer
            is_open |= answer is not False
            if is_open and self.prover.remaining <= 0:
                break
        return None if is_open else False

    def draw_samples(self, count: int) -> None:
        """Add up to `count` random points, drawn after the changes of variable that make thin parts wide."""
        if not count:
            return
        samples = self.samples
        draw = random.Random(len(samples))
        wanted = len(samples) + count
        cases = self._cases_to_sample()
        # The cases take turns, and one that fails to give a point drops out.
        while cases and len(samples) < wanted:
            case = cases.pop(0)
            with suppress(ZeroDivisionError):
                point = case.sample(self.prover.ring, draw, _TRIES_A_SAMPLE)
                if point and fm.holds(self.condition, point.sign):
                    samples.append(point)
                    cases.append(case)

    def _cases_to_sample(self) -> list[Case]:
        cases: list[Case] = []
        with self.prover.within(2 * QUICK):
            for cube in islice(fm.cubes(self.condition, {}), _CASES_SAMPLED):
                # Boundaries are left to the prover: most of a region is inside it.
                inside = {
                    part: signs if part.generator is not None else sg.strict_part(signs)
                    for part, signs in cube.items()
                }
                effort = max(self.prover.remaining, LEAST)
                with suppress(Contradiction, TooLargeError):
                    leaves = Search(self.prover.ring).leaves(
                        Constraints(inside), _MOVES_BEFORE_SAMPLING, effort
                    )
                    cases += islice(leaves, _CASES_SAMPLED)
        return cases
