"""Ordinary differential equations that stand in for a map or a delay equation, each for one purpose.

They have the model's own parameters, so all that is compiled for an ODE can be used for them.
"""

from __future__ import annotations

from collections.abc import Mapping
from functools import lru_cache
from typing import Any

import sympy as sp

from sympatry.symbolic.language.delays import Delayed
from sympatry.symbolic.models.kinds import Kind
from sympatry.symbolic.models.model import Model
from sympatry.symbolic.named import Named


def with_same_equilibria(model: Model) -> Model:
    """x′ = f(x) − x for a map, and x′ = f(x, x) for a delay equation. Its stability is another."""
    return model if model._kind is Kind.FLOW else with_rates(model, model._drift)


def with_rates(model: Model, rates: Mapping[sp.Symbol, sp.Expr], **fields: Any) -> Model:
    """An ODE with these rates, and with the model's values, assumptions and totals."""
    definitions = _of_the_present(model)
    kept = {"totals": model.totals, "parameters": model.parameters, **fields}
    dynamics = tuple(rates.items())
    return model._changed(_dynamics=dynamics, discrete=False, definitions=definitions, **kept)


@lru_cache(maxsize=16)
def _of_the_present(model: Model) -> Named:
    definitions = model.definitions.items()
    return Named((name, f) for name, f in definitions if not model.written_out(f).has(Delayed))
