"""The starts of `network`, and its closure on links."""

import io
import json
from itertools import product

import networkx as nx
import numpy as np
import pytest
from chains import assert_follows, generator
from scipy import linalg

import sympatry as sy

pytestmark = pytest.mark.filterwarnings("ignore:Layer")

SIR = "S + I -> 2 I; b*S*I\nI -> R; g*I\nb = 1\ng = 0.5\nS = 99\nI = 1\nR = 0"
SIS = "S + I -> 2 I; b*S*I\nI -> S; g*I\nb = 1\ng = 2\nS = 9\nI = 1"
TREE = np.array(
    [[0, 1, 2, 0, 0], [0.5, 0, 0, 0, 0], [1, 0, 0, 3, 1], [0, 0, 0, 0, 0], [0, 0, 2, 0, 0]]
)


def exact_shares(start, names, alone, pairs, times):
    """Each of `pairs` is a matrix, the states at the ends of its entries, the new ones, and a rate."""

    def moves(state):
        changes = [({i: new}, k) for old, new, k in alone for i, x in enumerate(state) if x == old]
        for matrix, old, new, rate in pairs:
            for i, j in np.argwhere(matrix).tolist():
                if state[i] + state[j] == old:
                    changes.append(({i: new[0], j: new[1]}, rate * matrix[i, j]))
        return [("".join(new.get(i, x) for i, x in enumerate(state)), k) for new, k in changes]

    states, matrix = generator(start, moves)
    shares = np.array([[state.count(x) / len(start) for x in names] for state in states])
    return np.transpose([linalg.expm(matrix * time)[0] @ shares for time in times])


def links(runs, names):
    return np.array([runs[f"{x}-links"] for x in names])


def test_the_closure_is_exact_for_an_epidemic_on_a_tree():
    runs = sy.network(sy.parse(SIR), TREE, 4, points=9, start={"I": [2, 5]}, predict=True, seed=1)
    exact = exact_shares(
        "SISSI", "SIR", [("I", "R", 0.5)], [(TREE, "IS", "II", 1)], runs.time.values
    )
    assert links(runs, "SIR") == pytest.approx(exact, abs=1e-5)


def test_the_closure_is_exact_for_any_model_on_two_nodes():
    road, air = np.array([[0, 3], [0.5, 0]]), np.array([[0, 2], [2, 0]])
    events = "A + B -> 2 C; 2*A*B on road\n2 C -> A + C; 3*C^2\nC + A -> 2 B; C*A/2\nB -> A; B/4"
    model = sy.parse(f"{events}\nA = 1\nB = 1\nC = 1")
    start = {"A": [1], "B": [2], "C": 0}
    runs = sy.network(model, {"road": road, "air": air}, 2, points=5, start=start, predict=True)
    pairs = [(road, "AB", "CC", 2), (road + air / 2, "CC", "CA", 3), (road + air, "CA", "BB", 0.5)]
    exact = exact_shares("AB", "ABC", [("B", "A", 0.25)], pairs, runs.time.values)
    assert links(runs, "ABC") == pytest.approx(exact, abs=1e-5)


@pytest.mark.parametrize(
    "text",
    [
        SIS.replace("b = 1", "b = 1.2"),
        "S + I -> E + I; S*I\nE -> I; E\nI -> R; I\nR -> S; R/5\nS = 9\nE = 0\nI = 1\nR = 0",
        "X + Y -> 2 Y; X*Y\n2 Y -> Y + Z; Y^2\nY + Z -> 2 Z; Y*Z\nX = 9\nY = 1\nZ = 0",
    ],
    ids=["SIS", "SEIRS", "rumour"],
)
def test_the_closure_follows_the_runs_on_a_random_graph(text):
    model = sy.parse(text)
    names = [x.name for x in model.variables]
    options = {"runs": 100, "summary": True, "points": 11, "predict": True, "seed": 1}
    runs = sy.network(model, "random:n=500,k=5", 5, **options)
    means = np.array([runs[f"{x}-mean"] for x in names])
    assert links(runs, names) == pytest.approx(means, abs=0.02)
    assert "suits this network" in runs.attrs["advice"]


