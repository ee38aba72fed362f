"""Find equilibria by damped Newton iteration from many starts, on each invariant face.

Some may be missed.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product
from typing import Any

import mpmath
import numpy as np
import sympy as sp
from scipy import linalg

from sympatry.numeric.continuation.kinds import steady_of
from sympatry.numeric.continuation.stability import inertia
from sympatry.numeric.continuation.steady import Face, Steady, face_of
from sympatry.numeric.functions import Array
from sympatry.symbolic.models import checks
from sympatry.symbolic.models.model import Model
from sympatry.symbolic.named import Named
from sympatry.symbolic.tables.lists import Equilibria, Equilibrium

_MOST_FACES = 256  # beyond this, a random sample of the faces is searched
_MOST_NUMBERS = 4_000_000  # in the Jacobians of one batch

# The starts on each face share this much work, counted in starts times variables.
_WORK = 40_000
_FEWEST_TRIES = 20
_MOST_TRIES = 600
_SPREADS = (0.7, 2, 4)  # standard deviations of the logarithm of a start

# Newton's steps are relative to the state.
_ITERATIONS = 60
_LONGEST_STEP = 1.5
_CONVERGED = 1e-10
_NOT_THERE = 1e-2  # well above the error of a multiple root in floats

# How far a solution may miss an assumption, and relatively, a total.
_SLACK = 1e-12
_ERROR_OF_TOTAL = 1e-8
_UNDERFLOW = 1e-100  # what is left of a variable that converged to zero

# A continuum has equilibria at these relative distances, with rates that are only rounding.
_WAYS = (1e-3, 1e-2)
_AT_REST = 1e-14


@dataclass(frozen=True)
class Solutions:
    """Equilibria on `face`. Column k of `points` is for column `owners[k]` of the parameters."""

    face: Face
    owners: Any
    points: Array


_Batches = Iterator[Solutions]


def search(model: Model) -> Equilibria:
    """The equilibria that many starts find, in floating point, and not certified."""
    steady = steady_of(model, ())
    tries = _WORK // (steady.size * len(faces(steady)))
    tries = min(max(tries, _FEWEST_TRIES), _MOST_TRIES)
    found = []
    notes = []
    for group in solutions(steady, np.zeros((0, 1)), tries):
        for u in sorted(group.points.T, key=tuple):
            u[np.abs(u) < _UNDERFLOW] = 0
            if _is_rounding(steady, u):
                continue
            found.append(_equilibrium(steady, u))
            with np.errstate(all="ignore"):
                notes += _notes_on_kink(steady, u, found[-1].stability)
    missing = ("any equilibrium that Newton's method did not reach from its many starts",)
    listed = (model.variables, steady.values, tuple(found))
    return Equilibria(*listed, (), False, missing, model=model, notes=tuple(notes))


def _is_rounding(steady: Steady, u: Array) -> bool:
    """Whether the rates vanish at `u` only in floats, as 1 − exp(−x) − x does at x = 1e-16.

    From their true values, Newton's method would then still take a long step.
    """
    model = steady.model
    point = {**steady.values, **dict(zip(model.variables, map(sp.Rational, u), strict=True))}
    try:
        rates = [model._drift[x].xreplace(point).evalf() for x in model.variables]
    except (TypeError, ValueError):  # a kink compares something without a value, as y/x at x = 0
        return False
    if not all(rate.is_comparable or rate.is_zero for rate in rates):
        return False
    present = np.flatnonzero(u)
    if not len(present):
        return not all(rate.is_zero for rate in rates)  # the origin itself is not rounded
    scales = np.where(steady.functions.non_negative, u, 1 + np.abs(u))[present]
    with np.errstate(all="ignore"):
        matrix = steady.jacobian(u, steady.table(u))[np.ix_(present, present)] * scales
        row_sizes = np.abs(matrix).max(axis=1)
        matrix, residual = matrix / row_sizes[:, None], np.array(rates, float)[present] / row_sizes
    if not (np.isfinite(matrix).all() and np.isfinite(residual).all()):
        return False
    step = np.linalg.lstsq(matrix, residual, rcond=_CONVERGED)[0]
    return bool(np.abs(step).max() > _NOT_THERE)


def _notes_on_kink(steady: Steady, u: Array, stability: str) -> list[str]:
    """What must be said of an equilibrium that has no single Jacobian."""
    jacobians = steady.jacobians_of_sides(u)
    if len(jacobians) == 1:
        return []
    pairs = zip(steady.model.variables, u, strict=True)
    point = ", ".join(f"{x} = {value:.6g}" for x, value in pairs)
    where = f"The equilibrium {point} is on a kink of the rates"
    if any(_has_neighbours(steady, u, jacobian) for jacobian in jacobians):
        return [f"{where}, and is not isolated: a continuum of equilibria lies on one side."]
    if stability == "marginal":
        return [f"{where}, and the slopes on its sides do not decide the stability."]
    return [f"{where}. The slopes on its sides differ, but all make it {stability}."]


def _has_neighbours(steady: Steady, u: Array, jacobian: Array) -> bool:
    """Whether there are equilibria along a null vector of one side's Jacobian."""
    if not np.isfinite(jacobian).all():
        return False
    basis = steady.basis(steady.table(u))
    null = basis @ linalg.null_space(jacobian @ basis, rcond=_CONVERGED)
    size = np.abs(u).max() or 1.0

    def has_one_near(start: Array) -> bool:
        point = start
        for _ in range(_ITERATIONS):
            rates = steady.functions.rates_at(0.0, point, steady.parameters(point))
            if not np.isfinite(rates).all():
                return False
            point = point - basis @ np.linalg.lstsq(jacobian @ basis, rates, rcond=_CONVERGED)[0]
        is_at_rest = np.abs(rates).max() <= _AT_REST * np.abs(jacobian).max() * size
        keeps_signs = (point[steady.functions.non_negative] >= -_SLACK * size).all()
        return bool(is_at_rest and keeps_signs and steady.margin(point) >= -_SLACK)

    directions = [*null.T, *-null.T]
    return any(all(has_one_near(u + way * size * d) for way in _WAYS) for d in directions)


