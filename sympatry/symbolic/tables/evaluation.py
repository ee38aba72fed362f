"""Read a table at given values. Its own formulas and conditions decide, in exact arithmetic."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace

import sympy as sp
from sympy.core.relational import Relational

from sympatry.symbolic.algebra.exact import ExactPoint, fields
from sympatry.symbolic.algebra.polynomials import TooLargeError
from sympatry.symbolic.algebra.ratios import Ratio
from sympatry.symbolic.errors import SympatryError
from sympatry.symbolic.facts.facts import Facts
from sympatry.symbolic.facts.points import ExactEquilibrium, StabilityName
from sympatry.symbolic.language.definedness import valued
from sympatry.symbolic.language.printer import write, write_support
from sympatry.symbolic.language.values import Values, is_defined, replaced
from sympatry.symbolic.logic import formulas as fm
from sympatry.symbolic.logic.prover import Answer
from sympatry.symbolic.models import checks, settings
from sympatry.symbolic.models.kinds import Kind
from sympatry.symbolic.models.model import Model
from sympatry.symbolic.named import Named
from sympatry.symbolic.structure.posing import pose
from sympatry.symbolic.structure.problem import Problem
from sympatry.symbolic.structure.system import System
from sympatry.symbolic.tables import naming, scope
from sympatry.symbolic.tables.lists import Equilibria, Equilibrium
from sympatry.symbolic.tables.points import certified
from sympatry.symbolic.tables.results import Row, Table


def evaluate(table: Table, given: Values) -> Equilibria:
    model = table.model.with_values(given)
    if fixed := [s for s in table.model._read(given) if s in table.values]:
        raise SympatryError(
            f"{fixed[0]} is not a symbol in this table", "Make a table in which it is free."
        )
    values = settings.numbers(model, table.parameters)
    if not is_read_exactly(pose(table.model, table.values)):
        return _solved_anew(table, model, values)
    try:
        return _equilibria(TableAtValues(table, values), model)
    except TooLargeError:
        raise SympatryError(
            "the table cannot be read exactly at these values",
            "They are too long, or two irrational numbers could not be told apart. Give simpler ones.",
        ) from None


def is_read_exactly(problem: Problem) -> bool:
    """Whether its table holds only algebraic conditions on the coordinates."""
    return not problem.has_functions and problem.kind is not Kind.DELAY


def _solved_anew(table: Table, model: Model, values: Values) -> Equilibria:
    from sympatry.symbolic.tables.analyses import equilibria

    all_values = {
        **{p: value.xreplace(dict(values)) for p, value in table.values.items()},
        **values,
    }
    for condition in table.assuming:
        if valued(table.model.written_out(condition), all_values) == sp.false:
            raise _outside(condition)
    return equilibria(model.with_values(all_values))


def _outside(assumption: sp.Basic) -> SympatryError:
    cause = f"the table assumes {write(assumption)}, which fails at these values"
    remedy = "equilibria takes any values. For a table that covers them, add 'real a' or 'assume m >= 0'."
    return SympatryError(cause, remedy)


def _equilibria(reading: TableAtValues, model: Model) -> Equilibria:
    table = reading.table
    missing = list(table.missing)
    for entry in reading.unexplored:
        missing.append(
            f"any other equilibria with support {write_support(entry.support)}, as {write(entry.condition)}"
        )
    for row in reading.rows:
        if row.equations and reading.facts.continua(tuple(map(table.variables.index, row.support))):
            missing.append(
                f"a continuum with support {write_support(row.support)}, which equilibria gives"
            )
    points = [
        reading.equilibrium(row, point)
        for row in reading.rows
        if not row.free
        for point in reading.points(row)
    ]
    continua = [
        reading.valued_row(row)
        for row in reading.rows
        if row.free and reading.member(row) is not False
    ]
    problem = reading.system.problem
    poles = [
        reading.valued(c) for c in table.assuming if isinstance(c, sp.Ne) and problem.is_state(c)
    ]
    return Equilibria(
        variables=table.variables,
        values=Named(reading.all_values),
        equilibria=tuple(points),
        continua=tuple(filter(None, continua)),
        certified=True,
        missing=tuple(missing),
        model=model.with_values(reading.all_values),
        _searched=scope.searched(problem, [pole for pole in poles if pole != sp.true]),
    )


def _compared(formula: sp.Basic) -> list[sp.Expr]:
    """An expression itself, or the difference of the sides of each comparison in a condition."""
    if isinstance(formula, sp.Expr):
        return [formula]
    return [relation.lhs - relation.rhs for relation in sp.ordered(formula.atoms(Relational))]


class TableAtValues:
    """`rows` has those of the special cases that apply too, and `unexplored` the cases that apply but have none."""

    def __init__(self, table: Table, values: Values) -> None:
        self.table = table
        self.all_values = {
            **{p: value.xreplace(dict(values)) for p, value in table.values.items()},
            **values,
        }
        checks.replacement(table.model, self.all_values)
        self.rule = dict(values)
        rows = [*table.rows, *(row for entry in table.special for row in entry.rows or ())]
        described = {name for row in rows for block in row._large for name in block.described}
        for name, meaning in table.where.items():
            if name not in described:
                self.rule[name] = replaced(meaning, self.rule)

        # Each irrational number that the table's formulas come to needs a generator.
        printed: list[object] = [table.assuming, [entry.condition for entry in table.special]]
        printed += [
            (row._brief, row._levels, *(getattr(row, kind) for kind in row._kinds)) for row in rows
        ]
        shown = naming.expressions(printed)
        parts = {part for formula in shown for part in formula.atoms(sp.Function, sp.Pow)}
        irrational = [part for part in parts if not (part.is_Pow and part.exp.is_Integer)]
        numbers = [
            *self.rule.values(),
            *(replaced(part, self.rule) for part in sp.ordered(irrational)),
        ]
        numbers = [number for number in numbers if number.is_number and is_defined(number)]
        if not all(number.is_Rational for number in numbers):
            # SymPy merges roots as it multiplies, so a whole formula may hold others than its
            # parts.
            sides = (side for formula in naming.expressions(printed) for side in _compared(formula))
            numbers += filter(is_defined, map(self.valued, sides))
        problem = replace(pose(table.model, self.all_values), parameters=())
        self.system = System(problem, numbers)
        self.facts = Facts(self.system)

        nowhere = ExactPoint(self.system.constants, {})
        for condition in table.assuming:
            if condition.free_symbols.isdisjoint(table.variables) and not self.holds(
                condition, nowhere
            ):
                raise _outside(condition)
        special = [entry for entry in table.special if self.holds(entry.condition, nowhere)]
        self.rows = [*table.rows, *(row for entry in special for row in entry.rows or ())]
        self.unexplored = [entry for entry in special if entry.rows is None]

    def valued(self, formula: sp.Basic) -> sp.Basic:
        plain = formula.xreplace({held: held.args[0] for held in formula.atoms(sp.UnevaluatedExpr)})
        return replaced(plain, self.rule)

    def holds(
        self, condition: sp.Basic, point: ExactPoint, given: Mapping[sp.Symbol, Ratio] | None = None
    ) -> bool:
        """The symbols in `given` stand for those ratios."""
        if isinstance(condition, sp.And | sp.Or):
            parts = (self.holds(part, point, given) for part in condition.args)
            return all(parts) if isinstance(condition, sp.And) else any(parts)
        if not condition.is_Relational:
            return bool(condition)
        difference = self.valued(condition.lhs - condition.rhs)
        return is_defined(difference) and fm.holds(
            self.system.compared(difference, condition.rel_op, given), point.sign
        )

    def points(self, row: Row) -> Iterator[ExactEquilibrium]:
        """The equilibria of a row that is no continuum."""
        system = self.system
        index = system.translator.index
        if row.equations:
            # The row says to solve them, which is what the model's own equations give.
            solutions = self.facts.points(tuple(map(index, row.support)))
            yield from (
                point for point in solutions if self.holds(row.exists.condition, point.exact)
            )
            return
        roots = {level.variable: self.valued(level.polynomial) for level in row._levels}
        solved = {x: self.valued(value) for x, value in row._brief.items() if x not in roots}
        if not all(map(is_defined, (*roots.values(), *solved.values()))):
            return
        # A root that is no coordinate is the force of infection.
        forces = {x: meaning for x, meaning in row._force.items() if x in roots}
        given = dict.fromkeys(forces, Ratio(system.ring.gen(system.auxiliary)))
        try:
            levels = [
                (system.auxiliary if x in forces else index(x), system.ratio(polynomial, given).top)
                for x, polynomial in roots.items()
            ]
            coordinates = {index(x): system.ratio(value, given) for x, value in solved.items()}
        except ZeroDivisionError:
            return
        conditions = [*(level.select for level in row._levels), row.exists.condition]
        for numbers in fields(levels, system.constants):
            point = ExactPoint(numbers, coordinates)
            if point.is_defined() and all(
                self.holds(condition, point, given) for condition in conditions
            ):
                yield ExactEquilibrium(system, tuple(map(index, row.support)), point)

    def kind(self, row: Row, point: ExactEquilibrium) -> tuple[StabilityName, bool] | None:
        """The stability that the row gives to one of its points, and whether that is a saddle; None if undecided."""
        # The conditions of a large block say to look at its eigenvalues, which the caller does.
        if not row._is_decided or row._large:
            return None
        is_saddle = self.holds(row.saddle.condition, point.exact)
        if self.holds(row.stable.condition, point.exact):
            return "stable", is_saddle
        return (
            "unstable" if self.holds(row.unstable.condition, point.exact) else "marginal"
        ), is_saddle

    def equilibrium(self, row: Row, point: ExactEquilibrium) -> Equilibrium:
        found = certified(point, 15)
        kind = self.kind(row, point)
        return found if kind is None else replace(found, stability=kind[0], saddle=kind[1])

    def valued_row(self, row: Row) -> Row | None:
        """A continuum with the values put in; None if they leave its formulas without a meaning."""
        try:
            valued = naming.mapped(replace(row, where=Named()), self.rule, keep_relations=False)
        except TypeError:  # a comparison divides by zero
            return None
        return valued if all(map(is_defined, valued._brief.values())) else None

    def member(self, row: Row) -> Answer:
        """A point of a continuum; False if it has none at these values; None if that is not known."""
        valued = self.valued_row(row)
        if valued is None:
            return False
        roots = {level.variable for level in row._levels}
        conditions = [sp.Eq(x, value) for x, value in valued._brief.items() if x not in roots]
        conditions += [sp.Eq(level.polynomial, 0) & level.select for level in valued._levels]
        return self.system.region.find(
            self.system.formula(sp.And(valued.exists.condition, *conditions))
        )
