"""Every trigger fires and every pulse is seen: against counts and integrals worked out by hand."""

import math

import numpy as np
import pytest
from conftest import ROOT

import sympatry as sy

ROOT_PI = math.sqrt(math.pi)
PAIR = [[0, 1], [1, 0]]


def final(text, until, name="n", **options):
    return sy.integrate(sy.parse(text), until, points=2, **options)[name].values[-1]


def test_a_dose_every_twelve_hours():
    model = sy.load(ROOT / "tests/faults/numerics/periodic-trigger.model")
    assert sy.integrate(model, 50, points=2)["x"].values[-1] == pytest.approx(5)
    assert sy.sweep(model, {"x": [1, 2]}, 50)["x"].values == pytest.approx([5, 6])


OF_TIME = [
    ("t = 5", 10, 1),
    ("t = 10", 10, 1),
    ("t > 10", 10, 0),
    ("t = 0", 10, 0),
    ("t > 0", 10, 1),
    ("t != 5", 10, 1),
    ("t^2 = 2", 10, 1),
    ("t >= 5 and t <= 5", 10, 1),
    ("t > 5 and t < 5 + 1e-11", 1000, 1),
    ("abs(t - 5) < 1e-20", 1000, 1),
    ("exp(-(t - 500)^2/1e-8) > 0.5", 1000, 1),
    ("mod(t, 0.1) = 0", 0.3, 3),
    ("mod(t, 0.1) = 0", 10, 100),
    ("mod(t, 1/3) <= 0", 10, 30),
    ("mod(t, 12) = 5", 50, 4),
    ("mod(t, 12) = 12", 50, 0),
    ("mod(t, 12) < 1e-15", 50, 4),
    ("mod(-t, 12) = 0", 50, 4),
    ("mod(t^2, 1) = 0", 5.05, 25),
    ("mod(t, 2) = 0 and mod(t, 0.3) = 0", 20, 3),
    ("mod(t, 1) = 0 and t > 5", 8.5, 3),
    ("mod(t, 1) = 0 and t <= 5", 8.5, 5),
    ("mod(t, 1) > 0.5 and t >= 5", 8.2, 3),
    ("mod(floor(t), 7) = 3", 20, 3),
    ("t = floor(t)", 7.5, 7),
    ("t = ceil(t)", 7.5, 7),
    ("t - floor(t) < 1e-9", 7.5, 7),
    ("floor(t) = 2.5", 10, 0),
    ("floor(t + 1e-6) > floor(t)", 7.5, 7),
    ("sin(t) = 0", 32, 10),
    ("sin(2*pi*t) = 0", 5, 10),
    ("sin(t) = 1", 32, 5),
    ("cos(t) >= 1", 32, 5),
    ("sin(t) > 1", 32, 0),
    ("sin(t) = cos(t)", 32, 10),
    ("sin(t^2) > 0.999999", 20, 64),
    ("tan(t) = 0", 32, 10),
    ("1/(t - 5) = 0", 10, 0),
    ("sqrt(t - 5) = 1", 10, 1),
    ("piecewise(t, t < 3, 6 - t) = 2", 10, 2),
]
# These need the mean value form of an enclosure.
TANGENT = [("t^2 - 10*t + 25 < 1e-10", 1000, 1), ("sin(t)*cos(t) = 0.5", 32, 10)]


@pytest.mark.parametrize(("condition", "until", "count"), [*OF_TIME, *TANGENT])
def test_a_condition_of_time_fires_each_time(condition, until, count):
    assert final(f"n' = 0\nn = 0\nwhen {condition}: n = n + 1", until) == count


@pytest.mark.parametrize("condition", ["mod(t, 0.1) = 0", "sin(10*pi*t) = 0"])
def test_a_stochastic_run_meets_instants_that_no_float_does(condition):
    model = sy.parse(f"n -> ; 0*n\nn = 0\nwhen {condition}: n = n + 1")
    assert sy.gillespie(model, 3, points=31, seed=1)["n"].values.ravel().tolist() == list(range(31))


