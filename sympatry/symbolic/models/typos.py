"""Any unknown name is a new parameter, so a slip of the finger needs a warning."""

from __future__ import annotations

import sympy as sp

from sympatry.symbolic.errors import SympatryError, warn
from sympatry.symbolic.language.printer import write
from sympatry.symbolic.language.words import GREEK
from sympatry.symbolic.models.model import Model
from sympatry.symbolic.named import by_name

_GREEK_NAMES = frozenset(GREEK.values())
# Names are compared in pairs, which would be slow for more. So many are rarely typed by hand.
_MOST_NAMES = 500
# Shorter names, such as k1 and k2 or aH and aP, differ in one character on purpose.
_SHORTEST_NAME = 4
# A letter this near to either end of a name is likely to be a prefix or a suffix.
_AFFIX_LENGTH = 2


def warn_of_typos(model: Model) -> None:
    """Warn of parameters that look like another name misspelt, or like two names run together."""
    _warn_of_e_as_a_base(model)
    names = set(model._names)
    if len(names) > _MOST_NAMES:
        return
    used: set[str] = set()
    for rate in (*model._right_sides.values(), *model.diffusion.values()):
        used.update(symbol.name for symbol in rate.free_symbols)

    reported: set[str] = set()
    for parameter in by_name(model.parameters):
        name = parameter.name
        # A name that is both used and given a value was typed twice, and is what it seems.
        is_confirmed = parameter in model.values and name in used
        if is_confirmed or name in _GREEK_NAMES:
            continue
        # Of two similar names, only one is reported.
        meant = _similar_name(name, names - reported)
        if meant is None and name in used:
            meant = _as_product(name, names)
        if meant is None:
            continue
        reported.add(name)
        cause = f"'{name}' is taken as a new parameter"
        advice = f"If {name} is right, a line 'parameters …' that lists it ends this warning."
        # A warning has the form of an error: place, cause and remedy.
        warn(str(SympatryError(cause, f"Did you mean {meant}? {advice}", model._place(parameter))))


def _warn_of_e_as_a_base(model: Model) -> None:
    """e is a name like any other. One with a value near Euler's number is what it seems."""
    e = sp.Symbol("e")
    if e not in model.parameters or 2.7 <= _number(model.values.get(e)) <= 2.72:
        return
    for power in sp.ordered(sp.Tuple(*model._formulas()).atoms(sp.Pow)):
        if power.base == e and not power.exp.is_number:
            cause = "e is taken as a parameter, and not as Euler's number"
            remedy = f"For the exponential function, write exp({write(power.exp)}). "
            remedy += "If e is right, a line 'parameters …' that lists it ends this warning."
            warn(str(SympatryError(cause, remedy, model._place(e))))
            return


def _number(value: sp.Expr | None) -> sp.Expr:
    return value if value is not None and value.is_number else sp.S.Zero


def _similar_name(name: str, names: set[str]) -> str | None:
    for other in sorted(names):
        if _is_one_slip_apart(name, other):
            return other
    return None


def _as_product(name: str, names: set[str]) -> str | None:
    """`betaSI` as `beta*S*I`, if it can be cut into known names."""
    for cut in range(1, len(name)):
        head = name[:cut]
        tail = name[cut:]
        if head not in names:
            continue
        rest = tail if tail in names else _as_product(tail, names)
        if rest:
            return f"{head}*{rest}"
    return None


def _is_one_slip_apart(name: str, other: str) -> bool:
    """Members of a family, such as beta1 and beta2 or mu_h and mu_v, are not."""
    if name == other or max(len(name), len(other)) < _SHORTEST_NAME:
        return False
    differs_in_case = name.lower() == other.lower()
    differs_in_underscores = name.replace("_", "") == other.replace("_", "")
    if differs_in_case or differs_in_underscores:
        # Lambda and lambda are two letters.
        is_other_letter = name[1:] == other[1:] and name.lower() in _GREEK_NAMES
        return not is_other_letter
    if len(name) == len(other):
        return _has_wrong_letter(name, other)
    shorter, longer = sorted((name, other), key=len)
    return _has_extra_letter(longer, shorter)


def _has_wrong_letter(name: str, other: str) -> bool:
    """For names of one length: whether a letter is mistyped, or two neighbours are swapped."""
    differences = [i for i in range(len(name)) if name[i] != other[i]]
    first = differences[0]
    # Digits, capitals and whatever follows an underscore tell the members of a family apart.
    if "_" in name[:first]:
        return False
    if not all(name[i].islower() and other[i].islower() for i in differences):
        return False
    if differences == [first, first + 1]:
        return sorted(name) == sorted(other)
    if differences == [first]:
        return other in _GREEK_NAMES or _AFFIX_LENGTH <= first < len(name) - _AFFIX_LENGTH
    return False


def _has_extra_letter(longer: str, shorter: str) -> bool:
    # betah is beta with a subscript.
    if shorter in _GREEK_NAMES and longer.startswith(shorter):
        return False
    positions = [i for i, letter in enumerate(longer) if letter.islower()]
    return any(longer[:i] + longer[i + 1 :] == shorter for i in positions)
