"""The layout and the JSON of one row, alone or as a part of a table."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import sympy as sp

from sympatry.symbolic.algebra.translation import irrational_parts
from sympatry.symbolic.language.printer import ordered_parts, write
from sympatry.symbolic.presentation import document as doc
from sympatry.symbolic.presentation.document import Cell, Document, Equation, Line, Set
from sympatry.symbolic.tables.layouts import large_blocks, waves
from sympatry.symbolic.tables.naming import needed
from sympatry.symbolic.tables.results import KINDS, Root, Row

# For a polynomial whose root is a coordinate, in order of preference.
_POLYNOMIAL_LETTERS = "PFGHW"


def document(row: Row) -> Document:
    taken = {symbol.name for symbol in (*row.point, *row.where)}
    polynomials = polynomial_names([row], taken)
    notes: list[tuple[str, Cell]] = []
    notes.append(("support", [[Set(row.support)]]))
    notes.append(("point", coordinates(row, polynomials)))
    for kind in row._kinds:
        notes.append((kind.replace("_", " "), condition_cell(row, kind)))
    notes.append(("eigenvalues", [[eigenvalue] for eigenvalue in row.eigenvalues or ()]))
    notes.append(("delay", waves.delay_lines(row)))
    notes.append(("wavenumber", [] if row.wavenumber is None else [[row.wavenumber]]))

    return doc.notes(*notes, ("where", definitions([row], notes, row.where, polynomials)))


def definitions(
    rows: Sequence[Row],
    shown: object,
    where: Mapping[sp.Symbol, sp.Expr],
    polynomials: Mapping[Root, str],
) -> list[Line]:
    """The lines that explain each name in what is `shown` of these rows, and no other."""
    blocks = list(dict.fromkeys(block for row in rows for block in row._large))
    entries = [name for block in blocks for names in block.entries for name in names]
    described = {name for block in blocks for name in block.described}
    by_formula = {name: meaning for name, meaning in where.items() if name not in described}
    forces = list(dict.fromkeys(force for row in rows for force in row._force.items()))

    used = needed([shown, [root.polynomial for root in polynomials], entries], by_formula)
    lines = where_lines({name: used[name] for name in used if name not in entries}, polynomials)
    lines += [[name, " is the force of infection, ", meaning] for name, meaning in forces]
    return lines + large_blocks.definition_lines(blocks, where)


def polynomial_names(rows: Iterable[Row], taken: set[str]) -> dict[Root, str]:
    """A name for the polynomial of each root. Roots of the same polynomial share it."""
    roots: list[Root] = []
    for row in rows:
        roots += row.roots
    distinct = list(dict.fromkeys(root.polynomial for root in roots))

    taken_stems = {name.rstrip("0123456789") for name in taken}
    free_letters = [letter for letter in _POLYNOMIAL_LETTERS if letter not in taken_stems]
    stem = free_letters[0] if free_letters else "poly"
    if len(distinct) == 1:
        return dict.fromkeys(roots, stem)
    return {root: f"{stem}{distinct.index(root.polynomial) + 1}" for root in roots}


def where_lines(where: Mapping[sp.Symbol, sp.Expr], polynomials: Mapping[Root, str]) -> list[Line]:
    """A line that defines each name, and then one for each polynomial, as in P(x) = x^3 - a."""
    definitions = [Equation(name, value) for name, value in where.items()]
    definitions = [one for one in definitions if (str(one.left), one.right) != ("pi", sp.pi)]
    for root, name in polynomials.items():
        definition = Equation(_call(name, root.variable), root.polynomial, by=root.variable)
        if definition not in definitions:
            definitions.append(definition)
    return [[definition] for definition in definitions]


def _call(function: str, variable: sp.Symbol) -> sp.Symbol:
    """A symbol that prints as P(x)."""
    return sp.Symbol(f"{function}({variable.name})")


def coordinates(row: Row, polynomials: Mapping[Root, str]) -> list[Line]:
    """A line for each coordinate. Free ones and roots come first, as others may mention them."""
    lines: list[Line] = [[x, " free"] for x in row.free]
    for root in row._levels:
        if root in row.roots:
            lines.append(_root_line(root, polynomials[root]))
        else:  # the root of a quadratic, which has a formula
            lines.append([Equation(root.variable, row._brief[root.variable])])

    lines += [doc.condition_line(equation) for equation in row._equations]

    listed = {*row.free, *(root.variable for root in row._levels)}
    formulas = row._chain or {
        x: row._brief[x] for x in row.support if x not in listed and not row.equations
    }
    lines += [[Equation(x, formula)] for x, formula in formulas.items()]
    return lines


def _root_line(root: Root, name: str) -> Line:
    """As in P(x) = 0, x > 0, P'(x) < 0. Signs of derivatives tell roots apart (Thom's lemma)."""
    x = root.variable
    # In the condition that selects the root, a derivative is a symbol named by its primes alone.
    derivatives = {}
    for symbol in root._by_derivatives.free_symbols:
        if "'" in symbol.name:
            derivatives[symbol] = _call(name + symbol.name, x)

    about_root = {x, *derivatives}
    selection = []
    for part in sp.And.make_args(root._by_derivatives):
        if part.free_symbols & about_root:
            selection.append(part)
    selection.sort(key=lambda part: write(part).count("'"))

    equation = sp.Eq(_call(name, x), 0)
    clauses: list[Line] = [["each root of ", equation] if root.each else [equation]]
    for part in selection:
        clauses.append(doc.condition_line(part.xreplace(derivatives), bracketed=True))
    return doc.joined(clauses, ", ")


def condition_cell(row: Row, kind: str) -> Cell:
    """The condition of one of the row's kinds."""
    condition = getattr(row, kind).condition
    if condition is None:
        return [["undecided"]]
    if kind == "exists":
        return _existence_cell(row, condition)
    if not getattr(row, kind).exact:
        if condition == sp.false and kind == "every_delay":
            return [["undecided"]]
        return [*doc.condition_lines(condition), ["(sufficient)"]]
    if row._large:
        return large_blocks.condition_lines(condition, row._large)
    return doc.condition_lines(condition)


