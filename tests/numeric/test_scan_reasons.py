"""A bifurcation, a stability or a reason for an end is given only where theory has one."""

import numpy as np
import pytest
from conftest import ROOT

import sympatry as sy

BRUSSELATOR = ROOT / "tests" / "faults" / "numerics" / "false-branch-point.model"
ROSENZWEIG = "x' = x*(1 - x/a) - x*y/(1 + x)\ny' = y*(0.5*x/(1 + x) - 0.2)\n"


def scanned(text, low, high, **options):
    return sy.scan(sy.parse(text), {"a": (low, high)}, **options)


def points(diagram):
    return [(b.kind, b.parameters[diagram.parameter]) for b in diagram.bifurcations]


def at(value):
    return pytest.approx(value, abs=1e-9)


def rotation(growth, speed):
    """In polar form, r′ = r·(growth − r²) and θ′ = speed."""
    rates = "x' = g*x - w*y\ny' = w*x + g*y\nreal x, y, a"
    return f"{rates}\ng = {growth} - x^2 - y^2\nw = {speed}"


@pytest.mark.parametrize("timeout", [15, 1e-6])
def test_the_brusselator_has_only_its_hopf_point(timeout):
    diagram = sy.scan(sy.load(BRUSSELATOR), {"A": (0, 6)}, timeout=timeout)
    assert points(diagram) == [("hopf", at(6**0.5))]
    (branch,) = diagram.branches
    assert set(branch.stability[branch.parameters["A"] < 2.4]) == {"unstable"}
    assert branch.ends == ("grows without bound", "leaves the range")
    (family,) = diagram.cycles
    assert "clinic" not in family.end and family.parameters["A"][-1] < 0.1
    assert not diagram.notes


@pytest.mark.parametrize("low, period", [(0.15, 720.1), (0.1, 1630.5)])  # from SciPy's LSODA
@pytest.mark.parametrize("more", ["", "Z' = X - Z"])
def test_the_brusselators_cycle_goes_on(low, period, more):
    (family,) = sy.scan(sy.parse(BRUSSELATOR.read_text() + more), {"A": (low, 6)}).cycles
    assert family.end == "leaves the range"
    assert family.period[-1] == pytest.approx(period, abs=0.05)
    assert set(family.stability) == {"stable"}


@pytest.mark.parametrize(
    "text, high",
    [
        ("x' = a - x^4/(1 + x^4)", 2),  # far out, the slope is all rounding
        ("x' = a - x^3/(2 + x^3)\ny' = x - y", 2),
        ("x' = a - tanh(x)", 2),
        ("x' = a - x/(1 + x)\ny' = x - y", 2),
        ("x' = 1 - a^2*x", 1),
    ],
)
def test_a_stable_branch_that_runs_off_has_no_bifurcation(text, high):
    diagram = scanned(text, 0, high)
    (branch,) = diagram.branches
    assert not diagram.bifurcations and not diagram.notes
    assert "grows without bound" in branch.ends
    assert "unstable" not in branch.stability


def test_an_eigenvalue_that_only_tends_to_zero():
    diagram = scanned("x' = x*(exp(-a) - x)\ny' = 1 - y", 0, 40)
    assert not diagram.bifurcations
    assert set(diagram.branches[0].stability) == {"unstable"}


def test_a_centre_that_turns_unstable_is_no_hopf_point():
    assert not scanned("x' = y\ny' = max(a, 0)*y - x\nreal x, y, a", -1, 1).bifurcations


@pytest.mark.parametrize(
    "text",
    [
        "x' = x*(1/(a - 1) - x)",
        "x' = x^a/(0.4^a + x^a) - x/2",
        "x' = x*((a - 1)/abs(a - 1) - x)",
        "x' = g*x - y\ny' = x + g*y\ng = (a - 1)/abs(a - 1)\nreal x, y",
    ],
)
def test_an_eigenvalue_that_jumps_is_noted(text):
    diagram = scanned(text, 0.5, 2.3)
    (note,) = diagram.notes
    words = note.split()
    assert not diagram.bifurcations
    assert 0.9 < float(words[3]) < 1 < float(words[5]) < 1.1


@pytest.mark.parametrize("text, high", [("x' = exp(a) - x", 100), ("x' = 1 - (a + 1e-9)*x", 1)])
def test_a_large_branch_is_not_called_unbounded(text, high):
    (branch,) = scanned(text, 0, high).branches
    assert branch.ends == ("leaves the range", "leaves the range")


