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
    by_head = zip(functions.x, functions.growth, functions.proportional, strict=True)
    rates = [x * growth if is_proportional else growth for x, growth, is_proportional in by_head]
    loads = [f"{x} = s[Y + {v} * LANES + lane]" for v, x in enumerate(functions.x) if x in mentioned]
    loads += [f"{p} = s[P + {v} * LANES + lane]" for v, p in enumerate(functions.p) if p in mentioned]
    targets = [f"s[slope + {v} * LANES]" for v in range(len(functions.x))]
    stages = []
    for stage, (weights, node) in enumerate(zip([*DOP853.A[1:], DOP853.B], [*DOP853.C[1:], 1], strict=True), start=1):
        stages += [
            "for i in range(VARIABLES * lanes):",
            f"    s[Y + i] = s[X + i] + s[STEP + i] * ({_combination(weights)})",
            f"rates(s, lanes, np.int64({stage}), {float(node)!r})",
        ]
    return filled(
        __package__,
        "sweep",
        variables=len(functions.x),
        parameters=len(functions.p),
        rates=loads + assignments(targets, rates),
        stages=stages,
        error5=_combination(DOP853.E5),
        error3=_combination(DOP853.E3),
        smallest=SMALLEST,
    )


def _combination(weights: Iterable[float]) -> str:
    return " + ".join(f"{float(w)!r} * s[K + {stage} * BLOCK + i]" for stage, w in enumerate(weights) if w)
