"""Search for the changes of variable after which the signs of coefficients show a contradiction.

It takes the checker's own steps, so what it finds can be replayed. It needs no trust.
"""

from __future__ import annotations

import random
import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from typing import Any

from flint import fmpq

from sympatry.symbolic.checker import signs as sg
from sympatry.symbolic.checker.arithmetic import Beyond, Poly, coefficients
from sympatry.symbolic.checker.hints import stepped
from sympatry.symbolic.checker.reading import Model
from sympatry.symbolic.checker.signs import Atom, Factor, Formula, State

_DEEPEST = 24
_VARIANTS = 8  # of the choices, which are tried in turn
_WORK_OF_A_VARIANT = 25_000  # in terms
_WORK_OF_A_STATE = 150
_SAMPLES = 6

# The kinds of step, in order of choice.
_EQUATION, _PLAIN_BOUND, _OTHER_EQUATION, _BOUND, _CASES = range(5)


class _SolvableError(Exception):
    """The conditions have a solution, so there is no refutation."""


@dataclass(frozen=True)
class _Step:
    kind: int
    growth: float
    rule: str
    poly: Poly
    index: int = -1


class Refutations:
    def __init__(self, model: Model) -> None:
        self.model = model
        self._work = 0.0
        self._draw = random.Random(0)
        self._is_varied = False

    def text(self, poly: Poly) -> str:
        return re.sub(r"v(\d+)", lambda found: self.model.names[int(found[1])], poly.str())

    def of(self, state: State) -> list[Any] | None:
        for variant in range(_VARIANTS):
            self._work = 0
            self._draw = random.Random(variant)
            self._is_varied = variant > 0
            try:
                found = self._refuted(state, 0)
            except _SolvableError:
                return None
            except Beyond:
                continue
            if found is not None:
                return found
        return None

    def equations(self, state: State, among: Collection[int]) -> list[list[str]]:
        """Those that can be solved in turn with no case lost, each with its name."""
        self._is_varied = False
        found = []
        while not state.is_impossible:
            steps = [s for s in self._steps(state) if s.rule == "solve" and s.index in among]
            if not steps:
                break
            step = min(steps, key=lambda step: (step.kind, step.growth))
            found.append([self.text(step.poly), self.model.names[step.index]])
            state = stepped(state, step.rule, step.poly, step.index)
        return found

    def _refuted(self, state: State, depth: int) -> list[Any] | None:
        if state.is_impossible:
            return []
        self._work += _WORK_OF_A_STATE + sum(len(part.poly) for part in _factors(state))
        if depth > _DEEPEST or self._work > _WORK_OF_A_VARIANT:
            return None
        if self._has_a_solution(state):
            raise _SolvableError
        step = min(self._steps(state), key=lambda step: (step.kind, step.growth), default=None)
        if step is None:
            return None
        is_split = step.rule == "cases"
        cases = (
            state.cases(step.poly)
            if is_split
            else [stepped(state, step.rule, step.poly, step.index)]
        )
        found: list[Any] = [step.rule, self.text(step.poly)]
        found += [] if is_split else [self.model.names[step.index]]
        for case in cases:
            found.append(self._refuted(case, depth + 1))
            if found[-1] is None:
                return None
        return found

    def _has_a_solution(self, state: State) -> bool:
        if any(signs == sg.ZERO and len(part.poly) > 1 for part, signs in state.known.items()):
            return False
        facts = [Atom(((part, 1),), signs) for part, signs in state.known.items()]
        for _ in range(_SAMPLES):
            values = []
            for index in range(len(self.model.names)):
                signs = state.ranges.get(index, sg.ANY)
                sign = 1 if signs & sg.POSITIVE else -1 if signs & sg.NEGATIVE else 0
                values.append(fmpq(sign * self._draw.randint(1, 40), self._draw.randint(1, 40)))
            if all(_holds(formula, values) for formula in (*facts, *state.others)):
                return True
        return False

    def _steps(self, state: State) -> Iterator[_Step]:
        everything = _factors(state)
        for part, signs in state.known.items():
            if len(part.poly) == 1:
                if signs == sg.ZERO:
                    yield _Step(_EQUATION, 0, "solve", part.poly, part.generators[0])
            elif signs != sg.NON_ZERO and state.evident(part) & ~signs:
                yield from self._steps_on(state, part, everything)
        # A product or a choice is taken apart by its shortest factor.
        for formula in state.others:
            unsettled = [part for part in _parts(formula) if state.signs(part) not in sg.SINGLE]
            if unsettled:
                shortest = min(unsettled, key=lambda part: len(part.poly))
                is_equation = isinstance(formula, Atom) and formula.signs == sg.ZERO
                yield self._step(
                    _BOUND if is_equation else _CASES, len(shortest.poly), "cases", shortest.poly
                )

    def _steps_on(self, state: State, part: Factor, everything: list[Factor]) -> Iterator[_Step]:
        signs = state.signs(part)
        if signs == sg.ZERO and state.evident(part) != sg.ANY:
            # Terms of one sign sum to zero only if each is zero.
            doubtful = [i for i in part.generators if state.ranges.get(i, sg.ANY) not in sg.SINGLE]
            yield from (_Step(_EQUATION, 0, "cases", self.model.ring.gen(i)) for i in doubtful[:1])
        degrees = part.poly.degrees()
        for index in (index for index in part.generators if degrees[index] == 1):
            constant, slope = coefficients(part.poly, index)
            uses = sum(len(other.poly) for other in everything if index in other.generators)
            growth = (uses - len(part.poly) + 1) * len(part.poly) * (1 + len(slope))
            of_slope, of_constant = state.signs_of(slope), state.signs_of(constant)
            own = state.ranges.get(index, sg.ANY)
            if of_slope not in sg.STRICT:
                yield self._step(_CASES, growth * 4, "cases", _unsettled(state, slope))
                continue
            # The generator is above or below −constant/slope, which is this positive.
            bound = sg.product(sg.product(sg.NEGATIVE, of_slope), of_constant)
            is_lower = not sg.product(signs, of_slope) & sg.NEGATIVE
            if signs == sg.ZERO:
                kind = _EQUATION if not bound & ~own else _OTHER_EQUATION
                yield self._step(kind, growth, "solve", part.poly, index)
            elif own == sg.ANY or (is_lower and not bound & sg.NEGATIVE):
                yield self._step(_PLAIN_BOUND, growth, "shift", part.poly, index)
            elif not is_lower and own == sg.POSITIVE and not of_constant & sg.ZERO:
                kind = _PLAIN_BOUND if bound == sg.POSITIVE else _BOUND
                yield self._step(kind, growth * 2, "scale", part.poly, index)
            elif not is_lower and own not in sg.STRICT:
                yield self._step(_BOUND, growth, "cases", self.model.ring.gen(index))
            elif of_constant not in sg.SINGLE:
                yield self._step(_CASES, growth * 2, "cases", _unsettled(state, constant))

    def _step(self, kind: int, growth: float, rule: str, poly: Poly, index: int = -1) -> _Step:
        if self._is_varied:
            growth *= 4 ** self._draw.uniform(-2, 2)
            kind += self._draw.random() < 0.2
        return _Step(kind, growth, rule, poly, index)


def _unsettled(state: State, poly: Poly) -> Poly:
    """Its shortest factor whose sign is not known."""
    parts = [part.poly for part, _ in sg.factored(poly)[1] if state.signs(part) not in sg.SINGLE]
    return min(parts, key=len, default=poly)


def _parts(formula: Formula) -> list[Factor]:
    if isinstance(formula, Atom):
        return [part for part, _ in formula.powers]
    return [part for inner in formula.parts for part in _parts(inner)]


def _factors(state: State) -> list[Factor]:
    return [*state.known, *(part for formula in state.others for part in _parts(formula))]


def _holds(formula: Formula, values: list[fmpq]) -> bool:
    if not isinstance(formula, Atom):
        return (all if formula.is_all else any)(_holds(part, values) for part in formula.parts)
    sign = sg.POSITIVE
    for part, exponent in formula.powers:
        sign = sg.product(sign, sg.sign_of(part.poly(*values)), exponent)
    return bool(sign & formula.signs)
