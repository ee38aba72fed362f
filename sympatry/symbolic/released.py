"""The modules of earlier releases. A pickle names the module of each class that it holds."""

from __future__ import annotations

import sys
from functools import partial
from types import ModuleType
from typing import Any

_RELEASED = ("budget", "invasion", "model", "parts", "render", "results", "verdicts")


def keep_released_names() -> None:
    """Put a stand-in under each old name. It loads nothing until a class is asked of it."""
    for name in _RELEASED:
        stand_in = ModuleType(f"{__package__}.{name}")
        vars(stand_in)["__getattr__"] = partial(_member, name)
        sys.modules[stand_in.__name__] = stand_in


def _member(released: str, name: str) -> Any:
    if name.startswith("_"):  # debuggers and test runners ask every module for such names
        raise AttributeError(name)

    from sympatry.symbolic import worker
    from sympatry.symbolic.claims import verdicts
    from sympatry.symbolic.invasions import invasion
    from sympatry.symbolic.models import model, parts
    from sympatry.symbolic.presentation import report
    from sympatry.symbolic.tables import lists, results

    if released == "results" and name in ("Equilibria", "Equilibrium"):
        return getattr(lists, name)
    successors = (worker, invasion, model, parts, report, results, verdicts)
    return getattr(successors[_RELEASED.index(released)], name)
