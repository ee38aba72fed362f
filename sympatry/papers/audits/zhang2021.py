"""Zhang et al. (2021): ranked species on shared and unshared networks."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import pairwise, product
from typing import Any

import numpy as np
import sympy as sp

import sympatry as sy
from sympatry.papers.judging import (
    Estimate,
    Finding,
    Judgement,
    estimate,
    holds,
    identical,
    listed,
    observed,
    together,
)
from sympatry.papers.models import ZHANG_NETWORKS


def _runs(layers: Any, **options: Any) -> Any:
    """At the paper's settings, but for 20 replicates."""
    paper = dict(
        c=0.05, e=0.05, steps=10_000, window=1000, order="sequential", fresh=True, runs=20, seed=1
    )
    return sy.compete(layers, **{**paper, "predict": False, **options}).runs


def _network(kind: str) -> str:
    return f"{kind}:n=1024,k=4"


def _by_trials(neighbours: tuple[int, ...]) -> sp.Expr:
    """The chance that the last species is the best to arrive, summed over what each neighbour does."""
    c, senders = sp.Symbol("c"), [s for s, count in enumerate(neighbours) for _ in range(count)]
    outcomes = (sent for sent in product((0, 1), repeat=len(senders)) if any(sent))
    won = (sent for sent in outcomes if senders[sent.index(1)] == len(neighbours) - 1)
    return sp.Add(*(c ** sum(sent) * (1 - c) ** (len(sent) - sum(sent)) for sent in won))


def equations() -> Iterator[Finding]:
    for where, species in (("Eq. 1", 3), ("Eq. 2", 1), ("Eq. 3", 2)):
        cases = list(product(range(3), repeat=species))
        printed = [f"(1 - c)^{sum(x[:-1])}*(1 - (1 - c)^{x[-1]})" for x in cases]
        judgement = identical(printed, list(map(_by_trials, cases))).noting(
            "Checked for up to 2 neighbours of each species."
        )
        yield Finding(where, f"the chance that species {species} takes an empty patch", judgement)
    claim = "a*(1 - b) > 1 - a iff b < 2 - 1/a and a > 1/2"
    judgement = holds(claim, "a b", assuming=["a <= 1", "b <= 1"]).noting(
        "Eq. 5 is the logarithm of the right side."
    )
    yield Finding("Eqs. 4, 5", f"with a = (1 - c)^xA and b = (1 - c)^xB: {claim}", judgement)


def two_species() -> Iterator[Finding]:
    def together_at_the_end(kind: str, **options: Any) -> Estimate:
        return estimate(_runs(_network(kind), species=2, **options)["richness"][:, -1] == 2)

    shared = {kind: together_at_the_end(kind, match="shared") for kind in ZHANG_NETWORKS}
    judgement = observed(
        all(Estimate(0.5, 0).exceeds(x) for x in shared.values()),
        f"Share of runs with both left; {listed(shared)}.",
    )
    yield Finding(
        "Fig. 1, I to IV", "on a shared network one species excludes the other", judgement
    )
    own = {kind: together_at_the_end(kind) for kind in ZHANG_NETWORKS}
    is_so = all(x.exceeds(0.5) != (kind == "lattice") for kind, x in own.items())
    yield Finding(
        "Fig. 1, V to VIII",
        "on unshared networks they coexist, except on lattices",
        observed(is_so, f"The same share; {listed(own)}."),
    )
    weaker = {
        kind: estimate(_runs(_network(kind), species=2)["x2-window"]) for kind in ZHANG_NETWORKS[1:]
    }
    judgement = observed(
        all(b.exceeds(a) for a, b in pairwise(weaker.values())), f"Its occupancy; {listed(weaker)}."
    )
    yield Finding(
        "Fig. 1, VI to VIII", "the inferior species gains as degrees vary more", judgement
    )
    for where, rank in (("Fig. 3, I to III", 0), ("Fig. 3, IV to VI", 1)):
        pairs = {
            kind: [_network("lattice"), _network(kind)][:: 1 - 2 * rank]
            for kind in ZHANG_NETWORKS[1:]
        }
        left = {
            kind: estimate(_runs(layers)[f"x{rank + 1}"][:, -1] > 0)
            for kind, layers in pairs.items()
        }
        judgement = observed(
            all(Estimate(0.5, 0).exceeds(x) for x in left.values()),
            f"Share of runs in which it is left, against {listed(left)}.",
        )
        yield Finding(
            where,
            f"the {('superior', 'inferior')[rank]} species is excluded if it alone is on a lattice",
            judgement,
        )


def _along(runs: Any, name: str) -> dict[str, Estimate]:
    return {f"{name} = {value:g}": estimate(runs.sel({name: value})) for value in runs[name].values}


def _peaks(found: dict[str, Estimate], what: str) -> Any:
    first, *between, last = found.values()
    peak, evidence = max(between), f"{what}; {listed(found)}."
    if peak.exceeds(first) and peak.exceeds(last):
        return observed(True, evidence)
    return (
        observed(False, evidence)
        if first.exceeds(peak) or last.exceeds(peak)
        else Judgement("undecided", evidence)
    )


def responses() -> Iterator[Finding]:
    graph = _network("scale-free")
    for name, values, what in (
        ("c", [0.01, 0.02, 0.05, 0.1, 0.4], "c/e"),
        ("k", [2, 3, 4, 8, 16], "the mean degree"),
    ):
        pair = _along(_runs(graph, species=2, vary={name: values})["x2-window"], name)
        many = _along(_runs(graph, species=20, vary={name: values})["richness"][..., -1], name)
        judgement = together(_peaks(pair, "The inferior of two"), _peaks(many, "Richness of 20"))
        yield Finding(
            "Figs. 2, 4",
            f"on scale-free networks, diversity peaks at intermediate values of {what}",
            judgement,
        )
    areas = _along(
        _runs(graph, species=20, vary={"n": [256, 1024, 4096]}, runs=10)["richness"][..., -1], "n"
    )
    judgement = observed(
        all(b.exceeds(a) for a, b in pairwise(areas.values())), f"Richness of 20; {listed(areas)}."
    )
    yield Finding("Fig. 5", "richness rises with the number of patches", judgement)


def mechanism() -> Iterator[Finding]:
    runs = _runs(_network("scale-free"), species=2, incidence=True)
    found = {
        x: estimate(
            [
                np.corrcoef(*pair)[0, 1]
                for pair in zip(np.log(runs[f"{x}-degree"]), runs[f"{x}-incidence"], strict=True)
            ]
        )
        for x in ("x1", "x2")
    }
    judgement = observed(
        all(x.exceeds(0) for x in found.values()),
        f"Its correlation with the log of the degree; {listed(found)}.",
    )
    yield Finding(
        "Discussion", "a species' incidence on a patch rises with the patch's degree", judgement
    )
    left = {
        k: estimate(_runs(_network(k), species=5, displacement=True)["richness"][:, -1])
        for k in ZHANG_NETWORKS
    }
    judgement = observed(
        not any(x.exceeds(1) for x in left.values()),
        f"Richness of 5, on unshared networks; {listed(left)}.",
    )
    yield Finding("Methods", "displacement always leads to a monoculture", judgement)


SECTIONS = (equations, two_species, responses, mechanism)
