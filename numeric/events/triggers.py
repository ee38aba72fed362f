"""Triggers: when their conditions turn true, and what they then change.

A condition is made of comparisons. Each is below its threshold, on it or above it, and every move
from one of these sides to another is located. So an equality holds for the instant in which it is
crossed or touched, and a window is seen however narrow it is.
"""

from __future__ import annotations

import math
import sys
from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np
import sympy as sp
from sympy.core.relational import Relational

from sympatry.numeric.events import intervals
from sympatry.numeric.events.enclosures import COMPARISONS, Box, enclosure
from sympatry.numeric.events.search import Test
from sympatry.numeric.functions import Array, Functions
from sympatry.symbolic.models.parts import StartingTrigger

# Shares of the terms of a comparison. It comes onto its threshold within the first, and leaves it
# only beyond the second, so that rounding cannot make it fire twice.
_ARRIVES = 2 * sys.float_info.epsilon
_LEAVES = 16 * sys.float_info.epsilon
_CLEARANCE = 4  # times what a gap covers in an instant, after which it has surely left zero


class _Comparison:
    def __init__(self, relation: Any, functions: Functions) -> None:
        self.compare = COMPARISONS[relation.rel_op]
        self.is_timed = not relation.has(*functions.x)
        self._sides = [enclosure(side, functions) for side in relation.args]
        terms = (term for side in relation.args for term in sp.Add.make_args(side))
        self._terms = [enclosure(term, functions, is_sharp=False) for term in terms]
        # With time on both sides, their difference has sharper bounds than the two apart.
        moving = sum(not side.free_symbols <= {*functions.p} for side in relation.args)
        self._difference = enclosure(relation.lhs - relation.rhs, functions) if moving > 1 else None

    def gap(self, box: Box) -> intervals.Interval:
        if self._difference is not None and not box.is_instant:
            return self._difference(box)
        left, right = self._sides
        return intervals.subtract(left(box), right(box))

    def size(self, box: Box) -> float:
        """The least that its terms add up to, without their signs. Rounding is a share of this."""
        total = sum(intervals.absolute(term(box))[0] for term in self._terms)
        return total if math.isfinite(total) else 0.0


class _Side:
    """Where a comparison stands: `sign` is that of its gap, or NaN where that has no value."""

    def __init__(self, comparison: _Comparison) -> None:
        self.comparison, self.sign, self._slack = comparison, math.nan, 0.0

    def settle(self, instant: Box) -> None:
        low, high = gap = self.comparison.gap(instant)
        rounding = _LEAVES * self.comparison.size(instant)
        if low > rounding:
            self.sign = 1.0
        elif high < -rounding:
            self.sign = -1.0
        elif intervals.is_bounded(gap):
            self.sign = 0.0
            self._slack = max(2 * rounding, _CLEARANCE * max(-low, high))
        else:  # a pole is no zero, though the sign changes there
            self.sign = math.nan

    def may_change(self, box: Box) -> bool:
        low, high = self.comparison.gap(box)
        if math.isnan(self.sign) or math.isnan(low):
            return math.isnan(self.sign) != math.isnan(low)
        if self.sign == 0:
            return max(-low, high) > self._slack
        distance = low if self.sign > 0 else -high
        return distance <= 0 or distance <= _ARRIVES * self.comparison.size(box)


class _Compiled:
    """What all runs of a model share."""

    def __init__(self, functions: Functions) -> None:
        model = functions.model
        conditions = sp.Tuple(*(functions.translated(trigger.condition) for trigger in model.triggers))
        relations = list(sp.ordered(_outermost_relations(conditions)))
        self.comparisons = [_Comparison(relation, functions) for relation in relations]
        truths = sp.symbols(f"holds:{len(relations)}")
        logic = [_nnf(condition.xreplace(dict(zip(relations, truths, strict=True)))) for condition in conditions]
        self.conditions = sp.lambdify([truths], logic, "math", docstring_limit=0)
        self.watched = [k for k, x in enumerate(functions.x) if conditions.has(x)]
        self.variables = len(model.variables)
        symbols = [*model.variables, *model.parameters]
        self.targets = [[symbols.index(s) for s in trigger.changes] for trigger in model.triggers]
        self.values = [functions.compile(map(functions.translated, t.changes.values())) for t in model.triggers]


_compiled = lru_cache(maxsize=16)(_Compiled)


class Triggers:
    """The triggers in one run. Of those that hold at `start`, only a `StartingTrigger` fires."""

    def __init__(self, functions: Functions, start: Box) -> None:
        self._compiled = _compiled(functions)
        self._sides = [_Side(comparison) for comparison in self._compiled.comparisons]
        self.watched = self._compiled.watched
        self.of_time: list[Test] = [side.may_change for side in self._sides if side.comparison.is_timed]
        self.of_state: list[Test] = [side.may_change for side in self._sides if not side.comparison.is_timed]
        self._held = self._holding(start)
        for k, trigger in enumerate(functions.model.triggers):
            if isinstance(trigger, StartingTrigger):
                self._held[k] = False

    def turning_true(self, instant: Box) -> list[int]:
        """The triggers that fire now. Each is given once."""
        before, self._held = self._held, self._holding(instant)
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

    def variables_set(self, which: Sequence[int]) -> list[int]:
        """The positions of those that these triggers give a value."""
        return [target for k in which for target in self._compiled.targets[k] if target < self._compiled.variables]

    def _holding(self, instant: Box) -> list[bool]:
        if not self._compiled.targets:
            return []
        for side in self._sides:
            side.settle(instant)
        return self._compiled.conditions([side.comparison.compare(side.sign, 0.0) for side in self._sides])


def _outermost_relations(condition: sp.Basic) -> set[sp.Basic]:
    if isinstance(condition, Relational):
        return {condition}
    return set().union(*map(_outermost_relations, condition.args))


def _nnf(condition: Any) -> Any:
    return condition if condition.is_Atom else sp.to_nnf(condition, simplify=False)
