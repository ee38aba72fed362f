"""The dispersion relation of a uniform equilibrium under diffusion (Turing 1952).

A small wave with the wavenumber k grows at the largest real part of the eigenvalues of J − k²D.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy.optimize import brentq, minimize_scalar

from sympatry.numeric.continuation.steady import Steady
from sympatry.numeric.functions import Array
from sympatry.symbolic.errors import Place, SympatryError
from sympatry.symbolic.language.printer import write
from sympatry.symbolic.models import settings
from sympatry.symbolic.models.model import Model
from sympatry.symbolic.tables.lists import Equilibrium

# Bands are looked for this many times beyond the wavenumbers at which diffusion matches a rate.
_BEYOND = 100
_SAMPLES = 1500
_ROUNDING = 1e-12  # of an eigenvalue, relative to the largest


class Dispersion:
    """A wave keeps no total in any one place, so the whole Jacobian counts."""

    def __init__(self, model: Model, equilibrium: Equilibrium) -> None:
        self._coefficients = coefficients(model)
        state = np.array([float(value) for value in equilibrium.point.values()])
        with np.errstate(all="ignore"):
            self._jacobian, *other_sides = Steady(model, ()).jacobians_of_sides(state)
        if other_sides or not np.isfinite(self._jacobian).all():
            point = ", ".join(f"{x} = {float(v):.6g}" for x, v in equilibrium.point.items())
            cause = f"the rates have no Jacobian at {point}, and so no dispersion relation"
            raise SympatryError(cause, "Smooth the rates there.", Place(model.name))

        rates = np.abs(np.linalg.eigvals(self._jacobian))
        self._fastest = rates.max() or 1.0
        slowest = rates.min(initial=self._fastest, where=rates > _ROUNDING * self._fastest)
        spreading = self._coefficients[self._coefficients > 0]
        self.shortest_wave = float(np.sqrt(self._fastest / spreading.min()))
        self._longest_wave = float(np.sqrt(slowest / spreading.max()))

    def growth(self, k: Any) -> Any:
        damping = np.multiply.outer(np.square(k), np.diag(self._coefficients))
        return np.linalg.eigvals(self._jacobian - damping).real.max(axis=-1)

    def bands(self) -> list[tuple[float, float]]:
        """The ranges of k in which waves grow. One may have no end, if a variable does not diffuse."""
        k = np.geomspace(self._longest_wave / _BEYOND, self.shortest_wave * _BEYOND, _SAMPLES)
        growth = self.growth(k)
        # Near the threshold a band is narrower than the samples.
        is_peak = (growth[1:-1] > growth[:-2]) & (growth[1:-1] > growth[2:])
        peaks = [self._peak(k[i], k[i + 2]) for i in np.flatnonzero(is_peak)]
        k = np.union1d(k, peaks)
        grows = self._excess(k) > 0
        changes = np.flatnonzero(np.diff(grows))
        edges = [brentq(self._excess, k[i], k[i + 1], xtol=1e-14 * k[i]) for i in changes]
        edges = [0.0] * int(grows[0]) + edges + [np.inf] * int(grows[-1])
        return list(zip(edges[::2], edges[1::2], strict=True))

    def _excess(self, k: Any) -> Any:
        return self.growth(k) - _ROUNDING * (self._fastest + k**2 * self._coefficients.max())

    def _peak(self, low: float, high: float) -> float:
        options = {"method": "bounded", "options": {"xatol": 1e-9 * low}}
        return float(minimize_scalar(lambda k: -self.growth(k), bounds=(low, high), **options).x)


def coefficients(model: Model) -> Array:
    """That of each variable's diffusion, at the model's values."""
    formulas = [model.written_out(model.diffusion[x]) for x in model.diffusion]
    wanted = [p for p in model.parameters if any(formula.has(p) for formula in formulas)]
    known = dict(settings.numbers(model, wanted))
    found = np.zeros(len(model.variables))
    for x, formula in zip(model.diffusion, formulas, strict=True):
        value = formula.xreplace(known)
        if not value.is_nonnegative:
            cause = f"the coefficient of diffusion of {x} is {write(value)}"
            remedy = "Give values that make it positive, or zero."
            raise SympatryError(cause, remedy, model._place(("diffusion", x)))
        found[model.variables.index(x)] = float(value)
    if not found.any():
        remedy = f"Add a line such as 'diffusion {model.variables[0]} = 1'."
        raise SympatryError(
            "nothing diffuses, so there is no dispersion relation", remedy, Place(model.name)
        )
    return found