@pytest.mark.parametrize(
    ("text", "background", "number", "threshold"),
    [
        (SIS, {"S": 1}, 3 / 2, 2 / 3),
        (SIS.replace("S = 9", "S = 0"), {"S": 1}, 3 / 2, 2 / 3),
        (SIR, {"S": 1}, 3 / 1.5, 1 / 4),
        (SIR.replace("R = 0", "R = 99"), {"S": 0.5, "R": 0.5}, 1.5 / 1.5, 1),
        (SIR.replace("R = 0", "R = 297"), {"S": 0.25, "R": 0.75}, 0.75 / 1.5, np.inf),
        (SIR.replace("2 I", "E + I") + "\nE -> I; 7*E\nE = 0", {"S": 1}, 3 / 1.5, 1 / 4),
        ("S + I -> 2 I; S*I\nS = 9\nI = 1", {"S": 1}, 3, 0),
    ],
    ids=["SIS", "all infected", "SIR", "half immune", "herd immunity", "SEIR", "SI"],
)
def test_the_threshold_is_the_known_one_for_degree_four(text, background, number, threshold):
    runs = sy.network(sy.parse(text), "regular:n=30,k=4", 0.1, predict=True, seed=1)
    assert json.loads(runs.attrs["background"]) == pytest.approx(background)
    assert runs.attrs["invasion"] == pytest.approx(number, rel=1e-4)
    assert runs.attrs["threshold"] == pytest.approx(threshold, rel=1e-3)


def test_an_epidemic_has_the_threshold_of_the_non_backtracking_matrix():
    """That of Karrer and Newman (2010), with each link's chance of transmitting as its weight."""
    graph = nx.barabasi_albert_graph(25, 2, seed=1)
    weights = nx.to_numpy_array(graph) * np.random.default_rng(1).uniform(0.1, 1, (25, 25))
    arcs = np.argwhere(weights).tolist()
    matrix = np.zeros((len(arcs), len(arcs)))
    for (a, (i, j)), (b, (k, m)) in product(enumerate(arcs), repeat=2):
        matrix[a, b] = (j == k and m != i) * weights[k, m] / (weights[k, m] + 0.5)
    runs = sy.network(sy.parse(SIR), weights, 0.1, predict=True, seed=1)
    assert runs.attrs["invasion"] == pytest.approx(np.linalg.eigvals(matrix).real.max(), rel=1e-4)


@pytest.mark.parametrize(
    "text",
    [
        "S + I -> 2 I; b*S*I\nI -> S; I\nS -> V; S\nV -> S; 3*V\nV = 0",
        "S + I -> 2 I; b*S*I\nI -> R; I\nR -> S; R/2\nR + I -> 2 I; 0.3*R*I\nR = 0",
        "S + I -> 2 I; b*S*I\nI + S -> 2 S; 0.7*I*S",
    ],
    ids=["vaccination", "reinfection", "biased voter"],
)
def test_the_closures_own_course_turns_at_its_threshold(text):
    model = sy.parse(f"{text}\nb = 1\nS = 0.9999\nI = 0.0001")

    def runs(b):
        return sy.network(model, "complete:n=5", 30, points=4, values={"b": b}, predict=True)

    critical = runs(1).attrs["threshold"]
    below, above = (runs(critical * factor)["I-links"].values for factor in (0.97, 1.03))
    assert below[-1] < below[-2] and above[-1] > above[-2]


def test_a_model_without_a_background_has_no_threshold():
    runs = sy.network(sy.parse(SIS + "\nS -> I; S/10"), "lattice:n=25", 1, predict=True, seed=1)
    assert "threshold" not in runs.attrs
    assert "short loops" in runs.attrs["advice"] and "no threshold" in runs.attrs["advice"]


