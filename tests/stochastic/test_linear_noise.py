import json
import pickle
import warnings

import numpy as np
import pytest
import sympy as sp
from conftest import example
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, linalg

import sympatry as sy
from sympatry.stochastic.closed_forms import lyapunov

RATES = st.integers(1, 9)
FIG_2D = [1.1549, 1.4384, -1.1775]


def entries(covariance):
    return [covariance[0, 0], covariance[1, 1], covariance[0, 1]]


@st.composite
def linear_networks(draw):
    """Events as (source or None, change, rate constant): inflow in bursts, conversion, catalysis and decay."""
    size = draw(st.integers(1, 3))
    unit = np.eye(size, dtype=int)
    events = [(None, draw(st.integers(1, 3)) * unit[0], 100 * draw(RATES))]
    events += [(i, -unit[i], draw(RATES)) for i in range(size)]
    for i in range(size - 1):
        events.append(
            (i, draw(st.integers(1, 2)) * unit[i + 1] - unit[i] * draw(st.booleans()), draw(RATES))
        )
    if size > 1 and events[-1][1].sum() == 0:
        events.append((size - 1, unit[size - 2] - unit[size - 1], draw(RATES)))
    return size, events


def as_model(size, events):
    x = sp.symbols(f"X:{size}")
    sides = [
        [{x[i]: int(sign * n) for i, n in enumerate(c) if sign * n > 0} for sign in (-1, 1)]
        for _, c, _ in events
    ]
    rates = [rate * (1 if source is None else x[source]) for source, _, rate in events]
    return sy.Model(
        [sy.Event(*s, rate) for s, rate in zip(sides, rates, strict=True)],
        values=dict.fromkeys(x, 0),
    )


def exact_moments(size, events, time):
    """With z = (1, x), the master equation closes on E[z zᵀ], since every rate is linear in z."""
    basis, columns = np.eye(size + 1), []
    for moments in np.eye((size + 1) ** 2).reshape(-1, size + 1, size + 1):
        change = np.zeros_like(moments)
        for source, jump, rate in events:
            weight, step = rate * basis[0 if source is None else source + 1], np.append(0, jump)
            change += np.outer(step, weight @ moments) + np.outer(moments @ weight, step)
            change += np.outer(step, step) * (weight @ moments[:, 0])
        columns.append(change.ravel())
    raw = linalg.expm(np.transpose(columns) * time)[:, 0].reshape(size + 1, -1)
    return raw[0, 1:], raw[1:, 1:] - np.outer(raw[0, 1:], raw[0, 1:])


@pytest.mark.filterwarnings("ignore:The boundary")
@given(linear_networks())
def test_linear_networks_have_their_exact_moments(network):
    model, names = as_model(*network), [f"X{i}" for i in range(network[0])]
    mean, covariance = exact_moments(*network, 60)
    (about,) = sy.lna(model).equilibria
    assert np.allclose(list(about.point.values()), mean, rtol=1e-8)
    assert np.allclose(about.covariance, covariance, rtol=1e-5, atol=1e-6 * covariance.max())
    mean, covariance = exact_moments(*network, 0.4)
    course = sy.lna(model, until=0.4, points=3).isel(time=-1)
    assert np.allclose([course[f"{name}-mean"] for name in names], mean, rtol=1e-6)
    assert np.allclose(
        [course[f"{name}-sd"] ** 2 for name in names], np.diag(covariance), rtol=1e-6
    )
    assert len(names) == 1 or np.isclose(
        course["X0-X1-covariance"], covariance[0, 1], rtol=1e-6, atol=1e-5
    )


def test_li_fig_2_has_the_reference_covariances():
    (about,) = sy.lna(example("li2021")).equilibria
    assert np.allclose(1000 * np.array(entries(about.covariance)), FIG_2D, atol=6e-5)
    (about,) = sy.lna(
        example("li2021"), values={"var1": 0, "var2": 12.11, "cov": 0, "mu": 0.032}
    ).equilibria
    assert entries(1000 * about.covariance) == [pytest.approx(0.1952, abs=6e-5), 0, 0]


