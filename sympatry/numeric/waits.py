"""Say what a long wait is for."""

from __future__ import annotations

import logging
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager

PATIENCE = 1.0  # seconds


@contextmanager
def waiting(reason: str) -> Iterator[None]:
    """If the work inside takes long, the reason is logged.

    Python shows a warning unless told otherwise, so that is the level where someone is watching.
    """
    is_watched = "ipykernel" in sys.modules or getattr(sys.stderr, "isatty", bool)()
    level = logging.WARNING if is_watched else logging.INFO
    timer = threading.Timer(PATIENCE, logging.getLogger("sympatry").log, (level, "%s ...", reason))
    timer.daemon = True
    timer.start()
    try:
        yield
    finally:
        timer.cancel()
