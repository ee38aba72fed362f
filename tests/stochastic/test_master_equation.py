import json
import math
from fractions import Fraction
from itertools import accumulate
from operator import mul

import numpy as np
import pytest
from chains import generator
from conftest import EXAMPLES, example
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse, stats

import sympatry as sy
from sympatry.stochastic.master import elimination, states

RATES = st.integers(1, 9)


@pytest.fixture(params=["elimination", "iteration"])
def method(request, monkeypatch):
    if request.param == "iteration":
        monkeypatch.setattr(elimination, "_MOST_OPERATIONS", -1)


def time_to_extinction(birth, death, top, start):
    """The exact sum for a chain of births and deaths."""
    descents = [Fraction(0)]
    for n in range(top, 0, -1):
        descents.append((1 + birth(n) * descents[-1]) / death(n))
    return sum(descents[::-1][:start])


@pytest.mark.parametrize(("size", "start"), [(20, 1), (200, 100), (2000, 3)])
def test_long_times_to_extinction_are_exact(size, start):
    found = sy.master_equation(example("logistic"), values={"K": size, "X": start})
    exact = time_to_extinction(lambda n: 2 * n * (1 - Fraction(n, size)), lambda n: n, size, start)
    assert found.extinction_time == pytest.approx(float(exact), rel=1e-10)


def test_a_time_beyond_floats_is_said_to_be():
    found = sy.master_equation(example("logistic"), values={"K": 20_000})
    assert found.extinction_time == math.inf
    assert json.loads(found.to_json())["extinction_time"] is None
    assert found.mean == pytest.approx(9999, abs=0.01)


def test_immigration_is_poisson_far_into_its_tails(method):
    found = sy.master_equation(sy.parse("-> X; 80\nX -> ; X\nX = 0"))
    assert (found.kind, found.extinction_time) == ("stationary", None)
    assert np.allclose(
        found.probabilities, stats.poisson(80).pmf(found.states[:, 0]), rtol=1e-6, atol=0
    )
    assert stats.poisson(80).sf(found.limits["X"]) < 2 * found.truncation < 1e-10


def test_two_wells_get_their_exact_shares():
    """Schlögl's model, with barriers that take some 1e20 events to cross."""
    text = "-> X; 3000\nX -> ; 35*X\n-> X; 3*X*(X - 1)/50\nX -> ; X*(X - 1)*(X - 2)/60000\nX = 0"
    found = sy.master_equation(sy.parse(text))
    ratios = (
        (3000 + Fraction(3 * n * (n - 1), 50))
        / (35 * (n + 1) + Fraction((n + 1) * n * (n - 1), 60000))
        for n in range(len(found.states) - 1)
    )
    weights = list(accumulate(ratios, mul, initial=Fraction(1)))
    logs = np.array([math.log(w.numerator) - math.log(w.denominator) for w in weights])
    exact = np.exp(logs - logs.max())
    assert found.limits["X"] > 3000
    assert np.allclose(found.probabilities, exact / exact.sum(), rtol=1e-8, atol=1e-200)


def competition(b1, b2, d1, d2):
    text = f"-> X; {b1}*X*(7 - X - Y)\n-> Y; {b2}*Y*(7 - X - Y)\nX -> ; {d1}*X\nY -> ; {d2}*Y + X*Y\nX = 2\nY = 3"

    def moves(state):
        x, y = state
        births = [((x + 1, y), b1 * x * (7 - x - y)), ((x, y + 1), b2 * y * (7 - x - y))]
        return [*births, ((x - 1, y), d1 * x), ((x, y - 1), (d2 + x) * y)]

    return sy.parse(text), *generator((2, 3), moves)


def check_against_dense_algebra(rates, extinct, is_alive):
    model, states, matrix = competition(*rates)
    alive = np.array(list(map(is_alive, states)))
    inside, found = matrix[alive][:, alive], sy.master_equation(model, extinct=extinct)
    stays = np.linalg.solve(-inside.T, np.eye(len(inside))[0])
    assert found.extinction_time == pytest.approx(stays.sum(), rel=1e-6)
    values, vectors = np.linalg.eig(inside.T)
    vector = vectors[:, values.real.argmax()].real
    assert found.lifetime == pytest.approx(-1 / values.real.max(), rel=1e-6)
    assert found.mean == pytest.approx(vector @ np.array(states)[alive] / vector.sum(), abs=1e-6)
    arrivals = zip(np.array(states)[~alive], stays @ matrix[alive][:, ~alive], strict=True)
    assert found.outcomes["Y"] == pytest.approx(
        sum(chance for (x, y), chance in arrivals if x and not y), abs=1e-7
    )


