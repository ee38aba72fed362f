"""The Jacobian and its eigenvalues, in symbols."""

from __future__ import annotations

from collections.abc import Mapping

import sympy as sp

from sympatry.symbolic.algebra.derivatives import derivative
from sympatry.symbolic.errors import Place, SympatryError
from sympatry.symbolic.language.values import Values, is_defined, replaced
from sympatry.symbolic.models import checks, settings
from sympatry.symbolic.models.jacobians import general_jacobian
from sympatry.symbolic.models.model import Model
from sympatry.symbolic.models.ranges import evident_signs
from sympatry.symbolic.tables.lists import Equilibrium
from sympatry.symbolic.tables.one_sided import from_inside
from sympatry.symbolic.tables.results import Row

At = Values | Row | Equilibrium


def jacobian(model: Model, at: At | None = None) -> sp.ImmutableMatrix:
    """Give the Jacobian matrix of a model, in general or at a point.

    Each conserved total removes the row and the column of its last variable.

    The slope of x^n at x = 0 depends on whether n exceeds 1. Unless the assumptions decide that,
    the exponent takes its value in the model; if it has none, the power 0^(n - 1) is left.

    On a kink of `max`, `min`, `abs` or `piecewise`, the slopes are those from inside the domain.

    Parameters
    ----------
    model
        An ODE, or a map, for which the derivatives are those of the next values.
    at
        A row of a table; or an `Equilibrium`, at which the parameters take the values that it was
        found at; or a dict of numbers or formulas for variables, and perhaps for parameters. By
        default nothing is put in.

    Returns
    -------
    sympy.ImmutableMatrix
        The derivative of each variable's rate (a row) by each variable (a column).

    Raises
    ------
    SympatryError
        If a slope is infinite at the point, or the point is on a kink with different slopes on
        two sides that are both in the domain.

    Examples
    --------
    >>> model = sy.parse("x' = r*x*(1 - x/K)")
    >>> sy.jacobian(model, {"x": "K"})
    Matrix([[-r]])
    """
    settings.require_model(model)
    if model.delays:
        model._require_ode("a single Jacobian", "its table has the characteristic equation")
    if at is None:
        return general_jacobian(model)

    rules = _rules(model, at)
    matrix = _matrix_at(model, rules)
    known = checks.numbers(model)
    exponents = sp.Tuple(*(power.exp for power in _powers_of_zero(matrix)))
    if values := {p: known[p] for p in model.parameters if p in known and exponents.has(p)}:
        matrix = _matrix_at(model, [*rules, values])
    if not is_defined(matrix):
        raise SympatryError(
            "the Jacobian has no value at this point",
            "Look for a division by zero, or a power below 1 of something that is zero: its slope is infinite.",
            Place(model.name),
        )
    return matrix.applyfunc(_tidy)


def _matrix_at(model: Model, rules: list[Values]) -> sp.ImmutableMatrix:
    """The Jacobian with each of `rules` put in."""
    given = {
        p: value
        for rule in rules
        for p, value in rule.items()
        if p not in model.variables and value.is_number
    }

    def at_point(formula: sp.Expr) -> sp.Expr:
        for rule in rules:
            formula = replaced(formula, rule)
        return with_positive_exponents(model, formula)

    def slope(rate: sp.Expr, x: sp.Symbol) -> sp.Expr:
        # Exponents go in first, since x^0 has the slope 0 and not 0·x^(−1).
        rate = replaced(
            rate, {p: value for p, value in given.items() if _is_in_an_exponent(p, rate)}
        )
        if not is_defined(rate):
            return sp.nan
        value = at_point(derivative(rate, x))
        if is_defined(value):
            return value
        return sp.Add(*(slope_of_term(term, x) for term in sp.Add.make_args(rate)))

    def slope_of_term(term: sp.Expr, x: sp.Symbol) -> sp.Expr:
        # Where y = 0, the gradient of y·g is g·∇y, even if g is infinitely steep there.
        for y in sp.Mul.make_args(term):
            if (
                y in model.variables
                and at_point(y) == 0
                and is_defined(cofactor := at_point(term / y))
            ):
                return cofactor if y == x else sp.S.Zero
        return at_point(derivative(term, x))

    def matrix_of(pieces: Mapping[sp.Expr, sp.Expr]) -> sp.ImmutableMatrix:
        return general_jacobian(model, lambda rate, x: slope(pieces.get(rate, rate), x))

    return from_inside(model, at_point, matrix_of)


def with_positive_exponents(model: Model, formula: sp.Expr) -> sp.Expr:
    """With 0 for each 0^e whose exponent the assumptions make positive."""
    zeros = [power for power in _powers_of_zero(formula) if _is_positive(model, power.exp)]
    return replaced(formula, dict.fromkeys(zeros, sp.S.Zero)) if zeros else formula


def _is_positive(model: Model, exponent: sp.Expr) -> bool:
    """Whether the assumptions plainly make it so, as n > 1 does for 2·n − 1."""
    if evident_signs(model)(exponent) == 1:
        return True
    above_bounds = {}
    for condition in sp.And.make_args(sp.And(*model.assumptions)):
        if isinstance(condition, sp.Gt | sp.Lt | sp.Ge | sp.Le) and condition.lts.is_number:
            is_strict = isinstance(condition, sp.Gt | sp.Lt)
            excess = sp.Dummy(positive=True) if is_strict else sp.Dummy(nonnegative=True)
            above_bounds[condition.gts] = condition.lts + excess
    return bool(sp.expand(exponent.xreplace(above_bounds)).is_positive)


def _is_in_an_exponent(parameter: sp.Symbol, formula: sp.Expr) -> bool:
    return any(power.exp.has(parameter) for power in formula.atoms(sp.Pow))


def _powers_of_zero(formula: sp.Basic) -> list[sp.Pow]:
    return [power for power in formula.atoms(sp.Pow) if power.base.is_zero]


def eigenvalues(model: Model, at: At) -> list[sp.Expr]:
    """Give the eigenvalues of the Jacobian at a point, exactly.

    Parameters
    ----------
    model
        An ODE, or a map, for which they are the multipliers.
    at
        A row of a table, an `Equilibrium`, or a dict, as `jacobian` takes them.

    Returns
    -------
    list of sympy.Expr
        Each eigenvalue, as often as it occurs. The zeros of conserved totals are left out.

    Raises
    ------
    SympatryError
        If they are the roots of a polynomial in symbols that has no solution in radicals.

    Examples
    --------
    >>> sy.eigenvalues(sy.load("examples/rosenzweig.model"), {"x": 0, "y": 0})
    [r, -m]
    """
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
                found += _roots(sp.Poly(base, unknown), {v: k for k, v in hidden.items()}) * int(
                    times
                )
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
        raise SympatryError(
            f"the point is a {type(at).__name__}",
            'Give a dict such as {"x": 0}, or a row of a table.',
        )
    given = {
        symbol: model.written_out(value)
        for symbol, value in model._read(at, expressions=True).items()
    }
    return [
        {s: v for s, v in given.items() if (s in model.variables) == state}
        for state in (True, False)
    ]


def _tidy(entry: sp.Expr) -> sp.Expr:
    if entry.is_number:
        return sp.expand(entry) if not entry.has(sp.CRootOf) else entry
    return sp.factor(entry) if sp.count_ops(entry) < 300 and entry.is_rational_function() else entry
