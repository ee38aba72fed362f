"""The eigenvalues of a Jacobian in which some slopes are infinite or have no value.

A rate such as x^0.5 is infinitely steep at x = 0. What can still be said of the spectrum is said:
an eigenvalue is a number, is ±∞, or is NaN where the slopes do not determine it. The same goes
for a point on a kink, which has a Jacobian for each side.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import linalg
from scipy.sparse.csgraph import connected_components

from sympatry.numeric.functions import Array

# Two slopes are one if they differ by this share: the point may be a little off the kink.
_SAME_SLOPE = 1e-6


def singular_spectrum(jacobian: Array, depends: Any) -> Any:
    """The eigenvalues of one matrix. `depends[i, j]` says whether rate i feels variable j nearby.

    A slope from one group of variables to another does not count, however steep, if nothing
    feeds back. Feedback through a slope that is zero only at this point does count: with
    x′ = y² − x and y′ = x^(1/4) − y the Jacobian is triangular, but the origin is unstable.
    """
    found = []
    for group in irreducible_blocks(depends):
        matrix = jacobian[np.ix_(group, group)]
        values = []
        for block in irreducible_blocks(matrix != 0):
            values += _spectrum_of_block(matrix[np.ix_(block, block)])
        has_steep_link = not np.isfinite(matrix[~np.eye(len(group), dtype=bool)]).all()
        if has_steep_link and not any(z.real > 0 for z in values):
            values = [np.nan] * len(group)
        found += values
    return np.array(found, dtype=complex)


def are_alike(a: Array, b: Array) -> bool:
    """Whether two Jacobians differ by no more than their errors, in each row."""
    sizes = np.abs(a).max(axis=-1, keepdims=True, initial=0, where=np.isfinite(a))
    is_close = np.abs(a - b) <= _SAME_SLOPE * sizes
    return bool((is_close | (a == b) | (np.isnan(a) & np.isnan(b))).all())


def common_spectrum(jacobians: Sequence[Array]) -> Any:
    """What the Jacobians of the sides of a kink agree on.

    A group of variables whose slopes differ has the eigenvalues of its least stable side, if one
    quadratic Lyapunov function serves all sides. It is not enough that each side is stable: a flow
    that switches between stable matrices may be unstable. Otherwise its eigenvalues are NaN.
    """
    matrices = np.array(jacobians)
    if not np.isfinite(matrices).all():
        return np.full(matrices.shape[1], np.nan, dtype=complex)
    found = []
    for group in irreducible_blocks((matrices != 0).any(axis=0)):
        blocks = matrices[:, group][:, :, group]
        if all(are_alike(blocks[0], block) for block in blocks) or _share_a_form(blocks):
            found += list(max(np.linalg.eigvals(blocks), key=lambda values: values.real.max()))
        else:
            found += [np.nan] * len(group)
    return np.array(found, dtype=complex)


def _share_a_form(blocks: Array) -> bool:
    """Whether a quadratic form is found that falls along the flow of every block.

    They then have as many eigenvalues on each side of the axis (Ostrowski and Schneider 1962).
    """
    for block in (blocks.mean(axis=0), *blocks):
        values = np.linalg.eigvals(block)
        if np.abs(values[:, None] + values).min() <= _SAME_SLOPE * np.abs(values).max():
            continue  # Lyapunov's equation is singular
        form = linalg.solve_continuous_lyapunov(block.T, -np.eye(len(block)))
        rates = blocks.swapaxes(1, 2) @ form + form @ blocks
        if np.linalg.eigvalsh(rates).max() < -_SAME_SLOPE:
            return True
    return False


def solved_totals(weights: Array, state: Array) -> tuple[Any, Any, Any]:
    """Each total is solved for one of its larger variables: those, the rest, and the slopes."""
    # QR with column pivoting chooses them. An absent variable is chosen only if it must be.
    preference = np.abs(state) + 1e-9 * (np.abs(state).max() or 1.0)
    _, order = linalg.qr(weights * preference, mode="r", pivoting=True)
    solved = order[: len(weights)]
    kept = np.sort(order[len(weights) :])
    return solved, kept, -np.linalg.solve(weights[:, solved], weights[:, kept])


def without_totals(jacobian: Array, depends: Any, weights: Array, state: Array) -> tuple[Any, Any]:
    """The matrix and its pattern in the variables that are left."""
    solved, kept, slopes = solved_totals(weights, state)
    # Not a matrix product, in which a slope of zero would turn ∞ into NaN.
    products = np.where(slopes != 0, jacobian[np.ix_(kept, solved)][:, :, None] * slopes, 0)
    reduced = jacobian[np.ix_(kept, kept)] + products.sum(axis=1)
    pattern = depends[np.ix_(kept, kept)] | (depends[np.ix_(kept, solved)] @ (slopes != 0))
    return reduced, pattern


def irreducible_blocks(pattern: Any) -> list[Any]:
    if len(pattern) == 1:
        return [np.zeros(1, dtype=int)]
    count, labels = connected_components(pattern, connection="strong")
    return [np.flatnonzero(labels == label) for label in range(count)]


def _spectrum_of_block(block: Array) -> list[Any]:
    size = len(block)
    if size == 1:
        return [block[0, 0]]
    if np.isfinite(block).all():
        return list(np.linalg.eigvals(block))

    diagonal = np.diag(block)
    links = block[~np.eye(size, dtype=bool)]
    if np.isfinite(links).all() and not np.isnan(diagonal).any():
        # Each infinite entry has a Gershgorin disc of its own.
        finite = np.isfinite(diagonal)
        return [*diagonal[~finite], *np.linalg.eigvals(block[np.ix_(finite, finite)])]
    if (links >= 0).all() and (diagonal > -np.inf).all():
        # Perron-Frobenius: the leading eigenvalue grows without bound with any one entry.
        return [np.inf] + [np.nan] * (size - 1)
    return [np.nan] * size
