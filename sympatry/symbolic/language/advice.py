"""What to write instead of a call of something that is no function."""

from __future__ import annotations

import difflib
import re
from collections.abc import Sequence

from sympatry.symbolic.language.words import FUNCTIONS, GREEK

# Functions of other languages: by name and number of arguments, the same in ours.
_STEP = "piecewise(1, {0} >= 0, 0)"
_CHOICE = "piecewise({1}, {0}, {2})"
_EQUIVALENTS = {
    **{(name, 1): _STEP for name in ("heav", "heaviside", "step", "unitstep")},
    **{(name, 3): _CHOICE for name in ("if", "ifelse", "if_else", "where")},
    **{(f"arc{name}", 1): f"a{name}({{0}})" for name in ("sin", "cos", "tan")},
    ("pow", 2): "pow({0}, {1})",
    ("power", 2): "pow({0}, {1})",
    ("pmin", 2): "min({0}, {1})",
    ("pmax", 2): "max({0}, {1})",
    ("fabs", 1): "abs({0})",
    ("flr", 1): "floor({0})",
    ("sgn", 1): "sign({0})",
    ("delay", 2): "{0}(t - ({1}))",
}
_LISTING = "exp, log, sqrt, abs, min, max, pow, piecewise, and the circular and hyperbolic ones"
# A letter or a Greek one, perhaps with a subscript: more likely a factor than a function.
_LIKE_A_PARAMETER = re.compile(rf"(?:\w|{'|'.join(GREEK.values())})(?:[\d_A-Z]\w*|\w)?")


def advice_on_call(name: str, arguments: Sequence[str], is_variable: bool) -> str:
    """Whatever it advises can be pasted in, and means what the call is likely to have meant."""
    inside = ", ".join(arguments)
    if is_variable and len(arguments) > 1:
        return f"Write {name} without its arguments."
    if is_variable and inside == "0":
        return f"Give the initial value a name: {name}(0) = {name}_0, and use {name}_0 here."
    if inside == "t":
        advice = f"Write {name} without (t)"
        return f"{advice}." if is_variable else f"{advice}, or add a line {name}(t) = …."
    if is_variable:
        return f"Write {name}*({inside}) to multiply."

    if equivalent := _EQUIVALENTS.get((name.lower(), len(arguments))):
        return f"Write {equivalent.format(*arguments)}."
    if name == "pow":
        return "Write pow(base, exponent), or base^exponent."
    if name.lower() in FUNCTIONS:
        return f"Did you mean {name.lower()}?"
    placeholders = "x" if len(arguments) == 1 else ", ".join(_numbered(len(arguments)))
    define = f"define it on a line of its own, {name}({placeholders}) = …."
    if len(arguments) == 1 and _LIKE_A_PARAMETER.fullmatch(name):
        return f"Write {name}*({inside}) to multiply, or {define}"
    if close := difflib.get_close_matches(name, FUNCTIONS, n=1, cutoff=0.75):
        return f"Did you mean {close[0]}? If not, {define}"
    advice = f"The functions are {_LISTING}. For another, {define}"
    return advice + (f" If {name} is a factor, put * after it." if len(arguments) == 1 else "")


def _numbered(count: int) -> list[str]:
    return [f"x{number}" for number in range(1, count + 1)]
