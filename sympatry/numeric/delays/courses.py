"""The solutions of a delay equation, for `integrate` and `sweep`."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress

import numpy as np

from sympatry.numeric import batches
from sympatry.numeric.delays.equations import equations
from sympatry.numeric.delays.explicit import Explicit
from sympatry.numeric.delays.problem import Problem
from sympatry.numeric.delays.stiff import GaveUpError, Path, Stiff
from sympatry.numeric.functions import Array
from sympatry.numeric.solving.run import StuckError
from sympatry.numeric.solving.solvers import one_at_a_time
from sympatry.symbolic.errors import SympatryError
from sympatry.symbolic.models import settings
from sympatry.symbolic.models.model import Model
from sympatry.symbolic.worker import Progress

# Is given the ends of some steps in order, and the states in them. A solver may start over.
Reader = Callable[[Array, Path], None]

_DEARER = 300  # a step of LSODA costs about this many of the kernel's
_FEWEST_STIFF_STEPS = 20_000  # that LSODA is tried for
_MOST_STIFF_STEPS = 400_000
_MOST_STEPS = 10**9
_FEWEST_FOR_A_PACE = 10_000  # steps
_SHARES = np.linspace(0, 1, 8, endpoint=False)  # of each step, at which a range is looked for
_NOISE = 100  # in a problem's own; a population that is less far below zero is there by error


def require_solvable(model: Model) -> None:
    """Raise for what is not done with delays, and for a value that is lacking."""
    for trigger in model.triggers:
        remedy = (
            "Write the jump as a short pulse in a rate, such as piecewise(1/w, 5 < t < 5 + w, 0)."
        )
        cause = "a model with delays cannot have triggers"
        raise SympatryError(cause, remedy, model._place(trigger))
    settings.numbers(model, settings.needed_parameters(model))


def follow(
    model: Model, x: Array, p: Array, rtol: float, times: Array, states: Array, progress: Progress
) -> None:
    """Fill in the columns of `states`."""

    def read(ends: Array, path: Path) -> None:
        first = np.searchsorted(times, ends[0], "right")
        last = np.searchsorted(times, ends[-1], "right")
        if first < last:
            states[:, first:last] = path(times[first:last])
            progress(int(last), len(times))

    states[:, 0] = x
    problem = Problem(equations(model), x, p, times[-1], rtol)
    _solve(problem, lambda: read)
    is_noise = (states < 0) & (states > -_NOISE * problem.noise)
    states[problem.equations.non_negative[:, None] & is_noise] = 0


def ends(model: Model, x: Array, p: Array, until: float, window: float, rtol: float) -> Array:
    """The final, least and greatest values from each column of `x`; NaN if it cannot be followed."""
    compiled = equations(model)
    results = np.full((3, *x.shape), np.nan)
    for k in range(x.shape[1]):
        with suppress(StuckError):
            problem = Problem(compiled, x[:, k], p[:, k], until, rtol)
            results[:, :, k] = _ends(problem, until - window)
    return results


def _ends(problem: Problem, opening: float) -> Array:
    found = np.empty((3, problem.equations.size))

    def start() -> Reader:
        found[1:] = [[np.inf], [-np.inf]]
        return read

    def read(ends: Array, path: Path) -> None:
        if ends[-1] <= opening:
            return
        ends = np.append(max(ends[0], opening), ends[1:][ends[1:] > opening])
        times = np.append(ends[:-1, None] + np.diff(ends)[:, None] * _SHARES, ends[-1])
        states = path(times)
        found[0] = states[:, -1]
        found[1] = np.minimum(found[1], states.min(axis=1))
        found[2] = np.maximum(found[2], states.max(axis=1))

    _solve(problem, start)
    return found


def _solve(problem: Problem, start: Callable[[], Reader]) -> None:
    """By the explicit method. If that is slow, LSODA is given as long as the rest would take."""
    read = start()
    solver = Explicit(problem)
    tried = 0.0
    while True:
        batches.give_up_if_abandoned()
        stuck = solver.advance()
        if solver.steps:
            read(solver.times, solver.states)
        if stuck is not None:
            raise stuck
        if solver.is_done:
            return None
        if solver.steps >= _FEWEST_FOR_A_PACE:
            to_come = solver.steps * (problem.until - solver.t) / (solver.t - solver.times[0])
            allowed = min(to_come / _DEARER, _MOST_STIFF_STEPS)
            if allowed > max(_FEWEST_STIFF_STEPS, 4 * tried):
                tried = allowed
                with suppress(GaveUpError):
                    return _solve_as_stiff(problem, allowed, start)
            if to_come > _MOST_STEPS:
                raise solver.too_slow()
        solver.make_room()


def _solve_as_stiff(problem: Problem, most_steps: float, start: Callable[[], Reader]) -> None:
    """Nothing is read unless it reaches the end."""
    pieces = []
    with one_at_a_time, np.errstate(all="ignore"):
        for piece in Stiff(problem, most_steps).pieces():
            batches.give_up_if_abandoned()
            pieces.append(piece)
    read = start()
    for first, last, path in pieces:
        read(np.array([first, last]), path)
