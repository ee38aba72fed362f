"""The theorems that a table suggests, each in words and as a claim for `verify`."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

import sympy as sp

from sympatry.symbolic.language.printer import write, write_support
from sympatry.symbolic.models.model import Model
from sympatry.symbolic.models.ranges import positive_by_default
from sympatry.symbolic.named import Named
from sympatry.symbolic.presentation import document as doc
from sympatry.symbolic.presentation.document import Line, Piece, Set
from sympatry.symbolic.tables.naming import needed, printed_rows
from sympatry.symbolic.tables.results import Row, Table

Kind = Literal["turing", "bounded", "exists", "stable", "persists", "attracts"]


@dataclass(frozen=True)
class Statement:
    """`claim` says in the language of claims what `words` says in those of a paper."""

    kind: Kind
    claim: str
    words: Line


def boundedness(model: Model) -> Statement:
    words = "Every orbit that starts in the domain stays in it, and all end up in one compact set"
    is_per_total = any(not total.fixed for total in model.totals)
    ending = " for each value of the conserved totals." if is_per_total else "."
    return Statement("bounded", "bounded", [words + ending])


def statements(table: Table) -> list[Statement]:
    """For each support: existence, stability and attraction. Then persistence, which is a guess."""
    rows = printed_rows(table.rows)
    found: list[Statement] = []
    for support in dict.fromkeys(row.support for row in rows):
        # A claim about a support would speak of the equilibria that the rows lack, too.
        is_whole = table.complete or support not in (table._lacking or [support])
        alike = [row for row in rows if row.support == support]
        if not is_whole or any(row.free for row in alike):
            continue
        special = [case.condition for case in table.special if case.support == support]
        generic = sp.to_nnf(~sp.Or(*special), simplify=False)
        if _is_of_parameters(generic, table):
            found += [_unless(one, generic) for one in _of_a_support(alike, table)]
    return [*found, *_persistence(rows, table)]


def with_names(model: Model, table: Table | None, claim: str) -> Model:
    """The model, with the table's thresholds and those of its other names that the claim uses."""
    if table is None:
        return model
    words = re.findall(r"\w+", claim)
    thresholds = [name for name in table.thresholds if _is_of_parameters(name, table)]
    used = needed([thresholds, [name for name in table.where if name.name in words]], table.where)
    new = {name: meaning for name, meaning in used.items() if name not in model.definitions}
    return model._changed(definitions=Named({**model.definitions, **new})) if new else model


def label(row: Row) -> sp.Symbol:
    return sp.Symbol(row.label)


def _is_of_parameters(condition: sp.Basic | None, table: Table) -> bool:
    if condition is None or condition.has(sp.CRootOf):
        return False
    # The Hurwitz determinants of a large block are too long to be written out in a claim.
    blocks = (block for row in table.rows for block in row._large)
    if any(block.described & condition.free_symbols for block in blocks):
        return False
    names = needed(condition, table.where)
    # A claim cannot follow an angle that is given by cases.
    if table.model.delays and any(value.has(sp.Piecewise) for value in names.values()):
        return False
    symbols = sp.Tuple(condition, *names.values()).free_symbols - names.keys()
    return symbols <= set(table.model.parameters)


def _of_a_support(rows: list[Row], table: Table) -> Iterator[Statement]:
    row = rows[0]
    is_single = len(rows) == 1 and row.count in (None, (1, 1))
    is_single = is_single and not any(root.each for root in row.roots)
    if all(_is_of_parameters(one.exists.condition, table) for one in rows):
        yield from _existence(rows, is_single)
    if is_single:
        yield from _stability(row, table)
        yield from _at_every_delay(row, table)
        yield from _turing(row, table)
    for one in rows:
        yield from _attraction(one, table)


def _existence(rows: list[Row], is_single: bool) -> Iterator[Statement]:
    condition = sp.Or(*(row.exists.condition for row in rows))
    if condition == sp.true:
        return  # it is evident from the row
    support = rows[0].support
    which: Line = ["The equilibrium ", label(rows[0])] if is_single else ["An equilibrium"]
    words = [*which, *_present(support), " exists if and only if ", *doc.condition_line(condition)]
    claim = f"exists {write_support(support)} iff {write(condition)}"
    yield Statement("exists", claim, [*words, "."])


def _present(support: tuple[sp.Symbol, ...]) -> Line:
    return [" with the support ", Set(support)] if support else [", the origin,"]


