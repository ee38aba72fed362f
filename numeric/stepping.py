"""Step a model through time, stopping for triggers, for jumps in the rates and for pulses.

Between two stops the solver is LSODA (Petzold 1983), which switches by itself between Adams methods
and backward differentiation formulas. A large model goes to SciPy's BDF (Shampine and Reichelt
1997), which takes a sparse Jacobian.
"""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable, Generator, Iterator
from typing import Any

import numpy as np
from scipy.integrate import BDF, LSODA

from sympatry.numeric.coordinates import MOST_DENSE, Coordinates
from sympatry.numeric.events import search
from sympatry.numeric.events.enclosures import Box
from sympatry.numeric.events.schedule import inside, longest_step, schedule
from sympatry.numeric.events.search import Step, UnresolvedError, first_in_time
from sympatry.numeric.events.start import MOST_FIRINGS
from sympatry.numeric.events.triggers import Triggers
from sympatry.numeric.extinction import UNDERFLOW, Mask, extinction
from sympatry.numeric.functions import Array, Functions

# Errors are relative down to a floor, which is a share of the largest initial value.
_POPULATION_FLOOR = 1e-25  # low, since a rare population may grow again
PLAIN_FLOOR = 1e-3  # for a variable that crosses zero, where no relative error can be met
_DWINDLED = 1e-15  # far enough above the floor that ratios of populations are still accurate

LARGEST = 1e290  # a larger value is about to overflow
_BLOWN_UP = 1e6  # times the largest initial value; a failure beyond it is called a blow-up
_HOPELESS = 1e8  # times that value; beyond it, a higher floor cannot help the solver

_MOST_STEPS = 10**8  # hours of work; a solver that would need more is given up
_STEPS_BETWEEN_CHECKS = 20_000  # of its pace; a sharp turn takes far fewer
_MOST_STALLS = 1000  # stops in a row with no progress in between
_MOST_SHORTENINGS = 200  # 40 halvings find the time at which a rate loses its value
_STALLED = 1e-12  # of the run; stops that come closer than this, again and again, will never end
_FEWEST_BLURS = 20  # in a stretch that a solver is started on; a shorter one takes one step
_LAST_MOMENT = 1e-7  # of the time so far; what would be gone that soon is what stalls the solver
_LEAP = 1e-11  # of the time so far: past a jump that stalls the solver, and below any tolerance
_JUMP = 0.01  # a rate that changes by this share in one leap is not continuous

_MEND_TRIGGER = "Stop before that time, or check the trigger at that state."

Path = Callable[[Any], Array]  # the state at one time, or at several
Piece = tuple[float, Path]  # the time reached, and the states up to it


class StuckError(Exception):
    """The solution cannot be followed past `time`."""

    def __init__(self, cause: str, time: float, state: Array, remedy: str = "") -> None:
        super().__init__(cause, time, state, remedy)
        self.cause = cause
        self.time = time
        self.state = state
        self.remedy = remedy or "Stop before that time, or check the rates at that state."