def gaps(covariances, sizes):
    return [
        np.abs(size * np.array(entries(c)) / FIG_2D - 1).max()
        for c, size in zip(covariances, sizes, strict=True)
    ]


@pytest.mark.slow
def test_the_master_equation_approaches_linear_noise_as_one_over_the_size():
    sizes = (600, 1200)
    found = gaps(
        [sy.master_equation(example("li2021"), values={"N": n}).covariance for n in sizes], sizes
    )
    assert np.allclose(np.array(found[:-1]) / found[1:], 2, rtol=0.12)
    assert found[-1] < 0.025


@pytest.mark.slow
def test_gillespie_approaches_linear_noise():
    def covariance(size):
        runs = sy.gillespie(
            example("li2021"), 5000, points=26, runs=2000, seed=1, values={"N": size}
        )
        late = runs.isel(time=slice(4, None))
        is_alive = late["x2"].values > 0
        return np.cov(late["x1"].values[is_alive], late["x2"].values[is_alive])

    small, large = gaps([covariance(300), covariance(4000)], (300, 4000))
    assert large < 0.03 < 0.07 < small  # the standard error is 0.007


def test_two_variables_have_the_corrected_form_of_li_b8():
    a11, a12, a21, a22, d1, d2 = sp.symbols("a11 a12 a21 a22 D1 D2")
    found = lyapunov(sp.Matrix([[a11, a12], [a21, a22]]), sp.diag(d1, d2))
    printed = (a21 * d1 / a11 + a12 * d2 / a22) * a11 * a22 / (a11 * a22 - a12 * a21) / 2
    assert sp.simplify(found[0, 1] - printed / (a11 + a22)) == 0
    assert sp.simplify(found[0, 0] + a12 / a11 * found[0, 1] + d1 / (2 * a11)) == 0


def test_the_fokker_planck_coefficients_are_those_of_li_b2():
    model = example("li2021")
    found, rates = (
        sy.fokker_planck(model),
        [model.written_out(event.rate) for event in model.events],
    )
    assert (
        (found.drift - sp.Matrix([rates[0] - rates[1], rates[2] - rates[3]]))
        .expand()
        .is_zero_matrix
    )
    expected = sp.diag(rates[0] + rates[1], rates[2] + rates[3]) / sp.Symbol("N")
    assert (found.diffusion - expected).expand().is_zero_matrix


def test_the_closed_form_has_the_fano_factor_of_a_gene():
    (about,) = sy.lna(example("gene"), symbolic=True).equilibria
    b, d, g = sp.symbols("b d g")
    assert sp.simplify(about.covariance[1, 1] / about.point["P"] - 1 - b / (d + g)) == 0


def test_a_long_closed_form_has_the_numbers():
    model = example("li2021")
    about, (numbers,) = sy.lna(model, free="e").equilibria[-1], sy.lna(model).equilibria
    found = about.covariance.xreplace(dict(about.where)).subs({**model.values, **numbers.point})
    assert np.allclose(np.array(found, dtype=float), numbers.covariance, rtol=1e-9)


def test_a_conserved_total_gives_a_multinomial():
    model = sy.parse("A <-> B; A, 2*B\nB <-> C; 3*B, C\nA = 600\nB = 0\nC = 0")
    shares = np.array([2, 1, 3]) / 6
    assert np.allclose(
        sy.lna(model).equilibria[0].covariance, 600 * (np.diag(shares) - np.outer(shares, shares))
    )


def test_a_total_that_holds_on_average_fluctuates():
    text = "-> A; 100\nA -> ; A\nA <-> B; A, B\nB -> ; B\nassume A + B = 100\nA = 100\nB = 0"
    assert np.allclose(sy.lna(sy.parse(text)).equilibria[0].covariance, np.diag([200 / 3, 100 / 3]))
    with pytest.raises(sy.SympatryError, match="holds on average"):
        sy.lna(sy.parse("A <-> B; A, B\nA -> 2 A; A\nA -> ; A\nA = 100\nB = 0"))


