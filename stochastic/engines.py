"""The choice of a kernel for a process, what that kernel takes, and the errors for what it finds."""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache
from typing import Any, TypeAlias

import numpy as np
import sympy as sp
from scipy import sparse

from sympatry.numeric import batches
from sympatry.numeric.functions import Array
from sympatry.numeric.kernels import cache
from sympatry.numeric.kernels.machine import evaluated
from sympatry.stochastic.forms import Tree
from sympatry.stochastic.kernels import general, sums
from sympatry.stochastic.kernels.direct import direct_source
from sympatry.stochastic.kernels.formulas import Formulas
from sympatry.stochastic.process import Process
from sympatry.stochastic.seeds import Streams
from sympatry.symbolic.errors import Place, SympatryError

_MOST_DIRECT = 40  # events, and variables
_FEWEST_LANES = 8


class Direct:
    """For a few events, without time or triggers."""

    together = 32

    def __init__(self, process: Process) -> None:
        self.process, self._sources = process, dict[bool, tuple[str, Array]]()

    def run(self, streams: Streams, times: Array, limit: float, samples: Array, ends: Array) -> None:
        in_lanes, start = len(streams) >= _FEWEST_LANES, self.process.start
        if in_lanes not in self._sources:
            self._sources[in_lanes] = direct_source(self.process, in_lanes)
        (source, constants), fault = self._sources[in_lanes], np.zeros(1 + 2 * len(start))
        arguments = start, constants, streams.words(), times, limit, batches.alarm(), samples, ends, fault
        if cache.compiled(source).run(*arguments) >= 0:
            batches.give_up_if_abandoned()
            raise self._failure(fault[0], fault[1 : 1 + len(start)], fault[1 + len(start) :], limit)

    def _failure(self, time: float, old: Array, new: Array, limit: float) -> SympatryError:
        if old.max() > limit:
            return _exploded(self.process, int(old.argmax()), time, limit)
        rates = rates_at(self.process, old)
        bad = ~((rates >= 0) & (rates < np.inf))
        fits = (self.process.changes.toarray() == new - old).all(axis=1) & (rates > 0)
        event = int(np.argmax(bad if bad.any() else fits))
        return self.process.failure(old, event, rates[event], time)


class General:
    together = 1

    def __init__(self, process: Process, stop: Any) -> None:
        self.process, self.formulas = process, Formulas(len(process.symbols))
        triggers, add = process.model.triggers, self.formulas
        conditions = [process.tree(trigger.condition, trigger) for trigger in triggers]
        conditions += [] if stop is None else [process.condition(stop, "the condition to stop")]
        self.effects = [
            (trigger, process.positions[s], new) for trigger in triggers for s, new in trigger.changes.items()
        ]
        values = [process.tree(new / process.units[k], trigger) for trigger, k, new in self.effects]
        bounds, readers = _whole([add.bound(rate) for rate in process.rates]), self._reads(process.rates).T.tocsr()
        self.tables = general.Tables(
            address=0,
            entries=None,
            rates=_whole([add.value(rate) for rate in process.rates]),
            bounds=bounds,
            timed=np.flatnonzero(bounds >= 0),
            change_starts=_whole(process.changes.indptr),
            change_positions=_whole(process.changes.indices),
            change_amounts=process.changes.data,
            reader_starts=_whole(readers.indptr),
            readers=_whole(readers.indices),
            conditions=_whole([[add.value(c), add.bound(c), add.bound(c, True)] for c in conditions]).reshape(-1, 3),
            is_watched=self._reads(conditions).sum(axis=0) > 0,
            effect_starts=np.cumsum([0, *(len(trigger.changes) for trigger in triggers), 0]),
            effect_positions=_whole([k for _, k, _ in self.effects]),
            effects=_whole([add.value(value) for value in values]),
            stop=-1 if stop is None else len(triggers),
            non_negative=process.non_negative,
            counted=process.counted,
            rounds=process.model.size is not None,
        )

    def run(self, streams: Streams, times: Array, limit: float, samples: Array, ends: Array) -> None:
        address, entries, constants = self.formulas.compiled()
        tables, fault = self.tables._replace(address=address, entries=entries), np.zeros(3)
        start, tree = np.concatenate([self.process.start, constants]), sums.empty(len(tables.rates))
        status, state = general.run(
            tables, start, streams.words(), times, limit, batches.alarm(), tree, samples, ends, fault
        )
        if status:
            raise self._failure(status, state[: len(self.process.symbols)], fault[0], int(fault[1]), fault[2], limit)

    def _reads(self, formulas: Sequence[Tree]) -> Any:
        pairs = _whole([(k, position) for k, formula in enumerate(formulas) for position in formula.positions()])
        rows, columns = pairs.reshape(-1, 2).T
        return sparse.csr_array((np.ones(len(rows)), (rows, columns)), (len(formulas), len(self.process.symbols)))

    def _failure(
        self, status: int, state: Array, time: float, culprit: int, value: float, limit: float
    ) -> SympatryError:
        here, model = self.process, self.process.model
        if status == general.BAD_EVENT:
            return here.failure(state, culprit, value, time)
        if status == general.EXPLODED:
            return _exploded(here, culprit, time, limit)
        where = here.where(state.tolist(), None, time)
        if status == general.UNBOUNDED:
            event = model.events[culprit]
            cause = f"the rate of '{event}' has no bound, or overflows, {where}"
            return SympatryError(cause, "Stop before that time, or cap the rate with min.", model._place(event))
        if status == general.ENDLESS:
            cause = f"triggers set each other off without end {where}"
            return SympatryError(cause, "Make one of their conditions stricter.", Place(model.name))
        trigger, position, _ = self.effects[culprit]
        return SympatryError(
            f"the trigger '{trigger}' sets {here.symbols[position]} to {value / here.scales[position]:.6g} {where}",
            "A count is a whole number, and not negative: floor(…) and max(…, 0) make it one.",
            model._place(trigger),
        )


Engine: TypeAlias = Direct | General


def engine(process: Process, stop: Any) -> Engine:
    if stop is not None and not isinstance(stop, str | sp.Basic):
        raise SympatryError(f"the condition to stop is {stop!r}", 'Give text, such as "I = 0".')
    return _engine(process, stop)


@lru_cache(maxsize=16)
def _engine(process: Process, stop: Any) -> Engine:
    is_plain = stop is None and not process.model.triggers and not any(rate.has_time for rate in process.rates)
    return Direct(process) if is_plain and max(process.changes.shape) <= _MOST_DIRECT else General(process, stop)


def rates_at(process: Process, state: Array) -> Array:
    formulas = Formulas(len(state))
    offsets = [formulas.value(rate) for rate in process.rates]
    address, entries, constants = formulas.compiled()
    return np.array([evaluated(address, entries, np.concatenate([state, constants]), k, 0.0, 0.0) for k in offsets])


def _exploded(process: Process, position: int, time: float, limit: float) -> SympatryError:
    return SympatryError(
        f"{process.symbols[position]} passes the limit of {limit:,.0f} individuals at t = {time:.6g}",
        "Stop before that time, or give the population a bound. --limit (limit= in Python) allows more.",
        Place(process.model.name),
    )


def _whole(numbers: Any) -> Any:
    return np.array(numbers, dtype=np.int64)
