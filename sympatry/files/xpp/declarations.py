"""The lines of an .ode file, sorted by what they declare."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from sympatry.symbolic.errors import Place, SympatryError

NAME = r"[A-Za-z_][A-Za-z0-9_]*"
NUMBER = re.compile(r"[-+]?(?:[0-9]++\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?")

# What may stand to the left of =, by the kind of line.
_LEFT_SIDES = {
    "rate": rf"({NAME}) ?'|d({NAME}) ?/ ?dt",
    "step": rf"({NAME}) ?\( ?t ?\+ ?1 ?\)",
    "start": rf"({NAME}) ?\( ?0 ?\)",
    "derived": rf"! ?({NAME})",
    "fixed": rf"({NAME})",
}
_FUNCTION = re.compile(rf"({NAME}) ?\(( ?{NAME} ?(?:, ?{NAME} ?)*)\)")
_KEYWORD = re.compile(r"([a-z]+) (?![=(']|/ ?dt)(.*)", re.I)
# XPPAUT knows a keyword by its first letter or two.
_KEYWORDS = {"p": "parameter", "n": "number", "i": "init", "au": "aux", "g": "global"}
_UNSUPPORTED = {
    "w": "a Wiener process",
    "ma": "a Markov variable",
    "v": "a Volterra equation",
    "t": "a table",
    "sp": "a special array",
    "so": "an algebraic equation",
    "ex": "a compiled library",
}
# Boundary conditions, named sets of values, and what to print do not change the equations.
_IGNORED = ("b", "se", "on", "op")
_FORMS = "A line is x'=…, x(t+1)=…, f(x)=… or name=…, or starts with par, init, aux, global or @."


@dataclass(frozen=True)
class Declaration:
    kind: str
    name: str
    formula: str
    place: Place
    arguments: tuple[str, ...] = ()


def declarations(lines: Iterable[Place]) -> Iterator[Declaration]:
    for line in lines:
        if line.text.startswith("@"):
            for name, value in re.findall(r"\b(\w++) ?= ?([^ ,]+)", line.text):
                yield Declaration("option", name.lower(), value.lower(), line)
        elif keyword := _KEYWORD.fullmatch(line.text):
            yield from _after_keyword(keyword[1].lower(), keyword[2], line)
        elif line.text.lower() != "end":
            yield _assignment(line)


def unsupported(what: str, place: Place) -> SympatryError:
    return SympatryError(f"{what} is not supported", "Write the model without it.", place)


def _after_keyword(word: str, rest: str, line: Place) -> Iterator[Declaration]:
    if word.startswith(_IGNORED):
        return
    if what := _UNSUPPORTED.get(word[:2]) or _UNSUPPORTED.get(word[0]):
        raise unsupported(f"{what} ('{word}')", line)
    kind = _KEYWORDS.get(word[:2]) or _KEYWORDS.get(word[0])
    if kind is None:
        raise SympatryError(f"XPPAUT has no keyword '{word}'", _FORMS, line)
    if kind == "global":
        yield Declaration(kind, "", rest, line)
    elif kind == "aux":
        name, equals, formula = rest.partition("=")
        if not equals or not re.match(NAME, name):
            raise SympatryError("aux needs a name and a formula", "Write aux total=x+y.", line)
        # Only a plot uses such a name, so XPPAUT takes any, such as P.E.
        yield Declaration(kind, re.sub(r"\W", "_", name.strip(), flags=re.A), formula, line)
    else:
        yield from _values(kind, rest, line)


def _values(kind: str, listing: str, line: Place) -> Iterator[Declaration]:
    """a=1, b=2 c=3. A name alone has the value 0."""
    for entry in re.findall(r"[^ ,;]+", re.sub(" ?= ?", "=", listing)):
        name, equals, value = entry.partition("=")
        name = name.removesuffix("(0)") if kind == "init" else name
        if not re.fullmatch(NAME, name):
            remedy = "Write a=1.5, b=2, with a decimal point and no formulas."
            raise SympatryError(f"'{name}' is not a name", remedy, line)
        if equals and not NUMBER.fullmatch(value):
            start = NUMBER.match(value)
            cause = f"'{value}' is not a number, and XPPAUT takes it as {start[0] if start else 0}"
            own_line = f"{name}(0)={value}" if kind == "init" else f"!{name}={value}"
            raise SympatryError(cause, f"Write the number, or a line {own_line}.", line)
        yield Declaration(kind, name, value or "0", line)


def _assignment(line: Place) -> Declaration:
    if re.search(r"\bint[{\[]", line.text, re.I):
        raise unsupported("a Volterra integral", line)
    left, equals, formula = (part.strip() for part in line.text.partition("="))
    if left == "0":
        raise unsupported("an algebraic equation", line)
    for kind, form in _LEFT_SIDES.items():
        if equals and (found := re.fullmatch(form, left, re.I)):
            return Declaration(kind, found[found.lastindex or 0], formula, line)
    function = _FUNCTION.fullmatch(left)
    if not function or not equals:
        raise SympatryError("this line is not a statement of XPPAUT", _FORMS, line)
    arguments = tuple(argument.strip() for argument in function[2].split(","))
    return Declaration("function", function[1], formula, line, arguments)
