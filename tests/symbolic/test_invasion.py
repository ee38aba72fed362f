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
        (
            sy.parse("S' = 1 - S - (1 - p)*b*S*I\nI' = (1 - p)*b*S*I - g*I\nassume p < 1"),
            ["I"],
            "(1 - p)*b/g",
        ),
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
    rates = {
        (one.row.support, one.variables): one.rate for one in sy.invasion(example("competition"))
    }
    x1, x2 = sp.symbols("x1 x2")
    assert len(rates) == 4
    assert sp.simplify(rates[(x1,), (x2,)] - read("r2*(1 - a21*K1/K2)")) == 0


def test_rates_at_an_irrational_equilibrium_are_eigenvalues():
    li = example("li2021")
    for one in sy.invasion(li, free=[]):
        (point,) = (e for e in sy.equilibria(li) if e.support == one.row.support)
        assert float(one.rate.subs(point.point)) == pytest.approx(float(point.eigenvalues[0].real))


def model_of(text):
    return sy.parse(text.replace("|", "\n"))


SIRD = "S' = -{0} | I' = {0} - g*I - m*I | R' = g*I | D' = m*I"
HOSTS = "S' = -b*S*V | I' = b*S*V - g*I | R' = g*I"
VECTORS = "U' = m*V - c*U*I | V' = c*U*I - m*V"


# With everyone susceptible, a case infects at the rate b·S/N or b·S, for as long as it lasts.
@pytest.mark.parametrize(
    "text, options, expected",
    [
        (SIRD.format("b*S*I/N") + " | N = S + I + R", {}, "b/(g + m)"),
        (SIRD.format("b*S*I/N") + " | N = S + I + R", {"infected": None}, "b/(g + m)"),
        (SIRD.format("b*S*I"), {}, "b*total_S/(g + m)"),
        (SIRD.format("b*S*I"), {"at": "S"}, "b*total_S/(g + m)"),
        (SIRD.format("b*S*I") + " | assume S + I + R + D = 1", {}, "b/(g + m)"),
        (
            SIRD.format("b*S*I") + " | S = 9 | I = 1 | R = 0 | D = 0 | b = 3 | g = 1 | m = 4",
            {"free": []},
            "6",
        ),
        (
            "S' = -b*S*I/N | I' = b*S*I/N - g*I | Q' = g*I - k*Q | R' = k*Q | N = S + I + Q + R",
            {},
            "b/g",
        ),
        (
            "S' = w*R - b*S*I | I' = b*S*I - g*I - m*I | R' = g*I - w*R | D' = m*I",
            {},
            "b*total_S/(g + m)",
        ),
        ("S' = -b*S*I | I' = b*S*I - g*I | R' = g*I | C' = b*S*I", {}, "b*total_S/g"),
        (f"{HOSTS} | {VECTORS}", {"infected": "I, V"}, "sqrt(b*c*total_S*total_U/(g*m))"),
    ],
)
def test_r0_of_a_closed_population_is_taken_with_nobody_recovered_or_dead(text, options, expected):
    assert sp.simplify(sy.r0(model_of(text), **{"infected": "I", **options}) - read(expected)) == 0


def test_r0_does_not_empty_a_population_to_reach_a_support():
    with pytest.raises(sy.SympatryError, match="0 rows have the support"):
        sy.r0(model_of(f"{HOSTS} | {VECTORS}"), "I, V", at="S")


def test_r0_has_the_closed_form_of_a_coordinate():
    assert sy.r0(model_of("S' = 1 - S - S^2 - 2*S*I | I' = 2*S*I - I"), "I") == sp.sqrt(5) - 1
    found = sy.r0(model_of("S' = a - S - S^2 - 2*S*I | I' = 2*S*I - I"), "I")
    assert sp.simplify(found - read("sqrt(4*a + 1) - 1")) == 0


@pytest.mark.parametrize(
    "text, at, warning",
    [
        ("S' = 1 - S - S^5 - S^2 - 2*S*I | I' = 2*S*I - I", None, "root of"),
        ("S' = -2*S*I | I' = 2*S*I - I | R' = I", "S, R", "varies along"),
    ],
)
def test_r0_warns_of_a_coordinate_that_must_stay(text, at, warning):
    with pytest.warns(sy.SympatryWarning) as caught:
        assert sy.r0(model_of(text), "I", at=at) == 2 * sp.Symbol("S")
    assert any(warning in str(one.message) for one in caught)


@pytest.mark.parametrize(
    "rate, expected",
    [
        ("b*S*I + (r - m)*I - d*I", "(b + r)/(m + d)"),
        ("b*S*I - (m - r)*I - d*I", "(b + r)/(m + d)"),
        ("b*S*I + (1 - p)*r*I - d*I | assume p < 1", "(b + (1 - p)*r)/d"),
        ("e*(b*S*I - g*I)", "b/g"),
        ("(I*(b*S - g) - d*I)/tau", "b/(g + d)"),
    ],
)
def test_r0_finds_gains_and_losses_inside_brackets(rate, expected):
    found = sy.r0(model_of(f"S' = 1 - S - b*S*I | I' = {rate}"), "I")
    assert sp.cancel(found - read(expected)) == 0


@pytest.mark.parametrize("coupling", ["-1", "c"])
def test_a_growth_rate_is_the_real_part_of_an_eigenvalue(coupling):
    text = f"x' = x*(1 - x) | y' = -y + {coupling}*x*z | z' = x*y - z | real y, z"
    found = sy.invasion(model_of(text + " | real c" * (coupling == "c")))
    (invader,) = (one for one in found if len(one.variables) == 2)
    for c in (-4, 0, 4):
        eigenvalues = invader.matrix.subs("c", c).eigenvals()
        assert invader.rate.subs("c", c) == max(map(sp.re, eigenvalues))
    assert "sqrt(-1)" not in str(found)


def test_the_radius_of_a_cycle_of_three_hosts_is_real():
    model = sy.parse("S' = 1 - S\nx' = 2*S*z - x\ny' = 2*S*x - y\nz' = 2*S*y - z")
    assert sy.r0(model, infected="x, y, z") == 2
