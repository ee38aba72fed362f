"""Mathematics in MathML. It is translated from the LaTeX of `mathematics`, so both read alike."""

from __future__ import annotations

import re
from html import escape

from sympatry.symbolic.language.words import GREEK

_TOKEN = re.compile(r"\\(?:begin|end)\{\w+\}(?:\{[lcr]+\})?|\\[a-zA-Z]+|\\.|\d+(?:\.\d+)?|\S")

_LETTERS = {
    **{f"\\{name}": letter for letter, name in GREEK.items()},
    r"\epsilon": "ϵ",
    r"\varepsilon": "ε",
    r"\phi": "ϕ",
    r"\infty": "∞",
    r"\_": "_",
}
# A line may break after one of these.
_INFIX = {
    **{sign: sign for sign in "+=<>"},
    "-": "−",
    r"\leq": "≤",
    r"\geq": "≥",
    r"\neq": "≠",
    r"\pm": "±",
    r"\times": "×",
    r"\cdot": "⋅",
    r"\wedge": "∧",
    r"\vee": "∨",
    r"\Rightarrow": "⇒",
    r"\Leftrightarrow": "⇔",
    r"\bmod": "mod",
}
_OPENING = {"(": "(", "[": "[", r"\{": "{", r"\lvert": "|", r"\lfloor": "⌊", r"\lceil": "⌈"}
_CLOSING = {")": ")", "]": "]", r"\}": "}", r"\rvert": "|", r"\rfloor": "⌋", r"\rceil": "⌉"}
_FENCES = {**_OPENING, **_CLOSING, ".": ""}
_SIGNS = {"*": "∗", "'": "′", r"\neg": "¬", r"\ldots": "…", r"\dots": "…", r"\partial": "∂"}
_SPACES = {r"\,": "0.17em", r"\:": "0.22em", r"\;": "0.28em", "\\ ": "0.3em", r"\quad": "1em"}
_WORDS = {
    r"\mathit": True,
    r"\textit": True,
    r"\mathrm": False,
    r"\operatorname": False,
}  # slanted?
_SCRIPTS = {("_",): "msub", ("^",): "msup", ("_", "^"): "msubsup"}
_CODE_POINT = re.compile(r"\[([0-9A-F]{4,5})\]")
_TALL = re.compile("<mfrac|<mtable")
_BIG = 'minsize="2.4em" maxsize="2.4em"'
_TIGHT = 'lspace="0" rspace="0"'


def mathml(latex: str) -> str:
    """A browser breaks no line inside a formula, so each term is a formula of its own."""
    parts = [""]
    for token, element in _Reader(latex).row(()):
        parts[-1] += element
        if 'form="infix"' in element[: element.find(">")] or token in (",", r"\allowbreak"):
            parts.append("")
    return "<wbr>".join(f'<math displaystyle="true">{part}</math>' for part in parts if part)


