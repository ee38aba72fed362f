"""An exponent that has a name gives what its number gives, also where the base is zero."""

import json
import re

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


@pytest.mark.parametrize(
    "term", [*FLAT_AT_ZERO, "1/(1 + (K/X)^n)", "abs(X - K)^n", "max(X, K)^n", "n^X*X^X"]
)
@pytest.mark.parametrize("name", ["X", "n", "K"])
def test_derivatives_agree_with_differences(term, name):
    (rate,) = with_term(term, 2.5).ode.values()
    point = dict(zip(sp.symbols("X n K d"), (0.7, 2.5, 0.4, 0.5), strict=True))
    symbol = sp.Symbol(name)
    below, above = (float(rate.subs({**point, symbol: point[symbol] + h})) for h in (-1e-6, 1e-6))
    slope = float(derivative(rate, symbol).subs(point))
    np.testing.assert_allclose(slope, (above - below) / 2e-6, atol=1e-8)


def named_and_written(text, n):
    """The model with its exponent named, and with the number in the name's place."""
    return sy.parse(f"{text}\nn = {n}"), sy.parse(re.sub(r"\bn\b", f"({n})", text))


def listed(model):
    """The stability of each equilibrium, and all their coordinates and eigenvalues."""
    found = list(sy.equilibria(model))
    found.sort(key=lambda e: [round(float(x), 8) for x in e.point.values()])
    numbers = [complex(z) for e in found for z in (*e.point.values(), *e.eigenvalues)]
    return [e.stability for e in found], numbers


def test_hills_origin_is_stable_in_the_list_and_along_its_branch():
    model = sy.load(HILL)
    origin = sy.equilibria(model)[0]
    assert (origin.support, origin.stability, origin.eigenvalues) == ((), "stable", (-0.5,))
    assert sy.eigenvalues(model, origin) == [-sp.S.Half]
    diagram = sy.scan(model, {"d": (0.2, 2)})
    branch = diagram.branches[0]
    assert not branch.support and set(branch.stability) == {"stable"}
    np.testing.assert_allclose(branch.eigenvalues[:, 0], -branch.parameters["d"])
    # A line through the origin touches Hill's curve where (X/K)^n = n − 1.
    (fold,) = diagram.bifurcations
    assert fold.parameters["d"] == pytest.approx(0.6 / (0.4 * 1.5**0.4))


@pytest.mark.parametrize("term", FLAT_AT_ZERO)
def test_the_origin_is_stable_where_the_term_is_flat(term):
    origin = sy.equilibria(with_term(term, 2.5))[0]
    assert (origin.support, origin.stability, origin.eigenvalues) == ((), "stable", (-0.5,))


MODELS = [
    "X' = X^n/(0.4^n + X^n) - d*X\nd = 0.5",
    "x' = x*(1 - x/3) - y*x^n/(1 + x^n)\ny' = y*(x^n/(1 + x^n) - d)\nd = 0.5",
    "S -> I; 2*S*I^n\nI -> S; d*I\nS = 0.9\nI = 0.1\nd = 0.3",
]


@pytest.mark.parametrize("text", MODELS)
@pytest.mark.parametrize("n", [0.5, 1, 1.5, 2, 2.5])
def test_equilibria_agree_with_the_number_written_in(text, n):
    named, written = map(listed, named_and_written(text, n))
    assert named[0] == written[0] and len(named[0]) > 1
    assert named[1] == pytest.approx(written[1], abs=1e-8)


@pytest.mark.parametrize("text", MODELS)
@pytest.mark.parametrize("n", [0.5, 1, 2.5])
def test_scans_agree_with_the_number_written_in(text, n):
    def summary(model):
        diagram = sy.scan(model, {"d": (0.2, 0.9)}, cycles=False)
        branches = sorted((str(b.support), sorted(set(b.stability))) for b in diagram.branches)
        points = [(b.kind, round(b.parameters["d"], 8)) for b in diagram.bifurcations]
        return branches, points

    named, written = named_and_written(text, n)
    assert summary(named) == summary(written)


@pytest.mark.parametrize("text", MODELS)
@pytest.mark.parametrize("n", [1, 1.5, 2.5])
def test_jacobians_agree_with_the_number_written_in(text, n):
    named, written = named_and_written(text, n)
    for equilibrium in sy.equilibria(written):
        point = {**equilibrium.point, "d": 0.5}
        expected = np.array(sy.jacobian(written, point), dtype=float)
        found = sy.jacobian(named, point).subs(sp.Symbol("n"), n)
        np.testing.assert_allclose(np.array(found, dtype=float), expected, atol=1e-12)


def test_a_map_of_regimes_has_the_stable_origin_everywhere():
    found = sy.scan(sy.load(HILL), {"d": (0.2, 2), "n": (1.5, 3)}, points=5)
    assert sorted(map(str, found.regimes)) == ["((), (X,))", "((),)"]


def test_an_infinite_slope_decides_the_stability():
    origin = sy.equilibria(sy.load(HILL), values={"n": 0.5})[0]
    assert (origin.stability, origin.eigenvalues[0].real) == ("unstable", np.inf)
    json.loads(origin.to_json(), parse_constant=pytest.fail)
    # The Jacobian is triangular with −1 on its diagonal, but y⁴ < x < y² is a way out.
    origin = sy.equilibria(sy.parse("x' = y^2 - x\ny' = x^n - y\nn = 0.25"))[0]
    assert origin.support == () and origin.stability != "stable"


@pytest.mark.parametrize("rate", ["1 - exp(-x) - x", "exp(x) - 1 - x - 1e-40", "log(1 + x) - x"])
def test_rounding_near_a_degenerate_point_is_no_equilibrium(rate):
    found = [float(e.point["x"]) for e in sy.equilibria(sy.parse(f"x' = {rate}"))]
    true = (2e-40) ** 0.5 if "1e-40" in rate else 0
    assert all(x == pytest.approx(true, rel=0.02, abs=0) for x in found)
