"""The source of kernels for the direct method of stochastic simulation (Gillespie 1977).

They work out every propensity at every step, which is fastest for a few dozen events. The step is
written out for the model without a branch, and goes into single.template or lanes.template.
"""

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
    """The source of a kernel, and the constants that it takes."""
    variables = len(process.symbols)
    rates, constants = _named(process.rates)
    source = filled(
        __package__,
        "lanes" if in_lanes else "single",
        variables=variables,
        constants=[f"c{k} = constants[{k}]" for k in range(len(constants))],
        step=_step(process, rates, in_lanes),
        **(_state_in_lanes(variables) if in_lanes else _state_in_registers(variables)),
    )
    return source, constants


def _state_in_lanes(variables: int) -> dict[str, list[str]]:
    """The lines that load a lane's state before a step, and store it afterwards."""
    load = []
    store = []
    for v in range(variables):
        at = f"{v} * LANES + lane"
        load.append(f"x{v} = s[NEW + {at}]")
        store.append(f"s[OLD + {at}], s[NEW + {at}] = x{v}, y{v}")
        store.append(f"s[ALIVE + {at}] = then if x{v} != 0 else s[ALIVE + {at}]")
    return {"load": load, "store": store}


def _state_in_registers(variables: int) -> dict[str, list[str] | str]:
    """The lines that start a run and end a step, and the state written as tuples."""

    def as_tuple(name: str) -> str:
        entries = "".join(f"{name}{v}, " for v in range(variables))
        return f"({entries})"

    load = []
    store = []
    for v in range(variables):
        load.append(f"x{v}, alive{v} = start[{v}], 0.0")
        store.append(f"x{v}, alive{v} = y{v}, then if x{v} != 0 else alive{v}")
    tuples = {"old": as_tuple("x"), "new": as_tuple("y"), "alive": as_tuple("alive")}
    return {"load": load, "store": store, **tuples}


def _named(rates: Sequence[Tree]) -> tuple[list[sp.Expr], Array]:
    """The propensities in the symbols x0, x1, … and c0, c1, …, and the values of the latter.

    A sum that several of them have gets the same symbols, so that it is worked out once.
    """
    constants: list[float] = []
    sums: dict[Tree, sp.Expr] = {}

    def named(part: Tree) -> sp.Expr:
        if part.form == "x":
            return sp.Symbol(f"x{part.head}", real=True)
        if part.form == "c":
            constants.append(part.head)
            return sp.Symbol(f"c{len(constants) - 1}", real=True)
        if part.head is sp.Add:
            if part not in sums:
                sums[part] = sp.Add(*map(named, part.parts))
            return sums[part]
        if part.head is sp.Mul:
            return sp.Mul(*map(named, part.parts))
        return part.expression(named)

    formulas = [named(rate) for rate in rates]
    return formulas, np.array(constants)


def _step(process: Process, rates: list[sp.Expr], in_lanes: bool) -> list[str]:
    """Lines that go from the state x at the time `now` to y at `then`.

    `then` is NaN if a propensity or y is not allowed.
    """
    events = range(len(rates))
    total = f"sum{events[-1]}"
    lines = assignments([f"r{e}" for e in events], rates)
    lines.append("sum0 = r0")
    lines += [f"sum{e} = sum{e - 1} + r{e}" for e in events[1:]]
    lines.append(f"pick = share * {total}")
    for v, changes in enumerate(process.changes.toarray().T.tolist()):
        lines.append(f"y{v} = {_next_count(v, changes, in_lanes)}")
    is_allowed = " & ".join(_checks(process, total))
    lines.append(f"then = now + wait / abs({total}) if {is_allowed} else np.nan")
    return lines


def _next_count(v: int, changes: list[float], in_lanes: bool) -> str:
    """The formula of a variable after the step, given what each event changes it by.

    The event is the first whose running sum of propensities exceeds `pick`. So the change is that
    of the last event, plus the difference between e and e + 1 for each e whose sum exceeds it.
    """
    differences = {}
    for e, (this, following) in enumerate(pairwise(changes)):
        if this != following:
            differences[e] = this - following

    base = changes[-1]
    terms = []
    if in_lanes:
        for e, difference in differences.items():
            terms.append(f"({difference} if pick < sum{e} else 0.0)")
    else:
        # A lone comparison takes twice as long as copying a sign. So half of each difference is
        # always added, and the other half is added or taken away.
        base += sum(differences.values()) / 2
        for e, difference in differences.items():
            sign = "-" if difference > 0 else ""
            terms.append(f"{sign}math.copysign({abs(difference) / 2}, pick - sum{e})")
    first = f"(x{v} + {base})" if base else f"x{v}"
    return _balanced_sum([first, *terms])


def _checks(process: Process, total: str) -> list[str]:
    """The conditions for a step to be allowed, without those that mass action guarantees."""
    changes = process.changes.toarray()
    is_mass_action = [_is_mass_action(rate, process) for rate in process.rates]

    def stops_at_zero(e: int, v: int) -> bool:
        return is_mass_action[e] and changes[e, v] == -1 and v in process.rates[e].positions()

    checks = [f"({total} < np.inf)"]
    for e, is_never_negative in enumerate(is_mass_action):
        if not is_never_negative:
            checks.append(f"(r{e} >= 0)")
    for v in np.flatnonzero(process.non_negative).tolist():
        consumers = np.flatnonzero(changes[:, v] < 0).tolist()
        if not all(stops_at_zero(e, v) for e in consumers):
            checks.append(f"((y{v} >= 0) | ({total} == 0))")
    return checks


def _balanced_sum(terms: list[str]) -> str:
    """A sum in nested halves, which the processor can add side by side."""
    if len(terms) == 1:
        return terms[0]
    middle = len(terms) // 2
    return f"({_balanced_sum(terms[:middle])} + {_balanced_sum(terms[middle:])})"


def _is_mass_action(rate: Tree, process: Process) -> bool:
    """Whether it is a product that is never negative, and vanishes with each of its variables."""
    if rate.head is sp.Mul:
        return all(_is_mass_action(part, process) for part in rate.parts)
    if rate.form == "x":
        return bool(process.non_negative[rate.head])
    return rate.form == "c" and rate.head >= 0
