"""A formula at given values, as a tree whose numbers are kept apart from its form.

Formulas of one form share their compiled code, within a model and from one set of values to the
next. In a form, "x" stands for any part of the state and "c" for any constant.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from itertools import chain
from typing import Any, NamedTuple

import sympy as sp

from sympatry.numeric.functions import T

# Up to this size, a whole coefficient's product with a count is still exact, or nearly.
_LARGEST_WHOLE = 2**40
# A constant factor is taken out of a power up to this one. A higher one could overflow it.
_HIGHEST_POWER = 4
_UNORDERED = (sp.Add, sp.Mul, sp.Min, sp.Max, sp.And, sp.Or)
_STEPPED = (sp.floor, sp.ceiling, sp.Mod)


class Centred(sp.Function):
    """Its argument, marked to be bounded by the mean value theorem as well as term by term."""

    is_real = True

    @classmethod
    def eval(cls, formula: sp.Expr) -> sp.Expr | None:
        return None if formula.free_symbols else formula


class Tree(NamedTuple):
    """A leaf has no `parts`. Its `head` is a position in the state, a float, or a SymPy atom.

    The first two are open, and the atom is part of the form. Any other head is a SymPy class.
    """

    form: str
    head: Any
    parts: tuple[Tree, ...] = ()

    def leaves(self) -> Iterator[Tree]:
        """The leaves that the form leaves open, in order."""
        if self.form in ("x", "c"):
            yield self
        for part in self.parts:
            yield from part.leaves()

    def positions(self) -> list[int]:
        return [leaf.head for leaf in self.leaves() if leaf.form == "x"]

    @property
    def has_time(self) -> bool:
        return "<t>" in self.form

    def expression(self, named: Callable[[Tree], Any]) -> Any:
        """As SymPy, with `named(leaf)` for each open leaf."""
        if not self.parts:
            return named(self) if self.form in ("x", "c") else self.head
        parts = [part.expression(named) for part in self.parts]
        if self.head is sp.Piecewise:
            return sp.Piecewise(*zip(parts[::2], parts[1::2], strict=True))
        return self.head(*parts)


def tree(formula: sp.Basic, positions: Mapping[sp.Symbol, int]) -> Tree:
    """The tree of a formula that holds only numbers, time and the symbols in `positions`."""
    if not isinstance(formula, sp.Expr):
        return _condition(formula, positions)
    factor, rest = _split(formula, positions)
    return _constant(factor) if rest is None else _node(sp.Mul, _constant(factor), rest)


def _split(formula: sp.Expr, positions: Mapping[sp.Symbol, int]) -> tuple[sp.Expr, Tree | None]:
    """A constant factor, and the rest; which is None if the whole is constant."""
    if formula.is_Symbol:
        leaf = Tree("x", positions[formula]) if formula in positions else _kept(T)
        return sp.S.One, leaf
    if not formula.free_symbols:
        return formula, None
    if formula.is_Add:
        return _sum([_split(term, positions) for term in formula.args])
    if formula.is_Mul:
        pairs = [_split(factor, positions) for factor in formula.args]
        factors = [factor for factor, _ in pairs]
        rests = [rest for _, rest in pairs if rest is not None]
        return sp.Mul(*factors), _node(sp.Mul, *rests)
    if formula.is_Pow and (formula.exp.is_Integer or formula.exp == sp.S.Half):
        # These exponents stay in the form, so that they compile to products or a square root.
        factor, base = _split(formula.base, positions)
        if base is not None and formula.exp.is_Integer and abs(formula.exp) <= _HIGHEST_POWER:
            return factor**formula.exp, _node(sp.Pow, base, _kept(formula.exp))
        return sp.S.One, _node(sp.Pow, _term(factor, base), _kept(formula.exp))

    arguments = chain.from_iterable(formula.args) if formula.is_Piecewise else formula.args
    read = _quotient if isinstance(formula, _STEPPED) else tree
    return sp.S.One, _node(formula.func, *(read(argument, positions) for argument in arguments))


def _sum(terms: list[tuple[sp.Expr, Tree | None]]) -> tuple[sp.Expr, Tree]:
    """A common factor, and the sum without it.

    A difference gets whole coefficients, so that 1 − x − y is exactly zero at 700 and 300 of 1000.
    It would otherwise be −1e-17, which is no propensity.
    """
    factors = [factor for factor, _ in terms]
    has_time = any(rest and rest.has_time for _, rest in terms)
    is_exact = all(factor.is_Rational for factor in factors) and not has_time
    common = sp.S.One
    if is_exact and min(factors) < 0 < max(factors):
        numerators = [factor.p for factor in factors]
        denominators = [factor.q for factor in factors]
        divisor = sp.Rational(sp.igcd(*numerators), sp.ilcm(*denominators))
        if max(map(abs, factors)) <= _LARGEST_WHOLE * divisor:
            common = divisor
    return common, _node(sp.Add, *(_term(factor / common, rest) for factor, rest in terms))


def _term(factor: sp.Expr, rest: Tree | None) -> Tree:
    if rest is None:
        return _constant(factor)
    if factor == 1:
        return rest
    return _node(sp.Mul, _kept(factor) if factor == -1 else _constant(factor), rest)


def _quotient(formula: sp.Expr, positions: Mapping[sp.Symbol, int]) -> Tree:
    """The argument of a step function, with a true division, because 49·(1/49) is less than 1."""
    factor, rest = _split(formula, positions)
    if rest is None or not factor.is_Rational or not 1 < factor.q <= _LARGEST_WHOLE:
        return _term(factor, rest)
    numerator = _term(sp.S(factor.p), rest)
    reciprocal = _node(sp.Pow, _constant(factor.q), _kept(sp.S.NegativeOne))
    return _node(sp.Mul, numerator, reciprocal)


def _condition(condition: sp.Basic, positions: Mapping[sp.Symbol, int]) -> Tree:
    """Each relation compares a difference with zero, so that it too has whole coefficients."""
    if condition.is_Relational:
        factor, rest = _split(condition.lhs - condition.rhs, positions)
        return _node(condition.func, _term(sp.sign(factor), rest), _kept(sp.S.Zero))
    if not condition.args:  # true or false
        return _kept(condition)
    if not isinstance(condition, sp.And | sp.Or | sp.Not):
        condition = condition.to_nnf(simplify=False)
    return _node(condition.func, *(_condition(part, positions) for part in condition.args))


def _node(head: Any, *parts: Tree) -> Tree:
    if head in _UNORDERED:
        if len(parts) == 1:
            return parts[0]
        parts = tuple(sorted(parts, key=lambda part: (part.form, part.positions())))
    return Tree(f"{head.__name__}({', '.join(part.form for part in parts)})", head, parts)


def _constant(number: Any) -> Tree:
    return Tree("c", float(number))


def _kept(atom: sp.Basic) -> Tree:
    return Tree(f"<{atom}>", atom)
