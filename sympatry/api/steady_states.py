"""`equilibria`: exact where that can be had, and by many starts where it cannot."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace

from sympatry.symbolic.errors import NotRationalError
from sympatry.symbolic.language.values import Values, whole_number
from sympatry.symbolic.models import settings
from sympatry.symbolic.models.model import Model
from sympatry.symbolic.tables import analyses, enclosed
from sympatry.symbolic.tables.lists import Equilibria, Equilibrium
from sympatry.symbolic.worker import DEFAULT_TIMEOUT, Budget, Progress


def equilibria(
    model: Model,
    *,
    values: Values | None = None,
    digits: int = 15,
    eigenvectors: bool = False,
    timeout: float | None = DEFAULT_TIMEOUT,
    progress: Progress | None = None,
) -> Equilibria:
    """Find every equilibrium at the model's values, and decide its stability.

    The coordinates are exact, and so is the verdict on stability: an eigenvalue on the imaginary
    axis has a real part of exactly zero. Where there is no closed form, as for most rates that are
    not rational or a large model of frequencies, the equilibria are proved to lie in tiny boxes
    instead, and their coordinates are floats. If that fails, or time runs out, Newton's method looks
    for equilibria from many starts. A result that holds any of those is not `certified`.

    Parameters
    ----------
    model
        A model with a value for each parameter that its equilibria depend on.
    values
        Values of parameters and initial values, by name or by symbol, in place of the model's own.
    digits
        How many significant digits of the coordinates and the eigenvalues to give.
    eigenvectors
        Also give an eigenvector for each eigenvalue.
    timeout
        The seconds that the exact work may take, or None for no limit.
    progress
        A function that is called from time to time with the work done and the whole.

    Returns
    -------
    Equilibria
        A sequence of the isolated equilibria in the model's domain. Lines and surfaces of
        equilibria are apart from them, in `continua`.

    Examples
    --------
    >>> found = sy.equilibria(sy.load("examples/rosenzweig.model"), values={"K": 2})
    >>> for equilibrium in found:
    ...     print(dict(equilibrium.point), equilibrium.stability)
    {x: 0, y: 0} unstable
    {x: 2, y: 0} unstable
    {x: 2/3, y: 10/9} stable
    """
    settings.require_model(model)
    model = model if values is None else model.with_values(values)
    found = _found(model, digits, timeout, progress)
    if not eigenvectors:
        return found
    from sympatry.numeric.eigenvectors import with_eigenvectors

    return replace(found, equilibria=tuple(with_eigenvectors(model, point) for point in found))


def _found(
    model: Model, digits: int, timeout: float | None, progress: Progress | None
) -> Equilibria:
    digits = whole_number(digits, "digits", 1, analyses.MAX_DIGITS)
    seconds = Budget(timeout).seconds / 4  # for boxes, which leaves the rest to elimination
    exact = None
    with suppress(NotRationalError):
        if (boxed := enclosed.equilibria(model, digits, seconds, large=True)) is not None:
            return boxed
        exact = analyses.equilibria(model, digits=digits, timeout=timeout, progress=progress)
        if exact.complete:
            return exact
        if (boxed := enclosed.equilibria(model, digits, seconds, large=False)) is not None:
            return boxed
    from sympatry.numeric.continuation.starts import search

    found = search(model)
    if exact is None:
        return found
    lines = {row.support for row in exact.continua}
    new = [
        e for e in found if e.support not in lines and not any(_same(e, known) for known in exact)
    ]
    if not new:
        return exact

    def place(equilibrium: Equilibrium) -> tuple[int, list[int]]:
        return len(equilibrium.support), [*map(model.variables.index, equilibrium.support)]

    merged = tuple(sorted((*exact, *new), key=place))
    return replace(exact, equilibria=merged, certified=False, notes=exact.notes + found.notes)


def _same(found: Equilibrium, known: Equilibrium) -> bool:
    pairs = zip(found.point.values(), known.point.values(), strict=True)
    return found.support == known.support and all(
        abs(float(a) - float(b)) <= 1e-6 * abs(float(b)) for a, b in pairs
    )
