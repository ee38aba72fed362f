"""Equilibria in proved boxes, beside elimination, and the paper's formulas."""

import random

import numpy as np
import pytest
import sympy as sp

import sympatry as sy
from sympatry.symbolic.tables import enclosed


def in_boxes(text):
    return enclosed.equilibria(sy.parse(text), 15, np.inf, large=False)


def game(payoffs, mutation=0):
    """The replicator equation, with mutation to each other strategy at this rate."""
    names = [f"x{i}" for i in range(len(payoffs))]
    lines = [f"assume {' + '.join(names)} = 1", "mean = " + " + ".join(f"{x}*f{x}" for x in names)]
    for x, row in zip(names, payoffs, strict=True):
        lines.append(f"f{x} = " + " + ".join(f"({a})*{y}" for a, y in zip(row, names, strict=True)))
        lines.append(f"{x}' = {x}*(f{x} - mean) + {mutation}*(1 - {len(names)}*{x})")
    return "\n".join(lines)


# The shares of slow growers were worked out apart from this library.
# At c = 0.6 the rarest class has a share of 1e-11, which must be told from zero.
@pytest.mark.parametrize(("c", "share"), [(0.2, 0.26282127), (0.6, 0.01326242)])
def test_delayed_fitness_has_two_vertices_and_a_stable_mixture(c, share):
    model = sy.load("bauer2018").with_values(c=c)
    found = sy.equilibria(model)
    slow, fast, both = found
    assert found.certified and found.complete
    assert [len(point.support) for point in found] == [1, 1, 12]
    assert [point.stability for point in found] == ["unstable", "unstable", "stable"]
    assert (slow.point["x_6"], fast.point["y_1"]) == (1, 1)
    assert float(fast.eigenvalues[0].real) == pytest.approx((1 / 6) ** 0.25 - c, abs=1e-14)
    assert float(slow.eigenvalues[0].real) == pytest.approx(c - 1 + (5 / 6) ** 0.25, abs=1e-14)
    assert float(sum(both.point[f"x_{i}"] for i in range(1, 7))) == pytest.approx(share, abs=1e-8)


def test_delayed_fitness_is_bistable_for_a_convex_benefit():
    found = sy.equilibria(sy.load("bauer2018"), values={"alpha": 4}, digits=80)
    assert [point.stability for point in found] == ["stable", "stable", "unstable"]
    values = {**found.values, **found[2].point}
    assert all(abs(rate.xreplace(values).n(90)) < 1e-78 for rate in found.model.ode.values())


def test_boxes_agree_with_elimination_on_random_games():
    draw = random.Random(1)
    compared = 0
    for mutation in ["0", "1/50"] * 5:
        text = game([[draw.randint(-30, 30) for _ in range(3)] for _ in range(3)], mutation)
        ours = in_boxes(text)
        exact = sy.equilibria(sy.parse(text))
        assert [(e.support, e.stability, e.kind) for e in ours] == [
            (e.support, e.stability, e.kind) for e in exact
        ]
        for one, other in zip(ours, exact, strict=True):
            for x, value in other.point.items():
                assert abs(one.point[x] - value.n(40)) < 1e-35
                assert one.point[x] == value or mutation != "0"
            assert np.allclose(*(np.array(e.eigenvalues, dtype=complex) for e in (one, other)))
        compared += len(exact)
    assert compared > 30


def test_two_equilibria_that_are_close_are_both_found():
    text = "x' = (x - 1/2)^2 - 1e-10\ny' = 1e-10 - (x - 1/2)^2\nassume x + y = 1"
    half, gap = sp.Rational(1, 2), sp.Rational(1, 10**5)
    assert [point.point["x"] for point in in_boxes(text)] == [half - gap, half + gap]


@pytest.mark.parametrize(
    "text",
    [
        game([[0, 1, -1], [-1, 0, 1], [1, -1, 0]]),  # a centre
        game([[1, 1, 0], [1, 1, 0], [0, 0, 2]]),  # an edge of equilibria
        "x' = (x - 1/2)^2\ny' = -(x - 1/2)^2\nassume x + y = 1",  # a fold
        "x' = (x - 1/2)^2 - 1e-30\ny' = 1e-30 - (x - 1/2)^2\nassume x + y = 1",  # two in one box
        "x' = 1e-200 - x\ny' = x - 1e-200\nassume x + y = 1",  # all but on the boundary
        game([[0, 1], [2, 0]]) + "\nassume x0 < 1/4",  # not the whole simplex
    ],
)
def test_boxes_claim_nothing_that_they_cannot_prove(text, monkeypatch):
    monkeypatch.setattr("sympatry.symbolic.algebra.boxes._MOST_WORK", 1e6)
    assert in_boxes(text) is None
