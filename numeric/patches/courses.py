"""`integrate_patches`: the course of a model on many patches."""

from __future__ import annotations

import heapq
import json
from collections.abc import Iterator
from contextlib import suppress
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.integrate import BDF, DOP853

from sympatry.numeric import inputs
from sympatry.numeric.events.schedule import inside, longest_step, schedule
from sympatry.numeric.events.search import UNRESOLVED, UNRESOLVED_REMEDY, UnresolvedError
from sympatry.numeric.functions import Array
from sympatry.numeric.integration import tolerance
from sympatry.numeric.patches.system import PatchSystem
from sympatry.symbolic.errors import Place, SympatryError
from sympatry.symbolic.language.values import Values
from sympatry.symbolic.models.model import Model
from sympatry.symbolic.worker import Progress, reporter

if TYPE_CHECKING:
    import xarray as xr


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

    system, times, rtol = PatchSystem(model, migration, values), inputs.times(until, points), tolerance(rtol)
    start, progress = system.start().ravel(), reporter(progress)
    if len(times) * len(start) > 10**9:
        raise SympatryError(f"the result would hold {len(times) * len(start):.2g} numbers", "Ask for fewer points.")
    states, done = np.tile(start, (len(times), 1)), 1
    options = {"rtol": rtol, "atol": 1e-6 * rtol * (np.abs(start).max() or 1.0)}
    with np.errstate(all="ignore"):
        if not np.isfinite(system.rates(0.0, start)).all():
            raise SympatryError("a rate has no value at the start", "Look for a division by zero.", Place(model.name))
        for solver in _steps(system, start, times[-1], options):
            if (reached := int(np.searchsorted(times, solver.t, "right"))) > done:
                states[done:reached], done = solver.dense_output()(times[done:reached]).T, reached
                progress(done, len(times))
    courses = states.reshape(len(times), len(model.variables), -1)
    courses[(courses < 0) & (courses > -1e3 * options["atol"]) & system.functions.non_negative[:, None]] = 0
    data = {x.name: (("time", "patch"), courses[:, k]) for k, x in enumerate(model.variables)}
    local = {name: ("patch", row) for name, row in system.local.items() if name not in data}
    attributes = inputs.record(system.model, "integrate_patches", rtol=rtol)
    shared = {
        name: str(v) for name, v in (json.loads(attributes["values"]) | system.more).items() if name not in system.local
    }
    return xr.Dataset(
        data, {"time": times, "patch": system.labels, **local}, attributes | {"values": json.dumps(shared)}
    )


def _steps(system: PatchSystem, y: Array, until: float, options: dict[str, Any]) -> Iterator[Any]:
    """The solver after each of its steps. A new one starts at each jump or pulse in any patch."""
    plan, place = schedule(system.functions), Place(system.model.name)
    parameters = system.p.reshape(-1, len(system.labels))
    patches, _ = plan.distinct(parameters)
    t = 0.0
    try:
        for stop in heapq.merge(*(plan.stops(0.0, until, parameters[:, k]) for k in patches)):
            if stop > t:
                for solver in _smoothly(system, t, y, stop, until, options):
                    yield solver
                t, y = stop, solver.y
    except UnresolvedError as error:
        raise SympatryError(f"{UNRESOLVED}, near t = {error.args[0]:.8g}", UNRESOLVED_REMEDY, place) from None


def _smoothly(
    system: PatchSystem, start: float, y: Array, end: float, until: float, options: dict[str, Any]
) -> Iterator[Any]:
    first, last = inside(start, end, until)

    def rates(t: float, y: Array) -> Array:
        return system.rates(min(max(t, first), last), y)

    def jacobian(t: float, y: Array) -> Any:
        return system.jacobian(min(max(t, first), last), y)

    options = options | {"max_step": longest_step(system.functions, start, end, until, system.p)}
    solver, steps = DOP853(rates, start, y, end, **options), 0
    while solver.t < end:
        if steps % 100 == 0 and isinstance(solver, DOP853) and system.is_stiff(max(solver.t, first), solver.y, until):
            solver = BDF(rates, solver.t, solver.y, end, jac=jacobian, **options)
        before, steps = solver.t, steps + 1
        with suppress(RuntimeError, ValueError):
            solver.step()
        if solver.status == "failed" or solver.t == before or not np.abs(solver.y).max() < 1e290:
            cause = f"the solution cannot be followed past t = {solver.t:.8g}"
            raise SympatryError(cause, "Stop before that time, or check the rates.", Place(system.model.name))
        yield solver
