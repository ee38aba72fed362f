"""The compiled solver for delay equations, and the history that it keeps."""

from __future__ import annotations

from functools import cache, lru_cache
from typing import Any

import numpy as np
import scipy
import sympy as sp

from sympatry.numeric.delays.equations import Equations
from sympatry.numeric.delays.problem import Problem
from sympatry.numeric.functions import Array
from sympatry.numeric.kernels.compiler import native
from sympatry.numeric.kernels.source import assignments, filled, loads
from sympatry.numeric.solving.run import LARGEST, PLAIN_FLOOR, StuckError

_FIRST_PIECES = 2048
_NEW_PIECES = 32_768  # at least, in each later call of the kernel
_MOST_NUMBERS = 10**8  # in the history
_LEAST_FLOOR = 1e-280  # a population's error is relative down to this
_FIRST_STEP = 1e-6  # as a share of the longest


@cache
def _tableau() -> tuple[Array, ...]:
    """SciPy's, in which the end of the step is one more stage."""
    method = scipy.integrate.RK45
    weights = np.vstack([np.pad(method.A, ((0, 0), (0, 1))), method.B])
    return np.append(method.C, 1.0), weights, np.array(method.E), np.ascontiguousarray(method.P.T)


class Explicit:
    """Each call of `advance` adds pieces to the history, of which the newest can then be read."""

    def __init__(self, problem: Problem) -> None:
        equations = problem.equations
        self._problem = problem
        self._kernel = kernel = native.module(_source(equations))
        self.is_done = False
        self.steps = 0  # in the last call

        self._work = np.zeros((kernel.ROWS, len(equations.functions.x)))
        self._work[kernel.NOW, : equations.size] = problem.start
        floors = np.where(equations.non_negative, _LEAST_FLOOR, PLAIN_FLOOR * problem.scale)
        self._work[kernel.FLOOR, : equations.size] = floors
        self._next_step = _FIRST_STEP * problem.stretches[:1, 3]

        # The first piece is the constant state before the start.
        self._starts = np.zeros(_FIRST_PIECES + 1)
        self._starts[0] = -problem.until - problem.lags.max()
        self._pieces = np.zeros((_FIRST_PIECES, equations.size, 5))
        self._pieces[0, :, 0] = problem.start
        self._cursors = np.zeros(len(equations.sources), dtype=np.int64)
        self._counters = np.array([1, 0], dtype=np.int64)

    @property
    def t(self) -> float:
        return float(self._starts[self._counters[0]])

    @property
    def times(self) -> Array:
        """The ends of the steps of the last call, and the start of the first."""
        count = self._counters[0]
        return self._starts[count - self.steps : count + 1]

    def advance(self) -> StuckError | None:
        """The error, if the solution cannot be followed beyond the steps that were taken."""
        problem, kernel = self._problem, self._kernel
        equations = problem.equations
        before = self._counters[0]
        logged = problem.logged.astype(np.int64)
        non_negative = equations.functions.non_negative.astype(np.int64)
        equation = problem.p, problem.lags, equations.sources, logged, non_negative
        history = self._starts, self._pieces, self._cursors
        limits = problem.rtol, problem.noise, 1e-6 * problem.until
        state = self._counters, self._next_step, self._work
        status = kernel.run(*state, equation, history, problem.stretches, _tableau(), limits)
        self.steps = int(self._counters[0] - before)
        self.is_done = status == kernel.DONE
        if status in (kernel.DONE, kernel.FULL):
            return None
        x = self._present()
        if np.abs(x).max() > min(problem.scale / problem.rtol**0.5, LARGEST):
            return StuckError("the solution blows up", self.t, x)
        cause = "a rate has no value" if status == kernel.NO_VALUE else "the solver cannot go on"
        return StuckError(cause, self.t, x)

    def states(self, times: Array) -> Array:
        """A column for each of these times, which are in the history."""
        starts = self._starts[: self._counters[0] + 1]
        k = np.searchsorted(starts[1:-1], times, "right")
        shares = (times - starts[k]) / (starts[k + 1] - starts[k])
        coefficients: Any = self._pieces[k].T
        y = coefficients[4]
        for power in (3, 2, 1, 0):
            y = coefficients[power] + shares * y
        return self._problem.state(y)

    def make_room(self) -> None:
        """Drop the pieces that no delay reaches any more."""
        count = self._counters[0]
        oldest = self.t - self._problem.lags.max()
        first = int(np.searchsorted(self._starts[1:count], oldest))
        kept = count - first
        room = kept + max(kept, _NEW_PIECES)
        if room * self._pieces[0].size > _MOST_NUMBERS:
            raise self.too_slow()
        starts = np.empty(room + 1)
        starts[: kept + 1] = self._starts[first : count + 1]
        pieces = np.empty((room, *self._pieces.shape[1:]))
        pieces[:kept] = self._pieces[first:count]
        self._starts, self._pieces = starts, pieces
        self._counters[0] = kept
        self._cursors = np.maximum(self._cursors - first, 0)

    def too_slow(self) -> StuckError:
        remedy = "The equation may be very stiff, or slide along a switch. "
        remedy += "Put fast variables at their equilibrium, or smooth the switch."
        return StuckError(
            "the steps are too short to reach the end", self.t, self._present(), remedy
        )

    def _present(self) -> Array:
        problem = self._problem
        return problem.state(self._work[self._kernel.NOW, : problem.equations.size])


@lru_cache(maxsize=16)
def _source(equations: Equations) -> str:
    functions = equations.functions
    growth = functions.growth[: equations.size]

    def lines(formulas: list[sp.Expr]) -> list[str]:
        targets = [f"found[{k}]" for k in range(len(formulas))]
        return loads(formulas, {"x": functions.x, "p": functions.p}) + assignments(
            targets, formulas
        )

    return filled(
        __package__,
        "steps",
        variables=equations.size,
        pasts=len(equations.sources),
        growth=lines(growth),
        terms=lines(list(map(_size_of_terms, growth))),
    )


def _size_of_terms(formula: sp.Expr) -> sp.Expr:
    """The formula as if nothing in it cancelled."""
    if formula.is_Add or formula.is_Mul:
        return formula.func(*map(_size_of_terms, formula.args))
    return abs(formula) if formula.is_number else sp.Abs(formula, evaluate=False)
