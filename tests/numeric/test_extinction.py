"""A population that dies out is an ordinary end; a rate that truly has no value is not."""

import numpy as np
import pytest
from conftest import ROOT
from scipy.integrate import solve_ivp

import sympatry as sy

pytestmark = pytest.mark.filterwarnings("error::sympatry.SympatryWarning")

FAULTS = ROOT / "tests/faults/numerics"
DECLINING = """N = S + I + R
S' = 0.5*N - 3*S*I/N - S
I' = 3*S*I/N - 1.5*I
R' = 0.5*I - R
S = 0.9
I = 0.1
R = 0"""


def test_power_law_incidence_uses_up_the_susceptibles():
    """The figures are those of SciPy's Radau, with S clipped at 0."""
    model = sy.load(FAULTS / "power-law-incidence.model")
    for found in (sy.integrate(model, 1000).isel(time=-1), sy.sweep(model, {"b": [0.001]}, 1000)):
        assert [found[x].item() for x in "SIR"] == pytest.approx(
            [0, 43.0584, 56.9416], rel=2e-6, abs=1e-20
        )


def test_ratio_dependent_predation_ends_at_the_origin():
    def logarithms(t, u):
        prey_share = 1 / (1 + np.exp(min(u[1] - u[0], 700)))
        return 1 - np.exp(u[0]) - 2 * (1 - prey_share), prey_share - 0.5

    model = sy.load(FAULTS / "ratio-dependent-extinction.model")
    found = sy.integrate(model, 2000, points=5)
    logs = solve_ivp(
        logarithms, (0, 2000), np.log([0.5, 0.5]), t_eval=found["time"], rtol=1e-11, atol=1e-11
    ).y
    np.testing.assert_allclose([found["x"], found["y"]], np.exp(logs), rtol=1e-5)
    swept = sy.sweep(model, {"x": [0, 0.5]}, 2000)
    assert not swept["run-failed"].any() and not swept["y-surviving"].any()


dying_out = pytest.mark.parametrize(
    ("rate", "start", "course"),
    [
        ("-sqrt(x)", 1, lambda t: np.maximum(1 - t / 2, 0) ** 2),
        ("-x^0.1", 1, lambda t: np.maximum(1 - 0.9 * t, 0) ** (1 / 0.9)),
        ("-x^q\nq = 0.75", 1, lambda t: np.maximum(1 - t / 4, 0) ** 4),
        ("-sqrt(x) - x", 1, lambda t: np.maximum(2 * np.exp(-t / 2) - 1, 0) ** 2),
        ("x*log(x)", 0.5, lambda t: 0.5 ** np.exp(t)),
        ("-x*log(x)", 0, lambda t: 0 * t),
        ("x*log(5/x)", 0, lambda t: 0 * t),
        ("-x/sqrt(x + y)\ny' = -y\ny = 0", 1, lambda t: np.maximum(1 - t / 2, 0) ** 2),
    ],
)


@dying_out
def test_a_population_reaches_zero_and_stays(rate, start, course):
    model = sy.parse(f"x' = {rate}\nx = {start}")
    found = sy.integrate(model, 20)
    np.testing.assert_allclose(found["x"], course(found["time"].values), atol=1e-8)
    assert found["x"].min() >= 0
    patches = sy.integrate_patches(model, [[0, 1], [1, 0]], 20)
    np.testing.assert_allclose(patches["x"][:, 0], course(found["time"].values), atol=1e-6)
    assert patches["x"].min() >= 0


@pytest.mark.slow  # each model is compiled
@dying_out
def test_a_population_reaches_zero_in_a_sweep(rate, start, course):
    model = sy.parse(f"x' = {rate}\nx = {start}")
    swept = sy.sweep(model, {"x": [start]}, 20)
    assert 0 <= swept["x-min"].item() <= swept["x"].item() < 1e-20


def test_standard_incidence_in_a_population_that_declines():
    """N = exp(−t/2), and the shares tend to S/N = 1/3 and I/N = 1/3."""
    found = sy.integrate(sy.parse(DECLINING), 3000, points=4)
    for x in "SIR":
        assert found[x].values[1:] == pytest.approx([np.exp(-500) / 3, 0, 0], rel=1e-5, abs=0)
    swept = sy.sweep(sy.parse(DECLINING), {"I": [0.1, 0.5]}, 3000)
    assert np.abs([swept[x] for x in "SIR"]).max() < 1e-20


