"""The lines of an .ode file: joined, without comments, and with arrays written out."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import replace

from sympatry.symbolic.errors import Place, SympatryError

MAX_LINES = 5000  # XPPAUT's own limit
MAX_CHARACTERS = 1_000_000

_RANGE = re.compile(r"\[ *(\d{1,9}) *\.\. *(\d{1,9}) *\]")
_INDEX = re.compile(r"\[ *(?:(\d{1,9})|j *(?:([-+*]) *(\d{1,9}))?) *\]", re.I)
# XPPAUT stops at the first line that starts with d and assigns nothing.
_END = re.compile(r"d[a-z]*(?: [^=]*)?", re.I)


def lines(text: str, name: str) -> list[Place]:
    found: list[Place] = []
    characters = 0
    for line in _with_arrays(_joined(text, name)):
        found.append(line)
        characters += len(line.text)
        if len(found) > MAX_LINES or characters > MAX_CHARACTERS:
            cause = f"the file has more than {MAX_LINES} lines or {MAX_CHARACTERS:,} characters"
            raise SympatryError(f"with its arrays written out, {cause}", "Shorten them.", line)
    return found


def _joined(text: str, name: str) -> Iterator[Place]:
    """A backslash at the end of a line continues it."""
    parts: list[str] = []
    for number, raw in enumerate([*re.split("\r\n|[\n\r]", text), ""], start=1):
        line = " ".join(raw.replace("\ufeff", "").replace("−", "-").split())
        if re.match(r"#include\b", line):
            remedy = "Paste the lines of that file in its place."
            raise SympatryError("#include is not supported", remedy, Place(name, number, line))
        if line.startswith(("#", '"')):
            line = ""
        line = _without_comment(line)
        parts.append(line.removesuffix("\\"))
        if line.endswith("\\"):
            continue
        whole = Place(name, number - len(parts) + 1, "".join(parts).strip())
        parts = []
        if _END.fullmatch(whole.text):
            return
        if whole.text:
            yield whole


def _without_comment(line: str) -> str:
    code = line.partition("#")[0]
    is_convolution = code.count("{") > code.count("}")
    return line if is_convolution else code.strip()


def _with_arrays(given: Iterator[Place]) -> Iterator[Place]:
    """x[1..3]' = x[j-1] is three lines. So is each line between %[1..3] and %."""
    for line in given:
        span = _RANGE.search(line.text)
        if line.text.startswith("%"):
            # Without a range, it is a comment.
            if span and not line.text[1 : span.start()].strip():
                yield from _repeated(_block(given), span, line)
        elif span:
            first = replace(line, text=line.text.replace(span[0], "[j]"))
            yield from _repeated([first], span, line)
        else:
            yield _at_index(line, None)


def _block(given: Iterator[Place]) -> list[Place]:
    block = []
    for line in given:
        if line.text.startswith("%"):
            break
        block.append(line)
    return block


def _repeated(block: list[Place], span: re.Match[str], place: Place) -> Iterator[Place]:
    first, last = int(span[1]), int(span[2])
    if first > last or not block:
        raise SympatryError("this array is empty", "Write it as x[1..10]' = ….", place)
    for index in range(first, last + 1):
        for line in block:
            yield _at_index(line, index)


def _at_index(line: Place, index: int | None) -> Place:
    def number(bracket: re.Match[str]) -> str:
        constant, sign, step = bracket.groups()
        if constant or index is None:
            return constant or bracket[0]
        if sign == "*":
            return str(index * int(step))
        value = index + int(f"{sign}{step}") if sign else index
        # After a name, a negative index would read as a subtraction.
        if value < 0 and line.text[: bracket.start()][-1:].isalnum():
            raise SympatryError(f"{bracket[0]} is {value} here", "Narrow the range.", line)
        return str(value) if value >= 0 else f"({value})"

    return replace(line, text=_INDEX.sub(number, line.text))
