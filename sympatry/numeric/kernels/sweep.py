"""The source of the kernel that `sweep` runs."""

from __future__ import annotations

from functools import lru_cache

import sympy as sp

from sympatry.numeric.functions import Functions
from sympatry.numeric.kernels.source import assignments, filled

SMALLEST = 1e-280  # less counts as zero, before arithmetic slows down on subnormal numbers

# Several vectors of lanes keep the processor busy while one of them waits for a result. Long rates
# do that by themselves, and take less time to compile for one vector.
_MOST_LANES = 32
_LEAST_LANES = 8
_LONG = 200  # operations


@lru_cache(maxsize=16)
def sweep_source(functions: Functions) -> str:
    """The template, with this model's rates."""
    rates = list(functions.growth)
    for v, x in enumerate(functions.x):
        if functions.proportional[v]:
            rates[v] = x * rates[v]
    costly = _costly_constants(rates, set(functions.p))
    names = sp.symbols(f"q:{len(costly)}", real=True)
    rates = [rate.xreplace(dict(zip(costly, names, strict=True))) for rate in rates]
    constants = [*functions.p, *names]

    prepare = [f"{p} = p[{v}, k]" for v, p in enumerate(functions.p)]
    places = [f"s[P + {v} * LANES + lane]" for v in range(len(constants))]
    prepare += assignments(places, [*functions.p, *costly])

    mentioned = set().union(*(rate.free_symbols for rate in rates))
    sources = {x: f"s[Y + {v} * LANES + lane]" for v, x in enumerate(functions.x)}
    sources.update(zip(constants, places, strict=True))
    lines = [f"{symbol} = {place}" for symbol, place in sources.items() if symbol in mentioned]
    lines += assignments([f"s[slope + {v} * LANES + lane]" for v in range(len(rates))], rates)
    operations = sum(line.count(sign) for line in lines for sign in "+-*/")
    return filled(
        __package__,
        "sweep",
        lanes=_LEAST_LANES if operations > _LONG else _MOST_LANES,
        variables=len(functions.x),
        parameters=len(constants),
        prepare=prepare,
        rates=lines,
        smallest=SMALLEST,
        has_floors=bool((functions.non_negative & ~functions.proportional).any()),
    )


def _costly_constants(rates: list[sp.Expr], parameters: set[sp.Symbol]) -> list[sp.Expr]:
    """The functions and fractional powers of parameters alone, which a run need find only once."""
    found: dict[sp.Expr, None] = {}
    for rate in rates:
        parts = sp.preorder_traversal(rate)
        for part in parts:
            is_call = isinstance(part, sp.Expr) and part.is_Function
            is_costly = is_call or (part.is_Pow and not part.exp.is_Integer)
            if is_costly and part.free_symbols <= parameters:
                found[part] = None
                parts.skip()
    return list(found)
