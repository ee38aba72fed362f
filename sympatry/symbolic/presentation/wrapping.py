"""Break a long formula into lines, outside brackets if possible and between its loosest parts."""

from __future__ import annotations

import re
from bisect import bisect_right

INDENT = "  "  # before each line but the first

# Where a line may break, the best places first. A place's rank is its position here.
_BREAKS = (
    r" (?=(and|or) )|(?<=[,;:.]) ",  # before a connective, or after punctuation
    r" (?=[<>]=? )",  # before a relation
    r" (?=[-+] )",  # between terms
    r" |(?<=\))(?=[*/])",  # at any other space, or after a bracket that is a factor
    r"(?=\*)",  # between any factors
)
# In units of rank: what each open bracket counts against a break, and a full line for it.
_BRACKET_PENALTY = 2
_FULL_LINE_REWARD = 4


def wrapped(text: str, width: int) -> list[str]:
    """Lines of at most `width` characters, unless there is no place to break one in time."""
    ranks = _break_ranks(text)
    places = sorted(ranks)
    depths = _bracket_depths(text)

    def badness(place: int, start: int, room: int) -> float:
        penalty = _BRACKET_PENALTY * depths[place - 1] + ranks[place]
        return penalty - _FULL_LINE_REWARD * (place - start) / room

    lines = []
    start = 0
    room = width
    while len(text) - start > room:
        # A break in the first quarter of the line would leave a stub.
        first = bisect_right(places, start + room // 4)
        beyond = bisect_right(places, start + room)
        # With no place that fits, the line runs over as little as it can.
        candidates = places[first:beyond] or places[beyond : beyond + 1]
        if not candidates:
            break
        cut = min(candidates, key=lambda place: badness(place, start, room))
        lines.append(text[start:cut])
        start = cut
        room = width - len(INDENT)
    lines.append(text[start:])
    return [lines[0], *(INDENT + line.lstrip() for line in lines[1:])]


def _break_ranks(text: str) -> dict[int, int]:
    """Each place at which `text` may break, with the best rank that it has."""
    ranks: dict[int, int] = {}
    for rank, pattern in enumerate(_BREAKS):
        for match in re.finditer(pattern, text):
            ranks.setdefault(match.start(), rank)
    return ranks


def _bracket_depths(text: str) -> list[int]:
    """How many brackets are open after each character."""
    depths = []
    depth = 0
    for character in text:
        if character in "({":
            depth += 1
        elif character in ")}":
            depth -= 1
        depths.append(depth)
    return depths
