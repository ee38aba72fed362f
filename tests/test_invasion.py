"""Invasion rates and reproduction numbers, against the formulas in the literature."""

import pytest
import sympy as sp
from claim_suite import model
from conftest import example
from oracles import read

import sympatry as sy

MALARIA = "h' = a*b*m*v*(1 - h) - r*h\nv' = a*c*h*(1 - v) - mu*v"


@pytest.mark.parametrize(
    "subject, infected, expected",
    [
        (example("sir"), None, "beta/(gamma + mu)"),
        (example("seir"), ["E", "I"], "beta*sigma/((sigma + mu)*(gamma + mu))"),
        (example("two_strains"), "I1, I2", "max(beta1/(gamma1 + mu), beta2/(gamma2 + mu))"),
        (model("virus"), None, "b*s*k/(a*d*u)"),
        (model("sirs"), ["I"], "beta/gamma"),
        (sy.parse("S' = 1 - S - (1 - p)*b*S*I\nI' = (1 - p)*b*S*I - g*I\nassume p < 1"), ["I"], "(1 - p)*b/g"),
        (sy.parse("S' = 1 - S - b*S*I\nI' = b*S*I + v*I - d*I"), ["I"], "(b + v)/d"),
        (sy.parse(MALARIA), None, "sqrt(a^2*b*c*m/(r*mu))"),
    ],
)
def test_r0(subject, infected, expected):
    values = {p: sp.Rational(k + 2, 7) for k, p in enumerate(subject.parameters)}
    assert sp.simplify((sy.r0(subject, infected) - read(expected)).subs(values)) == 0


def test_new_infections_can_be_named():
    found = sy.r0(sy.parse(MALARIA), "h, v", new={"h": "a*b*m*v"})
    assert sp.simplify(found - read("a^2*b*c*m/(r*mu)")) == 0


def test_mutual_invasion():
    rates = {(one.row.support, one.variables): one.rate for one in sy.invasion(example("competition"))}
    x1, x2 = sp.symbols("x1 x2")
    assert len(rates) == 4
    assert sp.simplify(rates[(x1,), (x2,)] - read("r2*(1 - a21*K1/K2)")) == 0


def test_rates_at_an_irrational_equilibrium_are_eigenvalues():
    li = example("li2021")
    for one in sy.invasion(li, free=[]):
        (point,) = (e for e in sy.equilibria(li) if e.support == one.row.support)
        assert float(one.rate.subs(point.point)) == pytest.approx(float(point.eigenvalues[0].real))
