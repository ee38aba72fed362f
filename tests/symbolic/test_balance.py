"""Detailed balance, tournaments and metapopulations, against Rao et al. (2021) and the expanded system."""

import json
from fractions import Fraction as F

import numpy as np
import pytest
import sympy as sp
from conftest import EXAMPLES, example
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

import sympatry as sy

GAME = [[0, 1, -1], [-1, 0, 1], [1, -1, 0]]
FIRST = [[0, "1/2", "1/2"], ["1/4", 0, "3/4"], ["1/4", "3/4", 0]]


@pytest.mark.parametrize(
    "migration, balanced, stability",
    [
        (FIRST, True, "stable"),
        ([[0, 1, 1], [1, 0, 0], [1, 0, 0]], True, "marginal"),
        ([[0, 2, 1], [1, 0, 2], [2, 1, 0]], False, "marginal"),
        ([[0, 2, 0], [0, 0, 1], [1, 0, 0]], False, "stable"),
    ],
)
def test_raos_verdict_is_that_of_the_expanded_system(migration, balanced, stability):
    found = sy.balance(migration, tournament=GAME)
    assert (found.detailed_balance, found.coexistence.stability) == (balanced, stability)
    whole = sy.metapopulation(sy.tournament(GAME).model, migration)
    point = {f"x{i + 1}_{j + 1}": found.coexistence.point[i, j] for i in range(3) for j in range(3)}
    assert all(rate.subs(point) == 0 for rate in whole.ode.values())
    spectrum = np.linalg.eigvals(np.array(sy.jacobian(whole, point), dtype=float))
    assert len(spectrum) == 8
    assert (
        (spectrum.real.max() < -1e-6)
        if stability == "stable"
        else (abs(spectrum.real.max()) < 1e-12)
    )
    if migration is FIRST:
        assert spectrum.real.max() == pytest.approx(-0.001703733485)


@given(st.integers(2, 6), st.booleans(), st.randoms(use_true_random=False))
def test_verdict_and_distribution_of_random_networks(size, disturbed, draw):
    z = [F(draw.randint(1, 5)) for _ in range(size)]
    rates = sp.zeros(size)
    for i in range(size):
        for j in range(i):
            flux = draw.randint(int(j == i - 1), 3)
            rates[i, j], rates[j, i] = flux / z[i], flux / z[j]
    rates[1, 0] *= 1 + int(disturbed) * sp.Rational(1, 10**20)
    found = sy.balance(rates)
    pi, generator = sp.Matrix(found.stationary), rates - sp.diag(*(rates * sp.ones(size, 1)))
    assert (generator.T * pi).is_zero_matrix and sum(pi) == 1
    assert found.detailed_balance == (sp.diag(*pi) * rates).is_symmetric()
    assert len(found.cycles) == found.links - size + 1
    if found.detailed_balance:
        b, k, big_z = found.factorisation()
        assert b * k * b.T * big_z.inv() == -generator.T
    else:
        assert found.failing.ratio != 1 and not found.failing.holds


def test_wegscheider_conditions_in_symbols():
    rates = sp.Matrix(3, 3, lambda i, j: sp.Symbol(f"A{i + 1}{j + 1}") * int(i != j))
    found = sy.balance(rates)
    (cycle,) = found.cycles
    assert found.detailed_balance is None
    assert set(map(str, cycle.condition.args)) == {"A12*A23*A31", "A13*A21*A32"}
    assert sy.balance(rates, values=dict.fromkeys(rates.free_symbols, 2)).homogeneous


def test_a_reaction_network():
    model = sy.parse("A + B <-> C; a*A*B, b*C\nC <-> 2 D; c*C, d*D^2\n2 D <-> A + B; e*D^2, f*A*B")
    assert set(map(str, sy.balance(model).cycles[0].condition.args)) == {"a*c*e", "b*d*f"}
    values = dict(a=2, b=1, c=3, d=1, e=1, f=6)
    state = dict(zip(model.variables, sy.balance(model, values=values).stationary, strict=True))
    assert all(rate.subs(values).subs(state) == 0 for rate in model.ode.values())
    assert sy.balance(model, values={**values, "f": 5}).failing.ratio in (F(6, 5), F(5, 6))
    assert sy.balance(example("sir")).detailed_balance is False
    with pytest.raises(sy.SympatryError, match="not of mass action"):
        sy.balance(sy.parse("A <-> B; A/(1 + A), B"))


