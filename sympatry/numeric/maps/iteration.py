"""The orbits of a map, for `integrate`, `sweep` and the orbit diagram."""

from __future__ import annotations

from functools import lru_cache
from typing import Any

import mpmath
import numpy as np
import sympy as sp

from sympatry.numeric import batches, inputs
from sympatry.numeric.functions import Array, Functions
from sympatry.numeric.kernels.compiler import native
from sympatry.numeric.kernels.source import assignments, filled, loads
from sympatry.numeric.solving.run import StuckError
from sympatry.numeric.stand_ins import with_rates
from sympatry.symbolic.errors import Place, SympatryError
from sympatry.symbolic.language.values import whole_number
from sympatry.symbolic.models import checks
from sympatry.symbolic.models.model import Model
from sympatry.symbolic.named import Named
from sympatry.symbolic.worker import Progress

MOST_STEPS = 10**12
_RARE = 1e-280  # well above the floats that have lost digits
_CHUNK = 2**21  # numbers that one call of the kernel works out, so that Ctrl-C is soon heard
_MOST_WORKING_DIGITS = 20_000


def steps(value: Any, what: str, most: int = MOST_STEPS) -> int:
    number = inputs.positive(value, what, most)
    if not number.is_integer():
        cause = f"{what} is {value}, but a map moves in whole steps"
        raise SympatryError(cause, "Give a whole number.")
    return int(number)


def times(until: Any, points: Any) -> Array:
    """The whole steps that are nearest to equally spaced times, or by default each step."""
    last = steps(until, "until")
    is_default = points is inputs.DEFAULT_POINTS
    if is_default and last >= inputs.MAX_TIMES:
        cause = f"{last:,} steps are too many to give each of them"
        raise SympatryError(cause, "Say how many to give, with points.")
    count = last + 1 if is_default else whole_number(points, "points", 2, inputs.MAX_TIMES)
    return np.rint(np.linspace(0, last, min(count, last + 1)))


