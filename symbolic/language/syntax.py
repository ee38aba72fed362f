"""Parse one line into a tree, or say what is wrong with it and how to mend it."""

from __future__ import annotations

import re
from functools import cache
from importlib.resources import files

from lark import Lark, Tree
from lark.exceptions import UnexpectedInput, UnexpectedToken

from sympatry.symbolic.errors import Place, SympatryError
from sympatry.symbolic.language.words import KEYWORDS

MAX_DEPTH = 100

FORMS = (
    "A line is an equation (x' = r*x), an event (S -> I; beta*S*I), a value (r = 1), "
    "or starts with assume, real, parameters, size, output, when or claim."
)
_OPERAND = r"\b[\d.]+[eE][-+]\d+|[\w.]+"


@cache
def _parser() -> Lark:
    grammar = files(__package__).joinpath("grammar.lark").read_text(encoding="utf-8")
    return Lark(grammar, parser="lalr", lexer="basic", start=["statement", "formula"], propagate_positions=True)


def parse_tree(place: Place, start: str) -> Tree:
    """The tree of `place.text`, read as a "statement" or a "formula"."""
    try:
        tree = _parser().parse(place.text, start=start)
    except UnexpectedInput as error:
        token = error.token if isinstance(error, UnexpectedToken) else None
        column = len(place.text) if token is not None and token.type == "$END" else error.pos_in_stream or 0
        found = place.text[column : column + 1] if token is None else str(token)
        cause, remedy, column = _diagnose(place.text, column, found, start)
        raise SympatryError(cause, remedy, place.at(column)) from None
    level = [tree]
    for _ in range(MAX_DEPTH):
        level = [child for node in level for child in node.children if isinstance(child, Tree)]
        if not level:
            return tree
    raise SympatryError(f"this is nested more than {MAX_DEPTH} deep", "Give its inner parts names of their own.", place)


def _diagnose(text: str, column: int, found: str, start: str) -> tuple[str, str, int]:
    """The likeliest cause of a syntax error, its remedy, and the column to point at."""
    before, after = text[:column].rstrip(), text[column:]
    last = match[0] if (match := re.search(rf"({_OPERAND}|\S)$", before)) else ""
    is_event = "->" in text
    if found == "," and (comma := re.match(r",([0-9]+)", after)) and last.isdigit():
        thousands = f", or {last}{comma[1]} if it marks thousands" * (len(comma[1]) == 3 and last != "0")
        return "a decimal comma", f"Write {last}.{comma[1]}{thousands}.", column
    if last in KEYWORDS and found in {"", *"'=*/^+-,;)", "->"}:
        return _keyword(last, len(before) - len(last), found)
    if found in KEYWORDS and (not last or last in "=*/^+-(,;>"):
        return _keyword(found, column, found)
    if not found and (opened := _unclosed(text)) is not None:
        return "this bracket is never closed", "Add the missing ).", opened
    if found == ")" and _unclosed(before) is None:
        return "this bracket closes nothing", "Remove it, or add the missing (.", column
    if is_event and ";" not in before and (not found or found in ",:@[("):
        return "an event needs a semicolon and then its rate", "Write it as S -> I; beta*S*I.", column
    if "<->" in text and not found and last not in "*/^+-,;":
        return "a reversible event needs two rates", "Write it as A <-> B; kf*A, kr*B.", column
    if found == "'" and last == "'":
        return "only first derivatives can be written", "Add a variable: x' = v and v' = ….", column
    if found == "'":
        return "a derivative can stand only at the start of a line", "Write out its right-hand side.", column
    if found in ("[", "]") or (found in ("{", "}") and not text.startswith("claim") and start == "statement"):
        return f"'{found}' cannot be used here", "Group with ( and ), and number names as x1, x2.", column
    if found == "iff":
        return "a second 'iff' is ambiguous", "Put brackets around one of them.", column
    in_formula = start == "formula" or re.search(r"[=;<>]|^(assume|size|when|claim)\b", before)
    if not in_formula or (is_event and ";" not in before):
        return "this line is not a statement", FORMS, column
    if not found:
        return f"the line ends after '{last}'", "Complete it. To continue it, indent the next line.", column
    if re.match(r"[\w.)]", last[-1:]) and re.match(r"[\w(]", found) and found not in KEYWORDS:
        right = "(…)" if found == "(" else found
        return ("an operator is missing", f"Write {'(…)' if last == ')' else last}*{right} to multiply.", column)
    shown = found if found.isprintable() else f"U+{ord(found[0]):04X}"
    return (
        f"'{shown}' is not expected here",
        "Use + - * / ^, brackets, numbers and names; # starts a comment.",
        column,
    )


def _keyword(word: str, column: int, found: str) -> tuple[str, str, int]:
    if not found and column == 0:
        return f"'{word}' needs something after it", "Complete the line, or remove it.", column
    return (f"'{word}' is a keyword, and cannot be used here", f"If it is meant as a name, write {word}_.", column)


def _unclosed(text: str) -> int | None:
    opened = []
    for column, character in enumerate(text):
        if character == "(":
            opened.append(column)
        elif character == ")" and opened:
            opened.pop()
    return opened[-1] if opened else None
