"""Conditions on time that hold only for an instant, widened so that floats cannot miss them.

No float satisfies sin(t) = 0, and mod(t, 0.1) = 0 holds at only some multiples of 0.1. Each such
comparison is made to hold over the blur that `integrate` allows an instant.

A formula that mentions time twice, such as sin(t)·cos(t), wavers by rounding where it is nearly
flat. As in `integrate`, it comes onto its threshold within one share of its terms, and leaves only
beyond a greater one, so that a touch fires once.
"""

from __future__ import annotations

from typing import Any

import sympy as sp
from sympy.core.relational import Relational

from sympatry.numeric.events.comparisons import ARRIVES, LEAVES
from sympatry.stochastic.forms import Centred
from sympatry.symbolic.algebra.derivatives import derivative
from sympatry.symbolic.language.words import TIME

_SHIFT = sp.Rational(1, 10**14)  # of the time: about 50 units in the last place
# In shifts. A comparison such as t > 5 has the wider margin, so that it has one value throughout
# an instant at 5.
_MARGIN_OF_INSTANT = 2
_MARGIN_OF_OTHERS = 4
_WIDEST = sp.Rational(1, 1000)  # of a margin, where a pole makes the slope unbounded


def widened(condition: sp.Basic, is_held: bool = False) -> sp.Basic:
    """When a condition, which is written out, turns true; or if it `is_held`, when it stays so.

    It is unchanged if floats cannot miss it.
    """
    timed = [relation for relation in condition.atoms(Relational) if relation.has(TIME)]
    if not any(map(_may_be_an_instant, timed)):
        return with_rounding(condition, is_held)
    if any(map(_may_waver, timed)):
        condition = condition.to_nnf(simplify=False)
    replacements = {}
    for relation in condition.atoms(Relational):
        if relation.has(TIME):
            shifts = _MARGIN_OF_INSTANT if _may_be_an_instant(relation) else _MARGIN_OF_OTHERS
            replacements[relation] = _widened(relation, shifts, is_held)
    return condition.xreplace(replacements)


def with_rounding(condition: sp.Basic, is_held: bool = False) -> sp.Basic:
    """Like `widened`, but it allows only for the rounding in a formula, and not for that of time."""
    if not any(map(_may_waver, condition.atoms(Relational))):
        return condition
    # Under a negation, a comparison that holds for longer would make the whole hold for less.
    condition = condition.to_nnf(simplify=False)
    wavering = filter(_may_waver, condition.atoms(Relational))
    return condition.xreplace({relation: _widened(relation, 0, is_held) for relation in wavering})


def _may_waver(relation: Any) -> bool:
    gap = relation.lhs - relation.rhs
    # The slope of a factorial has no bounds here.
    return gap.count(TIME) > 1 and not any(call.has(TIME) for call in gap.atoms(sp.factorial))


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


def _widened(relation: Any, shifts: int, is_held: bool) -> sp.Basic:
    if isinstance(relation, sp.Lt | sp.Gt | sp.Ne):
        return _centred(relation) & ~_nearly(relation.negated, shifts, not is_held)
    return _nearly(relation, shifts, is_held)


def _centred(relation: Any) -> sp.Basic:
    if not _may_waver(relation):
        return relation
    return relation.func(Centred(relation.lhs - relation.rhs), 0)


def _nearly(relation: Any, shifts: int, is_held: bool) -> sp.Basic:
    """For =, <= or >=: it holds, or would within this many shifts of the time."""
    gap = relation.lhs - relation.rhs
    slope = derivative(gap, TIME).replace(sp.Heaviside, lambda u, *_: (1 + sp.sign(u)) / 2)
    margin = shifts * _SHIFT * TIME * sp.Abs(slope, evaluate=False)
    # Looking ahead puts the start of an instant before its true time, even where mod wraps round.
    ahead = gap.xreplace({TIME: TIME * (1 + _SHIFT)})
    may_have_pole = gap.has(sp.tan) or any(not p.exp.is_positive for p in slope.atoms(sp.Pow))
    values = [gap, ahead] if shifts else [gap]
    if _may_waver(relation):
        size = sp.Add(*(sp.Abs(term, evaluate=False) for term in sp.Add.make_args(gap)))
        margin += sp.Rational(LEAVES if is_held else ARRIVES) * size
        values = [Centred(value) for value in values]
    options = [_centred(relation)]
    for value in values:
        if isinstance(relation, sp.Eq):
            excess = sp.Abs(value, evaluate=False)
        else:
            excess = value if isinstance(relation, sp.Le) else -value
        is_near = excess <= margin
        options.append(is_near & (excess <= _WIDEST) if may_have_pole else is_near)
    return sp.Or(*options)
