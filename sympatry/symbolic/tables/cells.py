"""The cells of a table as claims, so that each can be given a proof."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator

import sympy as sp

from sympatry.symbolic.algebra.translation import irrational_parts
from sympatry.symbolic.language.printer import write, write_support
from sympatry.symbolic.tables.results import Condition, Row, Table


def claims_of(table: Table) -> tuple[str, ...]:
    rows_with = Counter(row.support for row in table.rows)
    alone = (row for row in table.rows if rows_with[row.support] == 1 and not row.free)
    return tuple(claim for row in alone for claim in _of_row(table, row))


def _of_row(table: Table, row: Row) -> Iterator[str]:
    support = write_support(row.support)
    own = {*table.model._names.values(), *table.parameters}

    def text(found: Condition | None) -> str | None:
        """In the model's own names. None if it is undecided, or has an unknown of the table's."""
        if found is None or found.condition is None:
            return None
        condition = found.condition
        for name, meaning in reversed(list(table.where.items())):
            if name not in own:
                condition = condition.xreplace({name: meaning})
        # A claim may hold no function of the state, and cannot follow every angle.
        if any(part.has(*table.variables) for part in irrational_parts(condition)):
            return None
        if condition.has(sp.Piecewise) and row.critical_delays:
            return None
        return write(condition) if condition.free_symbols <= own else None

    # In a special case there may be further equilibria with this support.
    cases = [Condition(~case.condition) for case in table.special if case.support == row.support]
    general = [text(case) for case in cases]
    if None in general:
        return

    def claim(statement: str, *premises: str | None) -> str:
        given = [f"({premise})" for premise in (*general, *premises) if premise != write(sp.true)]
        return f"{' and '.join(given)} implies ({statement})" if given else statement

    def stated(subject: str, condition: str) -> str:
        plain = {write(sp.true): subject, write(sp.false): f"not {subject}"}
        return plain.get(condition, f"{subject} iff {condition}")

    exists = text(row.exists)
    is_in_parameters = exists and not row.written_out(row.exists.condition).has(*table.variables)
    if exists and is_in_parameters:
        yield claim(stated(f"exists {support}", exists))
    if stable := text(row.stable):
        is_exact = row.stable.exact
        said = stated("stable", stable) if is_exact else f"{stable} implies stable"
        yield claim(f"at {support}: {said}")
    turing = text(row.turing)
    is_exact = row.turing is not None and row.turing.exact
    if turing and is_exact and is_in_parameters and not (row.roots or row.equations):
        yield claim(stated(f"turing {support}", turing), exists)
    attracts = text(row.attracts)
    if is_in_parameters and attracts and attracts != write(sp.false):
        yield claim(f"attracts {support}", exists, attracts)
