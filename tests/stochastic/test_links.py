"""The closure on links for ranked species, against its definition, exact chains and simulations."""

import json
from itertools import product

import networkx as nx
import numpy as np
import pytest
from conftest import data_file

import sympatry as sy
from sympatry.numeric import predictions as predicting
from sympatry.numeric.closures import steady
from sympatry.numeric.closures.loops import loops_of
from sympatry.numeric.closures.patches import Rules

pytestmark = pytest.mark.filterwarnings("ignore:Layer")

KINDS = ["lattice", "random", "exponential", "scale-free"]
PAIRS = [(a, a, "shared") for a in KINDS] + [(a, b, "labels") for a, b in product(KINDS, KINDS)]


def predicted(layers, c, e, sequential=False, displacement=False, **options):
    landscape = sy.landscape(layers, seed=1, **options)
    species = len(landscape.layers)
    c, e = np.full(species, c, float), np.full(species, e, float)
    rules = Rules(c, e, np.full(species, 1 / (species + 1)), sequential, displacement)
    return predicting.predictions(landscape, rules)[0]


def stepped(matrices, c, e, sequential, displacement):
    """The pair approximation, step by step, with the whole law of every ordered pair of patches."""
    species, patches = len(matrices), len(matrices[0])
    states = species + 1  # the last is empty
    # By target, source and the source's state.
    chances = np.stack([*(x * m.T for x, m in zip(c, matrices, strict=True)), 0 * matrices[0]], -1)
    deaths = np.diag([*(1 - np.array(e)), 1.0])
    deaths[:-1, -1] = e
    law = np.full((patches, patches, states, states), 1 / states**2)
    for _ in range(700):
        if sequential:
            law = deaths.T @ law @ deaths
        # The chance that nothing of a rank up to s comes, by target, source, own state and s.
        given = law / law.sum(axis=3, keepdims=True)
        escapes = 1 - np.cumsum(given * chances[:, :, None], axis=3)
        others = escapes.prod(axis=1, keepdims=True) / escapes
        by_partner = 1 - np.triu(np.ones((states, states))) * chances[..., None]
        none_up_to = others[:, :, :, None] * by_partner[:, :, None]
        moves = -np.diff(none_up_to, axis=-1, prepend=1)
        for own in range(states):
            first_barred = own if displacement or own == species else 0
            moves[:, :, own, :, first_barred:] = 0
            unclaimed = 1 - moves[:, :, own].sum(axis=-1, keepdims=True)
            moves[:, :, own] += unclaimed * (np.eye(states) if sequential else deaths)[own]
        law = np.einsum("ijab,ijabc,jibad->ijcd", law, moves, moves)
    linked = sum(m + m.T for m in matrices).argmax(axis=1)
    return law[np.arange(patches), linked].sum(axis=2).mean(axis=0)[:-1]


@pytest.mark.parametrize("sequential", [False, True])
@pytest.mark.parametrize("displacement", [False, True])
def test_the_links_predict_where_their_map_settles(sequential, displacement):
    """Two trees, which have no loops, with other hubs. One is directed, and they share a link."""
    first = np.zeros((12, 12))
    first[0, 1:8], first[7, 8:] = 1, 0.5
    first += first.T
    second = first[::-1, ::-1] * np.random.default_rng(1).uniform(0.7, 1.3, (12, 12))
    c, e = (0.3, 0.6 if displacement else 0.3), (0.2, 0.15)
    assert (first * second).any()
    expected = stepped([first, second], c, e, sequential, displacement)
    found = predicted([first, second], c, e, sequential, displacement)["links"]
    assert (expected > 0.01).all()
    assert found.occupancy == pytest.approx(expected, abs=2e-5)
    assert (found.invasion > 1).all()


def test_a_tree_has_the_threshold_of_the_pair_approximation():
    """In continuous time it is c/e = 1/(k − 1), and x = k(c(k − 1) − e)/(ck(k − 1) − e) above it."""
    found = predicted([nx.petersen_graph()], 1e-5, 1e-5)["links"]
    assert found.alone == pytest.approx(2, rel=1e-4)
    assert found.occupancy == pytest.approx(3 / 5, rel=1e-4)


