import json
import math
from itertools import product

import networkx as nx
import numpy as np
import pytest
import sympy as sp
import xarray as xr
from chains import LEVEL, assert_follows, marginal
from conftest import ROOT, example
from scipy import stats

import sympatry as sy
from sympatry.numeric.closures.patches import Rules
from sympatry.numeric.predictions import predictions

pytestmark = pytest.mark.filterwarnings("ignore:Layer")

PATH = np.array([[0, 1, 0], [1, 0, 1], [0, 1, 0]])
SKEWED = np.array([[0, 0.5, 2], [1, 0, 0], [0, 1.5, 0]])
EMPTY = 2


def step(law, layers, c, e, order, displacement):
    """The law of the next state, patch by patch from the definition."""

    def colonised(seen, i):
        """The chance of each species being the best to reach patch i, and then of none."""
        misses = [
            math.prod(1 - c[s] * layers[s][j, i] for j in range(3) if seen[j] == s) for s in (0, 1)
        ]
        return [1 - misses[0], misses[0] * (1 - misses[1]), misses[0] * misses[1]]

    following = []
    for (state, chance), dies in product(law.items(), product((False, True), repeat=3)):
        odds = [
            (e[s] if d else 1 - e[s]) if s != EMPTY else not d
            for s, d in zip(state, dies, strict=True)
        ]
        left = tuple(EMPTY if d else s for s, d in zip(state, dies, strict=True))
        seen = left if order == "sequential" else state
        arrivals = [colonised(seen, i) for i in range(3)]
        for best in product(range(3), repeat=3):
            takes = [best[i] < seen[i] and (displacement or seen[i] == EMPTY) for i in range(3)]
            new = tuple(best[i] if takes[i] else left[i] for i in range(3))
            following.append(
                (new, chance * math.prod(odds) * math.prod(arrivals[i][best[i]] for i in range(3)))
            )
    return marginal(following, lambda state: state)


@pytest.mark.parametrize("packed", [False, True])
@pytest.mark.parametrize("order", ["synchronous", "sequential"])
@pytest.mark.parametrize(
    ("layers", "c", "e", "displacement"),
    [((PATH, PATH), (0.4, 0.4), (0.2, 0.2), False), ((SKEWED, PATH), (0.3, 1), (0.3, 0.1), True)],
    ids=["plain", "weighted, with displacement"],
)
def test_three_patches_follow_their_exact_chain(layers, c, e, displacement, order, packed):
    start = (0.3, 0.5, 0.2)
    laws = [{state: math.prod(start[s] for s in state) for state in product(range(3), repeat=3)}]
    for _ in range(4):
        laws.append(step(laws[-1], layers, c, e, order, displacement))
    options = {"start": start[:2], "order": order, "displacement": displacement, "predict": False}
    found = sy.compete(list(layers), c, e, 4, window=2, runs=8000, packed=packed, seed=1, **options)
    assert_follows(map(tuple, ((found.runs["last-occupant"].values + 2) % 3).tolist()), laws[-1])
    incidence = [
        sum(law[state] for law in laws[-2:] for state in law if state[i] == 1) / 2 for i in range(3)
    ]
    assert np.allclose(
        found.runs["x2-incidence"].mean("run"), incidence, atol=4 * 0.5 / math.sqrt(8000)
    )
    assert np.allclose(found.runs["x2-incidence"].mean("patch"), found.runs["x2-window"])
    assert np.allclose(found.runs["x2"][:, -2:].mean("time"), found.runs["x2-window"])
    assert (
        np.nan_to_num(found.runs["x1-extinction-time"], nan=5) == (found.runs["x1"] > 0).sum("time")
    ).all()


def test_packed_runs_are_independent_and_like_the_others():
    """The landscape has several blocks of patches and of links, and none of them whole."""
    weights = sy.landscape("random:n=1100,k=4", seed=1).layers[0].matrix.copy()
    weights.data = np.random.default_rng(1).uniform(0.2, 1, weights.nnz)
    layers, options = ["scale-free:n=1100,k=4", weights], {"predict": False, "seed": 1}
    single, packed = (
        sy.compete(layers, (0.05, 0.2), (0.1, 0.15), 20, runs=640, packed=way, **options).runs
        for way in (False, True)
    )
    for name in ("x1-window", "x2-window", "x2-fluctuation"):
        assert stats.ks_2samp(single[name], packed[name]).pvalue > LEVEL
    # Runs that shared their trials would make the means of words vary more than chance allows.
    assert stats.f_oneway(*packed["x2-window"].values.reshape(10, 64)).pvalue > LEVEL
    assert stats.f_oneway(*packed["x2-window"].values.reshape(10, 64).T).pvalue > LEVEL


def test_a_packed_run_depends_on_the_seed_and_its_number_alone(tmp_path):
    def runs(count, **how):
        options = {"species": 2, "predict": False, "packed": True, "seed": 1, **how}
        return sy.compete("lattice:n=16", 0.1, 0.2, 100, runs=count, **options).runs

    many = runs(200, jobs=2, checkpoint=tmp_path)
    for count in (1, 70):
        assert runs(count, jobs=1).equals(many.isel(run=slice(count)))
    (tmp_path / "piece-00000001.npz").unlink()
    assert runs(200, checkpoint=tmp_path).equals(many)
    with pytest.raises(sy.SympatryError, match="from other inputs"):
        runs(200, checkpoint=tmp_path, packed=False)


