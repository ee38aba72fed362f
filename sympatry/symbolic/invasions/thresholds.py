"""Every reproduction and invasion number that has a formula in the parameters, each with a name."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import sympy as sp

from sympatry.symbolic.invasions.groups import Group, groups
from sympatry.symbolic.invasions.next_generation import next_generation
from sympatry.symbolic.invasions.signs import Signs
from sympatry.symbolic.language.values import replaced
from sympatry.symbolic.named import unused
from sympatry.symbolic.tables.naming import needed, printed_rows
from sympatry.symbolic.tables.results import Table, Threshold


@dataclass(frozen=True)
class Thresholds:
    """What each name decides. `where` has the formulas, each after the names that it uses."""

    meanings: dict[sp.Symbol, Threshold]
    where: dict[sp.Symbol, sp.Expr]


def named_quantities(table: Table) -> dict[sp.Symbol, sp.Expr]:
    """The user's names and those of the table, at the table's values."""
    model = table.model
    own = {name: replaced(model.definitions[name], table.values) for name in model._written_out}
    return {**own, **table.where}


def thresholds(table: Table, timeout: float | None) -> Thresholds:
    """Those that the table names, and those that it does not, since b > d is shorter than R0 > 1."""
    where = named_quantities(table)
    meanings = dict(table.thresholds)
    unnamed = list(_unnamed(table, timeout))
    for group, number in unnamed:
        name = _users_name(group.row.written_out(number), table)
        if name is None:
            is_alone = len(unnamed) == 1 and not table.thresholds
            taken = {symbol.name for symbol in where}
            name = sp.Symbol(unused(_new_name(group, is_alone), taken, table.model._names))
            where[name] = number
        meanings.setdefault(name, Threshold(group.absent, group.row.support, True))

    # One that holds a coordinate without a closed form is no function of the parameters.
    for name in list(meanings):
        used = sp.Tuple(*needed(name, where).values()).free_symbols - where.keys()
        if not used <= set(table.model.parameters):
            del meanings[name]
    return Thresholds(meanings, dict(needed(list(meanings), where)))


def _unnamed(table: Table, timeout: float | None) -> Iterator[tuple[Group, sp.Expr]]:
    named = {(one.invader, one.resident) for one in table.thresholds.values()}
    signs = Signs(table, timeout)
    for row in printed_rows(table.rows):
        if row.roots or row.free or row.equations:
            continue
        for group in groups(table, row):
            if (group.absent, row.support) in named or group.notes:
                continue
            split = next_generation(group, signs)
            # A number with a note is a threshold only under a further condition.
            if split and split.number is not None and split.number.free_symbols and not split.notes:
                yield group, split.number


def _users_name(number: sp.Expr, table: Table) -> sp.Symbol | None:
    for name, meaning in table.model._written_out.items():
        meaning = replaced(meaning, table.values)
        if meaning.free_symbols == number.free_symbols and sp.cancel(meaning - number) == 0:
            return name
    return None


def _new_name(group: Group, is_alone: bool) -> str:
    """R0 for the only one, and otherwise as in R_y_E1, for y at the equilibrium E1."""
    return "R0" if is_alone else f"R_{group.absent[0].name}_{group.row.label}"
