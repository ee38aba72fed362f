"""Atoms, cut into equations and inequalities."""

from __future__ import annotations

import re
from dataclasses import dataclass, field, replace
from itertools import takewhile

from sympatry.files.latex.atoms import Atom, fault, spelling, split
from sympatry.files.latex.derivatives import with_derivatives
from sympatry.files.latex.passages import Passage
from sympatry.files.latex.scanning import MAX_DEPTH
from sympatry.files.latex.vocabulary import BRACKETS, CONNECTIVES, OPERATORS, RELATIONS

_PUNCTUATION = (",", ";", ".", ":")
_NUMBER_OF_EQUATION = re.compile(r"[A-Z]?\.?[0-9][0-9.]*[a-z]?")


@dataclass
class Clause:
    """Sides with relations between them. A stray formula has one side, and no relation."""

    sides: list[list[Atom]]
    relations: list[str]
    position: int
    passage: Passage
    row: int
    words: str = ""  # the prose before it in its row
    fellows: list[list[Atom]] = field(default_factory=list)  # the a of a, b > 0
    more: list[list[Atom]] = field(default_factory=list)  # the 2 of i = 1, 2


@dataclass
class _Piece:
    atoms: list[Atom]
    after: list[Atom]  # the punctuation, space and prose before it
    row: int

    @property
    def follows_comma(self) -> bool:
        return any(atom.is_sign(",") for atom in self.after)


def clauses(atoms: list[Atom], passage: Passage) -> list[Clause]:
    pieces = _continued(_pieces(_with_prose(nested(atoms))))
    found: list[Clause] = []
    for piece in pieces:
        if _is_label(piece.atoms):
            continue
        words = " ".join(atom.text for atom in piece.after if atom.kind == "prose")
        for part in _apart(piece.atoms):
            signs = [atom.text for atom in part if atom.is_sign(*RELATIONS)]
            sides = [_without_number(side) for side in split(part, *RELATIONS)]
            clause = Clause(sides, signs, part[0].position, passage, piece.row, words)
            if not _joins_a_list(clause, found, piece.follows_comma):
                found.append(clause)
    return found


# Brackets


def nested(atoms: list[Atom], depth: int = 0) -> list[Atom]:
    """With each pair of brackets as one atom."""
    rows: list[list[Atom]] = [[]]
    opened: list[Atom] = []
    for atom in atoms:
        _nest_inside(atom, depth + len(opened) + 1)
        ends_bars = bool(opened) and opened[-1].text == "|" and _ends_operand(rows[-1])
        if atom.is_sign(*BRACKETS) and not (atom.text == "|" and ends_bars):
            if depth + len(opened) > MAX_DEPTH:
                cause = f"this is nested more than {MAX_DEPTH} deep"
                too_deep = fault(atom.position, cause, "Give its inner parts names.")
                return [*rows[0], too_deep]
            opened.append(atom)
            rows.append([])
        elif not atom.is_sign(*BRACKETS.values()):
            rows[-1].append(atom)
        elif opened:
            inside = _in_one_row(rows.pop())
            rows[-1].append(_bracket(opened.pop(), inside, atom))
        else:
            rows[-1].append(fault(atom.position, "this bracket closes nothing", "Remove it."))
    while opened:
        opening = opened.pop()
        inside = rows.pop()
        # A brace that starts a display only gathers its equations.
        if opening.text != "{" or any(atom.kind != "gap" for atom in rows[-1]):
            rows[-1].append(fault(opening.position, "this bracket is never closed", "Close it."))
        rows[-1] += inside
    return rows[0]


def _nest_inside(atom: Atom, depth: int) -> None:
    atom.parts = [nested(part, depth) for part in atom.parts]
    if atom.kind != "cases":
        atom.parts = [_in_one_row(part) for part in atom.parts]
    atom.sub = atom.sub and nested(atom.sub, depth)
    atom.sup = atom.sup and nested(atom.sup, depth)


