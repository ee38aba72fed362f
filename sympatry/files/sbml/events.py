"""SBML's events as triggers.

Triggers that fire together all see the state before. SBML's events run one after another, and an
event may ask to see what the earlier ones did: through values that are worked out when it runs, or
through a condition that must still hold. Such events wait in a queue, which is made of triggers
and counters, so that every simulator can follow it.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import TypeAlias

import sympy as sp

from sympatry.symbolic.errors import Place, warn
from sympatry.symbolic.language.values import replaced
from sympatry.symbolic.language.words import TIME
from sympatry.symbolic.models.parts import StartingTrigger, Trigger

Formulas: TypeAlias = dict[sp.Symbol, sp.Expr]


@dataclass(frozen=True)
class SbmlEvent:
    """An event of the file. `assigned` has its values in the units of their names."""

    name: str
    place: Place
    condition: sp.Basic
    assigned: Formulas
    fires_at_start: bool
    is_persistent: bool
    uses_values_from_trigger_time: bool

    def trigger(self, changes: Formulas) -> Trigger:
        kind = StartingTrigger if self.fires_at_start else Trigger
        return kind(self.condition, changes)


@dataclass(frozen=True)
class EventTranslation:
    """What the events of one file need to know of the rest of it.

    Attributes
    ----------
    rules
        Each assignment rule, written out.
    scales
        The compartment of each concentration that the model holds as an amount.
    volumes
        The compartment, written out, of each concentration that a rate rule moves.
    new_parameter
        Adds a parameter that starts at zero, with this name or one like it.
    """

    rules: Formulas
    scales: Formulas
    volumes: Formulas
    new_parameter: Callable[[str], sp.Symbol]

    def triggers(self, events: Sequence[SbmlEvent]) -> list[tuple[Trigger, Place]]:
        queued = [event for event in events if self._sees_another(event, events)]
        # Of two triggers that set one symbol together the later wins, so the queue comes first:
        # what it sets off has run after it.
        found = self._queue(queued) if queued else []
        for event in events:
            if event not in queued:
                found.append((event.trigger(self._changes(event.assigned)), event.place))
        return found

    def warn_of_open_order(self, events: Sequence[SbmlEvent], constants: Formulas) -> None:
        """For events that share a threshold at these values, and of which one affects the other."""
        thresholds, targets, reads = {}, {}, {}
        for k, event in enumerate(events):
            condition = replaced(event.condition.xreplace(self.rules), constants)
            thresholds[k] = {r for r in condition.atoms(sp.Rel) if r.free_symbols}
            targets[k] = set(self._changes(event.assigned))
            reads[k] = self._read_late(event) | targets[k]
        for a, b in combinations(range(len(events)), 2):
            if thresholds[a] & thresholds[b] and (targets[a] & reads[b] or targets[b] & reads[a]):
                both = f"The events '{events[a].name}' and '{events[b].name}'"
                warn(f"{both} can fire together, and SBML leaves their order open.")
                return

    def _changes(self, assigned: Formulas) -> Formulas:
        """Amounts are kept when a compartment jumps. A new concentration refers to the old size."""
        changes = {x: value * self.scales.get(x, 1) for x, value in assigned.items()}
        for x, volume in self.volumes.items():
            if volume.has(*changes):
                changes[x] = changes.get(x, x) * volume / volume.xreplace(changes)
        return changes

    def _read_late(self, event: SbmlEvent) -> set[sp.Symbol]:
        """What the event looks at when it runs, rather than when it is set off."""
        assigned = event.assigned
        if event.uses_values_from_trigger_time:
            assigned = {x: sp.Dummy() for x in assigned}
        formulas = list(self._changes(assigned).values())
        if not event.is_persistent:
            formulas.append(event.condition)
        return sp.Tuple(*formulas).xreplace(self.rules).free_symbols - {TIME}

    def _sees_another(self, event: SbmlEvent, events: Sequence[SbmlEvent]) -> bool:
        read = self._read_late(event)
        others = [other for other in events if other is not event]
        return bool(read) and any(read & self._changes(other.assigned).keys() for other in others)

    def _queue(self, events: Sequence[SbmlEvent]) -> list[tuple[Trigger, Place]]:
        """An event waits while it has been `due` more often than it is `done`.

        The first that waits runs. `busy` then holds the rest back for one round of triggers, in
        which those whose condition no longer holds are dropped.
        """
        busy = self.new_parameter("events_busy")
        is_next = sp.Eq(busy, 0)
        running = [(Trigger(sp.Eq(busy, 1), {busy: 0}), events[0].place)]
        joining = []
        for event in events:
            due = self.new_parameter(f"{event.name}_due")
            done = self.new_parameter(f"{event.name}_done")
            assigned, kept = self._kept_values(event)
            joining.append((event.trigger({due: due + 1, **kept}), event.place))

            may_run = is_next & (due > done)
            if not event.is_persistent:
                may_run &= event.condition
                dropping = Trigger((due > done) & ~event.condition, {done: due})
                running.append((dropping, event.place))
            changes = {**self._changes(assigned), done: done + 1, busy: 1}
            running.append((Trigger(may_run, changes), event.place))
            is_next &= due <= done
        return running + joining

    def _kept_values(self, event: SbmlEvent) -> tuple[Formulas, Formulas]:
        """What a waiting event assigns, and the parameters that hold values for it meanwhile."""
        assigned, kept = dict(event.assigned), {}
        for x, value in event.assigned.items():
            if event.uses_values_from_trigger_time and not value.is_number:
                assigned[x] = self.new_parameter(f"{event.name}_{x}")
                kept[assigned[x]] = value
        return assigned, kept
