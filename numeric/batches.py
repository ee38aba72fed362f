"""Spread pieces of work over the cores, or over any executor, with few of them in flight at a time."""

from __future__ import annotations

import os
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import nullcontext
from typing import Any, TypeVar

from sympatry.numeric import inputs
from sympatry.symbolic.errors import SympatryError

R = TypeVar("R")

_AHEAD_REMOTELY = 256
_thread = threading.local()


def is_abandoned() -> bool:
    """Whether the batch that this thread works for was interrupted. Long pieces should ask, and give up."""
    return hasattr(_thread, "stop") and _thread.stop.is_set()


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def mapped(
    work: Callable[..., R], pieces: Iterable[tuple[Any, ...]], jobs: int | None, executor: Executor | None
) -> Iterator[R]:
    """The results in order. Without an executor, threads do the work, which suits kernels that release the GIL."""
    if executor is not None and not hasattr(executor, "submit"):
        raise SympatryError(f"the executor is a {type(executor).__name__}", "Give a concurrent.futures.Executor.")
    jobs = cores() if jobs is None else inputs.whole(jobs, "jobs", 1, 4096)
    if jobs == 1 and executor is None:
        yield from (work(*piece) for piece in pieces)
        return
    waiting: deque[Future[R]] = deque()
    stop = threading.Event()
    threads = ThreadPoolExecutor(jobs, initializer=setattr, initargs=(_thread, "stop", stop))
    with threads if executor is None else nullcontext(executor) as pool:
        try:
            for piece in pieces:
                waiting.append(pool.submit(work, *piece))
                if len(waiting) > (2 * jobs if executor is None else _AHEAD_REMOTELY):
                    yield waiting.popleft().result()
            while waiting:
                yield waiting.popleft().result()
        finally:
            stop.set()
            for future in waiting:
                future.cancel()
