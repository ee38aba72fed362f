"""The clauses of a document, sorted, and the names that they declare."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from itertools import islice, product

from sympatry.files.latex.atoms import Atom, spelling, walk
from sympatry.files.latex.clauses import Clause, clauses, nested
from sympatry.files.latex.derivatives import with_derivatives
from sympatry.files.latex.formulas import Formulas
from sympatry.files.latex.joining import ONE_SYSTEM, formulas_in
from sympatry.files.latex.left_sides import Definition, Equation, definitions_in, equation_of
from sympatry.files.latex.names import Names, is_a_word, without_step
from sympatry.files.latex.passages import Document, Passage
from sympatry.files.latex.ranges import MAX_MEMBERS, range_in, sizes_in
from sympatry.files.latex.scanning import Scanner
from sympatry.files.latex.space import solved_for_rates, without_boundary
from sympatry.files.latex.uses import note_uses
from sympatry.symbolic.errors import Place, SympatryError

MAX_CLAUSES = 5000


class System:
    """`equations` give the variables. `others` are all remaining clauses, some of no concern."""

    def __init__(self, document: Document) -> None:
        self.document = document
        self.source = document.source
        self.passages = document.passages()
        self.clauses = list(islice(_clauses(document, self.passages), MAX_CLAUSES + 1))
        if len(self.clauses) > MAX_CLAUSES:
            cause = f"there are more than {MAX_CLAUSES} formulas with a relation"
            raise self.source.error(self.clauses[-1].position, cause, ONE_SYSTEM)
        self.equations = self._equations()
        # The passages that hold the equations, in which nothing may be passed over.
        self.displays = {equation.clause.passage for equation in self.equations}
        self.names = Names(self.source, self._time(), self.equations[0].step is not None)

        stated = {id(equation.clause) for equation in self.equations}
        self.sizes = sizes_in(self.clauses)
        self.ranges = []
        self.others = []
        for clause in self.clauses:
            letters, values = range_in(clause, self.sizes)
            self.ranges += [(clause, letter, values) for letter in letters]
            if not letters and id(clause) not in stated:
                self.others.append(clause)
        self.definitions = [one for clause in self.others for one in definitions_in(clause)]
        known = {letter: values for _, letter, values in reversed(self.ranges) if values}
        sizes = {letter: [size] for letter, size in self.sizes.items()}
        self.formulas = Formulas(self.names, sizes | known)
        self._declare()
        self._note_uses()

    def _equations(self) -> list[Equation]:
        """Those of displays, if there are any: in running text, \\dot S = 0 is no part of a model."""
        found = [(clause, one) for clause in self.clauses if (one := equation_of(clause))]
        if any(clause.passage.is_display for clause, _ in found):
            found = [(clause, one) for clause, one in found if clause.passage.is_display]
        equations = []
        for _, one in found:
            if isinstance(one, Atom):
                raise self.source.error(one.position, one.text, one.remedy)
            equations.append(one)
        if any(not equation.is_primed and equation.step != 0 for equation in equations):
            equations = self._without_lookalikes(equations)
        if len(equations) > MAX_MEMBERS:
            cause = f"there are more than {MAX_MEMBERS} equations"
            raise self.source.error(equations[MAX_MEMBERS].clause.position, cause, ONE_SYSTEM)
        if not equations:
            raise self._no_equation()
        return [one for one in equations if not self._is_a_consequence(one, equations)]

    def _is_a_consequence(self, equation: Equation, equations: list[Equation]) -> bool:
        """Later in the text, the equation of a total N = S + I is derived, and no part of the model."""
        start = equations[0].clause.passage.end
        passage = equation.clause.passage
        between = (one.prose for one in self.passages if start <= one.start <= passage.start)
        if not any(re.search(r"(?<![\\{\w])[a-zA-Z]{4}", prose) for prose in between):
            return False
        variable = equation.variable
        stems = {one.variable.text for one in equations} - {variable.text}
        for one in self._candidates:
            is_same = (one.name.text, spelling(one.name.sub or [])) == (
                variable.text,
                spelling(variable.sub or []),
            )
            mentioned = {atom.text for atom in walk(one.sides[0], False)} & stems
            if is_same and not one.name.sup and not one.name.accent and len(mentioned) > 1:
                return True
        return False

    @cached_property
    def _candidates(self) -> list[Definition]:
        return [one for clause in self.clauses for one in definitions_in(clause) if one.sides]

    def _without_lookalikes(self, equations: list[Equation]) -> list[Equation]:
        """Beside other equations, a' = … may define a parameter, and y(t) = x(t-1) a quantity."""
        rates = [one for one in equations if not one.is_primed and one.step != 0]
        right_sides = [atom for one in rates for side in one.clause.sides[1:] for atom in side]
        primed = {atom.text for atom in walk(right_sides) if atom.primes}
        return [
            one
            for one in equations
            if one.step != 0 and not (one.is_primed and one.variable.text in primed)
        ]

    def _no_equation(self) -> SympatryError:
        for clause in self.clauses:
            for atom in walk(clause.sides[0]):
                if atom.kind == "fault" and clause.passage.is_display:
                    return self.source.error(atom.position, atom.text, atom.remedy)
            if re.match(r"d\??[A-Za-z?]", spelling(clause.sides[0])) and clause.relations:
                cause = "an equation in differentials, such as a stochastic one, is not supported"
                return self.source.error(clause.position, cause, r"Write \frac{dx}{dt} = ….")
        cause = "this is read as LaTeX, but has no differential or difference equation"
        remedy = r"Write one as \frac{dx}{dt} = …, \dot x = …, x' = … or x_{t+1} = …."
        return SympatryError(cause, remedy, Place(self.source.name))

    def _time(self) -> str:
        first = self.equations[0]
        time = next((one.time for one in self.equations if one.time), "t")
        for one in self.equations:
            if one.time not in ("", time) or (one.step is None) != (first.step is None):
                line = self.source.line_of(first.clause.position)
                cause = f"this equation has another time than that on line {line}"
                raise self.source.error(one.clause.position, cause, ONE_SYSTEM)
        return time

    def formula_in(self, passage: Passage) -> str:
        atoms = nested(Scanner(self.document, passage.start, passage.end).atoms())
        return self.formulas.sum(atoms, Atom("sign", "", passage.start))

    # Families

    def members(self, clause: Clause, name: Atom) -> Iterator[Formulas]:
        """A translator for each value of the indices of `name`; one, if it has none."""
        scripts = walk([*(name.sub or ()), *(name.sup or ())])
        letters = dict.fromkeys(a.text for a in scripts if a.text in self.names.indices)
        ranges = [self._range(letter, clause) for letter in letters]
        for count, values in enumerate(product(*ranges)):
            if count == MAX_MEMBERS:
                cause = f"this stands for more than {MAX_MEMBERS} equations"
                raise self.source.error(clause.position, cause, "Shorten its ranges.")
            at = dict(zip(letters, values, strict=True))
            yield replace(self.formulas, at=self._other_of_two(at) | at)

    def _range(self, letter: str, clause: Clause) -> list[str]:
        """The range in the clause's own row, or else the nearest that follows, or else the last."""
        given = [(other, values) for other, index, values in self.ranges if index == letter]
        later = [(other, values) for other, values in given if other.position > clause.position]
        other, values = (later or given[-1:] or [(clause, None)])[0]
        if values is None:
            cause = f"a family of equations is not supported unless {letter} has a known range"
            remedy = f"Write {letter} = 1, 2, 3, with at most {MAX_MEMBERS} values."
            raise self.source.error(other.position, cause, remedy)
        return values

    def _other_of_two(self, at: dict[str, str]) -> dict[str, str]:
        """With i = 1, 2 and j ≠ i, j is the other one."""
        for pair in self._unequal if at else ():
            for letter in pair & at.keys():
                values = self.formulas.ranges.get(letter, [])
                if len(values) == 2 and len(pair) == 2 and at[letter] in values:
                    return {min(pair - {letter}): values[1 - values.index(at[letter])]}
        return {}

    @cached_property
    def _unequal(self) -> list[frozenset[str]]:
        unequal = [clause for clause in self.others if clause.relations == ["!="]]
        return list(dict.fromkeys(frozenset(map(spelling, clause.sides)) for clause in unequal))

    # Names

    def _declare(self) -> None:
        names = self.names
        subscripts = {a.text for one in self.equations for a in walk(one.variable.sub or ())}
        names.has_space = any(one.is_partial for one in self.equations)
        names.indices = {letter for _, letter, _ in self.ranges} - {names.time}
        if "i" in subscripts and self._mentions_a_fellow():
            names.indices |= {"i", "j"}
        for equation in self.equations:
            variable = equation.variable
            names.stems.add(variable.text)
            names.has_concentrations |= variable.font == "concentration"
            for formulas in self.members(equation.clause, variable):
                names.variables.add(names.of(variable, formulas.at, label=True))
                if variable.sup:
                    names.labels.add(names.label(variable.sup, formulas.at))
            if is_a_word(variable):
                names.words.add(variable.text)

        for equation in self.equations:
            if spelling(equation.variable.sup or []) in ("2", "3") and "1" not in names.labels:
                cause = "this superscript may be a power, or a label"
                remedy = "Give the equation of the variable itself, or write a label as ^{(2)}."
                raise self.source.error(equation.variable.position, cause, remedy)

        for definition in self.definitions:
            if names.is_discrete:
                definition.name, _ = without_step(definition.name, names.time)
            try:
                self._declare_definition(definition)
            except SympatryError:
                if definition.clause.passage in self.displays:
                    raise

    def _mentions_a_fellow(self) -> bool:
        """Whether x_j stands in the equation of x_i, which then is no single variable."""
        for one in self.equations:
            for atom in walk(one.clause.sides[1]):
                if atom.text == one.variable.text and spelling(atom.sub or []) in ("j", "k"):
                    return not any(
                        spelling(e.variable.sub or []) in ("j", "k") for e in self.equations
                    )
        return False

    def _declare_definition(self, definition: Definition) -> None:
        names = self.names
        letter = definition.name
        is_own = definition.clause.passage in self.displays
        # In running text, K^2 = … and rK = … define nothing.
        is_product = letter.font == "run" and (set(letter.text) & names.stems or not is_own)
        if letter.is_letter(names.time):
            return
        if is_product and letter.text not in names.words and not _looks_like_a_word(letter.text):
            return
        if spelling(letter.sup or []) in ("2", "3") and not names.labels:
            return
        for formulas in self.members(definition.clause, letter):
            name = names.of(letter, formulas.at, label=True)
            arguments = [spelling(argument) for argument in definition.arguments]
            if name in names.variables or any(a[0].isdigit() for a in arguments):
                continue
            if is_a_word(letter):
                names.words.add(letter.text)
            if arguments and arguments != [names.time]:
                names.functions.add(name)
            elif any(atom.kind == "letter" for side in definition.sides[:1] for atom in walk(side)):
                names.quantities.add(name)
            else:
                names.values.add(name)

    def _note_uses(self) -> None:
        sides = [side for one in self.equations for side in one.clause.sides[1:]]
        for one in self.definitions:
            sides += one.sides if one.clause.passage in self.displays else []
        # A name with a bound, as in a, b > 0, is a number.
        for clause in self.others:
            if clause.relations and "=" not in clause.relations:
                sides += [side for side in (*clause.fellows, *clause.sides) if len(side) == 1]
        note_uses(self.names, sides)


def _looks_like_a_word(text: str) -> bool:
    """Such as Km and Vmax, but not rK."""
    return bool(re.fullmatch(r"[A-Z][a-z0-9]+|[a-z][0-9]+|[a-z]{3,}", text))


def _clauses(document: Document, passages: list[Passage]) -> Iterator[Clause]:
    for passage, atoms in formulas_in(document, passages):
        found = clauses(atoms, passage)
        for clause in found:
            clause.sides = [with_derivatives(side) for side in clause.sides]
            clause.fellows = [with_derivatives(side) for side in clause.fellows]
        solved_for_rates(found)
        yield from without_boundary(found, document.source)
