"""`equilibria`: exact where that can be had, and by many starts where it cannot."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace

from sympatry.symbolic.errors import NotRationalError
from sympatry.symbolic.language.values import Values
from sympatry.symbolic.models import settings
from sympatry.symbolic.models.model import Model
from sympatry.symbolic.tables import analyses
from sympatry.symbolic.tables.results import Equilibria, Equilibrium
from sympatry.symbolic.worker import DEFAULT_TIMEOUT, Progress


def equilibria(
    model: Model,
    *,
    values: Values | None = None,
    digits: int = 15,
    timeout: float | None = DEFAULT_TIMEOUT,
    progress: Progress | None = None,
) -> Equilibria:
    """Every equilibrium at the model's values, with exact coordinates and eigenvalues to `digits` digits.

    Stability is decided exactly, so an eigenvalue on the imaginary axis has a real part of exactly zero. If the rates
    are not rational, or `timeout` seconds are not enough, Newton's method looks for equilibria from many starts,
    and the result is then not `certified`.
    """
    settings.require_model(model)
    model, exact = model if values is None else model.with_values(values), None
    with suppress(NotRationalError):
        if (exact := analyses.equilibria(model, digits=digits, timeout=timeout, progress=progress)).complete:
            return exact
    from sympatry.numeric.continuation.starts import search

    found = search(model)
    if exact is None:
        return found
    lines = {row.support for row in exact.continua}
    new = [e for e in found if e.support not in lines and not any(_same(e, known) for known in exact)]
    return replace(exact, equilibria=(*exact, *new), certified=not new)


def _same(found: Equilibrium, known: Equilibrium) -> bool:
    pairs = zip(found.point.values(), known.point.values(), strict=True)
    return found.support == known.support and all(abs(float(a) - float(b)) <= 1e-6 * abs(float(b)) for a, b in pairs)
