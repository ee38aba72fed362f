"""Parse one line into a tree, or say what is wrong with it and how to mend it."""

from __future__ import annotations

import re
from functools import cache
from importlib.resources import files

from lark import Lark, Tree
from lark.exceptions import UnexpectedInput, UnexpectedToken

from sympatry.symbolic.errors import Place, SympatryError
from sympatry.symbolic.language.words import KEYWORDS

# Formulas are read and printed by recursion, which must stay within Python's limit.
MAX_DEPTH = 100

FORMS = (
    "A line is an equation (x' = r*x), an event (S -> I; beta*S*I), a value (r = 1), "
    "or starts with assume, real, parameters, size, output, diffusion, when or claim."
)

_END = ""  # the token at which a line that stops too early fails
# A number with a signed exponent, any other number or name, or else one character.
_LAST_TOKEN = re.compile(r"(\b[\d.]+[eE][-+]\d+|[\w.]+|\S)$")
_LONGEST_TOKEN = 100
# A keyword before or after one of these stands where only a name could.
_FOLLOWS_NAME = {_END, "->", *"'=*/^+-,;)"}
_PRECEDES_NAME = "=*/^+-(,;>"
# A statement that holds one of these has reached its formula.
_FORMULA_BEGUN = re.compile(r"[=;<>]|^(assume|size|when|claim)\b")


@cache
def _parser() -> Lark:
    grammar = files(__package__).joinpath("grammar.lark").read_text(encoding="utf-8")
    starts = ["statement", "formula"]
    return Lark(grammar, parser="lalr", lexer="basic", start=starts, propagate_positions=True)


def parse_tree(place: Place, start: str) -> Tree:
    """The tree of `place.text`, read as a "statement" or a "formula"."""
    _require_few_brackets(place)
    try:
        tree = _parser().parse(place.text, start=start)
    except UnexpectedInput as error:
        raise _Failure(place, error, start).explained() from None
    if is_too_deep(tree):
        raise too_deep(place)
    return tree


def too_deep(place: Place) -> SympatryError:
    cause = f"this is nested more than {MAX_DEPTH} deep"
    return SympatryError(cause, "Give its inner parts names of their own.", place)


def _require_few_brackets(place: Place) -> None:
    """Brackets around brackets leave no trace in the tree, so they are counted in the text."""
    depth = 0
    for bracket in re.finditer(r"[()]", place.text):
        depth += 1 if bracket[0] == "(" else -1
        if depth > MAX_DEPTH:
            raise too_deep(place.at(bracket.start()))


def is_too_deep(tree: Tree) -> bool:
    """Level by level, since recursion is what a deep tree would break."""
    level = [tree]
    for _ in range(MAX_DEPTH):
        below = []
        for node in level:
            below += [child for child in node.children if isinstance(child, Tree)]
        if not below:
            return False
        level = below
    return True


