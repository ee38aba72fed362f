"""What a paper says around its equations: definitions and values.

A paper also says much that is no part of its model, such as "if a = b". So a clause outside the
system's own display is taken only if its sentence gives it as a fact.
"""

from __future__ import annotations

import re
from dataclasses import replace

from sympatry.files.latex.atoms import Atom, spelling, walk
from sympatry.files.latex.clauses import Clause
from sympatry.files.latex.equations import Statement, first_readable
from sympatry.files.latex.formulas import Formulas
from sympatry.files.latex.left_sides import Definition
from sympatry.files.latex.names import NAME
from sympatry.files.latex.system import System
from sympatry.files.latex.values import is_more_than_a_number
from sympatry.symbolic.errors import SympatryError
from sympatry.symbolic.language.words import FUNCTIONS

_SUPPOSITION = re.compile(
    r"\b(?:iff?|when|whenever|cases?|unless|suppos\w+|setting|provided|limit|equilibri\w+|steady"
    r"|bifurcat\w+|stable|unstable|absence|without)\b",
    re.I,
)
_FACT = re.compile(r"\b(?:where|with|here|let|denot\w+|defin\w+|given|assum\w+|values)\b", re.I)
_UNIT = re.compile(r"days?|weeks?|months?|years?|yr|hours?|hr|min|sec|[dhs]")