@given(st.tuples(RATES, RATES, RATES, RATES))
def test_two_species_match_dense_algebra(rates):
    check_against_dense_algebra(rates, None, all)


def test_one_species_can_be_waited_for(method):
    check_against_dense_algebra((3, 2, 2, 1), "Y", lambda state: state[1] > 0)


def test_a_species_that_can_come_back_is_not_extinct():
    found = sy.master_equation(sy.parse("E -> I; 2*E\nI -> ; I\nE = 1\nI = 0"), extinct="I")
    assert found.extinction_time == pytest.approx(1.5)


def test_fixation_has_the_chance_of_the_moran_process():
    found = sy.master_equation(sy.parse("A + B -> 2 A; 1.1*A*B\nA + B -> 2 B; A*B\nA = 1\nB = 49"))
    assert found.outcomes["B"] == pytest.approx((1 - 1 / 1.1) / (1 - 1.1**-50), rel=1e-10)


def test_simulation_has_the_same_time_to_extinction():
    model = example("sir").with_values(N=60, mu=0.05)
    times = sy.gillespie(model, 1e6, points=2, runs=4000, seed=1, stop="I = 0")[
        "I-extinction-time"
    ].values
    assert abs(
        sy.master_equation(model).extinction_time - times.mean()
    ) < 4 * times.std() / math.sqrt(4000)


def test_a_tight_limit_is_warned_of():
    with pytest.warns(sy.SympatryWarning, match="lies at the limits"):
        found = sy.master_equation(sy.parse("-> X; 10\nX -> ; X\nX = 0"), limits={"X": 12})
    assert found.truncation == pytest.approx(stats.poisson(10).pmf(12) / stats.poisson(10).cdf(12))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("X -> ; 1\nX = 3", "would take X below zero where X = 0"),
        ("-> X; 21 - 2*X\nX = 0", "has the rate -1 where X = 11"),
        ("-> X; t\nX = 0", "needs rates without time"),
    ],
)
def test_a_bad_chain_is_refused(text, message):
    with pytest.raises(sy.SympatryError, match=message):
        sy.master_equation(sy.parse(text))


@pytest.mark.slow
def test_growth_without_bound_is_refused():
    with pytest.raises(sy.SympatryError, match="does not settle"):
        sy.master_equation(sy.parse("X -> 2 X; 2*X\nX -> ; X\nX = 1"))


@pytest.mark.slow
def test_a_million_states_in_three_variables():
    found = sy.master_equation(
        sy.parse("-> A; 45\nA -> B; A\nB -> C; B\nC -> ; C\nA = 0\nB = 0\nC = 0")
    )
    assert len(found.states) > 10**6
    assert np.allclose(found.covariance, 45 * np.eye(3), atol=1e-5)


def test_the_command_lists_the_states(command):
    lines = command(
        "master-equation", EXAMPLES / "logistic.model", "--format", "csv"
    ).stdout.splitlines()
    assert lines[0] == "X,probability"
    assert sum(float(line.split(",")[1]) for line in lines[1:]) == pytest.approx(1)


@given(st.integers(1, 300), st.integers(1, 5), st.floats(0, 6), st.integers(0, 2**32))
def test_elimination_agrees_with_a_dense_solve_on_any_graph(size, variables, links, seed):
    chance = np.random.default_rng(seed)
    counts = np.unique(chance.integers(-3, 40, (size, variables)), axis=0).astype(float)
    shape = (len(counts),) * 2
    rates = (
        chance.random(shape)
        * (chance.random(shape) < links / len(counts))
        * (1 - np.eye(len(counts)))
    )
    exits, source = chance.uniform(0.01, 1, (2, len(counts)))
    factors, matrix = (
        elimination.factored(counts, sparse.csr_array(rates), exits),
        np.diag(exits + rates.sum(1)) - rates,
    )
    assert factors.solve(source, from_the_left=False) == pytest.approx(
        np.linalg.solve(matrix, source), rel=1e-10
    )
    assert factors.solve(source, from_the_left=True) == pytest.approx(
        np.linalg.solve(matrix.T, source), rel=1e-10
    )


@pytest.mark.parametrize(
    "text", ["X -> 2 X; X\nX -> ; X\nX = 1", "-> X; 1\nX -> ; min(X, 1)\nX = 1"]
)
def test_a_critical_process_has_no_answer(text, monkeypatch):
    monkeypatch.setattr(states, "MAX_STATES", 50_000)
    with pytest.raises(sy.SympatryError, match="does not settle"):
        sy.master_equation(sy.parse(text))
