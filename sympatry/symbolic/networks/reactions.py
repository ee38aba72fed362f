"""A model as a reversible mass-action network, and its Wegscheider conditions."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass

import sympy as sp

from sympatry.symbolic.algebra.translation import rational_gcd
from sympatry.symbolic.errors import SympatryError
from sympatry.symbolic.language.printer import write
from sympatry.symbolic.language.values import Values, is_defined, replaced
from sympatry.symbolic.models.model import Model
from sympatry.symbolic.models.parts import Event
from sympatry.symbolic.networks.cycles import Cycle, is_zero

_Complex = Mapping[sp.Symbol, sp.Expr]  # one side of a reaction: how many of each species


@dataclass(frozen=True)
class Reaction:
    """An event with the rate constants of both directions. Zero means it does not go that way."""

    event: Event
    forward: sp.Expr
    backward: sp.Expr

    def step(self, times: int) -> str:
        """The reaction as a step of a cycle, backwards if `times` is negative."""
        equation, _, _ = str(self.event).rpartition(";")
        left, right = (side.strip() or "0" for side in equation.split("->"))
        text = f"{left} -> {right}" if times > 0 else f"{right} -> {left}"
        return f"{text} ({abs(times)} times)" if abs(times) > 1 else text


def reactions(model: Model) -> list[Reaction]:
    """The model's events, with those between the same two complexes taken together."""
    model._require_ode("balance", "its theorems are about mass action in continuous time")
    for x in model.equations:
        cause = f"balance needs events, but {x} has an equation"
        remedy = "Write it as A <-> B; kf*A, kr*B."
        raise SympatryError(cause, remedy, model._place(("equation", x)))

    constants: dict[tuple[_Complex, _Complex], sp.Expr] = {}
    # The first event between two complexes says which direction is forward.
    first_events: dict[tuple[_Complex, _Complex], Event] = {}
    for event in model.events:
        if not event.change:
            continue
        direction = (event.reactants, event.products)
        opposite = (event.products, event.reactants)
        constants[direction] = constants.get(direction, 0) + _rate_constant(model, event)
        if opposite not in first_events:
            first_events.setdefault(direction, event)

    found = []
    for (reactants, products), event in first_events.items():
        forward = constants[reactants, products]
        backward = constants.get((products, reactants), sp.S.Zero)
        found.append(Reaction(event, forward, backward))
    return found


def _rate_constant(model: Model, event: Event) -> sp.Expr:
    """By the law of mass action, the rate is this constant times the product of the reactants."""
    product = sp.Mul(*(x**count for x, count in event.reactants.items()))
    constant = sp.cancel(model.written_out(event.rate) / product)
    if any(s in model.variables or s.name == "t" for s in constant.free_symbols):
        remedy = f"Write it as a constant times {write(product)}."
        raise SympatryError("this rate is not of mass action", remedy, model._place(event))
    return constant


def stoichiometry(model: Model, found: list[Reaction]) -> sp.ImmutableMatrix:
    """The change that each reaction (a column) makes to each variable (a row), going forward."""

    def entry(row: int, column: int) -> sp.Expr:
        return found[column].event.change.get(model.variables[row], 0)

    return sp.ImmutableMatrix(len(model.variables), len(found), entry)


def cycles(
    model: Model,
    found: list[Reaction],  # all reversible
    values: Values,
    tolerance: float | None,
) -> list[Cycle]:
    """A cycle for each vector of a basis of the sums of reversible reactions that change nothing.

    Detailed balance holds exactly if, for each, the rate constants have the same product in both
    directions (Wegscheider 1901).
    """
    result = []
    for vector in stoichiometry(model, found).nullspace():
        multiples = vector / rational_gcd(list(vector))
        steps = []
        along = []
        against = []
        for reaction, multiple in zip(found, multiples, strict=True):
            if multiple == 0:
                continue
            times = int(multiple)
            steps.append(reaction.step(times))
            along.append((reaction.forward if times > 0 else reaction.backward) ** abs(times))
            against.append((reaction.backward if times > 0 else reaction.forward) ** abs(times))
        left = sp.Mul(*along)
        right = sp.Mul(*against)

        ratio = sp.cancel(replaced(left / right, values))
        if not ratio.is_number or not is_defined(ratio):
            ratio = None
            holds = None
        elif tolerance is None:
            holds = is_zero(ratio - 1)
        else:
            holds = abs(math.log(ratio)) <= tolerance
        result.append(Cycle(tuple(steps), sp.Eq(left, right), ratio, holds))
    return result


def balanced_state(model: Model, found: list[Reaction], values: Values) -> tuple[sp.Expr, ...]:
    """A state at which every reaction is balanced. Variables that the reactions leave free are 1.

    With the stoichiometric matrix S and the equilibrium constants K, balance is the linear system
    Sᵀ·log x = log K. Given Wegscheider's conditions, the independent reactions imply the others.
    """
    matrix = stoichiometry(model, found)
    _, independent = matrix.rref()
    system = matrix.extract(range(matrix.rows), independent).T
    _, determined = system.rref()
    inverse = system.extract(range(system.rows), determined).inv()
    constants = [replaced(found[j].forward / found[j].backward, values) for j in independent]

    state = [sp.S.One] * matrix.rows
    for row, variable in enumerate(determined):
        powers = zip(constants, inverse.row(row), strict=True)
        state[variable] = sp.Mul(*(constant**exponent for constant, exponent in powers))
    return tuple(state)
