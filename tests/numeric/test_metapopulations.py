import numpy as np
import pytest
from conftest import EXAMPLES, example
from scipy import sparse

import sympatry as sy

GAME = sy.parse(
    "x' = x*(y - z)\ny' = y*(z - x)\nz' = z*(x - y)\nassume x + y + z = 1\nx = 0.5\ny = 0.3\nz = 0.2"
)


def ring(patches, rate=1.0):
    step = sparse.eye_array(patches, k=1) + sparse.eye_array(patches, k=1 - patches)
    return rate * (step + step.T)


@pytest.mark.parametrize("model", [GAME, example("rosenzweig")], ids=["fixed total", "plain"])
def test_the_sparse_course_is_that_of_the_written_out_model(model):
    found = sy.integrate_patches(model, EXAMPLES / "migration.csv", 30, rtol=1e-10)
    whole = sy.integrate(sy.metapopulation(model, EXAMPLES / "migration.csv"), 30)
    for x in model.variables:
        assert np.allclose(
            found[x.name].T, [whole[f"{x}_{patch}"] for patch in found["patch"].values], atol=1e-7
        )


def test_patches_may_differ_and_migration_may_be_stiff():
    found = sy.integrate_patches(
        sy.parse("x' = r*x*(1 - x/K)\nr = 1\nx = K/10"),
        ring(4, 1e6),
        100,
        values={"K": [1, 2, 3, 6]},
    )
    assert found["x"][0].values == pytest.approx([0.1, 0.2, 0.3, 0.6])
    assert found["x"][-1].values == pytest.approx([2] * 4, rel=1e-5)  # the harmonic mean


def test_a_course_keeps_its_labels_and_its_parameters():
    model, rates = example("rosenzweig"), {("a", "b"): 0.1, ("b", "a"): 0.2}
    course = sy.integrate_patches(model, rates, 50, values={"K": {"b": 2, "a": 1}, "m": 0.25})
    state, reversed_rates = course.isel(time=-1), dict(reversed(rates.items()))
    given = sy.leading_eigenvalues(
        model, rates, {x: state[x].values for x in "xy"}, values={"K": [1, 2], "m": 0.25}
    )
    assert sy.leading_eigenvalues(model, reversed_rates, course) == pytest.approx(given)


def test_rao_has_the_reference_spectrum():
    found = sy.leading_eigenvalues(
        GAME, EXAMPLES / "migration.csv", dict.fromkeys("xyz", np.array([1, 2, 2]) / 15), count=5
    )
    assert found == pytest.approx(
        [
            -0.001703733485 + 0.2079407855j,
            -0.001703733485 - 0.2079407855j,
            -1.2482962665 + 0.138469376j,
            -1.2482962665 - 0.138469376j,
            -1.25,
        ]
    )


@pytest.mark.parametrize(
    "graph", ["random:n=2000,k=6", pytest.param("ring", marks=pytest.mark.slow)]
)
def test_thousands_of_patches_have_the_eigenvalues_of_their_modes(graph):
    """With one matrix for both species, each mode of the graph shifts the local eigenvalues by its own."""
    rates = ring(2000) if graph == "ring" else sy.landscape(graph, seed=1).layers[0].matrix
    model = example("rosenzweig").with_values(K=3)
    (local,) = (e for e in sy.equilibria(model) if len(e.support) == 2)
    modes = np.linalg.eigvalsh((rates - sparse.diags_array(rates.sum(axis=1))).toarray())[::-1]
    found = sy.leading_eigenvalues(model, rates, local, count=4)
    assert found.real == pytest.approx(
        float(local.eigenvalues[0].real) + modes[[0, 0, 1, 1]], abs=1e-9
    )
    assert np.abs(found.imag) == pytest.approx([abs(float(local.eigenvalues[0].imag))] * 4)


def test_the_command_gives_the_model_the_course_or_the_eigenvalues(command):
    flags = (
        "metapopulation",
        EXAMPLES / "rosenzweig.model",
        "--migration",
        EXAMPLES / "migration.csv",
    )
    assert sy.parse(command(*flags).stdout) == sy.metapopulation(
        example("rosenzweig"), EXAMPLES / "migration.csv"
    )
    assert command(*flags, "--until", 1, "--set", "K=1,2,3").stdout.startswith(
        "time,patch,x,y\n0.0,"
    )


def test_a_trigger_on_the_state_sets_a_parameter_in_its_own_patch():
    text = "x' = g - loss\nloss = h*x\ng = 1\nh = 0\nx = 0\nwhen x > 5: h = 1\nwhen t > 3: g = 2*g"
    model = sy.metapopulation(sy.parse(text), [[0, 1e-9], [1e-9, 0]])
    assert {p.name for p in model.parameters} == {"g", "h_1", "h_2"}
    end = sy.integrate(model.with_values(x_1=4), 3.5).isel(time=-1)
    assert float(end["x_1"]) == pytest.approx(2 + (4 * np.exp(-2) - 1) * np.exp(-0.5))
    assert float(end["x_2"]) == pytest.approx(4)
