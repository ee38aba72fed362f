"""What the exact analyses return: tables and their rows, and lists of equilibria."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal

import sympy as sp

from sympatry.symbolic.errors import SympatryError, UndecidedError, variables_named
from sympatry.symbolic.language.printer import write, write_support
from sympatry.symbolic.language.values import Values, merged
from sympatry.symbolic.models.parts import Total
from sympatry.symbolic.named import Named
from sympatry.symbolic.presentation.report import Layout, Report

if TYPE_CHECKING:
    from sympatry.symbolic.models.model import Model

KINDS = ("exists", "stable", "saddle", "unstable")

StabilityName = Literal["stable", "unstable", "marginal"]


@dataclass(frozen=True)
class Condition:
    """A SymPy condition, or None if it is undecided. `bool` raises unless it holds always or never."""

    condition: sp.Basic | None = None
    status: Literal["proved", "sampled", "undecided"] = "undecided"

    def __bool__(self) -> bool:
        if self.condition not in (sp.true, sp.false):
            raise UndecidedError(f"'{self}' is neither always nor never so", "Look at .condition, or use table.at.")
        return bool(self.condition)

    def __str__(self) -> str:
        words = {None: "undecided", sp.true: "always", sp.false: "never"}
        return words.get(self.condition) or write(self.condition)


@dataclass(frozen=True)
class Root:
    """`variable` is the one real root of `polynomial` at which `select` holds.

    With `each`, the polynomial is too long to tell its roots apart, and the row stands for every such root.
    """

    variable: sp.Symbol
    polynomial: sp.Expr
    select: sp.Basic
    _by_derivatives: sp.Basic = field(default=sp.true, repr=False)  # `select`, with symbols ', '' for derivatives
    each: bool = False
    _pieces: tuple[sp.Basic, ...] = field(default=(), repr=False)


@dataclass(frozen=True, repr=False)
class Row(Report):
    """One equilibrium, or one continuum along which the coordinates in `free` vary.

    `stable`, `saddle` and `unstable` take existence as given. Any expression may mention the names in `where`
    and the row's own coordinates. The Jacobian is that of the variables that the conserved totals leave.
    """

    support: tuple[sp.Symbol, ...]
    point: Mapping[sp.Symbol, sp.Expr]
    roots: tuple[Root, ...]
    free: tuple[sp.Symbol, ...]
    exists: Condition
    stable: Condition = Condition()
    saddle: Condition = Condition()
    unstable: Condition = Condition()
    jacobian: sp.ImmutableMatrix | None = None
    characteristic_polynomial: sp.Expr | None = None
    eigenvalues: tuple[sp.Expr, ...] | None = None
    where: Mapping[sp.Symbol, sp.Expr] = field(default_factory=Named)
    # The same point with its square roots left as the coordinates that they are, and those coordinates as roots.
    _brief: Mapping[sp.Symbol, sp.Expr] = field(default_factory=Named, repr=False)
    _levels: tuple[Root, ...] = field(default=(), repr=False)
    _values: Mapping[sp.Symbol, sp.Expr] = field(default_factory=Named, repr=False)
    _printed: Row | None = field(default=None, repr=False)  # one row for this root and its siblings

    @staticmethod
    def _layout() -> Layout:
        from sympatry.symbolic.tables.layouts import row

        return row

    @property
    def root(self) -> Root | None:
        return self.roots[0] if self.roots else None

    def written_out(self, expression: sp.Basic) -> Any:
        """`expression` with each name from `where` replaced by its meaning."""
        for name, meaning in reversed(list(self.where.items())):
            expression = expression.xreplace({name: meaning})
        return expression

    @property
    def _is_decided(self) -> bool:
        return all(c.status == "proved" for c in (self.exists, self.stable, self.saddle, self.unstable))


@dataclass(frozen=True)
class Special:
    """Where `condition` holds, the rows of the table may lack equilibria with this support.

    `rows` are those equilibria, or None if they were not worked out.
    """

    condition: sp.Basic
    support: tuple[sp.Symbol, ...]
    rows: tuple[Row, ...] | None
    where: Mapping[sp.Symbol, sp.Expr] = field(default_factory=Named)


@dataclass(frozen=True, repr=False)
class Table(Report):
    """The equilibria of a model and their conditions. `missing` says what an incomplete table lacks."""

    model: Model
    variables: tuple[sp.Symbol, ...]
    parameters: tuple[sp.Symbol, ...]
    values: Mapping[sp.Symbol, sp.Expr]
    totals: tuple[Total, ...]
    assuming: tuple[sp.Basic, ...]
    where: Mapping[sp.Symbol, sp.Expr]
    rows: tuple[Row, ...]
    special: tuple[Special, ...]
    missing: tuple[str, ...]

    @staticmethod
    def _layout() -> Layout:
        from sympatry.symbolic.tables.layouts import table

        return table

    @property
    def complete(self) -> bool:
        return not self.missing

    def row(self, *support: Any) -> Row:
        """The one row with this support: `row("S", "I")`, `row("S, I")` or `row([S, I])`."""
        parts = ([part] if isinstance(part, sp.Symbol) else part for part in support)
        wanted = {self.variables[k] for part in parts for k in variables_named(part, self.variables)}
        found = [row for row in self.rows if set(row.support) == wanted]
        if len(found) != 1:
            raise SympatryError(
                f"{len(found)} rows have the support {write_support(tuple(x for x in self.variables if x in wanted))}",
                f"Choose from .rows: {' '.join(write_support(row.support) for row in self.rows)}.",
            )
        return found[0]

    def at(self, values: Values | None = None, /, **named: Any) -> Equilibria:
        """The equilibria that the table gives at these values, and at the model's defaults for the rest."""
        from sympatry.symbolic.tables.evaluation import evaluate

        return evaluate(self, merged(values, named))


@dataclass(frozen=True, repr=False)
class Equilibrium(Report):
    """Exact coordinates, and eigenvalues as mpmath numbers, the rightmost first."""

    support: tuple[sp.Symbol, ...]
    point: Mapping[sp.Symbol, sp.Expr]
    eigenvalues: tuple[Any, ...]
    stability: StabilityName
    saddle: bool
    _values: Mapping[sp.Symbol, sp.Expr] = field(default_factory=Named, repr=False)

    @staticmethod
    def _layout() -> Layout:
        from sympatry.symbolic.tables.layouts import equilibrium

        return equilibrium


@dataclass(frozen=True, repr=False)
class Equilibria(Report, Sequence[Equilibrium]):
    """The isolated equilibria at `values`, which it is a sequence of, and the continua."""

    variables: tuple[sp.Symbol, ...]
    values: Mapping[sp.Symbol, sp.Expr]
    equilibria: tuple[Equilibrium, ...]
    continua: tuple[Row, ...]
    certified: bool
    missing: tuple[str, ...]
    digits: int = 15
    model: Model | None = field(default=None, compare=False)

    @staticmethod
    def _layout() -> Layout:
        from sympatry.symbolic.tables.layouts import equilibria

        return equilibria

    @property
    def complete(self) -> bool:
        return not self.missing

    def __getitem__(self, index: Any) -> Any:
        return self.equilibria[index]

    def __iter__(self) -> Iterator[Equilibrium]:
        return iter(self.equilibria)

    def __len__(self) -> int:
        return len(self.equilibria)
