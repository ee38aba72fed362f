"""A stiff delay equation, by the method of steps with LSODA (Petzold 1983).

No step is longer than the shortest delay, so the past is always known, from LSODA's interpolants.
"""

from __future__ import annotations

import math
from bisect import bisect_left
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
import scipy

from sympatry.numeric.delays.problem import Problem
from sympatry.numeric.functions import Array
from sympatry.numeric.solving.run import LARGEST, LEAST_ATOL, PLAIN_FLOOR, POPULATION_FLOOR
from sympatry.numeric.solving.solvers import Pace, advance

Path = Callable[[Array], Array]

_FIRST_STEP = 1e-12  # as a share of the time


class GaveUpError(Exception):
    """LSODA failed, or would take too many steps."""


class Stiff:
    def __init__(self, problem: Problem, most_steps: float) -> None:
        self._problem = problem
        self._most_steps = most_steps
        self._ends: list[float] = []
        self._paths: list[Path] = []
        self._inside = 0.0, 0.0
        # An absent population stays so, and LSODA cannot hold its logarithm.
        self._is_absent = np.isinf(problem.start)
        self._start = np.where(self._is_absent, 0, problem.start)

    def pieces(self) -> Iterator[tuple[float, float, Path]]:
        """The start and the end of each step, and the states in it."""
        problem = self._problem
        shortest_lag = problem.lags.min(initial=np.inf, where=problem.lags > 0)
        if problem.until / shortest_lag > self._most_steps:
            raise GaveUpError
        floors = np.where(problem.equations.non_negative, POPULATION_FLOOR, PLAIN_FLOOR)
        atol = problem.rtol * np.where(problem.logged, 1, floors * problem.scale)
        t, y = 0.0, self._start
        for end, *self._inside, longest in problem.stretches.tolist():
            # A sharp change is passed on sharply, again and again, so each delay has a fresh start.
            while t < end:
                stop = min(end, (math.floor(t / shortest_lag + 1e-6) + 1) * shortest_lag)
                stop = end if end - stop < 1e-6 * shortest_lag else stop
                options = {"max_step": min(longest, shortest_lag), "rtol": problem.rtol}
                first = min(_FIRST_STEP * stop, stop - t)
                least = np.maximum(
                    first * np.abs(self._rates(t, y)) * problem.rtol**0.5, LEAST_ATOL
                )
                options["atol"] = np.maximum(atol, np.nan_to_num(least))
                solver = scipy.integrate.LSODA(self._rates, t, y, stop, first_step=first, **options)
                yield from self._steps(solver)
                t, y = stop, solver.y

    def _steps(self, solver: scipy.integrate.LSODA) -> Iterator[tuple[float, float, Path]]:
        pace = Pace(solver.t, self._problem.until)
        while solver.status == "running":
            start = solver.t
            self._most_steps -= 1
            if not advance(solver) or not np.abs(self._state(solver.y)).max() < LARGEST:
                raise GaveUpError
            if self._most_steps < 0 or pace.is_too_slow(solver.t):
                raise GaveUpError
            path = solver.dense_output()
            self._ends.append(solver.t)
            self._paths.append(path)
            yield start, solver.t, partial(self._states, path)

    def _states(self, path: Path, times: Array) -> Array:
        return self._state(path(times))

    def _state(self, y: Array) -> Array:
        return np.where(self._is_absent, 0, self._problem.state(y).T).T

    def _rates(self, t: float, y: Array) -> Array:
        problem = self._problem
        equations = problem.equations
        present = self._state(y)
        lags = problem.lags.tolist()
        at = {lag: self._past(t - lag) if lag else present for lag in set(lags)}
        pasts = [at[lag][source] for lag, source in zip(lags, equations.sources, strict=True)]
        x = np.concatenate([present, pasts])
        x[equations.functions.non_negative & (x < 0) & (x > -problem.noise)] = 0
        moment = np.float64(min(max(t, self._inside[0]), self._inside[1]))
        growth = equations.functions.growth_at(moment, x, problem.p)[: equations.size]
        return np.where(self._is_absent, 0, growth)

    def _past(self, t: float) -> Array:
        if t <= 0 or not self._paths:
            return self._state(self._start)
        k = min(bisect_left(self._ends, t), len(self._paths) - 1)
        return self._state(self._paths[k](np.asarray(t)))
