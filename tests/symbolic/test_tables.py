"""Tables against the literature, against `equilibria` and against NumPy."""

import pickle
from fractions import Fraction
from functools import cache

import pytest
import sympy as sp
from conftest import example, example_table
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from oracles import check_table, read
from strategies import community, values_for

import sympatry as sy

TEXTBOOK = [
    "competition",
    "rosenzweig",
    "sir",
    "seir",
    "two_strains",
    "tilman",
    "may_leonard",
    "budworm",
    "bazykin",
    "hastings_powell",
]


@cache
def table_of(text):
    return sy.table(sy.parse(text))


def conditions(row):
    return tuple(map(str, (row.exists, row.stable, row.saddle)))


@pytest.mark.parametrize("name", TEXTBOOK)
@settings(max_examples=12)
@given(data=st.data())
def test_textbook_tables_agree_with_the_numbers(name, data):
    table = example_table(name)
    assert table.complete and all(row._is_decided for row in table.rows)
    values = data.draw(values_for([p.name for p in table.parameters]))
    assume(name != "rosenzweig" or values["e"] < 1)
    check_table(table, values)


@pytest.mark.parametrize("saturating", [False, pytest.param(True, marks=pytest.mark.slow)])
@settings(max_examples=14)
@given(data=st.data())
def test_random_communities_agree_with_the_numbers(saturating, data):
    table = sy.table(sy.parse(data.draw(community(saturating=saturating))), timeout=30)
    assume(table.complete)
    for _ in range(4):
        check_table(table, data.draw(values_for([p.name for p in table.parameters])))


@pytest.mark.parametrize(
    "name, values, stabilities",
    [
        ("budworm", {"r": "1/2", "K": 10}, ["unstable", "stable", "unstable", "stable"]),
        # The folds lie at r = 2x³/(1 + x²)², K = 2x³/(x² − 1); here x = 2.
        ("budworm", {"r": "16/25", "K": "16/3"}, ["unstable", "stable", "marginal"]),
        # The Hopf point is at K = (e + hm)/(ah(e − hm)).
        (
            "rosenzweig",
            dict(r=1, a=1, h=1, e="1/2", m="1/5", K="7/3"),
            ["unstable", "unstable", "marginal"],
        ),
        ("may_leonard", {"alpha": "1/2", "beta": "3/2"}, ["unstable"] * 4 + ["marginal"]),
        ("sir", dict(N=1, beta=2, gamma=1, mu=1), ["marginal"]),
    ],
)
def test_equality_cases(name, values, stabilities):
    found = check_table(example_table(name), values)
    assert sorted(e.stability for e in found) == sorted(stabilities)


def test_bazykin_has_three_interior_equilibria():
    values = dict(alpha="1/2", gamma=1, delta="13/100", epsilon="1/50")
    found = check_table(example_table("bazykin"), values)
    assert [e.saddle for e in found if len(e.support) == 2] == [False, True, False]


def test_epidemics_read_as_in_a_textbook():
    for name, endemic in (("sir", "SI"), ("seir", "SEIR")):
        table = example_table(name)
        assert conditions(table.row("S")) == ("always", "R0 < 1", "R0 > 1")
        assert conditions(table.row(*endemic)) == ("R0 > 1", "always", "never")
        assert table.row(*endemic).point["S"] == read("N/R0")
    assert conditions(example_table("two_strains").row("S", "I1")) == (
        "R1 > 1",
        "R1 > R2",
        "R1 < R2",
    )
    assert conditions(example_table("may_leonard").row(*"xyz")) == (
        "always",
        "alpha + beta < 2",
        "alpha + beta > 2",
    )


def test_a_line_of_equilibria_is_a_special_case():
    (special,) = example_table("two_strains").special
    assert special.condition == read("R1 = R2", "condition")
    assert len(special.rows[0].free) == 1
    found = check_table(
        example_table("competition"), dict(r1=1, r2=1, K1=2, K2=1, a12=2, a21="1/2")
    )
    assert [len(row.support) for row in found.continua] == [2]


@pytest.mark.parametrize("name", ["rosenzweig", "tilman", "seir", "hastings_powell"])
def test_jacobian_polynomial_and_eigenvalues_of_a_row(name):
    model, table = example(name), example_table(name)
    values = {p: model.values[p] for p in table.parameters}
    for equilibrium in sy.equilibria(model):
        row = [row for row in table.rows if row.support == equilibrium.support][-1]

        def valued(expression, row=row, equilibrium=equilibrium):
            return (
                expression.subs(list(row.where.items())[::-1])
                .subs({**values, **equilibrium.point})
                .evalf(30)
            )

        assert (valued(row.jacobian) - sy.jacobian(model, equilibrium).evalf(30)).norm() < 1e-20
        for z in equilibrium.eigenvalues:
            residue = valued(row.characteristic_polynomial).xreplace(
                {sp.Symbol("lambda"): complex(z)}
            )
            assert abs(complex(residue)) < 1e-10
            assert (
                row.eigenvalues is None
                or min(abs(complex(valued(w)) - z) for w in row.eigenvalues) < 1e-12
            )


