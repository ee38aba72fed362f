"""The Jacobian and its eigenvalues, in symbols."""

from __future__ import annotations

from collections.abc import Mapping

import sympy as sp

from sympatry.symbolic import settings
from sympatry.symbolic.errors import Place, SympatryError
from sympatry.symbolic.model import Model
from sympatry.symbolic.results import Equilibrium, Row
from sympatry.symbolic.totals import dependent_variables
from sympatry.symbolic.values import Values, is_defined, replaced

At = Values | Row | Equilibrium


def independent_variables(model: Model) -> list[sp.Symbol]:
    """The variables that are left when each conserved total is solved for its last one."""
    dependent = dependent_variables(model.totals, model.variables)
    return [x for x in model.variables if x not in dependent]


def jacobian(model: Model, at: At | None = None) -> sp.ImmutableMatrix:
    """The Jacobian, in general or at a point, a row of a table, or an equilibrium.

    Each conserved total removes the row and the column of its last variable. A mapping may give values to
    parameters too; at an equilibrium, the parameters take the values at which it was found.
    """
    settings.require_model(model)
    dependent = dependent_variables(model.totals, model.variables)
    kept = independent_variables(model)

    def slope(rate: sp.Expr, x: sp.Symbol) -> sp.Expr:
        return rate.diff(x) + sp.Add(*(rate.diff(y) * value.diff(x) for y, value in dependent.items() if value.has(x)))

    matrix = sp.ImmutableMatrix(len(kept), len(kept), lambda i, j: slope(model.ode[kept[i]], kept[j]))
    if at is None:
        return matrix
    for rule in _rules(model, at):
        matrix = matrix.applyfunc(lambda entry, rule=rule: replaced(entry, rule))
    if not is_defined(matrix):
        raise SympatryError(
            "the Jacobian has no value at this point", "Look for a division by zero.", Place(model.name)
        )
    return matrix.applyfunc(_tidy)


def eigenvalues(model: Model, at: At) -> list[sp.Expr]:
    """The eigenvalues of `jacobian(model, at)`, each as often as it occurs."""
    if isinstance(at, Row) and at.eigenvalues is not None:
        return [_tidy(replaced(at.written_out(z), _rules(model, at)[0])) for z in at.eigenvalues]
    matrix, unknown, found = jacobian(model, at), sp.Dummy("lambda"), []
    for block in matrix.strongly_connected_components():
        part = matrix.extract(block, block)
        if len(block) == 1:
            found.append(part[0])
            continue
        hidden = {atom: sp.Dummy() for atom in part.atoms(sp.CRootOf, sp.Function)}
        hidden |= {power: sp.Dummy() for power in part.atoms(sp.Pow) if not power.exp.is_Rational}
        whole = sp.numer(sp.together(part.xreplace(hidden).charpoly(unknown).as_expr(unknown)))
        for factor in sp.Mul.make_args(sp.factor(whole)):
            base, times = factor.as_base_exp()
            if base.has(unknown):
                found += _roots(sp.Poly(base, unknown), {v: k for k, v in hidden.items()}) * int(times)
    return found


def _roots(polynomial: sp.Poly, restore: Mapping[sp.Symbol, sp.Expr]) -> list[sp.Expr]:
    if polynomial.degree() > 2 and polynomial.domain in (sp.ZZ, sp.QQ):
        return polynomial.all_roots(radicals=True)
    roots = sp.roots(polynomial, multiple=True) if polynomial.degree() <= 4 else []
    if len(roots) < polynomial.degree():
        raise SympatryError(
            f"the eigenvalues are the roots of a polynomial of degree {polynomial.degree()}, and have no formula",
            "The table has that polynomial and the conditions for stability; equilibria gives numbers.",
        )
    return [root.xreplace(restore) for root in roots]


def _rules(model: Model, at: At) -> list[Values]:
    """What to put in, one after the other."""
    if isinstance(at, Row):
        return [{x: at.written_out(value) for x, value in at.point.items()}, at._values]
    if isinstance(at, Equilibrium):
        return [{**at.point, **at._values}]
    if not isinstance(at, Mapping):
        raise SympatryError(f"the point is a {type(at).__name__}", 'Give a dict such as {"x": 0}, or a row of a table.')
    given = {symbol: model.written_out(value) for symbol, value in model._read(at, expressions=True).items()}
    return [{s: v for s, v in given.items() if (s in model.variables) == state} for state in (True, False)]


def _tidy(entry: sp.Expr) -> sp.Expr:
    if entry.is_number:
        return sp.expand(entry) if not entry.has(sp.CRootOf) else entry
    return sp.factor(entry) if sp.count_ops(entry) < 300 and entry.is_rational_function() else entry
