"""Text as it is typed or pasted, cut into clean statements."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterator

from sympatry.symbolic.errors import Place

_SIGNS = {
    **dict.fromkeys("−–—‐‑", "-"),
    **dict.fromkeys("·⋅×∗∙", "*"),
    **dict.fromkeys("′’´ʹ", "'"),
    **dict.fromkeys("→⟶", "->"),
    **dict.fromkeys("⇌⇄↔⟷", "<->"),
    **dict.fromkeys("≤⩽", "<="),
    **dict.fromkeys("≥⩾", ">="),
    **dict.fromkeys("÷∕", "/"),
    **dict.fromkeys("\ufeff\u200b\u200c\u200d\u2060\u00ad", ""),
    "≠": "!=",
    "∅": "0",
    "\t": " ",
    "\f": " ",
    "ˆ": "^",
}
_SUPERSCRIPT = re.compile("[⁺⁻]?[⁰¹²³⁴⁵⁶⁷⁸⁹ᵃᵇᶜᵈᵉᶠᵍʰⁱʲᵏˡᵐⁿᵒᵖʳˢᵗᵘᵛʷˣʸᶻᵝᵞᵟᶿ]+")
_OPEN_END = re.compile(r"[-+*/^(,;=]$")
_OPEN_START = re.compile(r"-(?!>)|[+*/)]")


def plain(text: str) -> str:
    """Replace typographic signs, superscripts and subscripts by what one would type."""
    text = _SUPERSCRIPT.sub(lambda match: f"^({unicodedata.normalize('NFKC', match[0])})", text)
    return unicodedata.normalize("NFKC", text).translate(str.maketrans({**_SIGNS, "\u0301": "'"}))


def statements(text: str, source: str) -> Iterator[Place]:
    """Each statement without its comment. A line that is indented further may continue the one before."""
    pending: Place | None = None
    margin = 0
    for number, raw in enumerate(re.split("\r\n|[\n\r\x85\u2028\u2029]", text), start=1):
        line = plain(raw.partition("#")[0]).rstrip()
        body = line.lstrip()
        if not body:
            continue
        indent = len(line) - len(body)
        if pending and indent > margin and _continues(pending.text, body):
            pending = Place(source, pending.line, f"{pending.text} {body}")
            continue
        if pending:
            yield pending
        pending, margin = Place(source, number, body), indent
    if pending:
        yield pending


def _continues(before: str, after: str) -> bool:
    return bool(_OPEN_END.search(before) or _OPEN_START.match(after)) or before.count("(") > before.count(")")
