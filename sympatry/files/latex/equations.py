"""The equations of a system as statements of the model language."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace

from sympatry.files.latex.atoms import Atom
from sympatry.files.latex.derivatives import with_laplacians
from sympatry.files.latex.formulas import Formulas, terms
from sympatry.files.latex.joining import ONE_SYSTEM
from sympatry.files.latex.left_sides import Equation, name_and_arguments
from sympatry.files.latex.names import NAME
from sympatry.files.latex.system import System
from sympatry.symbolic.errors import SympatryError

# Displays with more words than this between them may be different systems.
_WORDS_BETWEEN = 3


@dataclass(frozen=True)
class Statement:
    name: str  # of what it is about
    text: str
    position: int

    @property
    def mentions(self) -> set[str]:
        return set(NAME.findall(self.text))


def equations(system: System) -> list[Statement]:
    found: dict[str, Statement] = {}
    diffusion = []
    for equation in system.equations:
        for formulas in system.members(equation.clause, equation.variable):
            rate, *spreading = _translated(equation, formulas)
            first = found.setdefault(rate.name, rate)
            if first.text != rate.text:
                line = system.source.line_of(first.position)
                cause = f"{rate.name} already has an equation, on line {line}"
                raise system.source.error(rate.position, cause, ONE_SYSTEM)
            diffusion += spreading if first is rate else []
    _require_one_system(system, list(found.values()))
    return [*found.values(), *diffusion]


def first_readable(sides: list[list[Atom]], formulas: Formulas, near: Atom) -> str:
    """Of the sides of a chain, as in x f(x) = x(1 - x) = F, the first that is a whole formula."""
    # A lone letter only names the formula, and a lone 0 is the condition for an equilibrium.
    whole = [
        side for side in sides if not (len(side) == 1 and side[0].kind in ("letter", "number"))
    ]
    *others, last = whole or sides[-1:]
    for side in others:
        try:
            return formulas.sum(side, near)
        except SympatryError as error:
            if not re.search("may be a function|a derivative stands", error.cause):
                raise
    return formulas.sum(last, near)


def _translated(equation: Equation, formulas: Formulas) -> list[Statement]:
    """The equation of one variable, and its diffusion if it has any."""
    variable = equation.variable
    position = equation.clause.position
    name = formulas.names.of(variable, formulas.at, label=True)
    sides = equation.clause.sides[1:]
    if equation.clause.more or equation.clause.fellows:
        stray = (equation.clause.more or equation.clause.fellows)[0][0]
        remedy = "Write decimals with a point, and each equation in its own row."
        raise formulas.error(stray, "a comma cuts this off from the equation", remedy)
    if equation.step is not None:
        shifted = replace(formulas, now="t" if equation.step else "(t + 1)")
        return [
            Statement(name, f"{name}(t+1) = {first_readable(sides, shifted, variable)}", position)
        ]

    right = with_laplacians(sides[0], variable) if equation.is_partial else sides[0]
    reaction, coefficient = _without_diffusion(right, name, formulas)
    rate = first_readable([reaction, *sides[1:]], formulas, variable)
    if equation.factor:
        factor = formulas.sum(equation.factor, variable)
        rate = f"({rate})/({factor})"
        coefficient = coefficient and f"({coefficient})/({factor})"
    statements = [Statement(name, f"{name}' = {rate}", position)]
    if coefficient:
        statements.append(Statement(name, f"diffusion {name} = {coefficient}", position))
    return statements


def _without_diffusion(atoms: list[Atom], name: str, formulas: Formulas) -> tuple[list[Atom], str]:
    """The other terms, and the coefficient of the variable's own Laplacian."""
    spreading = [atom for atom in atoms if atom.kind == "laplacian"]
    if len(spreading) != 1:
        return atoms, ""
    laplacian = spreading[0]
    letter, arguments = name_and_arguments(laplacian.parts[0])
    is_delayed = any(len(argument) != 1 for argument in arguments)
    if letter is None or is_delayed or formulas.names.of(letter, formulas.at, label=True) != name:
        return atoms, ""
    rest = []
    coefficient = ""
    for sign, term in terms(atoms):
        signed = [Atom("sign", sign, laplacian.position), *term]
        if term and term[-1] is laplacian:
            one = Atom("number", "1", laplacian.position)
            coefficient = formulas.sum([*signed[:-1], one], laplacian)
        else:
            rest += signed
    return rest or [Atom("number", "0", laplacian.position)], coefficient


def _require_one_system(system: System, rates: list[Statement]) -> None:
    """Equations that stand apart in the text must at least share a variable."""
    groups: list[list[Statement]] = []
    words = 0
    for passage in system.passages:
        words += len(re.findall(r"(?<![\\{\w])[a-zA-Z]{2,}", passage.prose))
        if passage not in system.displays:
            continue
        if not groups or words > _WORDS_BETWEEN:
            groups.append([])
        groups[-1] += [rate for rate in rates if passage.start <= rate.position < passage.end]
        words = 0

    changing = system.names.variables | system.names.quantities
    groups = [group for group in groups if group]
    mentions = [set().union(*(rate.mentions for rate in group)) & changing for group in groups]
    for group, own in zip(groups[1:], mentions[1:], strict=True):
        if not any(own & other for other in mentions if other is not own):
            line = system.source.line_of(groups[0][0].position)
            cause = f"this equation shares no variable with the system on line {line}"
            raise system.source.error(group[0].position, cause, ONE_SYSTEM)
