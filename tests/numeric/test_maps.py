"""Maps in discrete time, against closed forms and against iteration in mpmath."""

import math

import mpmath
import numpy as np
import pytest

import sympatry as sy

RICKER = sy.parse("x(t+1) = x*exp(r*(1 - x))\nr = 2.9\nx = 0.3")
HOST_AND_PARASITOID = sy.parse("x(t+1) = 2*x*exp(-y)\ny(t+1) = x*(1 - exp(-y))\nx = 1\ny = 0.5")


def iterated(step, start, count, digits=400):
    with mpmath.workdps(digits):
        orbit = [[mpmath.mpf(value) for value in start]]
        for _ in range(count):
            orbit.append(step(*orbit[-1]))
        return np.array(orbit).T


def test_every_step_is_given_by_default():
    model = sy.parse("N(t+1) = R*N/(1 + (R - 1)*N)\nR = 1.01\nN = 0.001\nshare = N/2\noutput share")
    course = sy.integrate(model, 1000)
    t = np.arange(1001)
    assert np.array_equal(course["time"], t)
    assert np.allclose(course["N"], 1 / (1 + 999 * 1.01**-t), rtol=1e-11, atol=0)
    assert np.array_equal(course["share"], course["N"] / 2)


def test_points_are_whole_steps():
    model = sy.parse("x(t+1) = x + t\nx = 0")
    course = sy.integrate(model, 10, points=4)
    assert course["time"].values.tolist() == [0, 3, 7, 10]
    assert course["x"].values.tolist() == [0, 3, 21, 45]
    assert sy.integrate(model, 3, points=201).sizes["time"] == 4
    assert sy.integrate(model, 5 * 10**6, points=3)["x"][1] == math.comb(2_500_000, 2)
    with pytest.raises(sy.SympatryError, match="whole steps"):
        sy.integrate(model, 2.5)


def test_the_command_gives_every_step_too(command, tmp_path):
    (path := tmp_path / "ricker.model").write_text(str(RICKER))
    assert len(command("integrate", path, "--until", "300").stdout.splitlines()) == 302


def test_a_population_comes_back_from_below_the_least_float():
    def step(x, y):
        return [2 * x * mpmath.exp(-y), -x * mpmath.expm1(-y)]

    expected = iterated(step, [1, 0.5], 300).astype(float)
    course = sy.integrate(HOST_AND_PARASITOID, 300)
    assert (expected[1] == 0).any()
    assert np.allclose([course["x"], course["y"]], expected, rtol=1e-6, atol=1e-300)

    crashing = sy.integrate(RICKER, 340, values={"r": 9, "x": "1/9"})["x"].values
    (expected,) = iterated(lambda x: [x * mpmath.exp(9 * (1 - x))], ["1/9"], 340).astype(float)
    assert crashing[2] == 0 and crashing[3:].max() > 1
    assert np.allclose(crashing, expected, rtol=1e-6, atol=1e-300)


def test_populations_that_die_out_together_keep_a_ratio():
    model = sy.parse("x(t+1) = x*y/(x + y)\ny(t+1) = y/2\nx = 1\ny = 1")
    assert sy.integrate(model, 3000)["x"][-1] == 0
    assert sy.integrate(sy.parse("x(t+1) = x/2\ny(t+1) = x\nx = 1\ny = 1"), 3000)["y"][-1] == 0


def test_digits_are_right_in_chaos():
    model = sy.parse("x(t+1) = 4*x*(1 - x)\nx = 1/10")
    found = sy.integrate(model, 200, digits=25)["x"].values[-1]
    with mpmath.workdps(120):
        assert abs(found - mpmath.sin(2**200 * mpmath.asin(mpmath.sqrt("0.1"))) ** 2) < 1e-25


@pytest.mark.parametrize(
    ("equation", "words", "time"),
    [("x^2 + 1", "overflows", 10), ("sqrt(x) - 1", "has no value", 2), ("1/(x - 1)", "zero", 0)],
)
def test_a_step_that_fails_ends_the_orbit(equation, words, time):
    with pytest.raises(sy.IntegrationError, match=words) as caught:
        sy.integrate(sy.parse(f"x(t+1) = {equation}\nx = 1"), 100)
    assert caught.value.time == time
    assert np.isfinite(caught.value.trajectory["x"]).sum() == time + 1


def test_a_sweep_finds_the_fixed_point_and_the_cycle_of_the_logistic_map():
    model = sy.parse("x(t+1) = r*x*(1 - x)\nx = 0.3")
    found = sy.sweep(model, {"r": [0.5, 2.5, 3.2, 5]}, 2000)
    low, high = (4.2 + sign * math.sqrt(0.2 * 4.2) for sign in (-1, 1))
    assert np.allclose(found["x-min"][:3], [0, 0.6, low / 6.4])
    assert np.allclose(found["x-max"][:3], [0, 0.6, high / 6.4])
    assert found["x-surviving"].values.tolist() == [False, True, True, False]
    assert found["run-failed"].values.tolist() == [False, False, False, True]