@pytest.mark.slow
@pytest.mark.parametrize(("condition", "until", "count"), OF_TIME)
def test_a_condition_of_time_fires_each_time_in_a_stochastic_run(condition, until, count):
    model = sy.parse(f"n -> ; 0*n\nX -> ; X\nn = 0\nX = 9\nwhen {condition}: n = n + 1")
    runs = sy.gillespie(model, until, points=2, runs=3, seed=1)
    assert runs["n"].values[:, -1].tolist() == [count] * 3


@pytest.mark.parametrize(
    ("condition", "count"),
    [
        ("x = 0.5", 8),
        ("x >= 0.5", 4),
        ("x > 0.5", 4),
        ("x = y", 8),
        ("x = 0.5 and y < 0", 4),
        ("x > 0.5 and x < 0.5 + 1e-9", 8),
        ("abs(x - 0.5) < 1e-9", 8),
        ("(x - 0.5)^2 < 1e-16", 8),
        ("x > 1 - 1e-7", 4),
        ("floor(x) = -0.5", 0),
        ("mod(clock, 2) = 0", 11),
        ("sin(100*clock) > 0.999999", 366),
        ("clock*sin(t) = 0", 7),
    ],
)
def test_a_condition_of_the_state_fires_each_time(condition, count):
    """x = sin t and y = cos t, up to t = 23."""
    text = "x' = y\ny' = -x\nclock' = 1\nn' = 0\nreal x, y\nx = 0\ny = 1\nclock = 0\nn = 0"
    assert final(f"{text}\nwhen {condition}: n = n + 1", 23) == count


def test_an_equality_that_turns_the_state_back_fires_once():
    text = "x' = v\nv' = 0\nreal v\nx = 1.5\nv = 1\nwhen x = 2: v = -v\nwhen x = 1: v = -v"
    assert final(text, 10.25, "x") == pytest.approx(1.75)


def test_variables_that_move_together_set_nothing_off():
    assert final("x' = 1 - x\ny' = 1 - y\nn' = 0\nx = 0\ny = 0\nn = 0\nwhen x > y: n = 1", 5) == 0


def test_a_period_that_a_trigger_changes():
    start = "n' = 0\nn = 0\nT = 1\n"
    assert final(start + "when mod(t, T) = 0: n = n + 1, T = 2*T", 100) == 7
    assert final(start + "when mod(t, T) = 0: n = n + 1\nwhen t >= 2.5: T = 0.01", 3) == 2 + 51
    assert final(start + "when t = T: n = n + 1, T = T + 0.1", 11) == 101
    pulses = "n' = piecewise(1e4, mod(t, T) < 1e-4, 0)\nn = 0\nT = 10\nwhen t >= 25.5: T = 1"
    assert final(pulses, 30.5) == pytest.approx(3 + 5)


def test_an_output_at_the_time_of_a_trigger_has_the_state_after_it():
    for period, until in (("0.1", 3), ("1/3", 10), ("0.7", 21)):
        model = sy.parse(f"n' = 0\nn = 0\nwhen mod(t, {period}) = 0: n = n + 1")
        assert sy.integrate(model, until, points=31)["n"].values.tolist() == list(range(31))
    strict = sy.parse("n' = 0\nn = 0\nwhen t > 1: n = 1")
    assert sy.integrate(strict, 2, points=3)["n"].values.tolist() == [0, 0, 1]


