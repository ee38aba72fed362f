"""The choice of a kernel for a process, its inputs, and the errors for what it finds."""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import sympy as sp
from scipy import sparse

from sympatry.numeric import batches
from sympatry.numeric.functions import Array
from sympatry.numeric.kernels.compiler import native
from sympatry.stochastic.forms import Tree
from sympatry.stochastic.instants import widened
from sympatry.stochastic.kernels import general
from sympatry.stochastic.kernels.direct import direct_source
from sympatry.stochastic.kernels.formulas import Formulas, evaluated
from sympatry.stochastic.process import Process
from sympatry.stochastic.seeds import Streams
from sympatry.symbolic.errors import Place, SympatryError

# With more events or variables, it is faster to update only the propensities that changed.
_MOST_DIRECT = 40
# Fewer runs leave so many lanes of a vector idle that they are faster one at a time.
_FEWEST_LANES = 8


class Output(NamedTuple):
    """The arrays that an engine fills in, each with the run as its first axis."""

    samples: Array  # the counts, by variable and time
    ends: Array  # the time at which each variable was lost, and then that at which the run stopped


class Direct:
    """The direct method written out for a few events, without time or triggers."""

    together = 32  # runs, one for each lane of lanes.template

    def __init__(self, process: Process) -> None:
        self.process = process
        self._sources: dict[bool, tuple[str, Array]] = {}

    def run(self, streams: Streams, times: Array, limit: float, out: Output) -> None:
        in_lanes = len(streams) >= _FEWEST_LANES
        if in_lanes not in self._sources:
            self._sources[in_lanes] = direct_source(self.process, in_lanes)
        source, constants = self._sources[in_lanes]
        start = self.process.start
        fault = np.zeros(1 + 2 * len(start))
        kernel = native.module(source)
        work = native.workspace(kernel.SIZE)
        words = streams.words()
        alarm = batches.alarm()
        failed_run = kernel.run(work, start, constants, words, times, limit, alarm, *out, fault)
        if failed_run >= 0:
            batches.give_up_if_abandoned()
            old, new = np.split(fault[1:], 2)
            raise self._failure(fault[0], old, new, limit)

    def _failure(self, time: float, old: Array, new: Array, limit: float) -> SympatryError:
        """The kernel gives only the states before and after, so the event is found from those."""
        if old.max() > limit:
            return _exploded(self.process, int(old.argmax()), time, limit)
        rates = rates_at(self.process, old)
        is_bad = ~((rates >= 0) & (rates < np.inf))
        fits = (self.process.changes.toarray() == new - old).all(axis=1) & (rates > 0)
        event = int(np.argmax(is_bad if is_bad.any() else fits))
        return self.process.failure(old, event, rates[event], time)


