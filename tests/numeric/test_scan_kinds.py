"""`scan` of maps and delay equations, against closed forms and simulation."""

import json
import math

import numpy as np
import pytest
from scipy.special import lambertw

import sympatry as sy
from sympatry.numeric.continuation.starts import search
from sympatry.numeric.delays.roots import deciding_roots
from sympatry.numeric.eigenvectors import with_eigenvectors

RICKER = sy.parse("x(t+1) = x*exp(r*(1 - x))")
LAGGED_LOGISTIC = sy.parse("x(t+1) = r*x*(1 - x(t-1))\nx = 0.1")
HUTCHINSON = sy.parse("x' = r*x*(1 - x(t - tau))\nr = 1\ntau = 1\nx = 0.5")
MACKEY_GLASS = sy.parse("x' = b*x(t - tau)/(1 + x(t - tau)^10) - 0.1*x\nb = 0.2")


def found(diagram):
    kinds = [point.kind for point in diagram.bifurcations]
    return kinds, [point.parameters[diagram.parameter] for point in diagram.bifurcations]


def along(diagram):
    """The parameter, the stability and the spectrum on the branch with the most variables."""
    branch = diagram.branches[-1]
    return branch.parameters[diagram.parameter], branch.stability, branch.eigenvalues


def test_rickers_flips():
    diagram = sy.scan(RICKER, {"r": (0.5, 3)})
    kinds, values = found(diagram)
    assert kinds == ["flip"] * 4
    assert values[:3] == pytest.approx([2, 2.5264677259, 2.6563532652], abs=1e-9)
    assert [point.period for point in diagram.bifurcations] == [1, 2, 4, 8]
    first = diagram.bifurcations[0]
    assert (first.criticality, first.coefficient) == ("supercritical", pytest.approx(-2 / 3))

    r, stability, multipliers = along(diagram)
    assert np.allclose(multipliers[:, 0], 1 - r)
    assert set(stability[r < 1.999]) == {"stable"} and set(stability[r > 2.001]) == {"unstable"}
    pairs = diagram.cycles[0]
    assert np.allclose(pairs.min["x"] + pairs.max["x"], 2)
    assert np.array_equal(pairs.stability == "stable", pairs.parameters["r"] < values[1] + 1e-9)


def test_the_orbit_diagram_of_the_logistic_map():
    diagram = sy.scan(sy.parse("x(t+1) = r*x*(1 - x)\nx = 0.5"), {"r": (0, 4.2)})
    assert found(diagram)[1][:4] == pytest.approx([1, 3, 1 + 6**0.5, 3.5440903596], abs=1e-9)
    r, exponent = diagram.orbits.parameters["r"], diagram.orbits.lyapunov
    fixed, pair = (r > 1.05) & (r < 2.95), (r > 3.02) & (r < 3.44)
    assert np.allclose(diagram.orbits.states["x"][fixed].T, 1 - 1 / r[fixed])
    assert np.allclose(exponent[fixed], np.log(np.abs(2 - r[fixed])))
    assert np.allclose(exponent[pair], np.log(np.abs(4 + 2 * r - r**2))[pair] / 2)
    assert exponent[r < 3.569].max() < 0.002 and np.isnan(exponent[r > 4.01]).all()
    assert exponent[r < 4][-1] == pytest.approx(math.log(2), abs=0.08)
    assert json.loads(diagram.to_json())["orbits"]["lyapunov"][-1] is None


def test_a_tiny_slope_keeps_its_digits_in_the_exponent():
    diagram = sy.scan(RICKER, {"r": (5, 5.1)}, cycles=False)
    r, x = diagram.orbits.parameters["r"], diagram.orbits.states["x"]
    assert np.isfinite(diagram.orbits.lyapunov).all() and x.min() < 1e-20
    # The logarithms of the factors e^(r(1 − x)) sum to nearly nothing, which leaves the rest.
    expected = np.log(np.abs(1 - r[:, None] * x)).mean()
    assert diagram.orbits.lyapunov.mean() == pytest.approx(expected, abs=0.02)


def test_the_delayed_logistic_map_turns_by_a_sixth():
    diagram = sy.scan(LAGGED_LOGISTIC, {"r": (0.5, 2.2)})
    assert found(diagram) == (["branch", "neimark-sacker"], pytest.approx([1, 2], abs=1e-10))
    point = diagram.bifurcations[1]
    assert point.frequency == pytest.approx(math.pi / 3, abs=1e-10)
    # On the circle |μ| − 1 = −coefficient·|z|², with |μ|² = r − 1; x has the variance |z|².
    settled = sy.integrate(LAGGED_LOGISTIC, 60_000, values={"r": 2.001})["x"][-6000:]
    assert point.coefficient == pytest.approx(-0.0005 / settled.var().item(), rel=0.01)


