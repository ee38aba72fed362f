"""Lyapunov functions: a rational function plus constants times logarithms."""

from __future__ import annotations

from dataclasses import dataclass

import sympy as sp

from sympatry.symbolic.algebra.polynomials import Poly
from sympatry.symbolic.algebra.ratios import Ratio
from sympatry.symbolic.errors import SympatryError
from sympatry.symbolic.language.printer import write


@dataclass(frozen=True)
class Function:
    """The sum of `terms`, which are rational, and of weight·log|argument| for each of `logs`."""

    terms: tuple[Ratio, ...]
    logs: tuple[tuple[Ratio, Poly], ...]

    @property
    def generators(self) -> set[int]:
        parts = [*self.terms, *(Ratio(argument) for _, argument in self.logs)]
        return {index for part in parts for index in part.generators}


@dataclass(frozen=True)
class GivenFunction:
    """The same as the user wrote it, in SymPy, without its constant terms."""

    terms: tuple[sp.Expr, ...]
    logs: tuple[tuple[sp.Expr, sp.Expr], ...]

    @property
    def expressions(self) -> list[sp.Expr]:
        return [*self.terms, *(part for pair in self.logs for part in pair)]


def star_symbol(variable: sp.Symbol) -> sp.Symbol:
    """The name, in a user's function, of the equilibrium's value of a variable."""
    return sp.Symbol(f"{variable.name}_star")


def split_function(expression: sp.Expr, states: set[sp.Symbol]) -> GivenFunction:
    calls = [call for call in sp.ordered(expression.atoms(sp.log)) if call.free_symbols & states]
    stand_ins = {call: sp.Dummy() for call in calls}
    hidden = expression.xreplace(stand_ins)
    logs = [(hidden.diff(stand_in), call.args[0]) for call, stand_in in stand_ins.items()]
    rest = hidden.xreplace(dict.fromkeys(stand_ins.values(), sp.S.Zero))
    terms = [term for term in sp.Add.make_args(rest) if term.free_symbols & states]

    arguments = [argument for _, argument in logs]
    is_rational = all(part.is_rational_function(*states) for part in terms + arguments)
    moving = states | set(stand_ins.values())
    if not is_rational or any(weight.free_symbols & moving for weight, _ in logs):
        raise SympatryError(
            f"the Lyapunov function {write(expression)} is not of a form that can be checked",
            "Write it as a rational function plus constants times logarithms.",
        )
    return GivenFunction(tuple(terms), tuple(logs))
