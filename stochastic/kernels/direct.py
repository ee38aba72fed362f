"""The source of the kernels that work out every rate at every step, which is fastest for a few dozen events."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
import sympy as sp

from sympatry.numeric.functions import Array
from sympatry.numeric.kernels.source import assignments, filled
from sympatry.stochastic.forms import Tree
from sympatry.stochastic.process import Process


def direct_source(process: Process, in_lanes: bool) -> tuple[str, Array]:
    """The source, and the constants that it takes."""
    variables = range(len(process.symbols))
    rates, constants = _named(process.rates)
    parts = {
        "variables": len(variables),
        "constants": [f"c{k} = constants[{k}]" for k in range(len(constants))],
        "step": _step(process, rates, in_lanes),
    }
    if in_lanes:
        load = [f"x{v} = s[NEW + {v} * LANES + lane]" for v in variables]
        store = [
            line.format(v=v, at=f"{v} * LANES + lane")
            for v in variables
            for line in (
                "s[OLD + {at}], s[NEW + {at}] = x{v}, y{v}",
                "s[ALIVE + {at}] = then if x{v} != 0 else s[ALIVE + {at}]",
            )
        ]
        return filled(__package__, "lanes", load=load, store=store, **parts), constants
    load = [f"x{v}, alive{v} = start[{v}], 0.0" for v in variables]
    store = [f"x{v}, alive{v} = y{v}, then if x{v} != 0 else alive{v}" for v in variables]
    tuples = {
        key: f"({''.join(f'{name}{v}, ' for v in variables)})"
        for key, name in (("old", "x"), ("new", "y"), ("alive", "alive"))
    }
    return filled(__package__, "single", load=load, store=store, **tuples, **parts), constants


def _named(rates: Sequence[Tree]) -> tuple[list[sp.Expr], Array]:
    """The rates in the symbols x0, x1, … and c0, c1, …. A sum that several of them have gets the same symbols."""
    constants: list[float] = []
    sums: dict[Tree, sp.Expr] = {}

    def named(part: Tree) -> sp.Expr:
        if part.form == "x":
            return sp.Symbol(f"x{part.head}", real=True)
        if part.form == "c":
            constants.append(part.head)
            return sp.Symbol(f"c{len(constants) - 1}", real=True)
        if part.head is sp.Add and part not in sums:
            sums[part] = sp.Add(*map(named, part.parts))
        if part.head is sp.Mul:
            return sp.Mul(*map(named, part.parts))
        return sums[part] if part in sums else part.expression(named)

    return list(map(named, rates)), np.array(constants)


def _step(process: Process, rates: list[sp.Expr], in_lanes: bool) -> list[str]:
    """Lines that go from the state x at `now` to y at `then`, which is NaN if a rate or y is not allowed.

    The event is the first whose running sum of rates exceeds `pick`, so y − x is a sum over those comparisons.
    """
    last, changes = len(rates) - 1, process.changes.toarray()
    lines = assignments([f"r{e}" for e in range(len(rates))], rates)
    lines += ["sum0 = r0", *(f"sum{e + 1} = sum{e} + r{e + 1}" for e in range(last)), f"pick = share * sum{last}"]
    for v, column in enumerate(changes.T.tolist()):
        steps = {e: this - following for e, (this, following) in enumerate(pairwise(column)) if this != following}
        if in_lanes:
            base, terms = column[-1], [f"({step} if pick < sum{e} else 0.0)" for e, step in steps.items()]
        else:  # a lone comparison would take twice as long as the sign of a difference
            base = column[-1] + sum(steps.values()) / 2
            terms = [f"{'-' * (k > 0)}math.copysign({abs(k) / 2}, pick - sum{e})" for e, k in steps.items()]
        lines.append(f"y{v} = {_balanced([f'(x{v} + {base})' if base else f'x{v}', *terms])}")
    plain = [_is_product(rate, process) for rate in process.rates]
    allowed = [f"(sum{last} < np.inf)", *(f"(r{e} >= 0)" for e, is_plain in enumerate(plain) if not is_plain)]
    for v in np.flatnonzero(process.non_negative).tolist():
        takers = np.flatnonzero(changes[:, v] < 0)
        if not all(plain[e] and changes[e, v] == -1 and v in process.rates[e].positions() for e in takers):
            allowed.append(f"((y{v} >= 0) | (sum{last} == 0))")
    return [*lines, f"then = now + wait / abs(sum{last}) if {' & '.join(allowed)} else np.nan"]


def _balanced(terms: list[str]) -> str:
    middle = len(terms) // 2
    return f"({_balanced(terms[:middle])} + {_balanced(terms[middle:])})" if middle else terms[0]


def _is_product(rate: Tree, process: Process) -> bool:
    """Whether the rate is mass action, which is never negative and vanishes with each of its variables."""
    if rate.head is sp.Mul:
        return all(_is_product(part, process) for part in rate.parts)
    return bool(process.non_negative[rate.head]) if rate.form == "x" else rate.form == "c" and rate.head >= 0