def test_henons_fold_and_flips():
    model = sy.parse("x(t+1) = 1 - a*x^2 + y\ny(t+1) = 0.3*x\nreal x, y, a")
    kinds, values = found(sy.scan(model, {"a": (-0.2, 1)}))
    assert kinds == ["fold", "flip", "flip"]
    assert values == pytest.approx([-(0.7**2) / 4, 3 * 0.7**2 / 4, 0.7**2 + 1.3**2 / 4])


def test_a_subcritical_flip_gives_unstable_cycles():
    diagram = sy.scan(sy.parse("x(t+1) = -r*x - x^3\nreal x"), {"r": (0.5, 1.5)})
    assert diagram.bifurcations[0].criticality == "subcritical"
    (pairs,) = diagram.cycles
    assert np.allclose(pairs.max["x"] ** 2, 1 - pairs.parameters["r"])
    assert set(pairs.stability) == {"unstable"}


def test_doublings_that_are_undone_are_given_once():
    diagram = sy.scan(sy.parse("x(t+1) = x*exp(r*(1 - x)) + 0.06"), {"r": (1, 8)})
    assert [point.period for point in diagram.bifurcations] == [1, 2, 4, 4, 2]
    values = found(diagram)[1]
    spans = [family.parameters["r"][[0, -1]] for family in diagram.cycles]
    assert np.allclose(spans, [[values[0], 8], values[1::3], values[2:4]])


def test_a_map_with_a_total():
    model = sy.parse("S(t+1) = S - b*S*I + I/2\nI(t+1) = I/2 + b*S*I\nS = 0.9\nI = 0.1")
    diagram = sy.scan(model, {"b": (0.1, 2.97)})
    assert found(diagram)[1] == pytest.approx([0.5, 2.5, 0.5 + 6**0.5])
    b = diagram.orbits.parameters["b"]
    assert np.allclose(diagram.orbits.lyapunov[b < 0.45], np.log(0.5 + b[b < 0.45]))


def test_hutchinsons_hopf_points():
    diagram = sy.scan(HUTCHINSON, {"tau": (0, 10)})
    assert found(diagram) == (["hopf"] * 2, pytest.approx([math.pi / 2, 5 * math.pi / 2], 1e-10))
    tau, stability, roots = (array[1:] for array in along(diagram))
    assert np.allclose(roots[:, 0].real, lambertw(-tau).real / tau)
    assert set(stability[tau < 1.57]) == {"stable"} and set(stability[tau > 1.571]) == {"unstable"}
    # The classical amplitude has the square 40·(τ − π/2)/(3π − 2).
    point = diagram.bifurcations[0]
    assert point.frequency == pytest.approx(1)
    assert point.coefficient == pytest.approx(-(3 * math.pi - 2) / 10 / (1 + math.pi**2 / 4))


def test_mackey_and_glass_in_the_delay_and_in_a_rate():
    (point,) = sy.scan(MACKEY_GLASS, {"tau": (0, 10)}).bifurcations
    assert point.parameters["tau"] == pytest.approx(4.7081962894, abs=1e-9)
    assert point.frequency == pytest.approx(0.38729833462, abs=1e-10)
    diagram = sy.scan(MACKEY_GLASS, {"b": (0.01, 2)}, values={"tau": 4.7081962894})
    assert found(diagram) == (["branch", "hopf"], pytest.approx([0.1, 0.2], abs=1e-9))


def test_stability_switches_back_and_forth():
    model = sy.parse("x' = y\ny' = -0.1*y - x - 0.3*x(t - tau)\nreal x, y")
    expected = []
    for omega in np.sqrt(np.roots([1, -1.99, 0.91])):
        phase = -np.angle((omega**2 - 1 - 0.1j * omega) / 0.3) % (2 * np.pi)
        expected += [tau for k in range(4) if (tau := (phase + 2 * np.pi * k) / omega) < 13]
    diagram = sy.scan(model, {"tau": (0, 13)})
    assert found(diagram)[1] == pytest.approx(sorted(expected))
    tau, stability, _ = along(diagram)
    is_stable = np.searchsorted(sorted(expected), tau) % 2 == 0
    assert np.array_equal(
        (stability == "stable")[stability != "marginal"], is_stable[stability != "marginal"]
    )


