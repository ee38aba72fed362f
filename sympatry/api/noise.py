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
from sympatry.symbolic.tables.lists import Equilibrium
from sympatry.symbolic.tables.results import Row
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
    model: Model,
    *,
    until: float | str,
    points: int = ...,
    values: Values | None = ...,
    progress: Progress | None = ...,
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
    """Find the covariance of small fluctuations, by the linear noise approximation.

    About a stable equilibrium, the covariance C solves the Lyapunov equation J C + C Jᵀ + B = 0,
    where J is the Jacobian and B the diffusion matrix. The approximation holds for large numbers,
    away from the boundaries.

    Parameters
    ----------
    model
        A model made of events alone, without triggers. Its rates may depend on time only with
        `until`.
    until
        Follow the covariance along the mean field, from the initial values to this time. It
        excludes `at`, `symbolic` and `free`.
    points
        With `until`, how many equally spaced times to give.
    at
        Which equilibria to take: a support such as `"S, I"`, an `Equilibrium` or a `Row`. By
        default, all the stable ones.
    symbolic
        Whether to give formulas, for each row of the table that can be stable.
    free
        Give formulas in which only these parameters stay symbols.
    values
        Values of parameters and initial values, by name or by symbol, in place of the model's own.
    timeout
        The seconds that finding the equilibria may take, or None for no limit.
    progress
        A function that is called from time to time with the work done and the whole.

    Returns
    -------
    LinearNoise or xarray.Dataset
        The fluctuations about each equilibrium. With `until`, a dataset with `x-mean` and `x-sd`
        for each variable x and `x-y-covariance` for each pair, over `time`.

    Raises
    ------
    SympatryError
        If, without `until`, none of the chosen equilibria is stable.

    Examples
    --------
    The number of messengers is Poisson, so that its variance is its mean:

    >>> about = sy.lna(sy.load("examples/gene.model")).equilibria[0]
    >>> print(about.covariance.round(2))
    [[ 20.    26.67]
     [ 26.67 186.67]]

    References
    ----------
    van Kampen (1981), on the system-size expansion.
    """
    events.require_events(model)
    if until is not None:
        if symbolic or free is not None or at is not None:
            raise SympatryError(
                "a trajectory has no closed form and no equilibrium",
                "Give until alone, or not at all.",
            )
        return linear_noise.along_trajectory(model.with_values(values), until, points, progress)
    events.require_steady(model, "lna")
    if symbolic or free is not None:
        whole = table(model, values=values, free=free, timeout=timeout, progress=progress)
        rows = _chosen(model, whole.rows, at)
        if not (
            possible := [row for row in rows if row.stable.condition != sp.false and not row.free]
        ):
            raise _none_stable(
                model,
                [f"{write_support(row.support)} is never stable" for row in rows],
                whole.missing,
            )
        return closed_forms(model, whole, possible)
    model = model.with_values(
        {**(at._values if isinstance(at, Equilibrium) else {}), **(values or {})}
    )
    found = equilibria(model, timeout=timeout, progress=progress)
    points_found = _chosen(model, (*found, *found.continua), at)
    if not (
        stable := [
            e for e in points_found if isinstance(e, Equilibrium) and e.stability == "stable"
        ]
    ):
        verdicts = [
            f"{write_support(e.support)} is {getattr(e, 'stability', 'a continuum')}"
            for e in points_found
        ]
        raise _none_stable(model, verdicts, found.missing)
    return linear_noise.stationary(model, stable, found.certified and found.complete)


def _chosen(model: Model, found: Any, at: Any) -> list[Any]:
    if at is None:
        return list(found)
    if isinstance(at, Mapping) or not isinstance(at, Row | Equilibrium | str | list | tuple | set):
        raise SympatryError(
            f"at is a {type(at).__name__}", 'Give a support such as "S, I", or an equilibrium.'
        )
    names = at.support if isinstance(at, Row | Equilibrium) else at
    support = {model.variables[k] for k in variables_named(names, model.variables)}
    same = [item for item in found if set(item.support) == support]
    if not same:
        known = " ".join(dict.fromkeys(write_support(item.support) for item in found))
        raise SympatryError(
            "no equilibrium has that support", f"Choose from {known}.", Place(model.name)
        )
    return [item for item in same if item.point == getattr(at, "point", None)] or same


def _none_stable(model: Model, verdicts: list[str], missing: tuple[str, ...]) -> SympatryError:
    listed = (
        "; ".join([*verdicts[:8], *(f"not found: {text}" for text in missing)]) or "none was found"
    )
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
    """Solve the master equation for the long-run distribution and the mean time to extinction.

    The states are those that can be reached from the initial values. Where extinction can happen,
    the distribution is the quasi-stationary one, which is conditioned on survival.

    Parameters
    ----------
    model
        A model made of events alone, without triggers or rates that depend on time.
    extinct
        The variables that must all be zero for good, as `"E, I"` or a list, for a run to count as
        extinct. By default any one variable is enough.
    limits
        The largest value to include, for some variables: `{"X": 500}`. For the others, limits are
        raised until the result has settled.
    tolerance
        How much probability may lie at the limits that are chosen automatically.
    values
        Values of parameters and initial values, by name or by symbol, in place of the model's own.
    progress
        A function that is called from time to time with the work done and the whole.

    Returns
    -------
    Distribution
        The probability of each state, the mean times to extinction, and the errors of truncation.

    Raises
    ------
    SympatryError
        If the distribution needs more than 2,500,000 states.

    Examples
    --------
    Immigration and death give a Poisson distribution, whose variance is its mean:

    >>> found = sy.master_equation(sy.parse("-> X; 3\\nX -> ; X\\nX = 0"))
    >>> print(found.kind, found.mean.round(6), found.covariance.round(6))
    stationary [3.] [[3.]]

    References
    ----------
    Munsky and Khammash (2006), for truncation to a finite set of states; Grassmann, Taksar and
    Heyman (1985), for elimination without subtraction.
    """
    from sympatry.stochastic.master.solution import solve

    events.require_events(model)
    events.require_steady(model, "the master equation")
    model, attractors = model.with_values(values), []
    if len(model.variables) <= _MOST_SURVEYED:
        with suppress(SympatryError):
            attractors = [e.point for e in equilibria(model, timeout=10) if e.stability == "stable"]
    return solve(model, extinct, limits, tolerance, attractors, progress)