class Stepper:
    """One run. It stands at the time `t`, with the state `x` and the parameters `p`."""

    def __init__(self, functions: Functions, state: Array, parameters: Array, rtol: float) -> None:
        self.functions = functions
        self.rtol = rtol
        self.t = 0.0
        self.x = state.copy()
        self.p = parameters.copy()
        self.scale = np.abs(state).max() or 1.0
        self.floor = _POPULATION_FLOOR
        self._schedule = schedule(functions)
        self._extinction = extinction(functions)
        self._moves = np.array([rate != 0 for rate in functions.rates])
        self._logarithms = np.full(len(state), -np.inf)  # of what is too small for `x` to hold
        self._dwindled = _DWINDLED * self.scale
        self._stalls = 0
        self._shortenings = 0
        self._halfway = 0.0  # through the last step that ended in NaN
        self._settled = 0.0  # the time up to which the triggers have been dealt with
        self._due: tuple[Box, list[int]] | None = None  # triggers that a step has run into

    def pieces(self, until: float) -> Iterator[Piece]:
        """One piece for each step, and one of no length with the state after each stop."""
        self._until = float(until)
        with np.errstate(all="ignore"):
            try:
                yield from self._from_stop_to_stop()
            except UnresolvedError as error:
                cause = f"{search.UNRESOLVED} (near t = {error.args[0]:.8g}); the run ends"
                raise StuckError(cause, self.t, self.x, search.UNRESOLVED_REMEDY) from None

    def _from_stop_to_stop(self) -> Iterator[Piece]:
        until = self._until
        self._triggers = Triggers(self.functions, self._instant())
        self._watched = sorted({*self._triggers.watched, *self._schedule.watched})
        self._fire()
        self.scale = np.abs(self.x).max() or 1.0
        yield self.t, _constant_path(self.x)
        stops = self._schedule.stops(0.0, until, self.p)
        stop = 0.0
        while self.t < until:
            while stop <= self.t:
                stop = next(stops)
                self._dwindled = _DWINDLED * self.scale
            start = self.t
            timing = self.p[self._schedule.parameters]
            end = min(stop, self._halfway) if self._halfway > self.t else stop
            peak = yield from self._solve(self._next_switch(end), looks_for_peaks=True)
            if peak is not None:
                yield from self._solve(peak, looks_for_peaks=False)
            self._count_stall(self.t - start)
            self._fire()
            # A trigger may have changed a period or an onset.
            if not np.array_equal(timing, self.p[self._schedule.parameters], equal_nan=True):
                stops = self._schedule.stops(self.t, until, self.p)
                stop = self.t
            yield self.t, _constant_path(self.x)

    def _count_stall(self, progress: float) -> None:
        if progress >= _STALLED * self._until:
            self._stalls = 0
            return
        self._stalls += 1
        if self._stalls <= _MOST_STALLS:
            return
        if self.functions.model.triggers:
            raise StuckError("triggers fire again and again", self.t, self.x)
        raise StuckError("the solver cannot go on", self.t, self.x)

    # Triggers

    def _next_switch(self, stop: float) -> float:
        """The first time at which a trigger's comparison of time may change, or else `stop`."""
        tests = self._triggers.of_time
        switch = first_in_time(tests, self._settled, stop, self.p.tolist(), self._until)
        return stop if switch is None else min(switch, stop)

    def _blurred(self, t: float) -> tuple[float, float]:
        """The instant at `t`, less what an earlier one has covered, so that nothing fires twice."""
        width = search.blur(t, self._until)
        start = max(t - width, self._settled)
        return min(start, t + width), t + width

    def _instant(self) -> Box:
        ranges = {k: (value, value) for k, value in enumerate(self.x.tolist())}
        return Box(self._blurred(self.t), ranges, self.p.tolist(), is_instant=True)

    def _fire(self) -> None:
        """Fire what turns true now, and then whatever that sets off."""
        if self._due is None:
            instant = self._instant()
            due = self._triggers.turning_true(instant)
        else:
            instant, due = self._due
            self._due = None
        self._settled = instant.t[1]
        for _ in range(MOST_FIRINGS):
            if not due:
                return
            before = self.x
            fired = self._triggers.fired(due, self.t, self.x, self.p)
            if fired is None:
                raise StuckError("a trigger's formula has no value", self.t, self.x, _MEND_TRIGGER)
            self.x, self.p = fired
            self._logarithms[self._triggers.variables_set(due)] = -np.inf
            ranges = dict(instant.x)
            for k in np.flatnonzero(self.x != before).tolist():
                ranges[k] = self.x.item(k), self.x.item(k)
            instant = instant._replace(x=ranges, p=self.p.tolist())
            due = self._triggers.turning_true(instant)
        raise StuckError("triggers set each other off without end", self.t, self.x)

    def _interruption(self, step: Step, start: float, end: float) -> float | None:
        """The first time in a step at which the state sets off a trigger, or opens a window."""
        window = self._schedule.window_passed(step, start, end, self._until)
        if window is not None:
            end = window
        while self._triggers.of_state and (start := max(start, self._settled)) < end:
            crossing = step.first(self._triggers.of_state, start, end, self._until)
            if crossing is None:
                break
            instant = step.box(*self._blurred(crossing))._replace(is_instant=True)
            self._settled = instant.t[1]
            if due := self._triggers.turning_true(instant):
                self._due = instant, due
                return crossing
            self._count_stall(crossing - start)
        return window

    # Between stops

    def _solve(self, end: float, looks_for_peaks: bool) -> Generator[Piece, None, float | None]:
        """Up to `end`, or until a trigger is due, or the solver must be started afresh.

        A step over the peak of a pulse is taken back, since it may not have seen the pulse. The
        time of that peak is returned.
        """
        dwindling = self._extinction.dwindling(self.x, self._dwindled)
        coordinates, y = self._coordinates(dwindling, end)
        slopes = coordinates.rates(self.t, y)
        if not np.isfinite(slopes).all():
            if not self._give_up_logarithms(coordinates):
                raise StuckError("a rate has no value", self.t, self.x)
            return None
        if end - self.t < _FEWEST_BLURS * search.blur(end, self._until):
            yield self._euler_step(coordinates, y, end)
            return None

        solver = self._solver(coordinates, y, slopes, end)
        pace = _Pace(self.t, end)
        start = self.t
        peak = None
        is_watching = bool(self._watched) or self._schedule.is_watching
        while solver.status == "running":
            has_moved = _advance(solver)
            x = coordinates.state(solver.y)
            if not has_moved or pace.is_too_slow(solver.t) or not np.abs(x).max() < LARGEST:
                self._keep_logarithms(coordinates, y)
                self._recover(coordinates, y, solver.t, x, end)
                return None
            dense = solver.dense_output()
            x, path = self._clipped_at_zero(solver.t, x, _path(coordinates, dense))

            cut = None
            if is_watching:
                step = Step(path, self._watched, self.p.tolist(), {self.t: self.x, solver.t: x})
                # A solver's first step is short, and may start on the peak that stopped the last.
                if looks_for_peaks and self.t > start:
                    peak = self._schedule.peak_passed(step, self.t, solver.t, self._until)
                if peak is not None:
                    break
                cut = self._interruption(step, self.t, solver.t)
            if cut is None:
                self.t, self.x, y = solver.t, x, solver.y
            else:
                self.t, self.x, y = cut, step.state(cut), dense(cut)
            yield self.t, path
            if cut is not None or self._extinction.has_dwindled(self.x, self._dwindled, dwindling):
                break
        self._keep_logarithms(coordinates, y)
        return peak

    def _coordinates(self, dwindling: Mask, end: float) -> tuple[Coordinates, Array]:
        """Those for the stretch up to `end`, and the present state in them."""
        is_kept = (self.x < UNDERFLOW) & np.isfinite(self._logarithms)
        logarithms = np.where(is_kept, self._logarithms, np.log(self.x))
        logged = (self.functions.proportional | dwindling) & np.isfinite(logarithms) & self._moves
        stretch = inside(self.t, end, self._until)
        coordinates = Coordinates(self.functions, self.p, logged, stretch)
        return coordinates, np.where(logged, logarithms, self.x)

    def _keep_logarithms(self, coordinates: Coordinates, y: Array) -> None:
        self._logarithms = np.where(coordinates.logged, y, -np.inf)

    def _euler_step(self, coordinates: Coordinates, y: Array, end: float) -> Piece:
        """Cross a stretch that is too short for a solver."""
        path = _constant_path(self.x)
        change = (end - self.t) * coordinates.rates((self.t + end) / 2, y)
        self.t = end
        self.x = np.where(coordinates.logged, self.x * np.exp(change), y + change)
        self._keep_logarithms(coordinates, y + change)
        return end, path

    def _solver(self, coordinates: Coordinates, y: Array, slopes: Array, end: float) -> Any:
        functions = self.functions
        floors = self.scale * np.where(functions.non_negative, self.floor, PLAIN_FLOOR)
        # An absolute error in a logarithm is a relative error in its variable.
        atol = self.rtol * np.where(coordinates.logged, 1, floors)
        # LSODA's first step is atol/(√rtol·slope), and must be long enough to move the clock.
        shortest = 10 * math.ulp(self.t)
        atol = np.maximum(atol, shortest * math.sqrt(self.rtol) * np.abs(slopes))
        longest = longest_step(functions, self.t, end, self._until, self.p)
        options = {"rtol": self.rtol, "atol": atol, "max_step": longest}
        # Differences cost far less than a full Jacobian would, and do not underflow as it does.
        if functions.is_crowded or coordinates.has_divided:
            return LSODA(coordinates.rates, self.t, y, end, **options)
        method = LSODA if len(y) <= MOST_DENSE else BDF
        return method(coordinates.rates, self.t, y, end, jac=coordinates.jacobian, **options)

    def _clipped_at_zero(self, t: float, x: Array, path: Path) -> tuple[Array, Path]:
        """A step's end and its path, with zero for a population that was carried past it."""
        if not self._extinction.is_delicate or x.min() >= 0:
            return x, path
        lowest = np.where(self._extinction.overshot(t, x, self.p), 0.0, -np.inf)
        return np.maximum(x, lowest), lambda times: np.maximum(path(times).T, lowest).T

    # When the solver fails

    def _recover(self, coordinates: Coordinates, y: Array, t: float, x: Array, end: float) -> None:
        """Remove what stopped the solver on its way to the state `x` at `t`, or say what it is."""
        if self._die_out(coordinates, y) or self._leap(end):
            return
        if self._give_up_logarithms(coordinates) or self._raise_floor() or self._shorten(t, x):
            return
        if np.abs(self.x).max() > _BLOWN_UP * self.scale:
            cause = "the solution blows up"
        elif np.isnan(x).any() or not np.isfinite(self.functions.rates_at(self.t, x, self.p)).all():
            cause = "a rate has no value"
        else:
            cause = "the solver cannot go on"
        raise StuckError(cause, self.t, self.x)

    def _die_out(self, coordinates: Coordinates, y: Array) -> bool:
        """A population that reaches zero in a finite time leaves no step short enough. End it."""
        if not self._extinction.is_delicate:
            return False
        slopes = coordinates.rates(self.t, y)
        per_head = np.where(coordinates.logged, slopes, slopes / self.x)
        is_alive = coordinates.logged | (self.functions.non_negative & (self.x > 0))
        is_small = self.x < math.sqrt(_LAST_MOMENT) * self.scale
        is_plunging = per_head * self.t * _LAST_MOMENT < -1
        dying = is_alive & is_small & is_plunging
        if not dying.any():
            return False
        if (self._extinction.staying(self.t, self.x, self.p, dying) != dying).any():
            return False
        self.x = np.where(dying, 0.0, self.x)
        self._logarithms[dying] = -np.inf
        return True

    def _leap(self, end: float) -> bool:
        """No step is short enough to cross a jump with a variable at zero. Take one of Euler's."""
        later = min(self.t * (1 + _LEAP), end)
        before = self.functions.rates_at(self.t, self.x, self.p)
        after = self.functions.rates_at(later, self.x, self.p)
        has_jumped = np.abs(after - before) > _JUMP * np.abs(after)
        if not np.isfinite(after).all() or not has_jumped.any():
            return False
        self.x = self.x + (later - self.t) * after
        self.t = later
        return True

    def _give_up_logarithms(self, coordinates: Coordinates) -> bool:
        """An inflow to what has dwindled is too fast for its logarithm. It holds until a stop."""
        if coordinates.has_divided:
            self._dwindled = -np.inf
        return bool(coordinates.has_divided)

    def _shorten(self, t: float, x: Array) -> bool:
        """LSODA takes a step that ends in NaN for a good one. Try again, to halfway."""
        self._shortenings += 1
        if not np.isnan(x).any() or t - self.t < _LEAP * t or self._shortenings > _MOST_SHORTENINGS:
            return False
        self._halfway = (self.t + t) / 2
        return True

    def _raise_floor(self) -> bool:
        """Rounding in the rates can hide a tiny value, so try once with an absolute tolerance."""
        if self.floor == PLAIN_FLOOR or not np.abs(self.x).max() < _HOPELESS * self.scale:
            return False
        self.floor = PLAIN_FLOOR
        return True


class _Pace:
    """Counts the steps of a solver, to tell whether the end is within its reach."""

    def __init__(self, start: float, end: float) -> None:
        self._checked = start
        self._end = end
        self._steps = 0

    def is_too_slow(self, t: float) -> bool:
        """To be asked after each step."""
        self._steps += 1
        if self._steps % _STEPS_BETWEEN_CHECKS:
            return False
        mean_step = (t - self._checked) / _STEPS_BETWEEN_CHECKS
        self._checked = t
        return mean_step * _MOST_STEPS < self._end - t


def _advance(solver: Any) -> bool:
    """Take one step. False if the solver could not."""
    before = solver.t
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            solver.step()
        except (RuntimeError, ValueError):  # a Jacobian that is singular, or has no value
            return False
    return bool(solver.status != "failed" and solver.t != before)


def _path(coordinates: Coordinates, dense: Path) -> Path:
    return lambda times: coordinates.state(dense(times))


def _constant_path(x: Array) -> Path:
    return lambda times: np.tile(x[:, None], len(times))
