"""The linear noise approximation (van Kampen 1981) at given values.

About an equilibrium, the covariance C solves the Lyapunov equation J C + C Jᵀ + B = 0, where J is
the Jacobian and B the diffusion matrix. Along a trajectory, it follows C′ = J C + C Jᵀ + B.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import combinations, combinations_with_replacement
from typing import TYPE_CHECKING, Any

import numpy as np
import scipy.linalg
import sympy as sp

from sympatry.numeric import functions as compiling
from sympatry.numeric import inputs
from sympatry.numeric.functions import Array, functions, stacked, times_density
from sympatry.numeric.integration import integrate
from sympatry.stochastic import events
from sympatry.stochastic.fokker_planck import fokker_planck
from sympatry.stochastic.results import Fluctuations, LinearNoise
from sympatry.symbolic.algebra.derivatives import derivative
from sympatry.symbolic.errors import Place, SympatryError, warn
from sympatry.symbolic.language.printer import write, write_support
from sympatry.symbolic.models import checks, settings
from sympatry.symbolic.models.model import Model
from sympatry.symbolic.models.parts import Event
from sympatry.symbolic.named import Named
from sympatry.symbolic.tables.lists import Equilibrium
from sympatry.symbolic.worker import Progress

if TYPE_CHECKING:
    import xarray as xr

# A boundary within this many standard deviations cuts off enough of a normal law to distort it.
_REACH = 3
# A spread of less than this many individuals is rounding, and is no reason for a warning.
_LEAST_SPREAD = 1e-3
# The rates are checked at this many times along a trajectory, however few points are asked for.
_CHECKS = 1001

# A spectrum's default frequencies reach this factor beyond the eigenvalues, where its flat part and
# its tail both show, in enough points for a smooth curve.
_FREQUENCY_MARGIN = 30
_FREQUENCIES = 400

# Relative to the largest rate, one may be this far below zero by the error in the state.
_RATE_SLACK = 1e-9
# And one that is below this share of that slack is rounding, which must not count as noise.
_RATE_ROUNDING = 1e-5
# Over this relative step, a smooth Jacobian changes by far less than the second share.
_KINK_STEP = 1e-8
_KINK_SIZE = 1e-3
# Relative to the largest entry, an eigenvalue nearer to the imaginary axis may lie on it.
_STABILITY_MARGIN = 1e-10


def stationary_covariance(jacobian: Array, diffusion: Array) -> Array:
    """Solve J C + C Jᵀ + B = 0 (Bartels and Stewart 1972), in units that balance J."""
    balanced, (scale, _) = scipy.linalg.matrix_balance(jacobian, permute=False, separate=True)
    scales = np.outer(scale, scale)
    covariance = scipy.linalg.solve_continuous_lyapunov(balanced, -diffusion / scales) * scales
    return (covariance + covariance.T) / 2


def directions(model: Model) -> tuple[list[int], sp.Matrix]:
    """The variables that events move independently, and the link matrix (Reder 1988).

    That matrix gives the move of every variable from theirs. Only what each event conserves is
    removed, since a total that is kept on average alone does fluctuate.
    """
    echelon, pivots = model.stoichiometry.T.to_DM().to_field().rref()
    return list(pivots), echelon.to_Matrix()[: len(pivots), :].T


def stationary(model: Model, equilibria: Sequence[Equilibrium], certified: bool) -> LinearNoise:
    """The fluctuations about each of these stable equilibria."""
    linear = _Linearised(model)
    found = tuple(_about(linear, equilibrium, certified) for equilibrium in equilibria)
    return LinearNoise(model, model.variables, linear.values, found, certified)


def _about(linear: _Linearised, equilibrium: Equilibrium, certified: bool) -> Fluctuations:
    model = linear.model
    kept, links = _directions(model)
    state = np.array([float(x) for x in equilibrium.point.values()])
    name = write_support(equilibrium.support)
    _, jacobian, diffusion = linear.at(0.0, state, f"at the equilibrium {name}")

    reduced = jacobian[kept] @ links
    if not np.isfinite(reduced).all() or (not certified and linear.has_kink(state)):
        cause = f"the Jacobian has no value at {name}"
        raise SympatryError(cause, "Use gillespie.", Place(model.name))
    # Noise may have directions that the mean field lacks, and nothing is known of their stability.
    if len(kept) > len(equilibrium.eigenvalues) and not _is_stable(reduced):
        raise drifting_total(model)

    covariance = links @ stationary_covariance(reduced, diffusion[np.ix_(kept, kept)]) @ links.T
    # A variable that no noise reaches has no variance, where the solver would leave 1e-20.
    is_noisy = _reached(jacobian, np.diag(diffusion) > 0)
    covariance = np.where(np.outer(is_noisy, is_noisy), covariance, 0.0)
    if not is_noisy.any() and equilibrium.support:
        remedy = "If a rate is births less deaths, split it."
        warn(f"Every rate is zero at {name}, so it has no noise. {remedy}")
    linear.warn_of_boundaries(state, covariance, f"at {name}")
    point = Named(zip(model.variables, state.tolist(), strict=True))
    return Fluctuations(equilibrium.support, point, covariance, jacobian, diffusion)


def drifting_total(model: Model) -> SympatryError:
    changed = (total for total in model.totals if _is_changed_by_events(total.expression, model))
    total = next(changed, "a total")
    cause = f"{total} holds on average, but single events change it and nothing pulls it back"
    remedy = "Give lna a time to stop at, or pair each death with a birth in one event."
    return SympatryError(cause, f"Its variance grows without end. {remedy}", Place(model.name))


def _is_changed_by_events(total: sp.Expr, model: Model) -> bool:
    for event in model.events:
        change = {x: event.change.get(x, sp.S.Zero) for x in model.variables}
        if total.xreplace(change):
            return True
    return False


def power(model: Model, about: Fluctuations, frequencies: Array | None) -> tuple[Array, Array]:
    """The frequencies, and the power spectrum of each variable at them.

    The spectrum is the diagonal of G B G*, for the transfer function G = (iω − J)⁻¹.
    """
    kept, links = _directions(model)
    jacobian = about.jacobian[kept] @ links
    diffusion = about.diffusion[np.ix_(kept, kept)]
    if frequencies is None:
        frequencies = _default_frequencies(np.linalg.eigvals(jacobian))
    spectra = []
    for omega in frequencies:
        transfer = links @ np.linalg.inv(1j * omega * np.eye(len(kept)) - jacobian)
        spectra.append(((transfer @ diffusion) * transfer.conj()).sum(axis=1).real)
    return frequencies, np.array(spectra).T


def _default_frequencies(eigenvalues: Any) -> Array:
    """Some that span the eigenvalues, and those of the resonances, whose peaks may be narrow."""
    lowest = np.abs(eigenvalues).min() / _FREQUENCY_MARGIN
    highest = np.abs(eigenvalues).max() * _FREQUENCY_MARGIN
    span = np.geomspace(lowest, highest, _FREQUENCIES)
    return np.union1d(span, eigenvalues.imag[eigenvalues.imag > lowest])


def along_trajectory(
    model: Model,
    until: Any,
    points: int,  # times at which the result is given
    progress: Progress | None,
) -> xr.Dataset:
    """Integrate the covariance beside the mean field, from a state that is known exactly."""
    import xarray as xr

    if model.triggers:
        trigger = model.triggers[0]
        cause = f"lna cannot take the trigger '{trigger}'"
        raise SympatryError(cause, "gillespie can.", model._place(trigger))
    linear = _Linearised(model)
    times = inputs.times(until, points)
    linear.require_valid_rates(until)

    count = len(model.variables)
    solution = integrate(_with_covariance(model), until, points=points, progress=progress)
    courses = solution.to_dataarray().values
    means = courses[:count]
    rows, columns = np.triu_indices(count)
    covariances = np.empty((count, count, points))
    covariances[rows, columns] = courses[count:] / linear.size
    covariances[columns, rows] = covariances[rows, columns]
    linear.warn_of_boundaries(means[:, -1], covariances[..., -1], f"at t = {times[-1]:.6g}")

    names = [x.name for x in model.variables]
    data = {}
    for k, name in enumerate(names):
        data[f"{name}-mean"] = "time", means[k]
        data[f"{name}-sd"] = "time", np.sqrt(np.maximum(covariances[k, k], 0))
    for i, j in combinations(range(count), 2):
        data[f"{names[i]}-{names[j]}-covariance"] = "time", covariances[i, j]
    return xr.Dataset(data, {"time": times}, inputs.record(model, "lna"))


def _with_covariance(model: Model) -> Model:
    """The ODE of the mean field, and then of the covariance's upper triangle times the size."""
    coefficients = fokker_planck(model)
    variables = model.variables
    count = len(variables)
    known = {s: value for s, value in checks.numbers(model).items() if s not in variables}

    # Longer than any name of the model, so that it cannot be one.
    prefix = "C" + "_" * max(len(s.name) for s in (*variables, *model.parameters))
    covariance = sp.Matrix(count, count, lambda i, j: sp.Symbol(f"{prefix}{min(i, j)}_{max(i, j)}"))
    drift = coefficients.drift.xreplace(known)
    jacobian = sp.Matrix(count, count, lambda i, j: derivative(drift[i], variables[j]))
    spreading = jacobian * covariance
    size = model.written_out(model.size or sp.S.One)
    change = spreading + spreading.T + coefficients.diffusion * size

    upper = combinations_with_replacement(range(count), 2)
    added = {covariance[pair]: change[pair] for pair in upper}
    ode = {x: rate.xreplace(known) for x, rate in {**model.ode, **added}.items()}
    start = {**settings.numbers(model, variables), **dict.fromkeys(added, 0)}
    non_negative = functions(model).non_negative
    signed = [x for k, x in enumerate(variables) if not non_negative[k]]
    return Model(ode, values=start, real=[*signed, *added], name=model.name)


