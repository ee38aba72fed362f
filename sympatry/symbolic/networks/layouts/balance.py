"""The layout and the JSON of a verdict on detailed balance."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import sympy as sp

from sympatry.symbolic.language.printer import write
from sympatry.symbolic.networks.balance import Balance, Coexistence
from sympatry.symbolic.networks.cycles import Cycle
from sympatry.symbolic.networks.layouts import tournament
from sympatry.symbolic.presentation import document as doc
from sympatry.symbolic.presentation.document import Cell, Document, Grid, Line, Note, Number

# A large network has too many cycles and patches to read, and each cycle takes time to work out.
_MOST_SHOWN = 20
_MOST_IN_JSON = 1000
# A longer cycle is shown by its first steps, and without its condition.
_LONGEST_CYCLE = 12
_FIRST_STEPS = 6
# An exact ratio of more characters says less than its first digits.
_LONGEST_RATIO = 20
# A ratio this close to 1 would hardly show its difference in six digits, so it reads 1 + 3e-07.
_NEARLY_ONE = 1e-4
# A cycle that fails by less than this may be one of measured rates that were taken as exact.
_MEASURING_ERROR = 0.2


def document(result: Balance) -> Document:
    blocks: list[Grid | Note] = []
    blocks += doc.notes(("network", [[_size(result)]]), ("balance", [[_verdict(result)]]))
    rows = _cycle_rows(result)
    if rows:
        blocks.append(Grid([["Cycle"], ["Wegscheider condition"], ["Ratio"]], rows))
    blocks += doc.notes(("stationary", _stationary(result)))
    if result.coexistence is not None:
        blocks += _coexistence_notes(result.coexistence)
    return blocks


def _size(result: Balance) -> str:
    if result._is_migration:
        parts = f"{len(result.names):,} patches, {result.links:,} links"
    else:
        parts = f"{len(result.names):,} species, {result.links:,} reactions"
    cycles = "cycle" if len(result.cycles) == 1 else "cycles"
    return f"{parts}, {len(result.cycles):,} independent {cycles}"


def _verdict(result: Balance) -> str:
    if result.one_way:
        return f"Not detailed balanced: {result.one_way} has no way back."
    within = ""
    if result.tolerance is not None:
        within = f" (tolerance {result.tolerance:g} on the logarithm of each ratio)"
    if result.failing:
        text = f"Not detailed balanced{within}: the cycle {_path(result.failing, result)} fails."
        ratio = result.failing.ratio
        if result.tolerance is None and ratio is not None and abs(ratio - 1) < _MEASURING_ERROR:
            text += " The rates are taken as exact; for measured ones, give a tolerance."
        return text
    if result.detailed_balance:
        return f"Detailed balanced{within}."
    return "Detailed balanced exactly if each condition holds."


def _first_cycles(result: Balance, most: int) -> list[Cycle]:
    """At most this many cycles, with the failing one among them."""
    cycles = list(result.cycles[:most])
    if result.failing is None or result.failing in cycles:
        return cycles
    return [result.failing, *cycles[:-1]]


def _cycle_rows(result: Balance) -> list[list[Cell]]:
    rows: list[list[Cell]] = []
    for cycle in _first_cycles(result, _MOST_SHOWN):
        path = [_path(cycle, result)]
        rows.append([[path], [_condition(cycle)], [_ratio(cycle)]])
    left_out = len(result.cycles) - len(rows)
    if left_out > 0:
        rows.append([[[f"and {left_out:,} more"]], [], []])
    return rows


def _path(cycle: Cycle, result: Balance) -> str:
    """Patches as a -> b -> c -> a, and reactions as a list."""
    steps = list(cycle.steps)
    if len(steps) > _LONGEST_CYCLE:
        steps = [*steps[:_FIRST_STEPS], f"({len(steps) - _FIRST_STEPS} more)"]
    if set(cycle.steps) <= set(result.names):
        return " -> ".join([*steps, steps[0]])
    return ", ".join(steps)


def _condition(cycle: Cycle) -> Line:
    return doc.condition_line(cycle.condition) if len(cycle.steps) <= _LONGEST_CYCLE else []


def _ratio(cycle: Cycle) -> Line:
    ratio = cycle.ratio
    if ratio is None:
        return []
    if not isinstance(ratio, float) and len(write(ratio)) <= _LONGEST_RATIO:
        return [ratio]
    difference = abs(ratio - 1)
    if ratio != 1 and difference < _NEARLY_ONE:
        sign = "+" if ratio > 1 else "-"
        return [Number(f"1 {sign} {float(difference):.2g}")]
    return [Number(f"{float(ratio):.6g}")]


def _stationary(result: Balance) -> list[Line]:
    if result.stationary is None:
        # It is also missing if it is too large in symbols, or if these are reactions.
        is_decided = result.detailed_balance is not None
        if result._is_migration and result.homogeneous is None and is_decided:
            return [["None is given: not every patch can be reached from every other."]]
        return []

    shares = list(tournament.shares(result.names[:_MOST_SHOWN], result.stationary[:_MOST_SHOWN]))
    if len(result.names) > _MOST_SHOWN:
        shares.append(", …")
    if result.homogeneous is None:
        return [shares]
    if result.homogeneous:
        return [shares, ["It is uniform: the network is homogeneous."]]
    return [shares, ["It is not uniform: the network is heterogeneous."]]


def _coexistence_notes(coexistence: Coexistence) -> list[Note]:
    game = coexistence.tournament
    shares = tournament.shares(game.species, coexistence.shares or ())
    return doc.notes(
        ("tournament", [[tournament.verdict(game)]]),
        ("shares", [shares]),
        (coexistence.stability or "coexistence", [[coexistence.argument]]),
    )


def data(result: Balance) -> dict[str, Any]:
    coexistence = result.coexistence
    return {
        "names": list(result.names),
        "detailed_balance": result.detailed_balance,
        "tolerance": result.tolerance,
        "cycle_count": len(result.cycles),
        "cycles": list(map(_cycle_data, _first_cycles(result, _MOST_IN_JSON))),
        "failing": None if result.failing is None else _cycle_data(result.failing),
        "one_way": result.one_way,
        "stationary": None if result.stationary is None else _texts(result.stationary),
        "homogeneous": result.homogeneous,
        "tournament": None if coexistence is None else tournament.data(coexistence.tournament),
        "coexistence": None if coexistence is None else _coexistence_data(coexistence),
    }


def _cycle_data(cycle: Cycle) -> dict[str, Any]:
    steps = list(cycle.steps)
    condition = write(cycle.condition)
    ratio = write(cycle.ratio) if isinstance(cycle.ratio, sp.Basic) else cycle.ratio
    return {"steps": steps, "condition": condition, "ratio": ratio, "holds": cycle.holds}


def _coexistence_data(coexistence: Coexistence) -> dict[str, Any] | None:
    if coexistence.shares is None:
        return None
    point = coexistence.point
    return {
        "shares": _texts(coexistence.shares),
        "point": None if point is None else list(map(_texts, point.tolist())),
        "stability": coexistence.stability,
        "argument": coexistence.argument,
    }


def _texts(values: Sequence[Any]) -> list[str]:
    """Exact values in the model language, and floats with all their digits."""
    return [write(value) if isinstance(value, sp.Basic) else repr(float(value)) for value in values]
