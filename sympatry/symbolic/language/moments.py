"""Formulas in which a quantity may be taken at a moment: x(t), x(t - tau) or N[t]."""

from __future__ import annotations

import sympy as sp
from lark import Token, Tree

from sympatry.symbolic.errors import Place
from sympatry.symbolic.language.delays import Delayed, lag_of
from sympatry.symbolic.language.expressions import Reader
from sympatry.symbolic.language.words import FUNCTIONS


class RateReader(Reader):
    """Reads the formulas of a model. Its `variables` and named `quantities` change with time."""

    def __init__(self, place: Place, variables: frozenset[str], quantities: frozenset[str]) -> None:
        super().__init__(place, variables=variables)
        self.timed = variables | (quantities - FUNCTIONS.keys() - {"piecewise"})

    def _call(self, name: Token, *arguments: Tree) -> sp.Expr:
        value = self._at_a_moment(name, arguments[0]) if len(arguments) == 1 else None
        return super()._call(name, *arguments) if value is None else value

    def _argument(self, name: Token) -> sp.Expr:
        """In the formula of a function, which is read once by itself for the sake of its errors."""
        return sp.Dummy(str(name))

    def _indexed(self, name: Token, bracket: Token, index: Tree) -> sp.Expr:
        value = self._at_a_moment(name, index)
        return super()._indexed(name, bracket, index) if value is None else value

    def _at_a_moment(self, name: Token, moment: Tree) -> sp.Expr | None:
        if name not in self.timed:
            return None
        lag = lag_of(self.expression(moment))
        return None if lag is None else Delayed(self._name(name), lag)
