"""Step a model through time, stopping for triggers, for jumps in the rates and for pulses.

A new solver is started at each stop, so none has to step across a discontinuity.
"""

from __future__ import annotations

from collections.abc import Callable, Generator, Iterator
from functools import partial
from typing import Any

import numpy as np

from sympatry.numeric.coordinates import Coordinates
from sympatry.numeric.events import search
from sympatry.numeric.events.asymptotes import Approach
from sympatry.numeric.events.enclosures import Box
from sympatry.numeric.events.schedule import inside, schedule
from sympatry.numeric.events.search import Step, UnresolvedError, first_in_time
from sympatry.numeric.events.start import MOST_FIRINGS
from sympatry.numeric.events.triggers import Triggers
from sympatry.numeric.functions import Array
from sympatry.numeric.solving.poles import Poles
from sympatry.numeric.solving.rarity import Rarity
from sympatry.numeric.solving.recovery import Recovery
from sympatry.numeric.solving.run import LARGEST, Run
from sympatry.numeric.solving.solvers import (
    Pace,
    Stiffness,
    advance,
    new_solver,
    stiff_solver,
    tolerances,
)

_MOST_STALLS = 1000  # stops in a row with no progress in between
_STALLED = 1e-12  # of the run; stops that come closer than this, again and again, will never end
_FEWEST_BLURS = 20  # in a stretch that a solver is started on; a shorter one takes one step

Path = Callable[[Any], Array]  # the state at one time, or at several
Piece = tuple[float, Path]  # the time reached, and the states up to it