def _equilibrium(steady: Steady, u: Array) -> Equilibrium:
    """Eigenvalues that the slopes do not determine are left out."""
    with np.errstate(all="ignore"):
        eigenvalues = steady.eigenvalues(u, steady.table(u))
    counts = inertia(steady, u[:, None], eigenvalues[None])
    order = np.lexsort((-eigenvalues.imag, -eigenvalues.real))
    spectrum = steady.published(eigenvalues[order])
    known = spectrum[~np.isnan(spectrum)].tolist()
    coordinates = list(zip(steady.model.variables, u, strict=True))
    return Equilibrium(
        tuple(x for x, value in coordinates if value),
        Named((x, sp.Float(value) if value else sp.S.Zero) for x, value in coordinates),
        tuple(map(mpmath.mpc, known)),
        counts.names().item(),
        bool(counts.left[0] and counts.right[0]),
        steady.values,
    )


def faces(steady: Steady) -> list[Face]:
    """The invariant faces, the smallest first."""
    size = steady.size
    masks: Any = product((0, 1), repeat=size)
    if 2**size > _MOST_FACES:
        random = np.random.default_rng(0)
        masks = [[0] * size, [1] * size]
        masks += [random.random(size) < random.random() for _ in range(_MOST_FACES)]
    invariant = {steady.closure(face_of(mask)) for mask in masks}
    return sorted(invariant, key=lambda face: (len(face), face))


