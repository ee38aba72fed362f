"""The three simulators on landscapes, each beside its peer; and what it costs to make the landscapes."""

from __future__ import annotations

import sys
import warnings

import EoN
import networkx as nx
import numba
import numpy as np
from harness import agree, measured, print_table, raced, report

import sympatry as sy

warnings.simplefilter("ignore", sy.SympatryWarning)

CYCLE = sy.parse("R + S -> 2 S; R*S\nS + P -> 2 P; S*P\nP + R -> 2 R; P*R\nR = 1\nS = 1\nP = 1")
FITNESS = {"x": "1 + (x/(x + y))^0.25 - 0.2", "y": "1 + (x/(x + y))^0.25"}
ALONE = {"jobs": 1, "seed": 1}


def row(title: str, peer: str, ours: float, theirs: float, making: float) -> list[str]:
    return [title, peer, f"{ours:.3g}", f"{theirs / ours:,.0f}", f"{making:.2g}"]


def contacts() -> list[str]:
    """EoN does a fiftieth of the time, and its cost of setting up is taken off."""
    recipe, until = "scale-free:n=5000,k=10", 300
    landscape, induced = sy.landscape(recipe, seed=1), nx.DiGraph()
    graph, chance = nx.Graph(landscape.layers[0].matrix), np.random.default_rng(1)
    induced.add_edges_from((((a, b), (a, a)) for a, b in ("SR", "PS", "RP")), rate=1)

    def theirs(end: float, shares: tuple[float, ...] = (1 / 3,) * 3) -> float:
        start = dict(enumerate(chance.choice(list("RSP"), len(graph), p=shares).tolist()))
        return EoN.fast_simple_contagion(graph, nx.DiGraph(), induced, start, list("RSP"), tmax=end)[2][-1] / len(graph)

    early = sy.network(CYCLE, landscape, 0.3, runs=100, values={"R": 7, "S": 1.5, "P": 1.5}, **ALONE)["S"].values[:, -1]
    agree("rock-scissors-paper", early, [theirs(0.3, (0.7, 0.15, 0.15)) for _ in range(5)])
    ours, long, short, making = raced(
        lambda: sy.network(CYCLE, landscape, until, points=301, **ALONE),
        lambda: theirs(until / 50),
        lambda: theirs(1e-9),
        lambda: sy.landscape(recipe),
        rounds=3,
    )
    return row("Rock-scissors-paper on 5000 nodes", "EoN", ours, 50 * (long - short), making)


def in_numpy(layers: list, steps: int, seed: int) -> float:
    chance = np.random.default_rng(seed)
    state = chance.integers(1, 3, layers[0].shape[0]).astype(np.int8)
    misses = 0.95 ** np.arange(1 + max(np.diff(layer.indptr).max() for layer in layers))
    for _ in range(steps):
        first, second = (misses[layer @ (state == s).view(np.int8)] for s, layer in enumerate(layers, start=1))
        draw = chance.random(len(state))
        taken = (draw >= first * second).view(np.int8) * (1 + (draw < first).view(np.int8))
        state = np.where(state == 0, taken, state * (draw >= 0.05))
    return np.mean(state == 1)


def ranked(patches: int, steps: int) -> list[str]:
    recipes = [f"scale-free:n={patches},k=4"] * 2
    landscape, options = sy.landscape(recipes, seed=1), {"predict": False, "incidence": False, "window": 1, **ALONE}
    layers = [layer.matrix.astype(np.int16) for layer in landscape.layers]
    early = sy.compete(landscape, 0.05, 0.05, 20, runs=8, **options).runs["x1-window"].values
    agree(f"{patches} patches", early, [in_numpy(layers, 20, seed) for seed in range(8)])
    times = raced(
        lambda: sy.compete(landscape, 0.05, 0.05, steps, runs=1, **options),
        lambda: in_numpy(layers, steps, 1),
        lambda: sy.landscape(recipes),
        rounds=7 if patches < 10**5 else 2,
    )
    return row(f"Two species on {patches:,} patches, {steps:,} steps", "NumPy", *times)


