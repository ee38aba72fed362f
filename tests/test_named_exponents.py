"""An exponent that has a name gives what its number gives, also where the base is zero."""

import numpy as np
import pytest
import sympy as sp
from conftest import ROOT

import sympatry as sy
from sympatry.symbolic.algebra.derivatives import derivative

HILL = ROOT / "tests" / "faults" / "numerics" / "hill-named-exponent.model"

# Each has the slope 0 at X = 0 if n > 1.
FLAT_AT_ZERO = [
    "X^n/(K^n + X^n)",
    "(X/K)^n/(1 + (X/K)^n)",
    "X^n/(1 + X^2)",
    "X^(n - 1)*X/(K + X^n)",
    "X*X^(n/2)/(K + X^(2*n))",
    "1 - exp(-X^n)",
    "1 - 1/(1 + X^n)",
    "(X/(K + X))^n",
    "tanh(X)^n",
]


def with_term(term, n):
    return sy.parse(f"X' = {term} - d*X\nn = {n}\nK = 0.4\nd = 0.5")


def test_the_jacobian_of_hills_function_at_zero():
    assert sy.jacobian(sy.load(HILL), {"X": 0}) == sp.Matrix([[-sp.Symbol("d")]])


@pytest.mark.parametrize("term", [*FLAT_AT_ZERO, "1/(1 + (K/X)^n)"])
def test_the_jacobian_where_the_base_is_zero(term):
    assert sy.jacobian(with_term(term, 2.5), {"X": 0, "d": 2}) == sp.Matrix([[-2]])


def test_the_slope_at_zero_goes_with_the_exponent():
    model = sy.load(HILL)
    assert sy.eigenvalues(model, {"X": 0, "n": 1, "K": 0.25, "d": 1}) == [3]
    assert sy.eigenvalues(model, {"X": 0, "n": 0, "d": 1}) == [-1]
    with pytest.raises(sy.SympatryError, match="no value"):
        sy.jacobian(model, {"X": 0, "n": 0.5})


def test_the_assumptions_may_decide_the_slope_at_zero():
    model = sy.parse("X' = X^n/(1 + X^n) - d*X\nassume n > 1")
    assert sy.jacobian(model, {"X": 0}) == sp.Matrix([[-sp.Symbol("d")]])


def test_an_absent_predator_hides_an_infinite_slope():
    model = sy.parse("x' = x - y*x^n\ny' = y*x^n - y\nn = 0.5")
    assert sy.jacobian(model, {"x": 0, "y": 0}) == sp.diag(1, -1)


@pytest.mark.parametrize("term", [*FLAT_AT_ZERO, "1/(1 + (K/X)^n)", "abs(X - K)^n", "max(X, K)^n", "n^X*X^X"])
@pytest.mark.parametrize("name", ["X", "n", "K"])
def test_derivatives_agree_with_differences(term, name):
    (rate,) = with_term(term, 2.5).ode.values()
    point = dict(zip(sp.symbols("X n K d"), (0.7, 2.5, 0.4, 0.5), strict=True))
    symbol = sp.Symbol(name)
    below, above = (float(rate.subs({**point, symbol: point[symbol] + h})) for h in (-1e-6, 1e-6))
    slope = float(derivative(rate, symbol).subs(point))
    np.testing.assert_allclose(slope, (above - below) / 2e-6, atol=1e-8)
