"""Read a table at given values. Its own formulas and conditions decide, in exact arithmetic."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import sympy as sp

from sympatry.symbolic.algebra.exact import ExactPoint, fields
from sympatry.symbolic.errors import SympatryError
from sympatry.symbolic.language.printer import write, write_support
from sympatry.symbolic.language.values import Values, is_defined, replaced
from sympatry.symbolic.logic import formulas as fm
from sympatry.symbolic.models import checks, settings
from sympatry.symbolic.named import Named
from sympatry.symbolic.structure.problem import pose
from sympatry.symbolic.structure.system import System
from sympatry.symbolic.tables import naming
from sympatry.symbolic.tables.points import certified
from sympatry.symbolic.tables.results import Equilibria, Equilibrium, Row, Table


def evaluate(table: Table, given: Values) -> Equilibria:
    model = table.model.with_values(given)
    if fixed := [s for s in table.model._read(given) if s in table.values]:
        raise SympatryError(f"{fixed[0]} is not a symbol in this table", "Make a table in which it is free.")
    values = settings.numbers(model, table.parameters)
    everything = {**{p: value.xreplace(dict(values)) for p, value in table.values.items()}, **values}
    checks.replacement(model, everything)
    reader = _Reader(table, values, everything)
    for condition in table.assuming:
        if condition.free_symbols.isdisjoint(table.variables) and not reader.holds(condition, reader.nowhere):
            raise SympatryError(
                f"the table assumes {write(condition)}, which fails at these values",
                "equilibria takes any values. For a table that covers them, add 'real a' or 'assume m >= 0'.",
            )
    rows, missing = list(table.rows), list(table.missing)
    for entry in table.special:
        if reader.holds(entry.condition, reader.nowhere):
            rows += entry.rows or ()
            if entry.rows is None:
                missing.append(
                    f"any other equilibria with support {write_support(entry.support)}, as {write(entry.condition)}"
                )
    points = tuple(point for row in rows if not row.free for point in reader.members(row))
    continua = tuple(filter(None, (reader.continuum(row) for row in rows if row.free)))
    return Equilibria(
        table.variables, Named(everything), points, continua, True, tuple(missing), model=model.with_values(everything)
    )


class _Reader:
    def __init__(self, table: Table, values: Values, everything: Values) -> None:
        self.rule = dict(values)
        for name, meaning in table.where.items():
            self.rule[name] = replaced(meaning, self.rule)
        numbers = [value for value in self.rule.values() if is_defined(value)]
        shown = naming.expressions([table.rows, table.special, table.assuming])
        parts = [replaced(part, self.rule) for formula in shown for part in formula.atoms(sp.Function, sp.Pow)]
        extra = [part for part in numbers + parts if part.is_number and is_defined(part)]
        problem = pose(table.model, everything)
        self.system = System(replace(problem, parameters=()), extra)
        self.nowhere = ExactPoint(self.system.constants, {})

    def valued(self, formula: sp.Basic) -> sp.Basic:
        return replaced(formula.xreplace({u: u.args[0] for u in formula.atoms(sp.UnevaluatedExpr)}), self.rule)

    def holds(self, condition: sp.Basic, point: ExactPoint) -> bool:
        if isinstance(condition, sp.And | sp.Or):
            return (all if isinstance(condition, sp.And) else any)(self.holds(part, point) for part in condition.args)
        if not condition.is_Relational:
            return bool(condition)
        difference = self.valued(condition.lhs - condition.rhs)
        return is_defined(difference) and fm.holds(self.system.compared(difference, condition.rel_op), point.sign)

    def members(self, row: Row) -> Iterator[Equilibrium]:
        system, roots = self.system, {level.variable: self.valued(level.polynomial) for level in row._levels}
        solved = {x: self.valued(value) for x, value in row._brief.items() if x not in roots}
        if not all(map(is_defined, (*roots.values(), *solved.values()))):
            return
        try:
            levels = [(system.translator.index(x), system.ratio(poly).top) for x, poly in roots.items()]
            coordinates = {system.translator.index(x): system.ratio(value) for x, value in solved.items()}
        except ZeroDivisionError:
            return
        for numbers in fields(levels, system.constants):
            point = ExactPoint(numbers, coordinates)
            wanted = [*(level.select for level in row._levels), row.exists.condition]
            if point.is_defined() and all(self.holds(condition, point) for condition in wanted):
                found = certified(system, [system.translator.index(x) for x in row.support], point, 15)
                if row._is_decided:
                    stable, unstable, saddle = (
                        self.holds(c.condition, point) for c in (row.stable, row.unstable, row.saddle)
                    )
                    found = replace(
                        found, stability="stable" if stable else "unstable" if unstable else "marginal", saddle=saddle
                    )
                yield found

    def continuum(self, row: Row) -> Row | None:
        """The row with the values put in, unless it is proved to be empty."""
        try:
            valued = naming.mapped(replace(row, where=Named()), self.rule, keep_relations=False)
        except TypeError:  # a comparison divides by zero
            return None
        point = [sp.Eq(x, v) for x, v in valued._brief.items() if x not in {level.variable for level in row._levels}]
        roots = [sp.Eq(level.polynomial, 0) & level.select for level in valued._levels]
        whole = sp.And(valued.exists.condition, *point, *roots)
        if not all(map(is_defined, valued._brief.values())) or self.system.region.excludes(self.system.formula(whole)):
            return None
        return valued