def test_measured_rates_get_a_tolerance():
    rates = np.array([[0, 1 / 3, 1 / 7], [1, 0, 1 / 7], [1, 1 / 3, 0]])
    assert (sy.balance(rates).detailed_balance, sy.balance(rates).tolerance) == (True, 1e-9)
    rates[0, 1] *= 1.004
    assert sy.balance(rates).failing.ratio in (pytest.approx(1.004), pytest.approx(1 / 1.004))
    assert sy.balance(rates, tolerance=0.01).detailed_balance


@pytest.mark.parametrize("offsets", [(1, 2), (1, 37, 411)])
def test_a_large_network(offsets):
    size, draw = 3000, np.random.default_rng(0)
    z = draw.uniform(1, 2, size)
    rows = np.tile(np.arange(size), len(offsets))
    flux = sparse.coo_array(
        (draw.uniform(1, 2, len(rows)), (rows, (rows + np.repeat(offsets, size)) % size))
    )
    rates = (sparse.diags_array(1 / z) @ (flux + flux.T)).tolil()
    np.testing.assert_allclose(sy.balance(rates).stationary, z / z.sum())
    rates[5, 6] *= 2
    found = sy.balance(rates)
    assert {"6", "7"} <= set(found.failing.steps)
    np.testing.assert_allclose(
        rates.T @ found.stationary, rates.sum(axis=1) * found.stationary, rtol=1e-8
    )


@given(st.integers(2, 7), st.randoms(use_true_random=False))
def test_the_strategy_is_optimal(size, draw):
    upper = sp.Matrix(size, size, lambda i, j: draw.randint(-2, 2) * int(bool(i < j)))
    game = sy.tournament(upper - upper.T)
    y = sp.Matrix(game.strategy)
    assert sum(y) == 1 and min(y) >= 0 and max(game.matrix * y) <= 0
    one_sign = size % 2 == 1 and {sp.sign(p) for p in game.pfaffians} in ({1}, {-1})
    assert bool(game.completely_mixed) == one_sign


def test_kaplansky_in_symbols_and_a_degenerate_game():
    a, b, c = sp.symbols("a b c")
    game = sy.tournament([[0, c, -b], [-c, 0, a], [b, -a, 0]])
    assert game.pfaffians == (a, b, c) and game.strategy[0] == a / (a + b + c)
    upper = sp.Matrix(7, 7, lambda i, j: sp.Symbol(f"T{i}{j}") * int(bool(i < j)))
    seven = sy.tournament(upper - upper.T)
    assert (seven.matrix * sp.Matrix(seven.pfaffians)).expand().is_zero_matrix
    even = sy.tournament([[0, 1, 1, -1], [-1, 0, 1, 1], [-1, -1, 0, 2], [1, -1, -2, 0]])
    assert not even.completely_mixed
    with pytest.raises(sy.SympatryError, match="opposites"):
        sy.tournament([[0, 1], [0, 0]])


def test_a_degenerate_game_is_called_one():
    game = sy.tournament([[0, 0, 1, -1], [0, 0, 1, -1], [-1, -1, 0, 1], [1, 1, -1, 0]])
    assert game.degenerate and len(game.survivors) == 4


def test_any_model_on_patches():
    model = sy.metapopulation(example("rosenzweig"), {"y": [[0, "d"], ["d", 0]]})
    x1, y1, x2, y2 = model.variables
    assert [x.name for x in model.variables] == ["x_1", "y_1", "x_2", "y_2"]
    assert model.ode[y1].diff(y2) == sp.Symbol("d") and model.ode[x1].diff(x2) == 0
    events = sy.metapopulation(example("sir"), [[0, 1], [2, 0]])
    assert len(events.events) == 2 * 4 + 4 and sy.parse(str(events)) == events