class Givens:
    def __init__(self, system: System, rates: list[Statement]) -> None:
        self.system = system
        self.names = system.names
        self.source = system.source
        self.needed: list[Statement] = []
        self.optional: list[Statement] = []  # each is left out if the model cannot take it
        self.used = set().union(*(rate.mentions for rate in rates))
        self.understood: set[int] = set()  # clauses, by id

        self.last = {clause.passage: clause for clause in system.clauses}

        self.given: dict[str, list[tuple[Definition, Formulas]]] = {}
        for definition in system.definitions:
            self._file(definition)
        self._define_what_is_used()
        self._define_the_rest()
        for name in sorted(self.names.variables & self.given.keys()):
            self._initial_value(name)

    def is_own(self, clause: Clause) -> bool:
        return clause.passage.is_display and clause.passage in self.system.displays

    def is_supposed(self, clause: Clause) -> bool:
        sentence = "" if self.is_own(clause) else clause.passage.sentence
        return bool(_SUPPOSITION.search(f"{sentence} {clause.words}"))

    def is_fact(self, clause: Clause) -> bool:
        sentence = re.sub(r"\\(?:begin|end)\{\w+\*?\}|\\\w+", "", clause.passage.sentence)
        has_no_words = not re.search("[a-zA-Z]{4}", sentence)
        is_given = self.is_own(clause) or has_no_words or bool(_FACT.search(sentence))
        return is_given and not self.is_supposed(clause)

    def _file(self, definition: Definition) -> None:
        try:
            for formulas in self.system.members(definition.clause, definition.name):
                name = self.names.of(definition.name, formulas.at, label=True)
                # In a map, N_0 is the initial value of N.
                if self.names.is_discrete and name not in self.used and name[-1] == "0":
                    start = [[Atom("number", "0", definition.name.position)]]
                    definition = replace(definition, arguments=start)
                    name = name[:-1] if name[:-1] in self.names.variables else name
                if self.names.is_declared(name) or name in self.names.values:
                    self.given.setdefault(name, []).append((definition, formulas))
        except SympatryError:
            return  # its left side is no name

    # Definitions

    def _define_what_is_used(self) -> None:
        done = set(self.names.variables)
        while waiting := sorted(self.used & self.given.keys() - done):
            for name in waiting:
                done.add(name)
                if statement := self._definition(name):
                    self.needed.append(statement)
                    self.used |= free_names(statement)

    def _definition(self, name: str) -> Statement | None:
        """Of several formulas for a name, the system's own or else the first."""
        found: dict[str, Statement] = {}
        for definition, formulas in sorted(self.given[name], key=self._is_elsewhere):
            clause = definition.clause
            self.understood.add(id(clause))
            try:
                statement = self._translated(name, definition, formulas)
            except SympatryError:
                if found or self.is_supposed(clause):
                    continue
                raise
            mentions = statement.mentions - {name}
            is_formula = bool(mentions - FUNCTIONS.keys())
            is_plain = definition.arguments or mentions & self.names.variables or not is_formula
            if self.is_fact(clause) or (is_plain and not self.is_supposed(clause)):
                if self._is_one_value(clause, name):
                    found.setdefault(statement.text, statement)
            elif self.is_own(clause):
                cause = f"{name} has this formula only under a condition"
                raise self.source.error(clause.position, cause, r"Write it with \begin{cases}.")
            elif is_formula and not found:
                cause = f"this is not taken as the definition of {name}, which stays a parameter"
                self.source.warn(clause.position, cause, "If it is one, put 'where' before it.")

        statements = list(found.values())
        if len(statements) > 1:
            line = self.source.line_of(statements[0].position)
            cause = f"{name} is also given on line {line}, and that is taken"
            self.source.warn(statements[1].position, cause, "Remove the one that does not hold.")
        return statements[0] if statements else None

    def _is_elsewhere(self, entry: tuple[Definition, Formulas]) -> bool:
        return not self.is_own(entry[0].clause)

    def _is_one_value(self, clause: Clause, name: str) -> bool:
        if clause.more:
            cause = f"{name} has a list of values, or a decimal comma, so it gets no value"
            self.source.warn(clause.position, cause, "Give one value, with a decimal point.")
            return False
        is_last = self.last[clause.passage] is clause
        if is_more_than_a_number(clause, is_last, self.system.document.text):
            cause = f"{name} has a range of values, or a scale in words, so it gets no value"
            self.source.warn(clause.position, cause, "Give one number, all of it in the formula.")
            return False
        return True

    def _translated(self, name: str, definition: Definition, formulas: Formulas) -> Statement:
        letters = [argument[0] for argument in definition.arguments]
        left = name
        if name in self.names.functions and letters:
            arguments = [formulas.sum([letter], letter) for letter in letters]
            formulas = replace(formulas, arguments=frozenset(arguments))
            left = f"{name}({', '.join(arguments)})"
        elif name in self.names.quantities and letters:
            left = f"{name}(t)"
        sides = [_without_unit(side, self.used) for side in definition.sides]
        is_number = [[atom.kind for atom in walk(side)] for side in sides] == [["number"]]
        formula = (
            sides[0][0].text if is_number else first_readable(sides, formulas, definition.name)
        )
        if left == f"{name}(t)" and name not in self.names.functions:
            left = name
        return Statement(name, f"{left} = {formula}", definition.clause.position)

    def _define_the_rest(self) -> None:
        """Such as R_0, which no equation mentions, if it is made of the model's own names."""
        for name, entries in self.given.items():
            definition, formulas = entries[0]
            clause = definition.clause
            if name in self.used:
                continue
            self.understood.update(id(one.clause) for one, _ in entries)
            self._require_no_rate(name, clause)
            is_state = spelling(definition.name.sup or []).startswith("*")
            if is_state or name in self.names.functions or not self.is_fact(clause):
                continue
            try:
                statement = self._translated(name, definition, formulas)
            except SympatryError:
                continue
            parts = free_names(statement) - {name}
            if parts and parts <= self.used:
                self.optional.append(statement)
                self.used.add(name)
            elif self.is_own(clause) and name not in self.system.sizes:
                self.warn_left_out(clause, f"no equation mentions {name}")

    def _require_no_rate(self, name: str, clause: Clause) -> None:
        """Among the equations, v_t = … or dv = … must not leave v a parameter."""
        found = re.fullmatch(r"(\w+)_t+|d([A-Za-z]\w*)", name)
        variable = found and (found[1] or found[2])
        if self.is_own(clause) and variable in self.used - self.given.keys() - self.names.variables:
            cause = f"{name} may be a change of {variable}, which has no equation"
            remedy = rf"Write \frac{{d{variable}}}{{dt}} = …, or rename {name}."
            raise self.source.error(clause.position, cause, remedy)

    def warn_left_out(self, clause: Clause, reason: str) -> None:
        remedy = "Check the spelling, or remove it."
        self.source.warn(clause.position, f"{reason}, so this is left out", remedy)

    # Variables

    def _initial_value(self, name: str) -> None:
        for definition, formulas in self.given[name]:
            clause = definition.clause
            moment = spelling(definition.arguments[-1]) if definition.arguments else ""
            # Our own LaTeX lists initial values without (0), after this word.
            is_listed = not moment and r"\emph{values}" in clause.passage.sentence
            if moment != "0" and not is_listed:
                continue
            self.understood.add(id(clause))
            try:
                statement = self._translated(name, replace(definition, arguments=[]), formulas)
            except SympatryError:
                continue  # such as a history, or a profile in space
            unknown = free_names(statement) - self.used
            statements = [self._definition(one) if one in self.given else None for one in unknown]
            if any(one is None or free_names(one) - {one.name} for one in statements):
                continue
            if not self.is_supposed(clause) and self._is_one_value(clause, name):
                self.needed += filter(None, statements)
                self.used |= unknown
                self.optional.append(statement)
                return


def free_names(statement: Statement) -> set[str]:
    """Those that it takes from the model, which a function's arguments are not."""
    left, _, right = statement.text.partition(" = ")
    own = {"t", "piecewise", "and", "or", *FUNCTIONS, *NAME.findall(left)[1:]}
    return set(NAME.findall(right)) - own


def _without_unit(side: list[Atom], used: set[str]) -> list[Atom]:
    r"""0.5 \text{ day}^{-1} and 0.5\,d^{-1} are 0.5. Units are not converted."""
    count = 0
    while count < len(side) and not any(a.kind in ("letter", "fault") for a in walk([side[count]])):
        count += 1
    unit = side[count:]
    if not count or not unit or side[count - 1].kind == "sign":
        return side
    if unit[0].text in used:
        return side
    is_word = unit[0].font in ("text", "word") and len(unit[0].text) > 1
    is_rate = spelling(unit[-1].sup or []) == "-1" and not unit[0].is_glued
    is_rate = is_rate and bool(_UNIT.fullmatch("".join(atom.text for atom in unit)))
    return side[:count] if is_word or is_rate else side
