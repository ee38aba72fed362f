"""No analysis takes a map or a delay equation for an ODE: each handles it, or says why not."""

import inspect
import math

import matplotlib
import matplotlib.pyplot as plt
import numpy as np
import pytest
import surface
import sympy as sp
import xarray as xr

import sympatry as sy

matplotlib.use("agg")

# The delay equation is made of events, which are all that several analyses look at.
TEXTS = {
    "map": "S(t+1) = S + g*I - b*S*I\nI(t+1) = I - g*I + b*S*I\n",
    "delay": "S + I -> 2 I; b*S*I(t - tau)\nI -> S; g*I\ntau = 2\n",
}
VALUES = "b = 0.1\ng = 0.5\nS = 9\nI = 1\n"
MIGRATION = [[0, 1], [1, 0]]
GRAPH = "lattice:n=9"

REFUSING = {
    "balance": sy.balance,
    "fokker_planck": sy.fokker_planck,
    "gillespie": lambda model: sy.gillespie(model, 1),
    "integrate_patches": lambda model: sy.integrate_patches(model, MIGRATION, 1),
    "leading_eigenvalues": lambda model: sy.leading_eigenvalues(
        model, MIGRATION, {"S": 10, "I": 0}
    ),
    "lna": sy.lna,
    "lna over time": lambda model: sy.lna(model, until=1),
    "lna in symbols": lambda model: sy.lna(model, symbolic=True),
    "master_equation": sy.master_equation,
    "mean_field": lambda model: sy.mean_field(model, {2: 0.5, 4: 0.5}),
    "network": lambda model: sy.network(model, GRAPH, 1),
    "plot": sy.plot,
    "plot of dispersion": lambda model: sy.plot(model, kind="dispersion"),
}
HANDLING = {"integrate", "metapopulation", "scan", "sweep"}
# The exact layer's own tests hold these to each kind.
EXACT = {"compare", "eigenvalues", "equilibria", "invasion", "jacobian", "r0", "report"}
EXACT |= {"sensitivity", "table", "verify"}
REFUSAL = "needs ordinary differential equations, but this is a (map|delay)"


@pytest.fixture(params=TEXTS)
def model(request, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "m.model").write_text(TEXTS[request.param] + VALUES)
    (tmp_path / "migration.csv").write_text("0,1\n1,0\n")
    return sy.load("m.model")


def test_each_function_of_a_model_is_listed():
    functions = [name for name in sy.__all__ if inspect.isfunction(getattr(sy, name))]
    of_models = {n for n in functions if "model" in inspect.signature(getattr(sy, n)).parameters}
    assert of_models <= {*REFUSING, *HANDLING, *EXACT}


@pytest.mark.parametrize("name", REFUSING)
def test_an_analysis_refuses(model, name):
    with pytest.raises(sy.SympatryError, match=REFUSAL) as caught:
        REFUSING[name](model)
    assert "this analysis" not in str(caught.value)


@pytest.mark.parametrize(
    "line",
    [
        "balance m.model",
        "gillespie m.model --until 1",
        "lna m.model",
        "lna m.model --symbolic",
        "master-equation m.model",
        f"mean-field m.model --graph {GRAPH}",
        f"network m.model --graph {GRAPH} --until 1",
        "metapopulation m.model --migration migration.csv --until 1",
    ],
)
def test_a_command_refuses(model, line):
    with pytest.raises(sy.SympatryError, match=REFUSAL):
        surface.run(line)


def test_results_are_saved_drawn_and_read_back(model):
    course = sy.integrate(model, 2, points=3)
    # Until t = 2, I′ = 0.1·(10 − I) − I/2.
    expected = 1.904 if model.discrete else 5 / 3 - 2 / 3 * math.exp(-1.2)
    assert course["I"][-1] == pytest.approx(expected)
    swept = sy.sweep(model, {"b": [0.01, 0.1]}, 500)
    assert np.allclose(swept["I"], [0, 5])
    diagram = sy.scan(model, {"b": (0.01, 0.2)})
    assert [point.parameters["b"] for point in diagram.bifurcations] == [pytest.approx(0.05)]

    for result in (model, course, swept, diagram):
        for ending in surface.saving.endings(type(result)):
            if ending not in (".xml", ".sbml"):
                sy.save(result, f"saved{ending}")
    assert sy.load("saved.model") == model
    with xr.open_dataset("saved.nc", engine="h5netcdf") as data:
        assert sy.parse(data.attrs["model"]) == model
    for result in (course, swept, diagram):
        plt.close(sy.plot(result).figure)


def test_patches_and_sbml_keep_a_delay_and_refuse_a_map(model):
    if model.discrete:
        with pytest.raises(sy.SympatryError, match=REFUSAL):
            sy.metapopulation(model, MIGRATION)
        with pytest.raises(sy.SympatryError, match=REFUSAL):
            surface.run("convert m.model m.xml")
        return
    course = sy.integrate(model, 10)["I"]
    patches = sy.metapopulation(model, MIGRATION)
    assert np.allclose(sy.integrate(patches, 10)["I_2"], course)
    sy.save(model, "m.xml")
    assert np.allclose(sy.integrate(sy.load("m.xml"), 10)["I"], course)


def test_the_exact_layer_reads_each_kind_as_it_is(model):
    """With b·S = 1 and g = 1/2, a rare infection of the map grows by half in each step."""
    table = sy.table(model)
    healthy, endemic = sy.equilibria(model)
    assert table.complete and healthy.stability == "unstable"
    assert float(sy.r0(model, ["I"], free=[])) == 2
    assert sy.verify(model, "b*total_S > g implies unstable {S}")
    assert endemic.point["I"] == 5
    if model.discrete:
        assert sy.eigenvalues(model, healthy) == [sp.Rational(3, 2)]
        assert list(healthy.eigenvalues) == [1.5]
    else:
        (root, *_) = map(complex, healthy.eigenvalues)
        assert root + 0.5 == pytest.approx(np.exp(-2 * root))
        with pytest.raises(sy.SympatryError, match=REFUSAL):
            sy.jacobian(model)
