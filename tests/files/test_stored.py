"""Files as each format wrote them. They are never written again: a new format gets a new folder."""

import json
import pickle
import shutil
import subprocess
import sys
from types import SimpleNamespace

import numpy as np
import pytest
import sympy as sp
import xarray as xr
from conftest import ROOT

import sympatry as sy

STORED = ROOT / "tests" / "stored" / "1"
SIS = sy.parse("S + I -> 2 I; b*S*I\nI -> S; I\nb = 0.5\nS = 9\nI = 1")
FEW = {"points": 3, "seed": 1}
BATCHES = {
    "sweep": lambda **how: sy.sweep(SIS, {"b": [0.05, 0.5]}, 5, **how),
    "gillespie": lambda **how: sy.gillespie(SIS, 2, runs=2, **FEW, **how),
    "summary": lambda **how: sy.gillespie(SIS, 2, runs=2, summary=True, **FEW, **how),
    "network": lambda **how: sy.network(SIS, "lattice:n=25", 2, **FEW, **how),
    "compete": lambda **how: (
        sy.compete("lattice:n=25", 0.2, 0.1, 20, runs=1, predict=False, **FEW, **how).runs
    ),
    "individuals": lambda **how: sy.individuals(
        {"x": 1, "y": 2}, "lattice:n=25", 1, each=2, hop=1, adjust=1, **FEW, **how
    ),
}


@pytest.mark.parametrize("name", BATCHES)
def test_a_checkpoint_gives_its_saved_result_with_no_new_work(name, tmp_path):
    found = BATCHES[name](
        checkpoint=shutil.copytree(STORED / name, tmp_path / name),
        executor=SimpleNamespace(submit=pytest.fail),
    )
    saved = xr.load_dataset(STORED / f"{name}.nc", engine="h5netcdf")
    for key, array in saved.data_vars.items():
        np.testing.assert_allclose(found[key].astype(float), array.astype(float), rtol=1e-14)


@pytest.mark.parametrize("name", ["every.model", "every.xml"])
def test_a_model_file_keeps_its_meaning(name):
    model = sy.load(STORED / name)
    beta, gamma, k, a, S, i, x = sp.symbols("beta gamma k a S I x")
    assert sp.expand(model.ode[i] - (beta * S * i - gamma * i + S / 100)) == 0
    assert sp.expand(model.ode[x] - (a - k * x + i**2)) == 0
    assert (model.values[gamma], model.values[a], set(model.real)) == (
        sp.Rational(1, 3),
        sp.Rational(-1, 10),
        {a, x},
    )
    assert (len(model.assumptions), len(model.claims), str(model.size)) == (2, 1, "N")
    course = sy.integrate(model, 25, points=2)
    assert (course["S"][0], course["x"][-1], course["R0"][-1]) == pytest.approx((0.9, 2, 6))


PICKLES = STORED / "pickles"
PICKLED = json.loads((PICKLES / "contents.json").read_text())


def unpickled(name):
    return pickle.loads((PICKLES / f"{name}.pickle").read_bytes())


def holds_all_of(found, stored):
    """Whether `found` says all that `stored` said. A later release may add keys."""
    if isinstance(stored, dict):
        return all(key in found and holds_all_of(found[key], part) for key, part in stored.items())
    if isinstance(stored, list):
        return len(found) == len(stored) and all(map(holds_all_of, found, stored))
    return found == (pytest.approx(stored) if isinstance(stored, float) else stored)


@pytest.mark.parametrize("name", PICKLED)
def test_a_pickle_opens_whole(name):
    result = unpickled(name)
    assert type(result) is getattr(sy, PICKLED[name]["class"])
    assert holds_all_of(json.loads(result.to_json()), PICKLED[name]["data"])
    assert all((result.to_text(), result.to_markdown(), result.to_latex()))


def test_a_pickle_opens_before_anything_is_imported():
    script = "import pickle, sys; print(len(pickle.load(open(sys.argv[1], 'rb')).rows))"
    done = subprocess.run(
        [sys.executable, "-c", script, PICKLES / "table.pickle"], capture_output=True, text=True
    )
    assert done.stdout == "2\n"


def test_pickled_models_and_results_go_on_working():
    assert unpickled("model") == sy.load(STORED / "every.model")
    assert sy.verify(unpickled("closed"), "exists {S, I} iff b*total_S > 1")
    table = unpickled("table")
    assert [point.stability for point in table.at(beta=3)] == ["unstable", "stable"]
    assert sy.eigenvalues(table.model, table.row("S"))
    assert [point.stability for point in unpickled("roots").at()] == [
        "unstable",
        "stable",
        "unstable",
        "stable",
    ]
    assert sy.jacobian(unpickled("equilibria").model, unpickled("equilibria")[0])[0] == sp.Rational(
        1, 2
    )
    assert (bool(unpickled("proved")), bool(unpickled("refuted"))) == (True, False)
    assert "never closed" in str(unpickled("error"))
