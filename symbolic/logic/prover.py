"""Whether a conjunction of sign conditions has a real solution: several methods, the cheap ones first."""

from __future__ import annotations

import random
import time
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import count

from sympatry.symbolic.algebra.polynomials import Ring, TooLargeError
from sympatry.symbolic.logic import smt
from sympatry.symbolic.logic.constraints import Constraints, Contradiction
from sympatry.symbolic.logic.formulas import Cube
from sympatry.symbolic.logic.points import Point
from sympatry.symbolic.logic.positivity import Case, Search

Answer = Point | bool | None  # a solution; False if there is none; None if not known

_FIRST_SLICE = 0.04


class Prover:
    """Answers within a deadline. Past it, only the cheapest method is tried, so work ends but stays right."""

    def __init__(self, ring: Ring) -> None:
        self.ring, self.deadline = ring, float("inf")
        self.setbacks = 0  # each question that goes unanswered leaves less time for the next
        self._answers: dict[frozenset, Point | bool] = {}
        self._spent: dict[frozenset, float] = {}

    @property
    def remaining(self) -> float:
        return self.deadline - time.monotonic()

    @contextmanager
    def within(self, seconds: float) -> Iterator[None]:
        """Bring the deadline forward for a while."""
        before = self.deadline
        self.deadline = min(before, time.monotonic() + seconds)
        try:
            yield
        finally:
            self.deadline = before

    def decide(self, cube: Cube, seconds: float) -> Answer:
        key, seconds = frozenset(cube.items()), seconds / (1 + self.setbacks / 3)
        if key not in self._answers and self._spent.get(key, -1.0) < min(seconds, max(self.remaining, 0)):
            with self.within(seconds):
                self._spent[key] = max(self.remaining, 0) * 1.5
                answer = self._decide(cube)
            if answer is not None:
                self._answers[key] = answer
            self.setbacks += answer is None
        return self._answers.get(key)

    def _decide(self, cube: Cube) -> Answer:
        try:
            root = Constraints(cube)
        except Contradiction:
            return False
        for attempt in count():
            seconds = _FIRST_SLICE * 1.5**attempt
            methods: list[tuple[Search | None, float]] = [(Search(self.ring, attempt), 0.0)]
            methods.append((Search(self.ring, attempt, inequalities=False), seconds))
            if attempt:
                methods.append((None, seconds) if attempt % 2 else (Search(self.ring, attempt - 2), seconds))
            for search, allowance in methods:
                cases = iter([Case(root)]) if search is None else search.leaves(root, 80 * (attempt + 1), self.deadline)
                try:
                    answer = self._settle(cube, cases, allowance, attempt)
                except TooLargeError:
                    answer = None
                if answer is not None or self.remaining <= 0:
                    return answer
        raise AssertionError

    def _settle(self, cube: Cube, cases: Iterator[Case], seconds: float, variant: int) -> Answer:
        """A solution of one of the cases, or False if each is refuted. z3 gets `seconds` for each."""
        draw, failures = random.Random(variant), 0
        for case in cases:
            try:
                answer: Answer = case.sample(self.ring, draw, tries=20)
                if answer is None and (allowance := min(seconds, self.remaining)) > 0:
                    answer = smt.decide(case.constraints, self.ring, allowance, variant)
                    answer = case.original(answer) if isinstance(answer, Point) else answer
            except ZeroDivisionError:  # a rounded solution fell on a pole
                answer = None
            if isinstance(answer, Point):
                if all(answer.sign(part) & signs for part, signs in cube.items()):
                    return answer
                answer = None
            failures += answer is None
            if failures > (1 if seconds else 4):
                break
        return None if failures else False
