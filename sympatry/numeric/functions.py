"""A model's expressions as NumPy functions of time, state and parameters."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cached_property, lru_cache
from typing import Any, TypeAlias

import numpy as np
import sympy as sp
from numpy.typing import NDArray
from sympy.printing.numpy import SciPyPrinter

from sympatry.numeric.per_head import per_head
from sympatry.symbolic.algebra.derivatives import derivative
from sympatry.symbolic.language.expressions import MAX_EXPONENT
from sympatry.symbolic.language.values import is_defined, replaced
from sympatry.symbolic.language.words import TIME
from sympatry.symbolic.models.model import Model
from sympatry.symbolic.models.ranges import positive_by_default
from sympatry.symbolic.named import Named

Array: TypeAlias = NDArray[np.float64]
Function: TypeAlias = Callable[..., Any]

T = sp.Symbol("t", real=True)

_STEPS_A_PERIOD = 40  # at least, so that the error control sees every season
_STEPS_A_RUN = 1000  # at least, where the rates depend on time or there are triggers

# With more variables, and a larger share of the Jacobian filled, its formulas cost too much.
_CROWD = 40
_CROWDED_SHARE = 1 / 5

# SymPy takes very long over the exact roots of higher degree that a long decimal stands for.
_HIGHEST_EXACT_ROOT = 1000


class BroadcastingPrinter(SciPyPrinter):
    """Writes "and" and "or" in pairs, so that one operand may be a scalar and another an array.

    SymPy's own printer stacks the operands, which needs them all to have one shape.
    """

    def __init__(self) -> None:
        # These are the settings that `lambdify` gives to a printer of its own choice.
        settings = {
            "fully_qualified_modules": False,
            "inline": True,
            "allow_unknown_functions": True,
        }
        super().__init__(settings)

    def _print_And(self, condition: sp.And) -> str:
        return self._in_pairs("numpy.logical_and", condition.args)

    def _print_Or(self, condition: sp.Or) -> str:
        return self._in_pairs("numpy.logical_or", condition.args)

    def _in_pairs(self, function: str, operands: Sequence[sp.Basic]) -> str:
        fold = self._module_format("functools.reduce")
        listed = ", ".join(map(self._print, operands))
        return f"{fold}({self._module_format(function)}, [{listed}])"


class Functions:
    """All is written in the symbols `T`, `x` and `p`, so no user's name reaches generated code.

    A non-negative variable whose rate is a multiple of itself is `proportional`, and has its rate
    per head in `growth`; the others have their plain rates there.
    """

    def __init__(self, model: Model, exponents: Mapping[sp.Expr, sp.Expr] | None = None) -> None:
        self.model = model
        self._exponents = exponents or {}
        self.x = sp.symbols(f"x:{len(model.variables)}", real=True)
        self.p = sp.symbols(f"p:{len(model.parameters)}", real=True)
        self._rule = {TIME: T}
        self._rule.update(zip(model.variables, self.x, strict=True))
        self._rule.update(zip(model.parameters, self.p, strict=True))
        self.rates = [self.translated(rate) for rate in model.ode.values()]
        positive = positive_by_default(model)
        self.non_negative = np.array([x in positive for x in model.variables])
        self.growth = list(self.rates)
        self.proportional = np.zeros(len(self.x), dtype=bool)
        for k in np.flatnonzero(self.non_negative).tolist():
            if (growth := per_head(self.rates[k], self.x[k])) is not None:
                self.growth[k] = growth
                self.proportional[k] = True
        self.totals = [self.translated(total.expression - total.value) for total in model.totals]

    def translated(self, formula: sp.Basic) -> Any:
        full = self.model.written_out(formula)
        if self._exponents:
            full = full.replace(
                lambda part: part.is_Pow and part.exp in self._exponents,
                lambda power: power.base ** self._exponents[power.exp],
            )
        return full.xreplace({s: self._rule.get(s, T) for s in full.free_symbols})

    def rewritten(self, rule: Mapping[sp.Expr, sp.Expr]) -> Functions:
        """With these parts of the rates replaced. The same variables stay `proportional`."""
        other = Functions(self.model, self._exponents)
        other.rates = [rate.xreplace(rule) for rate in self.rates]
        other.growth = [growth.xreplace(rule) for growth in self.growth]
        return other

    def compile(
        self, formulas: Iterable[sp.Basic], *more: Sequence[sp.Symbol], module: str = "scipy"
    ) -> Function:
        """A function of (t, x, p) that gives a list."""
        arguments = (T, self.x, self.p, *more)
        printer = BroadcastingPrinter() if module == "scipy" else None
        return sp.lambdify(arguments, list(formulas), module, printer, cse=True, docstring_limit=0)

    @cached_property
    def is_autonomous(self) -> bool:
        return not any(rate.has(T) for rate in self.rates)

    @cached_property
    def is_crowded(self) -> bool:
        """Whether the Jacobian is large and mostly full, as that of a mean field is."""
        entries = sum(len(rate.free_symbols) for rate in self.rates)
        return len(self.x) > _CROWD and entries / len(self.x) ** 2 > _CROWDED_SHARE

    def longest_step(self, until: float, p: Any) -> float:
        """A solver that strides on could pass a season or a trigger unawares."""
        if self.is_autonomous and not self.model.triggers:
            return until
        with np.errstate(all="ignore"):
            periods = self._periods(0.0, np.zeros(len(self.x)), p)
            shortest = [np.nanmin(np.abs(period)) for period in periods]
        limits = [period / _STEPS_A_PERIOD for period in shortest if period > 0]
        return float(min([until / _STEPS_A_RUN, *limits]))

    @cached_property
    def _periods(self) -> Function:
        """Those of the waves and staircases in time, where the parameters alone fix them."""
        conditions = [self.translated(trigger.condition) for trigger in self.model.triggers]
        formulas = sp.Tuple(*self.rates, *conditions)
        calls = formulas.atoms(sp.sin, sp.cos, sp.tan, sp.floor, sp.ceiling, sp.Mod)
        periods = []
        for call in sp.ordered(calls):
            if isinstance(call, sp.Mod):
                turn = call.args[1]
            elif isinstance(call, sp.floor | sp.ceiling):
                turn = sp.S.One
            else:
                turn = 2 * sp.pi
            speed = derivative(call.args[0], T)
            if speed != 0 and not (turn / speed).has(T, *self.x):
                periods.append(turn / speed)
        return self.compile(periods)

    @cached_property
    def growth_at(self) -> Function:
        return self.compile(self.growth)

    @cached_property
    def growth_slopes(self) -> tuple[NDArray[np.int64], NDArray[np.int64], Function]:
        """The rows, the columns and the values of the entries of ∂growth/∂x that are not zero."""
        column = {x: j for j, x in enumerate(self.x)}
        entries = []
        for i, growth in enumerate(self.growth):
            read = sorted(column[x] for x in growth.free_symbols & column.keys())
            entries += [(i, j) for j in read]
        rows, columns = np.array(entries, dtype=np.int64).reshape(-1, 2).T
        slopes = [derivative(self.growth[i], self.x[j]) for i, j in entries]
        return rows, columns, self.compile(slopes)

    @cached_property
    def totals_at(self) -> Function:
        """For each total, its excess over its value and then its weights."""
        formulas = []
        for total in self.totals:
            weights = [total.diff(x) if total.has(x) else sp.S.Zero for x in self.x]
            formulas += [total, *weights]
        return self.compile(formulas)

    def with_outputs(self, t: Any, x: Any, p: Any) -> Any:
        """The states, whose first axis is the variable, and after them the model's outputs."""
        if not self.model.outputs:
            return x
        with np.errstate(all="ignore"):
            return np.concatenate([x, stacked(self._outputs(t, x.astype(float), p), x.shape[1:])])

    @cached_property
    def _outputs(self) -> Function:
        return self.compile(map(self.translated, self.model.outputs))

    def rates_at(self, t: Any, x: Any, p: Any) -> Array:
        """The ODE, for one state or for arrays of them."""
        growth = stacked(self.growth_at(t, x, p), np.shape(x)[1:])
        growth[self.proportional] *= np.asarray(x)[self.proportional]
        return growth