def test_two_delays_and_a_fast_variable():
    model = sy.parse("x' = x*(1 - (y(t - tau) + y(t - 2))/2)\ny' = 1e9*(x - y)")
    (point,) = sy.scan(model, {"tau": (0.1, 6)}).bifurcations
    omega, tau = point.frequency, point.parameters["tau"]
    assert abs(2j * omega + np.exp(-1j * omega * tau) + np.exp(-2j * omega)) < 1e-7


def test_an_absent_population_does_not_oscillate():
    model = sy.parse("S' = I - b*S*I(t - 3)\nI' = b*S*I(t - 3) - I\nS = 0.9\nI = 0.1")
    assert found(sy.scan(model, {"b": (0.1, 5)})) == (["branch"], [pytest.approx(1)])
    stages = sy.parse("J(t+1) = f*A*exp(-A)\nA(t+1) = J/2 + A/5")
    assert found(sy.scan(stages, {"f": (0.5, 5)})) == (["branch"], [pytest.approx(1.6)])


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("I' = b*I*(1 - I)\nR' = I - I(t - 1)", "not isolated"),
        ("x' = 1 - x(t - b + 1)", "the delay b - 1 is -0.5"),
        ("x' = b - x + sin(t)*(x - x(t - 1))", "depends on time"),
    ],
)
def test_what_cannot_be_scanned(text, words):
    with pytest.raises(sy.SympatryError, match=words):
        sy.scan(sy.parse(text), {"b": (0.5, 2)})


@pytest.mark.parametrize(
    ("model", "other", "is_stable"),
    [
        (sy.parse("x(t+1) = x*exp(r*a*(1 - x))"), "a", lambda product: product < 2),
        (HUTCHINSON, "tau", lambda product: product < math.pi / 2),
    ],
)
def test_regimes_in_two_parameters(model, other, is_stable):
    regimes = sy.scan(model, {"r": (0.5, 3), other: (0.2, 1.9)}, points=5)
    has_stable = np.array([bool(regime) for regime in regimes.regimes])[regimes.labels]
    assert np.array_equal(has_stable, is_stable(np.outer(*regimes.axes)))


def test_the_search_gives_multipliers_and_their_vectors():
    model = sy.parse("x(t+1) = 2.5*x*exp(-x) + y\ny(t+1) = x*exp(-x)/2 - y/4\nreal y")
    point = with_eigenvectors(model, search(model)[-1])
    x = float(point.point["x"])
    jacobian = np.array([[2.5, 0], [0.5, 0]]) * (1 - x) * math.exp(-x) + [[0, 1], [0, -0.25]]
    assert x == pytest.approx(math.log(2.9)) and point.stability == "stable"
    assert abs(point.eigenvalues[0]) >= abs(point.eigenvalues[1])
    for value, vector in zip(point.eigenvalues, point.eigenvectors, strict=True):
        assert np.allclose(jacobian @ vector, complex(value) * np.array(vector))


def test_the_search_gives_characteristic_roots_and_their_vectors():
    model = sy.parse("x' = -x*log(x(t - 2))\ny' = x(t - 1) - y")
    point = with_eigenvectors(model, search(model)[-1])
    root = complex(lambertw(-2) / 2)
    assert point.stability == "unstable" and complex(point.eigenvalues[0]) == pytest.approx(root)
    assert point.eigenvectors[0] == pytest.approx((1, np.exp(-root) / (root + 1)))


@pytest.mark.parametrize(("slope", "stability"), [(-0.9, "stable"), (-3, "marginal")])
def test_a_fixed_point_on_a_kink_is_stable_only_if_each_side_contracts(slope, stability):
    model = sy.parse(f"x(t+1) = 1 + min({slope}*(x - 1), (1 - x)/2)")
    assert [point.stability for point in search(model)] == [stability]


def test_fast_variables_hide_no_unstable_root():
    """The argument principle counts them, along the imaginary axis."""
    random = np.random.default_rng(1)
    omega = np.append(np.linspace(0, 100, 5000), np.geomspace(100, 1e8, 5000))[:, None, None]
    counts = []
    for _ in range(25):
        present, past = random.normal(size=(2, 3, 3)) * random.choice([0.5, 3])
        present[2] = 1e4 * np.array([*random.normal(size=2), -1])
        lag = random.uniform(0.5, 4)
        matrices = 1j * omega * np.eye(3) - present - past * np.exp(-1j * omega * lag)
        phase = np.unwrap(np.angle(np.linalg.det(matrices)))
        counts.append(round(1.5 - (phase[-1] - phase[0]) / np.pi))
        roots = deciding_roots(present, {lag: past}, np.zeros(3, dtype=bool))
        assert np.count_nonzero(roots.real > 0) == counts[-1]
    assert max(counts) > 4