class _Reader:
    def __init__(self, latex: str) -> None:
        self.tokens = _TOKEN.findall(latex)[::-1]  # the next one is last

    def row(self, ends: tuple[str, ...]) -> list[tuple[str, str]]:
        """The first token and the element of each item, up to one of `ends`, which is left."""
        items: list[tuple[str, str]] = []
        while self.tokens and self.tokens[-1] not in ends:
            token = self.tokens[-1]
            before = items[-1][0] if items else "("
            if token == "-" and (before in _INFIX or before in _OPENING or before == r"\biggl"):
                self.tokens.pop()
                items.append((token, f'<mo form="prefix" {_TIGHT}>−</mo>'))
            else:
                items.append((token, self._with_scripts(self._atom())))
        return items

    def _until(self, *ends: str) -> str:
        return "<mrow>" + "".join(element for _, element in self.row(ends)) + "</mrow>"

    def _next(self) -> str:
        return self.tokens.pop() if self.tokens else ""

    def _with_scripts(self, base: str) -> str:
        scripts: dict[str, str] = {}
        while self.tokens and self.tokens[-1] in ("_", "^") and self.tokens[-1] not in scripts:
            position = self._next()
            scripts[position] = self._atom()
        if not scripts:
            return base
        positions = tuple(position for position in "_^" if position in scripts)
        tag = _SCRIPTS[positions]
        return f"<{tag}>{base}{''.join(scripts[position] for position in positions)}</{tag}>"

    def _atom(self) -> str:
        token = self._next()
        if token == "{":
            group = self._until("}")
            self._next()
            return group
        if token == r"\frac":
            return f"<mfrac>{self._atom()}{self._atom()}</mfrac>"
        if token == r"\sqrt":
            return self._root()
        if token == r"\left":
            opening = self._next()
            inside = self._until(r"\right")
            self._next()
            fence = _fence if _TALL.search(inside) or opening == "." else _single
            return f"<mrow>{fence(opening)}{inside}{fence(self._next())}</mrow>"
        if token in (r"\biggl", r"\biggr"):
            return _fence(self._next(), _BIG)
        if token.startswith(r"\begin"):
            return self._table(token)
        if token in _WORDS:
            slant = ' class="word"' if _WORDS[token] else ""
            return f'<mi mathvariant="normal"{slant}>{self._word()}</mi>'
        if token == r"\text":
            return f"<mtext>{self._word()}</mtext>"
        return _single(token)

    def _root(self) -> str:
        if self.tokens[-1] != "[":
            return f"<msqrt>{self._atom()}</msqrt>"
        self._next()
        order = self._until("]")
        self._next()
        return f"<mroot>{self._atom()}{order}</mroot>"

    def _word(self) -> str:
        """The letters between a pair of braces."""
        letters = []
        depth = 0
        while token := self._next():
            depth += (token == "{") - (token == "}")
            if depth == 0:
                break
            if token not in ("{", "}", *_WORDS):
                letters.append(_LETTERS.get(token, token))
        # A browser has the letters that LaTeX must give by their code points.
        return escape(_CODE_POINT.sub(lambda code: chr(int(code[1], 16)), "".join(letters)))

    def _table(self, begin: str) -> str:
        kind = begin[begin.index("{") + 1 : begin.index("}")]
        rows = ""
        separator = r"\\"
        while separator in ("&", r"\\"):
            rows += "</mtr><mtr>" if rows and separator != "&" else ""
            rows += "<mtd>" + self._until("&", r"\\", rf"\end{{{kind}}}") + "</mtd>"
            separator = self._next()
        brace = _fence(r"\{") if kind == "cases" else ""
        return f"<mrow>{brace}<mtable><mtr>{rows}</mtr></mtable></mrow>"


def _fence(token: str, size: str = "") -> str:
    return f'<mo stretchy="true" {_TIGHT} {size}>{escape(_FENCES.get(token, token))}</mo>'


def _single(token: str) -> str:
    if token in _INFIX:
        return f'<mo form="infix">{escape(_INFIX[token])}</mo>'
    if token in _SPACES:
        return f'<mspace width="{_SPACES[token]}"></mspace>'
    if token in (r"\allowbreak", r"\displaystyle"):
        return ""
    if token == ",":
        return '<mo lspace="0" rspace="0.17em">,</mo>'
    if token[:1].isdigit():
        return f"<mn>{token}</mn>"
    letter = _LETTERS.get(token, token)
    if letter.isalpha():
        # As in TeX, Greek capitals are upright.
        upright = ' mathvariant="normal"' if token in _LETTERS and letter.isupper() else ""
        return f"<mi{upright}>{letter}</mi>"
    sign = {**_OPENING, **_CLOSING, **_SIGNS}.get(token, letter)
    if sign[1:].isalpha():  # a function, such as \log
        return f"<mi>{sign[1:]}</mi>"
    return f'<mo stretchy="false" {_TIGHT}>{escape(sign)}</mo>'
