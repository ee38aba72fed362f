"""A stream of random numbers for each run, which depends on the seed and the run alone."""

from __future__ import annotations

import secrets
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sympatry.symbolic.language.values import whole_number

_GOLDEN = np.uint64(0x9E3779B97F4A7C15)


def chosen(seed: Any) -> int:
    """The seed, or a new one that is small enough for JSON."""
    return secrets.randbits(53) if seed is None else whole_number(seed, "seed", 0, 2**63 - 1)


@dataclass(frozen=True)
class Streams:
    """Those of the runs from `first` up to `last`, at one point of a grid."""

    seed: int
    point: int
    first: int
    last: int

    def __len__(self) -> int:
        return self.last - self.first

    def words(self) -> NDArray[np.uint64]:
        """A kernel's generator for each run, by SplitMix64 (Steele, Lea and Flood 2014)."""
        key = np.random.SeedSequence(self.seed, spawn_key=(self.point,)).generate_state(
            4, np.uint64
        )
        words = key + np.arange(self.first, self.last, dtype=np.uint64)[:, None] * _GOLDEN
        for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
            words = (words ^ (words >> np.uint64(shift))) * np.uint64(factor)
        return words ^ (words >> np.uint64(31))

    def generator(self, k: int) -> np.random.Generator:
        """For what the k-th of these runs draws outside its kernel."""
        return np.random.default_rng(
            np.random.SeedSequence(self.seed, spawn_key=(self.point, self.first + k))
        )