def solutions(steady: Steady, parameters: Array, tries: int, guesses: Any = None) -> _Batches:
    """The distinct equilibria found for each column of `parameters`, in batches on one face.

    `guesses` are further states to start from, each on its own face.
    """
    starts = _random_starts(steady, parameters, tries)
    guesses = starts[:, :0] if guesses is None else guesses
    columns = parameters.shape[1]
    for face in faces(steady):
        is_present = np.isin(np.arange(steady.size), face)[:, None]
        is_on_face = ((guesses != 0) == is_present).all(axis=0)
        states = np.hstack([guesses[:, is_on_face], starts]) * is_present
        if not face:
            states = states[:, :1]  # the origin is all of its face
        batch = max(1, _MOST_NUMBERS // ((steady.size + 3) ** 2 * states.shape[1]))
        for first in range(0, columns, batch):
            chosen = np.arange(first, min(first + batch, columns))
            owners = np.repeat(chosen, states.shape[1])
            u = np.vstack([np.tile(states, len(chosen)), parameters[:, owners]])
            with np.errstate(all="ignore"):
                is_found = _newton(steady, face, u)
                is_found &= _is_admissible(steady, u)
            yield Solutions(face, *_distinct(owners[is_found], u[:, is_found]))


def near(steady: Steady, u: Array) -> Array:
    """The equilibria reached from `u`, as columns: on its own face, and on each smaller one."""
    found = [np.empty((len(u), 0))]
    own = set(steady.closure(face_of(u[: steady.size])))
    for face in faces(steady):
        if own.issuperset(face):
            start = u[:, None].copy()
            start[np.setdiff1d(np.arange(steady.size), face)] = 0
            if _newton(steady, face, start)[0] and _is_admissible(steady, start)[0]:
                found.append(start)
    return np.hstack(found)


def _random_starts(steady: Steady, parameters: Array, tries: int) -> Array:
    """Log-normal states, about the initial values or about a number in the model or its inverse."""
    random = np.random.default_rng(0)
    non_negative = steady.functions.non_negative
    initial = checks.numbers(steady.model)
    typical = np.array([abs(float(initial.get(x, 1))) or 1.0 for x in steady.model.variables])

    constants = {*steady.values.values(), *sp.Tuple(*steady.functions.rates).atoms(sp.Rational)}
    numbers = sorted(float(constant) for constant in constants if constant.is_number)
    sizes = np.abs([1.0, *numbers, *np.median(parameters, axis=1)])
    sizes = sizes[sizes > 0]
    sizes = np.concatenate([sizes, 1 / sizes])

    centres = np.where(random.random(tries) < 0.5, typical[:, None], random.choice(sizes, tries))
    starts = centres * np.exp(random.normal(size=centres.shape) * random.choice(_SPREADS, tries))
    starts *= np.where(non_negative[:, None], 1, random.choice([-1, 1], centres.shape))
    starts[:, 0] = np.where(non_negative, typical, 0)
    return starts


def _newton(steady: Steady, face: Face, u: Array) -> Any:
    """Improve each column of `u` in place, and say which converged.

    Non-negative variables move in logarithms, so they stay on their face.
    """
    if not face:
        return np.ones(u.shape[1], dtype=bool)
    rows = np.array(face)
    is_logged = steady.functions.non_negative[rows]
    has_converged = np.zeros(u.shape[1], dtype=bool)
    active = np.arange(u.shape[1])
    for _ in range(_ITERATIONS):
        if not len(active):
            break
        x = u[np.ix_(rows, active)].T
        step, is_usable = _newton_step(steady, face, u[:, active])
        length = (np.abs(step) / np.where(is_logged, 1, 1 + np.abs(x))).max(axis=1)
        step /= np.maximum(length / _LONGEST_STEP, 1)[:, None]
        u[np.ix_(rows, active)] = np.where(is_logged, x * np.exp(step), x + step).T
        has_converged[active[is_usable & (length < _CONVERGED)]] = True
        active = active[is_usable & (length >= _CONVERGED)]
    return has_converged


def _newton_step(steady: Steady, face: Face, u: Array) -> tuple[Array, Any]:
    """A row with the step for each column of `u`, and whether its Jacobian gave one."""
    rows = np.array(face)
    diagonal = np.arange(len(face))
    is_logged = steady.functions.non_negative[rows]
    table = steady.on_face(steady.table(u), face)
    residual = table[:, 0].T
    matrix = table[:, rows + 1].transpose(2, 0, 1) * np.where(is_logged, u[rows].T, 1)[:, None, :]
    # Solve for a rate per head where that is not yet done, or small starts would all run to zero.
    matrix[:, diagonal, diagonal] -= residual * (is_logged & ~steady.functions.proportional[rows])

    row_sizes = np.abs(matrix).max(axis=2, keepdims=True)
    matrix = matrix / row_sizes
    right_side = residual[:, :, None] / row_sizes
    # One singular matrix would fail the whole batch, so each gives way to the identity.
    is_usable = np.isfinite(matrix).all(axis=(1, 2)) & np.isfinite(right_side).all(axis=(1, 2))
    matrix[~is_usable] = np.eye(len(face))
    is_usable &= np.linalg.slogdet(matrix)[0] != 0
    matrix[~is_usable] = np.eye(len(face))
    return -np.linalg.solve(matrix, right_side)[:, :, 0], is_usable


def _is_admissible(steady: Steady, u: Array) -> Any:
    """Whether the rates have values, the assumptions hold, and the totals are right."""
    table = steady.table(u)
    is_defined = np.isfinite(table[:, 0]).all(axis=0)
    excess = np.abs(table[steady.size :, 0])
    size_of_totals = np.abs(steady.weights(table) * u[: steady.size]).sum(axis=1)
    keeps_totals = (excess <= _ERROR_OF_TOTAL * size_of_totals).all(axis=0)
    is_inside = steady.margin(u) >= -_SLACK
    return is_defined & is_inside & keeps_totals & steady.stays_on_face(u, table)


def _distinct(owners: Any, points: Array) -> tuple[Any, Array]:
    """Each round keeps the first point of every owner, and drops those that are close to it."""
    kept = np.zeros(0, dtype=int)
    waiting = np.arange(len(owners))
    while len(waiting):
        _, first, group = np.unique(owners[waiting], return_index=True, return_inverse=True)
        leaders = waiting[first]
        kept = np.append(kept, leaders)
        is_close = np.isclose(points[:, waiting], points[:, leaders[group]], rtol=1e-6, atol=1e-13)
        waiting = waiting[~is_close.all(axis=0)]
    return owners[kept], points[:, kept]
