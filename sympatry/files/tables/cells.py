"""What the text of one cell is: a number, a missing value, or a label."""

from __future__ import annotations

import re
from functools import lru_cache

_MISSING = {
    *("", "-", "--", "–", "—", "?", ".", "missing", "unknown"),
    *("na", "n/a", "n.a.", "n.d.", "<na>", "nan", "null", "none"),
    *("#n/a", "#value!", "#div/0!", "#ref!", "#num!", "#name?"),  # a spreadsheet's failures
}
TRUTHS = {"true": 1.0, "false": 0.0}

_NUMBER = re.compile(r"[-+−]?([0-9]+([.,][0-9]*)?|[.,][0-9]+)([eE][-+−]?[0-9]+)?(/[0-9]+)?")
# Digits in groups of three, where the mark between them cannot be a decimal sign.
_GROUPED = re.compile(
    r"""[-+−]?[1-9][0-9]{0,2}
    (?: (?P<space>[ '’])[0-9]{3} (?:(?P=space)[0-9]{3})* (?:[.,][0-9]+)?
      | (?P<comma>,)[0-9]{3} (?: (?:,[0-9]{3})+ | (?:,[0-9]{3})*\.[0-9]+ )
      | (?P<point>\.)[0-9]{3} (?: (?:\.[0-9]{3})+ | (?:\.[0-9]{3})*,[0-9]+ ) )""",
    re.VERBOSE,
)
_ONE_GROUP = re.compile(r"[-+−]?[1-9][0-9]{0,2}([.,])[0-9]{3}")
_WHOLE_AS_FLOAT = re.compile(r"[0-9]+\.0|[0-9](\.[0-9]+)?[eE]\+[01][0-9]")


def is_number(cell: str) -> bool:
    return _NUMBER.fullmatch(cell) is not None or _GROUPED.fullmatch(cell) is not None


def is_zero(cell: str) -> bool:
    if not is_number(cell):
        return cell.lower() == "false"
    digits = re.split("[eE/]", cell)[0]
    return not re.search("[1-9]", digits)


def is_fraction(cell: str) -> bool:
    """Whether it is a number that is not whole."""
    return is_number(cell) and bool(re.search(r"[.,/]\d*[1-9]|[eE]-", as_label(cell)))


def is_missing(cell: str) -> bool:
    return cell.lower() in _MISSING


def is_value(cell: str) -> bool:
    """Whether it may stand in a column of numbers."""
    return is_number(cell) or is_missing(cell) or cell.lower() in (*TRUTHS, "inf")


def doubtful_mark(cell: str) -> str | None:
    """The mark in a number such as 1,200, which could set off thousands or decimals."""
    match = _ONE_GROUP.fullmatch(cell)
    return match[1] if match else None


def decimal(number: str) -> str:
    """The number as Python writes it."""
    if grouped := _GROUPED.fullmatch(number):
        number = number.replace(grouped["space"] or grouped["comma"] or grouped["point"], "")
    return number.replace("−", "-").replace(",", ".")


def as_label(cell: str) -> str:
    """Patch 3 stays patch 3 where pandas has written 3.0, or NumPy 3.000e+00."""
    if ("." in cell or "+" in cell) and _WHOLE_AS_FLOAT.fullmatch(cell):
        if cell.endswith(".0"):
            return cell.removesuffix(".0")
        if float(cell).is_integer():
            return str(int(float(cell)))
    return cell


def form_of(label: str) -> str:
    """A "number", a "code" such as B or P12, or a "name"."""
    if is_number(label):
        return "number"
    is_short = len(label) == 1 or (len(label) <= 3 and label.isupper())
    return "code" if is_short or re.search(r"\d", label) else "name"


@lru_cache(maxsize=4096)
def words(title: str) -> frozenset[str]:
    """Those of a title, however they are joined. A number is a word of its own."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", title)
    return frozenset(re.findall(r"[^\W\d_]+|\d+", spaced.lower()))


def shortened(text: str, most: int = 40) -> str:
    """For a message: on one line, and without characters that could disturb a terminal."""
    shown = "".join(c if c.isprintable() else " " for c in text[:most])
    return shown + "…" if len(text) > most else shown
