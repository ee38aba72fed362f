"""Folds and period doublings of limit cycles, in models where they are known in closed form."""

import numpy as np
import pytest

import sympatry as sy


def found_on_cycles(text, span):
    diagram = sy.scan(sy.parse(text), {"a": span})
    return diagram, [point for family in diagram.cycles for point in family.bifurcations]


def test_the_cycles_of_bautins_normal_form_fold():
    """They have a + s − s² = 0, where s is the squared radius."""
    text = "s = x^2 + y^2\ng = a + s - s^2\nx' = g*x - y\ny' = g*y + x\nreal x, y, a"
    diagram, (fold,) = found_on_cycles(text, (-0.5, 0.5))
    assert fold.kind == "fold-of-cycles" and "fold-of-cycles" in str(diagram)
    assert fold.parameters["a"] == pytest.approx(-0.25, abs=1e-8)
    assert fold.point["x"] == pytest.approx(0.5**0.5, abs=1e-3)
    assert diagram.to_dict()["cycles"][0]["bifurcations"][0]["kind"] == "fold-of-cycles"


def test_a_cycle_whose_neighbours_make_a_half_turn_doubles_its_period():
    """The cycle has the radius √a and the period 2π.

    In a frame that turns half as fast, (u, v) has the exponents −1 ± √a. After one period that
    frame is upside down, so a multiplier is −1 at a = 1.
    """
    text = """
    g = a - x^2 - y^2
    x' = g*x - y
    y' = g*y + x
    u' = -u - v/2 + x*u + y*v
    v' = -v + u/2 + y*u - x*v
    real x, y, u, v, a
    """
    _, (doubling,) = found_on_cycles(text, (-0.5, 2))
    assert doubling.kind == "period-doubling"
    assert doubling.parameters["a"] == pytest.approx(1, abs=1e-6)
    assert doubling.frequency == pytest.approx(1) and np.isclose(doubling.point["u"], 0)
