"""The characteristic roots that decide the stability of an equilibrium of a delay equation."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy.optimize import brentq

from sympatry.numeric.continuation.spectra import irreducible_blocks
from sympatry.numeric.functions import Array
from sympatry.symbolic.algebra.quasipolynomials import rightmost_roots

_LARGEST_EXPONENT = 300.0  # of a factor e^(−λτ), so that nothing overflows


def deciding_roots(present: Array, delayed: Mapping[float, Array], is_absent: Any) -> Any:
    """The rightmost first, from each group of variables that feed back on each other.

    Of absent populations that only add to each other, only the leading root is given. It is real,
    and the mode of any other would take a population below zero (Smith 1995, Chapter 5).
    """
    roots: list[complex] = []
    for group in irreducible_blocks((np.array([present, *delayed.values()]) != 0).any(axis=0)):
        block = np.ix_(group, group)
        now = present[block]
        pasts = [(lag, matrix[block]) for lag, matrix in delayed.items() if matrix[block].any()]
        links = [now - np.diag(np.diag(now)), *(matrix for _, matrix in pasts)]
        if pasts and is_absent[group].all() and (np.array(links) >= 0).all():
            roots.append(_leading_root(now, pasts))
            continue
        found = rightmost_roots(now, pasts)
        # The roots further left come and go with the collocation, and do not matter.
        roots += found[: np.count_nonzero(found.real > 0) + 2 * len(group) + 2].tolist()
    return np.array(sorted(roots, key=lambda z: (-z.real, -z.imag)), dtype=complex)


def _leading_root(present: Array, delayed: list[tuple[float, Array]]) -> float:
    """The λ that is the leading eigenvalue of A + Σ B·e^(−λτ), which falls as λ rises."""

    def excess(root: float) -> float:
        pasts = (b * np.exp(min(-root * lag, _LARGEST_EXPONENT)) for lag, b in delayed)
        return float(np.linalg.eigvals(present + sum(pasts)).real.max()) - root

    undelayed = excess(0.0)
    if undelayed == 0 or undelayed * excess(undelayed) >= 0:
        return undelayed  # as far as rounding can tell
    return float(brentq(excess, 0, undelayed, xtol=1e-300, rtol=1e-15, maxiter=1000, disp=False))
