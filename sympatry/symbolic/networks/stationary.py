"""The distribution over patches that migration leaves unchanged.

Migration is a Markov chain in continuous time. If each patch can be reached from every other, it
has one stationary distribution z, which is positive (Perron-Frobenius).
"""

from __future__ import annotations

from typing import Any

import numpy as np
import sympy as sp
from flint import fmpq, fmpq_mat
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse import csgraph, linalg
from sympy.polys.matrices import DomainMatrix

from sympatry.symbolic.algebra.translation import rational
from sympatry.symbolic.networks.cycles import Cycles, is_zero
from sympatry.symbolic.networks.matrices import Links

# The most patches for each method, beyond which it takes too long.
MOST_EXACT = 300  # rational arithmetic; past it, z is in floating point
_MOST_SYMBOLIC = 7  # a null space in symbols, whose entries have a term for each spanning tree
_MOST_DENSE = 500  # elimination on a dense matrix, in cubic time

# A relative difference that rounding could explain.
_ROUNDING = 1e-9

# GMRES gets a few hundred steps to come near the precision of floats. If they are not enough, the
# network mixes slowly, and more would hardly help.
_GMRES_OPTIONS: dict[str, Any] = {"rtol": 1e-12, "restart": 30, "maxiter": 8}


def is_strongly_connected(links: Links) -> bool:
    """Whether each patch can be reached from every other."""
    size = len(links.labels)
    graph = sparse.coo_array((np.ones(len(links)), (links.sources, links.targets)), (size, size))
    count, _ = csgraph.connected_components(graph, connection="strong")
    return bool(count == 1)


def is_uniform(links: Links, z: Any, tolerance: float | None) -> bool | None:
    """Whether z is uniform, or None if that depends on symbols.

    It is exactly so if the rates into each patch add up to the rates out of it.
    """
    size = len(links.labels)
    if tolerance is not None:
        return bool(np.abs(z * size - 1).max() <= tolerance)
    # Floats are quick to show a clear difference.
    if not links.is_symbolic:
        inflow = np.bincount(links.targets, links.floats, size)
        outflow = np.bincount(links.sources, links.floats, size)
        if (np.abs(inflow - outflow) > _ROUNDING * outflow).any():
            return False

    net_inflow = [sp.S.Zero] * size
    for k, (source, target) in enumerate(links.ends()):
        rate = links.value(k)
        net_inflow[source] -= rate
        net_inflow[target] += rate
    differences = [value for value in net_inflow if not is_zero(value)]
    if not differences:
        return True
    if any(difference.is_number for difference in differences):
        return False
    return None


def stationary(cycles: Cycles, balanced: bool | None) -> tuple[sp.Expr, ...] | NDArray[Any] | None:
    """z for a strongly connected network: exact, in floats, or None if it is too large in symbols.

    If the network is in detailed balance, z can be read off its spanning tree.
    """
    links = cycles.links
    size = len(links.labels)
    if links.is_symbolic or (cycles.tolerance is None and size <= MOST_EXACT):
        weights = cycles.potential if balanced else _null_vector(links)
        return None if weights is None else _normalised(weights)

    # Balance within a user's wide tolerance is not close enough for that.
    if balanced and np.abs(cycles.imbalances).max(initial=0) < _ROUNDING:
        # The largest entry is scaled to 1, so that none overflows.
        z = np.exp(cycles.log_potential - cycles.log_potential.max())
    elif size <= _MOST_DENSE:
        z = _by_elimination(links)
    else:
        z = _by_sparse_solver(links)
    return z / z.sum()


def _normalised(weights: list[sp.Expr]) -> tuple[sp.Expr, ...]:
    total = sp.Add(*weights)
    shares = []
    for weight in weights:
        share = weight / total
        shares.append(share if total.is_Rational and weight.is_Rational else sp.factor(share))
    return tuple(shares)


def laplacian(links: Links) -> sp.ImmutableSparseMatrix:
    """L, with x′ = −L·x."""
    rates = links.matrix()
    outflow = {(i, i): sum(rates.row(i).values()) for i in range(rates.rows)}
    return sp.ImmutableSparseMatrix(rates.rows, rates.rows, outflow) - rates.T


def _null_vector(links: Links) -> list[sp.Expr] | None:
    """An exact solution of L·z = 0, or None if there are too many patches for that."""
    size = len(links.labels)
    matrix = laplacian(links)
    if not all(value.is_Rational for value in matrix.values()):
        if size > _MOST_SYMBOLIC:
            return None
        return list(DomainMatrix.from_Matrix(matrix).to_dense().nullspace().to_Matrix())

    system = fmpq_mat(size, size)
    for (i, j), value in matrix.todok().items():
        system[i, j] = fmpq(value.p, value.q)
    # The rows of L add up to zero, so adding the equation z_0 = 1 to the first loses nothing, and
    # makes the system regular.
    system[0, 0] += 1
    right_side = fmpq_mat(size, 1, [1] + [0] * (size - 1))
    return [rational(x) for x in system.solve(right_side).entries()]


def _by_elimination(links: Links) -> NDArray[np.float64]:
    """z up to a factor, by the algorithm of Grassmann, Taksar and Heyman (1985).

    It never subtracts, so even the smallest share is accurate.
    """
    size = len(links.labels)
    rates = np.zeros((size, size))
    rates[links.sources, links.targets] = links.floats
    # Remove the last patch, and send what went into it straight on to where it would go next.
    for k in range(size - 1, 0, -1):
        rates[:k, k] /= rates[k, :k].sum()
        rates[:k, :k] += np.outer(rates[:k, k], rates[k, :k])
    # Put the patches back, each with the share at which its outflow equals its inflow.
    z = np.ones(size)
    for k in range(1, size):
        z[k] = z[:k] @ rates[:k, k]
        z[: k + 1] /= max(z[k], 1)  # so that none overflows
    return z


def _by_sparse_solver(links: Links) -> NDArray[np.float64]:
    """z up to a factor, from the flux out of each patch, which is stationary for the jump chain.

    A network that mixes quickly suits GMRES (Saad and Schultz 1986). One that does not, such as a
    lattice, mostly has sparse LU factors.
    """
    size = len(links.labels)
    shape = (size, size)
    outflow = np.bincount(links.sources, links.floats, size)
    chances = links.floats / outflow[links.sources]
    jumps = sparse.csr_array((chances, (links.targets, links.sources)), shape)
    uniform = np.full(size, 1 / size)

    def left_side(flux: Any) -> Any:
        # The last term asks that the fluxes add up to 1, which makes the system regular.
        return flux - jumps @ flux + uniform * flux.sum()

    operator = linalg.LinearOperator(shape, left_side, dtype=float)
    flux, failed = linalg.gmres(operator, uniform, x0=uniform, **_GMRES_OPTIONS)
    if failed:
        # Here the first flux is set to 1 instead, which keeps the matrix sparse.
        first = sparse.csr_array(([1.0], ([0], [0])), shape)
        system = (sparse.eye_array(size) - jumps + first).tocsc()
        # Its columns are diagonally dominant, so it needs no pivoting.
        factors = linalg.splu(system, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0)
        flux = factors.solve(np.eye(1, size)[0])
    # Rounding may leave a tiny flux below zero.
    return np.maximum(flux, 0) / outflow