@pytest.mark.parametrize("c2", [0.040, 0.044, 0.048, 0.052, 0.056])
def test_a_species_persists_just_where_it_can_invade(c2):
    found = predicted(["random:n=200,k=4"] * 2, (0.05, c2), 0.05)["links"]
    assert ((found.occupancy > 0) == (found.invasion > 1)).all()


def test_loops_are_counted():
    """A link of the square lattice lies on two squares; one of the triangular, on two triangles."""
    square, triangular = (sy.landscape(f"lattice:n=100,k={k}").layers[0] for k in (4, 6))
    loops = loops_of(square, square._ends[0].T)
    assert np.allclose(loops.triangles, 0) and np.allclose(loops.squares, 2 / 4**2)
    loops = loops_of(triangular, triangular._ends[0].T)
    assert np.allclose(loops.triangles, 2 / 6) and np.allclose(loops.squares, 2 / 6**2)


@pytest.mark.parametrize(("k", "critical"), [(4, 1.6488), (6, 1.548)])
def test_loops_move_a_lattices_threshold_towards_that_of_the_contact_process(k, critical):
    def number(ratio):
        return predicted(f"lattice:n=100,k={k}", 1e-4 * ratio, 1e-4)["links"].alone

    assert number(1.05 / (k - 1)) < 1 < number(critical / k)


def test_loops_leave_a_dense_landscape_near_its_mean_field():
    found = predicted("complete:n=60", 0.005, 0.1)
    assert found["links"].alone == pytest.approx(found["nodes"].alone, rel=0.1)
    assert found["links"].occupancy == pytest.approx(found["nodes"].occupancy, abs=0.01)


def test_loops_favour_neither_of_two_species_on_one_lattice():
    """With rare steps rank counts for nothing, so like species are neutral."""
    found = predicted(["lattice:n=100"] * 2, 2e-3, 2e-3, match="shared")["links"]
    assert found.invasion[1] == pytest.approx(1, abs=5e-3)


@pytest.mark.parametrize(
    "graph", [nx.petersen_graph(), nx.circular_ladder_graph(5), nx.wheel_graph(10)]
)
def test_the_links_are_nearest_to_the_exact_chain_of_ten_patches(graph):
    """The chain is conditioned on survival, which is its leading left eigenvector."""
    c, e, matrix = 0.2, 0.2, nx.to_numpy_array(graph)
    states = np.array(list(product((0, 1), repeat=10)))[1:]
    held = np.where(states, 1 - e, 1 - (1 - c) ** (states @ matrix))
    moves = np.where(states[None], held[:, None], 1 - held[:, None]).prod(axis=2)
    law = np.ones(len(states))
    for _ in range(200):
        law = law @ moves / law.sum()
    exact = law @ states.mean(axis=1) / law.sum()
    found = predicted([graph], c, e)
    errors = {name: abs(p.occupancy.item() - exact) for name, p in found.items()}
    assert errors["links"] < 0.5 * min(errors["nodes"], errors["classes"])


@pytest.mark.parametrize(
    ("layers", "match"),
    [
        (["scale-free:n=2000,k=4", "random:n=2000,k=4"], "labels"),
        (["exponential:n=2000,k=4"] * 2, "shared"),
        (["lattice:n=400,k=6"], "labels"),
    ],
)
def test_lumped_links_are_near_to_single_ones(layers, match, monkeypatch):
    single = predicted(layers, 0.05, 0.08, match=match)["links"]
    monkeypatch.setattr(predicting, "is_lumped", lambda _: True)
    lumped = predicted(layers, 0.05, 0.08, match=match)["links"]
    assert lumped.occupancy == pytest.approx(single.occupancy, abs=0.015)
    assert lumped.invasion[-1] == pytest.approx(single.invasion[-1], rel=0.1)


def test_the_methods_for_large_landscapes_agree_with_those_for_small(monkeypatch):
    layers = ["scale-free:n=300,k=4", "exponential:n=300,k=4"]
    small = predicted(layers, 0.05, 0.05)["nodes"]
    monkeypatch.setattr(steady, "_AMPLE_ROUNDS", 10**6)
    large = predicted(layers, 0.05, 0.05)["nodes"]
    for part in ("occupancy", "invasion", "alone"):
        assert getattr(large, part) == pytest.approx(getattr(small, part), rel=2e-3)


