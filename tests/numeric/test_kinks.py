"""On a kink, slopes come from inside the domain, and no stability is claimed that a side denies."""

import pytest
import sympy as sp

import sympatry as sy
from sympatry.numeric.continuation.starts import search

SI = "S' = 1 - 3*max(I, 0)*S - S | I' = 3*max(I, 0)*S - 2*I"
# The total keeps S from exceeding 1.
SIS = "S' = I - b*I | I' = b*I - I | b = piecewise(3*S, S < 1, 0) | S = 1 | I = 0"


def parsed(text):
    return sy.parse(text.replace(" | ", "\n"))


def found_at(model, point):
    def is_there(equilibrium):
        return all(abs(equilibrium.point[x] - value) < 1e-9 for x, value in point.items())

    found = sy.equilibria(model)
    (equilibrium,) = filter(is_there, found)
    return equilibrium, " ".join(found.notes)


@pytest.mark.parametrize(
    "text, point, expected",
    [
        (SI, {"S": 1, "I": 0}, [1, -1]),
        ("x' = 1 - x | y' = 3*min(x*y, 2*y) - 4*y", {"x": 1, "y": 0}, [-1, -1]),
        ("x' = piecewise(2*x/(1 + x), x > 0, 0) - x", {"x": 0}, [1]),
        ("x' = x*(piecewise(2, x > 0, 0) - 1 - x)", {"x": 0}, [1]),
        ("x' = -x + 2*abs(x)", {"x": 0}, [1]),
        ("x' = x*(2*sign(x) - 1 - x)", {"x": 0}, [1]),
        ("x' = x*(2*ceil(x) - 1 - 4*x)", {"x": 0}, [1]),
        ("x' = max(x/2, min(3*x, 2*x, 1)) - x", {"x": 0}, [1]),
        ("x' = max(0, 1 - x) | assume x <= 1", {"x": 1}, [-1]),
        ("x' = 3*max(x + y, 0) - 2*x | y' = -y", {"x": 0, "y": 0}, [1, -1]),
        (SIS, {"S": 1, "I": 0}, [2]),
        # Both sides are in the domain, and have one slope.
        ("x' = 1 - x + (x - 1)*abs(x - 1)/9", {"x": 1}, [-1]),
        ("x' = 1 - x | y' = y*(max(x, 1) - 3)", {"x": 1, "y": 0}, [-1, -2]),
    ],
)
def test_the_slopes_are_those_from_inside(text, point, expected):
    model = parsed(text)
    equilibrium, notes = found_at(model, point)
    assert list(map(complex, equilibrium.eigenvalues)) == pytest.approx(expected)
    assert equilibrium.stability == ("unstable" if expected[0] > 0 else "stable")
    assert equilibrium.saddle == (expected[0] > 0 > expected[-1])
    assert not notes
    assert sorted(sy.eigenvalues(model, point), reverse=True) == expected
    at_floats = sorted(map(float, sy.eigenvalues(model, equilibrium)), reverse=True)
    assert at_floats == pytest.approx(expected)


def test_one_sided_slopes_in_symbols():
    logistic = parsed("x' = max(0, r*x*(1 - x/K)) - m*x")
    assert str(sy.jacobian(logistic, {"x": 0})[0]) == "-m + r"
    (slope,) = sy.jacobian(parsed("x' = min(a*x, b*x)"), {"x": 0})
    a, b = sorted(slope.free_symbols, key=str)
    assert slope.subs({a: 2, b: 3}) == slope.subs({a: 3, b: 2}) == sp.Integer(2)


@pytest.mark.parametrize(
    "text, point, stability, words",
    [
        ("x' = -x + 2*abs(x) | real x", {"x": 0}, "marginal", "do not decide"),
        ("x' = max(0, 1 - x)", {"x": 1}, "marginal", "not isolated"),
        ("x' = max(0, 1 - x) | y' = x^2 - y", {"x": 1, "y": 1}, "marginal", "not isolated"),
        ("x' = max(0, 1 - x) - (x - 1)^3", {"x": 1}, "marginal", "do not decide"),
        ("x' = 1 - x - abs(x - 1)/2", {"x": 1}, "stable", "all make it stable"),
        ("x' = x - 1 - abs(x - 1)/2", {"x": 1}, "unstable", "all make it unstable"),
        ("x' = 3*max(x - y, 0) - x | y' = -y", {"x": 0, "y": 0}, "marginal", "do not decide"),
        ("x' = 2*abs(x) - x | y' = y | real x", {"x": 0, "y": 0}, "unstable", "kink"),
        # On the edge x = 0, which is part of the domain, y grows.
        ("x' = -x | y' = piecewise(-y, x > 0, y)", {"x": 0, "y": 0}, "marginal", "do not decide"),
    ],
)
def test_sides_that_differ(text, point, stability, words):
    model = parsed(text)
    equilibrium, notes = found_at(model, point)
    assert equilibrium.stability == stability
    assert words in notes
    for at in (point, equilibrium):
        with pytest.raises(sy.SympatryError, match=r"kink.*on one side"):
            sy.jacobian(model, at)


