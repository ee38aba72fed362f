"""The stationary covariance of linear noise, in symbols."""

from __future__ import annotations

from itertools import combinations_with_replacement

import sympy as sp

from sympatry.stochastic.fokker_planck import fokker_planck
from sympatry.stochastic.linear_noise import directions, drifting_total
from sympatry.stochastic.results import Fluctuations, LinearNoise
from sympatry.symbolic.errors import Place, SympatryError
from sympatry.symbolic.language.values import is_defined, replaced
from sympatry.symbolic.models.model import Model
from sympatry.symbolic.named import Named, unused
from sympatry.symbolic.tables.results import Row, Table

# The solution of the Lyapunov equation swells fast with the Jacobian's entries that are not zero.
_MOST_ENTRIES = 10
# A formula with more operations than this is slow to factor, and is left as it is.
_MOST_FACTORED = 400
# A covariance with more operations than this is easier to read in the entries of J and B.
_LONGEST = 80


def lyapunov(j: sp.Matrix, b: sp.Matrix) -> sp.Matrix | None:
    """Solve J C + C Jᵀ + B = 0 for the symmetric C, or give None if that has no one solution."""
    pairs = list(combinations_with_replacement(range(j.rows), 2))
    unknowns = [sp.Dummy() for _ in pairs]
    c = sp.zeros(j.rows)
    for (row, column), unknown in zip(pairs, unknowns, strict=True):
        c[row, column] = c[column, row] = unknown
    residual = j * c + c * j.T + b
    left, right = sp.linear_eq_to_matrix([residual[pair] for pair in pairs], unknowns)

    # Elimination without fractions needs no greatest common divisors along the way.
    echelon, denominator, pivots = left.row_join(right).to_DM().rref_den()
    if pivots != tuple(range(len(pairs))):
        return None
    denominator = echelon.domain.to_sympy(denominator)
    solved = [sp.factor(numerator / denominator) for numerator in echelon.to_Matrix()[:, -1]]
    return c.xreplace(dict(zip(unknowns, solved, strict=True)))


def closed_forms(model: Model, table: Table, rows: list[Row]) -> LinearNoise:
    found = tuple(_about(model, table, row) for row in rows)
    return LinearNoise(model, model.variables, table.values, found, table.complete, table)


def _about(model: Model, table: Table, row: Row) -> Fluctuations:
    jacobian, diffusion = _coefficients(model, table, row)

    # Keep only the variables that are independent, and that noise reaches.
    independent, links = directions(model)
    reduced = (jacobian.extract(independent, list(range(jacobian.cols))) * links).applyfunc(_tidy)
    noisy = _noisy(reduced, diffusion.extract(independent, independent))
    reduced = reduced.extract(noisy, noisy)
    links = links[:, noisy]
    kept = [independent[k] for k in noisy]
    entries = sum(entry != 0 for entry in reduced)
    if entries > _MOST_ENTRIES:
        raise SympatryError(
            f"the Jacobian has {entries} entries, and a closed form takes at most {_MOST_ENTRIES}",
            "Without symbolic, lna gives the numbers for a model of any size.",
            Place(model.name),
        )

    taken = {*model._names, *(name.name for name in table.where)}
    names: dict[sp.Expr, sp.Symbol] = {}
    j = _named(reduced, "J", kept, names, taken)
    b = _named(diffusion.extract(kept, kept), "B", kept, names, taken)
    solved = lyapunov(j, b) if kept else sp.zeros(0)
    if solved is None:
        raise drifting_total(model)

    where = {name: entry for entry, name in names.items()}
    brief = sp.ImmutableMatrix(links * solved * links.T)
    full = brief.xreplace(where).applyfunc(_tidy)
    if not is_defined(full):
        raise drifting_total(model)
    if max(map(sp.count_ops, full)) <= _LONGEST:
        return Fluctuations(row.support, row.point, full, jacobian, diffusion, row)
    return Fluctuations(row.support, row.point, brief, jacobian, diffusion, row, Named(where))


def _coefficients(model: Model, table: Table, row: Row) -> tuple[sp.Matrix, sp.Matrix]:
    """The Jacobian and the diffusion matrix at a row.

    A coordinate that is a root stays a symbol, as it does in the table's conditions.
    """
    point = {}
    for x, value in row.point.items():
        written = row.written_out(value)
        if all(power.exp.is_Integer for power in written.atoms(sp.Pow)):
            point[x] = written

    def at_row(entry: sp.Expr) -> sp.Expr:
        entry = replaced(entry, point)
        entry = replaced(entry, point)  # since one coordinate may be written through another
        return _tidy(replaced(entry, table.values))

    general = fokker_planck(model)
    return general.jacobian.applyfunc(at_row), general.diffusion.applyfunc(at_row)


def _named(
    matrix: sp.Matrix,
    letter: str,
    kept: list[int],  # the variable of each row and column
    names: dict[sp.Expr, sp.Symbol],  # gets the new names
    taken: set[str],
) -> sp.Matrix:
    """The matrix with names such as J12, so that the cost of solving depends on its pattern."""
    for (i, j), entry in sorted(matrix.todok().items()):
        separator = "_" if max(kept) + 1 >= 10 else ""  # J111 could be either of two entries
        name = unused(f"{letter}{kept[i] + 1}{separator}{kept[j] + 1}", taken)
        if not entry.is_Rational:
            names.setdefault(entry, sp.Symbol(name))
    return matrix.applyfunc(lambda entry: names.get(entry, entry))


def _noisy(jacobian: sp.Matrix, diffusion: sp.Matrix) -> list[int]:
    """The variables that have noise, or feel one that has."""
    noisy = {k for k in range(jacobian.rows) if diffusion[k, k] != 0}
    for _ in range(jacobian.rows):
        noisy |= {i for i in range(jacobian.rows) if any(jacobian[i, j] != 0 for j in noisy)}
    return sorted(noisy)


def _tidy(formula: sp.Expr) -> sp.Expr:
    if sp.count_ops(formula) > _MOST_FACTORED:
        return formula
    return min(sp.factor(formula), formula, key=sp.count_ops)