class Stepper:
    """Moves a run from its start to its end."""

    def __init__(self, run: Run) -> None:
        self._run = run
        self._until = run.until
        self._schedule = schedule(run.functions)
        self._recovery = Recovery(run)
        self._poles = Poles(run)
        self._rarity = Rarity(run)
        self._stalls = 0
        self._settled = 0.0  # the time up to which the triggers have been dealt with
        self._due: tuple[Box, list[int]] | None = None  # triggers that a step has run into
        self._approach: Approach | None = None  # the last step, if triggers watch the state
        with np.errstate(all="ignore"):
            self._triggers = Triggers(run.functions, self._instant())
        self._watched = sorted({*self._triggers.watched, *self._schedule.watched})

    def pieces(self) -> Iterator[Piece]:
        """One for each step, and one of no length with the state after the start and each stop."""
        with np.errstate(all="ignore"):
            try:
                yield from self._from_stop_to_stop()
            except UnresolvedError as error:
                cause = f"{search.UNRESOLVED} (near t = {error.args[0]:.8g}); the run ends"
                raise self._run.stuck(cause, search.UNRESOLVED_REMEDY) from None

    def _from_stop_to_stop(self) -> Iterator[Piece]:
        run, until = self._run, self._until
        self._fire()
        run.take_scale()
        yield run.t, _constant_path(run.x)
        stops = self._schedule.stops(0.0, until, run.p)
        stop = 0.0
        self._poles.look_ahead()
        while run.t < until:
            while stop <= run.t:
                stop = next(stops)
                run.allow_logarithms()
            start = run.t
            timing = run.p[self._schedule.parameters]
            peak = yield from self._solve(self._next_end(stop), looks_for_peaks=True)
            if peak is not None:
                yield from self._solve(peak, looks_for_peaks=False)
            self._count_stall(run.t - start)
            self._fire()
            # A trigger may have changed a period or an onset.
            if not np.array_equal(timing, run.p[self._schedule.parameters], equal_nan=True):
                stops = self._schedule.stops(run.t, until, run.p)
                stop = run.t
                self._poles.look_ahead()
            yield run.t, _constant_path(run.x)

    def _next_end(self, stop: float) -> float:
        """The first time at which a trigger's comparison of time may change, or else `stop`."""
        stop = min(stop, self._poles.next_stop())
        if self._recovery.halfway > self._run.t:
            stop = min(stop, self._recovery.halfway)
        tests = self._triggers.of_time
        switch = first_in_time(tests, self._settled, stop, self._run.p.tolist(), self._until)
        return stop if switch is None else min(switch, stop)

    def _count_stall(self, progress: float) -> None:
        if progress >= _STALLED * self._until:
            self._stalls = 0
            return
        self._stalls += 1
        if self._stalls <= _MOST_STALLS:
            return
        if self._run.functions.model.triggers:
            raise self._run.stuck("triggers fire again and again")
        raise self._run.stuck("the solver cannot go on")

    # Triggers

    def _blurred(self, t: float) -> tuple[float, float]:
        """The instant at `t`, less what an earlier one has covered, so that nothing fires twice."""
        width = search.blur(t, self._until)
        start = max(t - width, self._settled)
        return min(start, t + width), t + width

    def _instant(self) -> Box:
        run = self._run
        ranges = {k: (value, value) for k, value in enumerate(run.x.tolist())}
        return Box(self._blurred(run.t), ranges, run.p.tolist(), is_instant=True)

    def _fire(self) -> None:
        """Fire what turns true now, and then whatever that sets off."""
        run = self._run
        if self._due is None:
            instant = self._instant()
            due = self._triggers.turning_true(instant, self._approach)
        else:
            instant, due = self._due
            self._due = None
        self._settled = instant.t[1]
        for _ in range(MOST_FIRINGS):
            if not due:
                return
            before = run.x
            fired = self._triggers.fired(due, run.t, run.x, run.p)
            if fired is None:
                remedy = "Stop before that time, or check the trigger at that state."
                raise run.stuck("a trigger's formula has no value", remedy)
            if self._magnifies_the_rare(due, fired[0]):
                self._rarity.deepen()
            run.x, run.p = fired
            self._triggers.note_firing(due)
            self._approach = None
            run.logarithms[self._triggers.variables_set(due)] = -np.inf
            ranges = dict(instant.x)
            for k in np.flatnonzero(run.x != before).tolist():
                ranges[k] = run.x.item(k), run.x.item(k)
            instant = instant._replace(x=ranges, p=run.p.tolist())
            due = self._triggers.turning_true(instant, has_jumped=True)
        raise run.stuck("triggers set each other off without end")

    def _magnifies_the_rare(self, due: list[int], after: Array) -> bool:
        """Whether these triggers make more of populations that are only noise, as x = 9·x does."""
        run = self._run
        rare = self._rarity.rare(run.x)
        if not rare.any():
            return False
        without = self._triggers.fired(due, run.t, np.where(rare, 0, run.x), run.p)
        if without is None:
            return True
        return bool(np.abs(after - without[0]).sum() > np.where(rare, np.abs(run.x), 0).sum())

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
            if due := self._triggers.turning_true(instant, self._approach):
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
        run, until = self._run, self._until
        start = run.t
        dwindling = run.extinction.dwindling(run.x, run.dwindled)
        coordinates, y = run.coordinates(dwindling, inside(start, end, until))
        if self._poles.is_near:
            yield self._move(coordinates, y, self._poles.change(coordinates, y, end), end)
            return None
        slopes = coordinates.rates(start, y)
        if not np.isfinite(slopes).all():
            self._recovery.mend_start(coordinates)
            return None
        if end - start < _FEWEST_BLURS * search.blur(end, until):
            change = (end - start) * coordinates.rates((start + end) / 2, y)
            yield self._move(coordinates, y, change, end)
            return None

        atol = tolerances(run, coordinates, slopes)
        self._rarity.begin(coordinates, atol)
        solver = new_solver(run, coordinates, y, atol, end, self._poles.first_step(end))
        plain_atol = np.where(coordinates.logged, 0, atol)
        approach = partial(Approach, run.functions, run.rtol, plain_atol, self._rarity.resolve)
        pace = Pace(start, end)
        stiffness = Stiffness(atol, end)
        peak = None
        is_watching = bool(self._watched) or self._schedule.is_watching
        while solver.status == "running":
            has_moved = advance(solver)
            x = coordinates.state(solver.y)
            if not has_moved or pace.is_too_slow(solver.t) or not np.abs(x).max() < LARGEST:
                run.keep_logarithms(coordinates, y)
                self._recovery.mend_step(coordinates, y, solver.t, x, end)
                return None
            dense = solver.dense_output()
            x, path = self._clipped_at_zero(solver.t, x, _path(coordinates, dense))

            cut = None
            if is_watching:
                step = Step(path, self._watched, run.p.tolist(), {run.t: run.x, solver.t: x})
                # A solver's first step is short, and may start on the peak that stopped the last.
                if looks_for_peaks and run.t > start:
                    peak = self._schedule.peak_passed(step, run.t, solver.t, until)
                if peak is not None:
                    break
                self._approach = approach(path, solver.t - run.t)
                cut = self._interruption(step, run.t, solver.t)
            before = run.x
            if cut is None:
                run.t, run.x, y = solver.t, x, solver.y
            else:
                run.t, run.x, y = cut, step.state(cut), dense(cut)
            yield run.t, path
            if self._rarity.needs_new_solver(coordinates, y, before):
                break
            if cut is not None or run.extinction.has_dwindled(run.x, run.dwindled, dwindling):
                break
            if stiffness.is_missed_by(solver):
                solver = stiff_solver(run, coordinates, y, atol, end)
        run.keep_logarithms(coordinates, y)
        return peak

    def _move(self, coordinates: Coordinates, y: Array, change: Array, end: float) -> Piece:
        """Cross a stretch that is too short for a solver."""
        run = self._run
        path = _constant_path(run.x)
        self._approach = None
        run.t = end
        run.x = np.where(coordinates.logged, run.x * np.exp(change), y + change)
        run.keep_logarithms(coordinates, y + change)
        return end, path

    def _clipped_at_zero(self, t: float, x: Array, path: Path) -> tuple[Array, Path]:
        """A step's end and its path, with zero for a population that was carried past it."""
        run = self._run
        if not run.extinction.is_delicate or x.min() >= 0:
            return x, path
        # A softened root has a value just below zero, where the model's own has none.
        if run.solved is not run.functions and not run.extinction.has_value(t, x, run.p):
            raise run.stuck("a rate has no value")
        lowest = np.where(run.extinction.overshot(t, x, run.p), 0.0, -np.inf)
        return np.maximum(x, lowest), lambda times: np.maximum(path(times).T, lowest).T


def _path(coordinates: Coordinates, dense: Path) -> Path:
    return lambda times: coordinates.state(dense(times))


def _constant_path(x: Array) -> Path:
    return lambda times: np.tile(x[:, None], len(times))
