"""Coupled populations come back from far below any tolerance: against matrix exponentials."""

import math

import mpmath
import pytest

import sympatry as sy

PAIR = "E' = b*I - E\nI' = E - 2*I\nI = 0\n"


def exposed(start, *stretches):
    """E after each stretch (b, duration) in turn."""
    with mpmath.workdps(40):
        state = mpmath.matrix([start, 0])
        for b, duration in stretches:
            state = mpmath.expm(mpmath.matrix([[-1, b], [1, -2]]) * duration) * state
        return float(state[0])


SWITCH = "b = 0.1\nE = 1\nwhen t >= 100: b = 6"
CASES = [
    (SWITCH, 200, exposed(1, (0.1, 100), (6, 100))),
    (SWITCH + "\nwhen mod(t, 45) = 0: E = E", 200, exposed(1, (0.1, 100), (6, 100))),
    ("b = piecewise(0.1, t < 600, 6)\nE = 1", 1150, exposed(1, (0.1, 600), (6, 550))),
    ("b = 6\nS' = 1 - S\nS = 1\nE = 1e-40", 100, exposed(1e-40, (6, 100))),
    ("b = 6\nS' = 1 - S\nS = 1\nE = 1e-200", 460, exposed(1e-200, (6, 460))),
    ("b = 6\nE = 1e-290", 600, exposed(1e-290, (6, 600))),
    ("b = 0.1\nE = 1\nwhen t >= 100: E = 1e40*E, I = 1e40*I", 101, 1e40 * exposed(1, (0.1, 101))),
]


@pytest.mark.parametrize(("rest", "until", "expected"), CASES)
def test_a_pair_comes_back(rest, until, expected):
    found = sy.integrate(sy.parse(PAIR + rest), until)["E"].values[-1]
    assert found == pytest.approx(expected, rel=1e-6, abs=0)


def test_a_pair_comes_back_in_a_sweep():
    """E + I has the rate t/c − 1, so it is least at t = c, and is 1 again at 2·c."""
    text = "E' = (t/c - 2)*E + 3*I\nI' = E + (t/c - 4)*I\nE = 1\nI = 0"
    troughs = [100, 150, 200]
    found = sy.sweep(sy.parse(text), {"c": troughs}, 400)
    expected = [0.75 * math.exp(400**2 / (2 * c) - 400) for c in troughs]
    assert found["E"].values == pytest.approx(expected, rel=1e-5)
    seeded = sy.sweep(sy.parse(PAIR + "b = 6\nS' = 1 - S\nS = 1"), {"E": [0, 1e-40, 1e-285]}, 640)
    expected = [0, exposed(1e-40, (6, 640)), exposed(1e-285, (6, 640))]
    assert seeded["E"].values == pytest.approx(expected, rel=1e-4, abs=0)


def test_a_pair_that_the_kernel_rounds_to_zero_is_not_taken_for_extinct():
    text = "E' = (t/c - 2)*E + 3*I\nI' = E + (t/c - 4)*I\nE = 1\nI = 0"
    found = sy.sweep(sy.parse(text), {"c": [1320]}, 2640)
    assert found["E"].item() == pytest.approx(0.75, rel=1e-3)


def test_a_pair_that_floats_cannot_hold_is_an_error_only_if_it_comes_back():
    model = sy.parse(PAIR + "b = piecewise(0.1, t < 1000, 6)\nE = 1")
    with pytest.raises(sy.IntegrationError, match="too small to follow"):
        sy.integrate(model, 2000)
    assert sy.integrate(model, 1050)["E"].values[-1] < 1e-250


@pytest.mark.parametrize("start", [1e-200, 1e-300, 1e-307])
def test_gompertz_growth_from_the_smallest_floats(start):
    found = sy.integrate(sy.parse(f"x' = -x*log(x)\nx = {start}"), 10, points=11)
    expected = [start ** math.exp(-t) for t in range(11)]
    assert found["x"].values == pytest.approx(expected, rel=1e-6, abs=0)


def test_an_inflow_to_the_smallest_floats():
    found = sy.integrate(sy.parse("x' = 1 - x\nx = 1e-300"), 1)["x"].values[-1]
    assert found == pytest.approx(1 - math.exp(-1))
