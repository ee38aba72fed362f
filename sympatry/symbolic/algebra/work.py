"""The count of work, by which every search is limited, so that results do not depend on the machine.

Work is counted from the sizes of what is computed: terms, cases and z3's steps. A unit is about a
millisecond on a laptop. A step is charged whether or not its answer was at hand, so the count does
not depend on what was asked before.

Only the user's time limit reads the clock. Once it has passed, searches give up at once, which
leaves results right but longer or undecided. `was_hurried` tells the caller to say so.
"""

from __future__ import annotations

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass


class OverBudgetError(Exception):
    """More work was done than the enclosing `apart` allows."""


@dataclass
class _Meter:
    done: float = 0.0  # since the innermost `apart` began
    cap: float = math.inf
    total: float = 0.0  # since the process began
    deadline: float = math.inf  # by the clock
    hurried: bool = False


_meter = _Meter()


def spend(units: float) -> None:
    """Charge for a step. A long step is charged before it is taken, so that a cap can stop it."""
    _meter.done += units
    _meter.total += units
    if _meter.done > _meter.cap:
        raise OverBudgetError


def done() -> float:
    return _meter.done


def total() -> float:
    return _meter.total


@contextmanager
def apart(cap: float | None = None) -> Iterator[None]:
    """Count from zero, and charge nothing to the caller. Without `cap`, the caller's cap is kept."""
    outer_done = _meter.done
    outer_cap = _meter.cap
    _meter.done = 0.0
    _meter.cap = outer_cap if cap is None else cap
    try:
        yield
    finally:
        _meter.done = outer_done
        _meter.cap = outer_cap


def hurry_after(seconds: float) -> None:
    """Start the user's time limit for one task."""
    _meter.deadline = time.monotonic() + seconds
    _meter.hurried = False


def seconds_left() -> float:
    return _meter.deadline - time.monotonic()


def must_hurry() -> bool:
    """Whether the time limit has passed. Ask only where the answer changes what is done."""
    if not _meter.hurried and seconds_left() <= 0:
        _meter.hurried = True
    return _meter.hurried


def was_hurried() -> bool:
    """Whether the time limit has changed anything since it was started."""
    return _meter.hurried
