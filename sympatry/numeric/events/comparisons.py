"""One comparison in a trigger's condition, and bounds on the gap between its two sides."""

from __future__ import annotations

import math
import sys
from typing import Any

import sympy as sp

from sympatry.numeric.events import intervals
from sympatry.numeric.events.enclosures import COMPARISONS, Box, enclosure, steps_in
from sympatry.numeric.functions import Functions

# Shares of the terms of a comparison. It comes onto its threshold within the first, and leaves it
# only beyond the second, so that rounding cannot make it fire twice.
ARRIVES = 2 * sys.float_info.epsilon
LEAVES = 16 * sys.float_info.epsilon


class Comparison:
    def __init__(self, relation: Any, functions: Functions) -> None:
        self.compare = COMPARISONS[relation.rel_op]
        self.relation = relation
        self.variables = [k for k, x in enumerate(functions.x) if x in relation.free_symbols]
        self.is_timed = not self.variables
        self.has_jumps = any(map(steps_in, relation.args))
        # The base and exponent of each power of a variable, in its own rate, that may be a root.
        self.roots = [
            [enclosure(part, functions) for part in power.args]
            for k in self.variables
            for power in functions.rates[k].atoms(sp.Pow)
            if power.base.has(functions.x[k]) and not power.exp.is_Integer
        ]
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
