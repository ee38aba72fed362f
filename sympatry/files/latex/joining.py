"""The atoms of each passage that has a relation, with those of the passages that continue it."""

from __future__ import annotations

import re
from collections.abc import Iterator

from sympatry.files.latex.atoms import Atom
from sympatry.files.latex.passages import Document, Passage
from sympatry.files.latex.scanning import Scanner
from sympatry.files.latex.vocabulary import OPERATORS

MAX_CHARACTERS = 300_000  # of mathematics that has a relation in it
ONE_SYSTEM = "Keep one system in the file, or paste only that one."

_RELATION = re.compile(r"[=<>≤≥]|\\(?:[lg]eq?|in|equiv|approx|coloneq|triangleq|ll)")
_ONLY_LAYOUT = re.compile(r"(?:[\s~]|\\[a-zA-Z]++\*?(?:\{[^{}]*\})?|\\.)*+")


def formulas_in(
    document: Document, passages: list[Passage]
) -> Iterator[tuple[Passage, list[Atom]]]:
    """A long equation may be set as several displays, of which the later start with an operator."""
    characters = 0
    first = None
    atoms: list[Atom] = []
    for passage in passages:
        has_relation = _RELATION.search(document.text, passage.start, passage.end)
        is_alike = first is not None and first.is_display == passage.is_display
        is_adjacent = is_alike and _ONLY_LAYOUT.fullmatch(passage.prose)
        more = []
        if has_relation or is_adjacent:
            characters += passage.end - passage.start
            if characters > MAX_CHARACTERS:
                cause = f"there are more than {MAX_CHARACTERS:,} characters of mathematics"
                raise document.source.error(passage.start, cause, ONE_SYSTEM)
            more = Scanner(document, passage.start, passage.end).atoms()
        if is_adjacent and (
            _has_operator_first(reversed(atoms)) or _has_operator_first(iter(more))
        ):
            atoms += [Atom("gap", "row", passage.start), *more]
            continue
        if first is not None:
            yield first, atoms
        first = passage if has_relation else None
        atoms = more
    if first is not None:
        yield first, atoms


def _has_operator_first(atoms: Iterator[Atom]) -> bool:
    first = next((atom for atom in atoms if atom.kind != "gap"), None)
    return first is not None and first.is_sign(*OPERATORS)
