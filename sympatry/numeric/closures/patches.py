"""The rules of ranked species, and the state at which one patch rests under them."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from sympatry.numeric.functions import Array
from sympatry.numeric.kernels.machine import kernel

_BLOCK = 512  # patches that are done at once, so that they stay in the processor's first cache


@dataclass(frozen=True)
class Rules:
    """The chances for each species, in order of rank, and the shares at the start.

    A closure describes the patches as colonists find them. In sequential order that is after the
    deaths of a step, so it holds the survivors, which are lost with the odds e/(1 − e).
    """

    c: Array
    e: Array
    start: Array
    sequential: bool
    displacement: bool

    @property
    def kept(self) -> Array:
        """The chance of surviving a step. It is never quite zero, so that it can divide."""
        return np.maximum(1 - self.e, 1e-100)

    def occupancy(self, found: Array) -> Array:
        """The occupancy at the end of a step, from that which colonists find."""
        return found / self.kept if self.sequential else found

    def at_rest(self, on_empty: Array, on_held: Array) -> Array:
        """The chance that each species holds each patch, if its arrivals stayed as they are.

        The arguments, by species and patch, are the chances that it reaches the patch given that
        no better one does: if that is empty, and if a worse species holds it.
        """
        loss = self.e / self.kept if self.sequential else self.e
        # In synchronous order, a population that dies is not lost a second time to a better one.
        exposed = np.ones(len(loss)) if self.sequential else self.kept
        return _at_rest(on_empty, on_held, loss, exposed, self.displacement)


@kernel
def _at_rest(on_empty: Any, on_held: Any, loss: Any, exposed: Any, displacement: bool) -> Any:
    """Balance each species' gains and losses, in odds against the empty patch, from the worst up."""
    species, patches = on_empty.shape
    odds = np.empty((species, patches))
    displaced = np.zeros((species + 1, _BLOCK))  # the chance that a better one takes a held patch
    for first in range(0, patches, _BLOCK):
        block = slice(first, min(first + _BLOCK, patches))
        width = block.stop - first
        unclaimed = np.ones(width)
        for s in range(species):
            arrives = on_empty[s, block]
            gains = odds[s, block]
            for i in range(width):
                gains[i] = unclaimed[i] * arrives[i]
                unclaimed[i] *= 1 - arrives[i]
            if displacement:
                arrives = on_held[s, block]
                for i in range(width):
                    displaced[s + 1, i] = displaced[s, i] + (1 - displaced[s, i]) * arrives[i]

        worse = np.zeros(width)  # the odds of all the species below
        for s in range(species - 1, -1, -1):
            own = odds[s, block]
            arrives = on_held[s, block]
            for i in range(width):
                by_force = displacement * (1 - displaced[s, i]) * arrives[i] * worse[i]
                own[i] = (own[i] + by_force) / (loss[s] + exposed[s] * displaced[s, i])
                worse[i] += own[i]
        for s in range(species):
            own = odds[s, block]
            for i in range(width):
                own[i] /= 1 + worse[i]
    return odds
