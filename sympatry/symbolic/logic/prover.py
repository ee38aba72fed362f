"""Whether a conjunction of sign conditions has a real solution: several methods, the cheap ones first.

The methods come in a fixed order, which does not depend on how much effort is allowed. So a
question that is asked again is taken up where it was left, and its answer is the same as if it were
new.
"""

from __future__ import annotations

import math
import random
from collections.abc import Callable, Generator, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property, wraps
from itertools import count
from typing import Any, TypeVar

from sympatry.symbolic.algebra import work
from sympatry.symbolic.algebra.polynomials import Ring, TooLargeError
from sympatry.symbolic.logic import smt
from sympatry.symbolic.logic.constraints import Constraints, Contradiction
from sympatry.symbolic.logic.formulas import Cube
from sympatry.symbolic.logic.points import Point
from sympatry.symbolic.logic.positivity import Case, Search

Answer = Point | bool | None  # a solution; False if there is none; None if not known
Attempt = Generator[None, None, Answer]  # pauses after each step, so that its work can be counted
Found = TypeVar("Found")

# The effort for one question, in the units of `work`.
LEAST = 30.0  # enough to read off the signs of coefficients; it is allowed even when none is left
QUICK = 150.0
PATIENT = 1000.0

_FIRST_Z3_EFFORT = 40.0
_Z3_GROWTH = 1.5  # from one round of methods to the next
_GROWING_ROUNDS = 25  # a question that is too large for every method has thousands of cheap rounds
_MOVES_A_ROUND = 80  # changes of variable
_SAMPLES_A_CASE = 20
_WORK_OF_ASKING = 0.2  # so that a long series of easy questions ends too


@dataclass(eq=False)
class Account:
    """The effort and the findings of one piece of reasoning, which owes nothing to those before it."""

    limit: float = math.inf
    # Each question left open lessens the effort for the next, which is likely as hard.
    unanswered: int = 0
    paid: dict[frozenset, float] = field(default_factory=dict)  # for each question
    # About each region that is older than the account.
    learnt: dict[Any, Any] = field(default_factory=dict)


class Prover:
    """Answers within a limit of work. Past it, only the cheapest method is tried, so work ends but stays right."""

    def __init__(self, ring: Ring) -> None:
        self.ring = ring
        self.account = Account()
        self._inquiries: dict[frozenset, _Inquiry] = {}

    @property
    def remaining(self) -> float:
        return 0.0 if work.must_hurry() else self.account.limit - work.done()

    @contextmanager
    def within(self, effort: float) -> Iterator[None]:
        """Lower the limit for a while."""
        account = self.account
        before = account.limit
        account.limit = min(before, work.done() + effort)
        try:
            yield
        finally:
            account.limit = before

    @contextmanager
    def afresh(self, cap: float | None = None) -> Iterator[None]:
        """Reason on a new account. What is found there is the same whoever asked for it, and can be kept."""
        outer = self.account
        self.account = Account()
        try:
            with work.apart(cap):
                yield
        finally:
            self.account.paid.clear()
            self.account.learnt.clear()
            self.account = outer

    def decide(self, cube: Cube, effort: float) -> Answer:
        key = frozenset(cube.items())
        if key not in self._inquiries:
            self._inquiries[key] = _Inquiry(cube, self.ring)
        account = self.account
        paid = account.paid.get(key, 0.0)
        allowed = min(effort / (1 + account.unanswered / 3), paid + self.remaining)
        answer, cost = self._inquiries[key].answer_within(max(allowed, paid, LEAST))
        if answer is None and cost > paid:
            account.unanswered += 1
        account.paid[key] = max(paid, cost)
        work.spend(_WORK_OF_ASKING + max(0.0, cost - paid))
        return answer


def fact(find: Callable[[Any], Found]) -> cached_property[Found]:
    """A property that is found once, on an account of its own. Its owner has a `prover`."""

    @wraps(find)
    def afresh(owner: Any) -> Found:
        with owner.prover.afresh():
            return find(owner)

    return cached_property(afresh)


class _Inquiry:
    """The attempts on one question, as far as they have been made."""

    def __init__(self, cube: Cube, ring: Ring) -> None:
        # In a fixed order, since the choices of the search depend on it.
        ordered = dict(sorted(cube.items(), key=lambda literal: literal[0].key))
        self._attempts = _attempts(ordered, ring)
        self._answer: Answer = None
        self._cost = 0.0
        self._cost_before_last_step = 0.0

    def answer_within(self, effort: float) -> tuple[Answer, float]:
        """The answer, if the step that finds it begins within `effort`, and the work to be charged."""
        while self._answer is None and self._cost < effort:
            if self._cost >= LEAST and work.must_hurry():
                break
            self._step()
        if self._answer is not None and self._cost_before_last_step < effort:
            return self._answer, self._cost
        return None, effort

    def _step(self) -> None:
        self._cost_before_last_step = self._cost
        with work.apart(math.inf):
            try:
                next(self._attempts)
            except StopIteration as end:
                self._answer = end.value
            self._cost += work.done() + _WORK_OF_ASKING


def _attempts(cube: Cube, ring: Ring) -> Attempt:
    """Round after round of the methods, each round with other choices and more effort."""
    try:
        root = Constraints(cube)
    except Contradiction:
        return False
    for variant in count():
        z3_effort = _FIRST_Z3_EFFORT * _Z3_GROWTH ** min(variant, _GROWING_ROUNDS)
        methods: list[tuple[Search | None, float]] = [
            (Search(ring, variant), 0.0),  # changes of variable alone
            # z3, once the equations are solved.
            (Search(ring, variant, inequalities=False), z3_effort),
        ]
        if variant % 2:
            methods.append((None, z3_effort))  # z3 alone
        elif variant:
            # z3 on what an earlier round left.
            methods.append((Search(ring, variant - 2), z3_effort))
        for search, effort in methods:
            most = _MOVES_A_ROUND * (variant + 1)
            cases = iter([Case(root)]) if search is None else search.steps(root, most)
            try:
                answer = yield from _settle(cube, ring, cases, effort, variant)
            except TooLargeError:
                answer = None
            if answer is not None:
                return answer
            yield
    raise AssertionError


def _settle(
    cube: Cube, ring: Ring, cases: Iterator[Case | None], z3_effort: float, variant: int
) -> Attempt:
    """A solution of one of the cases, or False if each is refuted."""
    draw = random.Random(variant)
    # One open case rules out a proof. A few more are tried for a solution, and fewer if each costs
    # a call of z3.
    most_open = 1 if z3_effort else 4
    left_open = 0
    for case in cases:
        yield
        if case is None:
            continue
        answer = _settle_case(case, ring, draw, z3_effort, variant)
        # A case may have forgotten a long condition, so its solution is checked.
        if isinstance(answer, Point) and all(
            answer.sign(part) & signs for part, signs in cube.items()
        ):
            return answer
        if answer is not False:
            left_open += 1
        if left_open > most_open:
            break
    return None if left_open else False


def _settle_case(
    case: Case, ring: Ring, draw: random.Random, z3_effort: float, variant: int
) -> Answer:
    try:
        sampled = case.sample(ring, draw, _SAMPLES_A_CASE)
        if sampled is not None or not z3_effort:
            return sampled
        answer = smt.decide(case.constraints, ring, z3_effort, variant)
        return case.original(answer) if isinstance(answer, Point) else answer
    except ZeroDivisionError:  # a rounded solution fell on a pole
        return None
