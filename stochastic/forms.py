"""A formula at given values, as a tree whose numbers are kept apart from its form.

Formulas of one form share their compiled code, within a model and from one set of values to the next.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

import sympy as sp

from sympatry.numeric.functions import T

_LARGEST_WHOLE = 2**40  # of a coefficient; its product with a count is still exact, or nearly
_UNORDERED = (sp.Add, sp.Mul, sp.Min, sp.Max, sp.And, sp.Or)
_STEPPED = (sp.floor, sp.ceiling, sp.Mod)


class Tree(NamedTuple):
    """A leaf has no `parts`, and its `head` is a position in the state, a float, or a SymPy atom that stays."""

    form: str
    head: Any
    parts: tuple[Tree, ...] = ()

    def leaves(self) -> Iterator[Tree]:
        """Those that the form leaves open, in order."""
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
        return self.head(*(zip(parts[::2], parts[1::2], strict=True) if self.head is sp.Piecewise else parts))


def tree(formula: sp.Basic, positions: Mapping[sp.Symbol, int]) -> Tree:
    """`formula` holds only numbers, time and the symbols in `positions`."""
    if not isinstance(formula, sp.Expr):
        return _condition(formula, positions)
    factor, rest = _split(formula, positions)
    return _constant(factor) if rest is None else _node(sp.Mul, _constant(factor), rest)


def _split(formula: sp.Expr, positions: Mapping[sp.Symbol, int]) -> tuple[sp.Expr, Tree | None]:
    """A constant factor, and the rest."""
    if formula.is_Symbol:
        return sp.S.One, Tree("x", positions[formula]) if formula in positions else _kept(T)
    if not formula.free_symbols:
        return formula, None
    if formula.is_Add:
        return _sum([_split(term, positions) for term in formula.args])
    if formula.is_Mul:
        factors, rests = zip(*(_split(factor, positions) for factor in formula.args), strict=True)
        return sp.Mul(*factors), _node(sp.Mul, *(rest for rest in rests if rest is not None))
    if formula.is_Pow and (formula.exp.is_Integer or formula.exp == sp.S.Half):
        factor, base = _split(formula.base, positions)
        if base is not None and formula.exp.is_Integer and abs(formula.exp) <= 4:
            return factor**formula.exp, _node(sp.Pow, base, _kept(formula.exp))
        return sp.S.One, _node(sp.Pow, _term(factor, base), _kept(formula.exp))
    arguments = [part for pair in formula.args for part in pair] if formula.is_Piecewise else formula.args
    read = _quotient if isinstance(formula, _STEPPED) else tree
    return sp.S.One, _node(formula.func, *(read(argument, positions) for argument in arguments))


def _sum(terms: list[tuple[sp.Expr, Tree | None]]) -> tuple[sp.Expr, Tree]:
    """A difference gets whole coefficients, so that 1 − x − y is exactly zero, not −1e-17, at 700 and 300 of 1000."""
    factors, common = [factor for factor, _ in terms], sp.S.One
    is_exact = all(f.is_Rational for f in factors) and not any(rest and rest.has_time for _, rest in terms)
    if is_exact and min(factors) < 0 < max(factors):
        divisor = sp.Rational(sp.igcd(*(f.p for f in factors)), sp.ilcm(*(f.q for f in factors)))
        common = divisor if max(map(abs, factors)) <= _LARGEST_WHOLE * divisor else common
    return common, _node(sp.Add, *(_term(factor / common, rest) for factor, rest in terms))


def _term(factor: sp.Expr, rest: Tree | None) -> Tree:
    if rest is None:
        return _constant(factor)
    return rest if factor == 1 else _node(sp.Mul, _kept(factor) if factor == -1 else _constant(factor), rest)


def _quotient(formula: sp.Expr, positions: Mapping[sp.Symbol, int]) -> Tree:
    """With a true division, because 49·(1/49) is less than 1."""
    factor, rest = _split(formula, positions)
    if rest is None or not factor.is_Rational or not 1 < factor.q <= _LARGEST_WHOLE:
        return _term(factor, rest)
    return _node(sp.Mul, _term(sp.S(factor.p), rest), _node(sp.Pow, _constant(factor.q), _kept(sp.S.NegativeOne)))


def _condition(condition: sp.Basic, positions: Mapping[sp.Symbol, int]) -> Tree:
    if condition.is_Relational:
        factor, rest = _split(condition.lhs - condition.rhs, positions)
        return _node(condition.func, _term(sp.sign(factor), rest), _kept(sp.S.Zero))
    if not condition.args:
        return _kept(condition)
    plain = condition if isinstance(condition, sp.And | sp.Or | sp.Not) else condition.to_nnf(simplify=False)
    return _node(plain.func, *(_condition(part, positions) for part in plain.args))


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
