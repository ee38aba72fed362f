"""`integrate`: the course of a model through time."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import mpmath
import numpy as np
import sympy as sp

from sympatry.numeric import inputs
from sympatry.numeric.coordinates import conserving
from sympatry.numeric.datasets import labelled
from sympatry.numeric.delays import courses as delays
from sympatry.numeric.events.search import BLUR
from sympatry.numeric.functions import Array, functions
from sympatry.numeric.maps import iteration
from sympatry.numeric.solving.rarity import TooShallowError
from sympatry.numeric.solving.run import Run, StuckError
from sympatry.numeric.stand_ins import with_same_equilibria
from sympatry.numeric.stepping import Stepper
from sympatry.symbolic.errors import Place, SympatryError, warn
from sympatry.symbolic.language.values import Values, exact, whole_number
from sympatry.symbolic.models import checks
from sympatry.symbolic.models.model import Model
from sympatry.symbolic.worker import Progress, reporter

if TYPE_CHECKING:
    import xarray as xr

LEAST_RTOL = 1e-13  # a few hundred times the rounding of a float
_MOST_RTOL = 1e-2
_MOST_DIGITS = 1000
_GUARD_DIGITS = 10  # beyond those that are asked for, to take up the rounding of many steps
_NOISE = 100  # tolerances; a population that is less far below zero is there by the solver's error
_MOST_LISTED = 8  # variables in a message
_NOT_SMOOTH = (sp.Piecewise, sp.Abs, sp.Min, sp.Max, sp.sign, sp.floor, sp.ceiling, sp.Mod)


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
    points: int = inputs.DEFAULT_POINTS,
    values: Values | None = None,
    rtol: float = 1e-10,
    digits: int | None = None,
    progress: Progress | None = None,
) -> xr.Dataset:
    """Solve the model's equations from its initial values.

    Stiffness is detected and handled, by LSODA with the exact Jacobian, or above 200 variables by
    BDF with a sparse one. A variable whose rate is a multiple of itself is integrated as its
    logarithm, so that a small population stays positive and accurate.

    A map is iterated. A delay equation, whose history before the start is its initial state, is
    solved by a Runge-Kutta method of order 5, or by LSODA if it is stiff.

    Parameters
    ----------
    model
        Any model with values. Its rates may depend on time, and an ODE may have triggers.
    until
        The time at which to stop. The start is at 0.
    points
        How many equally spaced times to give, with 0 and `until` among them. For a map they are
        rounded to whole steps, and by default every step is given.
    values
        Values of parameters and initial values, by name or by symbol, in place of the model's own.
    rtol
        The relative tolerance of each step, from 1e-13 to 1e-2.
    digits
        Use a Taylor method in mpmath instead, to this many digits. It is slow, and needs smooth
        rates and no triggers or delays. A map is iterated with as many digits as that takes.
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
    times = (iteration.times if model.discrete else inputs.times)(until, points)
    if model.delays:
        delays.require_solvable(model)
    compiled = functions(with_same_equilibria(model))
    state, parameters = inputs.start(model, compiled)
    if digits is not None:
        end = exact(until, "until")
        places = whole_number(digits, "digits", 1, _MOST_DIGITS)
        return dataset(model, times, _precisely(model, end, times, places), digits=digits)
    states = np.full((len(state), len(times)), np.nan)
    accuracy = tolerance(rtol)
    try:
        if model.discrete:
            iteration.follow(model, state, parameters, times, states, reporter(progress))
        elif model.delays:
            delays.follow(model, state, parameters, accuracy, times, states, reporter(progress))
        else:
            follow(Run(compiled, state, parameters, times[-1], accuracy), times, states, progress)
    except StuckError as stuck:
        raise _failure(model, stuck, times, states) from None
    for k in np.flatnonzero(compiled.non_negative & (states < 0).any(axis=1)):
        x, first = model.variables[k], times[np.argmax(states[k] < 0)]
        warn(f"{x} is negative at t = {first:.6g}. Check its rate at {x} = 0, or add 'real {x}'.")
    rows = compiled.with_outputs(times, states, parameters)
    return _labelled(model, times, rows, rtol=rtol)


