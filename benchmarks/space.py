"""The three simulators on landscapes, each beside its peer; and what it costs to make the landscapes."""

from __future__ import annotations

import os
import shutil
import subprocess
import tempfile
import time
import warnings
from dataclasses import replace
from functools import partial
from pathlib import Path

import numba
import numpy as np
from harness import Ratio, Rows, Work, agree, growth, peak, raced
from scipy import sparse

import sympatry as sy

warnings.simplefilter("ignore", sy.SympatryWarning)

CYCLE = sy.parse("R + S -> 2 S; R*S\nS + P -> 2 P; S*P\nP + R -> 2 R; P*R\nR = 1\nS = 1\nP = 1")
SIS = sy.parse("S + I -> 2 I; 0.2*S*I\nI -> S; I\nS = 0.9\nI = 0.1")
FITNESS = {"x": "1 + (x/(x + y))^0.25 - 0.2", "y": "1 + (x/(x + y))^0.25"}
ALONE = {"jobs": 1, "seed": 1}


def contacts() -> Rows:
    """EoN does a fiftieth of the time, and its cost of setting up is taken off."""
    recipe, until = "scale-free:n=5000,k=10", 300
    landscape = sy.landscape(recipe, seed=1)
    early = sy.network(
        CYCLE, landscape, 0.3, runs=100, values={"R": 7, "S": 1.5, "P": 1.5}, **ALONE
    )["S"].values[:, -1]
    megabytes = peak()
    import EoN
    import networkx as nx

    graph, induced, chance = (
        nx.Graph(landscape.layers[0].matrix),
        nx.DiGraph(),
        np.random.default_rng(1),
    )
    induced.add_edges_from((((a, b), (a, a)) for a, b in ("SR", "PS", "RP")), rate=1)

    def theirs(end: float, shares: tuple[float, ...] = (1 / 3,) * 3) -> float:
        start = dict(enumerate(chance.choice(list("RSP"), len(graph), p=shares).tolist()))
        return EoN.fast_simple_contagion(
            graph, nx.DiGraph(), induced, start, list("RSP"), tmax=end
        )[2][-1] / len(graph)

    check = agree(early, [theirs(0.3, (0.7, 0.15, 0.15)) for _ in range(5)])
    ours, long, short, making = raced(
        lambda: sy.network(CYCLE, landscape, until, points=301, **ALONE),
        lambda: theirs(until / 50),
        lambda: theirs(1e-9),
        lambda: sy.landscape(recipe),
        rounds=3,
    )
    yield Ratio(
        "`network`: rock-scissors-paper, 5000 nodes",
        ours,
        megabytes,
        "EoN",
        50 * (long - short),
        3000,
        check,
    )
    yield made(making, megabytes, ours)


def epidemic() -> Rows:
    """graph-tool is not on PyPI, so GRAPH_TOOL_PYTHON names a Python that has it. Times are the processor's."""
    landscape = sy.landscape("regular:n=5000,k=10", seed=1)
    until = 300

    def ours(seed: int) -> tuple[float, float]:
        began = time.process_time()
        runs = sy.network(SIS, landscape, until, points=2, jobs=1, seed=seed)
        return time.process_time() - began, runs["I"].values[0, -1]

    seconds, _ = min(ours(0), ours(0))
    row = Ratio("`network`: SIS, 5000 nodes", seconds, peak())
    python = os.environ.get("GRAPH_TOOL_PYTHON", "/usr/bin/python3")
    probe = [python, "-c", "import graph_tool"]
    if not shutil.which(python) or subprocess.run(probe, capture_output=True).returncode:
        yield row._replace(check="none: install python3-graph-tool, or set GRAPH_TOOL_PYTHON")
        return

    with tempfile.TemporaryDirectory() as folder:
        links = Path(folder, "links.npy")
        np.save(links, np.transpose(sparse.triu(landscape.layers[0].matrix).nonzero()))
        script = Path(__file__).with_name("peer_graph_tool.py")
        command = [python, str(script), str(links), "0.2", "1", str(until)]
        rounds = [(ours(seed), subprocess.check_output(command).split()) for seed in range(8)]
    (our_times, our_ends), (their_times, their_ends) = np.array(rounds, float).transpose(1, 2, 0)
    yield row._replace(
        seconds=float(our_times.min()),
        peer="graph-tool",
        peer_seconds=float(their_times.min()),
        aim=1,
        check=agree(our_ends, their_ends),
    )


def made(seconds: float, megabytes: float, simulating: float) -> Ratio:
    return Ratio("Making that landscape", seconds, megabytes, "simulating on it", simulating, 1)


def in_numpy(layers: list, steps: int, seed: int) -> float:
    chance = np.random.default_rng(seed)
    state = chance.integers(1, 3, layers[0].shape[0]).astype(np.int8)
    misses = 0.95 ** np.arange(1 + max(np.diff(layer.indptr).max() for layer in layers))
    for _ in range(steps):
        first, second = (
            misses[layer @ (state == s).view(np.int8)] for s, layer in enumerate(layers, start=1)
        )
        draw = chance.random(len(state))
        taken = (draw >= first * second).view(np.int8) * (1 + (draw < first).view(np.int8))
        state = np.where(state == 0, taken, state * (draw >= 0.05))
    return np.mean(state == 1)


