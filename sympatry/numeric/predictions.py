"""Who persists, by each mean field of ranked species: its steady state, and its invasion numbers."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from sympatry.numeric import batches
from sympatry.numeric.closures import Closure, Neighbourhoods, by_moments
from sympatry.numeric.functions import Array
from sympatry.numeric.landscapes.landscape import Landscape

_RARE = 1e-40  # so that a species has no effect on any other, nor on itself
_GONE = 1e-9
_MOST_ROUNDS, _FEWEST_ROUNDS, _MOST_WORK = 20_000, 60, 1e9  # links visited for one steady state


@dataclass(frozen=True)
class Rules:
    """The chances for each species, in order of rank, and the shares at the start."""

    c: Array
    e: Array
    start: Array
    sequential: bool
    displacement: bool


@dataclass(frozen=True)
class Prediction:
    """What one mean field predicts for ranked species. Each array has an entry for each.

    A species spreads from rarity where its invasion number is above 1.

    Attributes
    ----------
    occupancy
        The share of the patches that it holds, in the steady state that is reached from the start.
    invasion
        Its invasion number among all the others.
    alone
        Its invasion number on empty patches.
    settled
        Whether the iteration for the steady state converged. If not, the numbers are rough.
    """

    occupancy: Array
    invasion: Array
    alone: Array
    settled: bool


def predictions(landscape: Landscape, rules: Rules) -> tuple[dict[str, Prediction], Array]:
    """Also gives the occupancy that Eq. 10 would have without its truncation."""
    neighbourhoods = Neighbourhoods(landscape, rules.c)
    classes, whole_powers, members = neighbourhoods.by_degree()
    moments, _ = _Field(by_moments(landscape, rules.c), rules).prediction(rules.start[None])
    by_class, state = _Field(classes, rules).prediction(
        np.tile(rules.start, (len(classes.shares), 1))
    )
    # Then it starts from the classes, which are near.
    is_large = neighbourhoods.links.nnz * 1000 > _MOST_WORK
    start = (
        0.99 * state[members] + 0.01 * rules.start
        if is_large
        else np.tile(rules.start, (landscape.patches, 1))
    )
    nodes, _ = _Field(neighbourhoods.by_node(), rules).prediction(start)
    untruncated = _Field(whole_powers, rules)
    found = {"moments": moments, "classes": by_class, "nodes": nodes}
    return found, untruncated.occupancy(untruncated.steady(rules.start[None])[0])


class _Field:
    """In sequential order, x holds the survivors of a step's extinctions, which are lost with the odds e/(1 − e)."""

    def __init__(self, closure: Closure, rules: Rules) -> None:
        self.closure, self.rules, self.kept = closure, rules, np.maximum(1 - rules.e, 1e-100)
        self.loss = rules.e / self.kept if rules.sequential else rules.e
        self.rounds = int(np.clip(_MOST_WORK / (closure.cost + 1), _FEWEST_ROUNDS, _MOST_ROUNDS))

    def occupancy(self, x: Array) -> Array:
        return self.closure.shares @ x / (self.kept if self.rules.sequential else 1)

    def prediction(self, start: Array) -> tuple[Prediction, Array]:
        x, settled = self.steady(start)
        is_present = x.any(axis=0)
        alone, invasion = self._growth(np.zeros_like(x)), self._growth(x)
        for s in np.flatnonzero(is_present).tolist():
            others = x * (np.arange(len(alone)) != s)
            invasion[s] = (
                self._growth(self.steady(others + 0.01 * start * others.any(axis=0))[0], s)[s]
                if others.any()
                else alone[s]
            )
        return Prediction(self.occupancy(x), invasion, alone, settled), x

    def balanced(self, x: Array) -> Array:
        """The state at which each class would rest if the chances of colonisation stayed as they are at x."""
        batches.give_up_if_abandoned()
        rho = self.closure.colonisation(x)
        if not self.rules.displacement:
            rho /= self.loss
            return rho / (1 + rho @ np.ones((len(self.loss), 1)))
        free, above = np.ones(len(x)), np.zeros(len(x))
        for s, own in enumerate(rho.T.copy()):
            rho[:, s] = (
                own
                * free
                / (self.loss[s] + above * (1 if self.rules.sequential else self.kept[s]) + own)
            )
            free, above = free - rho[:, s], above + own
        return rho

    def steady(self, x: Array) -> tuple[Array, bool]:
        """Relax towards balance, and leap along a slow mode while it shrinks; so a repeller is never found."""
        x, before, shares, tolerance = (
            x.copy(),
            np.zeros_like(x),
            self.closure.shares,
            1e-7 if self.rounds > 1000 else 1e-4,
        )
        longest, residual = 200.0, np.inf
        for done in range(self.rounds):
            step = self.balanced(x)
            step -= x
            step *= 0.9
            x += step
            if done % 8 == 7:
                change, totals = shares @ np.abs(step), shares @ x
                ratio = float(np.vdot(step, before) / (np.vdot(before, before) + 1e-300))
                is_lost = (totals < max(_GONE, tolerance / 100)) & (shares @ step <= 0)
                x[:, is_lost] = 0
                if (change <= np.maximum(tolerance * abs(1 - ratio), 1e-14) * totals)[
                    ~is_lost
                ].all():
                    return x, True
                longest, residual = (
                    longest * (0.7 if change.sum() > residual else 1.02),
                    change.sum(),
                )
                if 0 < ratio < 1 and ratio * np.vdot(step, before) > 0.995 * np.vdot(step, step):
                    x = (
                        np.clip(x + min(ratio / (1 - ratio), longest) * step, x / 10, (1 + x) / 2)
                        * ~is_lost
                    )
                    x /= np.maximum(x.sum(axis=1, keepdims=True), 1)
            before = step
        return x, False

    def _growth(self, residents: Array, watched: int | None = None) -> Array:
        """By power iteration, for every species that is absent, in blocks of steps that even out short cycles."""
        is_rare = (
            ~residents.any(axis=0) if watched is None else np.arange(residents.shape[1]) == watched
        )
        rare, numbers = np.tile(is_rare * _RARE, (len(residents), 1)), np.zeros(residents.shape[1])
        for _ in range(self.rounds // 12 if is_rare.any() else 0):
            logs = np.zeros(len(numbers))
            for _ in range(6):
                rare = self.balanced(residents + rare) * is_rare
                growth = self.closure.shares @ rare / _RARE
                rare /= np.where(growth > 0, growth, 1)
                logs += np.log(np.maximum(growth, 1e-300))
            numbers, before = np.exp(logs / 6) * (growth > 0), numbers
            if (np.abs(numbers - before) <= 1e-6 * numbers).all():
                break
        return numbers
