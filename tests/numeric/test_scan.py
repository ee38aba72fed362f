"""Bifurcations against closed forms, cycles against integration, and stability against the table."""

import json
import pickle

import numpy as np
import pytest
import sympy as sp
import workloads
from conftest import EXAMPLES, example, example_table
from hypothesis import given, settings
from hypothesis import strategies as st
from strategies import wide

import sympatry as sy


def along(branch):
    (values,) = branch.parameters.values()
    return values


def points(diagram):
    return [(b.kind, b.parameters[diagram.parameter], b.criticality) for b in diagram.bifurcations]


def assert_points(diagram, expected, error=1e-10):
    assert points(diagram) == [
        (kind, pytest.approx(at, abs=error, rel=0), *rest) for kind, at, *rest in expected
    ]


def test_rosenzweig_macarthur_and_its_cycles():
    model = example("rosenzweig")
    diagram = pickle.loads(pickle.dumps(sy.scan(model, {"K": (0.5, 12)})))
    assert_points(diagram, [("branch", 2 / 3, None), ("hopf", 7 / 3, "supercritical")])
    (family,) = diagram.cycles
    assert (
        diagram.complete
        and (family.stability == "stable").all()
        and family.end == "leaves the range"
    )
    course = sy.integrate(model, until=1000, points=100001, values={"K": 12}).sel(
        time=slice(600, None)
    )
    x, time = course["x"].values, course["time"].values
    rises = time[1:][(x[:-1] < 1) & (x[1:] >= 1)]
    assert family.period[-1] == pytest.approx(np.diff(rises).mean(), rel=1e-3)
    assert (family.min["x"][-1], family.max["x"][-1]) == pytest.approx((x.min(), x.max()), rel=1e-3)


@pytest.mark.parametrize("timeout", [15, 1e-6])
def test_budworms_two_folds_with_and_without_the_exact_layer(timeout):
    x = np.sort(np.roots([2, -10, 0, 10]))[:0:-1]
    diagram = sy.scan(example("budworm"), {"r": (0.1, 0.8)}, timeout=timeout)
    assert diagram.complete == (timeout > 1)
    assert_points(diagram, [("fold", r, None) for r in 2 * x**3 / (1 + x**2) ** 2])


def test_lis_saddle_node():
    values = dict(c="1/5", d1=3, d2=4, var1=0, var2="9/2", cov=0, mu=0)
    diagram = sy.scan(example("li2021"), {"e": (0.05, 0.9)}, values=values)
    (fold,) = (b for b in diagram.bifurcations if b.kind != "branch")
    assert [fold.parameters["e"], *fold.point.values()] == pytest.approx(
        [196 / 825, 1 / 3, 8 / 33], abs=1e-10
    )
    assert len(diagram.bifurcations) == 5  # each species meets the origin and the interior branch


@pytest.mark.parametrize(
    "p, low, high", [(0.9, 0.033897257, 0.20371541), (0.95, 0.015476546, 0.13270749)]
)
def test_masudas_windows(p, low, high):
    model = sy.parse(workloads.masuda_may_leonard()).with_values(p=p, k2=1)
    diagram = sy.scan(model, {"k1": (0.001, 0.99)}, cycles=False, timeout=3)
    assert_points(diagram, [("hopf", low, "supercritical"), ("hopf", high, "subcritical")], 5e-9)
    for point, sides in zip(
        diagram.bifurcations, (["unstable", "stable"], ["stable", "unstable"]), strict=True
    ):
        nearby = (
            sy.equilibria(model, values={"k1": round(point.parameters["k1"] + shift, 12)})
            for shift in (-1e-10, 1e-10)
        )
        assert [found[-1].stability for found in nearby] == sides


