"""A model as a reversible mass-action network, and its Wegscheider conditions."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass

import sympy as sp

from sympatry.symbolic.errors import SympatryError
from sympatry.symbolic.language.printer import write
from sympatry.symbolic.language.values import Values, is_defined, replaced
from sympatry.symbolic.models.model import Model
from sympatry.symbolic.models.parts import Event
from sympatry.symbolic.networks.cycles import Cycle, is_zero


@dataclass(frozen=True)
class Reaction:
    """A constant of zero means that the reaction does not go that way."""

    event: Event
    forward: sp.Expr
    backward: sp.Expr

    def step(self, times: int) -> str:
        sides = str(self.event).rpartition(";")[0].split("->")
        left, right = (side.strip() or "0" for side in (sides if times > 0 else sides[::-1]))
        return f"{left} -> {right}" + (f" ({abs(times)} times)" if abs(times) > 1 else "")


def reactions(model: Model) -> list[Reaction]:
    for x in model.equations:
        raise SympatryError(
            f"balance needs events, but {x} has an equation",
            "Write it as A <-> B; kf*A, kr*B.",
            model._place(("equation", x)),
        )
    constants: dict[tuple[Mapping, Mapping], sp.Expr] = {}
    events: dict[tuple[Mapping, Mapping], Event] = {}
    for event in (event for event in model.events if event.change):
        law = sp.Mul(*(x**count for x, count in event.reactants.items()))
        constant = sp.cancel(model.written_out(event.rate) / law)
        if any(s in model.variables or s.name == "t" for s in constant.free_symbols):
            raise SympatryError(
                "this rate is not of mass action", f"Write it as a constant times {write(law)}.", model._place(event)
            )
        key = event.reactants, event.products
        constants[key] = constants.get(key, 0) + constant
        if key[::-1] not in events:
            events.setdefault(key, event)
    return [Reaction(event, constants[key], constants.get(key[::-1], sp.S.Zero)) for key, event in events.items()]


def stoichiometry(model: Model, found: list[Reaction]) -> sp.ImmutableMatrix:
    return sp.ImmutableMatrix(
        len(model.variables), len(found), lambda i, j: found[j].event.change.get(model.variables[i], 0)
    )


def cycles(model: Model, found: list[Reaction], values: Values, tolerance: float | None) -> list[Cycle]:
    """One for each vector of a basis of the sums of reversible reactions that change nothing."""
    result = []
    for vector in stoichiometry(model, found).nullspace():
        used = [(r, int(w)) for r, w in zip(found, vector / sp.gcd_list(list(vector)), strict=True) if w]
        left = sp.Mul(*((r.forward if w > 0 else r.backward) ** abs(w) for r, w in used))
        right = sp.Mul(*((r.backward if w > 0 else r.forward) ** abs(w) for r, w in used))
        ratio, holds = sp.cancel(replaced(left / right, values)), None
        if ratio.is_number and is_defined(ratio):
            holds = is_zero(ratio - 1) if tolerance is None else abs(math.log(ratio)) <= tolerance
        result.append(
            Cycle(tuple(r.step(w) for r, w in used), sp.Eq(left, right), None if holds is None else ratio, holds)
        )
    return result


def balanced_state(model: Model, found: list[Reaction], values: Values) -> tuple[sp.Expr, ...]:
    """A state at which every reaction is balanced. Variables that the reactions leave free are 1."""
    matrix = stoichiometry(model, found)
    independent = matrix.rref()[1]
    part = matrix.extract(range(matrix.rows), independent).T
    pivots = part.rref()[1]
    inverse = part.extract(range(part.rows), pivots).inv()
    constants = [replaced(found[j].forward / found[j].backward, values) for j in independent]
    solved = {
        i: sp.Mul(*(k**e for k, e in zip(constants, inverse.row(row), strict=True))) for row, i in enumerate(pivots)
    }
    return tuple(solved.get(i, sp.S.One) for i in range(matrix.rows))
