"""The arrows of a flow diagram, read off the rates.

Each variable's rate is the sum of the arrows that enter it, less the solid arrows that leave it.
"""

from __future__ import annotations

from dataclasses import dataclass
from itertools import product

import sympy as sp

from sympatry.symbolic.models.layout import written_rates
from sympatry.symbolic.models.model import Model
from sympatry.symbolic.presentation.grouping import weight

_MOST_TERMS = 40  # of one product; past that its brackets stay closed


@dataclass(frozen=True)
class Flow:
    """From `source` to `target`, either of which may be the outside, None.

    Unless it `is_transfer`, the source causes the gain of the target without losing as much.
    """

    source: sp.Symbol | None
    target: sp.Symbol | None
    rate: sp.Expr
    is_transfer: bool = True


Term = tuple[sp.Symbol, sp.Expr]  # a variable, and one of its gains or losses


def flows(model: Model) -> list[Flow]:
    """Those between the same two ends are added up."""
    names = [name for name in model.definitions if model.written_out(name).has(*model.variables)]
    state = {*model.variables, *names}
    gains: list[Term] = []
    losses: list[Term] = []
    for x, rate in written_rates(model).items():
        for term in _terms(rate, x, state):
            if term.as_coeff_Mul()[0].is_negative:
                losses.append((x, -term))
            elif term != 0:
                gains.append((x, term))

    found = []
    outflows: list[Term] = []
    # A loss that has an equal gain is matched before any is split.
    for is_split in (False, True):
        losses, outflows = losses + outflows, []
        while losses:
            x, loss = losses.pop(0)
            receivers = _receivers(x, loss, gains, state, is_split)
            for y, gain in receivers:
                gains.remove((y, gain))
                found.append(Flow(x, y, gain))
            outflows += [] if receivers else [(x, loss)]
    for y, gain in gains:
        source = _cause(y, gain, outflows, model.variables, state)
        found.append(Flow(source, y, gain, is_transfer=source is None))
    return _added(found + [Flow(x, None, loss) for x, loss in outflows])


def _terms(rate: sp.Expr, x: sp.Symbol, state: set[sp.Symbol]) -> list[sp.Expr]:
    if rate.is_Add:
        return [term for part in rate.args for term in _terms(part, x, state)]
    if not rate.is_Mul:
        return [rate]
    choices = []
    count = 1
    for part in rate.args:
        is_closed = part.is_Add and _is_share(part, rate / part, x, state)
        choices.append([part] if is_closed else _terms(part, x, state))
        count *= len(choices[-1])
    if count > _MOST_TERMS:
        return [rate]
    return [sp.Mul(*choice) for choice in product(*choices)]


def _is_share(bracket: sp.Expr, rest: sp.Expr, x: sp.Symbol, state: set[sp.Symbol]) -> bool:
    """Whether it is like 1 − p, or like the 1 − I in the infections b·V·(1 − I) of I."""
    signs = {bool(term.as_coeff_Mul()[0].is_negative) for term in bracket.args}
    if len(signs) == 1:
        return False
    if bracket.free_symbols.isdisjoint(state):
        return True
    has_constant = any(term.free_symbols.isdisjoint(state) for term in bracket.args)
    return has_constant and bool(rest.free_symbols & (state - {x}))


def _of_state(term: sp.Expr, state: set[sp.Symbol]) -> sp.Expr:
    return term.as_independent(*state, as_Add=False)[1]


def _receivers(
    x: sp.Symbol, loss: sp.Expr, gains: list[Term], state: set[sp.Symbol], is_split: bool
) -> list[Term]:
    """The gains of other variables that make up this loss, as p·k·E and (1 − p)·k·E do k·E."""
    if not is_split:
        return [(y, gain) for y, gain in gains if y != x and gain == loss][:1]
    parts = []
    for y, gain in gains:
        share = gain / loss
        if y != x and share.free_symbols.isdisjoint(state) and sp.denom(share).is_number:
            parts.append((y, gain))
    return parts if sp.expand(sum(gain / loss for _, gain in parts)) == 1 else []


def _cause(
    y: sp.Symbol,
    gain: sp.Expr,
    losses: list[Term],
    variables: tuple[sp.Symbol, ...],
    state: set[sp.Symbol],
) -> sp.Symbol | None:
    """The one other variable in a gain, or else the one that loses by the same encounters."""
    others = [x for x in variables if x != y and gain.has(x)]
    if len(others) == 1:
        return others[0]
    for x, loss in losses:
        if x in others and _of_state(loss, state) == _of_state(gain, state):
            return x
    return None


def _added(found: list[Flow]) -> list[Flow]:
    rates: dict[tuple[sp.Symbol | None, sp.Symbol | None, bool], sp.Expr] = {}
    for flow in found:
        ends = (flow.source, flow.target, flow.is_transfer)
        rates[ends] = rates.get(ends, 0) + flow.rate
    added = []
    for (source, target, is_transfer), rate in rates.items():
        shortest = min(sp.factor_terms(rate), rate, key=weight)
        added.append(Flow(source, target, shortest, is_transfer))
    return added