def _existence_cell(row: Row, condition: sp.Basic) -> Cell:
    if row.count is None:
        return _existence_of_a_formula(row, condition)
    least, most = row.count
    if least == most:
        return [*doc.condition_lines(condition), ["(one solution)"]]
    if least:
        return [*doc.condition_lines(condition), ["(at least one solution)"]]
    positive = {x > 0 for x in row.support}
    parts = set(sp.And.make_args(condition))
    opening = "each positive solution" if positive <= parts else "each solution"
    rest = [
        part
        for part in sp.ordered(parts - positive if positive <= parts else parts)
        if part != sp.true
    ]
    # For rates that are not rational, the bound comes from monotonicity, and not from the degree.
    is_sharp = most == 1 and any(map(irrational_parts, row.equations))
    return [
        [opening],
        *(["with ", *doc.condition_line(part, True)] for part in rest),
        *([] if most is None else [["(at most one)" if is_sharp else f"(at most {most} simple)"]]),
    ]


def _existence_of_a_formula(row: Row, condition: sp.Basic) -> Cell:
    """What selects a root stands beside the coordinates, so it is not said again here."""
    selection = set()
    for root in row.roots:
        for part in sp.And.make_args(root.select):
            if part.has(root.variable):
                selection.add(part)
    is_about_roots = bool(selection) or any(root.each for root in row.roots)
    repeats_selection = selection <= set(sp.And.make_args(condition))
    if not is_about_roots or not repeats_selection:
        return doc.condition_lines(condition)

    parts = ordered_parts(condition) if isinstance(condition, sp.And) else [condition]
    lines: list[Line] = [["there is such a root"]]
    for part in parts:
        if part not in selection and part != sp.true:
            lines.append(["and ", *doc.condition_line(part, bracketed=True)])
    return lines


def verdict_line(row: Row) -> list[doc.Piece]:
    """A clause to end a sentence: when the row is stable, or failing that, when it is unstable."""
    stable = row.stable.condition
    unstable = row.unstable.condition
    if stable == sp.false and unstable == sp.false:
        return ["; marginal"]
    for word, condition in (("stable", stable), ("unstable", unstable)):
        if condition == sp.true:
            return [f"; {word}"]
        if condition is not None and condition != sp.false:
            lines = large_blocks.condition_lines(condition, row._large)
            return [f"; {word} if ", *doc.joined(lines, " ")]
    return []


def data(row: Row) -> dict[str, Any]:
    return {**row_data(row), "where": doc.texts(row.where)}


def row_data(row: Row) -> dict[str, Any]:
    """The JSON of a row without its names, which a table lists once for all rows."""
    roots = [_root_data(root) for root in row.roots]
    jacobian = None
    if row.jacobian is not None:
        jacobian = [list(map(write, entries)) for entries in row.jacobian.tolist()]
    eigenvalues = None
    if row.eigenvalues is not None:
        eigenvalues = list(map(write, row.eigenvalues))

    result: dict[str, Any] = {
        "label": row.label,
        "support": [x.name for x in row.support],
        "point": doc.texts(row.point),
        "root": roots[0] if roots else None,
        "roots": roots,
        "equations": list(map(write, row.equations)),
        "count": row.count and {"least": row.count[0], "most": row.count[1]},
        "free": [x.name for x in row.free],
        "jacobian": jacobian,
        "characteristic_polynomial": _optional(row.characteristic_polynomial),
        "eigenvalues": eigenvalues,
    }
    for kind in row._kinds:
        condition = getattr(row, kind)
        result[kind] = {"condition": _optional(condition.condition), "status": condition.status}
        if kind not in KINDS or row.every_delay is not None:
            result[kind]["exact"] = condition.exact and condition.status == "proved"
    return result | waves.data(row)


def _root_data(root: Root) -> dict[str, Any]:
    return {
        "variable": root.variable.name,
        "polynomial": write(root.polynomial, root.variable),
        "select": write(root.select),
        "each": root.each,
    }


def _optional(expression: sp.Basic | None) -> str | None:
    return None if expression is None else write(expression)
