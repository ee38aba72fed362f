"""Checks on what numeric analyses are given, and the numbers that they start from."""

from __future__ import annotations

import json
import math
import numbers
from collections.abc import Iterable
from functools import cache, lru_cache
from typing import Any

import numpy as np
import sympy as sp

from sympatry.numeric.functions import Array, Functions
from sympatry.symbolic import checks, settings
from sympatry.symbolic.errors import Place, SympatryError
from sympatry.symbolic.language.printer import write
from sympatry.symbolic.model import Model
from sympatry.symbolic.values import Values, exact

MAX_TIMES = 10**7


def valued(model: Model, values: Values | None) -> Model:
    settings.require_model(model)
    return model if values is None else model.with_values(values)


def number(value: Any, what: str) -> float:
    result = exact(value, what)
    if not result.is_number or not math.isfinite(result):
        raise SympatryError(f"{what} is {value}, which is not a finite number", "Give one, such as 0.5 or 1/3.")
    return float(result)


def positive(value: Any, what: str, most: float = math.inf) -> float:
    if not 0 < (result := number(value, what)) <= most:
        raise SympatryError(
            f"{what} is {value}", "Give a positive number" + (f", at most {most:g}." if most < math.inf else ".")
        )
    return result


def whole(value: Any, what: str, fewest: int, most: int) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or not fewest <= int(value) <= most:
        raise SympatryError(f"{what} is {value!r}", f"Give a whole number from {fewest} to {most:,}.")
    return int(value)


def times(until: Any, points: Any) -> Array:
    """Equally spaced from 0, and each as near as can be to its true value, so that 0.3 meets a trigger at 0.3."""
    end, last = positive(until, "until"), whole(points, "points", 2, MAX_TIMES) - 1
    return np.append(np.arange(last) * end / last, end)


def used_parameters(functions: Functions, also: Iterable[sp.Basic] = ()) -> list[sp.Symbol]:
    """Those that the rates, the triggers and the fixed totals mention."""
    model = functions.model
    formulas = [
        *functions.rates,
        *also,
        *(f for f, total in zip(functions.totals, model.totals, strict=True) if total.fixed),
    ]
    formulas += [
        functions.translated(f) for trigger in model.triggers for f in (trigger.condition, *trigger.changes.values())
    ]
    mentioned = set().union(*(formula.free_symbols for formula in formulas))
    return [symbol for symbol, p in zip(model.parameters, functions.p, strict=True) if p in mentioned]


def parameters(model: Model) -> Array:
    """One that has no value is NaN."""
    known = checks.numbers(model)
    return np.array([float(known.get(p, sp.nan)) for p in model.parameters])


def start(model: Model, functions: Functions) -> tuple[Array, Array]:
    """The initial state and the parameters. One that nothing needs may lack a value, and is then NaN."""
    settings.numbers(model, [*used_parameters(functions), *model.variables])
    known = checks.numbers(model)
    for x, is_signed in zip(model.variables, functions.non_negative, strict=True):
        if is_signed and known[x] < 0:
            raise SympatryError(
                f"{x} starts at {write(known[x])}", f"Mend it, or add 'real {x}'.", model.place(("value", x))
            )
    for total in model.totals:
        gap = (total.expression - total.value).xreplace(known)
        if gap.is_number and abs(gap) > 1e-12 * sum(abs(known[x]) for x in total.weights):
            raise SympatryError(f"the initial values break {total}", "Change them, or the total.", Place(model.name))
    return np.array([float(known[x]) for x in model.variables]), parameters(model)


def record(model: Model, **more: Any) -> dict[str, Any]:
    """What a dataset says of how it was made."""
    return {**_described(model), "sympatry": version(), **more}


@cache
def version() -> str:
    from importlib import metadata

    return metadata.version("sympatry")


@lru_cache(maxsize=16)
def _described(model: Model) -> dict[str, str]:
    values = {symbol.name: write(value) for symbol, value in checks.numbers(model).items()}
    return {"model": str(model), "values": json.dumps(values)}
