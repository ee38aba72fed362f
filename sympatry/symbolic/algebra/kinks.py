"""The smooth pieces that meet at a kink of `max`, `min`, `abs`, `piecewise` or a step.

Each kink has a switching function, whose sign chooses the piece. At a point where some of these are
zero, each choice of their signs is a side. It counts if a direction into the domain leads to it.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import reduce
from typing import Any

import sympy as sp
from sympy.core.relational import Relational

_KINKS = (sp.Max, sp.Min, sp.Abs, sp.sign, sp.floor, sp.ceiling, sp.Mod, Relational)

# Beyond this many sides at one point, they are not gone through.
MOST_SIDES = 64
# In floating point, a switching function is zero if a relative change this small could make it so.
ON_THE_KINK = 1e-8

_SwitchAt = Callable[[list[Any]], tuple[Any, Any]]


class Kinks:
    """Those of `rates` that depend on `variables`.

    Attributes
    ----------
    rates
        The rates, with a symbol from `signs` in the place of each switching function. Only the
        sign of its value matters.
    signs, switches
        Those symbols, and the switching function of each. It may hold the symbols before its own.
    """

    def __init__(self, rates: Iterable[sp.Expr], variables: Sequence[sp.Symbol]) -> None:
        self._symbols: dict[sp.Expr, sp.Symbol] = {}
        state = set(variables)

        def is_kink(part: sp.Basic) -> bool:
            return isinstance(part, _KINKS) and not state.isdisjoint(part.free_symbols)

        self.rates = [r.replace(is_kink, self._sided) if r.has(*_KINKS) else r for r in rates]
        self.switches = list(self._symbols)
        self.signs = list(self._symbols.values())

    def _sign(self, switch: sp.Expr) -> sp.Symbol:
        return self._symbols.setdefault(switch, sp.Dummy(real=True))

    def _sided(self, kink: sp.Basic) -> sp.Basic:
        def larger(a: sp.Expr, b: sp.Expr) -> sp.Expr:
            return sp.Piecewise((a, self._sign(a - b) >= 0), (b, True))

        def smaller(a: sp.Expr, b: sp.Expr) -> sp.Expr:
            return sp.Piecewise((a, self._sign(a - b) <= 0), (b, True))

        def floor(u: sp.Expr) -> sp.Expr:
            nearest = sp.floor(u + sp.S.Half)
            return nearest - sp.Piecewise((1, self._sign(u - nearest) < 0), (0, True))

        first = kink.args[0]
        if isinstance(kink, sp.Max | sp.Min):
            return reduce(larger if isinstance(kink, sp.Max) else smaller, kink.args)
        if isinstance(kink, Relational):
            return kink.func(self._sign(kink.lhs - kink.rhs), 0)
        if isinstance(kink, sp.Abs):
            return sp.sign(self._sign(first)) * first
        if isinstance(kink, sp.sign):
            return sp.sign(self._sign(first))
        if isinstance(kink, sp.Mod):
            return first - kink.args[1] * floor(first / kink.args[1])
        return floor(first) if isinstance(kink, sp.floor) else -floor(-first)


def sides(
    count: int, switch_at: _SwitchAt, has_direction: Callable[[list[Any]], bool]
) -> Iterator[tuple[list[Any], list[Any]]]:
    """Each side that meets the domain: its signs, and the inward normals of the kinks about it.

    Parameters
    ----------
    count
        The number of switching functions.
    switch_at
        From the signs so far, the next switching function: its value and None, or, if the point is
        on that kink, zero and its gradient.
    has_direction
        Whether a direction into the domain may have a positive product with all these normals.
    """
    waiting: list[tuple[list[Any], list[Any]]] = [([], [])]
    while waiting:
        signs, normals = waiting.pop()
        if len(signs) == count:
            yield signs, normals
            continue
        value, gradient = switch_at(signs)
        if gradient is None:
            waiting.append(([*signs, value], normals))
            continue
        for sign in (-1, 1):
            more = [*normals, sign * gradient]
            if has_direction(more):
                waiting.append(([*signs, sign], more))


def edges(assumptions: Iterable[sp.Basic]) -> list[sp.Expr]:
    """For each inequality that must hold, a function that is zero on its edge, positive inside."""
    parts = [part for assumption in assumptions for part in sp.And.make_args(assumption)]
    inequalities = [part for part in parts if isinstance(part, sp.Ge | sp.Gt | sp.Le | sp.Lt)]
    return [part.gts - part.lts for part in inequalities]
