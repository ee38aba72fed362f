import math
from itertools import product

import networkx as nx
import numpy as np
import pytest
import sympy as sp
from chains import LEVEL, assert_follows, law_at
from scipy import stats

import sympatry as sy
from sympatry.stochastic import nodes

pytestmark = pytest.mark.filterwarnings("ignore:Layer")

SIS = "S + I -> 2 I; beta*S*I\nI -> S; gamma*I\nbeta = 1\ngamma = 1\nS = 0.5\nI = 0.5"
CYCLE = "R + S -> 2 S; lambda*R*S\nS + P -> 2 P; mu*S*P\nP + R -> 2 R; P*R\nlambda = 1\nmu = 1\nR = 1\nS = 1\nP = 1"
MAY_LEONARD = (
    "\n".join(
        f"E + {x} -> 2 {x}; E*{x}\n{x} + {y} -> 2 {x}; (1 - alpha)*{x}*{y}\n"
        f"{x} + {y} -> {x} + E; (alpha + beta - 2)*{x}*{y}"
        for x, y in ("AB", "BC", "CA")
    )
    + "\nalpha = 2/3\nbeta = 2\nE = 0\nA = 0.25\nB = 0.25\nC = 0.5"
)
STAR = np.array([[0, 1, 1, 1], [1, 0, 1, 0], [1, 1, 0, 0], [1, 0, 0, 0]])
SKEWED = np.array([[0, 3, 0, 0], [0.5, 0, 1, 0], [0, 0, 0, 2], [1, 1, 0, 0]])


@pytest.fixture(params=["picks", "tree"])
def method(request, monkeypatch):
    monkeypatch.setattr(nodes, "_TREE_COST", 1e9 if request.param == "picks" else 1e-9)


def exact_law(time, names, alone, pairs):
    """Each of `pairs` is a matrix, the states at the ends of each of its entries, the new states, and a rate."""

    def moves(state):
        if state is None:
            return []
        changes = [
            ({i: new}, rate) for old, new, rate in alone for i in range(4) if state[i] == old
        ]
        for matrix, old, new, rate in pairs:
            links = (
                link
                for link in zip(*np.nonzero(matrix), strict=True)
                if state[link[0]] + state[link[1]] == old
            )
            changes += [(dict(zip(link, new, strict=True)), rate * matrix[link]) for link in links]
        return [
            (tuple(change.get(i, s) for i, s in enumerate(state)), rate) for change, rate in changes
        ]

    law = {}
    for start in product(names, repeat=4):
        for counts, chance in law_at(
            time, start, moves, lambda state: tuple(map(state.count, names))
        ).items():
            law[counts] = law.get(counts, 0) + chance / len(names) ** 4
    return law


@pytest.mark.parametrize(
    ("text", "graph", "names", "alone", "pairs"),
    [
        (
            CYCLE,
            STAR,
            "RSP",
            [],
            [(STAR, "SR", "SS", 1), (STAR, "PS", "PP", 1), (STAR, "RP", "RR", 1)],
        ),
        (SIS, SKEWED, "SI", [("I", "S", 1)], [(SKEWED, "IS", "II", 1)]),
        (
            "A + B -> 2 C; 2*A*B on road\n2 C -> A + C; 3*C^2\nC + A -> 2 B; C*A/2\nB -> A; B/4\nA = 1\nB = 1\nC = 1",
            {"road": SKEWED, "air": STAR},
            "ABC",
            [("B", "A", 0.25)],
            [
                (SKEWED, "AB", "CC", 2),
                (SKEWED, "CC", "CA", 3),
                (STAR, "CC", "CA", 1.5),
                (SKEWED + STAR, "CA", "BB", 0.5),
            ],
        ),
    ],
    ids=["cycle", "directed and weighted", "multiplex"],
)
def test_four_nodes_follow_their_exact_chain(text, graph, names, alone, pairs, method):
    last = sy.network(sy.parse(text), graph, 0.8, points=5, runs=8000, seed=1).isel(time=-1)
    counts = np.transpose([np.rint(4 * last[name].values).astype(int) for name in names])
    assert_follows(map(tuple, counts.tolist()), exact_law(0.8, names, alone, pairs))


