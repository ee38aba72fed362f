"""SBML, levels 2 and 3, through libSBML."""

from __future__ import annotations

from typing import Any

from sympatry.symbolic.errors import SympatryError

SUFFIXES = (".xml", ".sbml")
NAMESPACE = "urn:sympatry:statements:1"  # of the annotation that holds what SBML has no place for


def library() -> Any:
    try:
        import libsbml
    except ImportError:
        raise SympatryError(
            "SBML needs the package python-libsbml", "Install it with: pip install python-libsbml"
        ) from None
    return libsbml
