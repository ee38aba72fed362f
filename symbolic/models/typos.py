"""Any unknown name is a new parameter, so a slip of the finger needs a warning."""

from __future__ import annotations

from sympatry.symbolic.errors import SympatryError, warn
from sympatry.symbolic.language.words import GREEK
from sympatry.symbolic.models.model import Model

_GREEK = frozenset(GREEK.values())
_MOST_NAMES = 500


def warn_of_typos(model: Model) -> None:
    """Warn of parameters that look like another name misspelt, or like two names run together."""
    names = set(model._names)
    if len(names) > _MOST_NAMES:
        return
    used = {symbol.name for rate in model.ode.values() for symbol in rate.free_symbols}
    # A name that is both used and given a value was typed twice, and is what it seems.
    doubtful = {p.name: p for p in model.parameters if not (p in model.values and p.name in used)}
    reported: set[str] = set()
    for name, symbol in sorted(doubtful.items(), key=lambda item: (item[0] in _GREEK, item[0])):
        if name in _GREEK:
            continue
        meant = next((other for other in sorted(names - reported) if _near(name, other)), None)
        if meant is None and name in used:
            meant = _run_together(name, names)
        if meant:
            reported.add(name)
            message = SympatryError(
                f"'{name}' is taken as a new parameter",
                f"Did you mean {meant}? If {name} is right, a line 'parameters …' that lists it ends this warning.",
                model._place(symbol),
            )
            warn(str(message))


def _run_together(name: str, names: set[str]) -> str | None:
    for cut in range(1, len(name)):
        head, tail = name[:cut], name[cut:]
        if head in names and (rest := tail if tail in names else _run_together(tail, names)):
            return f"{head}*{rest}"
    return None


def _near(name: str, other: str) -> bool:
    """One slip apart, and not two members of a family such as beta1 and beta2, or mu_h and mu_v."""
    if name == other or max(len(name), len(other)) < 4:
        return False
    if name.lower() == other.lower() or name.replace("_", "") == other.replace("_", ""):
        return name[1:] != other[1:] or name.lower() not in _GREEK
    if len(name) == len(other):
        at = [i for i, (a, b) in enumerate(zip(name, other, strict=True)) if a != b]
        if not all(name[i].islower() and other[i].islower() for i in at) or "_" in name[: at[0]]:
            return False
        swapped = len(at) == 2 and at[1] == at[0] + 1 and sorted(name) == sorted(other)
        return swapped or (len(at) == 1 and (other in _GREEK or 1 < at[0] < len(name) - 2))
    short, long = sorted((name, other), key=len)
    if short in _GREEK and long.startswith(short):
        return False
    return any(long[i].islower() and long[:i] + long[i + 1 :] == short for i in range(len(long)))
