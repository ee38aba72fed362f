"""A rate that divides by zero at some time: against integrals worked out by hand."""

import math

import pytest

import sympatry as sy


def model(rate, start):
    declaration = "real x" if start < 0 else ""
    return sy.parse(f"x' = {rate}\n{declaration}\nx = {start}")


@pytest.mark.parametrize(
    ("rate", "start", "until", "time"),
    [
        ("1/(1 - t)", 0, 2, 1),
        ("1/(1 - t)", 0, 1, 1),
        ("1/(1 - t)", -1, 2, 1),
        ("1/(1 - t)^2", 0, 2, 1),
        ("1e-20/(1 - t)^2", 0, 2.3, 1),
        ("x/(5 - t)", 1, 10, 5),
        ("-x/(5 - t)", 1, 10, 5),
        ("1/(2 - t^2)", 0, 2, math.sqrt(2)),
        ("tan(t)", 0, 2, math.pi / 2),
        ("(1 - t)^1.5", 0, 2, 1),
        ("(1 - t)^1.5 - sqrt(x)", 1, 2, 1),
        ("piecewise(1/(t - 1), t > 1, 0)", 0, 2, 1),
        ("1/t", 0, 1, 0),
        ("1/t^2", 0, 1, 0),
        ("x/t", 1, 1, 0),
        ("-x/t", 1, 1, 0),
        ("1/sin(t)", 0, 1, 0),
        ("1/(t + t*x)", 0, 1, 0),
        ("t^(-q)\nq = 1", 0, 1, 0),
        ("exp(1/t)", 0, 1, 0),
    ],
)
def test_a_rate_without_an_integral_is_an_error(rate, start, until, time):
    with pytest.raises(sy.IntegrationError) as caught:
        sy.integrate(model(rate, start), until)
    assert caught.value.time == pytest.approx(time, abs=1e-6)


@pytest.mark.parametrize(
    ("rate", "start", "until", "expected"),
    [
        ("1/sqrt(t)", 0, 1, 2),
        ("t^(-0.9)", 0, 1, 10),
        ("-q*t^(q - 1)*x\nq = 0.1", 1, 1, math.exp(-1)),
        ("1/sqrt(1 - t)", 0, 1, 2),
        ("1/sqrt(abs(1 - t))", 0, 2, 4),
        ("-log(t)", 0, 1, 1),
        ("sin(t)/t", 0, 1, 0.946083070367183),
        ("sin(t - 1)/(t - 1)", 0, 2, 2 * 0.946083070367183),
        ("1 - x/t", 0, 1, 0.5),
        ("1/sqrt(t) - x/t", 0, 1, 2 / 3),
        ("-x/(1 - t)", 1, 1, 0),
        ("(1 - x)/(1 - t)", 0, 1, 1),
        ("exp(-1/t)/t^2", 0, 1, math.exp(-1)),
        ("piecewise(1/t, t > 1, 0)", 0, 2, math.log(2)),
        ("piecewise(1/floor(t), t >= 1, 0)", 0, 3, 1.5),
    ],
)
def test_a_pole_with_an_integral_is_crossed(rate, start, until, expected):
    found = sy.integrate(model(rate, start), until)["x"].values[-1]
    assert found == pytest.approx(expected, rel=1e-7, abs=1e-8)


def test_the_lane_emden_equation_starts_on_its_pole():
    star = sy.parse("x' = v\nv' = -x - 2*v/t\nreal x, v\nx = 1\nv = 0")
    assert sy.integrate(star, 3)["x"].values[-1] == pytest.approx(math.sin(3) / 3, rel=1e-7)


def test_a_sweep_fails_only_where_it_meets_a_pole():
    found = sy.sweep(sy.parse("x' = 1e-9/(c - t)^2\nx = 1"), {"c": [0, 0.7, 1, 2]}, 1)
    assert found["run-failed"].values.tolist() == [True, True, True, False]


def test_a_trigger_moves_a_pole():
    with pytest.raises(sy.IntegrationError, match="pole at t = 3"):
        sy.integrate(sy.parse("x' = 1/(c - t)\nx = 0\nc = 9\nwhen t >= 1: c = 3"), 5)


@pytest.mark.parametrize("formula", ["1/(1 - t)", "(0.5 - t)^1.5"])
def test_a_trigger_whose_formula_has_no_value_at_its_time(formula):
    with pytest.raises(sy.IntegrationError, match="trigger"):
        sy.integrate(sy.parse(f"x' = 0\nx = 0\nwhen t >= 1: x = {formula}"), 2)
