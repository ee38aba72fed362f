"""Each kind's table, read in floating point, against what a small disturbance really does."""

from collections import Counter
from functools import cache

import numpy as np
import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import brentq

import sympatry as sy

MODELS = [
    "x(t+1) = x*exp(r*(1 - x/K))",
    "x(t+1) = 3*L*x/(1 + a*x)^(3*b)",
    "x(t+1) = r*x*(1 - x(t-2))",
    "x(t+1) = r*x*(1 - x) - x*y\ny(t+1) = 2*c*x*y",
    "x(t+1) = R*x*(1 + y/k)^(-k)\ny(t+1) = x*(1 - (1 + y/k)^(-k))",
    "x' = r*x*(1 - x(t - tau))",
    "x' = c - a*x - b*x(t - tau)",
    "x' = 2*b*x(t - tau)/(1 + x(t - tau)^(4*n)) - g*x",
    "x' = x*(r - a*x - y(t - s))\ny' = y*(x(t - u) - d)",
    "x' = v\nv' = 1 - a*v/4 - b*x - c*x(t - tau)\nreal v",
    "x' = x*(1 - x/K) - (1 - exp(-b*x))*y\ny' = e*(1 - exp(-b*x))*y - m*y/4",
    "x' = x*(1 - (x/(3*K))^theta) - x*y/(1 + x)\ny' = y*(e*x/(1 + x) - m/3)",
    "x' = 5*a/(1 + z^(8*n)) - b*x\ny' = x - b*y\nz' = y - b*z",
    "x' = x*(1 - x/K) - min(a*x, 1)*y\ny' = y*(2*e*min(a*x, 1) - m - y)",
]
DISTURBANCE = 1e-7
DURATION = 150
# An equality between parameters would be lost in floating point, so they are drawn apart.
VALUES = st.integers(0, 10**6).map(
    lambda seed: np.random.default_rng(seed).uniform(0.2, 3.4, 6).round(4)
)


@cache
def table_of(text):
    table = sy.table(sy.parse(text))
    assert table.complete
    return table


def holds(row, condition, known):
    """A comparison with a critical delay is false where there is none."""
    condition = row.written_out(condition) if condition.is_Relational else condition
    if isinstance(condition, sp.And | sp.Or):
        parts = [holds(row, part, known) for part in condition.args]
        return all(parts) if isinstance(condition, sp.And) else any(parts)
    if not condition.is_Relational:
        return bool(condition)
    gap = number(condition.lhs - condition.rhs, known)
    return not np.isnan(gap) and bool(condition.func(gap, 0))


def number(formula, known):
    with np.errstate(all="ignore"):
        return float(sp.lambdify(list(known), formula)(*map(np.float64, known.values())))


def state_of(row, values):
    """The coordinates, with the one equation of an implicit row solved by bisection."""
    known = dict(values)
    if row.equations:
        (equation,) = map(row.written_out, row.equations)
        (x,) = (x for x in row.support if row.point[x] == x)
        residual = sp.lambdify(x, (equation.lhs - equation.rhs).xreplace(known))
        known[x] = brentq(residual, 1e-9, 1e5, xtol=1e-15)
    return {x: number(row.written_out(value), known) for x, value in row.point.items()}


def fate(model, state):
    """Whether a disturbance shrinks or grows by orders of magnitude; None if it does neither."""
    start = {x: value + DISTURBANCE * (1 + k / 3) for k, (x, value) in enumerate(state.items())}
    options = {} if model.discrete else {"rtol": 1e-11}
    try:
        course = sy.integrate(model.with_values(start), DURATION, **options)
    except sy.IntegrationError:
        return "unstable"
    away = np.max([np.abs(course[x.name].values - value) for x, value in state.items()], axis=0)
    # An orbit that leaves may well come back, as a population does that crashes.
    if away.max() > 10_000 * DISTURBANCE:
        return "unstable"
    return "stable" if away[-len(away) // 5 :].max() < DISTURBANCE / 100 else None


@pytest.mark.filterwarnings("ignore:.* is negative at")
@pytest.mark.parametrize("text", MODELS)
def test_a_row_says_what_a_disturbance_does(text):
    table = table_of(text)
    seen = Counter()

    @settings(max_examples=12)
    @given(VALUES)
    def check(numbers):
        values = dict(zip(table.parameters, numbers, strict=False))
        model = table.model.with_values(values)
        rows = [row for row in table.rows if holds(row, row.exists.condition, values)]
        assert sorted(str(row.support) for row in rows) == sorted(
            str(point.support) for point in sy.equilibria(model)
        )
        for row in rows:
            state = state_of(row, values)
            if (found := fate(model, state)) is None:
                continue
            for kind in ("stable", "unstable"):
                condition = getattr(row, kind)
                said = holds(row, condition.condition, values | state)
                assert said == (kind == found) or not (said or condition.exact)
            seen[found] += 1

    check()
    assert seen["stable"] and seen.total() >= 5


@pytest.mark.parametrize(
    "text",
    [
        "u' = a/8 - u + u^2*v\nv' = b - u^2*v\ndiffusion u = 1, v = 20*d",
        "u' = u^2/v - a*u/2\nv' = u^2 - b*v\ndiffusion u = 1, v = 10*d",
        "u' = a/8 - u + u^2*v\nv' = b - u^2*v\nw' = u - w\ndiffusion u = 1, v = 20*d, w = 3",
    ],
)
def test_the_turing_condition_agrees_with_a_ring_of_patches(text):
    table = table_of(text)
    (row,) = table.rows
    patches = 120
    ring = 9 * (np.roll(np.eye(patches), 1, axis=0) + np.roll(np.eye(patches), -1, axis=0))
    seen = Counter()

    @settings(max_examples=12)
    @given(VALUES)
    def check(numbers):
        values = dict(zip(table.parameters, numbers, strict=False))
        state = state_of(row, values)
        if not holds(row, row.stable.condition, values):
            return
        rates = {x: number(d, values) * ring for x, d in table.model.diffusion.items()}
        model = table.model.with_values(values)
        growth = sy.leading_eigenvalues(model, rates, at=state, count=1)[0].real
        # The ring has only some wavenumbers, and so may miss a narrow band.
        if abs(growth) > 0.01:
            said = holds(row, row.turing.condition, values)
            assert said == (growth > 0) == sy.equilibria(model)[0].turing
            seen[said] += 1

    check()
    assert seen[True] and seen[False]