def ranked(patches: int, steps: int, aim: float) -> Rows:
    recipes = [f"scale-free:n={patches},k=4"] * 2
    landscape, options = (
        sy.landscape(recipes, seed=1),
        {"predict": False, "incidence": False, "window": 1, **ALONE},
    )
    early, megabytes = (
        sy.compete(landscape, 0.05, 0.05, 20, runs=8, **options).runs["x1-window"].values,
        peak(),
    )
    layers = [layer.matrix.astype(np.int16) for layer in landscape.layers]
    check = agree(early, [in_numpy(layers, 20, seed) for seed in range(8)])
    ours, theirs, making = raced(
        lambda: sy.compete(landscape, 0.05, 0.05, steps, runs=1, **options),
        lambda: in_numpy(layers, steps, 1),
        lambda: sy.landscape(recipes),
        rounds=7 if patches < 10**5 else 2,
    )
    yield Ratio(
        f"`compete`: {patches:,} patches, {steps:,} steps",
        ours,
        megabytes,
        "NumPy",
        theirs,
        aim,
        check,
    )
    yield made(making, megabytes, ours)


def from_recipe(patches: int, predict: bool = False) -> Work:
    recipe = f"scale-free:n={patches},k=4"
    return partial(sy.compete, recipe, 0.05, 0.05, 300, species=2, runs=1, predict=predict, **ALONE)


def packed(patches: int, steps: int, aim: float) -> Rows:
    """NumPy's time for 64 runs is 64 times that for one."""
    landscape = sy.landscape([f"scale-free:n={patches},k=4"] * 2, seed=1)
    options = {"predict": False, "incidence": False, "runs": 64, "packed": True, **ALONE}
    early = sy.compete(landscape, 0.05, 0.05, 20, window=1, **options).runs["x1-window"].values
    megabytes = peak()
    layers = [layer.matrix.astype(np.int16) for layer in landscape.layers]
    check = agree(early, [in_numpy(layers, 20, seed) for seed in range(32)])
    ours, theirs = raced(
        lambda: sy.compete(landscape, 0.05, 0.05, steps, **options),
        lambda: in_numpy(layers, steps, 1),
        rounds=7 if patches < 10**5 else 2,
    )
    title = f"`compete`, 64 packed runs: {patches:,} patches, {steps:,} steps"
    yield Ratio(title, ours, megabytes, "NumPy", 64 * theirs, aim, check)


def with_predictions() -> Rows:
    """The predictions' time is what they add to a call of one step. The memory is that of a whole call."""
    from_recipe(10**3, predict=True)()  # which compiles
    landscape = from_recipe(10**6, predict=True)().landscape
    megabytes = peak()

    def call(steps: int, predict: bool) -> Work:
        # A landscape keeps its moments, so each call gets a new one.
        options = {"runs": 1, "incidence": False, "predict": predict, **ALONE}
        return lambda: sy.compete(replace(landscape), 0.05, 0.05, steps, **options)

    both, bare, simulating = raced(call(1, True), call(1, False), call(300, False), rounds=3)
    title = "The four predictions at 1,000,000 patches"
    yield Ratio(title, both - bare, megabytes, "one run of 300 steps", simulating, 0.33)


@numba.njit
def direct_method(
    side: int, each: int, hop: float, adjust: float, until: float, seed: int
) -> float:
    """The class of event first, then the individual; a parent by rejection under the greatest fitness."""
    np.random.seed(seed)
    size = side * side * each
    patch, is_slow, slot = (
        np.arange(size) // each,
        np.random.random(size) < 0.5,
        np.arange(size) % each,
    )
    members, count, slow = (
        np.zeros((side * side, 64), np.int64),
        np.full(side * side, each),
        np.zeros(side * side),
    )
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
                births, fitness[j], is_slow[j] = (
                    births + fitness[i] - fitness[j],
                    fitness[i],
                    is_slow[i],
                )


def hopping() -> Rows:
    landscape, options = sy.landscape("lattice:n=900"), {"each": 6, "hop": 50, "adjust": 5, **ALONE}
    early, megabytes = (
        sy.individuals(FITNESS, landscape, 10, runs=8, **options)["x"].values[:, -1],
        peak(),
    )
    check = agree(early, [direct_method(30, 6, 50, 5, 10, seed) for seed in range(8)])
    ours, theirs, making = raced(
        lambda: sy.individuals(FITNESS, landscape, 50, **options),
        lambda: direct_method(30, 6, 50, 5, 50, 1),
        lambda: sy.landscape("lattice:n=900"),
        rounds=25,
    )
    yield Ratio(
        "`individuals`: 5400 on 900 patches",
        ours,
        megabytes,
        "a compiled direct method",
        theirs,
        8,
        check,
    )
    yield made(making, megabytes, ours)


CASES = [
    contacts,
    epidemic,
    partial(ranked, 1024, 10_000, 15),
    partial(ranked, 10**6, 300, 4),
    partial(packed, 1024, 10_000, 60),
    partial(packed, 10**6, 300, 40),
    with_predictions,
    hopping,
    partial(growth, "`compete`, with making two layers: patches", 10**5, from_recipe),
]
