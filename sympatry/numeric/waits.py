"""Say what a long wait is for."""

from __future__ import annotations

import logging
import math
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

PATIENCE = 1.0  # seconds
_MEMORY = 30.0  # seconds, within which a reason is not given again
_last_given: dict[str, float] = {}


@contextmanager
def waiting(reason: str) -> Iterator[None]:
    """If the work inside takes long, the reason is logged."""
    timer = threading.Timer(PATIENCE, _give, (reason,))
    timer.daemon = True
    timer.start()
    try:
        yield
    finally:
        timer.cancel()


def _give(reason: str) -> None:
    """Python shows a warning unless told otherwise, so that is the level where someone is watching."""
    now = time.monotonic()
    if now - _last_given.get(reason, -math.inf) < _MEMORY:
        return
    _last_given[reason] = now
    is_watched = "ipykernel" in sys.modules or getattr(sys.stderr, "isatty", bool)()
    level = logging.WARNING if is_watched else logging.INFO
    logging.getLogger("sympatry").log(level, "%s ...", reason)
