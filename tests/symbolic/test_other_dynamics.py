"""Tables and claims for maps, delays, diffusion and rates that are not rational, against theory."""

import math

import pytest
import sympy as sp
from conftest import data_file
from scipy.optimize import brentq

import sympatry as sy

MODELS = {
    "ricker": "x(t+1) = x*exp(r*(1 - x))",
    "logistic": "x(t+1) = r*x*(1 - x)",
    "beverton": "x(t+1) = R*x/(1 + x)",
    "hassell": "x(t+1) = L*x/(1 + x)^2",
    "lagged": "x(t+1) = r*x*(1 - y)\ny(t+1) = x",
    "nicholson": "x(t+1) = R*x*exp(-y)\ny(t+1) = x*(1 - exp(-y))",
    "leslie": "x(t+1) = b1*x/(1 + x + c1*y)\ny(t+1) = b2*y/(1 + c2*x + y)",
    "stages": "J(t+1) = f*A/(1 + A)\nA(t+1) = s*J + p*A\nassume p < 1",
    "hutchinson": "x' = r*x*(1 - x(t - tau))",
    "hayes": "x' = c - a*x - b*x(t - tau)",
    "blowflies": "N' = p*N(t - tau)*exp(-N(t - tau)) - d*N",
    "two_delays": "x' = 1 - a*x - b*x(t - s) - c*x(t - u)",
    "switches": "x' = v\nv' = -a*v - x - c*x(t - tau)\nreal x, v",
    "latency": "S' = L - m*S - b*S*I\nI' = b*exp(-m*tau)*S(t - tau)*I(t - tau) - (m + g)*I",
    "schnakenberg": "u' = a - u + u^2*v\nv' = b - u^2*v\ndiffusion u = 1, v = d",
    "brusselator": "u' = a - (b + 1)*u + u^2*v\nv' = b*u - u^2*v\ndiffusion u = Du, v = Dv",
    "gompertz": "x' = r*x*log(K/x) - h*x",
    "theta": "x' = r*x*(1 - (x/K)^theta) - h*x",
    "ivlev": "x' = x*(1 - x/K) - (1 - exp(-b*x))*y\ny' = e*(1 - exp(-b*x))*y - m*y",
    "goodwin": "x' = a/(1 + z^n) - b*x\ny' = x - b*y\nz' = y - b*z",
    "toggle": "x' = a/(1 + y^n) - x\ny' = b/(1 + x^m) - y",
    "autocatalysis": "x' = a*x^n/(1 + x^n) - x",
    "hockey": "x' = min(r*x, K) - d*x",
    "pyragas": "x' = r*x*(1 - x) + k*(x(t - tau) - x)",
    "cut_off": "x' = r*x*max(0, 1 - x(t - tau)) - d*x",
    "two_pieces": "x' = min(1 - x(t - tau), 2 - x)",
    "allee": "x' = x*(x - A)*log(K/x)",
}