class General:
    """The direct method with a dependency graph, for any events and triggers."""

    together = 1

    def __init__(self, process: Process, stop: Any) -> None:
        self.process = process
        self.formulas = formulas = Formulas(len(process.symbols))
        triggers = process.model.triggers

        # The condition to stop is like one more trigger, which has no effects.
        conditions = []
        lasting = []  # each as it is read once it holds
        for trigger in triggers:
            condition = process.model.written_out(trigger.condition)
            conditions.append(process.tree(widened(condition), trigger))
            lasting.append(process.tree(widened(condition, is_held=True), trigger))
        if stop is not None:
            conditions.append(process.condition(stop, "the condition to stop"))
            lasting.append(conditions[-1])
        self.effects = []  # the trigger of each, and the position that it sets
        new_values = []
        for trigger in triggers:
            for symbol, new in trigger.changes.items():
                position = process.positions[symbol]
                self.effects.append((trigger, position))
                new_values.append(process.tree(new / process.units[position], trigger))
        effect_counts = [len(trigger.changes) for trigger in triggers]

        bounds = _whole([formulas.bound(rate) for rate in process.rates])
        rates = _whole([formulas.value(rate) for rate in process.rates])
        offsets = []
        for condition, held in zip(conditions, lasting, strict=True):
            value = formulas.value(condition)
            may_hold = formulas.bound(condition)
            may_fail = formulas.bound(held, of_its_negation=True)
            offsets.append([value, may_hold, may_fail, formulas.value(held)])
        readers = self._reads(process.rates).T.tocsr()
        self.tables = general.Tables(
            address=0,  # known only in the process that compiles the formulas
            entries=None,
            rates=rates,
            bounds=bounds,
            timed=np.flatnonzero(bounds >= 0),
            change_starts=_whole(process.changes.indptr),
            change_positions=_whole(process.changes.indices),
            change_amounts=process.changes.data,
            reader_starts=_whole(readers.indptr),
            readers=_whole(readers.indices),
            conditions=_whole(offsets).reshape(-1, 4),
            is_watched=self._reads(conditions).sum(axis=0) > 0,
            effect_starts=np.cumsum([0, *effect_counts, 0]),
            effect_positions=_whole([position for _, position in self.effects]),
            effects=_whole([formulas.value(value) for value in new_values]),
            stop=-1 if stop is None else len(triggers),
            non_negative=process.non_negative,
            counted=process.counted,
            rounds=process.model.size is not None,
        )

    def run(self, streams: Streams, times: Array, limit: float, out: Output) -> None:
        address, entries, constants = self.formulas.compiled()
        tables = self.tables._replace(address=address, entries=entries)
        start = np.concatenate([self.process.start, constants])
        state = start.copy()
        work = general.workspace(tables)
        fault = np.zeros(3)
        words = streams.words()
        alarm = batches.alarm()
        status = general.run(tables, start, words, times, limit, alarm, state, work, *out, fault)
        if status != general.FINE:
            raise self._failure(status, state[: len(self.process.symbols)], fault, limit)

    def _reads(self, formulas: Sequence[Tree]) -> Any:
        """A sparse matrix that marks, for each formula, the parts of the state that it reads."""
        pairs = []
        for k, formula in enumerate(formulas):
            pairs += [(k, position) for position in formula.positions()]
        rows, columns = _whole(pairs).reshape(-1, 2).T
        shape = len(formulas), len(self.process.symbols)
        return sparse.csr_array((np.ones(len(rows)), (rows, columns)), shape)

    def _failure(self, status: int, state: Array, fault: Array, limit: float) -> SympatryError:
        process = self.process
        model = process.model
        time, culprit, value = fault[0], int(fault[1]), fault[2]
        if status == general.BAD_EVENT:
            return process.failure(state, culprit, value, time)
        if status == general.EXPLODED:
            return _exploded(process, culprit, time, limit)

        where = process.where(state.tolist(), None, time)
        if status == general.UNBOUNDED:
            event = model.events[culprit]
            cause = f"the rate of '{event}' has no bound, or overflows, {where}"
            remedy = "Stop before that time, or cap the rate with min."
            return SympatryError(cause, remedy, model._place(event))
        if status == general.ENDLESS:
            cause = f"triggers set each other off without end {where}"
            return SympatryError(cause, "Make one of their conditions stricter.", Place(model.name))
        trigger, position = self.effects[culprit]
        value /= process.scales[position]
        return SympatryError(
            f"the trigger '{trigger}' sets {process.symbols[position]} to {value:.6g} {where}",
            "A count is a whole number, and not negative: floor(…) and max(…, 0) make it one.",
            model._place(trigger),
        )


Engine: TypeAlias = Direct | General


def engine(process: Process, stop: Any) -> Engine:
    """The fastest engine that can run the process until the condition `stop`, if there is one."""
    if stop is not None and not isinstance(stop, str | sp.Basic):
        raise SympatryError(f"the condition to stop is {stop!r}", 'Give text, such as "I = 0".')
    return _engine(process, stop)


@lru_cache(maxsize=16)
def _engine(process: Process, stop: Any) -> Engine:
    has_conditions = stop is not None or bool(process.model.triggers)
    has_time = any(rate.has_time for rate in process.rates)
    if has_conditions or has_time or max(process.changes.shape) > _MOST_DIRECT:
        return General(process, stop)
    return Direct(process)


def rates_at(process: Process, state: Array) -> Array:
    """The propensity of each event at this state."""
    formulas = Formulas(len(state))
    offsets = [formulas.value(rate) for rate in process.rates]
    address, entries, constants = formulas.compiled()
    values = np.concatenate([state, constants])
    return np.array([evaluated(address, entries, values, offset, 0.0, 0.0) for offset in offsets])


def _exploded(process: Process, position: int, time: float, limit: float) -> SympatryError:
    x = process.symbols[position]
    cause = f"{x} passes the limit of {limit:,.0f} individuals at t = {time:.6g}"
    remedy = "Stop before that time, or give the population a bound."
    remedy += " --limit (limit= in Python) allows more."
    return SympatryError(cause, remedy, Place(process.model.name))


def _whole(numbers: Any) -> Any:
    return np.array(numbers, dtype=np.int64)
