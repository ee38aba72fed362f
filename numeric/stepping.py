"""Step a model through time with SciPy's solvers, stopping for triggers and for jumps in the rates.

A positive variable whose rate is a multiple of itself is integrated as its logarithm, so that it stays positive and
accurate however small it gets.
"""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterator
from functools import lru_cache
from typing import Any

import numpy as np
import sympy as sp
from numpy.typing import NDArray
from scipy import sparse
from scipy.integrate import BDF, LSODA

from sympatry.numeric.functions import Array, Function, Functions, T, stacked

_MOST_DENSE = 200  # variables
_LARGEST = 1e290
_PATIENCE = 20_000  # steps between checks that the end is within reach
_MOST_STEPS = 10**8
_MOST_FIRINGS = 1000  # at one instant

Mask = NDArray[np.bool_]
Piece = tuple[float, Callable[[Any], Array]]  # the time reached, and the states up to it


class StuckError(Exception):
    def __init__(self, cause: str, time: float, state: Array) -> None:
        super().__init__(cause, time, state)
        self.cause, self.time, self.state = cause, time, state


class Stepper:
    def __init__(self, functions: Functions, state: Array, parameters: Array, rtol: float) -> None:
        self.functions, self.x, self.p, self.rtol, self.t = functions, state.copy(), parameters.copy(), rtol, 0.0
        self.conditions, self.changes, self.moments = _triggers(functions)
        self.size = np.abs(state).max() or 1.0
        self.floor = 1e-25  # of a non-negative variable, relative to `size`, down to which errors are relative

    def pieces(self, until: float) -> Iterator[Piece]:
        """One piece for each step. The state after a trigger has a piece of its own, of no length."""
        with np.errstate(all="ignore"):
            self.held = self._holding(0.0, self.x)
            self._stalls = 0
            while self.t < until:
                later = [t for t in self.moments(0.0, self.x, self.p) if self.t < t < until]
                before = self.t
                yield from self._smoothly(min(later, default=until), until)
                self._stalls = self._stalls + 1 if self.t - before < 1e-12 * until else 0
                if self._stalls > _MOST_FIRINGS:
                    raise StuckError("triggers fire again and again", self.t, self.x)
                self._fire()
                yield self.t, lambda times: np.tile(self.x[:, None], len(times))

    def _holding(self, t: float, x: Array) -> Mask:
        return np.array(self.conditions(t, x, self.p), dtype=bool)

    def _fire(self) -> None:
        for _ in range(_MOST_FIRINGS):
            now = self._holding(self.t, self.x)
            fired, self.held = np.flatnonzero(now & ~self.held), now
            if not len(fired):
                return
            updates = [(self.changes[k][0], self.changes[k][1](self.t, self.x, self.p)) for k in fired]
            both = np.concatenate([self.x, self.p])
            for targets, values in updates:
                both[targets] = values
            self.x, self.p = both[: len(self.x)], both[len(self.x) :]
        raise StuckError("triggers set each other off without end", self.t, self.x)

    def _smoothly(self, end: float, until: float) -> Iterator[Piece]:
        """Up to `end`, or until the truth of a trigger's condition changes, or the tolerance must be eased."""
        functions = self.functions
        logged = functions.proportional & (self.x > 0) & [rate != 0 for rate in functions.rates]

        def state(y: Array) -> Array:
            return np.where(logged, np.exp(y).T, y.T).T

        if end - self.t < 1e-13 * end:
            self.t = end
            return
        solver = self._solver(logged, end, until)
        steps, checked = 0, self.t
        while solver.status == "running":
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                try:
                    solver.step()
                except (RuntimeError, ValueError):  # a Jacobian that is singular, or has no value
                    solver.status = "failed"
            x, steps = state(solver.y), steps + 1
            crawls = steps % _PATIENCE == 0 and (solver.t - checked) * _MOST_STEPS < _PATIENCE * (end - solver.t)
            if solver.status == "failed" or crawls or not np.abs(x).max() < _LARGEST or solver.t == self.t:
                if not self._leap(end):
                    self._ease(x)
                return
            checked = solver.t if steps % _PATIENCE == 0 else checked
            dense = solver.dense_output()
            self.t, self.x = solver.t, x
            changed = len(self.held) and (self._holding(self.t, x) != self.held).any()
            if changed:
                self.t = self._first_change(solver.t_old, solver.t, lambda t, dense=dense: state(dense(t)))  # type: ignore[misc]
                self.x = x if self.t == solver.t else state(dense(self.t))
            yield self.t, lambda times, dense=dense: state(dense(times))  # type: ignore[misc]
            if changed:
                return

    def _leap(self, end: float) -> bool:
        """No step is short enough to cross a jump in time with a variable at zero, so cross it by one of Euler's."""
        later = min(self.t * (1 + 1e-11), end)
        before, after = (self.functions.rates_at(t, self.x, self.p) for t in (self.t, later))
        if not np.isfinite(after).all() or not (np.abs(after - before) > 0.01 * np.abs(after)).any():
            return False
        self.t, self.x = later, self.x + (later - self.t) * after
        return True

    def _ease(self, attempted: Array) -> None:
        """Rounding in the rates can hide a tiny value, so try once with an absolute tolerance before giving up."""
        if self.floor < 1e-3 and np.abs(self.x).max() < 1e8 * self.size:
            self.floor = 1e-3
            return
        grows = np.abs(self.x).max() > 1e6 * self.size
        undefined = not np.isfinite(self.functions.rates_at(self.t, attempted, self.p)).all()
        cause = "the solution blows up" if grows else "a rate has no value" if undefined else "the solver cannot go on"
        raise StuckError(cause, self.t, self.x)

    def _first_change(self, before: float, after: float, state: Callable[[float], Array]) -> float:
        while before < (middle := (before + after) / 2) < after:
            if (self._holding(middle, state(middle)) != self.held).any():
                after = middle
            else:
                before = middle
        return after

    def _solver(self, logged: Mask, end: float, until: float) -> Any:
        functions, p, size = self.functions, self.p, len(logged)
        scaled = functions.proportional & ~logged
        first, last = np.nextafter(self.t, end), np.nextafter(end, self.t)  # on this side of a jump in the rates
        drifts = drifting(functions)

        def state(y: Array) -> Array:
            x = np.where(logged, np.exp(y), y)
            return conserving(functions, x[:, None], p)[:, 0] if drifts else x

        def rates(t: float, y: Array) -> Array:
            x = state(y)
            growth = np.array(functions.growth_at(min(max(t, first), last), x, p), dtype=float)
            return np.where(scaled, np.where(x == 0, 0, growth * x), growth)

        def jacobian(t: float, y: Array) -> Any:
            x, t, (rows, columns, slopes) = state(y), min(max(t, first), last), functions.growth_slopes
            values = stacked(slopes(t, x, p)) * np.where(scaled, x, 1)[rows] * np.where(logged, x, 1)[columns]
            own = np.where(scaled & (x != 0), stacked(functions.growth_at(t, x, p)), 0)
            matrix = sparse.coo_array((values, (rows, columns)), (size, size)) + sparse.diags_array(own)
            matrix.data = np.nan_to_num(matrix.data, posinf=0, neginf=0)
            return matrix.toarray() if size <= _MOST_DENSE else matrix.tocsc()

        y = np.where(logged, np.log(self.x), self.x)
        if not np.isfinite(rates(self.t, y)).all():
            raise StuckError("a rate has no value", self.t, self.x)
        atol = self.rtol * np.where(logged, 1, self.size * np.where(functions.non_negative, self.floor, 1e-3))
        options = {"rtol": self.rtol, "atol": atol, "max_step": functions.longest_step(until, p)}
        if functions.is_crowded:  # differences then cost far less than the derivatives would
            return LSODA(rates, self.t, y, end, **options)
        return (LSODA if size <= _MOST_DENSE else BDF)(rates, self.t, y, end, jac=jacobian, **options)


