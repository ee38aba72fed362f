"""XPPAUT's .ode files."""

from __future__ import annotations

import re

SUFFIXES = (".ode", ".xpp")
# Lines that only XPPAUT has. None is a statement of the model language.
_OWN_LINE = re.compile(
    r"^(?:(?:p|par|param|params|init|aux|number) +\w+=|@ *\w+=|done *$)", re.M | re.I
)


def is_xpp(text: str) -> bool:
    return bool(_OWN_LINE.search(text.replace("\r", "\n")))
