"""Print the table of docs/space.md: how well each closure predicts 20 pairs of Zhang et al.'s layers."""

from __future__ import annotations

import warnings
from collections import defaultdict
from itertools import product

import numpy as np

import sympatry as sy

KINDS = ["lattice", "random", "exponential", "scale-free"]
PAIRS = [(a, a, "shared") for a in KINDS] + [(a, b, "labels") for a, b in product(KINDS, KINDS)]
# The mean degree, c, e, the order, displacement and the seed. The first are those of the paper.
SETTINGS = [
    (4, "0.05", 0.05, "sequential", False, 1),
    (4, "0.1", 0.2, "sequential", False, 2),
    (6, "0.1", 0.1, "synchronous", False, 2),
    (8, "0.02", 0.08, "synchronous", False, 2),
    (6, "0.03,0.09", 0.1, "synchronous", True, 2),
]


def row(degree: int, c: str, e: float, order: str, displacement: bool, seed: int) -> list[str]:
    options = {"order": order, "displacement": displacement, "runs": 20, "seed": seed}
    right, errors = defaultdict(int), defaultdict(list)
    for first, second, match in PAIRS:
        layers = [f"{kind}:n=1024,k={degree}" for kind in (first, second)]
        found = sy.compete(layers, c, e, 10_000, match=match, incidence=False, **options)
        for name, prediction in found.predictions.items():
            right[name] += ((prediction.occupancy > 1e-4) == (found.surviving > 0.5)).all()
            errors[name].append(np.abs(prediction.occupancy - found.mean).max())
    setting = f"k = {degree}, c = {c}, e = {e}, {order}{', displacement' * displacement}"
    return [setting, *(f"{right[name]}; {np.median(errors[name]):.3f}" for name in right)]


if __name__ == "__main__":
    warnings.simplefilter("ignore", sy.SympatryWarning)
    print("| Setting | `moments` | `classes` | `nodes` | `links` |\n|---|---|---|---|---|")
    for setting in SETTINGS:
        print(f"| {' | '.join(row(*setting))} |", flush=True)
