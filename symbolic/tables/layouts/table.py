"""The layout and the JSON of a table."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import sympy as sp

from sympatry.symbolic.language.printer import ordered_parts, write
from sympatry.symbolic.models.layout import total_line
from sympatry.symbolic.presentation import document as doc
from sympatry.symbolic.presentation.document import Cell, Document, Equation, Grid, Line, Note, Set, texts
from sympatry.symbolic.presentation.text import line_text
from sympatry.symbolic.tables.naming import needed
from sympatry.symbolic.tables.results import Root, Row, Special, Table


def document(table: Table) -> Document:
    kinds = ["exists", "stable", "saddle", *["unstable"] * any(map(_unstable_adds, table.rows))]
    if len(table.variables) - len(table.totals) == 1:
        kinds = ["exists", "stable", "unstable"]
    printed = list(dict.fromkeys(row._printed or row for row in table.rows))
    extra = [row for entry in table.special for row in entry.rows or ()]
    names = {symbol.name for symbol in (*table.variables, *table.parameters, *table.where)}
    polynomials = polynomial_names([*printed, *extra], names)
    rows: list[list[Cell]] = [
        [[[Set(row.support)]], coordinates(row, polynomials), *(condition_cell(row, kind) for kind in kinds)]
        for row in printed
    ]
    grid = Grid([["Equilibrium"], [""], *([kind.capitalize()] for kind in kinds)], rows)
    special: list[Line] = []
    for condition in dict.fromkeys(entry.condition for entry in table.special):
        holds = [_holds(entry, polynomials) for entry in table.special if entry.condition == condition]
        heading = ["if ", *doc.condition_line(condition), ":"]
        special += [heading, *(["  ", *line] for line in holds)] if len(holds) > 1 else [[*heading, " ", *holds[0]]]
    shown = [rows, special, table.assuming, [root.polynomial for root in polynomials]]
    return [
        grid if rows else Note("", [[_no_rows(table)]]),
        *doc.notes(
            ("where", where_lines(needed(shown, table.where), polynomials)),
            ("with", [doc.values_line(table.values)]),
            ("totals", list(map(total_line, table.totals))),
            ("assuming", [doc.assumptions_line(c for c in table.assuming if not _is_total(c, table))]),
            ("special", special),
            ("missing", [[text] for text in table.missing]),
        ),
        Note(
            "",
            [["Every condition is proved." if table.complete else "The table is incomplete; what it shows is proved."]],
        ),
    ]


def _no_rows(table: Table) -> str:
    if not table.complete:
        return "No row was found."
    return "There is no equilibrium but in the special cases." if table.special else "There is no equilibrium."


def polynomial_names(rows: Iterable[Row], taken: set[str]) -> dict[Root, str]:
    """A name for the polynomial of each root. Roots of the same polynomial share it."""
    roots = [root for row in rows for root in row.roots]
    distinct = list(dict.fromkeys(root.polynomial for root in roots))
    stem = next((s for s in "PFGHW" if not any(name.rstrip("0123456789") == s for name in taken)), "poly")
    return {root: stem + (str(distinct.index(root.polynomial) + 1) if len(distinct) > 1 else "") for root in roots}


def where_lines(where: Mapping[sp.Symbol, sp.Expr], polynomials: Mapping[Root, str]) -> list[Line]:
    calls = (
        Equation(sp.Symbol(f"{name}({r.variable.name})"), r.polynomial, r.variable) for r, name in polynomials.items()
    )
    return [*([Equation(name, value)] for name, value in where.items()), *([call] for call in dict.fromkeys(calls))]


def coordinates(row: Row, polynomials: Mapping[Root, str]) -> list[Line]:
    """The roots first, because the other coordinates may mention them."""
    lines: list[Line] = [[x, " free"] for x in row.free]
    for level in row._levels:
        x = level.variable
        if level not in row.roots:
            lines.append([Equation(x, row._brief[x])])
            continue
        calls = {
            s: sp.Symbol(f"{polynomials[level]}{s.name}({x.name})")
            for s in level._by_derivatives.free_symbols
            if "'" in s.name
        }
        zero = sp.Eq(sp.Symbol(f"{polynomials[level]}({x.name})"), 0)
        parts = [p for p in sp.And.make_args(level._by_derivatives) if p.free_symbols & {x, *calls}]
        parts.sort(key=lambda part: write(part).count("'"))
        start = ["each root of ", zero] if level.each else [zero]
        lines.append(doc.joined([start, *(doc.condition_line(part.xreplace(calls), True) for part in parts)], ", "))
    given = {*row.free, *(level.variable for level in row._levels)}
    return lines + [[Equation(x, row._brief[x])] for x in row.support if x not in given]


def _is_total(condition: sp.Basic, table: Table) -> bool:
    return isinstance(condition, sp.Eq) and not condition.free_symbols.isdisjoint(table.variables)


def condition_cell(row: Row, kind: str) -> Cell:
    condition = getattr(row, kind).condition
    if condition is None:
        return [["undecided"]]
    selects = {part for root in row.roots for part in sp.And.make_args(root.select) if part.has(root.variable)}
    if (
        kind != "exists"
        or not (selects or any(r.each for r in row.roots))
        or not selects <= set(sp.And.make_args(condition))
    ):
        return doc.condition_lines(condition)
    rest = (
        [part for part in ordered_parts(condition) if part not in selects]
        if isinstance(condition, sp.And)
        else [condition] * (condition not in {*selects, sp.true})
    )
    return [["there is such a root"], *(["and ", *doc.condition_line(part, True)] for part in rest)]


def _unstable_adds(row: Row) -> bool:
    """It adds nothing if it is just the saddle, or else the opposite of stable but for equalities."""
    stable, unstable = row.stable.condition, row.unstable.condition
    if stable is None or unstable is None or unstable == row.saddle.condition != sp.false:
        return False
    off_fold = {part.strict for part in sp.And.make_args(row.exists.condition) if isinstance(part, sp.Ge | sp.Le)}
    if stable == sp.false and off_fold & {*sp.Or.make_args(unstable), row.saddle.condition}:
        return False
    opposite = sp.to_nnf(~stable, simplify=False)
    strict = {r: r.strict for r in opposite.atoms(sp.GreaterThan, sp.LessThan)}
    return bool(opposite.xreplace(strict) != unstable)


def _holds(entry: Special, polynomials: Mapping[Root, str]) -> Line:
    if not entry.rows:
        return ["there may be other equilibria ", Set(entry.support)]
    row = entry.rows[0]
    line: list[doc.Piece] = ["a continuum " if row.free else "an equilibrium ", Set(row.support)]
    line += [" with ", *doc.joined(coordinates(row, polynomials), ", ")] if row.support else []
    unsaid = [part for part in sp.And.make_args(row.exists.condition) if part not in sp.And.make_args(entry.condition)]
    unsaid = [
        part
        for part in unsaid
        if part != sp.true and not (part.is_Relational and part.lhs in row.free and part == (part.lhs > 0))
    ]
    line += [" where ", *doc.condition_line(sp.And(*unsaid))] if unsaid else []
    return line + verdict_line(row)


def verdict_line(row: Row) -> list[doc.Piece]:
    conditions = {"stable": row.stable.condition, "unstable": row.unstable.condition}
    if set(conditions.values()) == {sp.false}:
        return ["; marginal"]
    line: list[doc.Piece] = []
    for kind, condition in conditions.items():
        if condition is not None and condition != sp.false and (kind == "stable" or not line):
            line += [f"; {kind}"] if condition == sp.true else [f"; {kind} if ", *doc.condition_line(condition)]
    return line


def data(table: Table) -> dict[str, Any]:
    names = {symbol.name for symbol in (*table.variables, *table.parameters, *table.where)}
    special = []
    for entry in table.special:
        polynomials = polynomial_names(entry.rows or (), names)
        holds = [_holds(entry, polynomials), *where_lines({}, polynomials)]
        special.append(
            {
                "condition": write(entry.condition),
                "support": _names(entry.support),
                "holds": "; ".join(map(line_text, holds)),
                "rows": None if entry.rows is None else list(map(row_data, entry.rows)),
            }
        )
    return {
        "variables": _names(table.variables),
        "parameters": _names(table.parameters),
        "values": texts(table.values),
        "totals": list(map(str, table.totals)),
        "assuming": list(map(write, table.assuming)),
        "where": texts(table.where),
        "rows": list(map(row_data, table.rows)),
        "special": special,
        "complete": table.complete,
        "missing": list(table.missing),
    }


def row_data(row: Row) -> dict[str, Any]:
    roots = [
        {
            "variable": r.variable.name,
            "polynomial": write(r.polynomial, r.variable),
            "select": write(r.select),
            "each": r.each,
        }
        for r in row.roots
    ]
    conditions = {kind: getattr(row, kind) for kind in ("exists", "stable", "saddle", "unstable")}
    return {
        "support": _names(row.support),
        "point": texts(row.point),
        "root": roots[0] if roots else None,
        "roots": roots,
        "free": _names(row.free),
        "jacobian": None if row.jacobian is None else [list(map(write, line)) for line in row.jacobian.tolist()],
        "characteristic_polynomial": _optional(row.characteristic_polynomial),
        "eigenvalues": None if row.eigenvalues is None else list(map(write, row.eigenvalues)),
        **{kind: {"condition": _optional(c.condition), "status": c.status} for kind, c in conditions.items()},
    }


def _names(symbols: Sequence[sp.Symbol]) -> list[str]:
    return [symbol.name for symbol in symbols]


def _optional(expression: sp.Basic | None) -> str | None:
    return None if expression is None else write(expression)
