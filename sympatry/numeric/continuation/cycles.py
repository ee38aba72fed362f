"""Follow the limit cycles that are born at a Hopf point, by pseudo-arclength continuation.

A reason for the end of a family names a Hopf point, a saddle or a fold only if that was found.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sympatry.numeric.continuation import starts
from sympatry.numeric.continuation.bifurcations import Crossing
from sympatry.numeric.continuation.collocation import Collocation, Solution
from sympatry.numeric.continuation.curves import (
    AT_THE_EDGE,
    LEAVES_DOMAIN,
    LEAVES_RANGE,
    OUT_OF_STEPS,
    STUCK,
    LostError,
)
from sympatry.numeric.continuation.cycle_bifurcations import cycle_bifurcations
from sympatry.numeric.continuation.hopf import critical_pair
from sympatry.numeric.continuation.stability import inertia
from sympatry.numeric.continuation.steady import TINY
from sympatry.numeric.functions import Array

_AT_HOPF = "shrinks to a Hopf point"
_AT_POINT = "shrinks to a point"
_AT_SADDLE = "its period grows very long, as near a homoclinic or heteroclinic orbit"
_AT_FOLD = "its period grows very long, as near a homoclinic orbit of a saddle-node"
_TOO_SLOW = "its period grows too long to be followed"
_NEAR_ZERO = "comes too near zero to be followed"

_SAMPLES = 40  # points of each interval at which the range of a cycle is sought

# Steps are in the scaled coordinates of the branch of equilibria.
_FIRST_STEP = 2e-3
_LONGEST_STEP = 0.1  # times the amplitude, if that is above 1
_SHORTEST_STEP = 1e-6
_LONGEST_STEP_OF_PARAMETER = 0.02
_STEP_AT_CHANGE_OF_STABILITY = 2e-5  # of the parameter
_MOST_STEPS = 500
_FEW_ITERATIONS = 4  # a step that needs no more is lengthened

# A shrinking cycle this small ends at a Hopf point, if one with nearly its period is this near.
_SMALL = 2 * _FIRST_STEP
_NEAR_HOPF = 1e-2
_SAME_PERIOD = 0.1
_VANISHED = 1e-6

# Periods, as multiples of that at the Hopf point.
_LONG = 2
_VERY_LONG = 100
_LONGEST = 1e5

# At a homoclinic orbit the parameter comes to rest while the period grows. Its drift is how far it
# moves while the period grows by a factor of e. It rests sooner at a saddle than at a fold.
_AT_REST = 1e-7  # as a share of the range
_NEARLY_AT_REST = 1e-3  # as a share of the way from the Hopf point
# A cycle passes an equilibrium if it comes within this share of its own range.
_PASSES = 1e-2


@dataclass(frozen=True)
class Orbit:
    """What is kept of one cycle. `low` and `high` are the range of each variable."""

    parameter: float
    period: float
    low: Array
    high: Array
    multiplier: complex  # the largest of Floquet's, but for the trivial one
    on_face: tuple[complex, ...] = ()  # all those of its own face


class Family:
    """The cycles from `hopf`. They may end at another of the diagram's `crossings`."""

    def __init__(self, hopf: Crossing, crossings: Sequence[Crossing]) -> None:
        self.hopf = hopf
        self.crossings = crossings
        self.curve = hopf.curve
        self.steady = hopf.curve.steady
        self.equations = Collocation(hopf.curve)
        self.orbits = [_orbit_at(hopf)]
        self.final_hopf: Crossing | None = None
        self.bifurcations: list[tuple[str, Orbit]] = []

    def follow(self) -> str:
        """Fill in `orbits`, and say why they end."""
        equations = self.equations
        pair = critical_pair(self.hopf)
        if pair.face != self.curve.face:
            return LEAVES_DOMAIN  # absent species would oscillate about zero
        period = self.orbits[0].period
        last = equations.at_hopf(self.hopf.node.u, period, pair.basis @ pair.q)
        step = _FIRST_STEP
        while len(self.orbits) < _MOST_STEPS:
            length = np.sqrt(last.tangent @ equations.weighted(last.mesh, last.tangent))
            tangent = last.tangent / length
            is_shrinking = len(self.orbits) > 2 and equations.overlap(last, tangent) < 0
            if is_shrinking:
                amplitude = equations.amplitude(last)
                if amplitude < _SMALL and self._joins_hopf_point():
                    return _AT_HOPF
                if amplitude < _VANISHED:
                    return _AT_POINT
                step = min(step, 0.6 * amplitude)  # or it would pass through the equilibrium

            try:
                new, iterations, is_final = self._stepped(last, tangent, step)
            except LostError:
                step /= 2.5
                if step < _SHORTEST_STEP:
                    return self._connection(last) or STUCK
                continue

            points = equations.points(new, _SAMPLES)
            orbit = self._orbit(new, points)
            if not self._is_inside(orbit, points):
                return self._connection(last) or self._why_outside(orbit)
            is_long_step = abs(new.parameter - last.parameter) > _STEP_AT_CHANGE_OF_STABILITY
            if is_long_step and self._changes_stability(orbit):
                step /= 4
                continue

            if len(self.orbits) > 1 and not is_final:
                found = cycle_bifurcations(
                    equations, last, tangent, step, new, (self.orbits[-1].on_face, orbit.on_face)
                )
                for kind, cycle in found:
                    self.bifurcations.append(
                        (kind, self._orbit(cycle, equations.points(cycle, _SAMPLES)))
                    )
            self.orbits.append(orbit)
            if is_final:
                return LEAVES_RANGE
            if end := self._end_at_long_period(new):
                return end

            last = equations.remeshed(new)
            if iterations <= _FEW_ITERATIONS:
                step *= 1.5
            step = min(step, _LONGEST_STEP * max(1, equations.amplitude(last)))
            step = min(step, _LONGEST_STEP_OF_PARAMETER / max(abs(tangent[-1]), TINY))
        return self._connection(last) or OUT_OF_STEPS

    def _orbit(self, solution: Solution, points: Array) -> Orbit:
        low, high = points[:-1].min(axis=1), points[:-1].max(axis=1)
        on_face = self.equations.multipliers(solution)
        largest = self.equations.multiplier(solution, on_face)
        return Orbit(points[-1, 0], solution.period, low, high, largest, tuple(on_face))

    def _stepped(self, last: Solution, tangent: Array, step: float) -> tuple[Solution, int, bool]:
        """The next cycle, the iterations it took, and whether it is at an end of the range."""
        curve = self.curve
        guess = last.unknowns + step * tangent
        normal = self.equations.weighted(last.mesh, tangent)
        is_final = not curve.low <= guess[-1] <= curve.high
        if is_final:
            # Shorten the step to end on the bound, and correct with the parameter fixed.
            bound = np.clip(guess[-1], curve.low, curve.high)
            share = (bound - last.parameter) / (guess[-1] - last.parameter)
            guess = last.unknowns + share * step * tangent
            normal = np.append(np.zeros(len(guess) - 1), tangent[-1])
        new, iterations = self.equations.corrected(last.mesh, guess, normal)
        if not is_final and not curve.low <= new.parameter <= curve.high:
            raise LostError
        return new, iterations, is_final

    def _changes_stability(self, orbit: Orbit) -> bool:
        was_stable = abs(self.orbits[-1].multiplier) < 1
        return len(self.orbits) > 1 and was_stable != (abs(orbit.multiplier) < 1)

    def _is_inside(self, orbit: Orbit, points: Array) -> bool:
        keeps_signs = (orbit.low[self.steady.functions.non_negative] >= 0).all()
        return bool(keeps_signs and self.steady.margin(points).min() > -AT_THE_EDGE)

    def _why_outside(self, orbit: Orbit) -> str:
        """No orbit crosses a boundary on which the flow does not point out, so it only seems to."""
        steady = self.steady
        is_below = steady.functions.non_negative & (orbit.low < 0)
        corners = np.where(is_below, 0, [orbit.low, orbit.high]).T
        parameters = steady.parameters(np.append(orbit.low, orbit.parameter))
        rates = steady.functions.rates_at(0.0, corners, parameters)
        is_kept_in = is_below.any() and (rates[is_below] >= 0).all()
        return _NEAR_ZERO if is_kept_in else LEAVES_DOMAIN

    def _joins_hopf_point(self) -> bool:
        """End the family at the Hopf point that the last cycle is about, if there is one."""
        last = self.orbits[-1]
        centre = self.curve.scaled(np.append((last.low + last.high) / 2, last.parameter))
        distances = {}
        for other in self.crossings:
            if other.kind == "hopf" and other is not self.hopf:
                is_in_tune = abs(_orbit_at(other).period / last.period - 1) < _SAME_PERIOD
                distance = np.abs(self.curve.scaled(other.node.u) - centre).max()
                if is_in_tune and distance < _NEAR_HOPF and other.curve.face == self.curve.face:
                    distances[other] = distance
        if not distances:
            return False
        self.final_hopf = min(distances, key=distances.__getitem__)
        self.orbits.append(_orbit_at(self.final_hopf))
        return True

    def _end_at_long_period(self, solution: Solution) -> str | None:
        """A long period alone ends no family: a relaxation oscillation may have any."""
        growth = solution.period / self.orbits[0].period
        is_due = growth > _VERY_LONG or self._drift() < _AT_REST
        if is_due and (end := self._connection(solution)):
            return end
        return _TOO_SLOW if growth > _LONGEST else None

    def _drift(self) -> float:
        """How far the scaled parameter moved in the last step, for each e-fold of the period."""
        if len(self.orbits) < 2:
            return np.inf
        before, last = self.orbits[-2:]
        if last.period <= before.period:
            return np.inf
        move = abs(last.parameter - before.parameter) / self.curve.scale[-1]
        return move / np.log(last.period / before.period)

    def _connection(self, solution: Solution) -> str | None:
        """The end to report, if the last cycle is near a loop through a saddle or a saddle-node.

        Its period must be long and growing, with the parameter at rest, and it must pass the point.
        """
        is_long = self.orbits[-1].period > _LONG * self.orbits[0].period
        drift = self._drift()
        travelled = abs(solution.parameter - self.hopf.node.v[-1])
        if not is_long or drift > _NEARLY_AT_REST * travelled:
            return None
        points = self.equations.points(solution, _SAMPLES)
        if any(self._passes(points, saddle) for saddle in self._saddles_near(points)):
            return _AT_SADDLE
        for fold in self.crossings:
            way = abs(fold.node.v[-1] - solution.parameter)
            # The period goes as the inverse root of the way, which makes that half the drift.
            if fold.kind == "fold" and way <= 2 * drift and self._passes(points, fold.node.u):
                return _AT_FOLD
        return None

    def _saddles_near(self, points: Array) -> Array:
        """The saddles that Newton's method finds from the slowest point of a cycle, as rows."""
        steady = self.steady
        rates = steady.functions.rates_at(0.0, points[:-1], steady.parameters(points))
        speeds = (np.abs(rates) / self._extent(points)).max(axis=0)
        found = starts.near(steady, points[:, np.argmin(speeds)])
        counts = inertia(steady, found, steady.eigenvalues(found, steady.table(found)))
        return found.T[(counts.left > 0) & (counts.right > 0)]

    def _passes(self, points: Array, u: Array) -> bool:
        distances = np.abs(points[:-1] - u[:-1, None]) / self._extent(points)
        return bool(distances.max(axis=0).min() < _PASSES)

    def _extent(self, points: Array) -> Array:
        """The range of each variable, as a column. One that stays constant has some width too."""
        states = points[:-1]
        least = _VANISHED * np.abs(states).max(axis=1) + _VANISHED**2 * np.ptp(states, axis=1).max()
        return (np.ptp(states, axis=1) + least)[:, None]


def _orbit_at(hopf: Crossing) -> Orbit:
    """A Hopf point, as a cycle of no size."""
    u = hopf.node.u
    return Orbit(u[-1], 2 * np.pi / critical_pair(hopf).omega, u[:-1], u[:-1], 1.0)
