"""The steady state of a closure for ranked species, and the growth of a species that is rare in it."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, Protocol

import numpy as np

from sympatry.numeric import batches
from sympatry.numeric.functions import Array
from sympatry.numeric.kernels.machine import kernel

RARE = 1e-40  # so that a species has no effect on any other, nor on itself

_GONE = 1e-9
# A steady state gets as many rounds as this much work pays for, within these bounds.
_MOST_WORK = 1e9
_MOST_ROUNDS = 20_000
_FEWEST_ROUNDS = 120
# With fewer rounds than this a closure counts as large, and is solved to the looser tolerance.
_AMPLE_ROUNDS = 1000
_TOLERANCE = 1e-7
_LOOSE_TOLERANCE = 1e-4
_DAMPING = 0.9  # below 1, so that the two sides of a bipartite graph do not take turns
_ROUNDS_BETWEEN_LEAPS = 8
_LONGEST_LEAP = 200.0  # in rounds
_PARALLEL = 0.995  # the squared cosine between two steps at which one slow mode is all that is left
GENERATIONS = 6  # in a block of the power iteration, which evens out cycles of 2, 3 and 6
_GROWTH_TOLERANCE = 1e-6
_MOST_KRYLOV = 40  # vectors in Arnoldi's method


class Closure(Protocol):
    """A state is one array of chances, in which each species has a stretch."""

    bounds: Any  # where each species' stretch starts, and then the end
    cost: float  # of one round, in links of the quenched mean field
    is_reversible: bool  # whether the growth of a rare species is linear, with real eigenvalues

    def balanced(self, state: Array) -> Array:
        """The state at which each part would rest if all the others stayed as they are."""

    def generation(self, residents: Array, s: int) -> Callable[[Array], Array]:
        """What `balanced` makes of the stretch of species `s`, for each unit of it, while it is rare."""

    def occupancy(self, state: Array) -> Array:
        """The share of the patches that each species holds."""


def stretch(closure: Closure, s: int) -> slice:
    return slice(closure.bounds[s], closure.bounds[s + 1])


def present(closure: Closure, state: Array) -> list[int]:
    return [s for s in range(len(closure.bounds) - 1) if state[stretch(closure, s)].any()]


def is_large(closure: Closure) -> bool:
    return _rounds(closure) <= _AMPLE_ROUNDS


def _rounds(closure: Closure) -> int:
    return int(np.clip(_MOST_WORK / (closure.cost + 1), _FEWEST_ROUNDS, _MOST_ROUNDS))


def steady(closure: Closure, start: Array) -> tuple[Array, bool]:
    """Relax towards balance. Also gives whether the state has settled.

    It leaps along a slow mode only while that shrinks, so a repeller is never found.
    """
    tolerance = _LOOSE_TOLERANCE if is_large(closure) else _TOLERANCE
    state = start.copy()
    step = np.zeros_like(state)
    longest = _LONGEST_LEAP
    residual = np.inf
    for done in range(1, _rounds(closure) + 1):
        batches.give_up_if_abandoned()
        means, products = _relax(state, closure.balanced(state), step, closure.bounds)
        if done % _ROUNDS_BETWEEN_LEAPS:
            continue
        levels, drifts, changes = means
        is_lost = (levels < max(_GONE, tolerance / 100)) & (drifts <= 0)
        for s in np.flatnonzero(is_lost).tolist():
            state[stretch(closure, s)] = 0
            step[stretch(closure, s)] = 0

        # If steps shrink by this ratio, all that are to come add up to this one over 1 − ratio.
        old_square, product, new_square = products
        ratio = product / (old_square + 1e-300)
        is_still = changes <= max(tolerance * abs(1 - ratio), 1e-14) * levels
        if (is_still | is_lost).all():
            return state, True
        # A leap that made things worse was too long.
        longest *= 0.7 if changes.sum() > residual else 1.02
        residual = changes.sum()
        if 0 < ratio < 1 and ratio * product > _PARALLEL * new_square:
            _leap(state, step, min(ratio / (1 - ratio), longest))
    return state, False


@kernel
def _relax(state: Any, target: Any, step: Any, bounds: Any) -> Any:
    """Move `state` most of the way to `target`, and put the move in place of the last one in `step`.

    Gives each species' means of the state, the move and its size; and the scalar products of the
    old move with itself, of the two moves, and of the new one with itself.
    """
    means = np.zeros((3, len(bounds) - 1))
    old_square = product = new_square = 0.0
    for s in range(len(bounds) - 1):
        level = drift = change = 0.0
        for k in range(np.uint64(bounds[s]), np.uint64(bounds[s + 1])):
            move = _DAMPING * (target[k] - state[k])
            old_square += step[k] * step[k]
            product += step[k] * move
            new_square += move * move
            step[k] = move
            state[k] += move
            level += state[k]
            drift += move
            change += abs(move)
        size = max(bounds[s + 1] - bounds[s], 1)
        means[0, s], means[1, s], means[2, s] = level / size, drift / size, change / size
    return means, (old_square, product, new_square)


@kernel
def _leap(state: Any, step: Any, length: float) -> None:
    """Go on along `step`, but leave every chance clear of 0 and of 1."""
    for k in range(len(state)):
        state[k] = min(max(state[k] + length * step[k], state[k] / 10), (1 + state[k]) / 2)


def growth(closure: Closure, residents: Array, s: int) -> float:
    """The factor by which species `s` grows in a generation, while it is rare among `residents`."""
    size = closure.bounds[s + 1] - closure.bounds[s]
    if not size:
        return 0.0
    generation = closure.generation(residents, s)
    if closure.is_reversible and is_large(closure):
        return _by_arnoldi(generation, size)
    return by_powers(generation, np.ones(size), _rounds(closure) // (2 * GENERATIONS))


def by_powers(generation: Callable[[Array], Array], start: Array, blocks: int) -> float:
    """Power iteration, which is sound on any graph: on one without cycles it gives exactly zero."""
    rare = start / start.sum()
    number = 0.0
    for _ in range(blocks):
        before = number
        number = 1.0
        for _ in range(GENERATIONS):
            batches.give_up_if_abandoned()
            rare = generation(rare)
            factor = float(rare.sum())
            if not factor:
                return 0.0
            rare /= factor
            number *= factor ** (1 / GENERATIONS)
        if abs(number - before) <= _GROWTH_TOLERANCE * number:
            break
    return number


def _by_arnoldi(generation: Callable[[Array], Array], size: int) -> float:
    """The rightmost eigenvalue, in far fewer generations. The basis has single precision, for speed."""
    basis = np.empty((_MOST_KRYLOV + 1, size), np.float32)
    basis[0] = size**-0.5
    hessenberg = np.zeros((_MOST_KRYLOV + 1, _MOST_KRYLOV))
    number = 0.0
    for k in range(1, _MOST_KRYLOV + 1):
        batches.give_up_if_abandoned()
        image = generation(basis[k - 1].astype(float))
        whole = np.linalg.norm(image)
        if not whole:
            break
        direction = (image / whole).astype(np.float32)
        overlaps = basis[:k] @ direction
        direction -= overlaps @ basis[:k]
        rest = float(np.linalg.norm(direction))
        hessenberg[: k + 1, k - 1] = whole * np.append(overlaps, rest)
        before = number
        number = float(np.linalg.eigvals(hessenberg[:k, :k]).real.max())
        if rest < _LOOSE_TOLERANCE or abs(number - before) <= _LOOSE_TOLERANCE / 10 * number:
            break
        basis[k] = direction / rest
    return number
