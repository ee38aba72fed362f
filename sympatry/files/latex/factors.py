"""A factor that starts with a name. Here LaTeX can be read in two ways, and the system decides.

Where it does not, the reader asks: the error gives the spelling of each reading.
"""

from __future__ import annotations

import re
from dataclasses import replace
from typing import TYPE_CHECKING

from sympatry.files.latex.atoms import Atom, spelling, split, walk
from sympatry.files.latex.names import without_step
from sympatry.files.latex.vocabulary import GREEK_NAMES
from sympatry.files.latex.words import next_name

if TYPE_CHECKING:
    from sympatry.files.latex.formulas import Formulas

# Letters that stand for a function more often than for a constant.
_FUNCTION_LETTERS = ("f", "g", "F", "G", "H", "Theta", "Phi", "Psi")


def named(formulas: Formulas, atoms: list[Atom], index: int) -> tuple[str, int] | None:
    """The factor at `index` and where it ends; None if it does not start with a name."""
    letter, end = next_name(formulas, atoms, index)
    if letter is None:
        return None
    if _is_exponential(formulas, letter):
        return f"exp({formulas.sum(letter.sup or [], letter)})", end
    names = formulas.names
    if letter.is_letter("Delta") and atoms[end:] and atoms[end].kind == "letter":
        return _difference(formulas, letter, atoms[end]), end + 1
    if letter.text == names.time and not letter.sub and not letter.accent:
        return formulas.raised(formulas.now, letter), end
    if letter.text in formulas.at and not letter.sub and formulas.at[letter.text].isdigit():
        return formulas.raised(formulas.at[letter.text], letter), end

    step = None
    if names.is_discrete:
        letter, step = without_step(letter, names.time)
    letter, power = _label_and_power(formulas, letter)
    name = names.of(letter, formulas.at, label=True)
    _require_no_derivative(formulas, letter)
    _require_no_shorthand(formulas, letter, name)
    if any(atom.is_sign("+", "-") for atom in (letter.sub or [])[1:]):
        names.neighbours[name] = letter.position

    text = name
    if step is not None:
        text = _at_moment(formulas, letter, name, formulas.now + step)
    elif end < len(atoms) and (call := _call(formulas, letter, name, atoms[end])):
        text = formulas.raised(call, atoms[end])
        text = f"({text})" if power and atoms[end].sup else text
        end += 1
    return formulas.raised(text, replace(letter, sup=power)), end


def _difference(formulas: Formulas, delta: Atom, letter: Atom) -> str:
    r"""\Delta t is the length of a step. Before another name, \Delta has too many meanings."""
    if letter.text != "t" or letter.sub or letter.accent:
        cause = r"this \Delta may be a factor, a difference or the Laplacian"
        raise formulas.error(delta, cause, r"Write \Delta \cdot x, \Delta_x or \nabla^2 x.")
    return formulas.raised("Delta_t", letter)


def _require_no_shorthand(formulas: Formulas, letter: Atom, name: str) -> None:
    r"""Beside a variable N, N_\tau and N_{xx} are hardly parameters."""
    names = formulas.names
    if letter.text not in names.stems or not letter.sub or names.is_declared(name):
        return
    is_gradient = names.has_space and re.fullmatch("[xyz]+", spelling(letter.sub))
    if is_gradient and name not in names.values:
        cause = f"{name} may be a parameter, or a derivative in space, as for advection"
        remedy = r"Rename a parameter. Of such derivatives, only a term D \nabla^2 u is supported."
        raise formulas.error(letter, cause, remedy)
    is_moment = any(atom.is_letter(names.time, "tau") for atom in letter.sub)
    if name not in names.values and (is_moment or spelling(letter.sub) == "xx"):
        cause = f"{name} may be a delay, a derivative or a parameter"
        remedy = r"Write a delay as N(t - \tau), diffusion as \nabla^2 N, and rename a parameter."
        raise formulas.error(letter, cause, remedy)


# Superscripts


def _is_exponential(formulas: Formulas, letter: Atom) -> bool:
    """A system may have both: e for an efficiency, and e^{-x}."""
    if letter.text != "e" or not letter.sup or letter.sub or letter.accent or letter.primes:
        return False
    names = formulas.names
    if _is_surely_a_label(letter.sup):
        return False
    if letter.font or not ("e" in names.factors or names.is_declared("e")):
        return True
    first = letter.sup[0]
    if re.fullmatch(r"-?[0-9.]+", spelling(letter.sup)):
        return False
    if (
        len(letter.sup) == 1
        and first.is_letter()
        and first.text not in {names.time, *names.variables}
    ):
        cause = "this e may be Euler's number, or the e that stands elsewhere in the system"
        raise formulas.error(letter, cause, r"Write \exp(…), or (e)^{…}.")
    return True


def _is_surely_a_label(sup: list[Atom]) -> bool:
    """x^*, S^0, x^+, x^{(1)} and K^{\\max} are no powers."""
    first = sup[0]
    if first.is_round():
        return len(sup) == 1 and bool(re.fullmatch(r"\w", spelling(first.parts[0])))
    is_word = first.font in ("word", "text") and first.text != "e"
    if len(sup) == 1 and (is_word or first.kind == "prose" or first.text in ("max", "min")):
        return not first.parts
    return first.is_sign("*") or spelling(sup) in ("0", "+", "-", "inf")