# Each true claim has a false neighbour.
CLAIMS = [
    ("ricker", "stable {x} iff r < 2", "stable {x} iff r <= 2"),
    ("ricker", "r <= 2 implies attracts {x}", "r <= 2.1 implies attracts {x}"),
    ("logistic", "stable {x} iff 1 < r < 3", "stable {x} iff r > 1"),
    ("beverton", "attracts {x} iff R > 1", "attracts {x} iff R >= 1"),
    ("hassell", "L = 9 implies stable {x}", "L = 9 implies unstable {x}"),
    ("lagged", "stable {x, y} iff 1 < r < 2", "stable {x, y} iff 1 < r < 3"),
    ("lagged", "r = 2 implies marginal {x, y}", "r = 2 implies unstable {x, y}"),
    ("nicholson", "not stable {x, y}", "not unstable {x, y}"),
    (
        "nicholson",
        "at {x, y}: coefficient(2) = R*log(R)/(R - 1) and coefficient(2) > 1",
        "at {x, y}: coefficient(2) > 1.01",
    ),
    (
        "leslie",
        "b1 > 1 implies (unstable {x} iff b2 > 1 + c2*(b1 - 1))",
        "b1 > 1 implies (unstable {x} iff b2 > 1 + c1*(b1 - 1))",
    ),
    ("stages", "stable {} iff f*s < 1 - p", "stable {} iff f*s < 1"),
    ("hutchinson", "stable {x} iff r*tau < pi/2", "stable {x} iff r*tau < 1.57"),
    ("hutchinson", "hopf {x} iff r*tau = pi/2", "hopf {x} iff r*tau = 1"),
    ("hayes", "a >= b implies stable {x}", "2*a >= b implies stable {x}"),
    (
        "hayes",
        "b > a implies (stable {x} iff tau < acos(-a/b)/sqrt(b^2 - a^2))",
        "b > a implies (stable {x} iff tau < acos(a/b)/sqrt(b^2 - a^2))",
    ),
    ("blowflies", "1 < p/d <= exp(2) implies stable {N}", "p > d implies stable {N}"),
    ("blowflies", "stable {} iff p < d", "stable {} iff p <= d"),
    ("two_delays", "a >= b + c implies stable {x}", "a >= b implies stable {x}"),
    # Past its first critical delay it may be stable again.
    ("switches", "a > 2 and c < 1 implies stable {}", "c < 1 implies stable {}"),
    ("pyragas", "stable {x}", "stable {}"),
    ("cut_off", "r < d implies stable {}", "r < 2*d implies stable {}"),
    ("two_pieces", "stable {x} iff tau < pi/2", "stable {x}"),
    ("schnakenberg", "at {u, v}: turing implies stable", "at {u, v}: stable implies turing"),
    ("latency", "at {S, I}: stable", "at {S}: stable"),
    ("schnakenberg", "turing {u, v} implies d > 1", "turing {u, v} implies d > 6"),
    (
        "brusselator",
        "turing {u, v} iff (1 + a*sqrt(Du/Dv))^2 < b < 1 + a^2",
        "turing {u, v} iff (1 + a*sqrt(Du/Dv))^2 < b",
    ),
    ("gompertz", "attracts {x} and at {x}: x = K*exp(-h/r)", "at {x}: x = K*exp(-r/h)"),
    ("theta", "h < r implies attracts {x}", "h <= r implies attracts {x}"),
    ("ivlev", "exists {x, y} iff e*(1 - exp(-b*K)) > m", "exists {x, y} implies stable {x, y}"),
    ("goodwin", "n <= 8 implies stable {x, y, z}", "n <= 9 implies stable {x, y, z}"),
    ("goodwin", "count {x, y, z} = 1", "count {x, y, z} = 2"),
    ("toggle", "n*m <= 1 implies at {x, y}: stable", "at {x, y}: stable"),
    ("toggle", "exists {x, y}", "count {x, y} = 1"),
    ("hockey", "r > d implies stable {x}", "exists {x} implies r > d"),
    ("allee", "A < K implies stable {x}", "A < K implies attracts {x}"),
]


def model(name):
    return sy.parse(MODELS[name])


@pytest.mark.parametrize(("name", "true", "false"), CLAIMS)
def test_a_textbook_claim_is_proved_and_its_neighbour_refuted(name, true, false):
    assert sy.verify(model(name), true).verdict == "proved"
    assert sy.verify(model(name), false).verdict == "refuted"