def _stability(row: Row, table: Table) -> Iterator[Statement]:
    """A condition on the coordinates is left to the table, which has it in its shortest form."""
    stable = row.stable.condition
    if stable is None or not _is_of_parameters(stable, table):
        return
    at = f"at {write_support(row.support)}:"
    opening = _wherever(row)
    if stable == sp.true:
        yield Statement("stable", f"{at} stable", [*opening, " is linearly stable."])
    elif stable == sp.false and row.unstable.condition == sp.true:
        yield Statement("stable", f"{at} unstable", [*opening, " is unstable."])
    elif not row.stable.exact:
        words = [*opening, " is linearly stable if ", *doc.condition_line(stable), "."]
        yield Statement("stable", f"{at} ({write(stable)}) implies stable", words)
    elif stable != sp.false:
        words = [*opening, " is linearly stable if and only if ", *doc.condition_line(stable), "."]
        is_everywhere = row.exists.condition == sp.true
        claim = f"stable {write_support(row.support)}" if is_everywhere else f"{at} stable"
        yield Statement("stable", f"{claim} iff {write(stable)}", words)


def _at_every_delay(row: Row, table: Table) -> Iterator[Statement]:
    """The theorem with the critical delay says nothing where that has no value. This one does."""
    condition = row.every_delay.condition if row.every_delay is not None else None
    if row.critical_delays and condition != sp.false and _is_of_parameters(condition, table):
        words = [*_wherever(row), " is linearly stable whatever the delay if "]
        claim = f"at {write_support(row.support)}: ({write(condition)}) implies stable"
        yield Statement("stable", claim, [*words, *doc.condition_line(condition), "."])


def _turing(row: Row, table: Table) -> Iterator[Statement]:
    if row.turing is None or not row.turing.exact or row.turing.condition in (None, sp.false):
        return
    condition = sp.And(row.exists.condition, row.turing.condition)
    if _is_of_parameters(condition, table):
        words = ["Diffusion makes the stable equilibrium ", label(row), " unstable if and only if "]
        claim = f"turing {write_support(row.support)} iff {write(condition)}"
        yield Statement("turing", claim, [*words, *doc.condition_line(condition), "."])


def _wherever(row: Row) -> list[Piece]:
    if row.exists.condition == sp.true:
        return ["The equilibrium ", label(row)]
    return ["Wherever it exists, ", label(row)]


def _attraction(row: Row, table: Table) -> Iterator[Statement]:
    attracts = row.attracts.condition if row.attracts is not None else None
    exists = row.exists.condition
    if attracts in (None, sp.false) or exists is None:
        return
    if _is_of_parameters(premise := sp.And(exists, attracts), table):
        words = ["every orbit that starts positive tends to ", label(row), "."]
        yield _if(premise, Statement("attracts", f"attracts {write_support(row.support)}", words))


def _persistence(rows: list[Row], table: Table) -> Iterator[Statement]:
    """All variables may persist where they can all be present, or where each invader can invade."""
    inside = [row for row in rows if row.support == table.variables]
    if table.model.discrete or table.model.delays:
        return
    if not inside or not positive_by_default(table.model).issuperset(table.variables):
        return
    premise = inside[0].exists.condition if len(inside) == 1 else None
    is_plain = _is_of_parameters(premise, table) and not isinstance(premise, sp.Or)
    if not is_plain:
        premise = sp.And(*(name > 1 for name in table.thresholds)) if table.thresholds else None
    if _is_of_parameters(premise, table):
        words: Line = [
            "the system is uniformly persistent: on every orbit that starts positive, ",
            "all variables end up above one positive bound.",
        ]
        claim = f"persists {write_support(table.variables)}"
        yield _if(premise, Statement("persists", claim, words))


def _if(premise: sp.Basic, then: Statement) -> Statement:
    """The words of `then` start with a small letter."""
    first, *rest = then.words
    if premise == sp.true:
        return Statement(then.kind, then.claim, [str(first).capitalize(), *rest])
    words = ["If ", *doc.condition_line(premise), ", then ", *then.words]
    return Statement(then.kind, f"{write(premise)} implies {then.claim}", words)


def _unless(statement: Statement, generic: sp.Basic) -> Statement:
    if generic == sp.true:
        return statement
    words = ["Let ", *doc.condition_line(generic), ". ", *statement.words]
    return Statement(statement.kind, f"({write(generic)}) implies ({statement.claim})", words)
