"""What a clause states, as its left side tells."""

from __future__ import annotations

import re
from dataclasses import dataclass, field, replace

from sympatry.files.latex.atoms import Atom, spelling, split, walk
from sympatry.files.latex.clauses import Clause
from sympatry.files.latex.names import as_one_letter, without_step

_NEXT_STEP = re.compile(r"([tnkm]|tau)\+1")


@dataclass
class Equation:
    """The rate of change of a variable, or its next value."""

    clause: Clause
    variable: Atom
    time: str  # its letter; empty for a dot or a prime
    factor: list[Atom] | None = None  # the left side, with 1 for the derivative
    step: int | None = None  # in a map, the left side is at t + step
    is_partial: bool = False
    is_primed: bool = False


@dataclass
class Definition:
    """A name, perhaps with arguments, and the sides that it equals."""

    clause: Clause
    name: Atom
    sides: list[list[Atom]]
    arguments: list[list[Atom]] = field(default_factory=list)


def name_and_arguments(side: list[Atom]) -> tuple[Atom | None, list[list[Atom]]]:
    """f and [x, y], from f(x, y). The name is None if the side is something else."""
    if len(side) > 1 and side[-1].kind == "bracket" and side[-1].is_bare and side[-1].text in "([":
        return as_one_letter(side[:-1]), split(side[-1].parts[0], ",", ";")
    return as_one_letter(side), []


def has_derivative(side: list[Atom]) -> bool:
    return any("derivative" in (atom.kind, atom.font) for atom in walk(side, scripts=False))


def equation_of(clause: Clause) -> Equation | Atom | None:
    """A fault, if the left side has a derivative but is not one that can be read."""
    if not clause.relations or set(clause.relations) != {"="}:
        return None
    left = clause.sides[0]
    if has_derivative(left):
        return _differential(clause, left)
    return _primed(clause, left) or _difference(clause, left)


def _differential(clause: Clause, left: list[Atom]) -> Equation | Atom:
    """The derivative may have a factor, as in \\epsilon \\dot x or \\frac{1}{N} \\frac{dN}{dt}."""
    for atom in walk(left):
        if atom.kind == "fault":
            return atom
    factor, derivatives = _without_derivatives(left)
    count = sum(atom.kind == "derivative" for atom in walk(left))
    variable, arguments = name_and_arguments(derivatives[0].parts[0]) if derivatives else (None, [])
    is_sum = any(atom.is_sign("+", "-") for atom in left[1:])
    if variable is None or count > 1 or is_sum or not all(map(_is_a_letter, arguments)):
        cause = "the left side is not the derivative of one variable"
        remedy = r"Write \frac{dx}{dt} = …, with all other terms on the right."
        return Atom("fault", cause, clause.position, remedy=remedy)
    derivative = derivatives[0]
    time = derivative.text
    # After \dot x, the (t) is its argument.
    if not time and len(factor) > 1 and factor[-1].is_round() and left[-2] is derivative:
        time = spelling(factor.pop().parts[0])
    has_factor = spelling(factor) != "1"
    is_partial = derivative.font == "partial"
    return Equation(clause, variable, time, factor if has_factor else None, None, is_partial)


def _without_derivatives(atoms: list[Atom]) -> tuple[list[Atom], list[Atom]]:
    """A product with 1 in the place of each derivative that is a factor of it; and those."""
    product: list[Atom] = []
    found = []
    for atom in atoms:
        is_divisor = bool(product) and product[-1].is_sign("/")
        if atom.kind == "derivative" and not is_divisor:
            found.append(atom)
            atom = Atom("number", "1", atom.position)
        elif atom.kind == "fraction" and atom.is_bare and not is_divisor:
            top, bottom = atom.parts
            if not any(one.is_sign("+", "-") for one in top):
                top, inner = _without_derivatives(top)
                found += inner
                atom = replace(atom, parts=[top, bottom])
        product.append(atom)
    return product, found


def _is_a_letter(atoms: list[Atom]) -> bool:
    return len(atoms) == 1 and atoms[0].is_letter()


def _primed(clause: Clause, left: list[Atom]) -> Equation | Atom | None:
    time = ""
    if len(left) > 1 and left[-1].is_round() and _is_a_letter(left[-1].parts[0]):
        time = left[-1].parts[0][0].text
        left = left[:-1]
    if not left or not left[-1].primes:
        return None
    # \epsilon x' has a factor, and Prey' has none.
    variable = as_one_letter(left)
    factor = None if variable else left[:-1]
    variable = variable or as_one_letter(left[-1:])
    if variable is None or any(atom.is_sign("+", "-") or atom.primes for atom in factor or ()):
        return _differential(clause, left)
    if variable.primes > 1:
        remedy = "Add a variable: x' = v and v' = …."
        return Atom("fault", "a second derivative is not supported", clause.position, remedy=remedy)
    return Equation(clause, replace(variable, primes=0), time, factor, is_primed=True)


def _difference(clause: Clause, left: list[Atom]) -> Equation | None:
    """N_{t+1} = …, N(t+1) = …, and N_t = … if an earlier N stands on the right."""
    variable, arguments = name_and_arguments(left)
    if variable is None:
        return None
    moments = arguments or split(variable.sub or [], ",")
    for moment in moments:
        if step := _NEXT_STEP.fullmatch(spelling(moment[-3:])):
            variable = variable if arguments else without_step(variable, step[1])[0]
            return Equation(clause, variable, step[1], step=1)
    for moment in moments:
        time = spelling(moment)
        if time in ("t", "n", "k") and _looks_back(clause.sides[1], time, bool(arguments)):
            variable = variable if arguments else without_step(variable, time)[0]
            return Equation(clause, variable, time, step=0)
    return None


def _looks_back(atoms: list[Atom], time: str, in_brackets: bool) -> bool:
    for atom in walk(atoms):
        moments = atom.parts[:1] if in_brackets and atom.is_round() else split(atom.sub or [], ",")
        if any(spelling(moment) == f"{time}-1" for moment in moments):
            return True
    return False


def definitions_in(clause: Clause) -> list[Definition]:
    """a = b = 1 gives two, S + I = N gives one for N, and a = 1 > 0 one for a."""
    if not clause.relations or clause.relations[0] != "=":
        return []
    count = next((k for k, sign in enumerate(clause.relations) if sign != "="), len(clause.sides))
    sides = clause.sides[: count + 1]
    parts = [_as_a_name(side) for side in sides]
    formulas = [side for side, (name, _) in zip(sides, parts, strict=True) if name is None]
    if parts[0][0] is not None and (len(sides) == 2 or not formulas):
        formulas = sides[-1:]
    elif parts[0][0] is not None and parts[-1][0] is not None:
        formulas.append(sides[-1])
    found = []
    named = [*map(_as_a_name, clause.fellows), *parts]
    for side, (name, arguments) in zip([*clause.fellows, *sides], named, strict=True):
        is_formula = any(side is formula for formula in formulas)
        is_first = side is sides[0] or side is sides[-1]
        if name is not None and not is_formula and (name.font != "run" or is_first):
            found.append(Definition(clause, name, formulas, arguments))
    return found


def _as_a_name(side: list[Atom]) -> tuple[Atom | None, list[list[Atom]]]:
    """f(x) and S(0) can be defined, but r(1 - x) cannot."""
    name, arguments = name_and_arguments(side)
    if not all(len(one) == 1 and one[0].kind in ("letter", "number") for one in arguments):
        return None, []
    return name, arguments
