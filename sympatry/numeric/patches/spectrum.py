"""`leading_eigenvalues`: the stability of a state on many patches."""

from __future__ import annotations

import json
from collections.abc import Mapping
from contextlib import suppress
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import ArpackError, eigs

from sympatry.numeric.patches.system import PatchSystem, norm_of
from sympatry.symbolic.errors import Place, SympatryError
from sympatry.symbolic.language.values import Values, whole_number
from sympatry.symbolic.models.model import Model

if TYPE_CHECKING:
    pass

_MOST_DENSE = 1200  # variables in all


def leading_eigenvalues(
    model: Model, migration: Any, at: Any, *, count: int = 6, values: Values | None = None
) -> Any:
    """Find the rightmost eigenvalues of a metapopulation's Jacobian.

    The zeros that conserved totals cause are left out. Past 1200 variables in all, the eigenvalues
    come from Arnoldi's method, which may give a repeated one too few times.

    Parameters
    ----------
    model
        The dynamics within one patch, without triggers.
    migration
        The rates per individual, with the source as the row: a matrix, a networkx graph, a dict
        from pairs of patches to rates, or a file. A dict from variables to any of these lets each
        move in its own way, and those that it leaves out not at all.
    at
        The state: a dict that gives each variable a number, or a list with one for each patch; or
        an `Equilibrium` of one patch; or a result of `integrate_patches`, whose last state and
        whose parameters are taken.
    count
        How many eigenvalues to give, at most.
    values
        Values of parameters, which may differ between patches as in `integrate_patches`.

    Returns
    -------
    numpy.ndarray
        The complex eigenvalues, by falling real part.

    Examples
    --------
    >>> model, rates = sy.parse("x' = x*(1 - x)"), [[0, 2], [2, 0]]
    >>> sy.leading_eigenvalues(model, rates, at={"x": 1}).real.round(6)
    array([-1., -5.])

    References
    ----------
    Lehoucq, Sorensen and Yang (1998), for the implicitly restarted Arnoldi method (ARPACK).
    """
    if hasattr(at, "data_vars"):
        used = {
            name: v
            for name, v in json.loads(at.attrs.get("values", "{}")).items()
            if name not in at.data_vars
        }
        used |= {name: array for name, array in at.coords.items() if name not in ("time", "patch")}
        at, values = (
            dict((at.isel(time=-1) if "time" in at.dims else at).items()),
            {**used, **(values or {})},
        )
    system = PatchSystem(model, migration, values)
    at = getattr(at, "point", at)
    if not isinstance(at, Mapping) or {str(name) for name in at} != {
        x.name for x in model.variables
    }:
        raise SympatryError(
            "the state is not whole",
            f"Give each of {', '.join(map(str, model.variables))} a value.",
        )
    given = {str(name): system.each(value, str(name)) for name, value in at.items()}
    with np.errstate(all="ignore"):
        jacobian = system.jacobian(0.0, np.ravel([given[x.name] for x in model.variables]))
    if not np.isfinite(jacobian.data).all():
        raise SympatryError(
            "the Jacobian has no value there", "Look for a division by zero.", Place(model.name)
        )
    count, zeros = whole_number(count, "count", 1, 10**6), system.conserved_sums()
    found = _rightmost(jacobian, count + zeros)
    nearest = np.argsort(np.abs(found))[:zeros]
    found = np.delete(found, nearest[np.abs(found[nearest]) < 1e-9 * norm_of(jacobian)])
    return found[np.lexsort((-found.imag, -found.real))][:count]


def _all_of(matrix: Any) -> Any:
    if matrix.shape[0] > 10 * _MOST_DENSE:
        raise SympatryError(
            f"so many eigenvalues, or such close ones, cannot be found among {matrix.shape[0]:,}",
            "Ask for fewer, or join some patches.",
        )
    return np.linalg.eigvals(matrix.toarray()).astype(complex)


def _rightmost(matrix: Any, count: int) -> Any:
    """Arnoldi's method finds roughly where they are, and inverse iteration from just right of there finds them."""
    size = matrix.shape[0]
    if size <= _MOST_DENSE or count > size / 10:
        return _all_of(matrix)
    start, norm = np.random.default_rng(0).normal(size=size), norm_of(matrix) or 1.0
    shifted, options = (
        matrix + norm * sparse.eye_array(size),
        {"v0": start, "return_eigenvectors": False},
    )
    width = {"which": "LR", "ncv": 2 * count + 60}
    with suppress(ArpackError):
        return eigs(shifted, count + 2, tol=1e-13, maxiter=150, **width, **options) - norm
    try:
        rough = eigs(shifted, count + 2, tol=1e-3, maxiter=300, **width, **options) - norm
        heights = np.unique(
            np.round(np.abs(np.append(rough.imag, 0)) / norm, 2), return_index=True
        )[1]
        found = np.zeros(0, complex)
        for height in np.abs(np.append(rough.imag, 0))[heights]:
            shift = rough.real.max() + 1e-3 * norm + 1j * height
            near = eigs(
                matrix.astype(complex),
                count + 2,
                sigma=shift,
                ncv=2 * count + 60,
                maxiter=300,
                **options,
            )
            near = np.where(np.abs(near.imag) < 1e-10 * norm, near.real, near)
            new = [
                z
                for z in near[near.imag >= 0]
                if np.abs(found - z).min(initial=np.inf) > 1e-10 * norm
            ]
            found = np.append(found, new)
    except (ArpackError, RuntimeError):
        return _all_of(matrix)
    return np.append(found, found[found.imag > 0].conj())
