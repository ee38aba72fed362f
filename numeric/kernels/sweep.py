"""The source of the kernel that `sweep` runs."""

from __future__ import annotations

from collections.abc import Iterable
from functools import lru_cache

from scipy.integrate import DOP853

from sympatry.numeric.functions import Functions
from sympatry.numeric.kernels.source import assignments, filled

SMALLEST = 1e-280  # less counts as zero, before arithmetic slows down on subnormal numbers


@lru_cache(maxsize=16)
def sweep_source(functions: Functions) -> str:
    mentioned = set().union(*(rate.free_symbols for rate in functions.rates))
    loads = [f"{x} = s[Y + {v} * LANES + lane]" for v, x in enumerate(functions.x) if x in mentioned]
    loads += [f"{p} = s[P + {v} * LANES + lane]" for v, p in enumerate(functions.p) if p in mentioned]
    targets = [f"s[K + 12 * BLOCK + {v} * LANES + lane]" for v in range(len(functions.x))]
    stages = []
    for stage, weights in enumerate([*DOP853.A[1:], DOP853.B], start=1):
        stages += [
            f"if stage == {stage}:",
            "    for v in range(VARIABLES):",
            "        for lane in range(LANES):",
            "            i = v * LANES + lane",
            f"            s[Y + i] = s[X + i] + s[H + lane] * ({_combination(weights)})",
        ]
    return filled(
        "sweep",
        variables=len(functions.x),
        parameters=len(functions.p),
        nodes=(*DOP853.C.tolist(), 1.0),
        rates=loads + assignments(targets, functions.rates),
        stages=stages,
        error5=_combination(DOP853.E5),
        error3=_combination(DOP853.E3),
        smallest=SMALLEST,
    )


def _combination(weights: Iterable[float]) -> str:
    return " + ".join(f"{float(w)!r} * s[K + {stage} * BLOCK + i]" for stage, w in enumerate(weights) if w)