def _label_and_power(formulas: Formulas, letter: Atom) -> tuple[Atom, list[Atom] | None]:
    """The letter with only a label as its superscript, and its power."""
    sup = letter.sup
    if not sup:
        return letter, None
    if sup[0].is_sign("*") and sup[1:] and sup[1].kind == "number":  # x^{*2}
        return replace(letter, sup=sup[:1]), sup[1:]
    if _is_surely_a_label(sup):
        return letter, None
    plain = replace(letter, sup=None)
    if not all(atom.is_letter() or atom.text.isdigit() or atom.is_sign(",") for atom in sup):
        return plain, sup

    names = formulas.names
    label = names.label(sup, formulas.at)
    if names.is_declared(names.of(letter, formulas.at, label=True)):
        return letter, None
    base = names.of(plain, formulas.at)
    is_state = base in names.variables or base in formulas.arguments
    if label in names.labels and not label.isdigit() and not is_state:
        return letter, None
    if label.isdigit():
        is_power = is_state or (label != "1" and not any(map(str.isdigit, names.labels)))
    else:
        known = names.factors | names.exponents | {names.time}
        letters = {atom.text for atom in sup if atom.kind == "letter"}
        is_greek = len(letters) == 1 and letters <= GREEK_NAMES
        is_power = is_state or is_greek or (letters <= known and not letters & names.variables)
    if not is_power:
        cause = f"the superscript {label} may be a power, or a label"
        spelt = f"({label})" if label.isdigit() else rf"\mathrm{{{label}}}"
        remedy = f"For a power, put its base in brackets. For a label, write ^{{{spelt}}}."
        raise formulas.error(letter, cause, remedy)
    return plain, sup


def _require_no_derivative(formulas: Formulas, letter: Atom) -> None:
    """A prime on a parameter is part of its name."""
    if not letter.primes:
        return
    names = formulas.names
    base = names.of(replace(letter, primes=0), formulas.at, label=True)
    if base in names.variables or base in names.functions:
        cause = "a derivative stands on the right side"
        raise formulas.error(letter, cause, "Write out the formula of that derivative.")


# Brackets after a name


def is_moment(formulas: Formulas, bracket: Atom) -> bool:
    """Whether it is (t), (t - \\tau) or (x, t)."""
    if bracket.kind != "bracket" or bracket.text not in "([":
        return False
    terms = split(bracket.parts[0], "+", "-", ",")
    return any(len(term) == 1 and term[0].is_letter(formulas.names.time) for term in terms)


def _at_moment(formulas: Formulas, letter: Atom, name: str, moment: str) -> str:
    names = formulas.names
    if name not in names.variables and name not in names.quantities:
        cause = f"{name} changes with time, but has no equation and no formula"
        remedy = f"Add one. If {name} is constant, leave out the time; for a product, write \\cdot."
        raise formulas.error(letter, cause, remedy)
    return name if moment == "t" else f"{name}({moment})"


def _call(formulas: Formulas, letter: Atom, name: str, bracket: Atom) -> str | None:
    """The name with the bracket as its argument; None if the bracket is the next factor."""
    names = formulas.names
    if bracket.kind != "bracket" or bracket.text == "|" or bracket.font == "unseen":
        return None
    inside = bracket.parts[0]
    if name in names.functions and name not in formulas.arguments:
        return f"{name}({', '.join(formulas.listed(bracket))})"
    if is_moment(formulas, bracket) and name != "pi":
        arguments = split(inside, ",")
        # In u(x, t - 1), all arguments but the moment are coordinates.
        moments = [one for one in arguments if len(one) != 1 or not one[0].is_letter()]
        if len(arguments) > 1 and not moments:
            return _at_moment(formulas, letter, name, "t")
        has_time = any(one.is_letter(names.time) for moment in moments for one in moment)
        if len(arguments) > 1 and len(moments) == 1 and has_time and names.has_space:
            return _at_moment(formulas, letter, name, formulas.sum(moments[0], bracket))
        is_product = len(inside) > 1 and name in names.factors and not names.is_declared(name)
        return (
            None
            if is_product
            else _at_moment(formulas, letter, name, formulas.sum(inside, bracket))
        )
    if bracket.is_round() and _may_be_a_call(formulas, letter, name, bracket):
        cause = f"{name}(…) may be a function, or a product"
        remedy = r"Define the function on a row of its own, or write \cdot before the bracket."
        if name in names.variables or name in names.quantities:
            remedy = r"Leave out the argument, or write \cdot before the bracket."
        raise formulas.error(letter, cause, remedy)
    return None


def _may_be_a_call(formulas: Formulas, letter: Atom, name: str, bracket: Atom) -> bool:
    """A factor needs brackets only if it is a sum, or has a sign or a power."""
    names = formulas.names
    inside = bracket.parts[0]
    if not inside or any(atom.is_sign(",", ";") for atom in inside):
        return True
    is_constant = name in names.factors and not names.is_declared(name)
    if is_constant or name in names.values:
        return False
    is_sum = any(atom.is_sign("+", "-") for atom in inside)
    is_quotient = any(atom.kind == "fraction" or atom.is_sign("/") for atom in inside)
    if not is_sum and not is_quotient and not bracket.sup:
        return True
    if name in names.variables:
        return not is_sum and any(atom.is_letter(names.time) for atom in walk(inside))
    changing = {names.time, *names.stems}
    changes = any(atom.kind == "letter" and atom.text in changing for atom in walk(inside, False))
    is_complement = spelling(inside[:2]) in ("1-", "1+")
    is_like_a_function = letter.text in _FUNCTION_LETTERS and name not in names.quantities
    return is_like_a_function and changes and not is_complement
