"""The parts of a model that are more than an expression."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import sympy as sp

from sympatry.symbolic.errors import SympatryError
from sympatry.symbolic.language.printer import write, write_number
from sympatry.symbolic.language.values import exact, without_floats
from sympatry.symbolic.named import Named


@dataclass(frozen=True)
class Event:
    """A reaction: what is used up, what is made, and how often.

    Attributes
    ----------
    reactants
        How many of each variable it uses up.
    products
        How many of each variable it makes.
    rate
        The total rate, or propensity, as written: nothing is multiplied in.
    layer
        For `network`, the layer on whose links it happens; None for all of them.

    Examples
    --------
    >>> import sympy as sp
    >>> S, I, beta = sp.symbols("S I beta")
    >>> dict(sy.Event({S: 1, I: 1}, {I: 2}, beta*S*I).change)
    {S: -1, I: 1}
    """

    reactants: Mapping[sp.Symbol, Any]
    products: Mapping[sp.Symbol, Any]
    rate: sp.Expr
    layer: str | None = None

    def __post_init__(self) -> None:
        # The class is frozen, so its fields are made exact through `object`.
        object.__setattr__(self, "reactants", _counts(self.reactants, "the reactants of an event"))
        object.__setattr__(self, "products", _counts(self.products, "the products of an event"))
        object.__setattr__(self, "rate", exact(self.rate, "the rate of an event"))

    @property
    def change(self) -> Mapping[sp.Symbol, sp.Rational]:
        """The net change of each variable that changes."""
        net = {}
        for x in (*self.reactants, *self.products):
            amount = self.products.get(x, 0) - self.reactants.get(x, 0)
            if amount:
                net[x] = amount
        return Named(net)

    def __str__(self) -> str:
        reaction = f"{_side_text(self.reactants)} -> {_side_text(self.products)}".lstrip()
        text = f"{reaction}; {write(self.rate)}"
        return f"{text} on {self.layer}" if self.layer else text


@dataclass(frozen=True)
class Trigger:
    """A jump in variables or parameters, at the moment when a condition turns true.

    Attributes
    ----------
    condition
        A condition on the state or on the time t. If it is true at the start, that sets nothing
        off.
    changes
        The new value of each symbol that jumps, as a number or a formula.

    Examples
    --------
    >>> import sympy as sp
    >>> t, X = sp.symbols("t X")
    >>> print(sy.Trigger(t >= 25, {X: 50}))
    when t >= 25: X = 50
    """

    condition: sp.Basic
    changes: Mapping[sp.Symbol, Any]

    def __post_init__(self) -> None:
        condition = as_condition(self.condition, "the condition of a trigger")
        changes = _exact_values(self.changes, "the changes of a trigger")
        object.__setattr__(self, "condition", condition)
        object.__setattr__(self, "changes", changes)

    def __str__(self) -> str:
        changes = [f"{symbol.name} = {write(value)}" for symbol, value in self.changes.items()]
        return f"when {write(self.condition)}: {', '.join(changes)}"


class StartingTrigger(Trigger):
    """A trigger that also fires at t = 0, if its condition holds there."""

    def __str__(self) -> str:
        return f"{super().__str__()}, even at start"


@dataclass(frozen=True)
class Total:
    """A weighted sum of variables that the dynamics keep constant.

    Attributes
    ----------
    weights
        The weight of each variable in it.
    value
        What it equals. If no assumption fixes that, it is a parameter of its own, such as
        `total_S`.
    fixed
        Whether an assumption fixes the value.
    """

    weights: Mapping[sp.Symbol, sp.Expr]
    value: sp.Expr
    fixed: bool

    @property
    def expression(self) -> sp.Expr:
        """The weighted sum, as a formula."""
        return sp.Add(*(weight * variable for variable, weight in self.weights.items()))

    def __str__(self) -> str:
        terms = " + ".join(write(weight * variable) for variable, weight in self.weights.items())
        return f"{terms.replace('+ -', '- ')} = {write(self.value)}"


def as_condition(value: Any, what: str) -> sp.Basic:
    """`value` as a SymPy condition without floats. `what` names it in messages."""
    if isinstance(value, bool):
        return sp.true if value else sp.false
    # SymPy counts a bare symbol as a Boolean too.
    if not isinstance(value, sp.logic.boolalg.Boolean) or isinstance(value, sp.Symbol):
        cause = f"{what} is {value!r}, not a condition"
        raise SympatryError(cause, "Give a SymPy relation, such as a < 1.")
    return without_floats(value)


def _exact_values(values: Any, what: str) -> Named:
    if not isinstance(values, Mapping) or not all(isinstance(key, sp.Symbol) for key in values):
        raise SympatryError(f"{what} are {values!r}", "Give a dict whose keys are SymPy symbols.")
    result = {}
    for key, value in values.items():
        result[key] = exact(value, f"the entry for {key} in {what}")
    return Named(result)


def _counts(side: Any, what: str) -> Named:
    """The stoichiometric coefficients of one side of an event."""
    counts = _exact_values(side, what)
    if not all(count.is_Rational and count > 0 for count in counts.values()):
        raise SympatryError(f"{what} are {counts}", "Each count is a positive number.")
    return counts


def _side_text(counts: Mapping[sp.Symbol, Any]) -> str:
    """As in S + 2 I."""
    terms = []
    for x, count in counts.items():
        terms.append(x.name if count == 1 else f"{write_number(count)} {x.name}")
    return " + ".join(terms)
