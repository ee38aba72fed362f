"""What a claim can say of the Jacobian: its entries, its characteristic polynomial and its Hurwitz minors."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import cache

import sympy as sp

from sympatry.symbolic.algebra import polynomials as pl
from sympatry.symbolic.algebra.division import divided
from sympatry.symbolic.algebra.matrices import blocks, characteristic_polynomial
from sympatry.symbolic.algebra.ratios import Ratio, evaluated
from sympatry.symbolic.stability import hurwitz
from sympatry.symbolic.structure.jacobians import Rows, model_dependents, restricted
from sympatry.symbolic.structure.system import System

FUNCTIONS = {
    "jacobian": "jacobian(x, y)",
    "characteristic": "characteristic(z)",
    "coefficient": "coefficient(1)",
    "hurwitz": "hurwitz(2)",
}


def symbol(kind: str, *numbers: int) -> sp.Symbol:
    return sp.Symbol("#".join([kind, *map(str, numbers)]))


def is_quantity(name: sp.Symbol) -> bool:
    return "#" in name.name and name.name.partition("#")[0] in FUNCTIONS


def among(formulas: Iterable[sp.Basic]) -> list[sp.Symbol]:
    return list(sp.ordered({s for formula in formulas for s in formula.free_symbols if is_quantity(s)}))


def values(system: System, formula: sp.Basic, whole_jacobian: Callable[[], Rows]) -> dict[sp.Symbol, Ratio]:
    """The quantities that `formula` mentions. The Jacobian of all variables is asked for only if there are any."""

    @cache
    def jacobian() -> Rows:
        return restricted(system, whole_jacobian(), model_dependents(system))

    @cache
    def coefficients() -> dict[int, Ratio]:
        z = system.ring.gen(system.eigenvalue)
        whole = pl.product((characteristic_polynomial(block, z) for block in blocks(jacobian())), z**0)
        *lower, lead = pl.coefficients(whole, system.eigenvalue)
        monic = [divided(c, lead).because("it is a product of the entries' denominators") for c in reversed(lower)]
        return dict(zip(system.placeholders, monic, strict=False))

    def value(kind: str, *numbers: str) -> Ratio:
        if kind == "jacobian":
            return jacobian()[int(numbers[0])][int(numbers[1])]
        if kind == "coefficient":
            return list(coefficients().values())[int(numbers[0]) - 1]
        return evaluated(hurwitz.minor([system.ring.gen(i) for i in coefficients()], int(numbers[0])), coefficients())

    return {name: value(*name.name.split("#")) for name in among([formula])}


def in_sympy(name: sp.Symbol, jacobian: sp.Matrix) -> sp.Expr:
    """The same quantity, from a SymPy matrix."""
    kind, *numbers = name.name.split("#")
    if kind == "jacobian":
        return jacobian[int(numbers[0]), int(numbers[1])]
    a, order = dict(enumerate(map(sp.factor, jacobian.charpoly(sp.Dummy()).all_coeffs()))), int(numbers[0])
    return (
        a[order]
        if kind == "coefficient"
        else sp.Matrix(order, order, lambda i, j: a.get(2 * j - i + 1, 0)).det("laplace")
    )
