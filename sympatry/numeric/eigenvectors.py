"""The eigenvectors of equilibria whose eigenvalues are known."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from sympatry.numeric.continuation.kinds import steady_of
from sympatry.symbolic.models.model import Model
from sympatry.symbolic.tables.lists import Equilibrium

_NEGLIGIBLE = 1e-11  # an entry or a singular value, relative to the largest


def with_eigenvectors(model: Model, point: Equilibrium) -> Equilibrium:
    """Each keeps the conserved totals, and has 1 as its first entry that is not zero."""
    steady = steady_of(model, ())
    state = np.array([float(value) for value in point.point.values()])
    with np.errstate(all="ignore"):
        table = steady.table(state)
        jacobian = steady.jacobian(state, table)
    if not np.isfinite(jacobian).all():
        return point
    eigenvalues = [complex(z) for z in point.eigenvalues]
    vectors = []
    for position, value in enumerate(eigenvalues):
        shifted = steady.characteristic(state, value if value.imag else value.real)
        _, sizes, rights = np.linalg.svd(np.vstack([shifted, steady.weights(table)]))
        # A repeated eigenvalue has as many eigenvectors as there are singular values of zero.
        count = max(1, int((sizes <= _NEGLIGIBLE * max(abs(jacobian).max(), abs(value))).sum()))
        vector = rights[-1 - min(eigenvalues[:position].count(value), count - 1)].conj()
        vector = np.where(abs(vector) > _NEGLIGIBLE, vector, 0)
        vectors.append(
            tuple(complex(entry) for entry in vector / vector[np.flatnonzero(vector)[0]])
        )
    return replace(point, eigenvectors=tuple(vectors))
