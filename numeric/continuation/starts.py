"""Find equilibria by Newton's method from many starts, on each invariant face. Some may be missed."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product
from typing import Any

import mpmath
import numpy as np
import sympy as sp

from sympatry.numeric.continuation.steady import Face, Steady
from sympatry.numeric.functions import Array
from sympatry.symbolic.models import checks
from sympatry.symbolic.models.model import Model
from sympatry.symbolic.named import Named
from sympatry.symbolic.tables.results import Equilibria, Equilibrium

_MOST_FACES = 256
_ITERATIONS = 60
_MOST_NUMBERS = 4_000_000  # in the Jacobians of one batch
ON_THE_AXIS = 1e-9  # a real part below this, relative to the largest eigenvalue, counts as zero


@dataclass(frozen=True)
class Solutions:
    """Column k of `points` is an equilibrium on `face`, for the parameters in column `owners[k]` of those given."""

    face: Face
    owners: Any
    points: Array


def faces(steady: Steady) -> list[Face]:
    size, draw = steady.size, np.random.default_rng(0)
    masks: Any = product((0, 1), repeat=size)
    if 2**size > _MOST_FACES:
        masks = [[0] * size, [1] * size, *(draw.random(size) < draw.random() for _ in range(_MOST_FACES))]
    return sorted(
        {steady.closure(tuple(np.flatnonzero(mask).tolist())) for mask in masks}, key=lambda face: (len(face), face)
    )


def solutions(steady: Steady, parameters: Array, tries: int, guesses: Array | None = None) -> Iterator[Solutions]:
    """The distinct equilibria found for each column of `parameters`. `guesses` are further states to start from."""
    draw, known = np.random.default_rng(0), checks.numbers(steady.model)
    typical = np.array([abs(float(known.get(x, 1))) or 1.0 for x in steady.model.variables])
    numbers = {*steady.values.values(), *sp.Tuple(*steady.functions.rates).atoms(sp.Rational)}
    sizes = np.abs([1.0, *sorted(float(v) for v in numbers if v.is_number), *np.median(parameters, axis=1)])
    sizes = np.concatenate([sizes[sizes > 0], 1 / sizes[sizes > 0]])
    centres = np.where(draw.random(tries) < 0.5, typical[:, None], draw.choice(sizes, tries))
    starts = centres * np.exp(draw.normal(size=centres.shape) * draw.choice([0.7, 2, 4], tries))
    starts *= np.where(steady.functions.non_negative[:, None], 1, draw.choice([-1, 1], centres.shape))
    starts[:, 0] = np.where(steady.functions.non_negative, typical, 0)
    for face in faces(steady):
        inside = np.isin(np.arange(steady.size), face)
        useful = starts[:, :0] if guesses is None else guesses[:, ((guesses != 0) == inside[:, None]).all(axis=0)]
        states = (np.hstack([useful, starts]) * inside[:, None])[:, : None if face else 1]
        batch = max(1, _MOST_NUMBERS // ((steady.size + 3) ** 2 * states.shape[1]))
        for first in range(0, parameters.shape[1], batch):
            owners = np.repeat(np.arange(first, min(first + batch, parameters.shape[1])), states.shape[1])
            with np.errstate(all="ignore"):
                u, found = _newton(
                    steady, face, np.vstack([np.tile(states, len(owners) // states.shape[1]), parameters[:, owners]])
                )
            yield Solutions(face, *_distinct(owners[found], u[:, found]))


def _newton(steady: Steady, face: Face, u: Array) -> tuple[Array, Any]:
    """Non-negative variables move in logarithms, so they stay on their face."""
    rows, logged = np.array(face, dtype=int), steady.functions.non_negative[list(face)]
    found, active = np.full(u.shape[1], not face), np.arange(u.shape[1] if face else 0)
    for _ in range(_ITERATIONS):
        if not len(active):
            break
        x = u[np.ix_(rows, active)].T
        table = steady.on_face(steady.table(u[:, active]), face)
        matrix = table[:, [1 + k for k in face]].transpose(2, 0, 1) * np.where(logged, x, 1)[:, None, :]
        # Solve for a rate per head where that is not yet done, or small starts would all run to zero.
        matrix[:, range(len(face)), range(len(face))] -= table[:, 0].T * (logged & ~steady.functions.proportional[rows])
        scale = np.abs(matrix).max(axis=2, keepdims=True)
        matrix, residual = matrix / scale, table[:, 0].T[:, :, None] / scale
        usable = np.isfinite(matrix).all(axis=(1, 2)) & np.isfinite(residual).all(axis=(1, 2))
        matrix[~usable] = np.eye(len(face))
        usable &= np.linalg.slogdet(matrix)[0] != 0
        matrix[~usable] = np.eye(len(face))
        step = -np.linalg.solve(matrix, residual)[:, :, 0]
        length = (np.abs(step) / np.where(logged, 1, 1 + np.abs(x))).max(axis=1)
        step /= np.maximum(length / 1.5, 1)[:, None]
        u[np.ix_(rows, active)] = np.where(logged, x * np.exp(step), x + step).T
        found[active[usable & (length < 1e-10)]] = True
        active = active[usable & (length >= 1e-10)]
    table = steady.table(u)
    found &= np.isfinite(table[:, 0]).all(axis=0) & (steady.margin(u) >= -1e-12)
    weights = np.abs(table[steady.size :, 1 : steady.size + 1] * u[: steady.size]).sum(axis=1)
    return u, found & (np.abs(table[steady.size :, 0]) <= 1e-8 * weights).all(axis=0)


def _distinct(owners: Any, points: Array) -> tuple[Any, Array]:
    kept, waiting = [np.zeros(0, dtype=int)], np.arange(len(owners))
    while len(waiting):
        _, first, group = np.unique(owners[waiting], return_index=True, return_inverse=True)
        kept.append(waiting[first])
        waiting = waiting[
            ~np.isclose(points[:, waiting], points[:, kept[-1][group]], rtol=1e-6, atol=1e-13).all(axis=0)
        ]
    return owners[np.concatenate(kept)], points[:, np.concatenate(kept)]


def sides(eigenvalues: Any) -> tuple[Any, Any]:
    """How many eigenvalues are left of the axis, and how many right of it."""
    tolerance = ON_THE_AXIS * np.abs(eigenvalues).max(axis=-1, keepdims=True, initial=0)
    return (eigenvalues.real < -tolerance).sum(axis=-1), (eigenvalues.real > tolerance).sum(axis=-1)


def search(model: Model) -> Equilibria:
    """The equilibria that many starts find, in floating point, and not certified."""
    steady, found = Steady(model, ()), []
    tries = int(np.clip(40_000 // (steady.size * len(faces(steady))), 20, 600))
    for group in solutions(steady, np.zeros((0, 1)), tries):
        for u in sorted(group.points.T, key=tuple):
            u[np.abs(u) < 1e-100] = 0
            with np.errstate(all="ignore"):
                eigenvalues = steady.eigenvalues(u, steady.table(u))
            left, right = sides(eigenvalues)
            found.append(
                Equilibrium(
                    tuple(x for x, value in zip(model.variables, u, strict=True) if value),
                    Named(
                        (x, sp.Float(value) if value else sp.S.Zero)
                        for x, value in zip(model.variables, u, strict=True)
                    ),
                    tuple(map(mpmath.mpc, sorted(eigenvalues.tolist(), key=lambda z: (-z.real, -z.imag)))),
                    "unstable" if right else "stable" if left == len(eigenvalues) else "marginal",
                    bool(left and right),
                    steady.values,
                )
            )
    missing = ("any equilibrium that Newton's method did not reach from its many starts",)
    return Equilibria(model.variables, steady.values, tuple(found), (), False, missing, model=model)
