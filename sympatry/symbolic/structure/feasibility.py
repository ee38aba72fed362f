"""The values of the parameters at which there is a state at all.

Totals that share variables cannot take any values: after A + B <-> C + D, the totals A + C, A + D
and B + C leave no state unless B + D is positive too. Nothing is claimed of the other values.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import product

import sympy as sp

from sympatry.symbolic.models.parts import Total
from sympatry.symbolic.models.totals import dependent_variables

_MOST_BOUNDS = 300  # the method can square their number with each variable


@dataclass(frozen=True)
class _Bound:
    """`gap` is positive, or if not `strict`, not negative. It is a sum of the first bounds in `sources`."""

    gap: sp.Expr
    strict: bool
    sources: frozenset[int]


def room_for_a_state(
    variables: Sequence[sp.Symbol],
    totals: Sequence[Total],
    bounds: Sequence[sp.Basic],
    sign: Callable[[sp.Expr], int],
) -> list[sp.Basic]:
    """Conditions on the parameters that hold wherever some state has the totals and meets the linear `bounds`.

    The variables are eliminated by the method of Fourier and Motzkin. `sign` gives the sign of a
    weight, or 0 if that is not known; a bound with such a weight is passed over, so the conditions
    may then be too weak.
    """
    dependent = dependent_variables(totals, variables)
    waiting = []
    for position, bound in enumerate(bounds):
        gap = sp.expand((bound.gts - bound.lts).xreplace(dependent))
        waiting.append(_Bound(gap, isinstance(bound, sp.Gt | sp.Lt), frozenset({position})))
    independent = [x for x in variables if x not in dependent]
    for count, x in enumerate(independent, start=1):
        waiting = _without(x, waiting, sign, most_sources=count + 1)[:_MOST_BOUNDS]
    return list(dict.fromkeys(map(_as_condition, waiting)))


def _without(
    x: sp.Symbol, bounds: list[_Bound], sign: Callable[[sp.Expr], int], most_sources: int
) -> list[_Bound]:
    kept = [bound for bound in bounds if not bound.gap.has(x)]
    slopes = [(bound, sp.factor(bound.gap.diff(x))) for bound in bounds if bound.gap.has(x)]
    lower = [(bound, slope) for bound, slope in slopes if sign(slope) > 0]
    upper = [(bound, slope) for bound, slope in slopes if sign(slope) < 0]
    for (below, rise), (above, fall) in product(lower, upper):
        sources = below.sources | above.sources
        # A sum of more bounds follows from the others (Chernikov 1965).
        if len(sources) <= most_sources:
            gap = sp.expand(rise * above.gap.xreplace({x: 0}) - fall * below.gap.xreplace({x: 0}))
            kept.append(_Bound(gap, below.strict or above.strict, sources))
    return kept


def _as_condition(bound: _Bound) -> sp.Basic:
    """With the negative terms on the right, as an author would write it."""
    gap = bound.gap if bound.gap.is_number else bound.gap.primitive()[1]
    losses = sp.Add(*(term for term in sp.Add.make_args(gap) if term.could_extract_minus_sign()))
    return (sp.Gt if bound.strict else sp.Ge)(gap - losses, -losses)
