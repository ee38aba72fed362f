"""Equilibria at numbers, against answers that are known in closed form."""

import pickle

import mpmath
import pytest
import sympy as sp
import workloads
from oracles import check_against_numpy

import sympatry as sy


def solve(text, **options):
    found = sy.equilibria(sy.parse(text), **options)
    assert found.complete and found.certified
    return found


def points(found):
    return [tuple(e.point.values()) for e in found]


@pytest.mark.parametrize("name, model", workloads.models().items())
def test_benchmark_models_against_numpy(name, model):
    found = sy.equilibria(model)
    assert found.complete and len(found) > 1
    check_against_numpy(
        model, {p.name: v for p, v in model.values.items() if p in model.parameters}, found
    )


def test_a_centre_is_marginal_and_its_real_parts_are_zero():
    centre = solve("x' = x*(2 - y)\ny' = y*(x^2 - 2)")[-1]
    assert tuple(centre.point.values()) == (sp.sqrt(2), 2)
    assert centre.stability == "marginal"
    assert [z.real for z in centre.eigenvalues] == [0, 0]
    assert abs(centre.eigenvalues[0].imag - 8**0.5) < 1e-14


@pytest.mark.parametrize(
    "shift, stability", [("+ 1e-60", "unstable"), ("- 1e-60", "stable"), ("", "marginal")]
)
def test_no_tolerance_decides(shift, stability):
    (origin,) = solve(f"x' = (0 {shift})*x - y\ny' = x\nreal x, y")
    assert origin.stability == stability


def test_repeated_imaginary_eigenvalues():
    (origin,) = solve("x' = -y\ny' = x + u\nu' = -v\nv' = u\nreal x, y, u, v")
    assert origin.stability == "marginal"
    assert sorted(complex(z).imag for z in origin.eigenvalues) == [-1, -1, 1, 1]


def test_eigenvalues_to_any_precision():
    (point,) = solve("x' = 2 - x^3", digits=60)
    with mpmath.workdps(70):
        assert abs(point.eigenvalues[0] + 3 * mpmath.cbrt(4)) < mpmath.mpf(10) ** -59
    assert sp.minimal_polynomial(point.point["x"], sp.Symbol("z")) == sp.Symbol("z") ** 3 - 2
    assert float(pickle.loads(pickle.dumps(point)).point["x"]) == pytest.approx(2 ** (1 / 3))


def test_poles_are_not_roots():
    assert points(solve("x' = (x^2 - 3*x + 2)/(x - 1)")) == [(2,)]
    assert points(solve("x' = x^2/(K + x) - x^2\nK = 0")) == [(1,)]
    assert points(solve("x' = x*(1 - x) - x*y/(x + y)\ny' = y*(x/(x + y) - 2)")) == [(1, 0)]


def test_irrational_coefficients():
    found = solve("x' = x*(6^(1/4) - x)\ny' = y*(x^2 - sqrt(6) - y^2)")
    assert points(found) == [(0, 0), (sp.root(6, 4), 0)]
    assert found[1].stability == "marginal"
    both = solve("x' = exp(1) - x^2\ny' = x - y^3")
    assert [float(x) for x in points(both)[0]] == pytest.approx(
        [2.718281828459045**k for k in (1 / 2, 1 / 6)]
    )


def test_a_continuum_is_reported_as_one():
    found = solve("x' = x*(1 - x - y)\ny' = 2*y*(1 - x - y)")
    (line,) = found.continua
    assert len(line.free) == 1 and sum(line.point.values()) == 1
    assert points(found) == [(0, 0), (1, 0), (0, 1)]


@pytest.mark.parametrize(
    "text",
    [
        "x' = (x - 1)^2 + (y - 1)^2\ny' = 2*x*((x - 1)^2 + (y - 1)^2)",
        "x' = x*y - 1\ny' = y*(x*y - 1)\nassume x + y <= 2",
    ],
)
def test_a_curve_that_touches_the_domain_in_one_point(text):
    found = solve(text)
    assert points(found) == [(1, 1)] and not found.continua


def test_a_total_takes_its_value_from_the_start():
    found = solve("A <-> B; 2*A, B\nA = 1\nB = 5")
    assert points(found) == [(2, 4)]
    assert found[0].eigenvalues == (-3,)


def test_a_missing_value_is_an_error():
    with pytest.raises(sy.SympatryError, match="K has no value"):
        solve("x' = r*x*(1 - x/K)\nr = 1")
    with pytest.raises(sy.SympatryError, match="total_A"):
        solve("A <-> B; 2*A, B")
