"""What the titles of columns say: which hold the ends of links, weights, or coordinates."""

from __future__ import annotations

import re
from collections.abc import Sequence
from itertools import combinations, product
from typing import NamedTuple

from sympatry.files.tables.cells import is_number, words


def _set(text: str) -> frozenset[str]:
    return frozenset(text.split())


SOURCES = _set("from source src origin start tail upstream donor sender parent winner")
TARGETS = _set(
    "to target dst dest destination end head sink downstream recipient receiver child loser"
)
LAYERS = _set("layer network species")
WEIGHTS = _set(
    "weight weights rate rates strength flow probability prob value w connectivity migration"
)
DISTANCES = _set("distance distances dist length km metres meters")
PATCHES = _set("node patch site vertex id reef island pond name label plot code station locality")
REMARKS = _set("comment comments note notes remark remarks description status observer")
RECORDS = _set("id fid objectid index link edge year date month day type label name")
# What else a table of patches is apt to have.
_TRAITS = _set("area size depth elevation habitat quality population count abundance region")
_TIMES = _set("date time year month day")
_PAIRS = [
    _set(pair.replace("/", " "))
    for pair in """u/v i/j v1/v2 x1/x2 var1/var2 row/col row/column ego/alter level_0/level_1
    predator/prey consumer/resource host/parasite plant/pollinator""".split()
]
_KNOWN = SOURCES | TARGETS | LAYERS | WEIGHTS | DISTANCES | PATCHES | REMARKS | RECORDS | _TRAITS

_MOST_COLUMNS = 200  # of a list; a wider table is a matrix, whose titles are only labels
_MOST_WORDS = 6  # of a title; more make a sentence

# The names of each axis. Each may have a word joined on at either side, as in GPSlat or xcoord.
_GLOBE = ("lon|long|lng|longitude", "lat|latitude")
_PLANE = ("x|east|easting|eastings", "y|north|northing|northings")
_BEFORE = "decimal|dec|dd|gps|utm|point|coords?|centroid|pos"
_AFTER = "dd|deg|degrees|wgs|cor|coor|coords?|coordinate|pos|utm|m|km"
_NO_POSITION = _set("error err accuracy sd se offset term range size velocity")
_COMPASS = _set("e w n s east west north south")


class Axes(NamedTuple):
    """The columns of x and y, or of longitude and latitude."""

    east: int
    north: int
    on_globe: bool


def end_columns(titles: Sequence[str]) -> list[int] | None:
    """Those of the source and the target, if the titles name them."""
    if len(titles) > _MOST_COLUMNS:
        return None
    named = [words(title) for title in titles]
    usable = [k for k, title in enumerate(named) if len(title) <= _MOST_WORDS]
    usable = [k for k in usable if not named[k] & _TIMES]
    sources = [k for k in usable if named[k] & SOURCES]
    targets = [k for k in usable if named[k] & TARGETS]

    def doubts(pair: Sequence[int]) -> tuple[bool, bool, bool, int]:
        """The best pair is alike, and says least besides."""
        source = named[pair[0]] - SOURCES
        target = named[pair[1]] - TARGETS
        rest = source | target
        return source != target, not rest <= PATCHES, "start" in named[pair[0]], len(rest)

    pairs = [[i, j] for i, j in product(sources, targets) if i != j]
    return min(pairs, key=doubts, default=None)


def twin_columns(titles: Sequence[str]) -> list[list[int]]:
    """The pairs of titles that differ only in a last mark, as s1 and s2, or pond_a and pond_b."""
    if len(titles) > _MOST_COLUMNS:
        return []
    pairs = []
    for (i, first), (j, second) in combinations(enumerate(titles), 2):
        has_one_stem = len(first) > 1 and first[:-1] == second[:-1]
        marks = (first[-1:] + second[-1:]).lower()
        is_known = {first.lower(), second.lower()} in _PAIRS
        if is_known or (has_one_stem and marks in ("12", "01", "ab", "ij", "xy")):
            pairs.append([i, j])
    return pairs


def coordinate_columns(titles: Sequence[str]) -> list[Axes]:
    """Each set of coordinates that the titles name. Those on the globe come first."""
    if len(titles) > _MOST_COLUMNS:
        return []
    found: list[Axes] = []
    for names in (_GLOBE, _PLANE):
        easts, norths = (_axis_columns(titles, axis) for axis in names)
        pairs = [(i, j) for i, j in product(easts, norths) if i != j]
        alike = [(i, j) for i, j in pairs if easts[i] == norths[j]]
        # R heads its row numbers X, beside an x and a y.
        alike.sort(key=lambda pair: titles[pair[0]].islower() != titles[pair[1]].islower())
        is_only_pair = len(pairs) == 1 and names is _GLOBE
        for i, j in pairs if is_only_pair else alike:
            if all(i != axes.east and j != axes.north for axes in found):
                found.append(Axes(i, j, names is _GLOBE))
    return found


def _axis_columns(titles: Sequence[str], axis: str) -> dict[int, frozenset[str]]:
    """The columns that name this axis, each with the other words of its title."""
    found = {}
    for k, title in enumerate(titles):
        without_unit = re.sub(r"\([^()]*\)|\[[^\[\]]*\]", " ", title)
        spelt_out = re.sub(r"(?i)^(utm\W?_?)([en])$", _compass_word, without_unit)
        named = words(spelt_out)
        own = {word for word in named if re.fullmatch(f"({_BEFORE})?({axis})({_AFTER})?", word)}
        if own and len(named) <= _MOST_WORDS and not named & _NO_POSITION:
            found[k] = named - own - _COMPASS
    return found


def _compass_word(match: re.Match[str]) -> str:
    return "utm east" if match[2] in "eE" else "utm north"


def is_known_title(title: str) -> bool:
    """Whether it is made of words that usually head a column."""
    named = {word for word in words(title) if len(word) > 1 and not is_number(word)}
    return bool(named) and named <= _KNOWN


def has_known_word(title: str) -> bool:
    return bool(words(title) & _KNOWN)


def names_its_columns(titles: Sequence[str]) -> bool:
    """Whether it is plainly a header, of links or of coordinates."""
    # pandas heads a column without a name 0.
    if any(is_number(title) and title != "0" for title in titles[:3]):
        return False
    return bool(end_columns(titles) or coordinate_columns(titles))


def may_weigh(title: str) -> bool:
    """Not if it is a mere record, or describes one end. Livestock are counted by the head."""
    named = words(title)
    is_record = bool(named) and named <= RECORDS | REMARKS
    is_stamp = bool(named & {"id", "code", "year", "date"}) and "per" not in named
    describes_an_end = bool(named & (SOURCES | TARGETS) - {"head"})
    return not (is_record or is_stamp or describes_an_end)
