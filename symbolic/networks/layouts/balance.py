"""The layout and the JSON of a verdict on detailed balance."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import sympy as sp

from sympatry.symbolic.language.printer import write
from sympatry.symbolic.networks.balance import Balance
from sympatry.symbolic.networks.cycles import Cycle
from sympatry.symbolic.networks.layouts import tournament
from sympatry.symbolic.presentation import document as doc
from sympatry.symbolic.presentation.document import Cell, Document, Grid, Line, Number

_MOST_SHOWN, _MOST_LISTED, _LONGEST_CYCLE = 20, 1000, 12


def document(result: Balance) -> Document:
    kinds = ("patches", "links") if result._is_migration else ("species", "reactions")
    size = f"{len(result.names):,} {kinds[0]}, {result.links:,} {kinds[1]}, {len(result.cycles):,} independent cycle"
    size += "" if len(result.cycles) == 1 else "s"
    shown = _listed(result, _MOST_SHOWN)
    rows: list[list[Cell]] = [[[[_path(c, result)]], [_condition(c)], [_ratio(c)]] for c in shown]
    rows += [[[[f"and {len(result.cycles) - len(shown):,} more"]], [], []]] * (len(shown) < len(result.cycles))
    found = result.coexistence
    return [
        *doc.notes(("network", [[size]]), ("balance", [[_verdict(result)]])),
        *([Grid([["Cycle"], ["Wegscheider condition"], ["Ratio"]], rows)] if rows else []),
        *doc.notes(
            ("stationary", _stationary(result)),
            ("tournament", [[tournament.verdict(found.tournament)]] if found else []),
            ("shares", [tournament.shares(found.tournament.species, found.shares)] if found and found.shares else []),
            ((found and found.stability) or "coexistence", [[found.argument]] if found else []),
        ),
    ]


def _listed(result: Balance, most: int) -> list[Cycle]:
    cycles = list(result.cycles[:most])
    return cycles if result.failing is None or result.failing in cycles else [result.failing, *cycles[:-1]]


def _verdict(result: Balance) -> str:
    within = "" if result.tolerance is None else f" (tolerance {result.tolerance:g} on the logarithm of each ratio)"
    if result.one_way:
        return f"Not detailed balanced: {result.one_way} has no way back."
    if result.failing:
        hint = (
            ""
            if result.tolerance is not None
            else " The rates are taken as exact; for measured ones, give a tolerance."
        )
        near = result.failing.ratio is not None and abs(result.failing.ratio - 1) < 0.2
        return f"Not detailed balanced{within}: the cycle {_path(result.failing, result)} fails.{hint if near else ''}"
    return (
        f"Detailed balanced{within}."
        if result.detailed_balance
        else "Detailed balanced exactly if each condition holds."
    )


def _path(cycle: Cycle, result: Balance) -> str:
    steps = cycle.steps if len(cycle.steps) <= _LONGEST_CYCLE else (*cycle.steps[:6], f"({len(cycle.steps) - 6} more)")
    return ", ".join(steps) if not set(cycle.steps) <= set(result.names) else " -> ".join([*steps, steps[0]])


def _condition(cycle: Cycle) -> Line:
    return doc.condition_line(cycle.condition) if len(cycle.steps) <= _LONGEST_CYCLE else []


def _ratio(cycle: Cycle) -> Line:
    if cycle.ratio is None:
        return []
    if isinstance(cycle.ratio, float) or len(write(cycle.ratio)) > 20:
        near = abs(cycle.ratio - 1) < 1e-4 and cycle.ratio != 1
        return [
            Number(
                f"1 {'+' if cycle.ratio > 1 else '-'} {float(abs(cycle.ratio - 1)):.2g}"
                if near
                else f"{float(cycle.ratio):.6g}"
            )
        ]
    return [cycle.ratio]


def _stationary(result: Balance) -> list[Line]:
    if result.stationary is None:
        return (
            [["None is given: not every patch can be reached from every other."]]
            if result._is_migration and result.homogeneous is None and result.detailed_balance is not None
            else []
        )
    line = tournament.shares(result.names[:_MOST_SHOWN], result.stationary[:_MOST_SHOWN])
    words = {
        True: ["It is uniform: the network is homogeneous."],
        False: ["It is not uniform: the network is heterogeneous."],
    }
    return [
        [*line, *[", …"] * (len(result.names) > _MOST_SHOWN)],
        *([words[result.homogeneous]] if result.homogeneous is not None else []),
    ]


def _texts(values: Sequence[Any] | None) -> list[str] | None:
    return None if values is None else [write(v) if isinstance(v, sp.Basic) else repr(float(v)) for v in values]


def _cycle(cycle: Cycle) -> dict[str, Any]:
    ratio = write(cycle.ratio) if isinstance(cycle.ratio, sp.Basic) else cycle.ratio
    return {"steps": list(cycle.steps), "condition": write(cycle.condition), "ratio": ratio, "holds": cycle.holds}


def data(result: Balance) -> dict[str, Any]:
    found = result.coexistence
    point = None if found is None else found.point
    return {
        "names": list(result.names),
        "detailed_balance": result.detailed_balance,
        "tolerance": result.tolerance,
        "cycle_count": len(result.cycles),
        "cycles": list(map(_cycle, _listed(result, _MOST_LISTED))),
        "failing": result.failing and _cycle(result.failing),
        "one_way": result.one_way,
        "stationary": _texts(result.stationary),
        "homogeneous": result.homogeneous,
        "tournament": found and tournament.data(found.tournament),
        "coexistence": None
        if found is None or found.shares is None
        else {
            "shares": _texts(found.shares),
            "point": None if point is None else list(map(_texts, point.tolist())),
            "stability": found.stability,
            "argument": found.argument,
        },
    }
