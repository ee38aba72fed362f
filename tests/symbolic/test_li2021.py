"""Li et al. (2021): the derived table in each regime of Eq. 10."""

import numpy as np
import pytest
from conftest import example, example_table
from hypothesis import given
from hypothesis import strategies as st
from oracles import check_table

import sympatry as sy

# c, e, d1, d2, var1, var2; the stable points; the interior points that are not stable
REGIMES = {
    "extinction": ("1/10 1/2 3 4 0 0", [(0, 0)], []),
    "species 1": ("1/10 1/10 4 4 0 0", [(0.7197430513, 0)], []),
    "species 2": ("1/10 1/10 3 6 0 0", [(0, 0.7921748723)], []),
    "bistable": ("1/5 1/5 3 4 0 0", [None, None], [(0.3896827017, 0.2488092808)]),
    "coexistence": ("1/10 1/10 4 4 32 0", [(0.3456577196, 0.3456577196)], []),
    "two interior": ("1/5 19/80 3 4 0 9/2", [None, (5 / 12, 5 / 33)], [(1 / 4, 1 / 3)]),
    "saddle-node": ("1/5 196/825 3 4 0 9/2", [None], [(1 / 3, 8 / 33)]),
    "counterexample to the printed table": ("1/10 1/10 3 4 0 0", [None], []),
    "B = -1": ("3/10 27/100 3 6 0 0", [(1 / 3, 1 / 3)], []),
}


def values(text):
    return dict(zip(["c", "e", "d1", "d2", "var1", "var2"], text.split(), strict=True), cov=0, mu=0)


def coordinates(equilibrium):
    return [float(x) for x in equilibrium.point.values()]


def test_five_proved_rows():
    table = example_table("li2021")
    assert [[x.name for x in row.support] for row in table.rows] == [
        [],
        ["x1"],
        ["x2"],
        *[["x1", "x2"]] * 2,
    ]
    assert table.complete
    assert str(table.row("x1").stable) == "A + B*x1 < 0"
    assert [str(row.stable) for row in table.rows[3:]] == ["always", "never"]


def test_the_interior_rows_exist_by_conditions_like_those_of_table_one():
    table = example_table("li2021")
    stable, saddle = (row.exists.condition for row in table.rows[3:])
    assert all(condition.free_symbols.isdisjoint(table.variables) for condition in (stable, saddle))
    # The paper's A + B*x1* and its A against x2*, its Q1 and Q2, and the vertex that it lacks.
    vertex = "D1*c*(A + 2*x1_star*(B + 1) - 1) + 2*d1*(B + 1) > 0"
    q1 = "D1*c*(A - 1) + 2*d1*(B + 1) < 0"
    assert str(table.rows[3].exists) == (
        "Delta3 > 0 and R1 > 1 and B + 1 != 0 and A + B*x1_star > 0 and "
        f"(c*d1*(A - 1) + e < 0 or ({q1} and {vertex}))"
    )
    assert str(table.rows[4].exists) == (
        f"Delta3 >= 0 and R1 > 1 and B + 1 != 0 and c*d1*(A - 1) + e > 0 and {q1} and "
        f"(A + B*x1_star < 0 or {vertex})"
    )


@pytest.mark.parametrize("regime", REGIMES)
def test_regimes(regime):
    text, stable, others = REGIMES[regime]
    check_table(example_table("li2021"), values(text))
    found = example_table("li2021").at(values(text))
    for expected, points in (
        (stable, [e for e in found if e.stability == "stable"]),
        (others, [e for e in found if e.stability != "stable" and len(e.support) == 2]),
    ):
        assert len(points) == len(expected)
        for point, wanted in zip(points, expected, strict=True):
            if wanted is None:  # a point on the boundary
                assert len(point.support) == 1
            else:
                np.testing.assert_allclose(coordinates(point), wanted, atol=1e-10)


def test_the_saddle_node_has_an_exact_zero():
    point = sy.equilibria(example("li2021").with_values(values(REGIMES["saddle-node"][0])))[-1]
    assert point.stability == "marginal"
    assert point.eigenvalues[0] == 0 and abs(point.eigenvalues[1] + 28 / 75) < 1e-15


def test_the_defaults_are_figure_2d():
    (point,) = (e for e in sy.equilibria(example("li2021")) if e.stability == "stable")
    np.testing.assert_allclose(coordinates(point), [0.4951211076, 0.2601443467], atol=1e-10)


@given(
    st.tuples(
        *[st.integers(1, 9)] * 2,
        *[st.integers(2, 8)] * 2,
        *[st.integers(0, 40)] * 2,
        st.integers(-3, 9),
    )
)
def test_random_values(drawn):
    c, e, *rest, cov = drawn
    check_table(
        example_table("li2021"), {**values(f"{c}/20 {e}/20 {' '.join(map(str, rest))}"), "cov": cov}
    )
