"""How a system uses its letters, which decides what a doubtful formula means."""

from __future__ import annotations

import re
from contextlib import suppress
from itertools import zip_longest

from sympatry.files.latex.atoms import Atom, rows_in
from sympatry.files.latex.names import LONGEST_WORD, Names, run_of_letters
from sympatry.symbolic.errors import SympatryError


def note_uses(names: Names, sides: list[list[Atom]]) -> None:
    for side in sides:
        for row in rows_in(side, scripts=False):
            _note_factors(names, row)
            _note_runs(names, row)
            for atom in row:
                if atom.sup and (atom.kind == "bracket" or atom.text in names.stems):
                    names.exponents |= {one.text for one in atom.sup if one.is_letter()}
    names.factors |= names.values


def _note_factors(names: Names, row: list[Atom]) -> None:
    """Before a bracket a letter may be a function, and among others part of a word."""
    for before, atom, after in zip_longest([None, *row], row, row[1:]):
        if atom is None or atom.kind != "letter" or (after and after.kind == "bracket"):
            continue
        is_exponential = atom.text == "e" and atom.sup
        if is_exponential or _may_spell(names, before, atom) or _may_spell(names, atom, after):
            continue
        with suppress(SympatryError):
            names.factors.add(names.of(atom, {}))


def _may_spell(names: Names, first: Atom | None, second: Atom | None) -> bool:
    if first is None or second is None or not second.is_glued:
        return False
    is_lower_case = bool(re.fullmatch("[a-z]{2}", first.text + second.text))
    is_plain = first.is_letter() and second.sub is None
    return is_lower_case and is_plain and not {first.text, second.text} & {*names.stems, "e"}


def _note_runs(names: Names, row: list[Atom]) -> None:
    index = 0
    while index < len(row):
        run = run_of_letters(row[index : index + LONGEST_WORD])
        for letter in run:
            names.runs.setdefault(letter, set()).add(run)
        index += len(run) or 1
