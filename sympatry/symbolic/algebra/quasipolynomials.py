"""The rightmost roots of a delay equation's characteristic function, in floating point.

They are those of det(λ − A − Σ B·e^(−λτ)). Collocation of the equation's generator at Chebyshev
points proposes them (Breda, Maset and Vermiglio 2005), and Newton's method refines them.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

Delays = Sequence[tuple[float, np.ndarray]]  # each τ with its B

# A root with Re λ ≥ 0 has |λ| ≤ ‖A‖ + Σ‖B‖. About |λ|·τ/2 nodes resolve it, and these are spare.
_SPARE_NODES = 12
_LARGEST_MATRIX = 600
_LEAST_GAIN = 0.5  # for a root near the axis
_NEWTON_STEPS = 30
_TOLERANCE = 1e-13  # relative to the size of a root, or to the bound on the roots
_SAME_ROOT = 1e-7


def rightmost_roots(present: np.ndarray, delayed: Delays) -> np.ndarray:
    """Some roots, the rightmost first. They include all that have a positive real part.

    That holds unless the longest delay exceeds the fastest time scale several hundred times.
    """
    present = np.asarray(present, dtype=float)
    present = present + sum(matrix for lag, matrix in delayed if lag == 0)
    delayed = [(lag, np.asarray(b, dtype=float)) for lag, b in delayed if lag > 0 and np.any(b)]
    if not delayed:
        return _sorted(np.linalg.eigvals(present))

    # Perron's root of the absolute values bounds |λ| as the norms do, whatever the units.
    sizes = np.abs(present) + sum(np.abs(matrix) for _, matrix in delayed)
    bound = float(np.abs(np.linalg.eigvals(sizes)).max())
    longest = max(lag for lag, _ in delayed)
    most_nodes = max(_SPARE_NODES, _LARGEST_MATRIX // len(present))
    reach = _reach(present, delayed, bound) if bound * longest > _SPARE_NODES else bound
    nodes = min(_SPARE_NODES + int(reach * longest), most_nodes)
    proposed = np.linalg.eigvals(_generator(present, delayed, longest, nodes))

    # Those that the nodes do not resolve are spurious. The roots without delay stand in for any
    # that are too fast for the nodes.
    guesses = _sorted(proposed[np.abs(proposed) * longest <= 1.5 * nodes])
    wanted = int(np.sum(guesses.real > 0)) + 2 * len(present) + 4
    roots: list[complex] = []
    for guess in guesses[:wanted]:
        root = _refined(guess, present, delayed, bound) if guess.imag >= 0 else None
        # A spurious guess may lead to a root that is far away, and has a guess of its own.
        if root is not None and abs(root - guess) * longest < 1:
            roots += [root, root.conjugate()] if guess.imag > 0 else [complex(root.real)]
    for guess in np.linalg.eigvals(present):
        root = _refined(guess, present, delayed, bound) if guess.imag >= 0 else None
        if root is not None and all(abs(root - z) > _SAME_ROOT * max(bound, abs(z)) for z in roots):
            is_real = abs(root.imag) <= _SAME_ROOT * abs(root)
            roots += [complex(root.real)] if is_real else [root, root.conjugate()]
    return _sorted(np.array(roots))


def _reach(present: np.ndarray, delayed: Delays, bound: float) -> float:
    """The size of the roots that matter, which in a stiff equation is far below the `bound`.

    A root can cross the axis at iω only if the loop through the delays has a gain of 1 there, and
    Perron's root of |(iω − A)⁻¹|·Σ|B| bounds that gain.
    """
    own = np.linalg.eigvals(present)
    spaced = bound * np.geomspace(1, 1e-9, 52)  # each is two thirds of the one before
    frequencies = np.append(spaced, np.abs(own.imag) + spaced[-1])
    shifted = 1j * frequencies[:, None, None] * np.eye(len(present)) - present
    try:
        loops = np.abs(np.linalg.inv(shifted)) @ sum(np.abs(matrix) for _, matrix in delayed)
        gains = np.abs(np.linalg.eigvals(loops)).max(axis=1)
    except np.linalg.LinAlgError:
        return bound
    sizes = [*frequencies[gains > _LEAST_GAIN], *np.abs(own[own.real >= 0])]
    return min(bound, 1.5 * max(sizes, default=0.0))


def _sorted(roots: np.ndarray) -> np.ndarray:
    return np.array(sorted(roots, key=lambda z: (-z.real, -z.imag)), dtype=complex)


def _generator(present: np.ndarray, delayed: Delays, longest: float, nodes: int) -> np.ndarray:
    """The derivative of a history that is given at Chebyshev points, from now to `longest` ago."""
    moments = longest * (np.cos(np.pi * np.arange(nodes + 1) / nodes) - 1) / 2
    weights = (-1.0) ** np.arange(nodes + 1)  # of barycentric interpolation
    weights[[0, -1]] /= 2
    gaps = moments[:, None] - moments[None, :] + np.eye(nodes + 1)
    slopes = weights[None, :] / weights[:, None] / gaps
    slopes -= np.diag(slopes.sum(axis=1))

    size = len(present)
    generator = np.kron(slopes, np.eye(size))
    # At the present moment the derivative is given by the equation.
    generator[:size] = 0
    generator[:size, :size] = present
    for lag, matrix in delayed:
        distances = -lag - moments
        shares = weights / distances if distances.all() else 1.0 * (distances == 0)
        generator[:size] += np.kron(shares / shares.sum(), matrix)
    return generator


def _refined(guess: complex, present: np.ndarray, delayed: Delays, bound: float) -> complex | None:
    """Newton's method on the determinant; None if it does not settle."""
    identity = np.eye(len(present))
    root = complex(guess)
    step = np.inf
    with np.errstate(all="ignore"):
        for _ in range(_NEWTON_STEPS):
            pasts = [(lag, matrix * np.exp(-root * lag)) for lag, matrix in delayed]
            value = root * identity - present - sum(past for _, past in pasts)
            slope = identity + sum(lag * past for lag, past in pasts)
            try:
                # Jacobi's formula: the derivative of log det is a trace.
                step = 1 / np.trace(np.linalg.solve(value, slope))
            except np.linalg.LinAlgError:
                return root
            if not np.isfinite(step):
                return None
            root -= complex(step)
            if abs(step) <= _TOLERANCE * (abs(root) or bound):
                return root
    # At a multiple root the steps shrink slowly, and rounding stops them early.
    return root if abs(step) <= _SAME_ROOT * max(bound, abs(root)) else None
