"""Triggers: when their conditions turn true, and what they then change.

A condition is made of comparisons. Each is below its threshold, on it or above it, and every move
from one of these sides to another is located. So an equality holds for the instant in which it is
crossed or touched, and a window is seen however narrow it is.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np
import sympy as sp
from sympy.core.relational import Relational

from sympatry.numeric.events import intervals
from sympatry.numeric.events.asymptotes import Approach, margin
from sympatry.numeric.events.comparisons import ARRIVES, LEAVES, Comparison
from sympatry.numeric.events.enclosures import Box
from sympatry.numeric.events.search import Test
from sympatry.numeric.functions import Array, Functions
from sympatry.symbolic.models.parts import StartingTrigger

_CLEARANCE = 4  # times what a gap covers in an instant, after which it has surely left zero


class _Side:
    """Where a comparison stands: `sign` is that of its gap, or NaN where that has no value.

    One that has crept up to its threshold keeps its sign until it is past by more than `_margin`.
    """

    def __init__(self, comparison: Comparison) -> None:
        self.comparison = comparison
        self.sign = math.nan
        self._slack = 0.0
        self._margin = 0.0
        self._farthest = 0.0  # from the threshold, since it came to this side
        self._gap = intervals.UNDEFINED  # when it was last settled

    def settle(self, instant: Box, approach: Approach | None, has_jumped: bool) -> None:
        low, high = gap = self.comparison.gap(instant)
        if has_jumped and gap == self._gap:
            return
        self._gap = gap
        rounding = LEAVES * self.comparison.size(instant)
        if low > rounding:
            sign = 1.0
        elif high < -rounding:
            sign = -1.0
        else:  # a pole is no zero, though the sign changes there
            sign = 0.0 if intervals.is_bounded(gap) else math.nan

        distance = max(-low, high)
        is_arriving = abs(self.sign) == 1 and sign in (0, -self.sign) and not has_jumped
        if is_arriving and not self._margin:
            self._margin = margin(self.comparison, instant, self.sign, self._farthest, approach)
        elif is_arriving and self._margin <= distance < _CLEARANCE * self._margin:
            sign = 0.0  # an equality holds on the way through
        if distance < self._margin and not has_jumped:
            return
        self._margin = 0.0
        if sign != self.sign:
            self._farthest = distance
        self.sign = sign
        self._slack = max(2 * rounding, _CLEARANCE * distance)

    def forget_gap(self) -> None:
        """A variable was given a value outright, so even the same gap is now exact."""
        self._gap = intervals.UNDEFINED

    def may_change(self, box: Box) -> bool:
        low, high = self.comparison.gap(box)
        if math.isnan(self.sign) or math.isnan(low):
            return math.isnan(self.sign) != math.isnan(low)
        if self.sign == 0:
            return max(-low, high) > self._slack
        if self._margin:
            return max(-low, high) > 2 * self._margin
        distance = low if self.sign > 0 else -high
        if distance > self._farthest:
            self._farthest = distance
        return distance <= 0 or distance <= ARRIVES * self.comparison.size(box)


class _Compiled:
    """What all runs of a model share."""

    def __init__(self, functions: Functions) -> None:
        model = functions.model
        conditions = sp.Tuple(
            *(functions.translated(trigger.condition) for trigger in model.triggers)
        )
        relations = list(sp.ordered(_outermost_relations(conditions)))
        self.comparisons = [Comparison(relation, functions) for relation in relations]
        truths = sp.symbols(f"holds:{len(relations)}")
        logic = [
            _nnf(condition.xreplace(dict(zip(relations, truths, strict=True))))
            for condition in conditions
        ]
        self.conditions = sp.lambdify([truths], logic, "math", docstring_limit=0)
        self.watched = [k for k, x in enumerate(functions.x) if conditions.has(x)]
        self.variables = len(model.variables)
        symbols = [*model.variables, *model.parameters]
        self.targets = [[symbols.index(s) for s in trigger.changes] for trigger in model.triggers]
        # For each trigger, the targets whose new values do not depend on the state.
        self.outright = [
            [symbols.index(s) for s, new in trigger.changes.items() if _is_outright(new, functions)]
            for trigger in model.triggers
        ]
        self.values = [
            functions.compile(map(functions.translated, t.changes.values())) for t in model.triggers
        ]


_compiled = lru_cache(maxsize=16)(_Compiled)


class Triggers:
    """The triggers in one run. Of those that hold at `start`, only a `StartingTrigger` fires."""

    def __init__(self, functions: Functions, start: Box) -> None:
        self._compiled = _compiled(functions)
        self._sides = [_Side(comparison) for comparison in self._compiled.comparisons]
        self.watched = self._compiled.watched
        self.of_time: list[Test] = [
            side.may_change for side in self._sides if side.comparison.is_timed
        ]
        self.of_state: list[Test] = [
            side.may_change for side in self._sides if not side.comparison.is_timed
        ]
        self._held = self._holding(start, None, has_jumped=True)
        for k, trigger in enumerate(functions.model.triggers):
            if isinstance(trigger, StartingTrigger):
                self._held[k] = False

    def turning_true(
        self, instant: Box, approach: Approach | None = None, has_jumped: bool = False
    ) -> list[int]:
        """The triggers that fire now, after a solver's step or after a jump. Each is given once."""
        before, self._held = self._held, self._holding(instant, approach, has_jumped)
        return [k for k, holds in enumerate(self._held) if holds and not before[k]]

    def fired(self, which: list[int], t: float, x: Array, p: Array) -> tuple[Array, Array] | None:
        """The new state and parameters, or None if one has no value. All see the state before."""
        both = np.concatenate([x, p])
        for k in which:
            values = np.array(self._compiled.values[k](np.float64(t), x, p), dtype=float)
            if not np.isfinite(values).all():
                return None
            both[self._compiled.targets[k]] = values
        return both[: len(x)], both[len(x) :]

    def note_firing(self, which: Sequence[int]) -> None:
        outright = {target for k in which for target in self._compiled.outright[k]}
        for side in self._sides:
            if outright.intersection(side.comparison.variables):
                side.forget_gap()

    def variables_set(self, which: Sequence[int]) -> list[int]:
        """The positions of those that these triggers give a value."""
        return [
            target
            for k in which
            for target in self._compiled.targets[k]
            if target < self._compiled.variables
        ]

    def _holding(self, instant: Box, approach: Approach | None, has_jumped: bool) -> list[bool]:
        if not self._compiled.targets:
            return []
        for side in self._sides:
            side.settle(instant, approach, has_jumped)
        return self._compiled.conditions(
            [side.comparison.compare(side.sign, 0.0) for side in self._sides]
        )


def _is_outright(formula: sp.Expr, functions: Functions) -> bool:
    return not functions.translated(formula).has(*functions.x)


def _outermost_relations(condition: sp.Basic) -> set[sp.Basic]:
    if isinstance(condition, Relational):
        return {condition}
    return set().union(*map(_outermost_relations, condition.args))


def _nnf(condition: Any) -> Any:
    return condition if condition.is_Atom else sp.to_nnf(condition, simplify=False)
