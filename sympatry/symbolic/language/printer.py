"""SymPy expressions and conditions, written in the model language."""

from __future__ import annotations

from typing import Any

import sympy as sp
from sympy.printing.precedence import PRECEDENCE
from sympy.printing.str import StrPrinter

# A fraction that needs more decimal places than this is easier to read as a fraction.
_DECIMAL_PLACES = 12


def ordered_terms(expression: sp.Expr, by: sp.Symbol | None = None) -> list[sp.Expr]:
    """The terms of a sum as an author would order them: a positive one first, and roots last.

    A polynomial in `by` goes by falling powers.
    """
    terms = sorted(expression.as_ordered_terms(), key=_has_root)
    if by is not None and expression.has(by):
        return sorted(terms, key=lambda term: -term.as_coeff_exponent(by)[1])
    # Terms with roots are last, so one of them leads only if no other term is positive.
    for position, term in enumerate(terms):
        if not _is_negative(term):
            return [term, *terms[:position], *terms[position + 1 :]]
    return terms


def ordered_parts(condition: sp.Basic) -> list[sp.Basic]:
    """The parts of an `and` or an `or`: single relations first, and the shorter first."""
    return sorted(condition.args, key=_reading_order)


def _reading_order(part: sp.Basic) -> tuple[bool, int, str]:
    is_compound = not part.is_Relational
    atoms = sum(node.is_Atom for node in sp.preorder_traversal(part))
    return is_compound, atoms, write(part)


def _is_negative(term: sp.Expr) -> bool:
    return bool(term.as_coeff_Mul()[0].is_negative)


def _has_root(term: sp.Expr) -> bool:
    return any(factor.is_Pow and factor.exp == sp.S.Half for factor in sp.Mul.make_args(term))


class _Printer(StrPrinter):
    """SymPy's printer, changed wherever the model language differs from Python."""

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
        texts = []
        for part in parts:
            text = self._print(part)
            texts.append(text if part.is_Relational or part.is_Atom else f"({text})")
        return f" {word} ".join(texts)

    def _print_And(self, expr: sp.And) -> str:
        return self._join("and", ordered_parts(expr))

    def _print_Or(self, expr: sp.Or) -> str:
        return self._join("or", ordered_parts(expr))

    def _print_Implies(self, expr: sp.Implies) -> str:
        return self._join("implies", expr.args)

    def _print_Equivalent(self, expr: sp.Equivalent) -> str:
        if len(expr.args) == 2:
            return self._join("iff", expr.args)
        # The language has no chain of `iff`, and no if-then-else or exclusive or.
        return self._print(expr.to_nnf())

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
        arguments = []
        for value, condition in expr.args:
            arguments += [self._print(value), self._print(condition)]
        # The last condition is "otherwise", which is not written.
        return f"piecewise({', '.join(arguments[:-1])})"

    def _print_Delayed(self, expr: sp.Function) -> str:
        quantity, lag = expr.args
        if lag.is_Rational and lag < 0:
            return f"{self._print(quantity)}(t + {self._print(-lag)})"
        return f"{self._print(quantity)}(t - {self.parenthesize(lag, PRECEDENCE['Add'])})"

    def _print_Abs(self, expr: sp.Function) -> str:
        return f"{type(expr).__name__.lower()}({self.stringify(expr.args, ', ')})"

    _print_Min = _print_Max = _print_Mod = _print_Abs

    # In the language, E, pi and I are names like any other, so the constants need formulas.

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
    """The text that the parser reads back as `expression`.

    A polynomial in `by` goes by falling powers.
    """
    printer = _Printer()
    printer.by = by
    return printer.doprint(expression)


def write_number(value: sp.Expr) -> str:
    """A value as a decimal where that is exact and short, and as an expression otherwise."""
    scale = 10**_DECIMAL_PLACES
    if not value.is_Rational or value.is_Integer or scale % value.q != 0:
        return write(value)
    whole, fraction = divmod(abs(value.p) * scale // value.q, scale)
    sign = "-" if value < 0 else ""
    places = str(fraction).zfill(_DECIMAL_PLACES).rstrip("0")
    return f"{sign}{whole}.{places}"


def write_support(support: tuple[sp.Symbol, ...]) -> str:
    """The variables that are present at an equilibrium, as in {S, I}."""
    return "{" + ", ".join(variable.name for variable in support) + "}"
