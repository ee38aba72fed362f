"""`integrate`: the course of a model through time."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import mpmath
import numpy as np
import sympy as sp

from sympatry.numeric import inputs
from sympatry.numeric.coordinates import conserving
from sympatry.numeric.events.search import BLUR
from sympatry.numeric.functions import Array, Functions, functions
from sympatry.numeric.stepping import Stepper, StuckError
from sympatry.symbolic.errors import Place, SympatryError, warn
from sympatry.symbolic.language.values import Values, exact, whole_number
from sympatry.symbolic.models import checks
from sympatry.symbolic.models.model import Model
from sympatry.symbolic.worker import Progress, reporter

if TYPE_CHECKING:
    import xarray as xr


class IntegrationError(SympatryError):
    """The solution blows up, or reaches a state at which a rate has no value.

    Attributes
    ----------
    time
        The time past which it cannot be followed.
    state
        Each variable's value at that time, by name.
    trajectory
        The course until then, as `integrate` gives it.
    """

    time: float
    state: dict[str, float]
    trajectory: xr.Dataset


def integrate(
    model: Model,
    until: Any,
    *,
    points: int = 201,
    values: Values | None = None,
    rtol: float = 1e-10,
    digits: int | None = None,
    progress: Progress | None = None,
) -> xr.Dataset:
    """Solve the model's differential equations from its initial values.

    Stiffness is detected and handled, by LSODA with the exact Jacobian, or above 200 variables by
    BDF with a sparse one. A variable whose rate is a multiple of itself is integrated as its
    logarithm, so that a small population stays positive and accurate.

    Parameters
    ----------
    model
        Any model with values. Its rates may depend on time, and it may have triggers.
    until
        The time at which to stop. The start is at 0.
    points
        How many equally spaced times to give, with 0 and `until` among them.
    values
        Values of parameters and initial values, by name or by symbol, in place of the model's own.
    rtol
        The relative tolerance of each step, from 1e-13 to 1e-2.
    digits
        Use a Taylor method in mpmath instead, to this many digits. It is slow, and needs smooth
        rates and no triggers.
    progress
        A function that is called from time to time with the work done and the whole.

    Returns
    -------
    xarray.Dataset
        Each variable and each output over `time`. The attributes record the model and its values.

    Raises
    ------
    IntegrationError
        If the solution cannot be followed as far as `until`.

    Examples
    --------
    >>> course = sy.integrate(sy.parse("x' = -k*x"), until=2, points=3, values={"k": 1, "x": 1})
    >>> course["x"].values.round(6)
    array([1.      , 0.367879, 0.135335])

    References
    ----------
    Petzold (1983), for LSODA's switch between stiff and non-stiff methods.
    """
    model = inputs.valued(model, values)
    times = inputs.times(until, points)
    compiled = functions(model)
    state, parameters = inputs.start(model, compiled)
    if digits is not None:
        states = _precisely(model, compiled, exact(until, "until"), points, whole_number(digits, "digits", 1, 1000))
        return dataset(model, times, states, digits=digits)
    states = np.full((len(state), points), np.nan)
    try:
        follow(Stepper(compiled, state, parameters, tolerance(rtol)), times, states, progress)
    except StuckError as stuck:
        raise _failure(model, stuck, times, states) from None
    for x, course, is_signed in zip(model.variables, states, compiled.non_negative, strict=True):
        if is_signed and course.min() < 0:
            first = times[np.argmax(course < 0)]
            message = f"{x} is negative at t = {first:.6g}. Check its rate at {x} = 0, or add 'real {x}'."
            warn(message)
    return dataset(model, times, states, rtol=rtol)


def tolerance(rtol: Any) -> float:
    if not 1e-13 <= (value := inputs.number(rtol, "rtol")) <= 1e-2:
        raise SympatryError(f"rtol is {rtol}", "Give one from 1e-13 to 1e-2. For more precision, use digits.")
    return value


def follow(stepper: Stepper, times: Array, states: Array, progress: Progress | None = None) -> None:
    """Fill in the columns of `states`. At the time of a trigger, a column has the state after it."""
    compiled, reached, progress = stepper.functions, 0.0, reporter(progress)
    states[:, times == 0] = stepper.x[:, None]  # for a run that fails at once
    for t, piece in stepper.pieces(times[-1]):
        if t == reached:
            # The state after a trigger, also for a time that rounding put just before it.
            first = np.searchsorted(times, reached * (1 - BLUR / 2), "left")
        else:
            first = np.searchsorted(times, reached, "right")
        last = np.searchsorted(times, t, "right")
        if first < last:
            states[:, first:last] = piece(times[first:last])
            progress(int(last), len(times))
        reached = t
    noise = 100 * stepper.rtol * stepper.scale * stepper.floor
    states[compiled.non_negative[:, None] & (states < 0) & (states > -noise)] = 0
    if compiled.totals and not compiled.model.triggers:
        states[:, times > 0] = conserving(compiled, states[:, times > 0], stepper.p)


def dataset(model: Model, times: Array, states: Any, **attributes: Any) -> xr.Dataset:
    import xarray as xr

    states = functions(model).with_outputs(times, states, inputs.parameters(model))
    courses = {x.name: ("time", course) for x, course in zip((*model.variables, *model.outputs), states, strict=True)}
    return xr.Dataset(courses, {"time": times}, inputs.record(model, "integrate", **attributes))


def _failure(model: Model, stuck: StuckError, times: Array, states: Array) -> IntegrationError:
    state = dict(zip((x.name for x in model.variables), stuck.state.tolist(), strict=True))
    largest = sorted(state, key=lambda name: -abs(state[name]))[:8]
    listed = ", ".join(f"{name} = {value:.6g}" for name, value in state.items() if name in largest)
    error = IntegrationError(f"{stuck.cause} at t = {stuck.time:.8g}, where {listed}", stuck.remedy, Place(model.name))
    reached = times <= stuck.time
    error.time, error.state, error.trajectory = stuck.time, state, dataset(model, times[reached], states[:, reached])
    return error


def _precisely(model: Model, compiled: Functions, until: sp.Expr, points: int, digits: int) -> Any:
    steps = (sp.Piecewise, sp.Abs, sp.Min, sp.Max, sp.sign, sp.floor, sp.ceiling, sp.Mod)
    if model.triggers or any(rate.has(*steps) for rate in compiled.rates):
        raise SympatryError("digits needs smooth rates, and no triggers", "Use rtol, down to 1e-13.", Place(model.name))
    integrate(model, until, points=2)  # raises at a blow-up, where the Taylor method would never end
    known, rates = checks.numbers(model), compiled.compile(compiled.rates, module="mpmath")
    with mpmath.workdps(digits + 10):
        start, parameters = (
            [mpmath.mpf(sp.N(known.get(s, 0), digits + 10)) for s in group]
            for group in (model.variables, model.parameters)
        )
        solution = mpmath.odefun(lambda t, x: rates(t, x, parameters), 0, start)
        end = mpmath.mpf(sp.N(until, digits + 10))
        return np.array([solution(end * k / (points - 1)) for k in range(points)], dtype=object).T