def test_a_seed_gives_the_runs_that_it_gave_in_the_first_release():
    found = sy.compete("lattice:n=25", 0.2, 0.1, 20, runs=1, predict=False, points=3, seed=1).runs
    saved = xr.load_dataset(ROOT / "tests" / "stored" / "1" / "compete.nc", engine="h5netcdf")
    assert (found["x1-incidence"].values == saved["x1-incidence"].values).all()


ZHANG = {
    "c": 0.05,
    "e": 0.05,
    "steps": 10_000,
    "window": 1000,
    "order": "sequential",
    "fresh": True,
    "seed": 1,
}


@pytest.mark.parametrize(
    ("kind", "shared", "unshared", "sd"),
    [
        ("lattice", 0.734, None, None),
        ("random", 0.699, (0.528, 0.193), 0.04),
        ("exponential", 0.702, (0.470, 0.256), 0.02),
        ("scale-free", 0.693, (0.440, 0.310), 0.013),
    ],
)
def test_zhang_has_the_reference_occupancies(kind, shared, unshared, sd):
    options = {**ZHANG, "species": 2, "runs": 12, "predict": False}
    assert sy.compete(f"{kind}:n=1024,k=4", match="shared", **options).mean == pytest.approx(
        [shared, 0], abs=0.005
    )
    found = sy.compete(f"{kind}:n=1024,k=4", **options)
    if unshared:
        # Four standard errors of a difference.
        assert found.mean == pytest.approx(unshared, abs=1.3 * sd)
    else:
        assert (found.runs["richness"][:, -1] == 1).mean() > 0.7


@pytest.mark.slow
@pytest.mark.parametrize(
    ("kind", "richness"),
    [
        ("random", (1.6, 2.7, 4.6)),
        ("exponential", (2.1, 6.0, 12.3)),
        ("scale-free", (2.9, 7.0, 14.9)),
    ],
)
def test_zhang_has_the_reference_richness(kind, richness):
    found = sy.compete(
        f"{kind}:n=1024,k=4", species=20, runs=20, vary={"n": [256, 1024, 4096]}, **ZHANG
    )
    assert found.runs["richness"][..., -1].mean("run").values == pytest.approx(richness, abs=1.7)


@pytest.mark.parametrize(
    ("first", "match", "expected"),
    [
        ("regular", "labels", (0.793, 0)),
        ("exponential", "labels", (0.697, 0.077)),
        ("scale-free", "labels", (0.649, 0.122)),
        ("scale-free", "opposite", (0.581, 0.213)),
    ],
)
def test_li_fig_2_has_the_reference_occupancies(first, match, expected):
    layers = [f"{first}:n=1000,k=6", "exponential:n=1000,k=6"]
    found = sy.compete(
        layers,
        0.1,
        0.1,
        2000,
        start="1/3,1/3",
        match=match,
        fresh=True,
        runs=30,
        seed=1,
        predict=False,
    )
    assert found.mean == pytest.approx(expected, abs=0.035)


def rules(c, e, sequential=False, displacement=False):
    return Rules(
        np.array(c), np.array(e), np.full(len(c), 1 / (len(c) + 1)), sequential, displacement
    )


def test_the_built_in_model_is_eq_10():
    model, (x1, x2, c, e, d1, d2, var1, var2, cov, mu) = (
        example("li2021"),
        sp.symbols("x1 x2 c e d1 d2 var1 var2 cov mu"),
    )
    first = c * d1 * x1 + c**2 / 2 * (d1 * (1 - d1) - var1) * x1**2
    second = (
        c * d2 * x2
        + c**2 / 2 * (d2 * (1 - d2) - var2) * x2**2
        - c**2 * (cov + d1 * d2 - mu) * x1 * x2
    )
    for x, phi in ((x1, first), (x2, second)):
        assert sp.expand(model.ode[x] - (1 - x1 - x2) * phi + e * x) == 0


@pytest.mark.parametrize("seed", range(4))
def test_the_moments_predict_a_stable_point_of_the_symbolic_model(seed):
    landscape = sy.landscape(
        [f"{kind}:n=300,k=6" for kind in ("scale-free", "exponential", "random")], seed=seed
    )
    c, e, moments = (0.05, 0.052, 0.055), (0.1, 0.1, 0.102), landscape.moments
    values = {
        f"{name}{s + 1}": x[s]
        for name, x in (("c", c), ("e", e), ("d", moments.mean), ("var", moments.variance))
        for s in range(3)
    }
    for i, j in ((0, 1), (0, 2), (1, 2)):
        values |= {
            f"cov{i + 1}_{j + 1}": moments.covariance[i, j],
            f"mu{i + 1}_{j + 1}": moments.shared[i, j],
        }
    end = sy.integrate(
        sy.ranked_species(3, alike=False), 3e5, values=values | dict(x1=0.25, x2=0.25, x3=0.25)
    ).isel(time=-1)
    found = predictions(landscape, rules(c, e))[0]["moments"]
    assert found.occupancy == pytest.approx([end[f"x{s}"].item() for s in (1, 2, 3)], abs=1e-4)


