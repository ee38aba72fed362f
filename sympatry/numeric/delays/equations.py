"""A delay equation as functions of the present state and of the past values that it looks at."""

from __future__ import annotations

from functools import cached_property, lru_cache
from typing import Any

import numpy as np
import sympy as sp

from sympatry.numeric.functions import Array, Functions, stacked
from sympatry.numeric.stand_ins import with_rates
from sympatry.symbolic.errors import Place, SympatryError
from sympatry.symbolic.language.delays import Delayed
from sympatry.symbolic.language.printer import write
from sympatry.symbolic.models.model import Model
from sympatry.symbolic.models.ranges import positive_by_default
from sympatry.symbolic.named import Named


class Equations:
    """The variables of `functions` are the model's own, `size` of them, and then each past value.

    Past value k is that of the variable `sources[k]`, at the delay `lag_of[k]`.
    """

    def __init__(self, model: Model) -> None:
        self.model = model
        self.size = len(model.variables)
        pasts = list(sp.ordered(sp.Tuple(*model._right_sides.values()).atoms(Delayed)))
        self.sources = np.array([model.variables.index(p.quantity) for p in pasts], dtype=np.int64)
        self.lag_of = np.array([model.delays.index(p.lag) for p in pasts], dtype=np.int64)

        # No name in a model has brackets.
        names = {past: sp.Symbol(f"past({k})") for k, past in enumerate(pasts)}
        rates = {x: rate.xreplace(names) for x, rate in model._right_sides.items()}
        rates |= dict.fromkeys(names.values(), sp.S.Zero)
        positive = positive_by_default(model)
        signed = [name for past, name in names.items() if past.quantity not in positive]
        self.functions = Functions(with_rates(model, rates, real=(*model.real, *signed)))
        self.proportional = self.functions.proportional[: self.size]
        self.non_negative = self.functions.non_negative[: self.size]

    def lags(self, p: Any, shape: tuple[int, ...] = ()) -> Array:
        """The length of each delay."""
        with np.errstate(all="ignore"):
            return stacked(self._lags(0.0, np.zeros(len(self.functions.x)), p), shape)

    def require_lags(self, lags: Array) -> None:
        """Raise unless each row has only delays that are numbers, and are not negative."""
        for lag, values in zip(self.model.delays, lags, strict=True):
            for value in np.extract(~((values >= 0) & np.isfinite(values)), values):
                cause = f"the delay {write(lag)} is {value:.6g}"
                remedy = "Give values that make it positive, or zero."
                raise SympatryError(cause, remedy, Place(self.model.name))

    @cached_property
    def _lags(self) -> Any:
        return self.functions.compile(map(self.functions.translated, self.model.delays))


def equations(model: Model) -> Equations:
    """Models that differ only in their values share them."""
    return _equations(model._changed(values=Named()), model.parameters)


@lru_cache(maxsize=16)
def _equations(model: Model, parameters: tuple[sp.Symbol, ...]) -> Equations:
    model.__dict__["parameters"] = parameters  # some may occur in the initial values alone
    return Equations(model)
