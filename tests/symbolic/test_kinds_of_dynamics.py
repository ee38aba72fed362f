"""Maps, delays and diffusion in the model language."""

import pickle

import pytest
import sympy as sp

import sympatry as sy

N, x, y, t, r, tau, D = sp.symbols("N x y t r tau D")

TEXTS = [
    "N(t+1) = N*exp(r*(1 - N))",
    "N(t+1) = r*N*(1 - N(t-2))\nN = 0.1",
    "x' = r*x*(1 - x(t - tau)^2)",
    "x' = -x(t - a - b) + x(t - 3/2)",
    "S -> I; beta*S*I(t - tau)\nI -> S; gamma*I",
    "T = x + y\nx' = 1 - T(t - tau)\ny' = x - y",
    "u' = a - u\nv' = u - v\ndiffusion u = 1, v = d",
]


@pytest.mark.parametrize("text", TEXTS)
def test_a_model_is_read_back_from_its_text_and_its_pickle(text):
    model = sy.parse(text)
    assert sy.parse(str(model)) == model == pickle.loads(pickle.dumps(model))
    assert model.to_text() and model.to_latex() and model.to_dict()


@pytest.mark.parametrize("text", ["N[t+1] = r*N[t]", "N(t + 1) = r*N(t)", "N(1+t) = r*N"])
def test_the_ways_to_write_a_map(text):
    assert sy.parse(text) == sy.Model({N: r * N}, discrete=True) != sy.Model({N: r * N})


def test_python_writes_a_delay_as_a_function_of_time():
    model = sy.Model({x: -r * sp.Function("x")(t - tau)})
    assert model == sy.parse("x' = -r*x(t - tau)")
    assert model.delays == (tau,)
    assert model.parameters == (r, tau)


def test_without_its_delay_a_model_is_an_ode():
    assert sy.parse("x' = -r*x(t - tau)").substitute(tau=0).ode[x] == -r * x


def test_the_delays_of_a_delayed_quantity_add_up():
    model = sy.parse("F = x*x(t - 1)\nx' = -F(t - tau)")
    assert set(model.delays) == {tau, tau + 1}


def test_earlier_steps_of_a_map_become_variables():
    model = sy.parse("N(t+1) = r*N*(1 - N(t-1))\nN = 0.1")
    assert model == sy.parse("N(t+1) = r*N*(1 - N_lag1)\nN_lag1(t+1) = N\nN = 0.1\nN_lag1 = N")


def test_a_next_value_on_the_right_is_written_out():
    assert sy.parse("x(t+1) = r*x\ny(t+1) = y*x(t+1)").equations[y] == r * x * y


def test_a_map_conserves_what_its_steps_leave_unchanged():
    model = sy.parse("S(t+1) = S - b*S*I + g*I\nI(t+1) = I + b*S*I - g*I")
    assert list(map(str, model.totals)) == ["S + I = total_S"]
    assert sy.parse("x(t+1) = y - x\ny(t+1) = x - y").totals == ()


def test_what_is_in_transit_is_not_conserved():
    assert sy.parse("x' = -x\ny' = x(t - tau)").totals == ()


def test_diffusion_is_no_reserved_word():
    model = sy.parse("x' = -diffusion*x\ndiffusion = 2\ndiffusion x = D")
    assert model.diffusion == {x: D}
    assert model.values["diffusion"] == 2


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("x(t+1) = x\ny' = x", "mixes discrete and continuous"),
        ("x(t+1) = x\ny -> ; y", "mixes discrete and continuous"),
        ("x(t+2) = x", "only the next value"),
        ("x(t+1) = x(t - tau)", "has no value at"),
        ("x(t+1) = y(t+1)\ny(t+1) = x(t+1)", "defined by itself"),
        ("x(t+1) = x\nwhen t > 1: x = 0", "no triggers"),
        ("x' = x(t + 1)", "in the future"),
        ("x' = x(t + a)", "in the future"),
        ("x' = x(t - x)", "depends on the state"),
        ("x' = x(2*t)", "reads as a call"),
        ("x' = a(t - 1)", "reads as a call"),
        ("x' = -x\nassume x(t - 1) < 1", "outside a rate"),
        ("x' = -x(t - tau)\nwhen t > 1: tau = 2", "changes the delay"),
        ("x' = -x\ndiffusion y = 1", "not a variable"),
        ("x' = -x\ndiffusion x = x", "not a constant"),
        ("x' = -x\ndiffusion x = 1, x = 2", "already given"),
        ("x(t+1) = x\ndiffusion x = 1", "needs ordinary"),
    ],
)
def test_what_has_no_meaning_is_refused(text, cause):
    with pytest.raises(sy.SympatryError, match=cause):
        sy.parse(text)


@pytest.mark.parametrize("text", TEXTS[:3])
def test_a_map_or_a_delay_has_no_ode(text):
    with pytest.raises(sy.SympatryError, match="needs ordinary differential equations"):
        _ = sy.parse(text).ode
