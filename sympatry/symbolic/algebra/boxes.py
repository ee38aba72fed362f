"""Where a system of polynomials can vanish, by narrowing and bisecting boxes (Moore 1966).

Over a box with the middle m, the system is F(z) = F(m) + J·(z − m) + e, with a proved bound on e.
Any sum of its equations then bounds the unknowns. The arithmetic is in floating point, for all boxes
at once, and every bound is widened by more than rounding could have taken from it.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from sympatry.symbolic.algebra.krawczyk import Terms

NARROW = 1e-7  # of the first box; one that is so narrow on every side is not cut further

_ROUNDING = 1e-12  # of the sizes of what is added up; enough for `MOST_TERMS` and `HIGHEST_DEGREE`
_UNDERFLOW = 1e-200
_MOST_WORK = 3e7  # products of a box, a monomial and an unknown; it takes a few seconds
_AT_ONCE = 256  # boxes


class _Expansion(NamedTuple):
    """F(m), J and the bound on e, with the box as the first axis of each."""

    values: Any
    slopes: Any
    errors: Any
    blame: Any  # how much of each equation's error is due to the width of each unknown


class _System:
    def __init__(self, polynomials: Sequence[Terms]) -> None:
        monomials = sorted({monomial for terms in polynomials for monomial in terms})
        self.exponents = np.array(monomials)
        self.coefficients = np.array([[float(p.get(m, 0)) for m in monomials] for p in polynomials])

    def _monomials(self, z: Any) -> tuple[Any, Any]:
        """Their values by box and monomial, and their gradients."""
        table = np.ones((*z.shape, self.exponents.max() + 1))
        table[..., 1:] = z[..., None]
        table = table.cumprod(axis=-1)
        unknowns = np.arange(z.shape[1])
        powers = table[:, unknowns, self.exponents]
        lowered = table[:, unknowns, np.maximum(self.exponents - 1, 0)]
        # The product of the other unknowns' powers is that of those before and those after.
        others = np.ones_like(powers)
        others[..., 1:] = powers[..., :-1].cumprod(axis=-1)
        others[..., :-1] *= powers[..., :0:-1].cumprod(axis=-1)[..., ::-1]
        return others[..., 0] * powers[..., 0], self.exponents * lowered * others

    def expansion(self, middle: Any, radius: Any) -> _Expansion:
        values, gradients = self._monomials(middle)
        # The terms of Taylor's series are largest, and all positive, from |m| to |m| + r.
        furthest, steepest = self._monomials(np.abs(middle) + radius)
        linear = np.abs(values) + _times(np.abs(gradients), radius)
        rests = np.maximum(furthest - linear, 0) + _ROUNDING * furthest + _UNDERFLOW
        sizes = np.abs(self.coefficients)
        blame = sizes @ (steepest - np.abs(gradients)) * radius[:, None]
        errors = rests @ sizes.T + _UNDERFLOW
        return _Expansion(
            values @ self.coefficients.T, self.coefficients @ gradients, errors, blame
        )


def candidates(
    polynomials: Sequence[Terms], low: Any, high: Any, goes_on: Callable[[], bool]
) -> Any | None:
    """Points, one of which is within `NARROW` times the box's sides of any zero in the box.

    None if that takes too much work, as it does for a continuum, or unless it `goes_on`.
    """
    system = _System(polynomials)
    low, high = np.array([low], dtype=float), np.array([high], dtype=float)
    sides = high[0] - low[0]
    found = []
    waiting = [(low, high)]
    work = 0
    while waiting:
        low, high = waiting.pop()
        if len(low) > _AT_ONCE:
            waiting.append((low[_AT_ONCE:], high[_AT_ONCE:]))
            low, high = low[:_AT_ONCE], high[:_AT_ONCE]
        work += max(len(low), 16) * system.exponents.size  # a few cost as much as several
        if work > _MOST_WORK or not goes_on():
            return None

        before = (high - low) / sides
        with np.errstate(all="ignore"):
            low, high, blame = _narrowed(system, low, high)
        is_empty = (low > high).any(axis=1)
        widths = (high - low) / sides
        is_narrow = (widths <= NARROW).all(axis=1)
        found += list((low + high)[is_narrow & ~is_empty] / 2)

        # A box that shrinks well by itself is narrowed again before it is cut.
        is_shrinking = widths.sum(axis=1) < 0.7 * before.sum(axis=1)
        is_open = ~is_empty & ~is_narrow
        kept, cut = is_open & is_shrinking, is_open & ~is_shrinking
        lows, highs = _bisected(low[cut], high[cut], blame[cut])
        if is_open.any():
            waiting.append((np.vstack([low[kept], lows]), np.vstack([high[kept], highs])))
    return np.array(found).reshape(-1, len(sides))


def _narrowed(system: _System, low: Any, high: Any) -> tuple[Any, Any, Any]:
    """Boxes with the same zeros, and how much it would help to cut each of their sides."""
    middle = (low + high) / 2
    radius = np.maximum(high - middle, middle - low) * (1 + _ROUNDING)
    values, slopes, errors, blame = system.expansion(middle, radius)
    spread = errors + _times(np.abs(slopes), radius)
    spread += _ROUNDING * (spread + np.abs(values))

    # Each equation bounds each of its unknowns, given the others.
    reach = (spread[..., None] - np.abs(slopes) * radius[:, None]) / np.abs(slopes)
    centre = -values[..., None] / slopes
    below = np.fmax.reduce(centre - reach, axis=1)
    above = np.fmin.reduce(centre + reach, axis=1)

    # For any Y, z − m lies in −Y·(F(m) + e) + (I − Y·J)·(z − m) (Krawczyk 1969).
    weights = _least_squares(slopes, radius, errors, spread)
    left = np.abs(np.eye(low.shape[1]) - weights @ slopes)
    centre = -_times(weights, values)
    reach = _times(np.abs(weights), errors + _ROUNDING * (spread + np.abs(values)))
    reach = (reach + _times(left, radius)) * (1 + _ROUNDING)
    below = np.fmax(below, centre - reach)
    above = np.fmin(above, centre + reach)

    # A bound that has no value, as where a slope is zero, says nothing.
    slack = _ROUNDING * (np.abs(middle) + radius)
    low = np.fmax(low, np.where(np.isfinite(below), middle + below - slack, np.nan))
    high = np.fmin(high, np.where(np.isfinite(above), middle + above + slack, np.nan))
    return low, high, (blame / spread[..., None]).sum(axis=1)


def _least_squares(slopes: Any, radius: Any, errors: Any, spread: Any) -> Any:
    """The Y that makes the sum of the squares of what widens each unknown least."""
    scaled = slopes * radius[:, None] / spread[..., None]
    doubts = (errors / spread) ** 2 + 1e-15  # which keeps the matrix regular
    normal = scaled @ scaled.swapaxes(1, 2) + doubts[..., None] * np.eye(doubts.shape[1])
    try:
        solved = np.linalg.solve(normal, scaled)
    except np.linalg.LinAlgError:
        return np.zeros_like(scaled).swapaxes(1, 2)
    return radius[..., None] * solved.swapaxes(1, 2) / spread[:, None]


def _bisected(low: Any, high: Any, blame: Any) -> tuple[Any, Any]:
    is_cut = np.arange(low.shape[1]) == blame.argmax(axis=1)[:, None]
    middle = (low + high) / 2
    lows = np.vstack([low, np.where(is_cut, middle, low)])
    return lows, np.vstack([np.where(is_cut, middle, high), high])


def _times(matrices: Any, vectors: Any) -> Any:
    return (matrices @ vectors[..., None])[..., 0]
