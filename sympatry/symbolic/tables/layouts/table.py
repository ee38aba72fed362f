"""The layout and the JSON of a table."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import sympy as sp

from sympatry.symbolic.language.printer import write
from sympatry.symbolic.models.layout import total_line
from sympatry.symbolic.presentation import document as doc
from sympatry.symbolic.presentation.document import Cell, Document, Grid, Line, Note, Set
from sympatry.symbolic.presentation.text import line_text
from sympatry.symbolic.tables.layouts import waves
from sympatry.symbolic.tables.layouts.row import (
    condition_cell,
    coordinates,
    definitions,
    polynomial_names,
    row_data,
    verdict_line,
    where_lines,
)
from sympatry.symbolic.tables.naming import printed_rows
from sympatry.symbolic.tables.results import KINDS, Border, Root, Row, Special, Table, Threshold

_HEADINGS = {"every_delay": "Stable at every delay"}
_NO_BORDER = "No branch leaves the boundary, and there is no fold or Hopf point."


def document(table: Table) -> Document:
    """The grid of equilibria, the notes under it, and a last line on what is proved."""
    printed = printed_rows(table.rows)
    all_rows = list(printed)
    for case in table.special:
        all_rows += case.rows or ()
    polynomials = polynomial_names(all_rows, _taken_names(table))

    optional = (kind for row in printed for kind in row._kinds if kind not in KINDS)
    kinds = [*_columns(table), *dict.fromkeys(optional)]
    header = [["Equilibrium"], [""], *([_HEADINGS.get(kind, kind.capitalize())] for kind in kinds)]
    rows = []
    for row in printed:
        cells: list[Cell] = [
            [[*([row.label, "  "] if row.label else []), Set(row.support)]],
            coordinates(row, polynomials),
        ]
        cells += [condition_cell(row, kind) for kind in kinds]
        rows.append(cells)
    caption = "The equilibria, with the conditions for their existence and stability."
    grid = Grid(header, rows, caption) if rows else Note("", [[_no_rows(table)]])

    special = _special_lines(table, polynomials)
    # Only the names that are printed are defined.
    borders = [line for one in table.borders or () for line in _border_lines(one)]
    delays = [line for row in printed for line in waves.delay_lines(row)]
    wavenumbers = waves.wavenumber_lines(printed)
    shown = [rows, special, borders, delays, wavenumbers, table.assuming]
    # The conserved totals have a note of their own.
    assumptions = [condition for condition in table.assuming if not _is_total(condition, table)]
    notes = doc.notes(
        ("delay", delays),
        ("diffusion", wavenumbers),
        ("where", definitions(all_rows, shown, table.where, polynomials)),
        (
            "invasion",
            [
                _threshold_line(name, threshold, printed)
                for name, threshold in table.thresholds.items()
            ],
        ),
        ("borders", borders or [[_NO_BORDER]] * (table.borders is not None)),
        ("with", [doc.values_line(table.values)]),
        ("totals", list(map(total_line, table.totals))),
        ("assuming", [doc.assumptions_line(assumptions)]),
        ("special", special),
        ("missing", [[text] for text in table.missing]),
        ("note", [[note] for note in table.notes]),
    )
    return [grid, *notes, Note("", [[_conclusion(table)]])]


def _border_lines(border: Border) -> list[Line]:
    details: list[Line] = []
    if border.parameter is not None:
        details.append(["it crosses as ", border.parameter, " changes"])
    # These are words, since the model may have its own a and b.
    for name, value in border.formulas:
        title = name if name == "frequency" else f"coefficient {name}"
        details.append([f"the {title} is ", value])
    return [_border_line(border), *([["  ", *doc.joined(details, "; ")]] if details else [])]


def _border_line(border: Border) -> Line:
    """As in: E0, transcritical where R0 = 1; {S, I} branches off, forward."""
    kind = border.kind.replace("hopf", "Hopf")
    if border.condition is None:
        return [f"{border.row}: whether it has a {kind} bifurcation is undecided"]
    line: list[doc.Piece] = [f"{border.row}: {kind} where ", *doc.condition_line(border.condition)]
    if border.branch:
        line += [", with the branch ", Set(border.branch)]
    if border.direction == "undecided":
        return [*line, "; its direction is undecided"]
    line += [f"; {border.direction}"] if border.direction else []
    return line if border.only_if is None else [*line, " if ", *doc.condition_line(border.only_if)]


def _border_data(border: Border) -> dict[str, Any]:
    direction = border.direction
    if border.only_if is not None:
        direction = f"{direction} if {write(border.only_if)}"
    return {
        "row": border.row,
        "kind": border.kind,
        "condition": None if border.condition is None else write(border.condition),
        "direction": direction,
        "branch": [x.name for x in border.branch],
        "parameter": border.parameter and border.parameter.name,
        "formulas": {name: write(value) for name, value in border.formulas},
    }


def _threshold_line(name: sp.Symbol, threshold: Threshold, rows: list[Row]) -> Line:
    """The resident is named by its support, or by its label if that has several rows."""
    residents = [row for row in rows if row.support == threshold.resident]
    labels = [row.label for row in residents if row._thresholds.get(name) == threshold]
    resident: doc.Piece = (
        " or ".join(labels) if labels and len(residents) > 1 else Set(threshold.resident)
    )
    line: list[doc.Piece] = [Set(threshold.invader), " invades ", resident, " if ", name > 1]
    return (
        line if threshold.is_spectral_radius else [*line, " (an equivalent of the spectral radius)"]
    )


def _conclusion(table: Table) -> str:
    if not table.complete:
        return "The table is incomplete; what it shows is proved."
    borders = (border for row in table.rows for border in row._borders or ())
    is_open = {
        "attraction": any(found.condition is None for row in table.rows for found in row._global),
        "a border": any(b.condition is None or b.direction == "undecided" for b in borders),
    }
    if subjects := " or ".join(subject for subject in is_open if is_open[subject]):
        return f"Every condition is proved, but {subjects} is undecided where it says so."
    return "Every condition is proved."


def _taken_names(table: Table) -> set[str]:
    return {symbol.name for symbol in (*table.variables, *table.parameters, *table.where)}


def _columns(table: Table) -> list[str]:
    """The kinds of condition that are worth a column."""
    dimension = len(table.variables) - len(table.totals)
    # A saddle needs two eigenvalues. With a delay, whatever is unstable is a saddle.
    if dimension == 1 or table.model.delays:
        return ["exists", "stable", "unstable"]
    if any(map(_unstable_says_more, table.rows)):
        return ["exists", "stable", "saddle", "unstable"]
    return ["exists", "stable", "saddle"]


def _unstable_says_more(row: Row) -> bool:
    """Whether a reader could not tell from the other columns when this row is unstable."""
    stable = row.stable.condition
    saddle = row.saddle.condition
    unstable = row.unstable.condition
    if stable is None or unstable is None:
        return False
    if unstable == saddle and saddle != sp.false:
        return False

    # The two criteria for a large block differ in form, but only at equalities in what they say.
    if row._large:
        return False

    # It is never stable, and unstable wherever it exists but on the boundary, such as at a fold.
    if stable == sp.false:
        reasons = {*sp.Or.make_args(unstable), saddle}
        for part in sp.And.make_args(row.exists.condition):
            if isinstance(part, sp.Ge | sp.Le) and part.strict in reasons:
                return False

    # It is unstable where it is not stable, but for the cases of equality.
    not_stable = sp.to_nnf(~stable, simplify=False)
    strict = {relation: relation.strict for relation in not_stable.atoms(sp.Ge, sp.Le)}
    return bool(not_stable.xreplace(strict) != unstable)


def _no_rows(table: Table) -> str:
    if not table.complete:
        return "No row was found."
    if table.special:
        return "There is no equilibrium but in the special cases."
    return "There is no equilibrium."


def _is_total(condition: sp.Basic, table: Table) -> bool:
    """Whether an assumption is the equation of a conserved total."""
    return isinstance(condition, sp.Eq) and not condition.free_symbols.isdisjoint(table.variables)


def _special_lines(table: Table, polynomials: Mapping[Root, str]) -> list[Line]:
    """Each special condition once, with what holds there: beside it, or as a list under it."""
    by_condition: dict[sp.Basic, list[Line]] = {}
    for case in table.special:
        by_condition.setdefault(case.condition, []).append(_what_holds(case, polynomials))

    lines: list[Line] = []
    for condition, statements in by_condition.items():
        heading = ["if ", *doc.condition_line(condition), ":"]
        if len(statements) == 1:
            lines.append([*heading, " ", *statements[0]])
        else:
            lines.append(heading)
            lines += [["  ", *statement] for statement in statements]
    return lines


def _what_holds(case: Special, polynomials: Mapping[Root, str]) -> Line:
    """As in: a continuum {x, y} with x free, y = 1 - x where x < 1; marginal."""
    if not case.rows:
        return ["there may be other equilibria ", Set(case.support)]
    row = case.rows[0]
    line: list[doc.Piece] = ["a continuum " if row.free else "an equilibrium ", Set(row.support)]
    if row.support:
        line += [" with ", *doc.joined(coordinates(row, polynomials), ", ")]

    # The heading states the special condition, and the support that free variables are positive.
    stated = sp.And.make_args(case.condition)
    further = []
    for part in sp.And.make_args(row.exists.condition):
        if part in stated or part == sp.true:
            continue
        if part.is_Relational and part.lhs in row.free and part == (part.lhs > 0):
            continue
        further.append(part)
    if further:
        line += [" where ", *doc.condition_line(sp.And(*further))]
    return line + verdict_line(row)


def data(table: Table) -> dict[str, Any]:
    taken = _taken_names(table)
    return {
        "variables": [x.name for x in table.variables],
        "parameters": [parameter.name for parameter in table.parameters],
        "values": doc.texts(table.values),
        "totals": list(map(str, table.totals)),
        "assuming": list(map(write, table.assuming)),
        "where": doc.texts(table.where),
        "thresholds": {
            name.name: _threshold_data(threshold) for name, threshold in table.thresholds.items()
        },
        "rows": list(map(row_data, table.rows)),
        "special": [_special_data(case, taken) for case in table.special],
        "complete": table.complete,
        "missing": list(table.missing),
        "notes": list(table.notes),
        **({} if table.borders is None else {"borders": list(map(_border_data, table.borders))}),
    }


def _threshold_data(threshold: Threshold) -> dict[str, Any]:
    return {
        "invader": [x.name for x in threshold.invader],
        "resident": [x.name for x in threshold.resident],
    }


def _special_data(case: Special, taken: set[str]) -> dict[str, Any]:
    # The sentence must stand alone, so it defines the polynomials that it names.
    polynomials = polynomial_names(case.rows or (), taken)
    clauses = [_what_holds(case, polynomials), *where_lines({}, polynomials)]
    return {
        "condition": write(case.condition),
        "support": [x.name for x in case.support],
        "holds": "; ".join(map(line_text, clauses)),
        "rows": None if case.rows is None else list(map(row_data, case.rows)),
    }
