"""Checks on what numeric analyses are given, and the numbers that they start from."""

from __future__ import annotations

import json
import math
from collections.abc import Iterable
from functools import lru_cache
from typing import Any

import numpy as np
import sympy as sp

from sympatry._version import __version__
from sympatry.numeric.functions import Array, Functions
from sympatry.symbolic.errors import Place, SympatryError
from sympatry.symbolic.language.printer import write, write_number
from sympatry.symbolic.language.values import Values, exact, whole_number
from sympatry.symbolic.models import checks, settings
from sympatry.symbolic.models.model import Model
from sympatry.symbolic.models.ranges import positive_by_default

MAX_TIMES = 10**7


class _Default(int):
    """A number that is known not to have been asked for."""


DEFAULT_POINTS: int = _Default(201)


def valued(model: Model, values: Values | None) -> Model:
    settings.require_model(model)
    return settings.at_its_values(model if values is None else model.with_values(values))


def number(value: Any, what: str) -> float:
    result = exact(value, what)
    if not result.is_number or not math.isfinite(result):
        raise SympatryError(
            f"{what} is {value}, which is not a finite number", "Give one, such as 0.5 or 1/3."
        )
    return float(result)


def positive(value: Any, what: str, most: float = math.inf) -> float:
    if not 0 < (result := number(value, what)) <= most:
        raise SympatryError(
            f"{what} is {value}",
            "Give a positive number" + (f", at most {most:g}." if most < math.inf else "."),
        )
    return result


def times(until: Any, points: Any) -> Array:
    """Equally spaced from 0, and each as near as can be to its true value, so that 0.3 meets a trigger at 0.3."""
    end, last = positive(until, "until"), whole_number(points, "points", 2, MAX_TIMES) - 1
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
        functions.translated(f)
        for trigger in model.triggers
        for f in (trigger.condition, *trigger.changes.values())
    ]
    mentioned = set().union(*(formula.free_symbols for formula in formulas))
    return [
        symbol for symbol, p in zip(model.parameters, functions.p, strict=True) if p in mentioned
    ]


def parameters(model: Model) -> Array:
    """One that has no value is NaN."""
    known = checks.numbers(model)
    return np.array([float(known.get(p, sp.nan)) for p in model.parameters])


def start(model: Model, functions: Functions) -> tuple[Array, Array]:
    """The initial state and the parameters. One that nothing needs may lack a value, and is then NaN."""
    known = settings.numbers(model, [*used_parameters(functions), *model.variables])
    require_admissible_start(model)
    return np.array([float(known[x]) for x in model.variables]), parameters(model)


def require_admissible_start(model: Model) -> None:
    """Every variable has a value already."""
    known, positive = checks.numbers(model), positive_by_default(model)
    for x in (x for x in model.variables if x in positive and known[x] < 0):
        raise negative_start(model, x, write_number(known[x]))
    for total in model.totals:
        gap = (total.expression - total.value).xreplace(known)
        if gap.is_number and abs(gap) > 1e-12 * sum(abs(known[x]) for x in total.weights):
            raise SympatryError(
                f"the initial values break {total}", "Change them, or the total.", Place(model.name)
            )


def negative_start(model: Model, x: sp.Symbol, value: str) -> SympatryError:
    return SympatryError(
        f"{x} starts at {value}", f"Mend it, or add 'real {x}'.", model._place(("value", x))
    )


def record(model: Model, analysis: str, **more: Any) -> dict[str, Any]:
    """What a dataset says of how it was made."""
    return {"analysis": analysis, **_described(model), "sympatry": __version__, **more}


@lru_cache(maxsize=16)
def _described(model: Model) -> dict[str, str]:
    values = {symbol.name: write(value) for symbol, value in checks.numbers(model).items()}
    return {"model": str(model), "values": json.dumps(values)}
