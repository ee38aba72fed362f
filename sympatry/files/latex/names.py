r"""Names: \beta_h is beta_h, R_0 is R0, \bar x is x_bar, and x^* is x_star."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from sympatry.files.latex.atoms import Atom, spelling, split
from sympatry.files.latex.vocabulary import GREEK_NAMES, VARIANTS
from sympatry.files.translation import Source
from sympatry.symbolic.language.words import FUNCTIONS, RESERVED

LONGEST_WORD = 30

NAME = re.compile(r"(?<![\w.])[A-Za-z_]\w*")
_SIGNS_IN_LABELS = {"*": "star", "+": "plus", "-": "minus", "inf": "inf", "to": "_", ",": "_"}
_KEPT = RESERVED | FUNCTIONS.keys() | {"piecewise", "pow"}


@dataclass
class Names:
    """What a system declares, and how it uses its names."""

    source: Source
    time: str = "t"  # the letter for it
    is_discrete: bool = False
    has_space: bool = False  # whether some equation is for a partial derivative
    variables: set[str] = field(default_factory=set)
    quantities: set[str] = field(default_factory=set)
    functions: set[str] = field(default_factory=set)
    values: set[str] = field(default_factory=set)  # the names that are given a number
    stems: set[str] = field(default_factory=set)  # the letters of the variables
    factors: set[str] = field(default_factory=set)  # names that somewhere are plainly a factor
    runs: dict[str, set[str]] = field(default_factory=dict)  # in which each letter stands, as ab
    labels: set[str] = field(default_factory=set)  # the superscripts of declared names
    exponents: set[str] = field(default_factory=set)  # those of variables and of brackets
    words: set[str] = field(default_factory=set)  # declared names of several letters, as Prey
    has_concentrations: bool = False  # whether a variable is written [S]
    indices: set[str] = field(default_factory=set)  # the i of a family x_i
    neighbours: dict[str, int] = field(default_factory=dict)  # where an x_{i-1} stands
    # Different symbols get different names. Each takes its short one if that stays free.
    short: dict[str, str] = field(default_factory=dict)

    def of(self, atom: Atom, at: Mapping[str, str], label: bool = False) -> str:
        """The name of a letter, with the indices `at` these values; and with its superscript?"""
        if atom.font == "bold":
            cause = "a bold symbol stands for a vector or a matrix, which is not supported"
            raise self.source.error(atom.position, cause, "Write each equation out.")
        stem = VARIANTS.get(atom.text, atom.text)
        long = atom.text + ("cal" if atom.font in ("cal", "bb") else "")
        ending = _suffix(self.label(atom.sub, at)) if atom.sub else ""
        long += ending
        short = stem + ending
        if label and atom.sup:
            above = self.label(atom.sup, at)
            long += f"_{above}" if above.startswith("star") else f"_sup_{above}"
            short += f"_{above}" if ending else _suffix(above)
        marks = "".join(f"_{mark}" for mark in [*atom.accent.split(), *["prime"] * atom.primes])
        long += marks
        short += marks
        if long in _KEPT:
            return long + "_"
        if short != long and short not in _KEPT:
            self.short[long] = short
        return long

    def label(self, atoms: list[Atom], at: Mapping[str, str]) -> str:
        """A sub- or superscript as part of a name."""
        if len(atoms) == 1 and atoms[0].is_round():
            atoms = atoms[0].parts[0]
        label = "_".join(self._item(item, at) for item in split(atoms, ",", "to"))
        if not re.fullmatch(r"\w+", label, re.A):
            position = atoms[0].position if atoms else 0
            raise self.source.error(position, "this is not a label", "Use letters and digits.")
        return label

    def _item(self, atoms: list[Atom], at: Mapping[str, str]) -> str:
        step = re.fullmatch(r"(\w)([-+][0-9]{1,6})", spelling(atoms))
        if step and at.get(step[1], "").isdigit() and int(at[step[1]]) + int(step[2]) >= 0:
            return str(int(at[step[1]]) + int(step[2]))
        label = ""
        for atom in atoms:
            if atom.kind == "fault":
                raise self.source.error(atom.position, atom.text, atom.remedy)
            is_index = atom.kind == "letter" and atom.text in self.indices
            if step or (is_index and atom.text not in at):
                cause = f"the index {spelling(atoms)} has no value here"
                remedy = "Write each equation out, or give the range, as in i = 1, 2."
                raise self.source.error(atom.position, cause, remedy)
            if atom.kind == "letter" and atom.text in at:
                # Without this mark, a_{ij} would be one name at 1, 11 and at 11, 1.
                value = at[atom.text]
                label += f"_{value}" if label and max(map(len, at.values())) > 1 else value
            elif atom.kind == "sign":
                label += _SIGNS_IN_LABELS.get(atom.text, "?")
            elif atom.kind == "prose":
                label += re.sub(r"\W+", "_", atom.text, flags=re.A).strip("_")
            else:
                label += "?" if atom.parts or atom.sup else VARIANTS.get(atom.text, atom.text)
            if atom.sub:
                label += _suffix(self.label(atom.sub, at))
            label += "".join(
                f"_{mark}" for mark in [*atom.accent.split(), *["prime"] * atom.primes]
            )
        return label

    def shortened(self, statements: list[str]) -> list[str]:
        used = dict.fromkeys(name for text in statements for name in NAME.findall(text))
        taken = set(used)
        rule = {}
        for name in used:
            if name in self.short and self.short[name] not in taken:
                rule[name] = self.short[name]
                taken.add(rule[name])
        return [NAME.sub(lambda name: rule.get(name[0], name[0]), text) for text in statements]

    def is_declared(self, name: str) -> bool:
        return name in self.variables or name in self.quantities or name in self.functions


def _suffix(label: str) -> str:
    return label if label[0].isdigit() else f"_{label}"


def as_one_letter(atoms: list[Atom]) -> Atom | None:
    """The atoms as one name, if they can be: a letter, a word such as Prey or x1, or [ES]."""
    if len(atoms) == 1 and atoms[0].kind == "bracket" and atoms[0].text == "[":
        bracket = atoms[0]
        inner = as_one_letter(bracket.parts[0])
        if inner is None or (inner.sub and bracket.sub) or inner.sup:
            return None
        scripts = {"sub": inner.sub or bracket.sub, "sup": bracket.sup, "primes": bracket.primes}
        return replace(inner, accent=bracket.accent, font="concentration", **scripts)  # type: ignore[arg-type]
    if not atoms or atoms[0].kind != "letter" or not all(atom.is_bare for atom in atoms[:-1]):
        return None
    if len(atoms) == 1:
        return atoms[0]
    is_spelt = all(len(atom.text) == 1 or atom.text.isdigit() for atom in atoms)
    if not is_spelt or not all(atom.is_glued and atom.text.isalnum() for atom in atoms[1:]):
        return None
    text = "".join(atom.text for atom in atoms)
    return replace(atoms[-1], kind="letter", text=text, position=atoms[0].position, font="run")


def is_a_word(letter: Atom) -> bool:
    """Whether it is a name of several Latin letters, which could be taken for their product."""
    is_greek = letter.text in GREEK_NAMES or letter.text in VARIANTS
    is_bracketed = letter.font == "concentration"
    return len(letter.text) > 1 and not is_bracketed and (letter.font == "run" or not is_greek)


def run_of_letters(atoms: list[Atom]) -> str:
    """The Latin letters at the start that stand side by side."""
    run = ""
    for atom in atoms:
        is_latin = atom.kind == "letter" and len(atom.text) == 1 and not atom.font
        if not is_latin or (run and not atom.is_glued):
            break
        run += atom.text
        if not atom.is_bare:
            break
    return run


def without_step(atom: Atom, time: str) -> tuple[Atom, str | None]:
    """N_{1,t+1} as N_1 and "+1". The step is None if the subscript has no time."""
    items = split(atom.sub or [], ",")
    for number, item in enumerate(items):
        found = [k for k, one in enumerate(item) if one.is_letter(time)]
        step = spelling(item[found[-1] + 1 :]) if found else "?"
        if re.fullmatch(r"([-+]\w+)?", step):
            kept = [*items[:number], item[: found[-1]], *items[number + 1 :]]
            comma = Atom("sign", ",", atom.position)
            sub = [one for part in kept if part for one in (comma, *part)][1:]
            return replace(atom, sub=sub or None), step
    return atom, None
