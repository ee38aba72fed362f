"""What `table` returns: a table and its rows."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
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
    from sympatry.symbolic.tables.lists import Equilibria

KINDS = ("exists", "stable", "saddle", "unstable")


@dataclass(frozen=True)
class Condition:
    """A condition in a table. `bool` raises unless it holds always or never.

    Attributes
    ----------
    condition
        The SymPy condition, or None if it is undecided.
    status
        `"proved"`, unless the condition could not be established.
    exact
        False if the condition is only sufficient, as one for attraction may be.
    """

    condition: sp.Basic | None = None
    status: Literal["proved", "sampled", "undecided"] = "undecided"
    exact: bool = field(default=True, repr=False)

    def __bool__(self) -> bool:
        if self.condition not in (sp.true, sp.false):
            raise UndecidedError(
                f"'{self}' is neither always nor never so", "Look at .condition, or use table.at."
            )
        return bool(self.condition)

    def __str__(self) -> str:
        words = {None: "undecided", sp.true: "always", sp.false: "never"}
        return words.get(self.condition) or write(self.condition)


@dataclass(frozen=True)
class Root:
    """A coordinate that is given as a root of a polynomial.

    Attributes
    ----------
    variable
        The coordinate, or the force of infection, through which `point` gives the coordinates.
    polynomial
        The polynomial that it is a real root of.
    select
        The condition that holds at this root alone.
    each
        If true, the polynomial is too long to tell its roots apart, and the row stands for every
        root at which `select` holds.
    """

    variable: sp.Symbol
    polynomial: sp.Expr
    select: sp.Basic
    # `select`, with symbols ', '' for derivatives.
    _by_derivatives: sp.Basic = field(default=sp.true, repr=False)
    each: bool = False
    _pieces: tuple[sp.Basic, ...] = field(default=(), repr=False)


@dataclass(frozen=True)
class Threshold:
    """A number that exceeds 1 exactly where some variables grow at an equilibrium that lacks them.

    Attributes
    ----------
    invader
        The variables that grow.
    resident
        The support of the equilibrium.
    is_spectral_radius
        Whether it is that of a next-generation matrix. If not, it only exceeds 1 where that does,
        as its square would.
    """

    invader: tuple[sp.Symbol, ...]
    resident: tuple[sp.Symbol, ...]
    is_spectral_radius: bool


@dataclass(frozen=True)
class LargeBlock:
    """The names in the Routh-Hurwitz conditions of a block of the Jacobian that is not worked out.

    `where` has the formula of each. Only those of the `entries`, which come row by row, are printed.
    """

    variables: tuple[sp.Symbol, ...]
    entries: tuple[tuple[sp.Symbol, ...], ...]
    coefficients: tuple[sp.Symbol, ...]
    minors: tuple[sp.Symbol, ...]
    pair_sums: tuple[sp.Symbol, ...]

    @property
    def described(self) -> set[sp.Symbol]:
        """The names that are explained in words."""
        return {*self.coefficients, *self.minors, *self.pair_sums}


@dataclass(frozen=True)
class Border:
    """A bifurcation at an equilibrium of a table. Its conditions take existence as given.

    Attributes
    ----------
    kind
        `"transcritical"`, `"fold"` or `"hopf"`.
    condition
        Where it takes place; None if it is undecided whether there is one.
    direction
        `"forward"`, `"backward"`, `"supercritical"`, `"subcritical"` or `"undecided"`; None for a fold.
    branch
        The support of the branch that leaves a transcritical point.
    only_if
        If it is not None, `direction` holds exactly where this condition does too.
    row
        The label of the equilibrium.
    parameter
        One whose change carries the critical eigenvalues across the axis, if one is shown to.
    formulas
        Those that are short: the coefficients `a` and `b` of Castillo-Chavez and Song, with
        `parameter` as theirs, or the `frequency`.
    """

    kind: str
    condition: sp.Basic | None
    direction: str | None
    branch: tuple[sp.Symbol, ...] = ()
    only_if: sp.Basic | None = None
    row: str = ""
    parameter: sp.Symbol | None = None
    formulas: tuple[tuple[str, sp.Expr], ...] = ()


@dataclass(frozen=True)
class CriticalDelay:
    """The delay at which an equilibrium first loses its stability, in a Hopf bifurcation.

    Attributes
    ----------
    delay
        The delay that is meant, or a sum of delays.
    value
        Its critical value.
    frequency
        The angular frequency of the oscillation that sets in.
    condition
        Where there is such a delay, given that the equilibrium exists.
    equation
        If the frequency has no formula, the equation of which it is the one positive root.
    """

    delay: sp.Expr
    value: sp.Expr
    frequency: sp.Expr
    condition: sp.Basic
    equation: sp.Basic | None = None


@dataclass(frozen=True, repr=False)
class Row(Report):
    """One equilibrium of a table, or one continuum of equilibria.

    Any expression may mention the names in `where` and the row's own coordinates.

    Attributes
    ----------
    support
        The variables that are not zero.
    point
        The formula of each coordinate. One that is free, or is in `roots`, stands for itself.
    roots
        The coordinates that have no closed form, each as a root of a polynomial.
    free
        The coordinates that vary along a continuum; none for an isolated equilibrium.
    exists
        When it lies in the model's domain.
    stable
        When every eigenvalue has a negative real part, given that it exists. For a map, here and
        below, the unit circle takes the place of the imaginary axis.
    saddle
        When real parts of both signs occur, given that it exists.
    unstable
        When an eigenvalue has a positive real part, given that it exists.
    jacobian
        The Jacobian there, in the variables that the conserved totals leave; None if it was not
        worked out.
    characteristic_polynomial
        That of the Jacobian, in `lambda`, or in `z` if the model has a `lambda`; or None. With
        delays it is the characteristic function, and holds exponentials.
    eigenvalues
        Their formulas, or None if they are not short.
    where
        The meaning of each name that stands for a longer expression.
    label
        Its name in the table: E0, E1, and so on. Rows that are printed as one add a letter.
    equations
        If it has no short closed form, the equations for the coordinates that stand for themselves in
        `point`. The row then stands for each solution at which `exists` holds.
    count
        With `equations`, the `least` and the `most` simple solutions that there can be where it exists.
        The most is None if no bound is known.
    attracts
        When every orbit that starts positive tends to it, given that it exists; None unless the table
        was asked for that.
    turing
        When it is stable without diffusion and unstable with it; None unless something diffuses.
    wavenumber
        That of the first stationary wave to grow, at the threshold of `turing`; or None.
    every_delay
        When it is stable whatever the delays are; None unless there are delays.
    critical_delays
        The delays at which it loses its stability.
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
    # The same point with its square roots left as the coordinates that they are, and those
    # coordinates as roots.
    _brief: Mapping[sp.Symbol, sp.Expr] = field(default_factory=Named, repr=False)
    _levels: tuple[Root, ...] = field(default=(), repr=False)
    _values: Mapping[sp.Symbol, sp.Expr] = field(default_factory=Named, repr=False)
    _printed: Row | None = field(default=None, repr=False)  # one row for this root and its siblings
    label: str = ""
    equations: tuple[sp.Basic, ...] = ()
    count: tuple[int, int | None] | None = None
    attracts: Condition | None = None
    _borders: tuple[Border, ...] | None = field(default=None, repr=False)
    # As printed, in all the coordinates.
    _equations: tuple[sp.Basic, ...] = field(default=(), repr=False)
    # The solved coordinates as they are printed, some through earlier ones.
    _chain: Mapping[sp.Symbol, sp.Expr] = field(default=Named(), repr=False)
    _thresholds: Mapping[sp.Symbol, Threshold] = field(default=Named(), repr=False)
    # The force of infection, if the coordinates are written through it, in terms of them.
    _force: Mapping[sp.Symbol, sp.Expr] = field(default=Named(), repr=False)
    _large: tuple[LargeBlock, ...] = field(default=(), repr=False)
    turing: Condition | None = None
    wavenumber: sp.Expr | None = None
    every_delay: Condition | None = None
    critical_delays: tuple[CriticalDelay, ...] = ()

    @staticmethod
    def _layout() -> Layout:
        from sympatry.symbolic.tables.layouts import row

        return row

    @property
    def root(self) -> Root | None:
        """The first of `roots`, or None."""
        return self.roots[0] if self.roots else None

    def written_out(self, expression: sp.Basic) -> Any:
        """Replace each name from `where` by its meaning.

        Parameters
        ----------
        expression
            A formula or a SymPy condition from this row.

        Returns
        -------
        sympy.Basic
            The same, without those names.
        """
        for name, meaning in reversed(list(self.where.items())):
            expression = expression.xreplace({name: meaning})
        return expression

    @property
    def _global(self) -> list[Condition]:
        """`attracts`, if it was asked for."""
        return [] if self.attracts is None else [self.attracts]

    @property
    def _kinds(self) -> tuple[str, ...]:
        optional = ("every_delay", "turing", "attracts")
        return (*KINDS, *(kind for kind in optional if getattr(self, kind) is not None))

    @property
    def _waves(self) -> list[Any]:
        """What it says of delays and of diffusion."""
        of_delays = [self.every_delay, self.characteristic_polynomial, self.critical_delays]
        return [*([] if self.every_delay is None else of_delays), self.turing, self.wavenumber]

    @property
    def _is_decided(self) -> bool:
        local = (getattr(self, kind) for kind in self._kinds if kind != "attracts")
        return all(condition.status == "proved" for condition in local)


