"""What lies within one step of a continuation: narrow windows, and folds at the end of a range."""

import numpy as np
import pytest

import sympatry as sy

# A factor that is positive moves nothing, and puts a model beyond the exact layer.
RATIONAL_OR_NOT = pytest.mark.parametrize("factor", ["1", "exp(-y/100)"])


def scanned(text, low, high):
    return sy.scan(sy.parse(text), {"a": (low, high)}, cycles=False)


def points(diagram):
    return [(b.kind, b.parameters["a"]) for b in diagram.bifurcations]


def at(value):
    return pytest.approx(value, abs=1e-9)


def spans(diagram, size):
    values = [b.parameters["a"] for b in diagram.branches if len(b.support) == size]
    return sorted((a.min(), a.max()) for a in values)


@RATIONAL_OR_NOT
@pytest.mark.parametrize("end", [1.1, 1.01, 1.0001])
def test_a_gap_in_a_branch(factor, end):
    diagram = scanned(f"y' = y*((a - 1)*(a - {end}) - y)*{factor}", 0.1, 10)
    assert points(diagram) == [("branch", at(1)), ("branch", at(end))]
    assert spans(diagram, 1) == [(at(0.1), at(1)), (at(end), at(10))]
    empty = diagram.branches[0]
    stable = empty.parameters["a"][empty.stability == "stable"]
    assert len(stable) and (stable > 1).all() and (stable < end).all()


@RATIONAL_OR_NOT
def test_a_branch_that_exists_only_in_a_window(factor):
    diagram = scanned(f"y' = y*((1 - a)*(a - 1.01) - y)*{factor}", 0.1, 10)
    assert points(diagram) == [("branch", at(1)), ("branch", at(1.01))]
    assert spans(diagram, 1) == [(at(1), at(1.01))]


def test_a_window_behind_a_slower_eigenvalue():
    diagram = scanned("y' = y*((1 - a)*(a - 1.01) - y)\nx' = (1 - exp(x - 1))/1000", 0.1, 10)
    assert points(diagram) == [("branch", at(1)), ("branch", at(1.01))]


@pytest.mark.parametrize("low, high", [(0.99, 10), (-8, 1.02)])
def test_a_window_in_the_last_step(low, high):
    diagram = scanned("y' = y*((a - 1)*(a - 1.01) - y)*exp(-y/100)\nreal a", low, high)
    assert points(diagram) == [("branch", at(1)), ("branch", at(1.01))]


def test_an_eigenvalue_that_touches_zero_opens_no_window():
    diagram = scanned("y' = y*((a - 1)^2 - y)*exp(-y/100)", 0.1, 10)
    assert not diagram.bifurcations
    assert spans(diagram, 1) == [(at(0.1), at(10))]


@pytest.mark.parametrize("third", ["", "z' = 1 - z"])
def test_hopf_points_of_a_spike_that_no_node_feels(third):
    # The real part g is positive where |a - 3| < 1/10000, and nearly -1 a step away.
    text = f"x' = g*x - y\ny' = x + g*y\ng = 2/(1 + 10^8*(a - 3)^2) - 1\nreal x, y\n{third}"
    assert points(scanned(text, 0.1, 10)) == [("hopf", at(2.9999)), ("hopf", at(3.0001))]


HARVEST = pytest.mark.parametrize("rate", ["x*(1 - x) - a", "(x*(1 - x) - a)*exp(-x)"])


@HARVEST
@pytest.mark.parametrize("high", [0.2499, 0.249999, 0.25 - 1e-11])
def test_a_fold_beyond_the_range_joins_no_branches(rate, high):
    diagram = scanned(f"x' = {rate}", 0.01, high)
    assert not diagram.bifurcations
    assert spans(diagram, 1) == [(at(0.01), at(high))] * 2
    for branch in diagram.branches:
        assert branch.ends == ("leaves the range", "leaves the range")
        assert len(set(branch.stability)) == 1
        last = branch.states["x"][np.argmax(branch.parameters["a"])]
        assert abs(last - 0.5) == at((0.25 - high) ** 0.5)


@HARVEST
@pytest.mark.parametrize("low", [0.01, 0.1, 0.2, 0.249])
@pytest.mark.parametrize("high", [0.25, 0.25 + 1e-11, 0.250001])
def test_a_fold_at_the_end_of_the_range(rate, low, high):
    diagram = scanned(f"x' = {rate}", low, high)
    assert points(diagram) == [("fold", at(0.25))]
    assert len(diagram.branches) == 1


def test_a_fold_at_the_start_of_the_range():
    assert points(scanned("x' = a - 1 - (x - 5)^2", 1, 3)) == [("fold", at(1))]
    assert not scanned("x' = a - 1 - (x - 5)^2", 1.000001, 3).bifurcations
