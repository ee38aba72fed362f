"""Parse trees as SymPy expressions and conditions. No text is ever evaluated."""

from __future__ import annotations

from collections.abc import Callable
from fractions import Fraction
from typing import Any

import sympy as sp
from lark import Token, Tree

from sympatry.symbolic.algebra.powers import power
from sympatry.symbolic.errors import Place, SympatryError
from sympatry.symbolic.language.advice import advice_on_call
from sympatry.symbolic.language.lines import plain
from sympatry.symbolic.language.syntax import parse_tree
from sympatry.symbolic.language.words import FUNCTIONS

MAX_DIGITS = 4000
MAX_EXPONENT = 1000

RELATIONS = {"<": sp.Lt, "<=": sp.Le, ">": sp.Gt, ">=": sp.Ge, "=": sp.Eq, "==": sp.Eq, "!=": sp.Ne}
_CONNECTIVES = {
    "equivalence": sp.Equivalent,
    "implication": sp.Implies,
    "disjunction": sp.Or,
    "conjunction": sp.And,
    "negation": sp.Not,
    "true": lambda: sp.true,
    "false": lambda: sp.false,
}
_CLAIMS = ("at", "count", "property")


class Reader:
    """Reads the formulas of one line. `symbol` turns a name into its symbol."""

    def __init__(
        self,
        place: Place,
        symbol: Callable[[str], sp.Expr] = sp.Symbol,
        variables: frozenset[str] = frozenset(),
    ) -> None:
        self.place, self.symbol, self.variables = place, symbol, variables

    def error(self, node: Tree | Token, cause: str, remedy: str) -> SympatryError:
        column = (
            node.start_pos if isinstance(node, Token) else getattr(node.meta, "start_pos", None)
        )
        return SympatryError(cause, remedy, self.place.at(column))

    def expression(self, node: Any) -> sp.Expr:
        self._refuse_claim(node)
        if node.data in _CONNECTIVES or node.data == "comparison":
            raise self.error(
                node,
                "a condition stands where a number is needed",
                "Write piecewise(1, condition, 0).",
            )
        value = getattr(self, f"_{node.data}")(*node.children)
        if value in (sp.zoo, sp.nan, sp.oo, -sp.oo) or (value.is_number and value.is_real is False):
            raise self.error(
                node,
                "this is not a real number",
                "Look for a division by zero, or a root of a negative number.",
            )
        return value

    def condition(self, node: Any) -> sp.logic.boolalg.Boolean:
        self._refuse_claim(node)
        if node.data in _CONNECTIVES:
            return _CONNECTIVES[node.data](*map(self.condition, node.children))
        if node.data != "comparison":
            raise self.error(node, "a condition is needed here", "Compare two things, as in a < 1.")
        sides = [self.expression(child) for child in node.children[::2]]
        signs = [
            RELATIONS[sign if isinstance(sign, Token) else "="] for sign in node.children[1::2]
        ]
        return sp.And(
            *(sign(left, right) for sign, left, right in zip(signs, sides, sides[1:], strict=False))
        )

    def _refuse_claim(self, node: Tree) -> None:
        if node.data == "named_property":
            remedy = "Group with ( and ), and number names as x1, x2."
            raise self.error(node.children[1], "'{' cannot be used here", remedy)
        if node.data in _CLAIMS:
            word = self.place.text[node.meta.start_pos :].replace("{", " ").split()[0]
            word = word[: next((i for i, c in enumerate(word) if not c.isalpha()), len(word))]
            raise self.error(
                node,
                f"'{word}' is a keyword of claims",
                f"If it is meant as a name, write {word}_.",
            )

    def _number(self, token: Token) -> sp.Expr:
        exponent = token.lower().partition("e")[2]
        if len(token) > MAX_DIGITS or abs(int(exponent or 0)) + len(token) > MAX_DIGITS:
            raise self._too_long(token)
        return sp.Rational(*Fraction(str(token)).as_integer_ratio())

    def _name(self, token: Token) -> sp.Expr:
        if token in ("time", "run"):
            raise self.error(
                token, f"'{token}' is a reserved name", f"Write t for time, or {token}_ for a name."
            )
        return self.symbol(str(token))

    def _minus(self, operand: Tree) -> sp.Expr:
        return -self.expression(operand)

    def _sum(self, *parts: Any) -> sp.Expr:
        terms = zip(("+", *parts[1::2]), map(self.expression, parts[::2]), strict=True)
        return sp.Add(*(term if sign == "+" else -term for sign, term in terms))

    def _product(self, *parts: Any) -> sp.Expr:
        product = sp.Mul(*self._factors(Tree("product", list(parts))))
        if _digits(product.as_coeff_Mul()[0]) > MAX_DIGITS:
            raise self._too_long(parts[0])
        return product

    def _factors(self, node: Any) -> list[sp.Expr]:
        """Multiplied all at once, so that SymPy does not multiply out a bracket on the way."""
        if node.data == "minus":
            return [sp.S.NegativeOne, *self._factors(node.children[0])]
        if node.data != "product":
            return [self.expression(node)]
        found = []
        for sign, child in zip(("*", *node.children[1::2]), node.children[::2], strict=True):
            factors = self._factors(child)
            if sign == "/" and 0 in factors:
                raise self.error(child, "this divides by zero", "Change the divisor.")
            found += factors if sign == "*" else [1 / factor for factor in factors]
        return found

    def _power(self, left: Tree, right: Tree) -> sp.Expr:
        base, exponent = self.expression(left), self.expression(right)
        if not power_is_small(base, exponent):
            raise self.error(
                right,
                "this power is too large",
                f"Keep exponents within {MAX_EXPONENT}, and numbers within {MAX_DIGITS} digits.",
            )
        if base == 0 and exponent.could_extract_minus_sign():
            raise self.error(left, "this divides by zero", "Change the base of the power.")
        return power(base, exponent)

    def _call(self, name: Token, *arguments: Tree) -> sp.Expr:
        if name == "piecewise":
            return self._piecewise(name, arguments)
        if name == "pow" and len(arguments) == 2:
            return self._power(*arguments)
        if name not in FUNCTIONS or name in self.variables:
            raise self._not_a_function(name, arguments)
        function, fewest, most = FUNCTIONS[name]
        if not fewest <= len(arguments) <= (most or len(arguments)):
            wanted = (
                f"{fewest}"
                if fewest == most
                else f"at least {fewest}"
                if most is None
                else f"at most {most}"
            )
            raise self.error(
                name,
                f"{name} takes {wanted} argument(s), not {len(arguments)}",
                "Check the commas in it.",
            )
        values = [self.expression(argument) for argument in arguments]
        if name in ("factorial", "exp") and values[0].is_number and abs(values[0]) > MAX_EXPONENT:
            raise self._too_long(name)
        if name == "mod" and values[1] == 0:
            raise self.error(arguments[1], "this divides by zero", "Change the divisor.")
        return function(*values)

    def _indexed(self, name: Token, bracket: Token, index: Tree) -> sp.Expr:
        remedy = "Group with ( and ), and number names as x1, x2."
        raise self.error(bracket, "'[' cannot be used here", remedy)

    def _piecewise(self, name: Token, arguments: tuple[Tree, ...]) -> sp.Expr:
        if len(arguments) % 2 == 0:
            raise self.error(
                name,
                "piecewise lacks its last value",
                "Write piecewise(value, condition, …, otherwise).",
            )
        values = map(self.expression, arguments[::2])
        return sp.Piecewise(
            *zip(values, [*map(self.condition, arguments[1::2]), True], strict=True)
        )

    def _not_a_function(self, name: Token, arguments: tuple[Tree, ...]) -> SympatryError:
        texts = [self._text_of(argument) for argument in arguments]
        what = "a variable" if name in self.variables else "not a function"
        cause = f"'{name}(' reads as a call, but {name} is {what}"
        remedy = advice_on_call(name, texts, is_variable=name in self.variables)
        return SympatryError(cause, remedy, self.place.at(name.start_pos))

    def _text_of(self, node: Tree) -> str:
        return self.place.text[node.meta.start_pos : node.meta.end_pos]

    def _too_long(self, node: Tree | Token) -> SympatryError:
        return self.error(
            node, "this number is too large", f"Keep numbers within {MAX_DIGITS} digits."
        )


def _digits(number: sp.Expr) -> float:
    return 0.302 * max(number.p.bit_length(), number.q.bit_length()) if number.is_Rational else 1


def power_is_small(base: sp.Expr, exponent: sp.Expr) -> bool:
    """Whether `base**exponent` is within the stated limits."""
    size = abs(exponent if exponent.is_number else exponent.as_coeff_Add()[0])
    if base.is_Rational:
        return bool(size * _digits(base) <= MAX_DIGITS) or abs(base) in (0, 1)
    inner = max(
        (abs(f.exp) for f in sp.Mul.make_args(base) if f.is_Pow and f.exp.is_Rational), default=1
    )
    return bool(
        size * inner <= MAX_EXPONENT and size * _digits(base.as_coeff_Mul()[0]) <= MAX_DIGITS
    )


def read_expression(
    text: str, source: str, symbol: Callable[[str], sp.Expr] = sp.Symbol
) -> sp.Expr:
    """One expression of the model language."""
    place = Place(source, None, plain(text).strip())
    return Reader(place, symbol).expression(parse_tree(place, "formula"))
