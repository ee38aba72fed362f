"""The usual ways to type a model give the model that the plain way gives."""

import re

import pytest
import sympy as sp

import sympatry as sy

SIR = "S' = -b*S*I\nI' = b*S*I - g*I\nR' = g*I"
LOGISTIC = "x' = r*x*(1 - x)"


@pytest.mark.parametrize(
    "text, plain",
    [
        (
            "x'(t) = r*x(t)*(1 - x(t)/K) - f(x)\nf(x) = x/(1 + x)\nx(0) = 0.1\nr = 1; K = 2;",
            "x' = r*x*(1 - x/K) - x/(1 + x)\nx = 0.1\nr = 1\nK = 2",
        ),
        *(
            (f"{left} r*x*(1 - x)", LOGISTIC)
            for left in "dx(t)/dt =|d/dt x =|d/dt(x(t)) =|d(x)/dt =|dx_dt =|xdot =|dx.dt <-".split(
                "|"
            )
        ),
        ("dSdt = -b*S*I; dIdt = b*S*I - g*I; dRdt = g*I", SIR),
        ("dS <- -b*S*I\ndI <- b*S*I - g*I\ndR<-g*I", SIR),
        ("dS = -b*S*I, dI = b*S*I - g*I, dR = g*I,", SIR),
        # Names that merely start with d.
        ("dx <- delta - dx_*x\ndelta <- 2\ndt <- 0.1", "x' = delta - dx_*x\ndelta = 2\ndt = 0.1"),
        ("dIdt = -dI*I\ndI = m + a", "I' = -dI*I\ndI = m + a"),
        ("dS <- -dI*S*I\ndI <- 2", "S' = -dI*S*I\ndI = 2"),
        ("dS <- -b*S\ndI <- -dS - I", "S' = dS\nI' = -dS - I\ndS = -b*S"),
        ("x' = pow(x, 2) - pow", "x' = x^2 - pow"),
        (
            "J1: A --> B; k*A; J2: B <--> C; a*B, b*C; k = 1",
            "A -> B; k*A\nB <-> C; a*B, b*C\nk = 1",
        ),
        ("J: A => B; k*A\n-> C; J", "A -> B; k*A\n-> C; J\nJ = k*A"),
        ("birth: -> A; birth\nA -> ; birth*A", "-> A; birth\nA -> ; birth*A"),
        # An argument hides a name only in its own function.
        ("x' = g(x, 2)\ng(y, x) = y/x + h(3)\nh(u) = u*x", "x' = x/2 + 3*x"),
        ("x' = f(-x)^2 - f(x + 1)\nf(u) = u^2", "x' = x^4 - (x + 1)^2"),
        ("x' = b(x)\nb(x) = b/(1 + x)", "x' = b/(1 + x)"),
        ("x' = g(x)\ng(t) = t^2", "x' = x^2"),
        (
            "x' = b(t) - N(t - 1)\nb(t) = cos(t)\nN(t) = 2*x",
            "x' = b - N(t - 1)\nb = cos(t)\nN = 2*x",
        ),
        ("x' = b(t)*x\nb(t) = 2", "x' = 2*x"),
        ("x(n+1) = r*x(n)*(1 - x(n-1))", "x(t+1) = r*x*(1 - x(t-1))"),
    ],
)
def test_a_notation_gives_the_plain_model(text, plain):
    assert sy.parse(text) == sy.parse(plain)


def test_what_had_a_meaning_keeps_it():
    model = sy.parse("x' = dydt*a\ndydt = 2*y\nassume a<-1")
    assert model.variables == (sp.Symbol("x"),)
    assert model.assumptions == (sp.Symbol("a") < -1,)
    with pytest.warns(sy.SympatryWarning, match="write y' = "):
        assert len(sy.parse("x' = y\ndydt = -x").variables) == 1


@pytest.mark.parametrize(
    "text, words",
    [
        ("dS <- a - dI*S\ndI <- S - I", "dI is used before it is given"),
        ("dS <- a - dS*S", "dS is used before it is given"),
        ("dx = (a - x)*dt", "a step of length dt"),
        ("dy[1] <- a - y[1]", "write y1' = "),
        ("diff(x(t), t) = r*x(t)", "write x' = "),
    ],
)
def test_what_a_program_means_otherwise_is_refused(text, words):
    with pytest.raises(sy.SympatryError, match=words):
        sy.parse(text)


