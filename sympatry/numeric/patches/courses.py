"""`integrate_patches`: the course of a model on many patches."""

from __future__ import annotations

import heapq
import json
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.integrate import BDF, DOP853

from sympatry.numeric import inputs
from sympatry.numeric.events.schedule import inside, longest_step, schedule
from sympatry.numeric.events.search import UNRESOLVED, UNRESOLVED_REMEDY, UnresolvedError
from sympatry.numeric.functions import Array
from sympatry.numeric.integration import tolerance
from sympatry.numeric.patches.system import PatchSystem
from sympatry.numeric.patches.tolerances import Tolerances, extinct
from sympatry.numeric.solving.run import LARGEST
from sympatry.numeric.solving.solvers import advance
from sympatry.symbolic.errors import Place, SympatryError
from sympatry.symbolic.language.values import Values
from sympatry.symbolic.models.model import Model
from sympatry.symbolic.worker import Progress, reporter

if TYPE_CHECKING:
    import xarray as xr

_MOST_NUMBERS = 10**9  # in a result: 8 GB
_NOISE = 1000  # tolerances; a population that is less far below zero is there by the solver's error
_STEPS_BETWEEN_CHECKS = 100  # for stiffness, each of which costs a Jacobian


def integrate_patches(
    model: Model,
    migration: Any,
    until: Any,
    *,
    points: int = 201,
    values: Values | None = None,
    rtol: float = 1e-8,
    progress: Progress | None = None,
) -> xr.Dataset:
    """Solve the equations of `metapopulation(model, migration)`, for up to thousands of patches.

    The equations are not written out: migration is a sparse matrix. The method is DOP853, and BDF
    with a sparse Jacobian once the system is found to be stiff.

    Parameters
    ----------
    model
        The dynamics within one patch, without triggers.
    migration
        The rates per individual, with the source as the row: a matrix, a networkx graph, a dict
        from pairs of patches to rates, or a file. A dict from variables to any of these lets each
        move in its own way, and those that it leaves out not at all.
    until
        The time at which to stop. The start is at 0.
    points
        How many equally spaced times to give, with 0 and `until` among them.
    values
        Values of parameters and initial values, in place of the model's own. One may differ between
        patches: give a list in their order, or a dict or a series by their labels.
    rtol
        The relative tolerance of each step, from 1e-13 to 1e-2.
    progress
        A function that is called from time to time with the work done and the whole.

    Returns
    -------
    xarray.Dataset
        Each variable over `time` and `patch`. A parameter that differs between patches is a
        coordinate.

    Examples
    --------
    Migration alone spreads a population as the stationary distribution, 1 : 2 : 2:

    >>> model, rates = sy.parse("x' = 0"), "examples/migration.csv"
    >>> course = sy.integrate_patches(model, rates, until=50, values={"x": [5, 0, 0]})
    >>> course["x"].sel(time=50).values.round(4)
    array([1., 2., 2.])
    """
    import xarray as xr

    system = PatchSystem(model, migration, values)
    times = inputs.times(until, points)
    rtol = tolerance(rtol)
    start = system.start()
    progress = reporter(progress)
    if (numbers := len(times) * start.size) > _MOST_NUMBERS:
        raise SympatryError(f"the result would hold {numbers:.2g} numbers", "Ask for fewer points.")

    solution = _Solution(system, start, times[-1], rtol)
    states = np.tile(start.ravel(), (len(times), 1))
    done = 1
    with np.errstate(all="ignore"):
        for solver in solution.steps():
            reached = int(np.searchsorted(times, solver.t, "right"))
            if reached > done:
                states[done:reached] = solver.dense_output()(times[done:reached]).T
                done = reached
                progress(done, len(times))

    courses = states.reshape(len(times), *start.shape)
    is_noise = (courses < 0) & (courses > -solution.noise)
    courses[is_noise & system.functions.non_negative[:, None]] = 0
    for state in courses[1:] if system.divisors else ():
        state[extinct(system.divisors, state)] = 0
    data = {x.name: (("time", "patch"), courses[:, k]) for k, x in enumerate(model.variables)}
    local = {name: ("patch", row) for name, row in system.local.items() if name not in data}
    coordinates = {"time": times, "patch": system.labels, **local}
    return xr.Dataset(data, coordinates, _attributes(system, rtol))


