"""The linear noise approximation (van Kampen 1981) at given values: about an equilibrium, and along a trajectory."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import TYPE_CHECKING, Any

import numpy as np
import scipy.linalg
import sympy as sp

from sympatry.numeric import inputs
from sympatry.numeric.functions import Array, Functions, functions, functions_with_exponents, stacked, times_density
from sympatry.numeric.integration import integrate
from sympatry.stochastic import events
from sympatry.stochastic.fokker_planck import fokker_planck
from sympatry.stochastic.results import Fluctuations, LinearNoise
from sympatry.symbolic.algebra.derivatives import derivative
from sympatry.symbolic.errors import Place, SympatryError, warn
from sympatry.symbolic.language.printer import write, write_support
from sympatry.symbolic.models import checks, settings
from sympatry.symbolic.models.model import Model
from sympatry.symbolic.named import Named
from sympatry.symbolic.tables.results import Equilibrium
from sympatry.symbolic.worker import Progress

if TYPE_CHECKING:
    import xarray as xr

_REACH = 3  # standard deviations, within which a boundary is felt
_CHECKS = 1001  # times along a trajectory at which the rates are checked


def stationary_covariance(jacobian: Array, diffusion: Array) -> Array:
    """Solve J C + C Jᵀ + B = 0, in units that balance J."""
    balanced, (scale, _) = scipy.linalg.matrix_balance(jacobian, permute=False, separate=True)
    scales = np.outer(scale, scale)
    covariance = scipy.linalg.solve_continuous_lyapunov(balanced, -diffusion / scales) * scales
    return (covariance + covariance.T) / 2


def directions(model: Model) -> tuple[list[int], sp.Matrix]:
    """The variables that events move independently, and the matrix that gives the move of every variable from theirs.

    Only what each event conserves is removed. A total that is kept on average alone does fluctuate.
    """
    echelon, pivots = model.stoichiometry.T.to_DM().to_field().rref()
    return list(pivots), echelon.to_Matrix()[: len(pivots), :].T


def stationary(model: Model, equilibria: Sequence[Equilibrium], certified: bool) -> LinearNoise:
    linear, (kept, links) = _Linearised(model), _directions(model)
    found = []
    for equilibrium in equilibria:
        state, name = np.array([float(x) for x in equilibrium.point.values()]), write_support(equilibrium.support)
        _, jacobian, diffusion = linear.at(0.0, state, f"at the equilibrium {name}")
        reduced = jacobian[kept] @ links
        if not np.isfinite(reduced).all() or (not certified and linear.has_kink(state)):
            raise SympatryError(f"the Jacobian has no value at {name}", "Use gillespie.", Place(model.name))
        if len(kept) > len(equilibrium.eigenvalues) and not _is_stable(reduced):
            raise drifting_total(model)
        covariance = links @ stationary_covariance(reduced, diffusion[np.ix_(kept, kept)]) @ links.T
        is_moved = _reached(jacobian, np.diag(diffusion) > 0)
        covariance = np.where(np.outer(is_moved, is_moved), covariance, 0.0)
        if not is_moved.any() and equilibrium.support:
            message = f"Every rate is zero at {name}, so it has no noise. If a rate is births less deaths, split it."
            warn(message)
        linear.warn_of_boundaries(state, covariance, f"at {name}")
        point = Named(zip(model.variables, state.tolist(), strict=True))
        found.append(Fluctuations(equilibrium.support, point, covariance, jacobian, diffusion))
    return LinearNoise(model, model.variables, linear.values, tuple(found), certified)


def drifting_total(model: Model) -> SympatryError:
    changed = (t for t in model.totals if any(t.expression.xreplace(_moves(model, e)) for e in model.events))
    return SympatryError(
        f"{next(changed, 'a total')} holds on average, but single events change it and nothing pulls it back",
        "Its variance grows without end. Give lna a time to stop at, or pair each death with a birth in one event.",
        Place(model.name),
    )


def _moves(model: Model, event: Any) -> dict[sp.Symbol, Any]:
    return {x: event.change.get(x, sp.S.Zero) for x in model.variables}


def power(model: Model, about: Fluctuations, frequencies: Array | None) -> tuple[Array, Array]:
    """The frequencies, by default some that span the eigenvalues, and the power of each variable at them."""
    kept, links = _directions(model)
    jacobian, diffusion = about.jacobian[kept] @ links, about.diffusion[np.ix_(kept, kept)]
    if frequencies is None:
        eigenvalues = np.linalg.eigvals(jacobian)
        span = np.geomspace(np.abs(eigenvalues).min() / 30, np.abs(eigenvalues).max() * 30, 400)
        frequencies = np.union1d(span, eigenvalues.imag[eigenvalues.imag > span[0]])
    responses = (links @ np.linalg.inv(1j * omega * np.eye(len(kept)) - jacobian) for omega in frequencies)
    return frequencies, np.array([((g @ diffusion) * g.conj()).sum(axis=1).real for g in responses]).T


def along_trajectory(model: Model, until: Any, points: int, progress: Progress | None) -> xr.Dataset:
    """Integrate C′ = J C + C Jᵀ + B beside the mean field, from a state that is known exactly."""
    import xarray as xr

    for trigger in model.triggers:
        raise SympatryError(f"lna cannot take the trigger '{trigger}'", "gillespie can.", model._place(trigger))
    linear, times = _Linearised(model), inputs.times(until, points)
    checked = integrate(model, until, points=_CHECKS)
    states = checked.to_dataarray().values[: len(model.variables)]
    linear.require_no_jump(checked["time"].values, states)
    for t, state in zip(checked["time"].values, states.T, strict=True):
        linear.at(t, state, f"at t = {t:.6g}")
    count, names = len(model.variables), [x.name for x in model.variables]
    courses = integrate(_with_covariance(model), until, points=points, progress=progress).to_dataarray().values
    upper = np.triu_indices(count)
    covariances = np.empty((count, count, points))
    covariances[upper] = covariances[upper[::-1]] = courses[count:] / linear.size
    linear.warn_of_boundaries(courses[:count, -1], covariances[..., -1], f"at t = {times[-1]:.6g}")
    data: dict[str, Array] = {}
    for k, name in enumerate(names):
        data |= {f"{name}-mean": courses[k], f"{name}-sd": np.sqrt(np.maximum(covariances[k, k], 0))}
    data |= {f"{names[i]}-{names[j]}-covariance": covariances[i, j] for i, j in zip(*upper, strict=True) if i != j}
    arrays = {name: ("time", array) for name, array in data.items()}
    return xr.Dataset(arrays, {"time": times}, inputs.record(model, "lna"))


def _with_covariance(model: Model) -> Model:
    """The mean field, and then the upper triangle of the covariance times the size."""
    coefficients, count = fokker_planck(model), len(model.variables)
    known = {s: value for s, value in checks.numbers(model).items() if s not in model.variables}
    prefix = "C" + "_" * max(len(s.name) for s in (*model.variables, *model.parameters))
    covariance = sp.Matrix(count, count, lambda i, j: sp.Symbol(f"{prefix}{min(i, j)}_{max(i, j)}"))
    drift = coefficients.drift.xreplace(known)
    slopes = sp.Matrix(count, count, lambda i, j: derivative(drift[i], model.variables[j]))
    spreading = slopes * covariance
    change = spreading + spreading.T + coefficients.diffusion * model.written_out(model.size or sp.S.One)
    added = {covariance[i, j]: change[i, j] for i in range(count) for j in range(i, count)}
    ode = {x: rate.xreplace(known) for x, rate in {**model.ode, **added}.items()}
    start = {**settings.numbers(model, model.variables), **dict.fromkeys(added, 0)}
    signed = [
        x for x, is_positive in zip(model.variables, functions(model).non_negative, strict=True) if not is_positive
    ]
    return Model(ode, values=start, real=[*signed, *added], name=model.name)


class _Linearised:
    def __init__(self, model: Model) -> None:
        known = checks.numbers(model)
        fixed = {p: known[p] for p in model.parameters if p in known}
        self.model, self.functions = model, functions_with_exponents(model, fixed)
        size = model.written_out(model.size or sp.S.One)
        rates = [self.functions.translated(event.rate) for event in model.events]
        general = functions(model)
        formulas = [*(event.rate for event in model.events), size]
        self.values = settings.numbers(model, inputs.used_parameters(general, list(map(general.translated, formulas))))
        self.p = inputs.parameters(model)
        self.size = inputs.positive(size.xreplace(known), "the size")
        self.changes = np.array(model.stoichiometry, dtype=float)
        self._rates = self.functions.compile(rates)

    def at(self, t: float, x: Array, where: str | None = None) -> tuple[Array, Array, Array]:
        """The drift, the Jacobian and the diffusion. With words for `where` this is, the rates are checked."""
        compiled = self.functions
        with np.errstate(all="ignore"):
            rates, growth = stacked(self._rates(t, x, self.p)), stacked(compiled.growth_at(t, x, self.p))
            rows, columns, slopes = compiled.growth_slopes
            jacobian = np.diag(np.where(compiled.proportional, growth, 0))
            densities = np.where(compiled.proportional, x, 1)[rows]
            jacobian[rows, columns] += times_density(stacked(slopes(t, x, self.p)), densities)
        if where is not None:
            slack = 1e-9 * max(np.abs(rates).max(), np.abs(jacobian * x).max())
            for e in np.flatnonzero(~np.isfinite(rates) | (rates < -slack)):
                raise events.bad_rate(self.model, self.model.events[e], rates[e], where)
            rates = np.where(np.abs(rates) > 1e-5 * slack, np.maximum(rates, 0), 0)
        return self.changes @ rates, jacobian, (self.changes * rates) @ self.changes.T / self.size

    def require_no_jump(self, times: Array, states: Array) -> None:
        """Where the state crosses a jump in a rate, the Jacobian misses how that squeezes or stretches the spread."""
        for event in self.model.events:
            rate = self.functions.translated(event.rate)
            steps = [*rate.atoms(sp.core.relational.Relational, sp.floor, sp.ceiling, sp.sign)]
            steps += [sp.floor(call.args[0] / call.args[1]) for call in rate.atoms(sp.Mod)]
            if steps := [step for step in steps if step.has(*self.functions.x)]:
                with np.errstate(all="ignore"):
                    sides = stacked(self.functions.compile(steps)(times, states, self.p), times.shape)[:, 1:]
                for k in np.flatnonzero((sides != sides[:, :1]).any(axis=0))[:1]:
                    raise SympatryError(
                        f"the rate of '{event}' switches with the state, by t = {times[k + 1]:.6g}",
                        "Linear noise needs rates that do not jump: min and max will do. gillespie takes any.",
                        self.model._place(event),
                    )

    def has_kink(self, state: Array) -> bool:
        step = 1e-8 * state * np.linspace(1, 2, len(state))
        left, right = (self.at(0.0, state + side * step)[1] for side in (-1, 1))
        return bool(np.abs(left - right).max() > 1e-3 * np.abs(left).max())

    def warn_of_boundaries(self, state: Array, covariance: Array, where: str) -> None:
        for boundary, (gap, *slope) in self._boundaries(state):
            spread = np.sqrt(max(slope @ covariance @ slope, 0))
            if gap < _REACH * spread and spread * self.size > 1e-3:
                message = (
                    f"The boundary {boundary} is {max(gap, 0) / spread:.2g} standard deviations away {where}, "
                    "so linear noise is rough there. The master equation and Gillespie's method are exact."
                )
                warn(message)

    def _boundaries(self, state: Array) -> Iterator[tuple[str, Array]]:
        """Each with the distance to it and the gradient of that."""
        compiled: Functions = self.functions
        for k in np.flatnonzero(compiled.non_negative):
            yield f"{self.model.variables[k]} = 0", np.append(state[k], np.arange(len(state)) == k)
        for bound in (c for c in self.model.assumptions if isinstance(c, sp.Gt | sp.Ge | sp.Lt | sp.Le)):
            if (gap := compiled.translated(bound.gts - bound.lts)).has(*compiled.x) and not gap.is_Symbol:
                found = compiled.compile([gap, *(derivative(gap, x) for x in compiled.x)])(0.0, state, self.p)
                yield f"{write(bound.lhs)} = {write(bound.rhs)}", stacked(found)


@lru_cache(maxsize=8)
def _directions(model: Model) -> tuple[list[int], Array]:
    kept, links = directions(model)
    return kept, np.array(links, dtype=float)


def _is_stable(jacobian: Array) -> bool:
    return bool(np.linalg.eigvals(jacobian).real.max() < -1e-10 * np.abs(jacobian).max())


def _reached(jacobian: Array, sources: Any) -> Any:
    """The variables that noise in `sources` spreads to. The others have none, where a solver would leave 1e-20."""
    while (wider := sources | (jacobian[:, sources] != 0).any(axis=1)).sum() > sources.sum():
        sources = wider
    return sources
