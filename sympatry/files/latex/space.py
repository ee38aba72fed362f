"""Reaction and diffusion as papers on partial differential equations set them."""

from __future__ import annotations

from dataclasses import replace

from sympatry.files.latex.atoms import Atom, spelling, walk
from sympatry.files.latex.clauses import Clause
from sympatry.files.latex.derivatives import with_laplacians
from sympatry.files.latex.formulas import terms
from sympatry.files.latex.left_sides import name_and_arguments
from sympatry.files.translation import Source

_NORMALS = ("n", "nu", "eta", "x")


def solved_for_rates(clauses: list[Clause]) -> None:
    r"""Rewrite u_t - d\Delta u = f as \partial_t u = f + d\Delta u. The clauses are of one display."""
    equations = [one for one in clauses if one.relations[:1] == ["="] and one.sides[0]]
    # Without a Laplacian anywhere, u_t is the value of a map at the step t.
    has_diffusion = any(map(_has_own_laplacian, equations))
    for clause in equations:
        (sign, first), *others = terms(clause.sides[0])
        if has_diffusion and _has_subscript_t(first):
            variable = [replace(first[0], sub=None), *first[1:]]
            first = [Atom("derivative", "t", clause.position, [variable], font="partial")]
        if sign == "-" or len(first) != 1 or not _is_partial(first[0]) or not first[0].parts[0]:
            continue
        letter = first[0].parts[0][0]
        if all(
            term and with_laplacians(term, letter)[-1].kind == "laplacian" for _, term in others
        ):
            clause.sides[0] = first
            for sign, term in others:
                opposite = Atom("sign", "+" if sign == "-" else "-", term[0].position)
                clause.sides[1] = [*clause.sides[1], opposite, *term]


def _is_partial(atom: Atom) -> bool:
    return atom.kind == "derivative" and atom.font == "partial"


def _has_subscript_t(term: list[Atom]) -> bool:
    letter, _ = name_and_arguments(term)
    return letter is not None and letter is term[0] and spelling(letter.sub or []) == "t"


def _has_own_laplacian(clause: Clause) -> bool:
    letter = clause.sides[0][0]
    atoms = [atom for side in clause.sides for atom in with_laplacians(side, letter)]
    operands = [atom.parts[0] for atom in atoms if atom.kind == "laplacian"]
    return any(operand and operand[0].is_letter(letter.text) for operand in operands)


def without_boundary(clauses: list[Clause], source: Source) -> list[Clause]:
    """No flux through the boundary keeps each uniform state, so the model need not hold it."""
    if not any(_is_partial(atom) for clause in clauses for atom in clause.sides[0]):
        return clauses
    kept = [clause for clause in clauses if not _is_no_flux(clause)]
    on_boundary = {clause.row for clause in clauses if _names_the_boundary(clause)}
    for clause in kept:
        if clause.row in on_boundary and "=" in clause.relations:
            cause = "a condition on the boundary is supported only if it is one of no flux"
            raise source.error(clause.position, cause, "Remove it to study the uniform states.")
    return [clause for clause in kept if not _names_the_boundary(clause)]


def _is_no_flux(clause: Clause) -> bool:
    *fluxes, last = clause.sides
    is_zero = set(clause.relations) == {"="} and spelling(last) == "0"
    return is_zero and all(map(_is_a_gradient, [*clause.fellows, *fluxes]))


def _is_a_gradient(side: list[Atom]) -> bool:
    r"""\partial_\nu u, \frac{\partial u}{\partial n} or u_x(0, t)."""
    if len(side) == 1 and side[0].kind == "fault":
        return side[0].text.startswith("a first derivative in")
    letter, _ = name_and_arguments(side)
    return len(side) == 2 and letter is not None and spelling(letter.sub or []) in _NORMALS


def _names_the_boundary(clause: Clause) -> bool:
    return "=" not in clause.relations and "partialOmega" in spelling(clause.sides[-1])


def places_in(clause: Clause) -> set[str]:
    """The letters that may be coordinates in this equation, with that of time."""
    found = {"x"}
    for atom in walk([atom for side in clause.sides for atom in side]):
        if atom.kind == "laplacian":
            found.add(atom.text)
        if _is_partial(atom):
            found.update(map(spelling, name_and_arguments(atom.parts[0])[1]))
    return found
