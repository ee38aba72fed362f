"""Many formulas behind one compiled function, whose source has one branch for each form.

So a model with a thousand events of mass action compiles as fast as one with three.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import reduce
from itertools import count
from typing import Any, NamedTuple

import numpy as np
import sympy as sp
from numpy.typing import NDArray
from sympy.core.relational import Relational

from sympatry.numeric.functions import Array, T
from sympatry.numeric.kernels.compiler import native
from sympatry.numeric.kernels.machine import call_formula
from sympatry.numeric.kernels.source import filled, printed
from sympatry.stochastic.forms import Centred, Tree
from sympatry.stochastic.kernels import intervals
from sympatry.symbolic.algebra.derivatives import derivative
from sympatry.symbolic.errors import SympatryError

_MONOTONE = "exp log sign floor ceiling asin acos atan sinh tanh asinh acosh atanh".split()
_ALIASES = {"And": "Min", "Or": "Max"}
_LOW, _HIGH = sp.symbols("low high", real=True)


class Compiled(NamedTuple):
    """What a kernel needs to call a formula. It passes the state, followed by `constants`."""

    address: int
    entries: NDArray[np.uint32]
    constants: Array


@native.Native
def evaluated(address: int, entries: Any, state: Any, offset: int, t: float, end: float) -> float:
    """A formula's value, for Python."""
    return call_formula(address, entries, state, offset, t, end)


class Formulas:
    """Each formula that is added gets an offset, by which a kernel calls it."""

    def __init__(self, states: int) -> None:
        self._states = states
        self._forms: dict[tuple[str, str], int] = {}
        self._branches: list[str] = []
        self._entries: list[int] = []
        self._constants: dict[float, int] = {}

    def value(self, formula: Tree) -> int:
        """The offset of the formula's value, which for a condition is 1 or 0."""
        return self._added(formula, "value")

    def bound(self, formula: Tree, of_its_negation: bool = False) -> int:
        """The offset of the most that it can be over a window of time; −1 if time is not in it."""
        if not formula.has_time:
            return -1
        return self._added(formula, "negation" if of_its_negation else "bound")

    def compiled(self) -> Compiled:
        module = native.module(filled(__package__, "formulas", branches=self._branches))
        entries = np.array(self._entries, np.uint32)
        pointers = np.empty((), np.uint32), np.empty(())
        address = module.evaluate.address(*pointers, 0, 0.0, 0.0)
        return Compiled(address, entries, np.array([*self._constants]))

    def _added(self, formula: Tree, kind: str) -> int:
        key = formula.form, kind
        if key not in self._forms:
            self._branches.append(f"if form == {len(self._forms)}:")
            self._branches += [f"    {line}" for line in _lines(formula, kind)]
            self._forms[key] = len(self._forms)
        offset = len(self._entries)
        self._entries.append(self._forms[key])
        self._entries += [self._position(leaf) for leaf in formula.leaves()]
        return offset

    def _position(self, leaf: Tree) -> int:
        if leaf.form == "x":
            return leaf.head
        return self._states + self._constants.setdefault(leaf.head, len(self._constants))


def _lines(formula: Tree, kind: str) -> Iterator[str]:
    """The body of a form's branch, in which the leaves are called a1, a2, …."""
    numbers = count(1)
    expression = formula.expression(lambda _: sp.Symbol(f"a{next(numbers)}", real=True))
    yield from (f"a{k} = s[entries[offset + {k}]]" for k in range(1, next(numbers)))
    if kind == "value":
        yield f"return 1.0 * ({printed(_unmarked(expression))})"
        return
    steps: list[str] = []
    result = _interval(expression, steps)
    yield from steps
    yield f"return {result}[1]" if kind == "bound" else f"return 1.0 - {result}[0]"


def _unmarked(formula: Any) -> Any:
    return formula.replace(Centred, lambda inner: inner)


def _interval(formula: Any, steps: list[str]) -> str:
    """The name of the formula's interval, which the lines added to `steps` work out."""

    def step(text: str) -> str:
        steps.append(f"i{len(steps)} = {text}")
        return f"i{len(steps) - 1}"

    def applied(name: str, *arguments: str) -> str:
        return step(f"intervals.{name}({', '.join(arguments)})")

    if formula == T:
        return step("t, end")
    if not formula.has(T):
        constant = step(f"1.0 * ({printed(_unmarked(formula))})")
        return step(f"{constant}, {constant}")
    name = _ALIASES.get(type(formula).__name__, type(formula).__name__)
    if name == "Piecewise":
        result = step("0.0, 0.0")
        for value, condition in reversed(formula.args):
            result = applied(name, _interval(value, steps), _interval(condition, steps), result)
        return result
    if name == "Centred":
        inner = formula.args[0]
        rate = derivative(inner, T).replace(sp.Heaviside, lambda u, *_: (1 + sp.sign(u)) / 2)
        slope = _interval(rate, steps)
        for jump in sp.ordered(inner.atoms(Relational, sp.floor, sp.ceiling, sp.sign, sp.Mod)):
            if isinstance(jump, sp.Mod):
                level = applied("turns", *(_interval(part, steps) for part in jump.args))
            else:
                level = _interval(jump, steps)
            slope = applied("unless_jumping", slope, level)
        first = f"1.0 * ({printed(inner)})"
        return applied("centred", _interval(inner, steps), first, slope, "end - t")
    if name == "ITE":
        return _interval(formula.to_nnf(simplify=False), steps)
    parts = [_interval(part, steps) for part in formula.args]
    if name in _MONOTONE:
        steps.append(f"low, high = {parts[0]}")
        at_ends = [printed(formula.func(end, evaluate=False)) for end in (_LOW, _HIGH)]
        return applied("between", *at_ends)
    if name in ("StrictGreaterThan", "GreaterThan"):
        return applied(name.replace("Greater", "Less"), *reversed(parts))
    if name == "Unequality":
        return applied("Not", applied("Equality", *parts))
    if not hasattr(intervals, name):
        remedy = "Write it with the functions of the model language."
        raise SympatryError(f"{name} of time cannot be simulated", remedy)
    if len(parts) == 1:
        return applied(name, *parts)
    return reduce(lambda a, b: applied(name, a, b), parts)