class _Failure:
    """Where the parser stopped: at the token `found`, after the text `before` that ends in `last`.

    Each check recognises one family of common mistakes, and gives the error for it or else None.
    """

    def __init__(self, place: Place, error: UnexpectedInput, start: str) -> None:
        self.place = place
        self.text = place.text
        self.is_statement = start == "statement"
        self.column = error.pos_in_stream or 0
        if isinstance(error, UnexpectedToken):
            self.found = str(error.token)
            if error.token.type == "$END":
                self.column = len(self.text)
        else:  # a character that starts no token
            self.found = self.text[self.column : self.column + 1]
        self.before = self.text[: self.column].rstrip()
        last = _LAST_TOKEN.search(self.before[-_LONGEST_TOKEN:])
        self.last = last[0] if last else ""
        self.is_event_before_rate = "->" in self.text and ";" not in self.before

    def explained(self) -> SympatryError:
        """The error for the likeliest cause. The more specific checks come first."""
        return (
            self._decimal_comma()
            or self._keyword_as_name()
            or self._unmatched_bracket()
            or self._missing_rate()
            or self._misplaced_token()
            or self._no_statement()
            or self._missing_part()
            or self._unexpected()
        )

    def _error(self, cause: str, remedy: str, column: int | None = None) -> SympatryError:
        place = self.place.at(self.column if column is None else column)
        return SympatryError(cause, remedy, place)

    def _decimal_comma(self) -> SympatryError | None:
        comma = re.match(r",([0-9]+)", self.text[self.column :])
        if not comma or not self.last.isdigit():
            return None
        digits = comma[1]
        remedy = f"Write {self.last}.{digits}"
        if len(digits) == 3 and self.last != "0":
            remedy += f", or {self.last}{digits} if it marks thousands"
        return self._error("a decimal comma", remedy + ".")

    def _keyword_as_name(self) -> SympatryError | None:
        if self.last in KEYWORDS and self.found in _FOLLOWS_NAME:
            word = self.last
            column = len(self.before) - len(word)
        elif self.found in KEYWORDS and (not self.last or self.last in _PRECEDES_NAME):
            word = self.found
            column = self.column
        else:
            return None
        if self.found == _END and column == 0:
            cause = f"'{word}' needs something after it"
            return self._error(cause, "Complete the line, or remove it.", column)
        cause = f"'{word}' is a keyword, and cannot be used here"
        return self._error(cause, f"If it is meant as a name, write {word}_.", column)

    def _unmatched_bracket(self) -> SympatryError | None:
        if self.found == _END and (opened := _unclosed(self.text)) is not None:
            return self._error("this bracket is never closed", "Add the missing ).", opened)
        if self.found == ")" and _unclosed(self.before) is None:
            return self._error("this bracket closes nothing", "Remove it, or add the missing (.")
        return None

    def _missing_rate(self) -> SympatryError | None:
        # Other languages for reactions put one of these before the rate.
        if self.is_event_before_rate and self.found in (_END, *",:@[("):
            cause = "an event needs a semicolon and then its rate"
            return self._error(cause, "Write it as S -> I; beta*S*I.")
        if "<->" in self.text and self.found == _END and self.last not in "*/^+-,;":
            cause = "a reversible event needs two rates"
            return self._error(cause, "Write it as A <-> B; kf*A, kr*B.")
        return None

    def _misplaced_token(self) -> SympatryError | None:
        if self.found == "'" and self.last == "'":
            cause = "only first derivatives can be written"
            return self._error(cause, "Add a variable: x' = v and v' = ….")
        if self.found == "'":
            cause = "a derivative can stand only at the start of a line"
            return self._error(cause, "Write out its right-hand side.")
        # Only a claim has braces, around a support. A bare formula may be a claim.
        may_be_claim = self.text.startswith("claim") or not self.is_statement
        if self.found in ("[", "]") or (self.found in ("{", "}") and not may_be_claim):
            cause = f"'{self.found}' cannot be used here"
            return self._error(cause, "Group with ( and ), and number names as x1, x2.")
        if self.found == "iff":
            return self._error("a second 'iff' is ambiguous", "Put brackets around one of them.")
        return None

    def _no_statement(self) -> SympatryError | None:
        is_in_formula = not self.is_statement or _FORMULA_BEGUN.search(self.before)
        if not is_in_formula or self.is_event_before_rate:
            return self._error("this line is not a statement", FORMS)
        return None

    def _missing_part(self) -> SympatryError | None:
        if self.found == _END:
            cause = f"the line ends after '{self.last}'"
            return self._error(cause, "Complete it. To continue it, indent the next line.")
        ends_operand = re.match(r"[\w.)]", self.last[-1:])
        starts_operand = re.match(r"[\w(]", self.found) and self.found not in KEYWORDS
        if ends_operand and starts_operand:
            left = "(…)" if self.last == ")" else self.last
            right = "(…)" if self.found == "(" else self.found
            return self._error("an operator is missing", f"Write {left}*{right} to multiply.")
        return None

    def _unexpected(self) -> SympatryError:
        shown = self.found if self.found.isprintable() else f"U+{ord(self.found[0]):04X}"
        remedy = "Use + - * / ^, brackets, numbers and names; # starts a comment."
        return self._error(f"'{shown}' is not expected here", remedy)


def _unclosed(text: str) -> int | None:
    """The column of the last bracket that is opened and not closed."""
    opened = []
    for column, character in enumerate(text):
        if character == "(":
            opened.append(column)
        elif character == ")" and opened:
            opened.pop()
    return opened[-1] if opened else None
