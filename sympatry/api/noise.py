"""The analyses of noise that start from a model's equilibria."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from typing import TYPE_CHECKING, Any, overload

import sympy as sp

from sympatry.api.steady_states import equilibria
from sympatry.stochastic import events, linear_noise
from sympatry.stochastic.closed_forms import closed_forms
from sympatry.stochastic.results import Distribution, LinearNoise
from sympatry.symbolic.errors import Place, SympatryError, variables_named
from sympatry.symbolic.language.printer import write_support
from sympatry.symbolic.language.values import Values
from sympatry.symbolic.models.model import Model
from sympatry.symbolic.models.settings import Free
from sympatry.symbolic.tables.analyses import table
from sympatry.symbolic.tables.results import Equilibrium, Row
from sympatry.symbolic.worker import DEFAULT_TIMEOUT, Progress

if TYPE_CHECKING:
    import xarray as xr

_MOST_SURVEYED = 12  # variables of a model whose equilibria guide the truncation


@overload
def lna(
    model: Model,
    *,
    until: None = None,
    at: Any = ...,
    symbolic: bool = ...,
    free: Free | None = ...,
    values: Values | None = ...,
    timeout: float | None = ...,
    progress: Progress | None = ...,
) -> LinearNoise: ...
@overload
def lna(
    model: Model, *, until: float | str, points: int = ..., values: Values | None = ..., progress: Progress | None = ...
) -> xr.Dataset: ...
def lna(
    model: Model,
    *,
    until: Any = None,
    points: int = 201,
    at: Any = None,
    symbolic: bool = False,
    free: Free | None = None,
    values: Values | None = None,
    timeout: float | None = DEFAULT_TIMEOUT,
    progress: Progress | None = None,
) -> Any:
    """The covariance of small fluctuations about each stable equilibrium, or about those with the support `at`.

    With `symbolic` or `free`, it is a formula for each row of the table that can be stable. With `until`, it is
    followed along the mean field from the initial values, and the result is a dataset with `x-mean`, `x-sd` and
    `x-y-covariance` over time.
    """
    events.require_events(model)
    if until is not None:
        if symbolic or free is not None or at is not None:
            raise SympatryError(
                "a trajectory has no closed form and no equilibrium", "Give until alone, or not at all."
            )
        return linear_noise.along_trajectory(model.with_values(values), until, points, progress)
    events.require_steady(model, "lna")
    if symbolic or free is not None:
        whole = table(model, values=values, free=free, timeout=timeout, progress=progress)
        rows = _chosen(model, whole.rows, at)
        if not (possible := [row for row in rows if row.stable.condition != sp.false and not row.free]):
            raise _none_stable(model, [f"{write_support(row.support)} is never stable" for row in rows], whole.missing)
        return closed_forms(model, whole, possible)
    model = model.with_values({**(at._values if isinstance(at, Equilibrium) else {}), **(values or {})})
    found = equilibria(model, timeout=timeout, progress=progress)
    points_found = _chosen(model, (*found, *found.continua), at)
    if not (stable := [e for e in points_found if isinstance(e, Equilibrium) and e.stability == "stable"]):
        verdicts = [f"{write_support(e.support)} is {getattr(e, 'stability', 'a continuum')}" for e in points_found]
        raise _none_stable(model, verdicts, found.missing)
    return linear_noise.stationary(model, stable, found.certified and found.complete)


def _chosen(model: Model, found: Any, at: Any) -> list[Any]:
    if at is None:
        return list(found)
    if isinstance(at, Mapping) or not isinstance(at, Row | Equilibrium | str | list | tuple | set):
        raise SympatryError(f"at is a {type(at).__name__}", 'Give a support such as "S, I", or an equilibrium.')
    names = at.support if isinstance(at, Row | Equilibrium) else at
    support = {model.variables[k] for k in variables_named(names, model.variables)}
    same = [item for item in found if set(item.support) == support]
    if not same:
        known = " ".join(dict.fromkeys(write_support(item.support) for item in found))
        raise SympatryError("no equilibrium has that support", f"Choose from {known}.", Place(model.name))
    return [item for item in same if item.point == getattr(at, "point", None)] or same


def _none_stable(model: Model, verdicts: list[str], missing: tuple[str, ...]) -> SympatryError:
    listed = "; ".join([*verdicts[:8], *(f"not found: {text}" for text in missing)]) or "none was found"
    return SympatryError(
        f"linear noise needs a stable equilibrium ({listed})",
        "With a time to stop at (--until), lna follows the noise along a trajectory; gillespie is exact anywhere.",
        Place(model.name),
    )


def master_equation(
    model: Model,
    *,
    extinct: Any = None,
    limits: Values | None = None,
    tolerance: float = 1e-10,
    values: Values | None = None,
    progress: Progress | None = None,
) -> Distribution:
    """The distribution in the long run, from the model's initial values, and the mean time to extinction.

    Extinction is when any variable can never again be other than zero, or with `extinct`, when all that it names are
    so. Where that can happen, the distribution is the quasi-stationary one. Variables without bound are cut off where
    the probability at the edge is below `tolerance`, or at `limits`.
    """
    from sympatry.stochastic.master.solution import solve

    events.require_events(model)
    events.require_steady(model, "the master equation")
    model, attractors = model.with_values(values), []
    if len(model.variables) <= _MOST_SURVEYED:
        with suppress(SympatryError):
            attractors = [e.point for e in equilibria(model, timeout=10) if e.stability == "stable"]
    return solve(model, extinct, limits, tolerance, attractors, progress)
