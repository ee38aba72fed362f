"""Text as it is typed or pasted, cut into clean statements."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterator

from sympatry.symbolic.errors import Place

# What a word processor or a PDF puts for the signs of the language.
_SIGNS = {
    **dict.fromkeys("−–—‐‑", "-"),
    **dict.fromkeys("·⋅×∗∙", "*"),
    **dict.fromkeys("′’´ʹ", "'"),
    **dict.fromkeys("→⟶", "->"),
    **dict.fromkeys("⇌⇄↔⟷", "<->"),
    **dict.fromkeys("≤⩽", "<="),
    **dict.fromkeys("≥⩾", ">="),
    **dict.fromkeys("÷∕", "/"),
    **dict.fromkeys("\ufeff\u200b\u200c\u200d\u2060\u00ad", ""),  # invisible characters
    "≠": "!=",
    "∅": "0",
    "\t": " ",
    "\f": " ",
    "ˆ": "^",
    "\u0301": "'",  # the combining accent into which normalisation turns ´
}
_TRANSLATION = str.maketrans(_SIGNS)
_SUPERSCRIPT = re.compile("[⁺⁻]?[⁰¹²³⁴⁵⁶⁷⁸⁹ᵃᵇᶜᵈᵉᶠᵍʰⁱʲᵏˡᵐⁿᵒᵖʳˢᵗᵘᵛʷˣʸᶻᵝᵞᵟᶿ]+")
_LINE_BREAK = re.compile("\r\n|[\n\r\x85\u2028\u2029]")
# No statement ends or starts with one of these. One may start with the arrow of an event.
_OPEN_END = re.compile(r"[-+*/^(,;=]$")
_OPEN_START = re.compile(r"-(?!>)|[+*/)]")


def plain(text: str) -> str:
    """Replace typographic signs, superscripts and subscripts by what one would type."""
    # Superscripts go first, since normalisation alone would turn x² into the name x2.
    text = _SUPERSCRIPT.sub(_as_exponent, text)
    return unicodedata.normalize("NFKC", text).translate(_TRANSLATION)


def _as_exponent(superscript: re.Match[str]) -> str:
    return "^(" + unicodedata.normalize("NFKC", superscript[0]) + ")"


def statements(text: str, source: str) -> Iterator[Place]:
    """Each statement without its comment. A line indented further may continue the one before."""
    pending: Place | None = None
    pending_indent = 0
    for number, raw in enumerate(_LINE_BREAK.split(text), start=1):
        code, _, _ = raw.partition("#")
        line = plain(code).rstrip()
        body = line.lstrip()
        if not body:
            continue
        indent = len(line) - len(body)
        if pending and indent > pending_indent and _continues(pending.text, body):
            pending = Place(source, pending.line, f"{pending.text} {body}")
            continue
        if pending:
            yield pending
        pending = Place(source, number, body)
        pending_indent = indent
    if pending:
        yield pending


def comments(text: str) -> dict[int, str]:
    """The comment of each line that has one, by the number of the line."""
    found = {}
    for number, raw in enumerate(_LINE_BREAK.split(text), start=1):
        _, mark, comment = raw.partition("#")
        if mark:
            found[number] = " ".join(comment.lstrip("#").split())
    return found


def _continues(before: str, after: str) -> bool:
    """Whether the first line is unfinished, or the second cannot start a statement."""
    if _OPEN_END.search(before) or _OPEN_START.match(after):
        return True
    return before.count("(") > before.count(")")