PULSES = [
    ("piecewise(1e6, mod(t, 10) < 1e-6, 0)", 10),
    ("piecewise(1e4, abs(t - 33.3) < 1e-4, 0)", 2),
    ("piecewise(1, sin(t) > 1 - 1e-8, 0)", 16 * 2 * math.acos(1 - 1e-8)),
    ("1e4*(floor(t/10 + 0.5) - floor(t/10 + 0.5 - 1e-5))", 10),
    ("1e4*(1 - sign(mod(t, 10) - 1e-4))", 20),
    ("1e4*exp(-((t - 33.3)/1e-4)^2)", ROOT_PI),
    ("1e3*exp(-1e6*(t^2 - 6*t + 9))", ROOT_PI),
    ("1e4*exp(-((mod(t, 10) - 3)/1e-4)^2)", 10 * ROOT_PI),
    ("0.01 + 0.01*cos(2*pi*t/100) + exp(-((t - 33.3)/1e-3)^2)", 1 + 1e-3 * ROOT_PI),
    ("1e4/cosh((t - 33.3)/1e-4)^2", 2),
    ("1e4*(tanh((t - 33.3)/1e-5) - tanh((t - 33.3001)/1e-5))", 2),
    ("1e4*max(0, 1 - abs(t - 33.3)/1e-4)", 1),
    ("1e3*exp(-1e6*cos(pi*t/10)^2)", 100 / ROOT_PI * (1 + 1 / 4e6)),
    ("1e4*piecewise(exp(-(t - 33.3)/1e-4), t > 33.3, 0)", 1),
]


@pytest.mark.parametrize(("rate", "area"), PULSES)
def test_a_pulse_in_a_rate_adds_its_area(rate, area):
    assert final(f"n' = {rate}\nn = 0", 100) == pytest.approx(area, rel=1e-6)
    assert final(f"n' = -n*({rate})/10\nn = 1", 100) == pytest.approx(
        math.exp(-area / 10), rel=1e-6
    )


@pytest.mark.parametrize(("rate", "area"), PULSES)
def test_patches_see_a_pulse(rate, area):
    found = sy.integrate_patches(sy.parse(f"n' = {rate}\nn = 0"), PAIR, 100, points=2)
    assert found["n"].values[-1] == pytest.approx([area, area], rel=1e-5)


def test_each_patch_has_its_own_period():
    model = sy.parse("n' = piecewise(1e4, mod(t, T) < 1e-4, 0)\nn = 0")
    found = sy.integrate_patches(model, PAIR, 100, points=2, values={"T": [10, 7]})
    assert found["n"].values[-1].sum() == pytest.approx(10 + 15)


@pytest.mark.parametrize(
    ("rate", "area"),
    [
        ("piecewise(1e4, clock > 33 and clock < 33.0001, 0)", 1),
        ("piecewise(1e4, mod(clock, 10) < 1e-4, 0)", 10),
        ("piecewise(1e4, t > onset and t < onset + 1e-4, 0)", 1),
        ("1e4*exp(-((t - onset)/1e-4)^2)", ROOT_PI),
        ("1e4*exp(-onset*((t - 50.01)/1e-4)^2)", ROOT_PI / math.sqrt(33.33)),
        ("1e4*exp(-((clock - 33.3)/1e-4)^2)", ROOT_PI),
        ("1e4*exp(-((mod(clock, 10) - 3)/1e-4)^2)", 10 * ROOT_PI),
        ("1e4/cosh((t - onset)/1e-4)^2", 2),
    ],
)
def test_a_pulse_that_depends_on_the_state(rate, area):
    model = sy.parse(f"n' = {rate}\nclock' = 1\nonset' = 0\nn = 1\nclock = 0\nonset = 33.33")
    assert sy.integrate(model, 100, points=2)["n"].values[-1] == pytest.approx(1 + area, rel=1e-5)
    assert sy.sweep(model, {"n": [1]}, 100)["n"].item() == pytest.approx(1 + area, rel=1e-5)


def test_a_sweep_over_the_width_of_a_pulse_and_over_a_period():
    gaussian = sy.parse("n' = exp(-((t - 33.3)/w)^2)/w\nn = 1")
    assert sy.sweep(gaussian, {"w": np.geomspace(1e-5, 1, 11)}, 100)["n"].values == pytest.approx(
        1 + ROOT_PI
    )
    doses = sy.parse("n' = 0\nn = 0\nwhen mod(t, T) = 0: n = n + 1")
    assert sy.sweep(doses, {"T": [0.7, 3, 10]}, 100)["n"].values.tolist() == [142, 33, 10]