@pytest.mark.parametrize(
    "text",
    [
        "x' = a/(1 + y^2) - x\ny' = a/(1 + x^2) - y",
        "x' = b + a*x^4/(1 + x^4) - x",
        "x' = a - x^2\ny' = b - y^2 + x\nreal x, y",
        "x' = a*(y - x)\ny' = x*(c - z) - y\nz' = x*y - b*z\nreal x, y, z",
        "x' = x*(1 - x)*(x - a) - b*x",
        "x' = (a - b)*x*(1 - x)",
        "x' = 1 + (a - 2)*x^3 - b*x",
        "S + I -> 2 I; a*S*I\nI -> R; b*I\nR -> S; c*R\nassume S + I + R = 1",
        "x' = x*(a - x - y)\ny' = y*(b - 2*x - y)\nassume x + y <= 2",
        "x' = -a*x - b*v\ny' = x - a*y\nz' = y - a*z\nu' = z - a*u\nv' = u - a*v",
    ],
)
@settings(max_examples=8)
@given(data=st.data())
def test_other_shapes_of_model(text, data):
    table = table_of(text)
    assert table.complete
    check_table(table, data.draw(values_for([p.name for p in table.parameters])))


def test_totals_give_no_zero_eigenvalue():
    table = sy.table(sy.parse("S + I -> 2 I; b*S*I\nI -> S; g*I"))
    assert [p.name for p in table.parameters] == ["b", "g", "total_S"]
    assert conditions(table.row("S", "I")) == ("R0 > 1", "always", "never")
    assert table.where["R0"] == sp.sympify("b*total_S/g")


def test_a_function_of_parameters_is_one_more_parameter():
    table = sy.table(sy.parse("x' = x*(r*exp(-m*tau) - r - x)\ny' = y*(log(a) - y)"))
    assert [len(row.support) for row in table.rows] == [0, 1]  # exp(−mτ) < 1, so x never persists
    assert [e.stability for e in table.at(r=1, m=1, tau=1, a=2)] == ["unstable", "stable"]
    assert [e.stability for e in table.at(r=1, m=1, tau=1, a="1/2")] == ["stable"]


def test_values_and_free():
    model = example("rosenzweig")
    table = sy.table(model, free="K", values={"m": 0.1})
    assert table.values["m"] == sp.Rational(1, 10) and table.values["e"] == sp.Rational(1, 2)
    assert conditions(table.row("x", "y")) == ("K > 1/4", "K < 3/2", "never")
    assert len(sy.table(model, values={"K": Fraction(3)}).parameters) == 5


def test_results_hold_the_users_symbols_and_pickle():
    x, r, K = sp.symbols("x r K", positive=True)
    table = pickle.loads(pickle.dumps(sy.table(sy.Model({x: r * x * (1 - x / K) - x}))))
    assert table.row(x).point[x].subs({r: 2, K: 4}) == 2
    assert table.row(x).exists.condition.subs(r, 2) == sp.true
    assert "K, r > 0" in str(table)
    assert len(table.at({r: 2, K: 4})) == 2


def test_eigenvalues_in_symbols():
    model = sy.parse("x' = a*x - b*x*y\ny' = c*x*y - d*y")
    a, d = sp.symbols("a d")
    assert set(sy.eigenvalues(model, {"x": 0, "y": 0})) == {a, -d}
    for at in ({"x": "d/c", "y": "a/b"}, sy.table(model).row("x", "y")):
        assert [sp.expand(z**2) for z in sy.eigenvalues(model, at)] == [-a * d] * 2


def test_a_table_is_not_read_outside_its_assumptions():
    with pytest.raises(sy.SympatryError, match="assumes r > 0"):
        table_of("x' = r*x*(1 - x/K)").at(r=-1, K=1)


def test_a_total_follows_a_free_parameter():
    model = sy.parse("S -> I; b*S*I/N\nI -> S; g*I\nS = N - 1\nI = 1\nN = 100\nb = 1\ng = 2")
    (row,) = sy.table(model, free="N").rows
    assert row.point["S"] == sp.Symbol("N")


def test_an_assumption_on_a_positive_symbol_is_not_lost():
    x, m = sp.symbols("x m", positive=True)
    with pytest.raises(sy.SympatryError, match="already True"):
        sy.Model({x: m - x}, assumptions=[m >= 0])
    (origin,) = sy.table(sy.Model({x: m - x}, assumptions=["m >= 0"])).at(m=0)
    assert origin.support == ()


def test_a_row_is_found_by_any_spelling_of_its_support_and_prints():
    table = example_table("sir")
    row = table.row("S", "I")
    assert row is table.row("{S, I}") is table.row(list(row.support)) is table.row(*row.support)
    assert "exists R0 > 1 stable always saddle never" in " ".join(repr(row).split())
    assert (
        repr(table.at(values={"beta": 1})[1])
        == repr(table.at(beta=1)[1])
        != repr(table.at(beta=2)[1])
    )


def test_a_condition_is_true_or_false_only_if_it_is_settled():
    row = example_table("sir").row("S", "I")
    assert (bool(row.stable), bool(row.saddle)) == (True, False)
    with pytest.raises(sy.UndecidedError, match="R0 > 1"):
        bool(row.exists)