def _bracket(opening: Atom, inside: list[Atom], closing: Atom) -> Atom:
    """What is attached to the closing bracket belongs to the whole."""
    if not opening.is_bare:
        return fault(opening.position, "a script belongs to nothing", "Put a name before it.")
    whole = replace(closing, kind="bracket", text=opening.text, position=opening.position)
    remedy = "" if BRACKETS[opening.text] == closing.text else closing.text
    return replace(whole, parts=[inside], is_glued=opening.is_glued, remedy=remedy)


def _ends_operand(atoms: list[Atom]) -> bool:
    return bool(atoms) and atoms[-1].kind != "sign"


def _in_one_row(atoms: list[Atom]) -> list[Atom]:
    """A formula goes on in the next row only at an operator. Anything else is a column vector."""
    found: list[Atom] = []
    is_broken = False
    for atom in atoms:
        if atom.kind == "gap":
            is_broken |= atom.text == "row"
            continue
        if is_broken and _ends_operand(found) and atom.kind != "sign":
            cause = "a vector or a matrix is not supported"
            found.append(fault(atom.position, cause, "Write each equation out."))
        if not (is_broken and found and _repeats(found[-1], atom)):
            found.append(atom)
        is_broken = False
    return found


def _repeats(last: Atom, first: Atom) -> bool:
    """Some authors repeat the operator at which they break a line. Two minuses are not a plus."""
    return last.is_sign(*OPERATORS, "=") and first.is_sign(last.text)


# Rows


def _with_prose(atoms: list[Atom]) -> list[Atom]:
    """A word in \\text is prose if it is a connective, or has a column to itself."""
    solid = [atom for atom in atoms if (atom.kind, atom.text) != ("gap", "line")]
    for index, atom in enumerate(solid):
        if atom.font not in ("text", "word") or not atom.is_letter() or len(atom.text) < 2:
            continue
        before = solid[index - 1] if index else None
        after = solid[index + 1 : index + 3]
        is_apart = (before is None or before.kind == "gap") and (
            not after or after[0].kind == "gap"
        )
        is_left_side = any(one.is_sign(*RELATIONS) for one in after)
        if atom.text in CONNECTIVES or (is_apart and not is_left_side):
            atom.kind = "prose"
    return atoms


def _pieces(atoms: list[Atom]) -> list[_Piece]:
    """Cut at punctuation, prose, wide spaces and the ends of rows."""
    pieces = [_Piece([], [], 0)]
    for atom in atoms:
        last = pieces[-1]
        is_hard_gap = atom.kind == "gap" and atom.text in ("row", "quad")
        if not (is_hard_gap or atom.kind == "prose" or atom.is_sign(*_PUNCTUATION)):
            if last.atoms or atom.kind != "gap":
                last.atoms.append(atom)
            continue
        if atom.kind == "prose" and _is_in_a_formula(atom, last.atoms):
            cause = f"'{atom.text}' stands in a formula"
            last.atoms.append(
                fault(atom.position, cause, "Give it a name, or set it off by \\quad.")
            )
            continue
        while last.atoms and last.atoms[-1].kind == "gap":
            last.atoms.pop()
        if last.atoms:
            pieces.append(last := _Piece([], [], last.row))
        last.after.append(atom)
        last.row += atom.text == "row"
    while pieces[-1].atoms and pieces[-1].atoms[-1].kind == "gap":
        pieces[-1].atoms.pop()
    return [piece for piece in pieces if piece.atoms]


def _is_in_a_formula(prose: Atom, before: list[Atom]) -> bool:
    if not before or (before[-1].kind, before[-1].text) == ("gap", "&"):
        return False
    is_remark = prose.text[0] in "([,.;" or prose.text.split()[0].lower() in CONNECTIVES
    follows_value = len(before) > 1 and before[-1].kind == "number" and before[-2].is_sign("=")
    return before[-1].is_sign(*OPERATORS, *RELATIONS) or not (is_remark or follows_value)