class _Linearised:
    """A model's drift, Jacobian and diffusion matrix, as functions of time and the state."""

    def __init__(self, model: Model) -> None:
        self.model = model
        known = checks.numbers(model)
        fixed = {p: known[p] for p in model.parameters if p in known}
        self.functions = compiling.functions_with_exponents(model, fixed)
        rates = [event.rate for event in model.events]
        size = model.written_out(model.size or sp.S.One)

        general = functions(model)
        formulas = [general.translated(formula) for formula in (*rates, size)]
        self.values = settings.numbers(model, inputs.used_parameters(general, formulas))
        self.p = inputs.parameters(model)
        self.size = inputs.positive(size.xreplace(known), "the size")
        self.changes = np.array(model.stoichiometry, dtype=float)
        self._rates = self.functions.compile([self.functions.translated(rate) for rate in rates])

    def at(self, t: float, x: Array, where: str | None = None) -> tuple[Array, Array, Array]:
        """The drift, the Jacobian and the diffusion. Given words for `where`, it checks rates."""
        with np.errstate(all="ignore"):
            rates = stacked(self._rates(t, x, self.p))
            jacobian = self._jacobian(t, x)
        if where is not None:
            slack = _RATE_SLACK * max(np.abs(rates).max(), np.abs(jacobian * x).max())
            is_bad = ~np.isfinite(rates) | (rates < -slack)
            if is_bad.any():
                e = int(is_bad.argmax())
                raise events.bad_rate(self.model, self.model.events[e], rates[e], where)
            rates = np.where(np.abs(rates) > _RATE_ROUNDING * slack, np.maximum(rates, 0), 0)
        diffusion = (self.changes * rates) @ self.changes.T / self.size
        return self.changes @ rates, jacobian, diffusion

    def _jacobian(self, t: float, x: Array) -> Array:
        """By the product rule, where a variable's change is its density times a growth rate."""
        compiled = self.functions
        growth = stacked(compiled.growth_at(t, x, self.p))
        jacobian = np.diag(np.where(compiled.proportional, growth, 0))
        rows, columns, slopes = compiled.growth_slopes
        densities = np.where(compiled.proportional, x, 1)[rows]
        jacobian[rows, columns] += times_density(stacked(slopes(t, x, self.p)), densities)
        return jacobian

    def require_valid_rates(self, until: Any) -> None:
        """Raise if a rate jumps with the state along the mean field, or is no rate there."""
        course = integrate(self.model, until, points=_CHECKS)
        times = course["time"].values
        states = course.to_dataarray().values[: len(self.model.variables)]
        for event in self.model.events:
            self._require_no_jump(event, times, states)
        for t, state in zip(times, states.T, strict=True):
            self.at(t, state, f"at t = {t:.6g}")

    def _require_no_jump(self, event: Event, times: Array, states: Array) -> None:
        """A jump in a rate squeezes or stretches the spread, in a way that the Jacobian misses."""
        rate = self.functions.translated(event.rate)
        steps = [*rate.atoms(sp.core.relational.Relational, sp.floor, sp.ceiling, sp.sign)]
        steps += [sp.floor(call.args[0] / call.args[1]) for call in rate.atoms(sp.Mod)]
        steps = [step for step in steps if step.has(*self.functions.x)]
        if not steps:
            return
        with np.errstate(all="ignore"):
            sides = stacked(self.functions.compile(steps)(times, states, self.p), times.shape)
        # The start may lie on a jump and leave it at once, so the second time is the reference.
        has_jumped = (sides[:, 1:] != sides[:, 1:2]).any(axis=0)
        if has_jumped.any():
            time = times[1 + has_jumped.argmax()]
            cause = f"the rate of '{event}' switches with the state, by t = {time:.6g}"
            remedy = "Linear noise needs rates that do not jump: min and max will do."
            raise SympatryError(cause, f"{remedy} gillespie takes any.", self.model._place(event))

    def has_kink(self, state: Array) -> bool:
        """Whether the Jacobian differs on the two sides of the state."""
        # Each variable has another step, so that a kink such as that of min(x, y) is crossed.
        step = _KINK_STEP * state * np.linspace(1, 2, len(state))
        _, left, _ = self.at(0.0, state - step)
        _, right, _ = self.at(0.0, state + step)
        return bool(np.abs(left - right).max() > _KINK_SIZE * np.abs(left).max())

    def warn_of_boundaries(self, state: Array, covariance: Array, where: str) -> None:
        for boundary, gap, gradient in self._boundaries(state):
            spread = np.sqrt(max(float(gradient @ covariance @ gradient), 0))
            if gap < _REACH * spread and spread * self.size > _LEAST_SPREAD:
                deviations = max(gap, 0) / spread
                warn(
                    f"The boundary {boundary} is {deviations:.2g} standard deviations away "
                    f"{where}, so linear noise is rough there. "
                    "The master equation and Gillespie's method are exact."
                )

    def _boundaries(self, state: Array) -> Iterator[tuple[str, float, Array]]:
        """Each boundary in words, the distance to it, and the gradient of that distance."""
        compiled = self.functions
        for k in np.flatnonzero(compiled.non_negative):
            gradient = np.zeros(len(state))
            gradient[k] = 1
            yield f"{self.model.variables[k]} = 0", state[k], gradient
        for bound in self.model.assumptions:
            if not isinstance(bound, sp.Gt | sp.Ge | sp.Lt | sp.Le):
                continue
            gap = compiled.translated(bound.gts - bound.lts)
            if gap.has(*compiled.x) and not gap.is_Symbol:
                slopes = [derivative(gap, x) for x in compiled.x]
                found = stacked(compiled.compile([gap, *slopes])(0.0, state, self.p))
                yield f"{write(bound.lhs)} = {write(bound.rhs)}", found[0], found[1:]


@lru_cache(maxsize=8)
def _directions(model: Model) -> tuple[list[int], Array]:
    kept, links = directions(model)
    return kept, np.array(links, dtype=float)


def _is_stable(jacobian: Array) -> bool:
    leading = np.linalg.eigvals(jacobian).real.max()
    return bool(leading < -_STABILITY_MARGIN * np.abs(jacobian).max())


def _reached(jacobian: Array, sources: Any) -> Any:
    """Which variables the noise in `sources` spreads to, through the Jacobian."""
    reached = sources
    while True:
        wider = reached | (jacobian[:, reached] != 0).any(axis=1)
        if (wider == reached).all():
            return reached
        reached = wider
