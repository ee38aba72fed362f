"""Models whose algebra swells: high degrees, long rates and long named quantities."""

import random

import numpy as np
import pytest
import sympy as sp
from conftest import data_file
from flint import fmpz_poly
from oracles import assert_same, check_formulas, check_table, summary

import sympatry as sy
from sympatry.symbolic.algebra import isolation, reals, subresultants
from sympatry.symbolic.algebra import polynomials as pl
from sympatry.symbolic.equilibria import solver
from sympatry.symbolic.facts.facts import Facts
from sympatry.symbolic.structure.posing import pose
from sympatry.symbolic.structure.system import System


def model_of(text):
    return sy.parse(text.replace("; ", "\n"))


def test_isolating_intervals_hold_the_roots_that_flint_finds():
    draw = random.Random(0)
    met = 0
    for _ in range(40):
        terms = [draw.randint(-99, 99) * 10 ** draw.randint(0, 9) for _ in range(9)]
        for part, _ in fmpz_poly([*terms, 1]).factor()[1]:
            if part.degree() < 2:
                continue
            roots = sorted(float(z.real) for z, _ in part.complex_roots() if z.imag.is_zero())
            intervals = isolation.isolating_intervals(part, only_positive=False)
            ends = [isolation.narrowed(part, interval, 200) for interval in intervals]
            np.testing.assert_allclose([float(low) for low, _ in ends], roots, rtol=1e-12)
            positive = isolation.isolating_intervals(part, only_positive=True)
            assert len(positive) == sum(root > 0 for root in roots)
            met += len(roots)
    assert met > 80


def test_the_last_subresultant_is_the_resultant():
    x, y = pl.ring(2).gens()
    draw = random.Random(0)
    for low, high in [(2, 2), (2, 5), (3, 4), (4, 7)]:
        first, second = (
            sum(draw.randint(1, 9) * x**i * y**j for i in range(3) for j in range(degree + 1))
            for degree in (low, high)
        )
        found = subresultants.eliminated(first, second, 0, 1)
        assert found.resultant in (first.resultant(second, 1), -first.resultant(second, 1))
        assert (found.linear.resultant(first, 1) % found.resultant).is_zero()
    assert subresultants.eliminated((y - x) * (y + 1), (y - x) * (y + 2), 0, 1) is None


@pytest.mark.parametrize(
    "text",
    [
        "x' = 5 - x^2 - y^2; y' = x^2*y^2 + x*y - 5",
        # Two solutions share each value of either variable.
        "x' = 5 - (x - 3)^2 - (y - 3)^2; y' = (x - 3)^2 + 2*(y - 3)^2 + (x - 3)*(y - 3)^2 - 7",
        "x' = x^2 + y^2 - 5; y' = y^2 + z^2 + y*z - 8; z' = x^2 + z^2 + x*z - 6",
    ],
)
def test_resultants_and_intervals_find_what_a_groebner_basis_does(text, monkeypatch):
    def points():
        facts = Facts(System(pose(model_of(text), {})))
        found = facts.points(facts.system.variables)
        return sorted((point.floats, point.stability) for point in found)

    expected = points()
    monkeypatch.setattr(solver, "_MOST_BITS_OF_A_BASIS", 1)
    monkeypatch.setattr(reals, "_VAST_DEGREE", 2)
    monkeypatch.setattr(reals, "_VAST_BITS", 0)
    found = points()
    assert expected and [kind for _, kind in found] == [kind for _, kind in expected]
    np.testing.assert_allclose([x for x, _ in found], [x for x, _ in expected], rtol=1e-13)


def test_a_long_name_is_a_parameter_of_the_table_and_keeps_its_formula():
    powers = " + ".join(f"sqrt(a + {k}*b)/(a + b + {k})" for k in range(1, 16))
    model = model_of(f"x' = x*(g - 3 - x); g = {powers}")
    table = sy.table(model)
    assert table.complete and str(table.row("x").exists) == "g > 3" and "any real g" in str(table)
    values = dict(zip(table.parameters, (1, 3), strict=True))
    g = sp.Symbol("g")
    expected = float(model.written_out(g).subs(values))
    assert float(table.row("x").written_out(g).subs(values)) == pytest.approx(expected)


def biomodel(number):
    pytest.importorskip("libsbml")
    return sy.load(data_file("biomodels-hard", f"BIOMD{number:010}.xml"))


@pytest.mark.slow
@pytest.mark.parametrize("number", [27, 58, 79, 224, 308, 354, 385, 441, 690])
def test_hard_biomodels_have_their_equilibria_and_a_table_of_about_a_page(number):
    model = biomodel(number)
    found = sy.equilibria(model, timeout=120)
    assert found.complete and found.certified
    values = {p: model.values[p] for p in model.parameters if p in model.values}
    for equilibrium in found:
        point = {x: sp.N(value, 40) for x, value in equilibrium.point.items()}
        for rate in model.ode.values():
            assert abs(sp.N(rate.xreplace(values).xreplace(values).xreplace(point), 40)) < 1e-20
    table = sy.table(model, timeout=120)
    assert table.complete and len(str(table).splitlines()) <= 80
    if number == 385:
        assert_same(summary(table.at()), summary(found))


@pytest.mark.slow
def test_long_rates_are_printed_as_they_are_written():
    model = model_of(
        "x' = v - f + g - x; y' = f - g - h; z' = h - k*z; "
        "f = a*x^2/(1 + b*x^2 + c*y); g = y/(d + x + y + z); h = e*y/(1 + b*y)"
    )
    table = sy.table(model)
    assert table.complete and len(str(table).splitlines()) <= 45
    values = dict(a=3, b=1, c=2, d=1, e=5, k=2, v=2)
    assert check_formulas(table, values, check_table(table, values))["polynomials"]