def test_losses_are_dated_exactly(method):
    model = sy.parse("A -> C; A\nB -> C; 3*B\nA = 1\nB = 1\nC = 0")
    runs = sy.network(model, nx.path_graph(20), 40, points=17, runs=3000, seed=1)
    assert (
        stats.kstest(runs["A-extinction-time"], lambda t: (1 - np.exp(-t) / 2) ** 20).pvalue > LEVEL
    )
    assert (
        stats.kstest(runs["B-extinction-time"], lambda t: (1 - np.exp(-3 * t) / 2) ** 20).pvalue
        > LEVEL
    )
    assert (
        runs["run-stop-time"] == np.maximum(runs["A-extinction-time"], runs["B-extinction-time"])
    ).all()


def test_rates_far_apart_are_simulated_exactly():
    """Uniformising alone would take 1e13 picks."""
    model = sy.parse("A -> B; A\nB -> C; 1e9*B\nA = 1\nB = 0\nC = 0")
    runs = sy.network(model, nx.path_graph(20), 1, points=3, runs=1000, seed=1)
    law = {k: stats.binom(20, math.exp(-1)).pmf(k) for k in range(21)}
    assert_follows(np.rint(20 * runs["A"].values[:, -1]).astype(int).tolist(), law)


@pytest.mark.parametrize(
    ("kind", "expected"),
    [("regular", (0.254, 0)), ("random", (0.937, 0.529)), ("scale-free", (1, 1))],
)
def test_masuda_has_the_reference_survival(kind, expected):
    found = sy.network(
        sy.parse(CYCLE),
        f"{kind}:n=200,k=10",
        50,
        points=6,
        runs=500,
        fresh=True,
        seed=1,
        summary=True,
    )
    assert found["run-coexisting"].values[[1, 5]] == pytest.approx(expected, abs=0.08)


def first_loss(runs, names):
    return np.nanmin([runs[f"{name}-extinction-time"] for name in names], axis=0).mean()


@pytest.mark.slow
def test_masuda_has_the_reference_fluctuations_and_losses():
    def simulated(text, kind, values=None, runs=30):
        return sy.network(
            sy.parse(text),
            f"{kind}:n=5000,k=10",
            300,
            points=601,
            runs=runs,
            fresh=True,
            seed=1,
            values=values,
        )

    def spread(runs, names):
        return np.mean([runs[f"{name}-fluctuation"] for name in names])

    start = {"R": 0.7, "S": 0.15, "P": 0.15}
    assert first_loss(simulated(CYCLE, "regular", start, runs=300), "RSP") == pytest.approx(
        10.8, abs=2
    )
    assert spread(simulated(CYCLE, "random", start), "RSP") == pytest.approx(0.0287, abs=0.0018)
    assert spread(simulated(CYCLE, "scale-free", start), "RSP") == pytest.approx(
        0.01333, abs=0.0004
    )
    assert first_loss(simulated(MAY_LEONARD, "regular"), "ABC") == pytest.approx(3.74, abs=0.25)
    assert first_loss(simulated(MAY_LEONARD, "random"), "ABC") == pytest.approx(7.23, abs=1)
    assert spread(simulated(MAY_LEONARD, "scale-free"), "ABC") == pytest.approx(0.0418, abs=0.005)


TWO_POINTS = {"k1": "p", "k2": "1 - p"}
p, k1, k2 = sp.symbols("p k1 k2")


def neighbours(state):
    return (p * k1 * sp.Symbol(f"{state}_k1") + (1 - p) * k2 * sp.Symbol(f"{state}_k2")) / (
        p * k1 + (1 - p) * k2
    )