def test_nodes_without_links_follow_their_own_events():
    runs = sy.network(sy.parse(SIS), np.zeros((3, 3)), 1, points=3, predict=True, seed=1)
    assert runs["I-links"].values == pytest.approx(0.1 * np.exp([0, -1, -2]), abs=1e-6)
    assert (runs.attrs["invasion"], runs.attrs["threshold"]) == (0, np.inf)


def test_every_run_starts_with_exactly_so_many_cases():
    model = sy.parse(SIR.replace("R = 0", "R = 99"))
    first = sy.network(model, "lattice:n=100", 1, start={"I": 3}, runs=200, seed=1).isel(time=0)
    assert (first["I"] == 0.03).all()
    assert first["R"].mean() == pytest.approx(0.485, abs=0.015) and first["R"].std() > 0.03


def test_counted_cases_fall_anywhere_but_on_chosen_nodes():
    """Without recovery, a case at the k-th of five nodes along a river ends with 6 − k."""
    model = sy.parse(SIR).with_values(g=0)
    river = nx.path_graph("zabcde", nx.DiGraph)
    runs = sy.network(model, river, 100, points=2, start={"I": 1, "R": ["z"]}, runs=500, seed=1)
    sizes = np.rint(6 * runs["I"].values[:, -1]).astype(int).tolist()
    assert_follows(sizes, dict.fromkeys(range(1, 6), 0.2))
    chosen = sy.network(model, river, 100, points=2, start={"I": ["c"]}, runs=20, seed=1)
    assert (chosen["I"][:, -1] == 0.5).all()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"start": 1}, "the start is a int"),
        ({"start": {"J": 1}}, "'J', which is no state"),
        ({"start": {"I": 0.5}}, "number of nodes that start in I"),
        ({"start": {"I": "3"}}, "or a list of their labels"),
        ({"start": {"I": 10}}, "needs 10 nodes, and there are 9"),
        ({"start": {"I": [0]}}, "numbered from 1 to 9"),
        ({"start": {"I": [1], "R": [1]}}, "node '1' twice"),
        ({"start": {"I": 1, "S": 5}}, "leaves 3 of the 9 nodes"),
        ({"start": {"I": 1}, "vary": {"I": [1, 2]}}, "has no effect"),
        ({"predict": True, "vary": {"b": [1, 2]}}, "for one set of values"),
        ({"predict": True, "graph": "lattice:n=900", "values": {"g": 1e9}}, "about 1e.09 steps"),
    ],
)
def test_bad_input_is_explained(options, message):
    with pytest.raises(sy.SympatryError, match=message):
        sy.network(sy.parse(SIR), **{"graph": "lattice:n=9", "until": 1, **options})


def test_a_checkpoint_knows_its_start(tmp_path):
    sy.network(sy.parse(SIR), "lattice:n=9", 1, start={"I": 1}, checkpoint=tmp_path)
    with pytest.raises(sy.SympatryError, match="from other inputs"):
        sy.network(sy.parse(SIR), "lattice:n=9", 1, start={"I": 2}, checkpoint=tmp_path)


def test_the_command_starts_and_predicts(command, tmp_path):
    (tmp_path / "sir.model").write_text(SIR)
    flags = ["network", tmp_path / "sir.model", "--graph", "regular:n=20,k=4", "--until", 1]
    flags += ["--runs", 2, "--points", 3, "--seed", 1, "--predict"]
    done = command(*flags, "--start-at", "I=1,2", "--start-at", "I=7", "--start", "R=2")
    table = np.genfromtxt(io.StringIO(done.stdout), delimiter=",", names=True, deletechars="")
    first = table[table["time"] == 0]
    assert first["I"].tolist() == [0.15, 0.15] and first["R"].tolist() == [0.1, 0.1]
    assert first["I-links"] == pytest.approx(0.15)
    assert "the invasion number is 1.765" in done.stderr

    found = command(*flags, "--start", "R=16", "--summary", "--format", "json").stdout
    assert json.loads(found, parse_constant=pytest.fail)["threshold"] is None
