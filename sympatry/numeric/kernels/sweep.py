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
    """The template, with this model's rates and with SciPy's Butcher tableau of DOP853."""
    return filled(
        __package__,
        "sweep",
        variables=len(functions.x),
        parameters=len(functions.p),
        rates=_rates(functions),
        stages=_stages(),
        error5=_combination(DOP853.E5),
        error3=_combination(DOP853.E3),
        smallest=SMALLEST,
        has_floors=bool((functions.non_negative & ~functions.proportional).any()),
    )


def _rates(functions: Functions) -> list[str]:
    """Lines that read one lane's state and parameters, and store its rates."""
    mentioned = set().union(*(rate.free_symbols for rate in functions.rates))
    loads = []
    for offset, symbols in (("Y", functions.x), ("P", functions.p)):
        for v, symbol in enumerate(symbols):
            if symbol in mentioned:
                loads.append(f"{symbol} = s[{offset} + {v} * LANES + lane]")
    rates = list(functions.growth)
    for v, x in enumerate(functions.x):
        if functions.proportional[v]:
            rates[v] = x * rates[v]
    targets = [f"s[slope + {v} * LANES]" for v in range(len(rates))]
    return loads + assignments(targets, rates)


def _stages() -> list[str]:
    """The first stage is the last of the step before. The step's end counts as one more."""
    rows = [*DOP853.A[1:], DOP853.B]
    nodes = [*DOP853.C[1:], 1]
    lines = []
    for stage, (weights, node) in enumerate(zip(rows, nodes, strict=True), start=1):
        lines.append("for i in range(VARIABLES * lanes):")
        lines.append(f"    s[Y + i] = s[X + i] + s[STEP + i] * ({_combination(weights)})")
        lines.append(f"rates(s, lanes, np.int64({stage}), {float(node)!r})")
    return lines


def _combination(weights: Iterable[float]) -> str:
    """The weighted sum of the stages' slopes."""
    terms = [f"{float(w)!r} * s[K + {stage} * BLOCK + i]" for stage, w in enumerate(weights) if w]
    return " + ".join(terms)