def test_the_mean_field_is_masuda_eqs_1_and_2():
    model, (lam, mu, r, s, paper) = (
        sy.mean_field(sy.parse(CYCLE), TWO_POINTS),
        sp.symbols("lambda mu R_k1 S_k1 P_k1"),
    )
    assert (
        sp.cancel(model.ode[s] - (lam * r * k1 * neighbours("S") - mu * s * k1 * neighbours("P")))
        == 0
    )
    assert (
        sp.cancel(model.ode[paper] - (mu * s * k1 * neighbours("P") - paper * k1 * neighbours("R")))
        == 0
    )


def test_the_mean_field_is_masuda_eq_7():
    model, (alpha, beta, e, a, b) = (
        sy.mean_field(sy.parse(MAY_LEONARD), TWO_POINTS),
        sp.symbols("alpha beta E_k2 A_k2 B_k2"),
    )
    printed = k2 * (
        e * neighbours("A") - (alpha - 1) * b * neighbours("A") - (beta - 1) * a * neighbours("C")
    )
    assert sp.cancel(model.ode[a] - printed) == 0


def test_the_mean_field_has_the_epidemic_threshold():
    model = sy.mean_field(sy.parse(SIS), TWO_POINTS)
    assert sy.verify(
        model, "stable {S_k1, S_k2} iff beta/gamma < (p*k1 + (1 - p)*k2)/(p*k1^2 + (1 - p)*k2^2)"
    )
    assert sy.parse(str(model)) == model


def test_a_measured_mean_field_is_near_the_simulation():
    landscape = sy.landscape(
        {"near": "two-point:n=4000,k1=20,k2=80,p=0.8", "far": "regular:n=4000,k=20"}, seed=1
    )
    model = sy.parse(
        "S + I -> 2 I; S*I/30 on near\nS + I -> 2 R; S*I/50 on far\nI -> R; I/2\nR -> S; R\nS = 0.9\nI = 0.1\nR = 0"
    )
    field = sy.integrate(sy.mean_field(model, landscape), 30).isel(time=-1)
    simulated = (
        sy.network(model, landscape, 30, runs=8, seed=1)["I"]
        .sel(time=slice(20, None))
        .values.mean()
    )
    assert 0.8 * field["I_20_20"] + 0.2 * field["I_80_20"] == pytest.approx(simulated, abs=0.02)


def test_a_directed_mean_field_counts_links_in_and_out():
    model = sy.mean_field(sy.parse(SIS), nx.DiGraph([(0, 1), (0, 2), (1, 0)]))
    theta = (2 * sp.Symbol("I_1_2") + sp.Symbol("I_1_1")) / 3
    beta, gamma, s, i = sp.symbols("beta gamma S_1_0 I_1_0")
    assert sp.expand(model.ode[i] - beta * theta * s + gamma * i) == 0


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("X -> 2 X; X", "each side must have one state, or each two"),
        ("A -> B; A^2", r"not a constant times A"),
        ("A + B -> 2 B; A*B/(1 + B)", r"not a constant times A\*B"),
        ("A + B -> 2 B; A*B on sea", "there is no layer 'sea'"),
        ("A -> B; -A\nA = 1\nB = 0", "has the rate -1"),
        ("x' = x", "nodes need events"),
    ],
)
def test_an_event_that_cannot_act_on_nodes_is_named(text, message):
    with pytest.raises(sy.SympatryError, match=message):
        sy.network(sy.parse(text), STAR, 1)


def test_the_command_prints_shares_and_its_rates(command, tmp_path):
    (tmp_path / "links.csv").write_text("a,b\nb,c\nc,d\n")
    text = "S + I -> 2 I; beta*S*I/N\nbeta = 2\nN = 4\nS = 0\nI = 4"
    done = command(
        "network",
        "m.model",
        "--graph",
        "links.csv",
        "--until",
        1,
        "--points",
        2,
        "--seed",
        1,
        model=text,
    )
    assert done.stdout == "run,time,S,I\n0,0.0,0.0,1.0\n0,1.0,0.0,1.0\n"
    assert (
        done.stderr
        == "links.csv: read as a list; 4 patches, 3 undirected links\nS + I -> 2 I: beta/N for each link\n"
    )