def test_a_condition_that_cannot_be_located_is_refused():
    with pytest.raises(sy.IntegrationError, match="too near its threshold"):
        final("n' = 0\nn = 0\nwhen sin(2*t) > 2*sin(t)*cos(t): n = n + 1", 10)


@pytest.mark.parametrize("condition", ["x >= 1", "x = 1"])
@pytest.mark.parametrize(
    ("rate", "arrival", "last"),
    [
        ("piecewise(1, x < 1, 0)", 1, 1),
        ("piecewise(1, x <= 1, 0)", 1, 1),
        ("piecewise(2 - x, x < 1, 0)", math.log(2), 1),
        ("piecewise(1000, x < 1, 0)", 0.001, 1),
        ("piecewise(1, x < 1, 0.001)", 1, 1.002),
        ("piecewise(1, x < 1, 2)", 1, 5),
        ("1 - floor(x)", 1, 1),
        ("max(0, min(1, 2 - x))", 1, 2 - math.exp(-2)),
    ],
)
def test_a_rate_that_switches_where_a_trigger_fires(rate, arrival, last, condition):
    text = f"x' = {rate}\ny' = 0\nn' = 0\nx = 0\ny = 0\nn = 0\nwhen {condition}: y = t, n = n + 1"
    found = sy.integrate(sy.parse(text), 3, points=2)
    assert [found[name].values[-1] for name in "xyn"] == pytest.approx([last, arrival, 1], rel=1e-8)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("x' = piecewise(-x, x > 1, 0)\nx = 2\nn' = 0\nwhen x <= 1: n = t", math.log(2)),
        ("x' = 1\nx = 0\nn' = piecewise(0, x < 1, 1)\nm' = 0\nm = 0\nwhen x >= 1: m = t", 2),
        ("x' = piecewise(1, x <= 1, 0)\nx = 1\nn' = x", 3),
        ("x' = piecewise(1, x <= 1, 0)\nx = 0\nn' = x\nwhen t >= 0.5: x = 1", 2.625),
    ],
)
def test_a_solver_that_starts_on_a_switch(text, expected):
    assert final(f"{text}\nn = 0", 3) == pytest.approx(expected, rel=1e-8)


def test_sliding_along_a_switch_is_an_error():
    with pytest.raises(sy.IntegrationError, match="cannot go on") as caught:
        final("x' = piecewise(1, x < 1, -1)\nx = 0\nn' = 0\nn = 0\nwhen x >= 1: n = t", 3)
    assert caught.value.time == pytest.approx(1)


@pytest.mark.parametrize(
    ("condition", "until", "count"),
    [
        *TANGENT,
        ("sin(t)*cos(t) >= 0.5", 32, 10),
        ("sin(t)*cos(t) > 0.5", 32, 0),
        ("not (sin(t)*cos(t) < 0.5)", 32, 10),
        ("sin(t)*cos(t) = 0.499999", 32, 20),
        ("sin(t)*cos(t) = 0.500001", 32, 0),
        ("t*exp(1 - t) = 1", 10, 1),
        ("mod(t, 1)*(1 - mod(t, 1)) = 0.25", 10, 10),
        ("t*mod(t, 0.1) = 0", 1.05, 10),
        ("log(t - 5) = 0", 10, 1),
    ],
)
def test_a_stochastic_run_fires_once_at_each_touch(condition, until, count):
    model = sy.parse(f"-> X; 1\nn -> ; 0*n\nX = 0\nn = 0\nwhen {condition}: n = n + 1")
    found = sy.gillespie(model, until, runs=3, seed=1)
    assert (found["n"].values[:, -1] == count).all()
