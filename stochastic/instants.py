"""Conditions on time that hold only for an instant, widened so that floats cannot miss them.

No float satisfies sin(t) = 0, and mod(t, 0.1) = 0 holds at only some multiples of 0.1. Each such
comparison is made to hold over the blur that `integrate` allows an instant.
"""

from __future__ import annotations

from typing import Any

import sympy as sp
from sympy.core.relational import Relational

from sympatry.symbolic.algebra.derivatives import derivative
from sympatry.symbolic.language.words import TIME

_SHIFT = sp.Rational(1, 10**14)  # of the time: about 50 units in the last place
# In shifts. A comparison such as t > 5 has the wider margin, so that it has one value throughout
# an instant at 5.
_MARGIN_OF_INSTANT = 2
_MARGIN_OF_OTHERS = 4
_WIDEST = sp.Rational(1, 1000)  # of a margin, where a pole makes the slope unbounded


def widened(condition: sp.Basic) -> sp.Basic:
    """The condition, which is written out. It is unchanged if floats cannot miss it."""
    timed = [relation for relation in condition.atoms(Relational) if relation.has(TIME)]
    if not any(map(_may_be_an_instant, timed)):
        return condition
    return condition.xreplace({relation: _widened(relation) for relation in timed})


def _may_be_an_instant(relation: Any) -> bool:
    """Floats do meet a threshold of time itself, and a gap that is constant between its jumps."""
    if isinstance(relation, sp.Lt | sp.Gt):
        return False
    if [side for side in relation.args if side.has(TIME)] == [TIME]:
        return False
    for side, other in (relation.args, relation.args[::-1]):
        if isinstance(side, sp.Mod) and side.args[1] == other:
            return False  # a remainder comes near its divisor, but never reaches it
    return bool(derivative(relation.lhs - relation.rhs, TIME) != 0)


def _widened(relation: Any) -> sp.Basic:
    shifts = _MARGIN_OF_INSTANT if _may_be_an_instant(relation) else _MARGIN_OF_OTHERS
    if isinstance(relation, sp.Lt | sp.Gt | sp.Ne):
        return relation & ~_nearly(relation.negated, shifts)
    return _nearly(relation, shifts)


def _nearly(relation: Any, shifts: int) -> sp.Basic:
    """For =, <= or >=: it holds, or would within this many shifts of the time."""
    gap = relation.lhs - relation.rhs
    slope = derivative(gap, TIME).replace(sp.Heaviside, lambda u, *_: (1 + sp.sign(u)) / 2)
    margin = shifts * _SHIFT * TIME * sp.Abs(slope, evaluate=False)
    # Looking ahead puts the start of an instant before its true time, even where mod wraps round.
    ahead = gap.xreplace({TIME: TIME * (1 + _SHIFT)})
    may_have_pole = gap.has(sp.tan) or any(not p.exp.is_positive for p in slope.atoms(sp.Pow))
    options = [relation]
    for value in (gap, ahead):
        if isinstance(relation, sp.Eq):
            excess = sp.Abs(value, evaluate=False)
        else:
            excess = value if isinstance(relation, sp.Le) else -value
        is_near = excess <= margin
        options.append(is_near & (excess <= _WIDEST) if may_have_pole else is_near)
    return sp.Or(*options)
