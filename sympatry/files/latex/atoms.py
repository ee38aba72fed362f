"""The pieces of a formula, as TeX has them."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field


@dataclass
class Atom:
    """A nucleus, with what is attached to it.

    | `kind` | `text` | `parts` |
    |---|---|---|
    | letter | a letter, a Greek one's name, or a word that a font holds together | |
    | number, sign, function, sum | as in the model language | |
    | fraction, root | | above and below; the radicand and the index |
    | bracket | the one that opens | what it holds |
    | cases | | the rows, one after the other |
    | gap | "line", "&", "quad" or "row" | |
    | prose | the words | |
    | derivative, laplacian | the name of time, or of space | the variable |
    | fault | why it cannot be read | |

    A fault is an error only in a formula that the model needs.
    """

    kind: str
    text: str
    position: int
    parts: list[list[Atom]] = field(default_factory=list)
    sub: list[Atom] | None = None
    sup: list[Atom] | None = None
    primes: int = 0
    accent: str = ""
    font: str = ""
    is_glued: bool = False  # whether no space stands before it
    remedy: str = ""

    def is_sign(self, *signs: str) -> bool:
        return self.kind == "sign" and self.text in signs

    def is_letter(self, *letters: str) -> bool:
        """Whether it is one of these, or any if none is given, with nothing attached."""
        return self.kind == "letter" and self.is_bare and (not letters or self.text in letters)

    def is_round(self) -> bool:
        return self.kind == "bracket" and self.text == "("

    @property
    def is_bare(self) -> bool:
        return self.sub is None and self.sup is None and not self.primes and not self.accent


def fault(position: int, cause: str, remedy: str) -> Atom:
    return Atom("fault", cause, position, remedy=remedy)


def walk(atoms: Iterable[Atom], scripts: bool = True) -> Iterator[Atom]:
    """These atoms and all inside them."""
    for row in rows_in(list(atoms), scripts):
        yield from row


def rows_in(atoms: list[Atom], scripts: bool = True) -> Iterator[list[Atom]]:
    """This list of atoms, and each list inside it."""
    waiting = [atoms]
    while waiting:
        row = waiting.pop()
        yield row
        for atom in row:
            waiting += atom.parts
            if scripts:
                waiting += filter(None, (atom.sub, atom.sup))


def split(atoms: list[Atom], *signs: str) -> list[list[Atom]]:
    """The lists between these signs."""
    pieces: list[list[Atom]] = [[]]
    for atom in atoms:
        if atom.is_sign(*signs):
            pieces.append([])
        else:
            pieces[-1].append(atom)
    return pieces


def spelling(atoms: Iterable[Atom]) -> str:
    """The nuclei run together, as in t+1."""
    return "".join(atom.text if atom.is_bare and not atom.parts else "?" for atom in atoms)