@pytest.mark.parametrize(
    "text, vary, expected",
    [
        (
            "x' = 1e-6 - (x - 2)^2 - (a - 1)^2",
            {"a": (0, 3)},
            [("fold", 0.999, None), ("fold", 1.001, None)],
        ),
        ("x' = a/(1 + y^2) - x\ny' = a/(1 + x^2) - y", {"a": (1, 4)}, [("branch", 2, None)]),
        ("x' = a*x + y\ny' = x\nreal x, y, a", {"a": (-1, 1)}, []),  # a neutral saddle
        ("x' = x*(a - y)\ny' = y*(x - 1)", {"a": (1, 2)}, []),  # centres
        ("x' = a*x - x^3\nreal x, a", {"a": (-1, 1)}, [("branch", 0, None)]),
        ("x' = tanh(a*x) - x\nreal x", {"a": (0, 2)}, [("branch", 1, None)]),
        (
            "x' = a*x + x^3 - x^5\nreal x, a",
            {"a": (-1, 1)},
            [*[("fold", -0.25, None)] * 2, ("branch", 0, None)],
        ),
        ("x' = x*(1 - x^0.5) - a*x", {"a": (0, 2)}, [("branch", 1, None)]),
        (
            "x' = y\ny' = a*(1 - x^2)*y - x\nreal x, y, a",
            {"a": (-1, 1)},
            [("hopf", 0, "degenerate")],
        ),
        ("x' = a*exp(x) - x", {"a": (0.05, 1)}, [("fold", np.exp(-1), None)]),
        ("x' = x*(a*exp(-x) - 1)", {"a": (0.5, 3)}, [("branch", 1, None)]),
        (
            "S + I -> 2 I; a*S*I\nI -> R; I\nR -> S; R\nS = 1\nI = 1\nR = 0",
            {"a": (0, 2)},
            [("branch", 0.5, None)],
        ),
        ("x' = x*(1 - (a - 1)*x)", {"a": (0, 2)}, []),  # it goes to infinity
        (
            "x' = 10*(y - x)\ny' = x*(a - z) - y\nz' = x*y - 8*z/3\nreal x, y, z",
            {"a": (0, 30)},
            [("branch", 1, None), *[("hopf", 470 / 19, "subcritical")] * 2],
        ),
        (
            "x' = g*x - y - x*(x^2 + y^2)\ny' = x + g*y - y*(x^2 + y^2)\ng = 1e-6 - (a - 1)^2\nreal x, y",
            {"a": (0, 2.3)},
            [("hopf", 0.999, "supercritical"), ("hopf", 1.001, "supercritical")],
        ),
    ],
)
def test_points_with_a_closed_form(text, vary, expected):
    assert_points(sy.scan(sy.parse(text), vary, cycles=False), expected)


def test_an_epidemic_and_a_degenerate_hopf_point():
    diagram = sy.scan(example("seir"), {"beta": (0.01, 1)})
    assert_points(diagram, [("branch", 0.21 * 0.11 / 0.2, None)])
    assert "meets another branch" in diagram.branches[1].ends
    assert ("hopf", pytest.approx(1.2), "degenerate") in points(
        sy.scan(example("may_leonard"), {"beta": (1.05, 1.24)})
    )


def test_cycles_that_turn_and_cycles_that_end():
    # In polar form r′ = r(a + r² − r⁴): the cycles turn at a = −1/4, and the coefficient is 2 for a unit eigenvector.
    bautin = "x' = g*x - y\ny' = x + g*y\ng = a + (x^2 + y^2) - (x^2 + y^2)^2\nreal x, y, a"
    diagram = sy.scan(sy.parse(bautin), {"a": (-1, 1)})
    (family,), radius = diagram.cycles, diagram.cycles[0].max["x"]
    assert diagram.bifurcations[0].coefficient == pytest.approx(2)
    np.testing.assert_allclose(along(family), radius**4 - radius**2, atol=1e-4)
    assert ((family.stability == "stable") == (radius**2 > 0.5)).all()
    (between,) = sy.scan(
        sy.parse("x' = y*(0.08 + x^2) - x\ny' = a - y*(0.08 + x^2)"), {"a": (0.01, 2)}
    ).cycles
    assert "Hopf" in between.end
    (loop,) = sy.scan(
        sy.parse("x' = y\ny' = -1 + a*y + x^2 - x*y\nreal x, y, a"), {"a": (-2, 0)}
    ).cycles
    assert "homoclinic" in loop.end


def test_cycles_pass_through_a_canard():
    nagumo = sy.parse("v' = v - v^3/3 - w + a\nw' = 0.08*(v + 0.7 - 0.8*w)\nreal v, w")
    (family,) = sy.scan(nagumo, {"a": (0.1, 2)}).cycles
    assert "Hopf" in family.end and set(family.stability[np.abs(along(family) - 0.9) < 0.4]) == {
        "stable"
    }


def test_large_counts_with_rates_that_are_not_rational():
    model = sy.parse("x' = x*(1 - x/K) - y*eaten\ny' = y*(eaten - 0.5)\neaten = 1 - exp(-x/1e7)")
    assert points(sy.scan(model, {"K": (1e6, 1e7)})) == [
        ("branch", pytest.approx(1e7 * np.log(2)), None)
    ]
    assert [float(e.point["x"]) for e in sy.equilibria(sy.parse("x' = x*log(1e6/x)"))] == [
        pytest.approx(1e6)
    ]


def test_a_cycle_loses_stability_by_period_doubling():
    rossler = sy.parse("x' = -y - z\ny' = x + a*y\nz' = 0.2 + z*(x - 5.7)\nreal x, y, z")
    (family,) = sy.scan(rossler, {"a": (0.001, 0.2)}).cycles
    assert family.stability[1] == "stable" and family.multiplier[-1].real == pytest.approx(
        -2.4040, abs=1e-3
    )


