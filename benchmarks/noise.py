"""Gillespie's method beside rebop, how its cost grows, and the master equation beside SuperLU."""

from __future__ import annotations

import sys
import tracemalloc

import numpy as np
import rebop
import sympy as sp
import workloads
from harness import agree, measured, print_table, raced, report
from scipy import sparse
from scipy.sparse.linalg import splu

import sympatry as sy
from sympatry.stochastic.master.elimination import factored
from sympatry.stochastic.master.states import reachable
from sympatry.stochastic.process import process

CASES = {
    "SIR": (sy.parse(workloads.SIR), 250),
    "Vilar's oscillator": (sy.parse(workloads.VILAR), 200),
    "Li's process": (sy.load("li2021"), 2000),
}
POINTS, RUNS = 251, 128


def in_rebop(model: sy.Model) -> tuple[rebop.Gillespie, dict[str, int]]:
    """Mass action wherever a rate is that, since it is rebop's fastest."""
    peer, here = rebop.Gillespie(), process(model)
    counts = {**here.values, **{x: x / here.size for x in model.variables}}
    for event in model.events:
        rate = sp.factor(here.size * model.written_out(event.rate).xreplace(counts))
        sides = [[x.name for x, n in side.items() for _ in range(n)] for side in (event.reactants, event.products)]
        constant = rate / sp.Mul(*event.reactants)
        peer.add_reaction(float(constant) if constant.is_number else _decimal(rate), *sides)
    return peer, {x.name: int(count) for x, count in zip(model.variables, here.start, strict=True)}


def _decimal(rate: sp.Expr) -> str:
    factor, rest = rate.as_coeff_Mul()
    return f"(0 + {float(factor):.25f})*{rest}".replace("+ -", "- ")


def compared(title: str, model: sy.Model, until: float) -> list[str]:
    peer, start = in_rebop(model)
    name, scale = model.variables[-1].name, float(process(model).size)

    def theirs(sparse: bool, seed: int = 1) -> float:
        return peer.run(start, until, POINTS - 1, rng=seed, sparse=sparse)[name].values.mean() / scale

    def ours(runs: int) -> np.ndarray:
        return sy.gillespie(model, until, points=POINTS, runs=runs, seed=1, jobs=1)[name].values.mean(axis=1)

    agree(title, ours(RUNS), [theirs(True, seed) for seed in range(32)])
    *peers, one, many = raced(
        lambda: [theirs(True) for _ in range(8)],
        lambda: [theirs(False) for _ in range(8)],
        lambda: [ours(1) for _ in range(8)],
        lambda: ours(RUNS),
    )
    return [title, f"{one / 8 * 1e3:.1f}", f"{min(peers) / one:.1f}", f"{min(peers) / 8 * RUNS / many:.1f}"]


def event_cost(patches: int) -> list[str]:
    """The difference of two lengths of run leaves out the cost of making the dataset."""
    model, events = sy.parse(workloads.ring(patches)), 3_000_000
    short, long = raced(
        *(lambda n=n: sy.gillespie(model, n / (30 * patches), points=2, jobs=1) for n in (events, 3 * events)), rounds=3
    )
    return [f"{3 * patches:,}", f"{(long - short) / (2 * events) * 1e9:.0f}"]


def summary_memory(runs: int) -> float:
    tracemalloc.start()
    sy.gillespie(sy.load(workloads.EXAMPLES / "gene.model"), 1, points=51, runs=runs, summary=True, jobs=1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def measure(solver: str, size: str) -> None:
    """The mean time until one of Li's species is lost, from the same matrix."""
    here = process(sy.load("li2021").with_values(N=size, e="1/20"))
    chain = reachable(here, np.full(2, float(size)))
    is_alive = chain.states.all(axis=1)
    rates, exits = chain.rates[is_alive][:, is_alive], chain.rates[is_alive] @ (~is_alive * 1.0)
    matrix, ones = (sparse.diags_array(exits + rates.sum(axis=1)) - rates).tocsc(), np.ones(len(exits))
    if solver == "SuperLU":
        report(lambda: [len(exits), splu(matrix, "MMD_AT_PLUS_A").solve(ones)[0]])
    else:
        factored(chain.states[is_alive][:99], rates[:99, :99], ones[:99]).solve(ones[:99], False)
        report(lambda: [len(exits), factored(chain.states[is_alive], rates, exits).solve(ones, False)[0]])


def main() -> None:
    rows = [compared(title, *case) for title, case in CASES.items()]
    print_table(["Model", "One run (ms)", "rebop ÷ this, one run", f"The same, {RUNS} runs"], rows)
    print_table(["Events in the model", "ns an event"], [event_cost(patches) for patches in (30, 300, 3000)])
    summary_memory(100)
    print("MB for a summary of 10⁶ and of 10⁷ runs:", *(f"{summary_memory(runs):.0f}" for runs in (10**6, 10**7)), "\n")
    rows = []
    for size in ("450", "1400"):
        ours, theirs = (measured(__file__, solver, size) for solver in ("ours", "SuperLU"))
        times = (f"{run.answer[1]:.6g}" for run in (ours, theirs))
        rows.append(
            [
                f"{ours.answer[0]:,}",
                f"{ours.seconds:.1f}",
                f"{theirs.seconds / ours.seconds:.1f}",
                *times,
                f"{ours.megabytes:.0f}",
            ]
        )
    print_table(["States", "Seconds", "SuperLU ÷ this", "Time to extinction", "SuperLU's", "MB"], rows)


if __name__ == "__main__":
    measure(*sys.argv[2:]) if sys.argv[1:2] == ["--measure"] else main()
