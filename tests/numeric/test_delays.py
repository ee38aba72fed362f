"""Delay equations, against the method of steps in closed form and in SciPy."""

import math

import mpmath
import numpy as np
import pytest
from scipy.integrate import solve_ivp

import sympatry as sy

LINEAR = sy.parse("x' = -a*x(t - tau) - b*x(t - sigma)\nreal x, a, b\nassume tau >= 0, sigma >= 0")
LINEAR = LINEAR.with_values(x=1, a=1, b=0, tau=1, sigma=1)
HUTCHINSON = sy.parse("x' = r*x*(1 - x(t - tau))\nr = 1\ntau = 1\nx = 0.5")


def linear(t, tau, a=1.0, sigma=1.0, b=0.0):
    """From the Laplace transform, as a series in the two delays."""
    with mpmath.workdps(50):
        total = mpmath.mpf(0)
        for j, k in np.ndindex(80, 30 if b else 1):
            if (left := mpmath.mpf(t) - j * mpmath.mpf(tau) - k * mpmath.mpf(sigma)) > 0:
                weight = math.comb(j + k, j) * mpmath.mpf(-a) ** j * mpmath.mpf(-b) ** k
                total += weight * left ** (j + k + 1) / math.factorial(j + k + 1)
        return float(1 - (a + b) * total)


def by_steps(rate, start, tau, until):
    """The state at `until`, which is a multiple of the one delay."""

    def past(_):
        return np.array(start, dtype=float)

    for k in range(round(until / tau)):

        def slope(t, y, past=past):
            return rate(t, y, past(t - tau))

        span = k * tau, (k + 1) * tau
        options = {"rtol": 1e-13, "atol": 1e-14, "dense_output": True, "max_step": tau / 50}
        past = solve_ivp(slope, span, past(span[0]), "DOP853", **options).sol
    return past(until)


@pytest.mark.parametrize("tau", [1.5, 0.3, 1e-2, 1e-6, 0])
@pytest.mark.parametrize("rtol", [1e-5, 1e-10])
def test_the_error_follows_the_tolerance_at_any_delay(tau, rtol):
    course = sy.integrate(LINEAR, 10, points=8, values={"tau": tau}, rtol=rtol)
    expected = [linear(t, tau) for t in course["time"].values]
    assert np.abs(course["x"] - expected).max() < 10 * rtol


def test_two_delays():
    values = {"tau": 0.7, "sigma": 1.1, "a": 0.8, "b": -0.3}
    found = sy.integrate(LINEAR, 9, values=values)["x"][-1]
    assert abs(found - linear(9, **values)) < 1e-9


def test_a_population_is_accurate_however_rare():
    (logarithm,) = by_steps(lambda t, y, past: 5 * (1 - np.exp(past)), [math.log(0.5)], 1, 12)
    assert logarithm < -50
    found = sy.integrate(HUTCHINSON, 12, values={"r": 5})["x"][-1]
    assert abs(math.log(found) - logarithm) < 1e-7
    assert not sy.integrate(HUTCHINSON, 12, values={"x": 0})["x"].any()


def test_stages_that_start_empty_and_a_named_quantity_with_a_delay():
    text = "matured = B(t - 2)*exp(-0.2)\nJ' = B - matured - 0.1*J\nA' = matured - A\n"
    model = sy.parse(text + "B' = 3*A^2.5/(1 + A^2.5) - B + 0.1*t\nJ = 0\nA = 0\nB = 0")

    def rate(t, y, past):
        matured = past[2] * math.exp(-0.2)
        hill = abs(y[1]) ** 2.5
        return [y[2] - matured - 0.1 * y[0], matured - y[1], 3 * hill / (1 + hill) - y[2] + 0.1 * t]

    course = sy.integrate(model, 12)
    assert np.allclose([course[x][-1] for x in "JAB"], by_steps(rate, [0, 0, 0], 2, 12), 1e-8)


def test_a_narrow_pulse_is_passed_on():
    pulse = "piecewise(1e6, 3 < t and t < 3 + 1e-6, 0)"
    course = sy.integrate(sy.parse(f"x' = {pulse}\ny' = x(t - 2.5)\nx = 0\ny = 0"), 10)
    assert np.allclose([course["x"][-1], course["y"][-1]], [1, 4.5 - 5e-7], rtol=1e-8)


def test_a_spike_in_the_past_is_not_stepped_over():
    model = sy.parse("u' = 1\ny' = exp(-((u(t - 5) - 3)/0.01)^2)\nu = 0\ny = 0")
    assert sy.integrate(model, 20)["y"][-1] == pytest.approx(0.01 * math.sqrt(math.pi), 1e-7)


def test_a_stiff_equation_is_solved():
    model = sy.parse("x' = -y(t - 1)\ny' = 1e10*(x - y)\nreal x, y\nx = 1\ny = 1")
    course = sy.integrate(model, 6, points=7, rtol=1e-8)
    assert np.allclose(course["x"], [linear(t, 1) for t in range(7)], atol=1e-6)


@pytest.mark.parametrize(
    ("rate", "words", "time"),
    [("x^2 + x(t - 1)", "blows up", math.pi / 4), ("-1 + 1e-30*log(x(t - 1))", "no value", 2)],
)
def test_a_solution_that_ends(rate, words, time):
    with pytest.raises(sy.IntegrationError, match=words) as caught:
        sy.integrate(sy.parse(f"x' = {rate}\nx = 1"), 10)
    assert caught.value.time == pytest.approx(time, 1e-6)
    assert np.isfinite(caught.value.trajectory["x"]).all()


@pytest.mark.parametrize(
    ("text", "options", "words"),
    [
        ("tau = 1\nwhen t = 2: x = 1", {}, "cannot have triggers"),
        ("", {}, "tau has no value"),
        ("real tau\ntau = -1", {}, "the delay tau is -1"),
        ("tau = 1", {"digits": 20}, "digits needs ordinary"),
    ],
)
def test_what_is_refused(text, options, words):
    with pytest.raises(sy.SympatryError, match=words):
        sy.integrate(sy.parse(f"x' = -x(t - tau)\nx = 1\n{text}"), 1, **options)


def test_a_sweep_over_the_delay_finds_the_onset_of_cycles():
    found = sy.sweep(HUTCHINSON, {"tau": [0.01, 1.5, 1.65], "x": [0, 0.5]}, 1500)
    swing = (found["x-max"] - found["x-min"]).values
    assert not found["x-surviving"][:, 0].any()
    assert swing[:2, 1].max() < 1e-6
    course = sy.integrate(HUTCHINSON, 1500, points=300_001, values={"tau": 1.65})["x"][-30_000:]
    assert swing[2, 1] == pytest.approx(np.ptp(course.values), 1e-4)
    assert found["x"][2, 1] == pytest.approx(course[-1].item(), 1e-4)
