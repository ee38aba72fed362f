"""The values that the index of a family of equations takes, as in i = 1, …, 3."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping

from sympatry.files.latex.atoms import Atom, spelling, split
from sympatry.files.latex.clauses import Clause

MAX_MEMBERS = 1000


def sizes_in(clauses: Iterable[Clause]) -> dict[str, str]:
    """Each letter that is given one whole number, as in n = 3."""
    found: dict[str, set[str]] = {}
    for clause in clauses:
        if clause.relations == ["="] and not clause.more:
            letter, value = map(spelling, clause.sides)
            found.setdefault(letter, set()).add(value)
    single = {letter: min(values) for letter, values in found.items() if len(values) == 1}
    return {letter: value for letter, value in single.items() if re.fullmatch("[0-9]{1,6}", value)}


def range_in(clause: Clause, sizes: Mapping[str, str]) -> tuple[list[str], list[str] | None]:
    """The indices that a clause gives a range, and its values; None if it has no known end."""
    sides = clause.sides
    letters = [spelling(side) for side in (*clause.fellows, sides[0])]
    if clause.relations == ["="] and clause.more:
        items = [sides[1], *clause.more]
    elif clause.relations == ["="] and any(atom.is_sign("...") for atom in sides[1]):
        items = [sides[1]]
    elif clause.relations == ["in"] and [atom.text for atom in sides[1]] == ["{"]:
        items = split(sides[1][0].parts[0], ",") if sides[1][0].parts else []
    elif clause.relations == ["<=", "<="]:
        letters = [spelling(sides[1])]
        items = [sides[0], [Atom("sign", "...", clause.position)], sides[2]]
    else:
        return [], None
    if not all(letter in tuple("ijkl") for letter in letters):
        return [], None
    return letters, _values(",".join(map(spelling, items)), sizes)


def _values(listing: str, sizes: Mapping[str, str]) -> list[str] | None:
    if "..." not in listing:
        return listing.split(",") if re.fullmatch(r"\w+(,\w+)*", listing) else None
    found = re.fullmatch(r"([0-9]{1,6})(,[0-9]{1,6})*,?\.\.\.,?(\w{1,6})(-1)?", listing)
    last = sizes.get(found[3], found[3]) if found else ""
    if not found or not last.isdigit() or int(last) - int(found[1]) >= MAX_MEMBERS:
        return None
    values = [str(k) for k in range(int(found[1]), int(last) + (0 if found[4] else 1))]
    # 1, 3, …, 9 does not count by ones.
    start = listing.partition("...")[0].strip(",").split(",")
    return values if values[: len(start)] == start else None
