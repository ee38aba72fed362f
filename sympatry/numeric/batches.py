"""Spread pieces of work over the cores, or over any executor, with few of them in flight at a time."""

from __future__ import annotations

import os
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError, Executor, Future, ThreadPoolExecutor
from contextlib import contextmanager, nullcontext
from functools import partial
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from sympatry.numeric.checkpoints import Arrays, Checkpoint
from sympatry.symbolic.errors import SympatryError
from sympatry.symbolic.language.values import whole_number

R = TypeVar("R")

_AHEAD_REMOTELY = 256
_POLL_SECONDS = 0.1
_thread = threading.local()


def alarm() -> NDArray[np.int8]:
    """A flag that is raised if the batch that this thread works for is abandoned. A long kernel watches it."""
    return _thread.alarm if hasattr(_thread, "alarm") else np.zeros(1, np.int8)


def give_up_if_abandoned() -> None:
    if alarm()[0]:
        raise CancelledError


def interruptibly(work: Callable[..., R], *arguments: Any) -> R:
    """Do one piece of work in a thread, so that Ctrl-C is heard during a kernel."""
    with _threads(1) as threads:
        return _awaited(threads.submit(work, *arguments))


def _awaited(future: Future[R]) -> R:
    """Its result. The wait is cut into pieces, since on Windows an interrupt cannot end one."""
    while True:
        try:
            return future.result(_POLL_SECONDS)
        except TimeoutError:
            # The work may have raised that error itself.
            if future.done():
                return future.result()


@contextmanager
def _threads(count: int) -> Iterator[Executor]:
    flag = np.zeros(1, np.int8)
    with ThreadPoolExecutor(
        count, initializer=setattr, initargs=(_thread, "alarm", flag)
    ) as threads:
        try:
            yield threads
        finally:
            flag[0] = 1


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def mapped(
    work: Callable[..., Arrays],
    pieces: Iterable[tuple[Any, ...]],
    jobs: int | None,
    executor: Executor | None,
    checkpoint: Checkpoint | None = None,
) -> Iterator[Arrays]:
    """The results in order. Those that the checkpoint has are read, and the others are saved there as they end.

    Without an executor, threads do the work. That suits kernels that release the GIL, and leaves
    this thread free to hear Ctrl-C.
    """
    executor = executor.get_executor(pure=False) if hasattr(executor, "get_executor") else executor  # type: ignore[union-attr]
    if executor is not None and not hasattr(executor, "submit"):
        raise SympatryError(
            f"the executor is a {type(executor).__name__}", "Give a concurrent.futures.Executor."
        )
    jobs = cores() if jobs is None else whole_number(jobs, "jobs", 1, 4096)
    waiting: deque[tuple[int, Future[Arrays]]] = deque()

    def first_result() -> Arrays:
        number, future = waiting[0]
        result = _awaited(future)
        if checkpoint:
            checkpoint.save(number, result)
        waiting.popleft()
        return result

    with _threads(jobs) if executor is None else nullcontext(executor) as pool:
        try:
            for number, piece in enumerate(pieces):
                future: Future[Arrays] = Future()
                if checkpoint and (saved := checkpoint.load(number)) is not None:
                    future.set_result(saved)
                else:
                    future = pool.submit(work, *piece)
                    if checkpoint:
                        future.add_done_callback(partial(checkpoint.save_early, number))
                waiting.append((number, future))
                if len(waiting) > (4 * jobs if executor is None else _AHEAD_REMOTELY):
                    yield first_result()
            while waiting:
                yield first_result()
        finally:
            for _, future in waiting:
                future.cancel()