@pytest.mark.parametrize("inflow", ["1e-6", "1e-12", "1e-15", "1e-18"])
def test_a_trickle_of_immigrants_keeps_the_branch_in_the_domain(inflow):
    diagram = scanned(f"x' = {inflow} + x*(a - 1 - x)", 0, 2)
    (branch,) = diagram.branches
    assert not diagram.bifurcations and set(branch.stability) == {"stable"}
    assert branch.ends == ("leaves the range", "leaves the range")
    assert branch.states["x"].max() == pytest.approx(1, abs=1e-5)


@pytest.mark.parametrize("slow", ["1", "1e-7", "1e-12"])
@pytest.mark.parametrize(
    "text, kind",
    [
        ("x' = e*x*(a - 1 - x)\nz' = 1 - z", "branch"),
        ("x' = e*(a - 1 - (x - 2)^2)\nz' = x - z", "fold"),
        ("x' = e*(g*x - y)\ny' = e*(x + g*y)\ng = a - 1 - x^2\nz' = 1 - z\nreal x, y", "hopf"),
    ],
)
def test_a_slow_process_beside_a_fast_one_keeps_its_bifurcation(text, kind, slow):
    diagram = scanned(f"{text}\ne = {slow}", 0, 3, cycles=False)
    assert points(diagram) == [(kind, at(1))]
    for branch in diagram.branches:
        assert "marginal" not in branch.stability[np.abs(branch.parameters["a"] - 1) > 1e-6]


def test_a_slow_process_is_stable_in_lists_and_maps():
    model = sy.parse("x' = 1e-12*x*(a*exp(-x) - b)\ny' = 1 - y\na = 2\nb = 1")
    assert [e.stability for e in sy.equilibria(model)] == ["unstable", "stable"]
    assert "()" not in map(str, sy.scan(model, {"a": (1, 2), "b": (0.7, 2.2)}, points=4).regimes)


def test_bifurcations_beside_a_centre():
    centre = "u' = u*(1 - v)\nv' = v*(u - 1)\nassume u > 0.5\n"
    assert points(scanned(centre + "x' = x*(a - 1 - x)", 0, 2.1)) == [("branch", at(1))]
    diagram = scanned(centre + rotation("a - 1", "3"), 0, 2.1, cycles=False)
    assert points(diagram) == [("hopf", at(1))]


def test_a_long_period_is_no_homoclinic_orbit():
    (family,) = scanned(rotation("a", "exp(-3*a)"), -1, 3).cycles
    assert family.end == "leaves the range"
    assert family.period[-1] == pytest.approx(2 * np.pi * np.exp(9))
    # At a = 1 the whole circle comes to rest, and no point of it is a saddle.
    (family,) = scanned(rotation("a", "1 - a"), -1, 2).cycles
    assert family.end == "its period grows too long to be followed"


def test_a_cycle_that_passes_saddles_and_goes_on():
    (family,) = scanned(ROSENZWEIG, 0.5, 500).cycles
    assert family.end == "leaves the range"


def test_a_saddle_node_on_a_circle():
    (family,) = scanned(rotation("a", "1 - y"), -1, 2).cycles
    assert "saddle-node" in family.end
    a = family.parameters["a"]
    assert a[-1] > 0.999
    np.testing.assert_allclose(family.period, 2 * np.pi / np.sqrt(1 - a), rtol=1e-4)


def test_a_heteroclinic_loop_through_saddles_on_the_boundary():
    (family,) = scanned("x' = x*((x - 0.2)*(1 - x) - y)\ny' = y*(x - a)", 0.3, 0.9).cycles
    assert "heteroclinic" in family.end
    assert (family.min["x"][-1], family.max["x"][-1]) == pytest.approx((0.2, 1), abs=1e-3)


def test_a_cycle_that_shrinks_and_grows_again_meets_no_hopf_point():
    (family,) = scanned(rotation("a*((a - 1)^2 + 1e-6)", "1"), -1, 2).cycles
    assert family.end == "leaves the range"
    assert family.max["x"][-1] == pytest.approx(2**0.5, rel=1e-4)


@pytest.mark.parametrize("power, stability", [(0.5, "unstable"), (1.5, "stable")])
def test_an_absent_species_with_a_rate_that_is_not_smooth(power, stability):
    diagram = scanned(ROSENZWEIG + f"z' = x*z^{power}/(1 + z) - 10*z", 0.5, 5)
    (family,) = (family for family in diagram.cycles if not family.max["z"].any())
    assert family.start.parameters["a"] == at(7 / 3)
    assert family.start.criticality == "supercritical"
    assert set(family.stability) == {stability}
