"""Gillespie's method beside rebop, and the master equation beside SuperLU."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np
import sympy as sp
import workloads
from harness import Ratio, Rows, Work, agree, growth, peak, raced, require
from scipy import sparse
from scipy.sparse.linalg import splu

import sympatry as sy
from sympatry.stochastic.master.elimination import factored
from sympatry.stochastic.master.states import reachable
from sympatry.stochastic.process import process

POINTS, RUNS = 251, 128


def in_rebop(model: sy.Model) -> tuple[Any, dict[str, int]]:
    """Mass action wherever a rate is that, since it is rebop's fastest."""
    import rebop

    peer, here = rebop.Gillespie(), process(model)
    counts = {**here.values, **{x: x / here.size for x in model.variables}}
    for event in model.events:
        rate = sp.factor(here.size * model.written_out(event.rate).xreplace(counts))
        sides = [
            [x.name for x, n in side.items() for _ in range(n)]
            for side in (event.reactants, event.products)
        ]
        constant = rate / sp.Mul(*event.reactants)
        peer.add_reaction(float(constant) if constant.is_number else _decimal(rate), *sides)
    return peer, {x.name: int(count) for x, count in zip(model.variables, here.start, strict=True)}


def _decimal(rate: sp.Expr) -> str:
    factor, rest = rate.as_coeff_Mul()
    return f"(0 + {float(factor):.25f})*{rest}".replace("+ -", "- ")


def compared(title: str, model: sy.Model, until: float, aims: tuple[float, float]) -> Rows:
    name, scale = model.variables[-1].name, float(process(model).size)

    def theirs(sparse: bool, seed: int = 1) -> float:
        return (
            peer.run(start, until, POINTS - 1, rng=seed, sparse=sparse)[name].values.mean() / scale
        )

    def ours(runs: int) -> np.ndarray:
        return sy.gillespie(model, until, points=POINTS, runs=runs, seed=1, jobs=1)[
            name
        ].values.mean(axis=1)

    means, megabytes, (peer, start) = ours(RUNS), peak(), in_rebop(model)
    check = agree(means, [theirs(True, seed) for seed in range(32)])
    *peers, one, many = raced(
        partial(theirs, True),
        partial(theirs, False),
        partial(ours, 1),
        partial(ours, RUNS),
        rounds=25,
    )
    yield Ratio(f"Gillespie: {title}, one run", one, megabytes, "rebop", min(peers), aims[0], check)
    yield Ratio(
        f"Gillespie: {title}, {RUNS} runs",
        many,
        megabytes,
        "rebop",
        min(peers) * RUNS,
        aims[1],
        check,
    )


def on_ring(events: int) -> Work:
    """Ten million steps, whatever the size of the model."""
    return partial(
        sy.gillespie, sy.parse(workloads.ring(events // 3)), 10**6 / events, points=2, jobs=1
    )


def summary(runs: int) -> Work:
    model = sy.load(workloads.EXAMPLES / "gene.model")
    return partial(sy.gillespie, model, 1, points=51, runs=runs, summary=True, jobs=1)


def extinction(size: int) -> tuple[Work, Work]:
    """The mean time until one of Li's species is lost: by our elimination and by SuperLU, from the same matrix."""
    here = process(sy.load("li2021").with_values(N=size, e="1/20"))
    chain = reachable(here, np.full(2, float(size)))
    is_alive = chain.states.all(axis=1)
    rates, exits = chain.rates[is_alive][:, is_alive], chain.rates[is_alive] @ (~is_alive * 1.0)
    matrix, ones = (
        (sparse.diags_array(exits + rates.sum(axis=1)) - rates).tocsc(),
        np.ones(len(exits)),
    )
    return (
        lambda: factored(chain.states[is_alive], rates, exits).solve(ones, False),
        lambda: splu(matrix, "MMD_AT_PLUS_A").solve(ones),
    )


def master_equation() -> Rows:
    """At this size the times are short enough for SuperLU to get them right."""
    ours, theirs = extinction(450)
    times, megabytes = ours(), peak()
    gap = np.abs(theirs() / times - 1).max()
    require(gap < 1e-6, check := f"times within {gap:.0e}")
    mine, peer = raced(ours, theirs, rounds=3)
    yield Ratio(
        f"Time to extinction from {len(times):,} states", mine, megabytes, "SuperLU", peer, 1, check
    )


CASES = [
    partial(compared, "SIR", sy.parse(workloads.SIR), 250, (1.2, 10)),
    partial(compared, "Vilar's oscillator", sy.parse(workloads.VILAR), 200, (1.2, 10)),
    partial(compared, "Li's process", sy.load("li2021"), 2000, (4, 50)),
    master_equation,
    partial(growth, "`gillespie`, 10⁷ steps: events in the model", 300, on_ring),
    partial(growth, "`gillespie`, summary only: runs", 300_000, summary),
    partial(
        growth,
        "Time to extinction: states",
        10**5,
        lambda states: extinction(round((2 * states) ** 0.5))[0],
    ),
]
