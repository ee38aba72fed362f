"""A threshold that is only approached sets nothing off, and one that is reached does."""

import math

import pytest

import sympatry as sy

DECAY = "x' = -x\nx = 1"
RISE = "x' = 1 - x\nx = 0"
PAIR = "x' = 0.1*y - x\ny' = x - 2*y\nx = 1\ny = 0"


def watched(text, condition):
    """n counts the firings, and s is the time of the last."""
    return sy.parse(f"{text}\nn' = 0\ns' = 0\nn = 0\ns = 0\nwhen {condition}: n = n + 1, s = t")


@pytest.mark.parametrize(
    ("text", "condition", "until"),
    [
        (DECAY, "x = 0", 1000),
        (DECAY, "x <= 0", 1e6),
        (DECAY, "x^2 <= 0", 1000),
        (DECAY, "1 - x >= 1", 100),
        (DECAY + "\nreal x", "x < 0", 1000),
        (DECAY, "exp(-t) = 0", 1000),
        (DECAY, "tanh(t) >= 1", 100),
        (DECAY + "\nwhen t >= 900: x = x/2", "x = 0", 1000),
        (RISE, "x >= 1", 100),
        (RISE, "x > 1", 1000),
        (RISE, "x = 1", 1e5),
        (RISE + "\nwhen mod(t, 0.5) = 0: n = n", "x >= 1", 60),
        ("x' = x*(1 - x/7)\nx = 0.1", "x >= 7", 1000),
        ("x' = exp(-t)\nx = 0", "x >= 1", 1000),
        ("x' = y\ny' = -y\nx = 0\ny = 1", "x >= 1", 1000),
        ("x' = y - x\ny' = 1 - y\nx = 0\ny = 0", "x >= 1", 1000),
        ("x' = 1 - x\ny' = 2 - 2*y\nx = 0\ny = 3", "x >= y", 200),
        (PAIR, "x <= 0", 1000),
    ],
)
def test_a_limit_is_never_reached(text, condition, until):
    assert sy.integrate(watched(text, condition), until)["n"].values[-1] == 0


@pytest.mark.parametrize(
    ("text", "condition", "until", "time"),
    [
        (DECAY, "x < 1e-300", 1000, 300 * math.log(10)),
        (DECAY, "exp(-t) < 1e-300", 1000, 300 * math.log(10)),
        (DECAY, "x*(t - 500) >= 0", 600, 500),
        (RISE, "x >= 1 - 1e-9", 100, 9 * math.log(10)),
        ("x' = 1e-9\nx = 1", "x >= 1 + 5e-9", 10, 5),
        ("x' = sqrt(abs(1 - x))\nx = 0", "x >= 1", 2.5, 2),
        ("x' = piecewise(1, t < 1, 0)\nx = 0", "x >= 1", 3, 1),
        ("x' = piecewise(1, t < 50, 2) - x\nx = 0", "x = 1", 100, 50),
        ("x' = piecewise(1, t < 50, 2) - x\nx = 0", "x > 1", 100, 50),
        (RISE + "\nwhen t >= 50: x = 2", "x >= 1", 60, 50),
        (DECAY + "\nwhen t >= 900: x = 0", "x = 0", 1000, 900),
        ("x' = 3*y - 4*x\ny' = x - 2*y\nx = 1\ny = 1", "x < 1e-60", 200, 60 * math.log(10)),
    ],
)
def test_a_threshold_that_is_reached_fires_once(text, condition, until, time):
    end = sy.integrate(watched(text, condition), until).isel(time=-1)
    assert end["n"] == 1
    assert end["s"].item() == pytest.approx(time, rel=2e-3)


def test_a_sweep_tells_the_two_apart():
    found = sy.sweep(watched("x' = k - x\nx = 0", "x >= 1"), {"k": [0.5, 1, 2]}, 100)
    assert found["n"].values.tolist() == [0, 0, 1]
