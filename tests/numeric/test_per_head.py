"""Rates that vanish with their variable only because their terms cancel, such as Ivlev's 1 − exp(−x)."""

import numpy as np
import pytest
import sympy as sp
from scipy.integrate import solve_ivp

import sympatry as sy
from sympatry.numeric.functions import functions

IVLEV = "x' = x*(1 - x/K) - y*(1 - exp(-x))\ny' = y*((1 - exp(-x))/2 - 0.2)\nK = 20\nx = 1\ny = 1"


@pytest.mark.parametrize(
    "rate",
    [
        *(
            "1 - exp(-a*x)",
            "a*exp(-x) - a + x^2",
            "exp(-a*x) - exp(-x)",
            "1 - 2^(-x)",
            "1 - (1 + x/a)^(-a)",
        ),
        *(
            "sqrt(1 + x) - 1",
            "1 - a/(a + x)",
            "(1 + x)^3 - 1",
            "log(1 + a*x)",
            "(1 - exp(-x))^2",
            "1 - exp(-x^2)",
        ),
        *(
            f"{name}(a*x)"
            for name in ("tanh", "atan", "tan", "atanh", "sin", "asinh", "sinh", "asin")
        ),
    ],
)
def test_the_rate_per_head_is_accurate_at_any_size(rate):
    model = sy.parse(f"x' = {rate}")
    compiled, x, a = functions(model), *sp.symbols("x a")
    assert compiled.proportional.all()
    for size in (0.3, 2e-5, 1e-5, 1e-9, 1e-17, 1e-100):
        exact = (model.ode[x] / x).subs({a: sp.Rational(7, 10), x: sp.Rational(size)}).evalf(500)
        (found,) = compiled.growth_at(0.0, np.array([size]), np.full(len(model.parameters), 0.7))
        assert found == pytest.approx(float(exact), rel=1e-13, abs=0)


@pytest.mark.parametrize(
    "rate", ["1 - exp(1 - x)", "sqrt(x)", "1 - exp(-sqrt(x))", "exp(-x) - a", "log(x)", "cos(x)"]
)
def test_other_rates_are_left_whole(rate):
    assert not functions(sy.parse(f"x' = {rate}")).proportional.any()


def test_a_deep_cycle_is_not_taken_for_extinction():
    def logarithms(t, u):
        x, y = np.exp(u)
        return 1 - x / 20 + y * np.expm1(-x) / x, -np.expm1(-x) / 2 - 0.2

    expected = np.exp(
        solve_ivp(logarithms, (0, 300), [0, 0], "DOP853", rtol=1e-12, atol=1e-12).y[:, -1]
    )
    for found in (
        sy.integrate(sy.parse(IVLEV), 300).isel(time=-1),
        sy.sweep(sy.parse(IVLEV), {"K": [20]}, 300),
    ):
        assert [found["x"].item(), found["y"].item()] == pytest.approx(expected, rel=1e-4, abs=0)


@pytest.mark.slow
def test_its_cycles_are_followed_to_the_end():
    (family,) = sy.scan(sy.parse(IVLEV), {"K": (0.1, 20)}).cycles
    assert (family.end, family.period[-1]) == ("leaves the range", pytest.approx(115.1, abs=0.05))
