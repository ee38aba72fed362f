"""SymPy expressions and conditions, written in the model language."""

from __future__ import annotations

from typing import Any

import sympy as sp
from sympy.printing.precedence import PRECEDENCE
from sympy.printing.str import StrPrinter


def ordered_terms(expression: sp.Expr, by: sp.Symbol | None = None) -> list[sp.Expr]:
    """The terms of a sum as an author would order them: a positive one first, and roots last.

    A polynomial in `by` goes by falling powers.
    """
    terms = sorted(expression.as_ordered_terms(), key=_has_root)
    if by is not None and expression.has(by):
        return sorted(terms, key=lambda term: -term.as_coeff_exponent(by)[1])
    lead = next((i for i, term in enumerate(terms) if not _is_negative(term) and not _has_root(term)), None)
    if lead is None:
        lead = next((i for i, term in enumerate(terms) if not _is_negative(term)), 0)
    return [terms[lead], *terms[:lead], *terms[lead + 1 :]]


def ordered_parts(condition: sp.Basic) -> list[sp.Basic]:
    """The parts of an `and` or an `or`, the plain ones first."""
    return sorted(condition.args, key=lambda part: (not part.is_Relational, _sort_key(part)))


def _sort_key(part: sp.Basic) -> tuple[int, str]:
    return sum(node.is_Atom for node in sp.preorder_traversal(part)), write(part)


def _is_negative(term: sp.Expr) -> bool:
    return bool(term.as_coeff_Mul()[0].is_negative)


def _has_root(term: sp.Expr) -> bool:
    return any(factor.is_Pow and factor.exp == sp.S.Half for factor in sp.Mul.make_args(term))


class _Printer(StrPrinter):
    by: sp.Symbol | None = None

    def _as_ordered_terms(self, expr: sp.Expr, order: Any = None) -> list[sp.Expr]:
        return ordered_terms(expr, self.by)

    def _print_Pow(self, expr: sp.Pow, rational: bool = False) -> str:
        if expr.exp == sp.S.Half:
            return f"sqrt({self._print(expr.base)})"
        if expr.exp.is_Rational and expr.exp < 0:
            return "1/" + self.parenthesize(expr.base**-expr.exp, PRECEDENCE["Mul"])
        return "^".join(self.parenthesize(part, PRECEDENCE["Pow"]) for part in expr.args)

    def _print_Relational(self, expr: sp.Rel) -> str:
        sign = "=" if expr.rel_op == "==" else expr.rel_op
        return f"{self._print(expr.lhs)} {sign} {self._print(expr.rhs)}"

    def _join(self, word: str, parts: Any) -> str:
        return f" {word} ".join(
            self._print(part) if part.is_Relational or part.is_Atom else f"({self._print(part)})" for part in parts
        )

    def _print_And(self, expr: sp.And) -> str:
        return self._join("and", ordered_parts(expr))

    def _print_Or(self, expr: sp.Or) -> str:
        return self._join("or", ordered_parts(expr))

    def _print_Implies(self, expr: sp.Implies) -> str:
        return self._join("implies", expr.args)

    def _print_Equivalent(self, expr: sp.Equivalent) -> str:
        return self._join("iff", expr.args) if len(expr.args) == 2 else self._print(expr.to_nnf())

    def _print_ITE(self, expr: sp.Basic) -> str:
        return self._print(expr.to_nnf())

    _print_Xor = _print_ITE

    def _print_Not(self, expr: sp.Not) -> str:
        return f"not ({self._print(expr.args[0])})"

    def _print_BooleanTrue(self, expr: sp.Basic) -> str:
        return "true"

    def _print_BooleanFalse(self, expr: sp.Basic) -> str:
        return "false"

    def _print_Piecewise(self, expr: sp.Piecewise) -> str:
        parts = [self._print(part) for pair in expr.args for part in pair.args]
        return f"piecewise({', '.join(parts[:-1])})"

    def _print_Abs(self, expr: sp.Function) -> str:
        return f"{type(expr).__name__.lower()}({self.stringify(expr.args, ', ')})"

    _print_Min = _print_Max = _print_Mod = _print_Abs

    def _print_Exp1(self, expr: sp.Basic) -> str:
        return "exp(1)"

    def _print_Pi(self, expr: sp.Basic) -> str:
        return "acos(-1)"

    def _print_ImaginaryUnit(self, expr: sp.Basic) -> str:
        return "sqrt(-1)"

    def _print_ComplexRootOf(self, expr: sp.CRootOf) -> str:
        return f"root({self._print(expr.expr)}, {expr.index + 1})"

    def _print_UnevaluatedExpr(self, expr: sp.UnevaluatedExpr) -> str:
        return self._print(expr.args[0])

    def _print_Dummy(self, expr: sp.Dummy) -> str:
        return expr.name


def write(expression: sp.Basic, by: sp.Symbol | None = None) -> str:
    """The text that the parser reads back as `expression`. A polynomial in `by` goes by falling powers."""
    printer = _Printer()
    printer.by = by
    return printer.doprint(expression)


def write_number(value: sp.Expr) -> str:
    """A value as a decimal where that is exact and short, and as an expression otherwise."""
    if value.is_Rational and not value.is_Integer and 10**12 % value.q == 0:
        whole, part = divmod(abs(value.p) * 10**12 // value.q, 10**12)
        return f"{'-' if value < 0 else ''}{whole}.{part:012d}".rstrip("0")
    return write(value)


def write_support(support: tuple[sp.Symbol, ...]) -> str:
    return "{" + ", ".join(variable.name for variable in support) + "}"