def test_a_spectrum_is_lorentzian_and_holds_the_variance():
    noise, omega = sy.lna(example("gene")), np.geomspace(1e-5, 1e5, 3000)
    spectrum = noise.spectrum(omega)
    assert np.allclose(spectrum["M"], 40 / (1 + omega**2))
    assert integrate.simpson(spectrum["P"], x=omega) / np.pi == pytest.approx(
        noise.equilibria[0].covariance[1, 1], 1e-4
    )


def test_noise_follows_a_rate_in_time():
    course = sy.lna(sy.parse("-> X; 100*(1 + sin(t))\nX = 0"), until=9, points=10)
    assert np.allclose(
        course["X-sd"] ** 2, 100 * (course["time"] + 1 - np.cos(course["time"])), rtol=1e-6
    )


@pytest.mark.filterwarnings("ignore:The boundary")
@pytest.mark.parametrize(
    ("text", "until", "variance"),
    [
        (
            "X -> ; piecewise(X, t > 100 and t < 101, 0)\nX = 1000",
            3650,
            1000 * (1 - 1 / np.e) / np.e,
        ),
        ("-> X; piecewise(1000, mod(t, 1) > 0.5, 0)\nX = 0", 10, 5000),
    ],
)
def test_noise_follows_switches_in_time(text, until, variance):
    assert sy.lna(sy.parse(text), until=until, points=2)["X-sd"][-1] ** 2 == pytest.approx(
        variance, rel=1e-6
    )


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("X -> 2 X; X\nX + Y -> 2 Y; X*Y\nY -> ; Y", {}, r"\{X, Y\} is marginal"),
        ("X -> 2 X; 2*X\nX -> ; X^2/100", {"at": ""}, r"\{\} is unstable"),
        ("-> X; 5 - X\n-> X; 10\nX -> ; X", {}, "has the rate -2.5 at the equilibrium"),
        ("-> X; 1\nX -> ; X\nwhen t > 1: X = 0", {}, "cannot take the trigger"),
        ("-> X; 1 + sin(t)\nX -> ; X", {}, "needs rates without time"),
        ("-> X; piecewise(100, X < 50, 10)\nX = 0", {"until": 2}, "switches with the state"),
        ("-> X; 5 + 10*sin(t)\nX = 100", {"until": 6.2, "points": 3}, "has the rate -"),
        ("-> X; 50\nX -> ; max(X, 3*X - 100)", {}, "the Jacobian has no value"),
    ],
)
def test_what_has_no_linear_noise_is_refused(text, options, message):
    with pytest.raises(sy.SympatryError, match=message):
        sy.lna(sy.parse(text), **options)


def test_a_near_boundary_is_warned_of():
    with pytest.warns(sy.SympatryWarning, match="X = 0 is 2 standard deviations away"):
        sy.lna(sy.parse("-> X; 4\nX -> ; X"))
    with pytest.warns(sy.SympatryWarning, match="X = 100 is 1 standard"):
        sy.lna(sy.parse("-> X; 99*(100 - X)\nX -> ; X\nassume X <= 100"))


def test_a_result_pickles_and_prints_in_every_form():
    with warnings.catch_warnings(action="ignore"):
        results = (
            sy.lna(example("gene")),
            sy.lna(example("sir"), symbolic=True),
            sy.master_equation(example("logistic")),
        )
    for result in results:
        copy = pickle.loads(pickle.dumps(result))
        assert (copy.to_latex(), copy.to_json(), copy.to_csv()) == (
            result.to_latex(),
            result.to_json(),
            result.to_csv(),
        )


def test_the_command_gives_the_covariance(command):
    found = json.loads(command("lna", "li2021", "--format", "json").stdout)
    assert found["variables"] == ["x1", "x2"]
    assert found["equilibria"][0]["point"] == pytest.approx(
        {"x1": 0.4951211076, "x2": 0.2601443467}
    )
    assert np.allclose(
        entries(1000 * np.array(found["equilibria"][0]["covariance"])), FIG_2D, atol=6e-5
    )
