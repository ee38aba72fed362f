"""Letters that stand side by side: a product, or one name."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING

from sympatry.files.latex.atoms import Atom
from sympatry.files.latex.names import LONGEST_WORD, as_one_letter, run_of_letters
from sympatry.files.latex.vocabulary import FUNCTIONS, GREEK_NAMES

if TYPE_CHECKING:
    from sympatry.files.latex.formulas import Formulas

_SPELT_OUT = re.compile(
    "|".join(name for name in (*GREEK_NAMES, *FUNCTIONS, "sqrt") if len(name) > 2 and name != "max")
    + "|^mu(?![a-z])|[A-Z]max"
)
_SHORTEST_WORD = 4  # of letters that the system does not otherwise know


def next_name(formulas: Formulas, atoms: list[Atom], index: int) -> tuple[Atom | None, int]:
    """Letters side by side are a product, unless they spell a name that is declared."""
    names = formulas.names
    atom = atoms[index]
    if atom.kind == "bracket" and names.has_concentrations:
        return as_one_letter([atom]), index + 1
    if atom.kind != "letter":
        return None, index
    if atom.font in ("word", "text"):
        _require_a_name(
            formulas, atom, follows_factor=index > 0 and atoms[index - 1].kind != "sign"
        )
        return atom, index + 1

    longest = max(map(len, names.words), default=0)
    for end in range(min(index + longest, len(atoms)), index + 1, -1):
        word = as_one_letter(atoms[index:end])
        if word and word.text in names.words:
            if all(letter in names.variables for letter in word.text):
                _require_product_spelt_apart(formulas, word)
            return word, end
    is_inside_a_run = index and atom.is_glued and atoms[index - 1].is_letter()
    if not is_inside_a_run or len(atoms[index - 1].text) > 1:
        _require_no_word(formulas, atoms[index : index + LONGEST_WORD])
    return atom, index + 1


def _require_a_name(formulas: Formulas, word: Atom, follows_factor: bool) -> None:
    names = formulas.names
    if len(word.text) == 1 or names.is_declared(names.of(word, formulas.at)):
        return
    if all(letter in names.variables for letter in word.text):
        cause = f"{word.text} may be one name, or a product"
        raise formulas.error(word, cause, f"Write {' '.join(word.text)}, or define {word.text}.")
    if word.font == "text" and follows_factor and len(word.text) >= _SHORTEST_WORD:
        cause = f"'{word.text}' may be a factor, or a remark"
        raise formulas.error(word, cause, r"Put \cdot before a factor, and \quad before a remark.")


def _require_product_spelt_apart(formulas: Formulas, word: Atom) -> None:
    """With variables E, S and ES, the text ES is the last only if E S is spelt otherwise."""
    apart = r"(?:\s|\\[,;:]|\\cdot|\\times|\*)+"
    letters = [apart.join(order) for order in (word.text, word.text[::-1])]
    if not re.search("|".join(letters), formulas.names.source.text):
        product = r" \cdot ".join(word.text)
        cause = f"{word.text} may be that variable, or a product"
        raise formulas.error(word, cause, rf"Write \mathit{{{word.text}}}, or {product}.")


def _require_no_word(formulas: Formulas, atoms: list[Atom]) -> None:
    """beta and birth are hardly products of their letters, though TeX sets them so."""
    run = run_of_letters(atoms)
    names = formulas.names
    if run == f"d{names.time}" and "d" not in names.factors:
        cause = "an equation in differentials, such as a stochastic one, is not supported"
        raise formulas.error(atoms[0], cause, r"Write \frac{dx}{dt} = …, without the noise.")
    for word in sorted(names.words, key=len, reverse=True):
        run = run.replace(word, " ")
    unknown = [letter for letter in run if letter.islower() and not names.is_declared(letter)]
    is_long = len(set(unknown) - names.factors) >= _SHORTEST_WORD - (names.time in run[:-1])
    if spelt_out := _SPELT_OUT.search(run):
        cause = f"'{run}' reads as a product of letters"
        remedy = rf"Write \{spelt_out[0]}" if spelt_out[0].islower() else r"Write V_{\max}"
        raise formulas.error(atoms[0], cause, f"{remedy}, or put spaces between factors.")
    # Nothing shows that the letters of Km are names, if they stand nowhere else.
    known = {names.time, *names.stems, *formulas.arguments, *formulas.at}
    is_lone = [names.runs.get(letter) == {run} and not names.is_declared(letter) for letter in run]
    is_unknown = len(run) > 1 and all(is_lone) and not set(run) & (known | names.values)
    if (is_unknown and not atoms[len(run) - 1].sub) or (is_long and re.search("[aeiou]", run)):
        cause = f"'{run}' may be one name, or a product"
        raise formulas.error(atoms[0], cause, rf"Write \mathit{{{run}}}, or {' '.join(run)}.")
