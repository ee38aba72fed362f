"""The distribution over patches that migration leaves unchanged."""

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

MOST_EXACT = 300  # patches; past it, z is in floating point
_MOST_SYMBOLIC = 7
_MOST_DENSE = 500


def is_strongly_connected(links: Links) -> bool:
    graph = sparse.coo_array((np.ones(len(links)), (links.sources, links.targets)), (len(links.labels),) * 2)
    return bool(csgraph.connected_components(graph, connection="strong")[0] == 1)


def is_uniform(links: Links, z: Any, tolerance: float | None) -> bool | None:
    """Whether z is uniform: exactly so if each patch has as much rate in as out. None if that depends on symbols."""
    size = len(links.labels)
    if tolerance is not None:
        return bool(np.abs(z * size - 1).max() <= tolerance)
    if not links.is_symbolic:
        inflow, outflow = (np.bincount(ends, links.floats, size) for ends in (links.targets, links.sources))
        if (np.abs(inflow - outflow) > 1e-9 * outflow).any():
            return False
    net = [sp.S.Zero] * size
    for k, (source, target) in enumerate(zip(links.sources.tolist(), links.targets.tolist(), strict=True)):
        value = links.value(k)
        net[source], net[target] = net[source] - value, net[target] + value
    gaps = [value for value in net if not is_zero(value)]
    return not gaps or (False if any(gap.is_number for gap in gaps) else None)


def stationary(cycles: Cycles, balanced: bool | None) -> tuple[sp.Expr, ...] | NDArray[np.float64] | None:
    """For a strongly connected network."""
    links, size = cycles.links, len(cycles.links.labels)
    if links.is_symbolic or (cycles.tolerance is None and size <= MOST_EXACT):
        weights = cycles.potential if balanced else _null_vector(links)
        total = sp.Add(*weights or ())
        return weights and tuple(
            w / total if total.is_Rational and w.is_Rational else sp.factor(w / total) for w in weights
        )  # type: ignore[return-value]
    if balanced and np.abs(cycles.imbalances).max(initial=0) < 1e-9:
        z = np.exp(cycles.log_potential - cycles.log_potential.max())
    else:
        z = _by_elimination(links) if size <= _MOST_DENSE else _by_iteration(links)
    return z / z.sum()


def laplacian(links: Links) -> sp.ImmutableSparseMatrix:
    """L, with x′ = −L·x."""
    rates = links.matrix()
    outflow = {(i, i): sum(rates.row(i).values()) for i in range(rates.rows)}
    return sp.ImmutableSparseMatrix(rates.rows, rates.rows, outflow) - rates.T


def _null_vector(links: Links) -> list[sp.Expr] | None:
    size, matrix = len(links.labels), laplacian(links)
    if all(value.is_Rational for value in matrix.values()):
        system = fmpq_mat(size, size)
        for (i, j), value in matrix.todok().items():
            system[i, j] = fmpq(value.p, value.q)
        system[0, 0] += 1
        return [rational(x) for x in system.solve(fmpq_mat(size, 1, [1] + [0] * (size - 1))).entries()]
    return list(DomainMatrix.from_Matrix(matrix).to_dense().nullspace().to_Matrix()) if size <= _MOST_SYMBOLIC else None


def _by_elimination(links: Links) -> NDArray[np.float64]:
    """Grassmann, Taksar and Heyman (1985): no subtraction, so even the smallest share is accurate."""
    size = len(links.labels)
    rates, z = np.zeros((size, size)), np.ones(size)
    rates[links.sources, links.targets] = links.floats
    for k in range(size - 1, 0, -1):
        rates[:k, k] /= rates[k, :k].sum()
        rates[:k, :k] += np.outer(rates[:k, k], rates[k, :k])
    for k in range(1, size):
        z[k] = z[:k] @ rates[:k, k]
        z[: k + 1] /= max(z[k], 1)
    return z


def _by_iteration(links: Links) -> NDArray[np.float64]:
    """Networks that mix quickly suit a Krylov method, and those that do not suit a sparse factorisation."""
    size = len(links.labels)
    outflow = np.bincount(links.sources, links.floats, size)
    jumps = sparse.csr_array((links.floats / outflow[links.sources], (links.targets, links.sources)), (size, size))
    start = np.full(size, 1 / size)

    def apply(flux: Any) -> Any:
        return flux - jumps @ flux + start * flux.sum()

    flux, failed = linalg.gmres(
        linalg.LinearOperator((size, size), apply, dtype=float), start, start, rtol=1e-12, restart=30, maxiter=8
    )
    if failed:
        pin = sparse.csr_array(([1.0], ([0], [0])), (size, size))
        system = (sparse.eye_array(size) - jumps + pin).tocsc()
        flux = linalg.splu(system, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0).solve(np.eye(1, size)[0])
    return np.maximum(flux, 0) / outflow
