"""Growth when rare: invasion rates at the boundary equilibria, and R0 by the next-generation matrix."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import sympy as sp

from sympatry.symbolic.claims.verification import verify
from sympatry.symbolic.errors import Place, SympatryError, suggest, variables_named, warn
from sympatry.symbolic.language.printer import write, write_support
from sympatry.symbolic.language.values import Values, as_positive, exact, is_defined, replaced
from sympatry.symbolic.models import settings
from sympatry.symbolic.models.model import Model
from sympatry.symbolic.models.ranges import positive_by_default
from sympatry.symbolic.presentation.report import Layout, Report
from sympatry.symbolic.tables.analyses import table
from sympatry.symbolic.tables.results import Row, Table
from sympatry.symbolic.worker import DEFAULT_TIMEOUT, Interrupted, Progress


@dataclass(frozen=True)
class Invader:
    """Absent variables that can only grow together, at one row of a table.

    The formulas may mention the row's coordinates, where those are roots or free.

    Attributes
    ----------
    row
        The equilibrium that is invaded.
    variables
        The variables that invade, such as the stages of an infection.
    matrix
        Near the row, they follow x′ = matrix·x.
    rate
        Its leading eigenvalue, which is the growth rate when rare; None for more than two
        variables.
    new
        The matrix F of new infections, where matrix = F − V; None if the terms do not split so.
    transitions
        The matrix V of transitions, or None likewise.
    number
        The spectral radius of the next-generation matrix F·V⁻¹. The invader grows exactly if it
        exceeds 1. It is None without a split, or without a formula.
    """

    row: Row
    variables: tuple[sp.Symbol, ...]
    matrix: sp.ImmutableMatrix
    rate: sp.Expr | None
    new: sp.ImmutableMatrix | None
    transitions: sp.ImmutableMatrix | None
    number: sp.Expr | None


@dataclass(frozen=True, repr=False)
class Invasion(Report):
    """Who can invade each boundary equilibrium. Iterating over it gives the invaders.

    Attributes
    ----------
    table
        The table of equilibria that it rests on.
    invaders
        An entry for each invader at each row.
    """

    table: Table
    invaders: tuple[Invader, ...]

    @staticmethod
    def _layout() -> Layout:
        from sympatry.symbolic.invasions import layout

        return layout

    def __iter__(self) -> Iterator[Invader]:
        return iter(self.invaders)


def invasion(
    model: Model,
    *,
    values: Values | None = None,
    free: settings.Free | None = None,
    timeout: float | None = DEFAULT_TIMEOUT,
    progress: Progress | None = None,
) -> Invasion:
    """Derive each invader's growth rate and reproduction number, at each boundary equilibrium.

    Variables that can only grow together, such as the stages of an infection, are one invader.

    Parameters
    ----------
    model
        A model whose rates are rational in its variables.
    values
        Numbers, or formulas in the other parameters, for parameters that are not to stay symbols.
    free
        Keep only these parameters as symbols, and take the rest at their defaults.
    timeout
        The seconds that the table of equilibria may take, or None for no limit.
    progress
        A function that is called from time to time with the work done and the whole.

    Returns
    -------
    Invasion
        The table, and an entry for each invader at each of its rows.

    Examples
    --------
    >>> for invader in sy.invasion(sy.load("examples/sir.model")):
    ...     print(invader.variables, invader.row.support, invader.rate, invader.number)
    (I,) (S,) beta - gamma - mu beta/(gamma + mu)

    References
    ----------
    van den Driessche and Watmough (2002), Theorem 2.
    """
    try:
        return _invasion(table(model, values=values, free=free, timeout=timeout, progress=progress))
    except Interrupted as interrupt:
        raise Interrupted(_invasion(interrupt.result)) from None


def _invasion(found: Table) -> Invasion:
    model = found.model
    invaders = []
    for row in dict.fromkeys(row._printed or row for row in found.rows):
        linear = _Linearisation(found, row)
        absent = [x for x in model.variables if x not in row.support]
        fed = [x for x in absent if any(linear.slope(model.ode[x], y) != 0 for y in row.support)]
        absent = [x for x in absent if x not in fed]
        blocks = linear.matrix(model.ode, absent).strongly_connected_components() if absent else []
        invaders += [linear.invader([absent[k] for k in block]) for block in sorted(map(sorted, blocks))]
    return Invasion(found, tuple(invaders))


def r0(
    model: Model,
    infected: Iterable[str | sp.Symbol] | str | None = None,
    *,
    at: Row | Iterable[str | sp.Symbol] | str | None = None,
    new: Mapping[Any, Any] | None = None,
    values: Values | None = None,
    free: settings.Free | None = None,
    timeout: float | None = DEFAULT_TIMEOUT,
    progress: Progress | None = None,
) -> sp.Expr:
    """Derive the basic reproduction number, as the spectral radius of the next-generation matrix.

    The split into new infections and transitions is a convention, which changes R0 but not whether
    it exceeds 1. By default a positive term counts as new infections if it holds an uninfected
    variable or is not linear.

    Parameters
    ----------
    model
        A model whose rates are rational in its variables.
    infected
        The variables that are zero at the disease-free equilibrium. They may be left out if the
        model has only one group that can invade.
    at
        The disease-free equilibrium, as a support or a row of a table. By default it is the one
        that has the most variables but none of `infected`.
    new
        Each infected variable's rate of new infections, as in `{"E": "beta*S*I"}`, where the
        default split is not the one wanted.
    values
        Numbers, or formulas in the other parameters, for parameters that are not to stay symbols.
    free
        Keep only these parameters as symbols, and take the rest at their defaults.
    timeout
        The seconds that the table of equilibria may take, or None for no limit.
    progress
        A function that is called from time to time with the work done and the whole.

    Returns
    -------
    sympy.Expr
        The formula of R0.

    Examples
    --------
    >>> sy.r0(sy.load("examples/sir.model"), infected=["I"])
    beta/(gamma + mu)

    References
    ----------
    Diekmann, Heesterbeek and Metz (1990); van den Driessche and Watmough (2002), Theorem 2.
    """
    found = invasion(model, values=values, free=free, timeout=timeout, progress=progress)
    if isinstance(at, Mapping):
        raise SympatryError("at is a point", 'Give the variables that are not zero there, as in at="S", or a row.')
    at = at if at is None or isinstance(at, Row) else found.table.row(at)
    if infected is None:
        groups = {frozenset(one.variables) for one in found if one.new is not None and one.row.support}
        groups = groups or {frozenset(one.variables) for one in found if one.new is not None}
        if len(groups) != 1:
            raise SympatryError(
                "it is not clear which variables are the infected ones", 'Name them: infected=["E", "I"].'
            )
        infected = groups.pop()
    variables = sorted(set(_variables(model, infected)), key=model.variables.index)
    rows = [at] if at else [row for row in found.table.rows if not set(row.support) & set(variables)]
    rows = [row for row in rows if len(row.support) == max(len(other.support) for other in rows)]
    if len(rows) != 1:
        raise SympatryError(
            f"there are {len(rows)} equilibria without {write_support(tuple(variables))} to choose from",
            "Pass a row of the table as at=." if rows else "Check which variables are named as infected.",
        )
    for one in found:
        if one.row.support == rows[0].support and set(one.variables) > set(one.variables) & set(variables) > set():
            raise SympatryError(f"{write_support(one.variables)} feed each other", "Name them all as infected.")
    if at is None and rows[0].exists.condition != sp.true:
        message = (
            f"R0 is taken at {write_support(rows[0].support)}, which exists only if {rows[0].exists}. Choose with at=."
        )
        warn(message)
    rates = new and dict(zip(_variables(model, new), (_read(model, rate) for rate in new.values()), strict=True))
    invader = _Linearisation(found.table, rows[0]).invader(variables, rates or None)
    if invader.number is None:
        raise SympatryError(
            "the rates do not split into new infections and transitions, or the radius has no formula",
            'Give the new infections, as in new={"E": "beta*S*I"}. invasion gives the matrices.',
        )
    return invader.number


def _read(model: Model, rate: Any) -> sp.Expr:
    known = model._names
    value = exact(rate, "a rate of new infections", lambda name: known.get(name, sp.Symbol(name)))
    for name in (s.name for s in value.free_symbols if s.name not in known):
        raise SympatryError(f"nothing is called '{name}'", suggest(name, known), Place(model.name))
    return model.written_out(value)


def _variables(model: Model, names: Iterable[Any] | str) -> list[sp.Symbol]:
    return [model.variables[k] for k in variables_named(names, model.variables, Place(model.name))]


class _Linearisation:
    def __init__(self, found: Table, row: Row) -> None:
        self.model, self.row, self.values = found.model, row, dict(found.values)
        self.point = {x: sp.S.Zero for x in self.model.variables if x not in row.support}
        if not row._levels:
            self.point = {x: row.written_out(value) for x, value in row.point.items()}
        self.positive = (positive_by_default(self.model) | set(row.support)) - set(self.model.real)

    def slope(self, rate: sp.Expr, x: sp.Symbol) -> sp.Expr:
        return _tidy(replaced(replaced(rate.diff(x), self.values), self.point))

    def matrix(self, rates: Mapping[sp.Symbol, sp.Expr], variables: list[sp.Symbol]) -> sp.ImmutableMatrix:
        return sp.ImmutableMatrix([[self.slope(rates.get(x, sp.S.Zero), y) for y in variables] for x in variables])

    def invader(self, variables: list[sp.Symbol], new: Mapping[sp.Symbol, sp.Expr] | None = None) -> Invader:
        matrix, rate = self.matrix(self.model.ode, variables), None
        if len(variables) == 1:
            rate = matrix[0]
        elif len(variables) == 2:
            rate = (
                matrix.trace() + sp.sqrt(sp.factor(matrix[0, 0] - matrix[1, 1]) ** 2 + 4 * matrix[0, 1] * matrix[1, 0])
            ) / 2
        for births in [new] if new else (self._births(variables, strict) for strict in (True, False)):
            gains = self.matrix(births, variables)
            losses = (gains - matrix).applyfunc(sp.factor)
            if is_defined(losses) and not gains.is_zero_matrix and self._is_decay(losses):
                return Invader(
                    self.row, tuple(variables), matrix, rate, gains, losses, self._radius(gains * losses.inv())
                )
        return Invader(self.row, tuple(variables), matrix, rate, None, None, None)

    def _births(self, variables: list[sp.Symbol], strict: bool) -> dict[sp.Symbol, sp.Expr]:
        """The positive terms: with `strict`, those that are not just a flow from an infected variable."""
        model, others = self.model, set(self.model.variables) - set(variables)

        def is_birth(term: sp.Expr, x: sp.Symbol) -> bool:
            if term.could_extract_minus_sign() if term.is_Add else term.as_coeff_Mul()[0] < 0:
                return False
            if strict:
                return bool(term.free_symbols & others) or any(
                    term.diff(y).free_symbols & set(variables) for y in variables
                )
            outflow = sp.Add.make_args(sp.expand(-sp.Add(*(model.ode[y] for y in variables if y != x))))
            return term not in outflow

        terms = {x: _terms(model.ode[x], x, model.variables) for x in variables}
        return {x: sp.Add(*(term for term in terms[x] if is_birth(term, x))) for x in variables}

    def _is_decay(self, losses: sp.ImmutableMatrix) -> bool:
        """Whether it is a regular M-matrix, so that without new infections all would die out."""
        signed = as_positive(losses, self.positive)
        off = (signed[i, j] for i in range(losses.rows) for j in range(losses.rows) if i != j)
        minors = (sp.factor(losses[:k, :k].det()) for k in range(1, losses.rows + 1))
        return not any(entry.is_positive for entry in off) and all(map(self._is_positive, minors))

    def _is_positive(self, value: sp.Expr) -> bool:
        if (known := as_positive(value, self.positive).is_positive) is not None:
            return bool(known)
        claim = f"at {write_support(self.row.support)}: {write(value)} > 0"
        return verify(self.model, claim, values=self.values, timeout=5).verdict == "proved"

    def _radius(self, generation: sp.ImmutableMatrix) -> sp.Expr | None:
        z, roots = sp.Dummy(), []
        whole = sp.numer(sp.together(generation.applyfunc(sp.factor).charpoly(z).as_expr(z)))
        for part, _ in sp.factor_list(whole)[1]:
            lead, *rest = sp.Poly(part, z).all_coeffs()
            a = [sp.factor(c / lead) for c in rest]
            if a and not any(a[:-1]):
                roots += (
                    [(-a[-1]) ** sp.Rational(1, len(a))]
                    if a[-1] != 0 and not as_positive(a[-1], self.positive).is_positive
                    else []
                )
            elif len(a) == 2:
                roots.append((sp.sqrt(a[0] ** 2 - 4 * a[1]) - a[0]) / 2)
            elif a:
                return None
        return sp.Max(*map(_tidy, roots), evaluate=len(roots) < 2) if roots else sp.S.Zero


def _tidy(value: sp.Expr) -> sp.Expr:
    """Factored unless that is much longer, and with a minus sign taken into a bracket."""
    factored = sp.factor(value)
    value = factored if sp.count_ops(factored) <= sp.count_ops(value) + 2 else value
    for bracket in value.args if value.is_Mul and value.as_coeff_Mul()[0] < 0 else ():
        if bracket.is_Add and any(term.could_extract_minus_sign() for term in bracket.args):
            return (-value / bracket) * -bracket
    return value


def _terms(rate: sp.Expr, x: sp.Symbol, variables: Iterable[sp.Symbol]) -> list[sp.Expr]:
    """The terms as they were written, with x·(a − b·y) opened."""
    found = []
    for term in sp.Add.make_args(rate):
        sums = [factor for factor in sp.Mul.make_args(term) if factor.is_Add and factor.has(*variables)]
        is_per_capita = len(sums) == 1 and x in sp.Mul.make_args(term)
        found += [part * (term / sums[0]) for part in sums[0].args] if is_per_capita else [term]
    return found