@pytest.mark.parametrize(
    ("text", "claim"),
    [
        # The slope at zero is 0, a or infinite as n is above, at or below 1.
        (MODELS["autocatalysis"], "stable {}"),
        # Both partial derivatives of the last term are zero at the origin, but it has no gradient.
        ("x' = -x + 3*x^(1/2)*y^(1/2)\ny' = -y + 3*x^(1/2)*y^(1/2)", "stable {}"),
        ("x' = max(-a*x, 2*a*x)\nreal x", "stable {}"),
        # At rest the past is the present, but near a rest these kinks have two sides.
        ("x' = 1 - x + 5*abs(x(t - 1) - x)", "stable {x}"),
        ("x' = 1 - x + sign(x - x(t - 1))", "stable {x}"),
        ("x' = 1 - x + a*max(0, x - x(t - tau))", "stable {x}"),
        ("x' = 1 - x + a*max(1, x) - a*max(1, x(t - tau))", "stable {x}"),
        # On the kink itself, y grows.
        ("x' = -x\ny' = piecewise(-y, x > 0, y)", "stable {}"),
        ("x' = -x\ny' = y*(1 - 2*sign(x)^2)\nreal x", "stable {}"),
        ("x' = -x\ny' = piecewise(-y, x*y > 0, y)", "stable {}"),
        ("x' = a - x - x^p\nassume p >= 0", "exists {x}"),
        # Orbits that start high are thrown below zero.
        ("x(t+1) = r*x*(1 - x)\nassume 1 < r < 2", "attracts {x}"),
        # It moves towards 1 from both sides, but overshoots into a cycle.
        ("x(t+1) = x*exp(r*(1 - x))\nassume r > 2", "attracts {x}"),
        ("x(t+1) = a/x", "attracts {x}"),
        # It is stable and alone, but orbits above 2 cannot cross the pole there.
        ("x' = a*log(1/x)/(x - 2)^2", "attracts {x}"),
        # A delayed loss is no gain, so the threshold without delay does not decide.
        ("x' = -a*x(t - tau)\nreal x", "stable {}"),
        (MODELS["switches"], "c < 1 and tau > 1 and a < 1/10 implies unstable {}"),
    ],
)
def test_a_false_claim_is_not_proved(text, claim):
    assert sy.verify(sy.parse(text), claim, timeout=4).verdict != "proved"


def test_the_critical_delay_of_mackey_and_glass():
    equation = sy.parse("x' = 0.2*x(t - tau)/(1 + x(t - tau)^10) - 0.1*x")
    row = sy.table(equation).row("x")
    (critical,) = row.critical_delays
    assert float(row.written_out(critical.value)) == pytest.approx(4.7081962894, abs=1e-9)
    assert float(row.written_out(critical.frequency)) == pytest.approx(0.38729833462, abs=1e-10)
    assert row.every_delay.condition == sp.false


def test_a_frequency_without_a_formula_has_its_equation():
    loop = "x' = 1 - a*x - k*z(t - tau)\ny' = x - b*y\nz' = y - c*z\nreal x, y, z"
    (row,) = sy.table(sy.parse(loop)).rows
    (critical,) = row.critical_delays
    values = {sp.Symbol(name): value for name, value in zip("abck", (1, 2, 3, 20), strict=True)}
    equation = row.written_out(critical.equation.lhs).subs(values)
    omega = sp.nsolve(equation, critical.frequency, 2)
    tau = row.written_out(critical.value).subs(values).subs(critical.frequency, omega)
    z = 1j * float(omega)
    assert abs((z + 1) * (z + 2) * (z + 3) + 20 * math.e ** (-z * float(tau))) < 1e-9


def test_the_turing_threshold_of_schnakenberg():
    (row,) = sy.table(model("schnakenberg"), values={"a": 0.1, "b": 0.9}).rows
    d = sp.Symbol("d")
    condition = row.written_out(row.turing.condition)
    assert not condition.subs(d, 8.56762745) and condition.subs(d, 8.56762746)
    squared = row.written_out(row.wavenumber).subs(d, 8.5676274578) ** 2
    assert float(squared) == pytest.approx(0.3416407865, abs=1e-9)


def test_closed_forms_come_from_inverting_the_function():
    r, h, K, theta, R = sp.symbols("r h K theta R")
    assert sy.table(model("gompertz")).row("x").point["x"] == K * sp.exp(-h / r)
    assert sy.table(model("theta")).row("x").point["x"] == K * ((r - h) / r) ** (1 / theta)
    assert sy.table(model("nicholson")).row("x", "y").point["y"] == sp.log(R)


def test_an_implicit_row_has_its_count():
    assert sy.table(model("goodwin")).rows[0].count == (1, 1)
    assert sy.table(model("toggle")).rows[0].count == (1, None)


def test_a_power_without_a_slope_is_named_with_a_remedy():
    table = sy.table(model("autocatalysis"))
    assert "try 'assume n > 1'" in table.missing[0]
    assert sy.table(sy.parse(MODELS["autocatalysis"] + "\nassume n > 1")).row().stable