def functions(model: Model) -> Functions:
    """Models that differ only in their values share their functions."""
    return _functions(model._changed(values=Named()), model.parameters)


@lru_cache(maxsize=16)
def _functions(model: Model, parameters: tuple[sp.Symbol, ...]) -> Functions:
    model.__dict__["parameters"] = parameters  # some may occur in the initial values alone
    return Functions(model)


def functions_with_exponents(model: Model, values: Mapping[sp.Symbol, sp.Expr]) -> Functions:
    """The functions, with a number written for each exponent that `values` fixes.

    Whether x^n is a multiple of x, and which of its derivatives vanish, depends on that number.
    """
    exponents = {}
    for power in sp.ordered(sp.Tuple(*model.ode.values()).atoms(sp.Pow)):
        if power.exp.is_number:
            continue
        value = replaced(power.exp, values)
        if value.is_number and is_defined(value) and abs(value) <= MAX_EXPONENT:
            is_short = value.is_Rational and value.q <= _HIGHEST_EXACT_ROOT
            exponents[power.exp] = value if is_short else value.evalf(20)
    if not exponents:
        return functions(model)
    return _with_exponents(functions(model), tuple(exponents.items()))


@lru_cache(maxsize=16)
def _with_exponents(
    general: Functions, exponents: tuple[tuple[sp.Expr, sp.Expr], ...]
) -> Functions:
    return Functions(general.model, dict(exponents))


def times_density(slopes: Array, densities: Array) -> Array:
    """The slopes of x·g from those of the rate per head g, which may be infinite where x = 0."""
    return np.where(densities == 0, 0, slopes) * densities


def stacked(values: Sequence[Any], shape: tuple[int, ...] = ()) -> Array:
    """A function's list as an array, though some entries may be constants."""
    if not shape:
        return np.array(values, dtype=float)
    result = np.empty((len(values), *shape))
    for k, value in enumerate(values):
        result[k] = value
    return result