@pytest.mark.parametrize("sequential", [False, True])
@pytest.mark.parametrize("displacement", [False, True])
def test_the_nodes_predict_where_their_map_settles(sequential, displacement):
    landscape = sy.landscape(["scale-free:n=40,k=4", "random:n=40,k=6"], seed=2)
    (a, b), c, e = (
        (layer.matrix.toarray() for layer in landscape.layers),
        (0.06, 0.2),
        np.array([0.2, 0.2]),
    )
    c = c if displacement else (0.12, 0.09)
    x = np.full((2, 40), 1 / 3)
    for _ in range(4000):
        left = x * (1 - e[:, None])
        seen = left if sequential else x
        first = 1 - np.prod(1 - c[0] * a * seen[0][:, None], axis=0)
        second = (
            1
            - np.prod(1 - c[0] * a * seen[0][:, None] - c[1] * b * seen[1][:, None], axis=0)
            - first
        )
        empty = 1 - seen.sum(axis=0)
        x = np.array(
            [
                left[0] + first * (empty + displacement * seen[1]),
                left[1] * (1 - displacement * first) + second * empty,
            ]
        )
    found = predictions(landscape, rules(c, e, sequential, displacement))[0]["nodes"]
    assert found.occupancy == pytest.approx(x.mean(axis=1), abs=1e-5)
    assert (found.occupancy > 0.01).all()
    assert (found.invasion > 1).all()
    assert found.alone[0] == pytest.approx(
        c[0] * np.linalg.eigvalsh(a)[-1] * (0.8 if sequential else 1) / 0.2, rel=1e-4
    )


def test_the_classes_have_the_threshold_of_the_second_moment():
    landscape = sy.landscape("scale-free:n=500,k=4", seed=1)
    found, degrees = predictions(landscape, rules([0.02], [0.1]))[0], landscape.layers[0].degrees
    assert found["classes"].alone == pytest.approx(0.2 * (degrees**2).mean() / 4)
    assert (found["moments"].alone, found["moments"].occupancy) == (pytest.approx(0.8), 0)


def test_a_river_cannot_keep_a_species():
    found = sy.compete([nx.path_graph(30, nx.DiGraph)], 0.5, 0.1, 2000, seed=1)
    assert (found.predictions["nodes"].alone, found.predictions["nodes"].occupancy, found.mean) == (
        0,
        0,
        0,
    )


def test_disagreement_and_a_large_c_are_told():
    found = sy.compete("exponential:n=1024,k=4", species=2, runs=4, **ZHANG)
    assert found.notes[0] == "By moments, the survivors are x1; in most runs they are x1, x2."
    assert not any("nodes" in note and "survivors" in note for note in found.notes)
    assert "c is too large" in sy.compete("regular:n=100,k=8", 0.4, 0.3, 100, seed=1).notes[-1]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"c": 1.5}, "c is 1.5, but it is a probability"),
        ({"e": [0.1] * 3}, "e has 3 values for 2 species"),
        ({"start": "2/3,2/3"}, "add up to 1.33"),
        ({"layers": [SKEWED, PATH], "c": 0.6}, "times the weight 2"),
        ({"layers": [PATH, "regular:n=10,k=3"]}, "have 3 and 10 patches"),
        (
            {"layers": [nx.path_graph("abc"), nx.path_graph("abd")]},
            "'c' is in layer 1 but not in layer 2",
        ),
        ({"order": "sequental"}, "Did you mean sequential"),
        ({"packed": True, "fresh": True}, "packed runs share one landscape"),
        ({"window": 11}, "the window is 11"),
    ],
)
def test_bad_input_is_explained(options, message):
    with pytest.raises(sy.SympatryError, match=message):
        sy.compete(**{"layers": [PATH, PATH], "c": 0.1, "e": 0.1, "steps": 10, **options})


def test_the_command_has_the_keys_of_the_contract(command):
    flags = "-c 0.1 -e 0.1 --steps 200 --window 50 --start 1/3,1/3 --order sequential --runs 3 --seed 1 --format json"
    found = json.loads(
        command(
            "compete", "--layer", "regular:n=100,k=6", "--layer", "lattice:n=100", *flags.split()
        ).stdout
    )
    assert (found["patches"], found["links"], found["moments"]["mean"]) == (100, [300, 200], [6, 4])
    assert {name: len(p["occupancy"]) for name, p in found["predictions"].items()} == dict(
        moments=2, classes=2, nodes=2, links=2
    )
    same = sy.compete(
        ["regular:n=100,k=6", "lattice:n=100"],
        0.1,
        0.1,
        200,
        window=50,
        start="1/3",
        order="sequential",
        runs=3,
        seed=1,
    )
    assert (found["simulation"]["mean"], found["simulation"]["sd"]) == (
        same.mean.tolist(),
        same.sd.tolist(),
    )
