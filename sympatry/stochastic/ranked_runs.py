"""The runs of `compete`: one at a time, or 64 in the bits of each word."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from sympatry.numeric import batches
from sympatry.numeric.checkpoints import Arrays
from sympatry.numeric.closures.patches import Rules
from sympatry.numeric.functions import Array
from sympatry.numeric.landscapes.landscape import Landscape
from sympatry.stochastic import ensembles
from sympatry.stochastic.kernels import packed, ranked
from sympatry.stochastic.seeds import Streams
from sympatry.stochastic.terrain import Terrain, drawn_states
from sympatry.symbolic.errors import SympatryError

_CHANCE_ROUNDING = 1e-12  # by rounding alone, a chance may be this much over 1


class Prepared(NamedTuple):
    setting: ranked.Setting
    patches: int
    degrees: Any  # by layer and patch; None unless incidences are kept


def prepared(rules: Rules, keeps: bool, landscape: Landscape) -> Prepared:
    # Species that share a layer share its links. `own` has which of those each species uses.
    layers = landscape.layers
    distinct = {id(layer.matrix): layer for layer in layers}
    own = np.array([list(distinct).index(id(layer.matrix)) for layer in layers])
    ends, weights = zip(*(layer._ends for layer in distinct.values()), strict=True)
    starts = np.cumsum([0, *map(len, ends)])

    heaviest = np.array([w.max(initial=0) for w in weights])
    for c, weight, layer in zip(rules.c, heaviest[own], layers, strict=True):
        if c * weight > 1 + _CHANCE_ROUNDING:
            cause = f"c = {c:g} times the weight {weight:g} in layer {layer.name} is above 1"
            remedy = f"Keep c within {1 / weight:.3g}, or use --unweighted."
            raise SympatryError(cause, f"A weight scales the chance of colonising. {remedy}")
    relative = np.ones(0)
    if any(len(w) and w.min() < w.max() for w in weights):
        relative = np.concatenate([w / most for w, most in zip(weights, heaviest, strict=True)])

    setting = ranked.Setting(
        ends=np.concatenate(ends).ravel(),
        weights=relative,
        both_ways=np.array([not layer.directed for layer in layers]),
        firsts=starts[own],
        lasts=starts[own + 1],
        c=np.minimum(rules.c * heaviest[own], 1),
        e=rules.e,
        sequential=rules.sequential,
        displacement=rules.displacement,
    )
    degrees = np.array([layer.degrees for layer in layers], np.float32) if keeps else None
    return Prepared(setting, landscape.patches, degrees)


@dataclass(frozen=True)
class Simulator:
    terrain: Terrain[Prepared]
    start: Array
    times: Any
    window: int

    def __call__(self, streams: Streams) -> Arrays:
        return ensembles.stacked(self._runs(streams))

    def _runs(self, streams: Streams) -> Iterator[Arrays]:
        count = len(self.start)
        for place, chance, words in self.terrain.runs(streams):
            state = drawn_states(chance, self.start, place.patches, is_full=False)
            samples, ends = self._records()
            tally = np.zeros((count + 1, 0 if place.degrees is None else place.patches), np.int64)
            records = samples, ends, tally
            alarm = batches.alarm()
            ranked.run(place.setting, state, words, self.times, self.window, alarm, *records)
            yield self._result(place, samples, ends, tally[:count], state)

    def _records(self, *runs: int) -> tuple[Array, Array]:
        """The `samples` and the `ends` that a kernel fills in."""
        ends = np.zeros((3, len(self.start), *runs))
        ends[ranked.EXTINCTION] = np.nan
        return np.zeros((len(self.start), len(self.times), *runs)), ends

    def _result(self, place: Prepared, samples: Any, ends: Any, tally: Any, state: Any) -> Arrays:
        """One run's arrays, in shares of the patches."""
        mean = ends[ranked.SUM] / self.window
        variance = ends[ranked.SUM_OF_SQUARES] / self.window - mean**2
        spread = np.sqrt(np.maximum(variance, 0))
        ends = np.array([ends[ranked.EXTINCTION], mean / place.patches, spread / place.patches])
        found = {"samples": samples / place.patches, "ends": ends}
        if place.degrees is not None:
            found["incidence"] = (tally / self.window).astype(np.float32)
            found["degree"] = place.degrees
            # The result counts species from 1, and has 0 for an empty patch.
            found["last"] = np.where(state < len(self.start), state + 1, 0).astype(state.dtype)
        return found


class PackedSimulator(Simulator):
    """Its streams start at a multiple of 64, and all of them have one landscape."""

    def _runs(self, streams: Streams) -> Iterator[Arrays]:
        for first in range(streams.first, streams.last, packed.RUNS):
            last = min(first + packed.RUNS, streams.last)
            yield from self._word(replace(streams, first=first, last=last))

    def _word(self, streams: Streams) -> Iterator[Arrays]:
        place = self.terrain.fixed
        assert place is not None
        count = len(self.start)
        held = np.zeros((count, place.patches), np.uint64)
        for bit in range(len(streams)):
            state = drawn_states(streams.generator(bit), self.start, place.patches, is_full=False)
            packed.put(state, bit, held)

        # All the trials follow from the stream of the first run.
        seeds = np.random.SeedSequence(streams.words()[0].tolist())
        sources = seeds.generate_state((count + 1) * packed.SOURCE_WORDS, np.uint64)
        sources = sources.reshape(count + 1, -1)
        samples, ends = self._records(len(streams))
        kept = 0 if place.degrees is None else place.patches
        tally = np.zeros((count, kept, len(streams)), np.int64)
        records = samples, ends, tally
        packed.run(place.setting, held, sources, self.times, self.window, batches.alarm(), *records)

        for bit in range(len(streams)):
            last = np.full(kept, count, state.dtype)
            for s, words in enumerate(held[:, :kept]):
                last[(words >> np.uint64(bit)) & np.uint64(1) == 1] = s
            yield self._result(place, samples[..., bit], ends[..., bit], tally[..., bit], last)
