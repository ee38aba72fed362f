"""Which variables of an .ode file are populations, and which may be negative.

XPPAUT's variables have either sign. One counts as non-negative here if it starts so, and if at the
file's values the dynamics never take it below zero. That is tried at sampled states. It chooses
only the domain, which the model states: nothing is proved by it.
"""

from __future__ import annotations

from functools import reduce
from typing import Any

import numpy as np
import sympy as sp

from sympatry.symbolic.language.delays import Delayed, undelayed
from sympatry.symbolic.language.values import replaced
from sympatry.symbolic.language.words import TIME
from sympatry.symbolic.models import checks
from sympatry.symbolic.models.model import Model

_SAMPLES = 2000
_DECADES = 6  # sampled on either side of 1
_ROUNDING = 1e-9  # relative to the terms that cancel
_MOST_REMAINDERS = 20
# What NumPy calls otherwise than SymPy does.
_OPERATIONS: dict[str, Any] = {
    **dict(Add=np.add, Mul=np.multiply, Pow=np.power, Mod=np.mod, Abs=np.abs, ceiling=np.ceil),
    **dict(Min=np.minimum, Max=np.maximum, asin=np.arcsin, acos=np.arccos, atan=np.arctan),
    **dict(And=np.logical_and, Or=np.logical_or, Not=np.logical_not, ITE=np.where),
    **dict(StrictLessThan=np.less, LessThan=np.less_equal, Equality=np.equal),
    **dict(StrictGreaterThan=np.greater, GreaterThan=np.greater_equal, Unequality=np.not_equal),
}


@np.errstate(all="ignore")
def signed_variables(model: Model) -> list[sp.Symbol]:
    """Each variable that may be negative can make others so, until no more do."""
    states = _States(model)
    # Each bound is a formula that is non-negative at the start, and is hoped to stay so.
    bounds = [x for x in model.variables if not states.start.get(x, sp.S.Zero).is_negative]
    bounds += states.remainders()
    while True:
        states.sample(bounds)
        broken = [bound for bound in bounds if states.cross(bound)]
        if not broken:
            return [x for x in model.variables if x not in bounds]
        bounds = [bound for bound in bounds if bound not in broken]


class _States:
    def __init__(self, model: Model) -> None:
        self.model = model
        self.start = checks.numbers(model)
        self.values = {s: v for s, v in self.start.items() if s not in model.variables}
        self.rates = {x: self._numeric(rate) for x, rate in model._right_sides.items()}
        self.present: dict[sp.Basic, Any] = {}
        self.past: dict[sp.Basic, Any] = {}

    def _numeric(self, formula: sp.Expr) -> sp.Expr:
        return replaced(self.model.written_out(formula), self.values)

    def remainders(self) -> list[sp.Expr]:
        """Brackets such as N - S - I: classes that have no variable of their own."""
        found = []
        for part in sp.ordered(sp.Tuple(*self.model._right_sides.values()).atoms(sp.Add)):
            rest = self._numeric(undelayed(part))
            total, terms = rest.as_coeff_add(*self.model.variables)
            is_linear = all((-term).as_coeff_Mul()[1] in self.rates for term in terms)
            if not terms or not is_linear or not total.is_number or not total.is_positive:
                continue
            is_taken_off = all(term.as_coeff_Mul()[0] < 0 for term in terms)
            if is_taken_off and rest.xreplace(self.start).is_nonnegative:
                found.append(rest)
        return list(dict.fromkeys(found))[:_MOST_REMAINDERS]

    def sample(self, bounds: list[sp.Expr]) -> None:
        generator = np.random.default_rng(0)
        for state in (self.present, self.past):
            state[TIME] = 10 ** generator.uniform(-1, 4, _SAMPLES)
            for x in self.model.variables:
                size = 10 ** generator.uniform(-_DECADES, _DECADES, _SAMPLES)
                state[x] = size if x in bounds else size * generator.choice([-1, 1], _SAMPLES)
            for bound in bounds:
                if not bound.is_Symbol:
                    self._shrink(state, bound, generator.uniform(0, 1, _SAMPLES))

    def _shrink(self, state: dict[sp.Basic, Any], remainder: sp.Expr, share: Any) -> None:
        """Scale down each state that takes more than this share of the remainder's total."""
        total = float(remainder.as_coeff_Add()[0])
        taken = total - self._at(remainder, state)
        factor = share * total / np.maximum(taken, share * total)
        for x in remainder.free_symbols:
            state[x] = state[x] * factor

    def cross(self, bound: sp.Expr) -> bool:
        """Whether an orbit or a trigger leads from some sampled state to where it is negative."""
        for trigger in self.model.triggers:
            changes = {x: self._numeric(v) for x, v in trigger.changes.items() if x in self.rates}
            if bound.has(*changes) and self._is_negative(bound.xreplace(changes), self.present):
                return True
        if self.model.discrete:
            return self._is_negative(bound.xreplace(self.rates), self.present)

        # A flow can leave only through the edge.
        edge = dict(self.present)
        if bound.is_Symbol:
            edge[bound] = np.zeros(_SAMPLES)
        else:
            total = float(bound.as_coeff_Add()[0])
            factor = total / (total - self._at(bound, edge))
            edge |= {x: edge[x] * factor for x in bound.free_symbols}
        change = sp.Add(*(bound.diff(x) * self.rates[x] for x in bound.free_symbols))
        return self._is_negative(change, edge)

    def _is_negative(self, formula: sp.Expr, state: dict[sp.Basic, Any]) -> bool:
        known = dict(state)
        terms = [self._value(term, known) for term in sp.Add.make_args(formula)]
        return bool(np.any(sum(terms) < -_ROUNDING * sum(map(np.abs, terms))))

    def _at(self, formula: sp.Expr, state: dict[sp.Basic, Any]) -> Any:
        return self._value(formula, dict(state))

    def _value(self, formula: Any, known: dict[sp.Basic, Any]) -> Any:
        """At each sample; NaN, which is not negative, where there is none.

        Parts that recur are looked up in `known`. Generated code would repeat them, and on large
        models its printing alone takes many seconds.
        """
        if formula in known:
            return known[formula]
        if isinstance(formula, Delayed):
            return self.past[formula.quantity]
        if formula in (sp.true, sp.false):
            return bool(formula)
        if formula.is_Atom:
            return np.float64(formula) if formula.is_real and formula.is_number else np.nan
        if isinstance(formula, sp.Piecewise):
            values = [self._value(piece.expr, known) for piece in formula.args]
            conditions = [self._value(piece.cond, known) for piece in formula.args]
            value = np.select([np.asarray(one, dtype=bool) for one in conditions], values, np.nan)
        else:
            parts = [self._value(part, known) for part in formula.args]
            name = type(formula).__name__
            function = _OPERATIONS.get(name) or getattr(np, name, lambda *_: np.nan)
            value = (
                function(*parts) if len(parts) == 1 or name == "ITE" else reduce(function, parts)
            )
        known[formula] = value
        return value
