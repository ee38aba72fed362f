"""Other ways to spell a statement, and several statements on one line."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

from sympatry.symbolic.errors import Place, SympatryError

_NAME = r"[^\W\d]\w*+"
_OF_TIME = r"(?: *\( *t *\))?"
_RATES_OF_CHANGE = [
    re.compile(rf"{left_side} *(?:=|<-|:=)")
    for left_side in (
        rf"({_NAME}) *'{_OF_TIME}",  # x'(t)
        rf"d *({_NAME}){_OF_TIME} */ *d *t",  # dx(t)/dt
        rf"d *\( *({_NAME}){_OF_TIME} *\) */ *dt",  # d(x)/dt
        rf"d/dt +({_NAME}){_OF_TIME}",  # d/dt x
        rf"d/dt *\( *({_NAME}){_OF_TIME} *\)",  # d/dt(x)
        rf"d({_NAME})\.dt",  # dx.dt, which is one name in R
    )
]
_LEFT_SIDE = rf"{_NAME}(?:/dt|\.dt| *')?(?: *[(\[][^()\[\]]*[)\]])?(?:/dt)?"
_ASSIGNMENT = re.compile(rf" *({_LEFT_SIDE}) *(=(?![=>])|<-(?!-?>)|:=)")
_LABEL = re.compile(rf"({_NAME}) *:(?!=) *")
_LONG_ARROW = re.compile(r"-->|=>")
# A statement that goes on with assignments of its own, after commas.
_LIST_OF_CHANGES = re.compile(rf"when\b|diffusion +{_NAME} *=")
_NO_EVENT = re.compile(r"(assume|claim|when|size)\b")


@dataclass(frozen=True)
class Spelt:
    """One statement as the grammar spells it, and what its own spelling told besides."""

    place: Place
    label: str | None = None  # the name of a reaction
    has_arrow: bool = False  # whether it assigns with R's <-


def respelt(line: Place) -> Iterator[Spelt]:
    """The statements of one line."""
    texts = list(_between_semicolons(line.text))
    for before, text in zip(["", *texts], texts, strict=False):
        if _LIST_OF_CHANGES.match(before) and _ASSIGNMENT.match(text):
            cause = f"'{text}' may belong to the statement before it, or stand alone"
            raise SympatryError(cause, "Join the two by a comma, or give it its own line.", line)
        for part in _between_commas(text):
            yield _one_statement(replace(line, text=part))


def _between_semicolons(text: str) -> Iterator[str]:
    """The first semicolon of an event only leads to its rate."""
    parts = iter(text.split(";"))
    for part in parts:
        if not _NO_EVENT.match(part.strip()):
            part = _LONG_ARROW.sub("->", part)
        if "->" in part and (rate := next(parts, None)) is not None:
            part += ";" + rate
        if part.strip():
            yield part.strip()


def _between_commas(text: str) -> Iterator[str]:
    """r = 1, K = 2 is two statements. So that 0,5 is not, an assignment must follow the comma."""
    if not _ASSIGNMENT.match(text) or _NO_EVENT.match(text):
        yield text
        return
    start = 0
    depth = 0
    for mark in re.finditer(r"[(),]", text):
        depth += (mark[0] == "(") - (mark[0] == ")")
        is_last = mark.end() == len(text)
        if mark[0] == "," and depth == 0 and (is_last or _ASSIGNMENT.match(text, mark.end())):
            yield text[start : mark.start()].strip()
            start = mark.end()
    if text[start:]:
        yield text[start:].strip()


def _one_statement(place: Place) -> Spelt:
    text = place.text
    if "->" in text and (label := _LABEL.match(text)):
        return Spelt(replace(place, text=text[label.end() :]), label=label[1])
    for form in _RATES_OF_CHANGE:
        # The two forms of the grammar are left as they were typed, for messages.
        left = form.match(text)
        if left and not re.fullmatch(r"\w+(?: *'|/dt) *=", left[0]):
            return Spelt(replace(place, text=f"{left[1]}' ={text[left.end() :]}"))
    assignment = _ASSIGNMENT.match(text)
    if assignment and assignment[2] != "=" and not _NO_EVENT.match(text):
        respelling = f"{assignment[1]} ={text[assignment.end() :]}"
        return Spelt(replace(place, text=respelling), has_arrow=assignment[2] == "<-")
    return Spelt(place)
