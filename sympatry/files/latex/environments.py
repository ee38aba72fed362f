"""What an environment is for: to lay out equations, or to give one formula in cases."""

from __future__ import annotations

from sympatry.files.latex.atoms import Atom, fault
from sympatry.files.latex.vocabulary import CASES, DISPLAYS, LAYOUTS, RELATIONS


def laid_out(name: str, body: list[Atom], before: list[Atom], position: int) -> None:
    """Add an environment to the atoms `before` it."""
    while before and before[-1].kind == "gap" and before[-1].text == "line":
        before.pop()
    has_brace = bool(before) and before[-1].is_sign("{")
    if has_brace:
        before.pop()
    if name not in LAYOUTS | DISPLAYS | {"subequations"}:
        what = "a matrix" if name.endswith("matrix") else f"the environment '{name}'"
        before.append(fault(position, f"{what} is not supported", "Write each equation out."))
    elif (has_brace or name in CASES) and _starts_with_a_value(body):
        before.append(Atom("cases", "", position, [body]))
    else:
        edge = Atom("gap", "row", position)
        before += [edge, *body, edge]


def _starts_with_a_value(body: list[Atom]) -> bool:
    """Whether the first cell is a formula by itself, and not the left side of an equation."""
    atoms = [atom for atom in body if (atom.kind, atom.text) != ("gap", "line")]
    depth = 0
    for index, atom in enumerate(atoms):
        depth += atom.is_sign("(", "[", "{") - atom.is_sign(")", "]", "}")
        if atom.is_sign(*RELATIONS):
            return False
        if atom.kind in ("gap", "prose") or (atom.is_sign(",") and depth == 0):
            following = next((one for one in atoms[index:] if one.kind != "gap"), atom)
            return index > 0 and not following.is_sign(*RELATIONS)
    return False