@pytest.mark.parametrize(
    "name, varied", [("rosenzweig", "K"), ("bazykin", "delta"), ("competition", "a12")]
)
@settings(max_examples=5)
@given(data=st.data())
def test_stability_changes_where_the_table_says(name, varied, data):
    table = example_table(name)
    values = {
        p.name: table.model.values[p] * sp.Rational(data.draw(st.integers(6, 14)), 10)
        for p in table.parameters
    }
    high = 3 * float(values.pop(varied)) + float(data.draw(wide)) / 100
    diagram = sy.scan(table.model, {varied: (high / 50, high)}, values=values, cycles=False)

    def kinds(at):
        return sorted(
            (str(e.support), sum(z.real > 0 for z in e.eigenvalues), e.stability)
            for e in table.at({**values, varied: at})
        )

    cuts = [high / 50, *(at for _, at, _ in points(diagram)), high]
    for at in cuts[1:-1]:
        assert kinds(at * (1 - 1e-9)) != kinds(at * (1 + 1e-9))
    for branch in diagram.branches:
        for k in range(1, len(along(branch)) - 1, 17):
            if along(branch)[k] not in cuts:
                state = [x[k] for x in branch.states.values()]
                found = table.at({**values, varied: along(branch)[k]})
                assert [
                    e.stability
                    for e in found
                    if np.allclose(list(map(float, e.point.values())), state)
                ] == [branch.stability[k]]


@pytest.mark.parametrize("growth", ["K", "exp(log(K) + 0*x) + 1e-30*exp(-x)"])
def test_a_map_of_regimes_has_sharp_borders(growth):
    model = sy.parse(f"x' = x*(1 - x/({growth})) - x*y/(1 + x)\ny' = y*(x/(1 + x) - m)")
    found = sy.scan(model, {"K": (0.2, 6), "m": (0.1, 0.8)}, points=31)
    assert found.complete == (growth == "K")
    assert sorted(map(str, found.regimes)) == ["((x, y),)", "((x,),)", "()"]
    k, m = found.boundaries.reshape(-1, 2).T
    assert len(k) > 60 and np.minimum(abs(k - m / (1 - m)), abs(k - (1 + m) / (1 - m))).max() < 1e-6


def test_equilibria_of_rates_that_are_not_rational():
    found = sy.equilibria(sy.parse("x' = x*(2*exp(-x) - 1 - y)\ny' = y*(x - 0.5)"))
    assert found.certified and [e.stability for e in found] == ["unstable", "unstable", "stable"]
    assert float(found[1].point["x"]) == pytest.approx(np.log(2))


def test_results_as_csv():
    model = sy.parse("x' = x*(a - b - x)\na = 3\nb = 1")
    assert sy.equilibria(model).to_csv() == "x,stability\n0.0,unstable\n2.0,stable\n"
    header, *rows = (
        line.split(",") for line in sy.scan(model, {"a": (2, 3)}).to_csv().splitlines()
    )
    assert header == ["branch", "a", "x", "stability"]
    assert all(
        float(x) == pytest.approx((float(a) - 1) * (kind == "stable")) for _, a, x, kind in rows
    )
    lines = sy.scan(model, {"a": (1, 4), "b": (2, 3)}, points=2).to_csv().splitlines()
    assert lines == ["a,b,stable", "1.0,2.0,{}", "1.0,3.0,{}", "4.0,2.0,{x}", "4.0,3.0,{x}"]


def test_the_command(command):
    done = command("scan", EXAMPLES / "rosenzweig.model", "--vary", "K=0.5:5", "--format", "json")
    branch, hopf = json.loads(done.stdout)["bifurcations"]
    assert (branch["kind"], hopf["criticality"], hopf["parameters"]) == (
        "branch",
        "supercritical",
        {"K": pytest.approx(7 / 3)},
    )
    for vary, words in (
        ("k=1:2", "Did you mean K"),
        ("K=1", "not a range"),
        ("e=0.5:2", "e < 1 fails"),
    ):
        done = command("scan", EXAMPLES / "rosenzweig.model", "--vary", vary)
        assert done.returncode == 2 and words in done.stderr


def test_the_period_is_given_over_the_whole_family():
    model = sy.parse("v' = v - v^3/3 - w + I\nw' = 0.08*(v + 0.7 - 0.8*w)\nreal v, w, I")
    diagram = sy.scan(model, {"I": (0, 2)})
    assert f"periods from 22.81 to {diagram.cycles[0].period.max():.4g}" in diagram.to_text()
    assert diagram.cycles[0].period.max() > 60