def test_an_empty_population_is_settled_later():
    text = "S' = piecewise(1, t > 5, 0) - S*I/(S + I) - S\nI' = S*I/(S + I) - I\nI = 0\n"
    for start in (0, 1):
        found = sy.integrate(sy.parse(f"{text}S = {start}".replace("5", "900")), 901, points=2)
        assert found["S"].values[-1] == pytest.approx(1 - np.exp(-1))
    revived = sy.integrate(sy.parse("x' = -sqrt(x)\nx = 1\nwhen x = 0: x = 1"), 5, points=2)
    assert revived["x"].values[-1] == pytest.approx(0.25, rel=1e-5)


def test_a_population_that_follows_another_down():
    """x stays near y², so it vanishes with y."""
    found = sy.integrate(sy.parse("x' = y - sqrt(x)\ny' = -y\nx = 1\ny = 1"), 100, points=11)
    assert (
        found["x"].values[1] == pytest.approx(np.exp(-20), rel=1e-3)
        and 0 <= found["x"].values[-1] < 1e-12
    )


@pytest.mark.parametrize("exponent", [0.3, 0.5, 0.8])
def test_a_root_with_an_inflow_that_dies_out(exponent):
    """x^q stays near y = exp(−t)."""
    model = sy.parse(f"x' = y - x^q\ny' = -y\nx = 1\ny = 1\nq = {exponent}")
    alone = sy.integrate(model, 100, points=11)["x"].values
    patches = sy.integrate_patches(model, [[0, 1], [1, 0]], 100, points=11)["x"].values[:, 0]
    assert alone[3:] == pytest.approx(0, abs=1e-12)
    assert patches == pytest.approx(alone, abs=1e-12)
    assert min(alone.min(), patches.min()) >= 0


@pytest.mark.parametrize(
    "text",
    [
        "x' = x*(1 - x) - 3*x*y/(x + y)\ny' = 2*x*y/(x + y) - 0.4*y\nx = 0.5\ny = 0.5",
        "x' = -x*(1 + y)\ny' = y*(1 - y/x)\nx = 0.5\ny = 0.4",
        DECLINING,
    ],
    ids=["ratio-dependent", "Leslie-Gower", "standard incidence"],
)
def test_like_patches_die_out_as_one_population_does(text):
    model = sy.parse(text)
    alone = sy.integrate(model, 1000, points=21)
    patches = sy.integrate_patches(model, [[0, 1], [1, 0]], 1000, points=21)
    size = alone.to_dataarray().values.max(axis=0)
    for x in alone:
        assert (np.abs(patches[x].values[:, 0] - alone[x].values) <= 1e-4 * size + 1e-89).all()
        assert not patches[x][-1].any()


def test_a_harvest_that_outlasts_its_population_is_an_error():
    model = sy.parse("x' = y - x^0.1 - piecewise(0.01, t > 50, 0)\ny' = -y\nx = 1\ny = 1")
    with pytest.raises(sy.IntegrationError) as caught:
        sy.integrate(model, 60)
    assert caught.value.time == pytest.approx(50)
    with pytest.raises(sy.SympatryError, match="past t = 50"):
        sy.integrate_patches(model, [[0, 1], [1, 0]], 60)


def test_a_population_comes_back_from_below_the_smallest_float():
    found = sy.integrate(sy.parse("x' = x*piecewise(-1, t < 1000, 1)\nx = 1"), 2000, points=2)
    assert found["x"].values[-1] == pytest.approx(1, rel=1e-5)


failing = pytest.mark.parametrize(
    "text",
    [
        "x' = -1 - sqrt(x)\nx = 1",
        "x' = -1\ny' = sqrt(x)\nx = 1\ny = 0",
        "x' = sqrt(1 - t)\nx = 1",
        "x' = log(x)\nx = 0.5",
        "x' = log(x)\nx = 0",
        "x' = -1/x\nx = 1",
        "x' = -sqrt(x)\ny' = 1/x\nx = 1\ny = 0",
        "x' = -x\ny' = -y\nz' = x/(x + y)\nx = 0\ny = 0\nz = 0",
        "x' = x^1.5\nx = 1",
        "x' = x^2*log(x)\nx = 2",
    ],
)


@failing
def test_a_rate_without_a_value_or_a_blow_up_is_still_an_error(text):
    model = sy.parse(text)
    with pytest.raises(sy.IntegrationError):
        sy.integrate(model, 10)


@pytest.mark.slow  # each model is compiled
@failing
def test_a_rate_without_a_value_or_a_blow_up_fails_in_a_sweep(text):
    model = sy.parse(text)
    assert sy.sweep(model, {"x": [float(model.values["x"])]}, 10)["run-failed"].all()
