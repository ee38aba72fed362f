"""What an exact analysis needs of a model: written out, with values put in."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import sympy as sp

from sympatry.symbolic.algebra.translation import irrational_parts
from sympatry.symbolic.errors import Place
from sympatry.symbolic.language.definedness import valued
from sympatry.symbolic.language.delays import Delayed
from sympatry.symbolic.language.values import Values, is_defined, replaced
from sympatry.symbolic.models.kinds import Kind
from sympatry.symbolic.models.parts import Total
from sympatry.symbolic.named import Named


@dataclass(frozen=True)
class Assumption:
    """A condition as the user reads it, and written out.

    A proviso was not stated by the user. Without it a rate has no value, or there is no state.
    """

    shown: sp.Basic
    full: sp.Basic
    place: Place
    is_proviso: bool = False


@dataclass(frozen=True)
class Problem:
    """A model at some values, in a form that can be sent to the worker and serve as a key.

    `divisors` are what the rates divide by as they are written, even where that cancels. `names`
    are the named quantities that hold parameters alone, written out, and `name_needs` says where
    each has a value. `dependent` are the variables that the model's Jacobian leaves out, one for
    each total.

    Whatever the `kind` of dynamics, the equilibria are the zeros of the `rates`: for a map they are
    f(x) − x, and for a delay equation they are those in `delayed` with the past taken as the present.
    `diffusion` has a coefficient for each variable, or none.
    """

    variables: tuple[sp.Symbol, ...]
    parameters: tuple[sp.Symbol, ...]
    rates: tuple[sp.Expr, ...]
    divisors: tuple[sp.Expr, ...]
    totals: tuple[Total, ...]
    dependent: tuple[sp.Symbol, ...]
    assumptions: tuple[Assumption, ...]
    positive: frozenset[sp.Symbol]
    names: Mapping[sp.Symbol, sp.Expr]
    name_needs: Mapping[sp.Symbol, sp.Basic]
    definitions: Mapping[sp.Symbol, sp.Expr]
    values: Mapping[sp.Symbol, sp.Expr]
    kind: Kind = Kind.FLOW
    delayed: tuple[sp.Expr, ...] = ()
    diffusion: tuple[sp.Expr, ...] = ()

    @property
    def changes(self) -> tuple[sp.Expr, ...]:
        """The rates, with their delays if they have any."""
        return self.delayed or self.rates

    @cached_property
    def delays(self) -> list[sp.Expr]:
        return list(sp.ordered({part.lag for part in sp.Tuple(*self.delayed).atoms(Delayed)}))

    @cached_property
    def has_functions(self) -> bool:
        """Whether a rate is not rational in the variables."""
        parts = (part for one in (*self.changes, *self.divisors) for part in irrational_parts(one))
        return any(self.is_state(part) and not isinstance(part, Delayed) for part in parts)

    @property
    def is_rational_flow(self) -> bool:
        """Whether it is an ODE with rational rates, as most arguments from structure need."""
        return self.kind is Kind.FLOW and not self.has_functions

    def is_state(self, formula: sp.Basic) -> bool:
        return not formula.free_symbols.isdisjoint(self.variables)

    def allows(self, values: Values) -> bool:
        """Whether values for all the parameters lie in their ranges, and break no assumption or proviso."""
        if not all(values[p] > 0 for p in self.parameters if p in self.positive):
            return False
        if any(valued(assumption.full, values) == sp.false for assumption in self.assumptions):
            return False
        return all(replaced(divisor, values) != 0 for divisor in self.divisors)

    def at(self, values: Values) -> Problem | None:
        """The problem at values for all its parameters; None if the assumptions exclude them."""
        if not self.allows(values):
            return None
        assumptions = [
            replace(assumption, full=valued(assumption.full, values))
            for assumption in self.assumptions
        ]
        rates = tuple(replaced(rate, values) for rate in self.rates)
        divisors = tuple(replaced(divisor, values) for divisor in self.divisors)
        delayed = tuple(replaced(rate, values) for rate in self.delayed)
        diffusion = tuple(replaced(coefficient, values) for coefficient in self.diffusion)
        if not all(map(is_defined, (*rates, *divisors, *delayed, *diffusion))):
            return None
        return replace(
            self,
            parameters=(),
            rates=rates,
            delayed=delayed,
            diffusion=diffusion,
            divisors=divisors,
            totals=tuple(total_at(total, values) for total in self.totals),
            assumptions=tuple(
                assumption for assumption in assumptions if assumption.full != sp.true
            ),
            names=Named(),
            name_needs=Named(),
            values=Named({**self.values, **values}),
        )


def total_at(total: Total, values: Values) -> Total:
    weights = Named((x, replaced(weight, values)) for x, weight in total.weights.items())
    return Total(weights, replaced(total.value, values), total.fixed)