def test_a_kink_leaves_no_trace_in_a_threshold():
    treated = sy.parse("S' = L - m*S - b*S*I\nI' = b*S*I - g*I - min(r*I, c)")
    L, b, m, g, r = sp.symbols("L b m g r")
    assert sp.cancel(sy.r0(treated, ["I"]) - L * b / (m * (g + r))) == 0
    assert len(sy.invasion(sy.parse("x' = 1 - x\ny' = y*(min(a*x, b) - m - y)")).invaders) == 1


def test_invasion_in_a_map_and_with_a_delay():
    b1, b2, c2, L, b, m, g, tau = sp.symbols("b1 b2 c2 L b m g tau")
    (y,) = (one for one in sy.invasion(model("leslie")) if str(one.row.support) == "(x,)")
    assert sp.cancel(y.rate - b2 / (1 + c2 * (b1 - 1))) == 0 == sp.cancel(y.rate - y.number)
    expected = L * b * sp.exp(-m * tau) / (m * (m + g))
    assert sp.simplify(sy.r0(model("latency"), ["I"]) - expected) == 0


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        # The symmetric state solves x·(1 + x^2.5) = 3.
        ("x' = 3/(1 + y^2.5) - x\ny' = 3/(1 + x^2.5) - y", ["stable", "unstable", "stable"]),
        ("x' = 2^x - x^2", ["stable", "unstable"]),
        ("x' = tanh(2*x) - x\nreal x", ["unstable", "stable", "stable"]),
        ("x(t+1) = x*exp(2*(1 - x))", ["unstable", "marginal"]),
        ("x(t+1) = 2*x*(1 - y)\ny(t+1) = x", ["unstable", "marginal"]),
        ("x' = x*(1 - x(t - 1.57))", ["unstable", "stable"]),
        ("x' = x*(1 - x(t - 1.571))", ["unstable", "unstable"]),
        ("x' = x(t - 1)/(1 + x(t - 1)) - x", ["marginal"]),
    ],
)
def test_equilibria_at_numbers_are_certified(text, expected):
    found = sy.equilibria(sy.parse(text))
    assert found.certified and found.complete
    assert [point.stability for point in found] == expected


def test_a_zero_past_a_pole_is_not_overlooked():
    """The rate is zero at zero, and rises wherever it has a value."""
    found = sy.equilibria(sy.parse("x' = atan(x/(1 - x)) + x/2"))
    far = brentq(lambda x: math.atan(x / (1 - x)) + x / 2, 1.5, 3)
    assert [float(point.point["x"]) for point in found] == pytest.approx([0, far])


def test_without_a_bounded_region_the_list_says_so():
    found = sy.equilibria(sy.parse("x' = sin(x)"))
    assert not found.certified
    assert "no bounded region" in found.missing[0]


def test_an_enclosed_equilibrium_has_all_the_digits_asked_for():
    (point,) = sy.equilibria(sy.parse("x' = exp(-x) - x"), digits=80)
    assert abs(point.point["x"] - sp.LambertW(1).n(90)) < sp.Float("1e-78")


@pytest.mark.parametrize(("number", "count"), [(507, 3), (715, 1)])
def test_the_biomodels_that_are_not_rational_are_certified(number, count):
    loaded = sy.load(data_file("biomodels", f"BIOMD0000000{number}.xml"))
    found = sy.equilibria(loaded)
    assert found.certified and found.complete and len(found) == count
    for point in found:
        values = {**loaded.values, **point.point}
        assert all(abs(rate.xreplace(values).n(30)) < 1e-20 for rate in loaded.ode.values())


@pytest.mark.parametrize("name", ["ricker", "hutchinson", "schnakenberg", "gompertz"])
def test_a_certificate_is_not_checked_as_one_of_a_rational_ode(name, tmp_path):
    claim = next(true for other, true, _ in CLAIMS if other == name)
    proof = sy.verify(model(name), claim).proof
    assert proof.to_text()
    sy.save(proof, tmp_path / "proof.json")
    assert sy.check(tmp_path / "proof.json").to_dict()["verdict"] == "partly checked"


def test_an_exponent_with_many_digits_takes_no_vast_root():
    found = sy.equilibria(sy.parse("x' = x*(1 - (x/1.2)^0.7312589) - x/4"))
    assert found.certified
    assert float(found[1].point["x"]) == pytest.approx(1.2 * 0.75 ** (1 / 0.7312589))