def tolerance(rtol: Any) -> float:
    value = inputs.number(rtol, "rtol")
    if not LEAST_RTOL <= value <= _MOST_RTOL:
        remedy = "Give one from 1e-13 to 1e-2. For more precision, use digits."
        raise SympatryError(f"rtol is {rtol}", remedy)
    return value


def follow(run: Run, times: Array, states: Array, progress: Progress | None = None) -> None:
    """Fill in the columns of `states`. One at the time of a trigger has the state after it."""
    compiled = run.functions
    try:
        _fill(run, times, states, reporter(progress))
    except TooShallowError:
        run.begin(is_deep=True)
        _fill(run, times, states, reporter(progress))
    noise = _NOISE * run.rtol * run.scale * run.floor
    states[compiled.non_negative[:, None] & (states < 0) & (states > -noise)] = 0
    if compiled.totals and not compiled.model.triggers:
        states[:, times > 0] = conserving(compiled, states[:, times > 0], run.p)


def _fill(run: Run, times: Array, states: Array, progress: Progress) -> None:
    states[:, times == 0] = run.x[:, None]  # for a run that fails at once
    reached = 0.0
    for t, piece in Stepper(run).pieces():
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


def dataset(model: Model, times: Array, states: Any, **attributes: Any) -> xr.Dataset:
    compiled = functions(with_same_equilibria(model))
    rows = compiled.with_outputs(times, states, inputs.parameters(model))
    return _labelled(model, times, rows, **attributes)


def _labelled(model: Model, times: Array, rows: Any, **attributes: Any) -> xr.Dataset:
    symbols = (*model.variables, *model.outputs)
    courses = {x.name: (("time",), row) for x, row in zip(symbols, rows, strict=True)}
    return labelled(courses, {"time": times}, inputs.record(model, "integrate", **attributes))


def _failure(model: Model, stuck: StuckError, times: Array, states: Array) -> IntegrationError:
    state = dict(zip((x.name for x in model.variables), stuck.state.tolist(), strict=True))
    largest = sorted(state, key=lambda name: -abs(state[name]))[:_MOST_LISTED]
    listed = ", ".join(f"{name} = {value:.6g}" for name, value in state.items() if name in largest)
    cause = f"{stuck.cause} at t = {stuck.time:.8g}, where {listed}"
    error = IntegrationError(cause, stuck.remedy, Place(model.name))
    error.time = stuck.time
    error.state = state
    reached = times <= stuck.time
    error.trajectory = dataset(model, times[reached], states[:, reached])
    return error


def _precisely(model: Model, until: sp.Expr, times: Array, digits: int) -> Any:
    """By mpmath's Taylor series method."""
    if model.discrete:
        integrate(model, until, points=2)  # raises at a step that has no value
        return iteration.precisely(model, times, digits)
    model._require_ode("digits", "a Taylor series cannot look into the past")
    points = len(times)
    compiled = functions(model)
    if model.triggers or any(rate.has(*_NOT_SMOOTH) for rate in compiled.rates):
        cause = "digits needs smooth rates, and no triggers"
        raise SympatryError(cause, "Use rtol, down to 1e-13.", Place(model.name))
    integrate(model, until, points=2)  # raises at a blow-up, where the series would never end
    known = checks.numbers(model)
    rates = compiled.compile(compiled.rates, module="mpmath")
    precision = digits + _GUARD_DIGITS

    def number(value: Any) -> Any:
        return mpmath.mpf(sp.N(value, precision))

    with mpmath.workdps(precision):
        start = [number(known[x]) for x in model.variables]
        parameters = [number(known.get(p, 0)) for p in model.parameters]
        solution = mpmath.odefun(lambda t, x: rates(t, x, parameters), 0, start)
        end = number(until)
        states = [solution(end * k / (points - 1)) for k in range(points)]
        return np.array(states, dtype=object).T
