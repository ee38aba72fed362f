"""The drift and the diffusion of a model's events."""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache

import sympy as sp

from sympatry.stochastic.events import require_events
from sympatry.symbolic.algebra.derivatives import derivative
from sympatry.symbolic.models.model import Model
from sympatry.symbolic.presentation.report import Layout, Report


@dataclass(frozen=True, repr=False)
class FokkerPlanck(Report):
    """The coefficients of ∂p/∂t = −Σ ∂ᵢ(Aᵢ p) + ½ Σ ∂ᵢ∂ⱼ(Bᵢⱼ p), in symbols.

    Attributes
    ----------
    variables
        The model's variables, in the order of the rows and the columns.
    drift
        The vector A, which is the right side of the mean field.
    diffusion
        The matrix B.
    jacobian
        The matrix ∂A/∂x, which is the drift matrix of linear noise.
    """

    variables: tuple[sp.Symbol, ...]
    drift: sp.ImmutableMatrix
    diffusion: sp.ImmutableMatrix
    jacobian: sp.ImmutableMatrix

    @staticmethod
    def _layout() -> Layout:
        from sympatry.stochastic.render import fokker_planck

        return fokker_planck


def fokker_planck(model: Model) -> FokkerPlanck:
    """Derive the Fokker-Planck equation of a model's events, in symbols.

    This is the Kramers-Moyal expansion of the master equation, to second order. Over the events
    with change ν and rate w, the drift is Σ ν·w and the diffusion is Σ ν·νᵀ·w / size.

    Parameters
    ----------
    model
        A model made of events alone. It needs no values.

    Returns
    -------
    FokkerPlanck
        The drift, its Jacobian, and the diffusion matrix.

    Examples
    --------
    >>> found = sy.fokker_planck(sy.parse("X -> 2 X; b*X\\nX -> ; d*X"))
    >>> found.drift[0], found.diffusion[0, 0]
    (X*b - X*d, X*b + X*d)

    References
    ----------
    van Kampen (1981).
    """
    require_events(model)
    return _coefficients(model)


@lru_cache(maxsize=8)
def _coefficients(model: Model) -> FokkerPlanck:
    count, position = len(model.variables), {x: k for k, x in enumerate(model.variables)}
    diffusion, jacobian = sp.zeros(count), sp.zeros(count)
    for event in model.events:
        for x, a in event.change.items():
            for y, b in event.change.items():
                diffusion[position[x], position[y]] += a * b * model.written_out(event.rate)
    for i, rate in enumerate(model.ode.values()):
        for x in rate.free_symbols & position.keys():
            jacobian[i, position[x]] = derivative(rate, x)
    diffusion /= model.written_out(model.size or sp.S.One)
    return FokkerPlanck(
        model.variables, *map(sp.ImmutableMatrix, (list(model.ode.values()), diffusion, jacobian))
    )