@pytest.mark.parametrize(
    "text",
    [
        "0,0.5,0.5\n0.25,0,0.75\n0.25,0.75,0\n",
        "Rates\n\n;a;b;c;\nc;0,25;0,75;0;\na;0;0,5;0,5;\nb;0,25;0;0,75;\n",
        '"a" "b" "c"\n"a" NA 1/2 1/2\n"b" 1/4 NA 3/4\n"c" 1/4 3/4 NA\n',
        '"V1","V2","V3"\n0,2,2\n1,0,3\n1,3,0\n',
        ",dst,src,rate\n0,2,1,2\n1,1,2.0,1\n2,2,3,1\n3,3,2,1\n",
        "from,to,note,rate\na,b,far,2\nb,a,,1\nb,c,near,1\nc,b,,1\n",
        "From\tTo\tRate\na\tb\t.5\na\tc\t.5\nb\ta\t.25\nb\tc\t.75\nc\ta\t.25\nc\tb\t.75\n",
    ],
)
def test_files_of_rates(tmp_path, text):
    (tmp_path / "rates.csv").write_text(text)
    assert sy.balance(tmp_path / "rates.csv").stationary == (F(1, 5), F(2, 5), F(2, 5))


@pytest.mark.parametrize(
    "text",
    [
        "90,5,5\n10,80,10\n2,8,90",
        '0,"1,200"\n1,0',
        "0,N/A\n1,0",
        "from,2,3,4\n1,1,,\n2,,1,\n3,1,,1",
    ],
)
def test_an_ambiguous_file_is_refused(tmp_path, text):
    (tmp_path / "rates.csv").write_text(text)
    with pytest.raises(sy.SympatryError):
        sy.balance(tmp_path / "rates.csv")


def test_a_tolerance_does_not_hide_an_uneven_distribution():
    rates = [[0, 1000, 0, 0], [1000, 0, 1, 0], [0, 2, 0, 1000], [0, 0, 1000, 0]]
    assert sy.balance(rates, tournament=GAME, tolerance=0.01).coexistence.stability == "stable"


def test_symbols_in_a_tournament_on_patches():
    migration, hierarchy = [[0, 1], [2, 0]], [[0, "c", "b"], ["-c", 0, "a"], ["-b", "-a", 0]]
    assert sy.balance(migration, tournament=hierarchy).coexistence.stability is None
    assert sy.balance(
        migration, tournament=hierarchy, values=dict(a=1, b=-1, c=2)
    ).coexistence.shares == (F(1, 4), F(1, 4), F(1, 2))


def test_a_game_of_very_unequal_rates():
    assert sy.tournament([[0, 1e-9, -1], [-1e-9, 0, 1], [1, -1, 0]]).strategy[2] == F(
        1, 2 * 10**9 + 1
    )


def test_the_command(command):
    game = EXAMPLES / "rock_scissors_paper.csv"
    data = json.loads(
        command(
            "balance", EXAMPLES / "migration.csv", "--tournament", game, "--format", "json"
        ).stdout
    )
    assert (data["detailed_balance"], data["homogeneous"], data["stationary"]) == (
        True,
        False,
        ["1/5", "2/5", "2/5"],
    )
    assert (data["coexistence"]["shares"], data["coexistence"]["stability"]) == (
        ["1/3"] * 3,
        "stable",
    )


def test_a_cycle_may_take_a_reaction_half_as_often_as_the_others():
    """A = B = C = 1/2 balances each reaction."""
    found = sy.balance(sy.parse("A <-> B; A, B\nB <-> C; B, C\n2 A <-> ; 4*A^2, 1\nC <-> ; 2*C, 1"))
    assert found.detailed_balance
    assert found.stationary == (sp.Rational(1, 2),) * 3
    assert len(found.cycles[0].steps) == 4


def test_shares_in_symbols_go_with_measured_migration():
    """The shares are (1, 1, a)/(a + 2), and z is (3, 7)/10."""
    found = sy.balance(
        [[0, 1 / 3], [1 / 7, 0]], tournament=[[0, "a", -1], ["-a", 0, 1], [1, -1, 0]]
    )
    expected = np.outer([0.2, 0.2, 0.6], [0.3, 0.7])
    written = sp.Matrix(json.loads(found.to_json())["coexistence"]["point"])
    for point in (found.coexistence.point, written):
        (a,) = point.free_symbols
        assert np.array(point.subs(a, 3), dtype=float) == pytest.approx(expected)


@pytest.mark.parametrize("back", [1, 2, "m"])
def test_a_single_species_settles_whether_or_not_z_is_uniform(back):
    found = sy.balance([[0, 1], [back, 0]], tournament=[[0]]).coexistence
    assert found.stability == "stable"
    assert "single species" in found.argument
    assert "uniform" not in found.argument