def test_too_many_links_leave_the_nodes_to_be_trusted(monkeypatch):
    monkeypatch.setattr(predicting, "_MOST_LINKS", 10)
    found = sy.compete("scale-free:n=200,k=4", 0.1, 0.1, 10, seed=1)
    assert (list(found.predictions), found.trusted) == (["moments", "classes", "nodes"], "nodes")
    assert "too many links" in found.advice


@pytest.mark.parametrize(
    ("layers", "c", "e"),
    [
        ([np.zeros((3, 3))], 0.5, 0.1),
        ([np.zeros((9, 9)), "lattice:n=9"], 0.5, 0.1),
        ([nx.empty_graph(3, nx.DiGraph)], 0.5, 0.1),
        ([nx.path_graph(6, nx.DiGraph)] * 2, 1, 0.1),
        (["lattice:n=16"] * 3, 1, 1),
        (["lattice:n=16"] * 3, [0, 1, 0.5], [1, 1e-9, 0.5]),
    ],
)
@pytest.mark.parametrize("order", ["synchronous", "sequential"])
@pytest.mark.parametrize("displacement", [False, True])
def test_extreme_cases_give_chances(layers, c, e, order, displacement):
    found = sy.compete(layers, c, e, 1, order=order, displacement=displacement, runs=1, seed=1)
    links = found.predictions["links"]
    assert (links.occupancy >= 0).all() and links.occupancy.sum() <= 1 + 1e-9
    assert np.isfinite([links.invasion, links.alone]).all()


def test_the_advice_follows_the_landscape(command):
    def advice(layer, c):
        return sy.compete(layer, c, 0.1, 1, seed=1).advice

    assert "Layer 1 has many short loops" in advice("lattice:n=400", 0.06)
    assert "loops" not in advice("random:n=1000,k=4", 0.06)
    assert "in effect 4 neighbours" in advice("regular:n=1000,k=4", 0.06)
    assert "Nodes agrees" in advice("regular:n=400,k=60", 0.01)
    assert "Chance may end x1" in advice("regular:n=100,k=4", 0.04)
    assert "Chance" not in advice("regular:n=1000,k=4", 0.06)
    flags = ["compete", "--layer", "lattice:n=100", "-c", 0.1, "-e", 0.1, "--steps", 1]
    assert json.loads(command(*flags, "--format", "json").stdout)["trusted"] == "links"
    assert "Trust links" in command(*flags).stdout


def test_a_species_on_a_lattice_loses_to_one_on_a_network():
    """As in Fig. 3 of Zhang et al. (2021), which no mean field predicts."""
    found = predicted(["lattice:n=1024", "exponential:n=1024,k=4"], 0.05, 0.05, sequential=True)
    assert found["links"].occupancy == pytest.approx([0, 0.702], abs=0.005)
    assert found["nodes"].occupancy[0] > 0.3


@pytest.mark.slow
def test_the_links_name_the_survivors_of_zhangs_pairs():
    right, errors = 0, []
    for first, second, match in PAIRS:
        layers = [f"{first}:n=1024,k=4", f"{second}:n=1024,k=4"]
        options = {"match": match, "order": "sequential", "runs": 20, "seed": 1}
        found = sy.compete(layers, 0.05, 0.05, 10_000, **options)
        occupancy = found.predictions["links"].occupancy
        right += ((occupancy > 1e-4) == (found.surviving > 0.5)).all()
        errors.append(np.abs(occupancy - found.mean).max())
    assert right >= 19
    assert np.median(errors) <= 0.01


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "options", "c"),
    [
        ("bodie_pika/patch_coordinates.txt", {"kernel": "exponential:300"}, 0.012),
        ("philippine_reefs/xyzlist_Acroporamillepora_2011_DJF.csv", {"directed": True}, 0.3),
        ("great_barrier_reef/reefFlow.csv", {}, 0.3),
        ("other_networks/Network_453.graphml", {}, 0.1),
    ],
)
def test_the_trusted_prediction_is_the_nearest_on_a_public_landscape(name, options, c):
    landscape = sy.landscape(data_file("landscapes", name), **options)
    found = sy.compete(landscape, c, 0.05, 1000, runs=20, seed=1)
    errors = {key: abs(p.occupancy - found.mean).item() for key, p in found.predictions.items()}
    assert errors[found.trusted] == min(errors[key] for key in ("classes", "nodes", "links"))