class Orbits:
    """Several orbits at the step `t`. `x` and `p` have a column for each, and `states` a row."""

    def __init__(self, model: Model, x: Array, p: Array) -> None:
        self._functions = next_values(model)
        self._kernel = native.module(_source(self._functions))
        self._parameters = np.array(p.T, dtype=float, order="C")
        self._scratch = np.zeros((3, len(x)))
        self.t = 0
        self.states = np.array(x.T, dtype=float, order="C")
        self.reached = np.zeros(x.shape[1], dtype=np.int64)  # less than `t` if a step had no value
        self.chunk = max(1, _CHUNK // x.size)  # steps
        with np.errstate(all="ignore"):
            self._logarithms = np.log(np.abs(self.states))

    def advance(self, last: int, keeps: bool = False) -> Array:
        """If it `keeps` them, the states from now to `last`, by orbit, step and variable.

        They are NaN from where an orbit has no value.
        """
        batches.give_up_if_abandoned()
        count, size = self.states.shape
        kept = np.full((count, last - self.t + 1 if keeps else 0, size), np.nan)
        multiplied = self._functions.proportional.astype(np.int64)
        given = self.states, self._logarithms, self._parameters, multiplied, self._scratch
        self._kernel.run(*given, self.t, last, kept, self.reached)
        self.t = last
        return kept

    def skip(self, last: int) -> None:
        while self.t < last and (self.reached == self.t).any():
            self.advance(min(self.t + self.chunk, last))
        self.t = last

    def failure(self) -> StuckError:
        """Why the only orbit went no further."""
        cause = "overflows" if np.isinf(self._scratch[0]).any() else "has no value"
        if cause == "overflows" and np.abs(self.states).max() < 1 / np.sqrt(_RARE):
            cause = "overflows, or divides by zero,"
        remedy = "Stop at that step, or check the equations at that state."
        return StuckError(f"the next step {cause}", float(self.reached[0]), self.states[0], remedy)


def follow(
    model: Model, x: Array, p: Array, times: Array, states: Array, progress: Progress
) -> None:
    """Fill in the columns of `states`."""
    orbit = Orbits(model, x[:, None], p[:, None])
    wanted = times.astype(np.int64)
    while orbit.t < wanted[-1]:
        first = orbit.t
        (course,) = orbit.advance(min(first + orbit.chunk, int(wanted[-1])), keeps=True)
        within = slice(np.searchsorted(wanted, first), np.searchsorted(wanted, orbit.t, "right"))
        states[:, within] = course[wanted[within] - first].T
        if orbit.reached[0] < orbit.t:
            raise orbit.failure()
        progress(int(within.stop), len(times))


def ends(model: Model, x: Array, p: Array, until: int, window: int) -> Array:
    """The final, least and greatest values of the orbits from the columns of `x`."""
    orbits = Orbits(model, x, p)
    orbits.skip(until - window)
    low = high = orbits.states.copy()
    while orbits.t < until:
        courses = orbits.advance(min(orbits.t + orbits.chunk, until), keeps=True)
        low = np.minimum(low, courses.min(axis=1))
        high = np.maximum(high, courses.max(axis=1))
    return np.where(orbits.reached == until, [orbits.states.T, low.T, high.T], np.nan)


def precisely(model: Model, times: Array, digits: int) -> Any:
    """In mpmath. Chaos loses digits at each step, so the precision is raised until two runs agree."""
    compiled = next_values(model)
    step = compiled.compile(compiled.rates, module="mpmath")
    known = checks.numbers(model)
    wanted = set(times.astype(int).tolist())

    def orbit(precision: int) -> Any:
        with mpmath.workdps(precision):
            x = [mpmath.mpf(sp.N(known[x], precision)) for x in model.variables]
            p = [mpmath.mpf(sp.N(known.get(p, 0), precision)) for p in model.parameters]
            kept = [x]
            for t in range(max(wanted)):
                x = list(map(mpmath.mpf, step(mpmath.mpf(t), x, p)))
                if t + 1 in wanted:
                    kept.append(x)
            return np.array(kept, dtype=object).T

    precision = digits + 10
    coarse = orbit(precision)
    while precision < _MOST_WORKING_DIGITS:
        precision *= 2
        fine = orbit(precision)
        if (np.abs(fine - coarse) <= np.abs(fine) * mpmath.mpf(10) ** -digits).all():
            return fine
        coarse = fine
    cause = f"the orbit is too sensitive to give {digits} digits of it"
    raise SympatryError(cause, "Take fewer steps.", Place(model.name))


def next_values(model: Model) -> Functions:
    """Their `rates` are the next values, and the `growth` of a proportional variable its factor."""
    return _next_values(with_rates(model, model._right_sides, values=Named()), model.parameters)


@lru_cache(maxsize=16)
def _next_values(stand_in: Model, parameters: tuple[sp.Symbol, ...]) -> Functions:
    return Functions(stand_in)


@lru_cache(maxsize=16)
def _source(functions: Functions) -> str:
    logs = sp.symbols(f"logarithm:{len(functions.x)}", real=True)
    of_variables = dict(zip(functions.x, logs, strict=True))
    pairs = zip(functions.growth, functions.proportional, strict=True)
    factors = [_logarithm(g, of_variables) if is_factor else sp.S.Zero for g, is_factor in pairs]

    def lines(formulas: list[sp.Expr]) -> list[str]:
        targets = [f"after[{k}]" for k in range(len(formulas))]
        sources = {"x": functions.x, "logs": logs, "p": functions.p}
        return loads(formulas, sources) + assignments(targets, formulas)

    return filled(
        __package__,
        "iterate",
        variables=len(functions.x),
        rare=_RARE,
        next_values=lines(functions.growth),
        next_logarithms=lines(factors),
    )


def _logarithm(factor: sp.Expr, of_variables: dict[sp.Symbol, sp.Symbol]) -> sp.Expr:
    """log |factor|, taken apart so that it has a value where the factor underflows."""
    if factor in of_variables:
        return of_variables[factor]
    if factor.is_Mul:
        return sp.Add(*(_logarithm(part, of_variables) for part in factor.args))
    if isinstance(factor, sp.exp):
        return factor.exp
    if factor.is_Pow:
        return factor.exp * _logarithm(factor.base, of_variables)
    return sp.log(sp.Abs(factor, evaluate=False), evaluate=False)