def conserving(functions: Functions, states: Array, parameters: Array) -> Array:
    """The states (columns), each moved by the least relative amount that restores the totals."""
    found = stacked(functions.totals_at(0.0, states, parameters), states.shape[1:])
    found = found.reshape(len(functions.totals), len(states) + 1, -1).transpose(2, 0, 1)
    known = np.isfinite(found).all(axis=(0, 2))
    excess, weights = found[:, known, :1], found[:, known, 1:]
    weighted = weights * np.abs(states.T)[:, None, :]
    correction = (
        weighted.transpose(0, 2, 1) @ np.linalg.pinv(weighted @ weights.transpose(0, 2, 1), hermitian=True) @ excess
    )
    return states - correction[:, :, 0].T


@lru_cache(maxsize=16)
def drifting(functions: Functions) -> bool:
    """Whether a total is only invariant, so that an error in it may grow."""
    fixed = (f for f, total in zip(functions.totals, functions.model.totals, strict=True) if total.fixed)
    changes = (
        sp.Add(*(f.diff(x) * rate for x, rate in zip(functions.x, functions.rates, strict=True) if f.has(x)))
        for f in fixed
    )
    return not functions.model.triggers and any(
        change != 0 and (functions.is_crowded or sp.expand(change) != 0) for change in changes
    )


@lru_cache(maxsize=16)
def _triggers(functions: Functions) -> tuple[Function, list[tuple[list[int], Function]], Function]:
    """The conditions; each trigger's targets and new values; and the times at which something may switch."""
    model = functions.model
    conditions = [functions.translated(trigger.condition) for trigger in model.triggers]
    symbols = [*model.variables, *model.parameters]
    changes = [
        (
            [symbols.index(s) for s in trigger.changes],
            functions.compile(map(functions.translated, trigger.changes.values())),
        )
        for trigger in model.triggers
    ]
    gaps = {r.lhs - r.rhs for f in (*conditions, *functions.rates) for r in f.atoms(sp.core.relational.Relational)}
    timed = [gap for gap in gaps if gap.has(T) and not gap.has(*functions.x) and not gap.diff(T).has(T)]
    moments = (-gap.subs(T, 0) / gap.diff(T) for gap in sp.ordered(timed))
    return functions.compile(conditions), changes, functions.compile(moments)