def test_e_as_a_base_gets_a_warning():
    with pytest.warns(sy.SympatryWarning, match=re.escape("exp(a*k)")):
        sy.parse("x' = e^(a*k) - 1 - k*x")
    sy.parse("x' = e^2 - e*x")
    sy.parse("x' = e^x\ne = 2.71828")


@pytest.mark.parametrize(
    "call, meant",
    [
        ("heav(t - 1)", "piecewise(1, t >= 1, 0)"),
        ("heav((t - 1)*(x + 2))", "piecewise(1, (t - 1)*(x + 2) >= 0, 0)"),
        ("ifelse(x < 1, 2, 3)", "piecewise(2, x < 1, 3)"),
        ("power(x + 1, 2)", "(x + 1)^2"),
        ("delay(x, a + b)", "x(t - a - b)"),
        ("x(1 - x)", "x*(1 - x)"),
        ("x((a + b)*(1 - x))", "x*(a + b)*(1 - x)"),
        ("beta((1 - x))", "beta*(1 - x)"),
    ],
)
def test_advice_is_valid_and_right(call, meant):
    with pytest.raises(sy.SympatryError) as caught:
        sy.parse(f"x' = {call}")
    advised = re.match(r"Write (.*?)(?: to multiply.*|\.)$", caught.value.remedy)[1]
    rates = [sy.parse(f"x' = {text}").equations["x"] for text in (advised, meant)]
    assert sp.simplify(rates[0] - rates[1]) == 0


@pytest.mark.parametrize(
    "text, line, words",
    [
        ("x' = hillr(x, 1, 2)", 1, "hillr(x1, x2, x3) = …"),
        ("x' = f(x, 1)\nf(u) = u", 1, "takes 1 argument"),
        ("x' = f(x)\nf(u) = g(u)\ng(u) = f(u)", 2, "calls itself"),
        ("x' = f(x)\n\nf(u) = u/0", 3, "divides by zero"),
        ("x' = f*x\nf(u) = u", 1, "Write f(u)"),
        ("x' = x\nexp(u) = u", 2, "function of the language"),
        ("x' = x\ny(0) = 1", 2, "not a variable"),
        ("x' = x\nx(1) = 1", 2, "only at t = 0"),
        ("x' = x\nx(t) = 1", 2, "x(0) = …"),
        ("x(t) = r*x(t-1)", 1, "x(t+1) = …"),
        ("x' = 1\nwhen t > 1: x = 0; k = 2", 2, "may belong"),
        ("x' = " + "(" * 100_000 + "x" + ")" * 100_000, 1, "more than 100 deep"),
        (
            "x' = f30(x)\nf0(u) = u\n"
            + "".join(f"f{k + 1}(u) = f{k}(u)*f{k}(u + 1); " for k in range(30)),
            3,
            "too large",
        ),
    ],
    ids=lambda value: str(value)[:30],
)
def test_an_error_names_its_line(text, line, words):
    with pytest.raises(sy.SympatryError, match=re.escape(words)) as caught:
        sy.parse(text)
    assert caught.value.place.line == line


def test_a_list_of_equalities():
    t = sp.Symbol("t", positive=True)
    b, g, tau = sp.symbols("b g tau")
    S, I, N = map(sp.Function, "SIN")  # noqa: E741
    model = sy.Model(
        [
            sp.Eq(S(t).diff(t), -b * S(t) * I(t - tau) / N(t)),
            sp.Eq(g * I(t).diff(t) + I(t), S(t)),
            sp.Eq(N(t), S(t) + I(t)),
            sp.Eq(S(0), 9),
        ],
        values={I(0): 1},
    )
    assert model == sy.parse("S' = -b*S*I(t - tau)/N\nI' = (S - I)/g\nN = S + I\nS = 9\nI = 1")
    assert sy.Model({S(t).diff(t): b * S(t)}) == sy.parse("S' = b*S")
    assert sy.Model([sp.Eq(S(t + 1), b * S(t))]) == sy.parse("S(t+1) = b*S")
    for left in (S(t).diff(t, 2), S(t).diff(t) ** 2, S(t).diff(t) + I(t).diff(t)):
        with pytest.raises(sy.SympatryError, match=r"derivative|linear"):
            sy.Model([sp.Eq(left, S(t))])