@dataclass(frozen=True)
class Special:
    """A special case of the parameters, in which the rows of a table may lack equilibria.

    Attributes
    ----------
    condition
        The equality between parameters that defines the case.
    support
        The variables that are not zero at those equilibria.
    rows
        The equilibria, or None if they were not worked out.
    where
        The meaning of each name that stands for a longer expression.
    """

    condition: sp.Basic
    support: tuple[sp.Symbol, ...]
    rows: tuple[Row, ...] | None
    where: Mapping[sp.Symbol, sp.Expr] = field(default_factory=Named)


@dataclass(frozen=True, repr=False)
class Table(Report):
    """The equilibria of a model and their conditions, as `table` gives them.

    Attributes
    ----------
    model
        The model that was analysed.
    variables
        Its variables.
    parameters
        The parameters that stayed symbols.
    values
        What was put in for the others.
    totals
        The conserved totals, which are removed from each Jacobian.
    assuming
        The conditions under which the whole table holds.
    where
        The meaning of each name that stands for a longer expression, after the names that it uses.
    rows
        A row for each equilibrium or continuum.
    special
        The equalities between parameters at which there may be further equilibria.
    missing
        What an incomplete table lacks, in words.
    notes
        What the time limit changed in the rest, if anything.
    thresholds
        For each reproduction or invasion number in `where`: its `invader` and its `resident`, and whether it
        `is_spectral_radius` of the next-generation matrix, or only crosses 1 with that.
    """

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
    notes: tuple[str, ...] = ()
    thresholds: Mapping[sp.Symbol, Threshold] = Named()
    # The supports of which rows may be missing; None if not even those are known.
    _lacking: tuple[tuple[sp.Symbol, ...], ...] | None = field(default=None, compare=False)

    @staticmethod
    def _layout() -> Layout:
        from sympatry.symbolic.tables.layouts import table

        return table

    @property
    def complete(self) -> bool:
        """Whether nothing is missing."""
        return not self.missing

    @property
    def borders(self) -> tuple[Border, ...] | None:
        """The bifurcations, if the table was asked for them."""
        if all(row._borders is None for row in self.rows):
            return None
        found = (replace(one, row=row.label) for row in self.rows for one in row._borders or ())
        return tuple(found)

    @property
    def claims(self) -> tuple[str, ...]:
        """The cells for existence, stability and attraction as claims, for `verify` to explain.

        They hold at `values`. A row is left out if it shares its support, or is a continuum.
        """
        from sympatry.symbolic.tables.cells import claims_of

        return claims_of(self)

    def row(self, *support: Any) -> Row:
        """Find the one row that has a given support.

        Parameters
        ----------
        *support
            The variables that are not zero: `row("S", "I")`, `row("S, I")` or `row([S, I])`.

        Returns
        -------
        Row
            That row. It is an error if there is none, or if there are several.
        """
        parts = ([part] if isinstance(part, sp.Symbol) else part for part in support)
        wanted = {
            self.variables[k] for part in parts for k in variables_named(part, self.variables)
        }
        found = [row for row in self.rows if set(row.support) == wanted]
        if len(found) != 1:
            raise SympatryError(
                f"{len(found)} rows have the support {write_support(tuple(x for x in self.variables if x in wanted))}",
                f"Choose from .rows: {' '.join(write_support(row.support) for row in self.rows)}.",
            )
        return found[0]

    def at(self, values: Values | None = None, /, **named: Any) -> Equilibria:
        """Evaluate the table at numbers.

        Parameters
        ----------
        values
            Values of parameters, by name or by symbol. The rest take the model's defaults.
        **named
            More values, as keywords.

        Returns
        -------
        Equilibria
            The equilibria that exist there, with the stability that the table gives them.
        """
        from sympatry.symbolic.tables.evaluation import evaluate

        return evaluate(self, merged(values, named))