def test_two_stable_sides_may_make_an_unstable_point():
    # Each matrix has the eigenvalues -0.1 ± i·sqrt(10), and each quarter turn triples the radius.
    text = "x' = -x/10 + piecewise(10*y, x*y > 0, y) | y' = -y/10 - piecewise(x, x*y > 0, 10*x)"
    equilibrium, _ = found_at(parsed(f"{text} | real x, y"), {"x": 0, "y": 0})
    assert equilibrium.stability == "marginal"


def test_a_rate_that_jumps_has_no_slope():
    model = parsed("x' = piecewise(1, x > 0, 0) - x")
    assert found_at(model, {"x": 0})[0].stability == "marginal"
    with pytest.raises(sy.SympatryError, match="jumps"):
        sy.jacobian(model, {"x": 0})


@pytest.mark.parametrize(
    "text, y",
    [
        ("x' = 2 - x | y' = max(0, x - 1) - y", 1),
        ("x' = 0.2 - x | y' = max(0, 0.3 - x) - y", 0.1),
        ("x' = 1 - x | y' = max(0, 0.5 - x) - y", 0),
    ],
)
def test_a_population_that_is_fed_on_one_side_of_a_kink(text, y):
    (equilibrium,) = sy.equilibria(parsed(text))
    assert float(equilibrium.point["y"]) == pytest.approx(y)


def test_a_branch_gains_a_population_at_a_kink():
    diagram = sy.scan(parsed("x' = a - x | y' = max(0, x - 1) - y"), {"a": (0.1, 3)})
    assert len(diagram.branches) == 2
    for branch in diagram.branches:
        expected = (branch.parameters["a"] - 1).clip(0)
        assert branch.states["y"] == pytest.approx(expected, abs=1e-7)
        assert "meets another branch" in branch.ends


def test_a_branch_point_on_a_kink():
    diagram = sy.scan(parsed("x' = a*max(0, x*(1 - x)) - x | a = 2"), {"a": (0.5, 3)})
    (found,) = diagram.bifurcations
    assert (found.kind, found.parameters["a"]) == ("branch", pytest.approx(1, abs=1e-9))
    empty, present = diagram.branches
    a = empty.parameters["a"]
    assert set(empty.stability[a < 0.999]) == {"stable"}
    assert set(empty.stability[a > 1.001]) == {"unstable"}
    assert present.states["x"] == pytest.approx(1 - 1 / present.parameters["a"], abs=1e-9)
    assert "meets another branch" in present.ends
    assert not diagram.notes


def test_a_branch_along_a_kink_is_noted():
    # The slopes are -1 - a and -1 + a.
    diagram = sy.scan(parsed("x' = a*abs(x) - x | real x"), {"a": (0.1, 3)})
    (branch,) = diagram.branches
    a = branch.parameters["a"]
    assert set(branch.stability[a < 0.999]) == {"stable"}
    assert set(branch.stability[a > 1]) == {"marginal"}
    assert "kink" in diagram.notes[0]


def test_a_map_of_regimes_takes_the_slope_from_inside():
    model = parsed("x' = a*max(0, x*(1 - x)) - m*x")
    found = sy.scan(model, {"a": (0.5, 3), "m": (0.55, 2)}, points=7)
    for i, a in enumerate(found.axes[0]):
        for j, m in enumerate(found.axes[1]):
            assert (() in found.regimes[found.labels[i, j]]) == (a < m)


@pytest.mark.parametrize(
    "text, expected",
    [
        ("x' = x*(1 - x) - x*min(y/x, 1) | y' = y*(1/2 - y)", (1, 0)),
        ("x' = x*piecewise(1 - x, y/x > 1, -x) | y' = y*(2 - y)", (1, 2)),
    ],
)
def test_many_starts_pass_a_kink_that_has_no_value_on_a_face(text, expected):
    found = [tuple(map(float, e.point.values())) for e in search(parsed(text))]
    assert pytest.approx(expected) in found