def _attributes(system: PatchSystem, rtol: float) -> dict[str, Any]:
    """The recorded values are those that all patches share."""
    attributes = inputs.record(system.model, "integrate_patches", rtol=rtol)
    values = json.loads(attributes["values"]) | system.more
    shared = {name: str(value) for name, value in values.items() if name not in system.local}
    return attributes | {"values": json.dumps(shared)}


class _Solution:
    """DOP853 (Hairer, Nørsett and Wanner 1993), and BDF (Shampine and Reichelt 1997) if stiff."""

    def __init__(self, system: PatchSystem, start: Array, until: float, rtol: float) -> None:
        self._tolerances = Tolerances(system.divisors, start, rtol)
        self.noise = _NOISE * self._tolerances.plain
        self._system = system
        self._place = Place(system.model.name)
        self._until = until
        self._t = 0.0
        self._y = start.ravel()

    def steps(self) -> Iterator[Any]:
        """The solver after each step. A new one starts at each jump or pulse in any patch."""
        system = self._system
        if not np.isfinite(system.rates(0.0, self._y)).all():
            cause = "a rate has no value at the start"
            raise SympatryError(cause, "Look for a division by zero.", self._place)
        plan = schedule(system.functions)
        patches, _ = plan.distinct(system.p)
        stops = [plan.stops(0.0, self._until, system.p[:, k]) for k in patches]
        try:
            for stop in heapq.merge(*stops):
                while self._t < stop:
                    yield from self._smoothly(stop)
        except UnresolvedError as error:
            cause = f"{UNRESOLVED}, near t = {error.args[0]:.8g}"
            raise SympatryError(cause, UNRESOLVED_REMEDY, self._place) from None

    def _smoothly(self, end: float) -> Iterator[Any]:
        """Up to `end`, or to a failure that has been mended."""
        system, until, tolerances = self._system, self._until, self._tolerances
        first, last = inside(self._t, end, until)

        def rates(t: float, y: Array) -> Array:
            return system.rates(min(max(t, first), last), y)

        def jacobian(t: float, y: Array) -> Any:
            matrix = system.jacobian(min(max(t, first), last), y)
            matrix.data = np.nan_to_num(matrix.data, posinf=0, neginf=0)  # as of √x at 0
            return matrix

        longest = longest_step(system.functions, self._t, end, until, system.p)
        options = {"rtol": tolerances.rtol, "max_step": longest, "atol": tolerances.plain}
        solver = DOP853(rates, self._t, self._y, end, **options)
        steps = 0
        while solver.t < end:
            is_time_to_check = isinstance(solver, DOP853) and steps % _STEPS_BETWEEN_CHECKS == 0
            if is_time_to_check and system.is_stiff(max(solver.t, first), solver.y, until):
                solver = BDF(rates, solver.t, solver.y, end, jac=jacobian, **options)
            steps += 1
            solver.atol = tolerances.absolute(solver.y)
            is_sound = advance(solver) and np.abs(solver.y).max() < LARGEST
            if not is_sound and tolerances.relax():
                return
            needs_softening = not is_sound or system.has_overshot(solver.t, solver.y, self.noise)
            if needs_softening and system.soften_roots(tolerances.plain):
                return
            if not is_sound or not system.has_value(solver.t, solver.y, tolerances.plain):
                cause = f"the solution cannot be followed past t = {solver.t:.8g}"
                remedy = "Stop before that time, or check the rates."
                raise SympatryError(cause, remedy, self._place)
            self._t, self._y = solver.t, solver.y
            yield solver
