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

_MOST_ENTRIES = 10  # of a Jacobian, that are not zero
_MOST_FACTORED, _LONGEST = 400, 80  # operations in a formula


def lyapunov(j: sp.Matrix, b: sp.Matrix) -> sp.Matrix | None:
    """Solve J C + C Jᵀ + B = 0, or give None if that has no one solution."""
    pairs = list(combinations_with_replacement(range(j.rows), 2))
    unknowns = {pair: sp.Dummy() for pair in pairs}
    c = sp.Matrix(j.rows, j.rows, lambda row, column: unknowns[min(row, column), max(row, column)])
    residual = j * c + c * j.T + b
    left, right = sp.linear_eq_to_matrix([residual[pair] for pair in pairs], list(unknowns.values()))
    echelon, denominator, pivots = left.row_join(right).to_DM().rref_den()
    if pivots != tuple(range(len(pairs))):
        return None
    solved = (sp.factor(above / echelon.domain.to_sympy(denominator)) for above in echelon.to_Matrix()[:, -1])
    return c.xreplace(dict(zip(unknowns.values(), solved, strict=True)))


def closed_forms(model: Model, table: Table, rows: list[Row]) -> LinearNoise:
    found = tuple(_about(model, table, row) for row in rows)
    return LinearNoise(model, model.variables, table.values, found, table.complete, table)


def _about(model: Model, table: Table, row: Row) -> Fluctuations:
    """A coordinate that is a root stays a symbol, as it does in the table's conditions."""
    coefficients, (kept, links) = fokker_planck(model), directions(model)
    written = {x: row.written_out(value) for x, value in row.point.items()}
    point = {x: value for x, value in written.items() if all(p.exp.is_Integer for p in value.atoms(sp.Pow))}
    jacobian, diffusion = (
        matrix.applyfunc(lambda entry: _tidy(replaced(replaced(replaced(entry, point), point), table.values)))
        for matrix in (coefficients.jacobian, coefficients.diffusion)
    )
    reduced = (jacobian.extract(kept, list(range(jacobian.cols))) * links).applyfunc(_tidy)
    moved = _moved(reduced, diffusion.extract(kept, kept))
    reduced, links, kept = reduced.extract(moved, moved), links[:, moved], [kept[k] for k in moved]
    if (entries := sum(entry != 0 for entry in reduced)) > _MOST_ENTRIES:
        raise SympatryError(
            f"the Jacobian has {entries} entries, and a closed form takes at most {_MOST_ENTRIES}",
            "Without symbolic, lna gives the numbers for a model of any size.",
            Place(model.name),
        )
    taken, names = {*model._names, *(name.name for name in table.where)}, dict[sp.Expr, sp.Symbol]()
    named = [
        _named(m, letter, kept, names, taken) for m, letter in ((reduced, "J"), (diffusion.extract(kept, kept), "B"))
    ]
    where = {name: entry for entry, name in names.items()}
    if (solved := lyapunov(*named) if kept else sp.zeros(0)) is None:
        raise drifting_total(model)
    brief = sp.ImmutableMatrix(links * solved * links.T)
    full = brief.xreplace(where).applyfunc(_tidy)
    if not is_defined(full):
        raise drifting_total(model)
    if max(map(sp.count_ops, full)) <= _LONGEST:
        return Fluctuations(row.support, row.point, full, jacobian, diffusion, row)
    return Fluctuations(row.support, row.point, brief, jacobian, diffusion, row, Named(where))


def _named(
    matrix: sp.Matrix, letter: str, kept: list[int], names: dict[sp.Expr, sp.Symbol], taken: set[str]
) -> sp.Matrix:
    """With a name such as J12 for each entry, so that the cost of solving depends on the pattern alone."""
    for (i, j), entry in sorted(matrix.todok().items()):
        name = unused(f"{letter}{kept[i] + 1}{'_' * (max(kept) > 8)}{kept[j] + 1}", taken)
        if not entry.is_Rational:
            names.setdefault(entry, sp.Symbol(name))
    return matrix.applyfunc(lambda entry: names.get(entry, entry))


def _moved(jacobian: sp.Matrix, diffusion: sp.Matrix) -> list[int]:
    """The variables that have noise, or feel one that has."""
    moved = {k for k in range(jacobian.rows) if diffusion[k, k] != 0}
    for _ in range(jacobian.rows):
        moved |= {i for i in range(jacobian.rows) if any(jacobian[i, j] != 0 for j in moved)}
    return sorted(moved)


def _tidy(formula: sp.Expr) -> sp.Expr:
    if sp.count_ops(formula) > _MOST_FACTORED:
        return formula
    return min(sp.factor(formula), formula, key=sp.count_ops)
