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

_LONGEST_FRACTION = 64  # characters above or below the bar
_LETTERS = set(GREEK.values())


def latex(piece: Piece) -> str:
    if isinstance(piece, Equation):
        right = write_number(piece.right) if piece.decimal else ""
        shown = right if re.fullmatch(r"-?[0-9.]+", right) else _Printer(piece.by).doprint(piece.right)
        return f"{latex(piece.left)} = {shown}"
    if isinstance(piece, Set):
        return rf"\{{{', '.join(map(latex, piece.members))}\}}"
    if isinstance(piece, Number):
        return re.sub(r"e\+?(-?)0*(\d+)", r" \\times 10^{\1\2}", piece.digits).replace("±", r"\pm")
    return _Printer(None).doprint(piece)


def symbol(name: str) -> str:
    """`beta_h` is a beta with a subscript, `x1` an x with one, and `x_star` an x with a star."""
    if call := re.fullmatch(r"(\w+)('*)\((\w+)\)", name):
        return f"{symbol(call[1])}{call[2]}({symbol(call[3])})"
    if name.endswith("'"):
        return f"{{{symbol(name[:-1])}}}'"
    if starred := re.fullmatch(r"(.+)_star(\d*)", name):
        return f"{{{symbol(starred[1])}}}^{{*{starred[2]}}}"
    if not (parts := re.fullmatch(r"([^\W\d_]+)(\d*)((?:_[^\W_]+)*)", name)):
        return _word(name)
    below = [part for part in (parts[2], *parts[3].split("_")) if part]
    return _word(parts[1]) + (f"_{{{','.join(map(_word, below))}}}" if below else "")


def _word(word: str) -> str:
    if word in _LETTERS:
        return f"\\{word}"
    if word.isascii() and (word.isdigit() or (len(word) == 1 and word.isalpha())):
        return word
    letters = "".join(map(_letter, word))
    return letters.strip() if word in GREEK else rf"\mathit{{{letters}}}"


def _letter(character: str) -> str:
    if character in GREEK:
        return f"\\{GREEK[character]} "
    if character.isascii():
        return r"\_" if character == "_" else character
    is_latin = ord(character) < 0x100 and unicodedata.normalize("NFD", character)[0].isascii()
    return rf"\textit{{{character}}}" if is_latin else rf"\mathrm{{[{ord(character):04X}]}}"


class _Printer(LatexPrinter):
    def __init__(self, by: sp.Symbol | None) -> None:
        super().__init__({"mul_symbol": r"\,", "mat_delim": "(", "mat_str": "array"})
        self.by = by

    def doprint(self, expr: Any) -> str:
        text = super().doprint(expr).replace(r"\left|", r"\left\lvert ").replace(r"\right|", r"\right\rvert ")
        if not re.search(r"\\frac|\\begin", text):  # TeX breaks no line between \left and \right
            text = text.replace(r"\left(", "(").replace(r"\right)", ")")
        return text

    def _as_ordered_terms(self, expr: sp.Expr, order: Any = None) -> list[sp.Expr]:
        return ordered_terms(expr, self.by)

    def _print_Symbol(self, expr: sp.Symbol, style: str = "plain") -> str:
        return symbol(expr.name)

    _print_Dummy = _print_Symbol

    def _print_Mul(self, expr: sp.Expr) -> str:
        top, bottom = sp.fraction(expr, exact=True)
        if bottom != 1 and max(len(write(top)), len(write(bottom))) > _LONGEST_FRACTION:
            return "/".join(
                f"({self._print(part)})" if not part.is_Atom else self._print(part) for part in (top, bottom)
            )
        return super()._print_Mul(expr)

    def _print_ComplexRootOf(self, expr: sp.CRootOf) -> str:
        return rf"\operatorname{{root}}_{{{expr.index + 1}}}({self._print(expr.expr)})"

    def _print_UnevaluatedExpr(self, expr: sp.UnevaluatedExpr) -> str:
        return self._print(expr.args[0])