@numba.njit
def direct_method(side: int, each: int, hop: float, adjust: float, until: float, seed: int) -> float:
    """The class of event first, then the individual; a parent by rejection under the greatest fitness."""
    np.random.seed(seed)
    size = side * side * each
    patch, is_slow, slot = np.arange(size) // each, np.random.random(size) < 0.5, np.arange(size) % each
    members, count, slow = np.zeros((side * side, 64), np.int64), np.full(side * side, each), np.zeros(side * side)
    for i in range(size):
        members[patch[i], slot[i]] = i
        slow[patch[i]] += is_slow[i]
    fitness = 1 + (slow[patch] / each) ** 0.25 - 0.2 * is_slow
    births, t = fitness.sum(), 0.0
    while True:
        total = size * (hop + adjust) + births
        t += np.random.exponential(1 / total)
        if t >= until:
            return is_slow.mean()
        pick, i = np.random.random() * total, np.random.randint(size)
        if pick < size * hop:
            old, (down, right) = patch[i], ((0, 1), (0, -1), (1, 0), (-1, 0))[np.random.randint(4)]
            new = (old // side + down) % side * side + (old + right) % side
            count[old] -= 1
            last = members[old, count[old]]
            members[old, slot[i]], slot[last] = last, slot[i]
            members[new, count[new]], slot[i], patch[i] = i, count[new], new
            count[new] += 1
            slow[old] -= is_slow[i]
            slow[new] += is_slow[i]
        elif pick < size * (hop + adjust):
            fresh = 1 + (slow[patch[i]] / count[patch[i]]) ** 0.25 - 0.2 * is_slow[i]
            births, fitness[i] = births + fresh - fitness[i], fresh
        else:
            while 2 * np.random.random() >= fitness[i]:
                i = np.random.randint(size)
            mates = count[patch[i]] - 1
            if mates > 0:
                k = np.random.randint(mates)
                j = members[patch[i], k + (k >= slot[i])]
                slow[patch[i]] += 1.0 * is_slow[i] - is_slow[j]
                births, fitness[j], is_slow[j] = births + fitness[i] - fitness[j], fitness[i], is_slow[i]


def hopping() -> list[str]:
    landscape, options = sy.landscape("lattice:n=900"), {"each": 6, "hop": 50, "adjust": 5, **ALONE}
    early = sy.individuals(FITNESS, landscape, 10, runs=8, **options)["x"].values[:, -1]
    agree("individuals", early, [direct_method(30, 6, 50, 5, 10, seed) for seed in range(8)])
    times = raced(
        lambda: sy.individuals(FITNESS, landscape, 50, **options),
        lambda: direct_method(30, 6, 50, 5, 50, 1),
        lambda: sy.landscape("lattice:n=900"),
    )
    return row("5400 individuals on 900 patches", "a compiled direct method", *times)


def measure(predict: str) -> None:
    def work() -> float:
        return sy.compete(
            "scale-free:n=1e6,k=4", 0.05, 0.05, 200, species=2, runs=1, predict=predict == "yes", **ALONE
        ).mean[0]

    report(work)


def main() -> None:
    for predict in ("no", "yes"):  # first, since a child's peak memory starts from its parent's
        run = measured(__file__, predict)
        print(f"Two layers of 10⁶ patches, predictions: {predict}; {run.seconds:.1f} s, {run.megabytes:.0f} MB")
    rows = [contacts(), ranked(1024, 10_000), ranked(10**6, 300), hopping()]
    print_table(["Work", "Peer", "Seconds", "Peer ÷ this", "Making the landscape (s)"], rows)


if __name__ == "__main__":
    measure(*sys.argv[2:]) if sys.argv[1:2] == ["--measure"] else main()
