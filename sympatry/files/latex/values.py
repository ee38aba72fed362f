"""A value that is not the one number that it seems: a range, or one that the prose goes on with."""

from __future__ import annotations

import re

from sympatry.files.latex.atoms import Atom, spelling
from sympatry.files.latex.clauses import Clause

_SCALES = r"(?:per ?cent|hundred|thousand|[mb]illion)s?\b"
_GOES_ON = re.compile(
    rf"[\s~]*(?:\\?%|{_SCALES}|(?:-+|–|to|or|x|×|±)[\s~]*(?:\$|\\\()?\s*[0-9])|,[0-9]{{3}}"
)
_SCALED = re.compile(rf"[0-9.]+(?:[\s~{{]|\\[,;: ]|\\[a-z]+\b)*+{_SCALES}")
_END_OF_FORMULA = re.compile(r"\s*(?:\$|\\\))")
_NUMBER = r"[0-9]*\.?[0-9]+"
_RANGE = re.compile(rf"({_NUMBER})(-+)({_NUMBER})")


def is_more_than_a_number(clause: Clause, is_last: bool, text: str) -> bool:
    """As 0.1--0.5 and 2 million are. The clause may be the last of its passage in `text`."""
    side = clause.sides[-1]
    if not side or side[0].kind != "number":
        return False
    if _is_a_range(side) or _SCALED.match(text, side[0].position):
        return True
    end = _END_OF_FORMULA.match(text, clause.passage.end)
    is_inline = is_last and not clause.passage.is_display
    return is_inline and end is not None and _GOES_ON.match(text, end.end()) is not None


def _is_a_range(side: list[Atom]) -> bool:
    """1 - 0.2 is a difference, but nobody writes a negative value as 0.1 - 0.5."""
    found = _RANGE.match(spelling(side))
    return found is not None and (len(found[2]) > 1 or float(found[1]) < float(found[3]))