def _continued(pieces: list[_Piece]) -> list[_Piece]:
    """Join each piece that is unfinished, or cannot stand alone, to its neighbour."""
    found: list[_Piece] = []
    for piece in pieces:
        if found and _goes_on(found[-1], piece):
            atoms = found[-1].atoms
            atoms += piece.atoms[1:] if _repeats(atoms[-1], piece.atoms[0]) else piece.atoms
            found[-1].row = piece.row
        else:
            found.append(piece)
    return found


def _goes_on(before: _Piece, piece: _Piece) -> bool:
    first = piece.atoms[0]
    if any(atom.kind != "gap" for atom in piece.after):
        return False
    if before.atoms[-1].is_sign(*OPERATORS, *RELATIONS) or first.is_sign("+", "*", "/", *RELATIONS):
        return True
    return first.is_sign("-") and not _starts_a_clause(piece.atoms)


def _starts_a_clause(atoms: list[Atom]) -> bool:
    r"""A minus continues the row before, except in -1 < a and -\dot x = a."""
    left = list(takewhile(lambda atom: atom.kind != "gap" and not atom.is_sign(*RELATIONS), atoms))
    following = next((atom for atom in atoms[len(left) :] if atom.kind != "gap"), None)
    if following is None or not following.is_sign(*RELATIONS):
        return False
    is_bound = not following.is_sign("=") and len(left) == 2
    return is_bound or any(atom.kind == "derivative" for atom in with_derivatives(left))


def _apart(atoms: list[Atom]) -> list[list[Atom]]:
    """Between two relations, a column or a line of the source may end. Otherwise it is a chain."""
    parts: list[list[Atom]] = [[]]
    cut = None
    has_relation = False
    for index, atom in enumerate(atoms):
        if atom.kind == "gap":
            continue
        part = parts[-1]
        if index and atoms[index - 1].kind == "gap" and has_relation:
            is_whole = _ends_operand(part) and atom.kind != "sign"
            cut = len(part) if is_whole else cut
        if atom.is_sign(*RELATIONS):
            if cut is not None:
                parts[-1:] = [part[:cut], part[cut:]]
            has_relation = True
            cut = None
        parts[-1].append(atom)
    return parts


def _is_label(atoms: list[Atom]) -> bool:
    """(2.1a) or (prey), typed by hand, perhaps after a row of dots."""
    *dots, bracket = atoms
    if not bracket.is_round() or not bracket.is_bare or not all(one.is_sign("...") for one in dots):
        return False
    inside = bracket.parts[0]
    is_words = all(atom.kind == "prose" or atom.font == "text" for atom in inside)
    return is_words or bool(_NUMBER_OF_EQUATION.fullmatch(spelling(inside)))


def _without_number(side: list[Atom]) -> list[Atom]:
    """A number in brackets that ends a formula must not multiply it unseen."""
    if len(side) < 2 or not _is_label(side[-1:]) or side[-1].is_glued:
        return side
    if side[-2].kind in ("sign", "function") or spelling(side[-1].parts[0]) == "0":
        return side
    cause = "this may be a factor, or the label of the equation"
    remedy = r"Put \cdot before a factor, and \quad before a label."
    return [*side[:-1], fault(side[-1].position, cause, remedy)]


def _joins_a_list(clause: Clause, found: list[Clause], follows_comma: bool) -> bool:
    """Whether the clause is one more item of i = 1, 2. It takes in the names of a, b > 0."""
    if not follows_comma or not found:
        return False
    last = found[-1]
    if clause.relations:
        if not last.relations:
            found.pop()
            clause.fellows = [*last.fellows, last.sides[0]]
        return False
    if not last.relations:
        clause.fellows = [*found.pop().fellows, last.sides[0]]
        return False
    first = clause.sides[0][0]
    is_index = last.relations == ["="] and spelling(last.sides[0]) in ("i", "j", "k", "l")
    if first.kind == "number" or first.is_sign("...", "-") or last.more or is_index:
        last.more.append(clause.sides[0])
        return True
    return False
