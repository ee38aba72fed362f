"""The clauses that define nothing: bounds, fixed totals, and what has to be refused."""

from __future__ import annotations

from collections.abc import Iterator

from sympatry.files.latex.atoms import Atom, spelling, walk
from sympatry.files.latex.clauses import Clause
from sympatry.files.latex.equations import Statement
from sympatry.files.latex.givens import Givens
from sympatry.files.latex.left_sides import has_derivative
from sympatry.files.latex.names import NAME
from sympatry.symbolic.errors import SympatryError


class Restrictions:
    """`statements` are the assumptions, of which each is left out if the model cannot take it."""

    def __init__(self, givens: Givens) -> None:
        self.givens = givens
        self.system = givens.system
        self.names = givens.names
        self.source = givens.source
        self.statements: list[Statement] = []
        for clause in self.system.others:
            if id(clause) not in givens.understood:
                self._read(clause)

    def _read(self, clause: Clause) -> None:
        """Anything else that stands in the system's own display must be accounted for."""
        is_own = self.givens.is_own(clause)
        if not is_own and (not self.givens.is_fact(clause) and clause.relations != ["="]):
            return
        if not is_own and self.givens.is_supposed(clause):
            return
        atoms = [atom for side in clause.sides for atom in walk(side)]
        if not clause.relations:
            if is_own:
                fault = next((atom for atom in atoms if atom.kind == "fault"), None)
                cause = fault.text if fault else "this belongs to no equation"
                remedy = r"If it continues the row before, start it with + or \times."
                raise self.source.error(clause.position, cause, fault.remedy if fault else remedy)
            return
        if is_own and "=" not in clause.relations and has_derivative(clause.sides[0]):
            cause = "a differential inequality is not supported"
            raise self.source.error(clause.position, cause, "Write it with =, or remove it.")
        try:
            statements = list(self._conditions(clause))
        except SympatryError:
            statements = None
        if is_own and self._restricts_an_equation(clause, atoms):
            cause = "an equation that holds only under a condition is not supported"
            raise self.source.error(clause.position, cause, r"Write its rate with \begin{cases}.")
        if statements is not None:
            self.statements += statements
        elif is_own and "=" in clause.relations:
            self._refuse_or_warn(clause, atoms)

    def _refuse_or_warn(self, clause: Clause, atoms: list[Atom]) -> None:
        left = clause.sides[0]
        if left and left[0].text in self.names.stems and left[1:] and left[1].is_round():
            cause = "this is neither an equation nor a constant initial value"
            self.givens.warn_left_out(clause, cause)
            return
        fault = next((atom for atom in atoms if atom.kind == "fault"), None)
        if fault:
            raise self.source.error(fault.position, fault.text, fault.remedy)
        cause = "this is neither an equation for a variable nor the definition of a name"
        raise self.source.error(clause.position, cause, "Solve it for one name, or remove it.")

    def _restricts_an_equation(self, clause: Clause, atoms: list[Atom]) -> bool:
        """As in \\dot x = …, x > 1 or t ≠ nT. That t > 0 or x ≥ 0 goes without saying."""
        rows = {(one.clause.passage, one.clause.row) for one in self.system.equations}
        sides = [spelling(side) for side in clause.sides]
        if sides[0] == self.names.time and clause.relations[0] in ("=", "!="):
            return not (self.names.is_discrete and clause.more)
        if (clause.passage, clause.row) not in rows or {"=", "in"} & set(clause.relations):
            return False
        is_of_time = self.names.time in sides
        changes = is_of_time or any(atom.text in self.names.stems for atom in atoms)
        # From which time on the equations hold only says where the history ends.
        is_start = sides[0] == self.names.time and clause.relations in ([">"], [">="])
        is_plain = "0" in sides or is_start or (is_of_time and self.names.is_discrete)
        return changes and (not is_plain or self.givens.is_supposed(clause))

    def _conditions(self, clause: Clause) -> Iterator[Statement]:
        """Raises if the clause is no condition on the model's names."""
        if spelling(clause.sides[0]) == self.names.time:
            return
        near = Atom("sign", "", clause.position)
        formulas = self.system.formulas
        for left in (*clause.fellows, clause.sides[0]):
            sides = [left, *clause.sides[1:]]
            relations = clause.relations
            if relations == ["in"]:
                name = formulas.sum(left, near)
                if name in self.givens.used and [(a.text, a.font, a.is_bare) for a in sides[1]] == [
                    ("R", "bb", True)
                ]:
                    yield Statement(name, f"real {name}", clause.position)
                    continue
                sides, relations = _interval(left, sides[1])
            texts = [formulas.sum(side, near) for side in sides]
            mentions = {name for text in texts for name in NAME.findall(text)}
            is_total = "=" in relations
            if is_total and not (mentions & self.names.variables and mentions <= self.givens.used):
                raise SympatryError("this is no total")
            if is_total and len(mentions & self.names.variables) < 2:
                raise SympatryError("this is no total")
            changing = self.names.variables | self.names.quantities
            if not mentions <= self.givens.used or (mentions & changing and not is_total):
                continue
            for first, sign, second in zip(texts, relations, texts[1:], strict=False):
                # That a parameter is positive goes without saying.
                if ((sign, second) != (">", "0") and (first, sign) != ("0", "<")) or len(
                    mentions
                ) > 1:
                    yield Statement("", f"assume {first} {sign} {second}", clause.position)


def _interval(name: list[Atom], atoms: list[Atom]) -> tuple[list[list[Atom]], list[str]]:
    """p ∈ [0, 1) as 0 ≤ p < 1."""
    bracket = atoms[0] if len(atoms) == 1 and atoms[0].kind == "bracket" else None
    inside = bracket.parts[0] if bracket else []
    if not bracket or bracket.text not in "([" or len(inside) != 3 or not inside[1].is_sign(","):
        return [name], []
    is_closed = bracket.remedy == "]" or (bracket.text == "[" and not bracket.remedy)
    signs = ["<=" if bracket.text == "[" else "<", "<=" if is_closed else "<"]
    if inside[2].is_sign("inf"):
        return [inside[:1], name], signs[:1]
    return [inside[:1], name, inside[2:]], signs
