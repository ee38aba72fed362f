"""Mathematics in LaTeX. Users' names stay names, and long formulas can break across lines."""

from __future__ import annotations

import re
import unicodedata
from typing import Any

import sympy as sp
from sympy.printing.latex import LatexPrinter

from sympatry.symbolic.language.printer import ordered_terms, write, write_number
from sympatry.symbolic.language.words import GREEK
from sympatry.symbolic.presentation.document import Equation, Number, Piece, Set

# Characters above or below the bar. TeX cannot break a fraction, so a longer one is set as a/b.
_LONGEST_FRACTION = 64
_LONGEST_BRACKET = 70  # in characters of LaTeX, between \left and \right
_GROUPING = re.compile(r"(\\left\(|\\right\)|\\[{}]|[{}])")
_GREEK_NAMES = set(GREEK.values())

_DECIMAL = re.compile(r"-?[0-9.]+")
_EXPONENT = re.compile(r"e\+?(-?)0*(\d+)")  # e-09: its sign, and its digits without leading zeros
_CALL = re.compile(r"(\w+)('*)\((\w+)\)")  # P'(x)
_STARRED = re.compile(r"(.+)_star(\d*)")  # x_star2
_SUBSCRIPTED = re.compile(r"([^\W\d_]+)(\d*)((?:_[^\W_]+)*)")  # letters, digits, and _words


def latex(piece: Piece) -> str:
    """A piece of a document, for math mode."""
    if isinstance(piece, Equation):
        return f"{latex(piece.left)} = {_right_side(piece)}"
    if isinstance(piece, Set):
        return r"\{" + ", ".join(map(latex, piece.members)) + r"\}"
    if isinstance(piece, Number):
        scientific = _EXPONENT.sub(r" \\times 10^{\1\2}", piece.digits)
        return scientific.replace("±", r"\pm")
    return _Printer(None).doprint(piece)


def _right_side(equation: Equation) -> str:
    if equation.decimal:
        digits = write_number(equation.right)
        if _DECIMAL.fullmatch(digits):
            return digits
    return _Printer(equation.by).doprint(equation.right)


def symbol(name: str) -> str:
    """`beta_h` is a beta with a subscript, `x1` an x with one, and `x_star` an x with a star."""
    if name.endswith("(t+1)"):
        return symbol(name.removesuffix("(t+1)")) + "(t+1)"
    if call := _CALL.fullmatch(name):
        function, primes, argument = call.groups()
        return f"{symbol(function)}{primes}({symbol(argument)})"
    if name.endswith("'"):
        return "{" + symbol(name[:-1]) + "}'"
    if starred := _STARRED.fullmatch(name):
        stem, number = starred.groups()
        return "{" + symbol(stem) + "}^{*" + number + "}"
    subscripted = _SUBSCRIPTED.fullmatch(name)
    if not subscripted:
        return _word(name)
    stem, number, suffixes = subscripted.groups()
    subscripts = [_word(part) for part in (number, *suffixes.split("_")) if part]
    if not subscripts:
        return _word(stem)
    return _word(stem) + "_{" + ",".join(subscripts) + "}"


def _word(word: str) -> str:
    if word in _GREEK_NAMES:
        return f"\\{word}"
    if word in GREEK:
        return f"\\{GREEK[word]}"
    is_letter = len(word) == 1 and word.isalpha()
    if word.isascii() and (is_letter or word.isdigit()):
        return word
    # Left bare, the letters of a word would be spaced as a product.
    return r"\mathit{" + "".join(map(_letter, word)) + "}"


def _letter(character: str) -> str:
    if character in GREEK:
        return f"\\{GREEK[character]} "
    if character == "_":
        return r"\_"
    if character.isascii():
        return character
    # Math mode has no accented letters, but text mode has those of Latin-1.
    without_accent = unicodedata.normalize("NFD", character)[0]
    if character < "\u0100" and without_accent.isascii():
        return r"\textit{" + character + "}"
    return rf"\mathrm{{[{ord(character):04X}]}}"


def _with_breakable_brackets(text: str) -> str:
    """Long brackets get a fixed size. Those inside braces cannot be broken in any case."""
    parts = _GROUPING.split(text)
    depth = 0
    opened = []
    for position, part in enumerate(parts):
        depth += (part == "{") - (part == "}")
        if part == r"\left(" and depth == 0:
            opened.append(position)
        elif part == r"\right)" and depth == 0:
            start = opened.pop()
            inside = "".join(parts[start + 1 : position])
            if len(inside) > _LONGEST_BRACKET:
                is_tall = r"\frac" in inside
                parts[start], parts[position] = (r"\biggl(", r"\biggr)") if is_tall else "()"
    return "".join(parts)


class _Printer(LatexPrinter):
    """SymPy's printer, with terms in the order that plain text gives them."""

    def __init__(self, by: sp.Symbol | None) -> None:
        super().__init__({"mul_symbol": r"\,", "mat_delim": "(", "mat_str": "array"})
        self.by = by

    def doprint(self, expr: Any) -> str:
        text = super().doprint(expr)
        # A bare bar would end a cell of a table in Markdown.
        text = text.replace(r"\left|", r"\left\lvert ")
        text = text.replace(r"\right|", r"\right\rvert ")
        # TeX breaks no line between \left and \right, so they are kept only around what is tall.
        if r"\frac" not in text and r"\begin" not in text:
            text = text.replace(r"\left(", "(")
            text = text.replace(r"\right)", ")")
        return text if r"\begin" in text else _with_breakable_brackets(text)

    def _as_ordered_terms(self, expr: sp.Expr, order: Any = None) -> list[sp.Expr]:
        return ordered_terms(expr, self.by)

    def _print_Symbol(self, expr: sp.Symbol, style: str = "plain") -> str:
        return symbol(expr.name)

    _print_Dummy = _print_Symbol

    def _print_Mul(self, expr: sp.Expr) -> str:
        top, bottom = sp.fraction(expr, exact=True)
        if bottom != 1 and max(len(write(top)), len(write(bottom))) > _LONGEST_FRACTION:
            return f"{self._bracketed(top)}/{self._bracketed(bottom)}"
        return super()._print_Mul(expr)

    def _print_Pow(self, expr: sp.Pow) -> str:
        """TeX can break neither a root nor a reciprocal, so a long one is set as a power."""
        if expr.exp.is_Rational and len(write(expr.base)) > _LONGEST_FRACTION:
            return rf"\left({self._print(expr.base)}\right)^{{{expr.exp}}}"
        return super()._print_Pow(expr)

    def _bracketed(self, expr: sp.Expr) -> str:
        return self._print(expr) if expr.is_Atom else f"({self._print(expr)})"

    def _print_Delayed(self, expr: sp.Function, exp: str | None = None) -> str:
        quantity, lag = expr.args
        earlier = f"({self._print(lag)})" if lag.is_Add else self._print(lag)
        text = f"{self._print(quantity)}(t - {earlier})"
        return text if exp is None else f"{text}^{{{exp}}}"

    def _print_ComplexRootOf(self, expr: sp.CRootOf) -> str:
        return rf"\operatorname{{root}}_{{{expr.index + 1}}}({self._print(expr.expr)})"

    def _print_UnevaluatedExpr(self, expr: sp.UnevaluatedExpr) -> str:
        return self._print(expr.args[0])
