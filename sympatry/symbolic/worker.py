"""Run exact work in a process that can be ended, since neither FLINT nor z3 can be interrupted.

The worker is a fresh interpreter that talks pickle over pipes. It needs no `__main__` guard and no
fork, so it works from a notebook and inside a daemonic process. This module imports nothing heavy:
a command can start the worker before it loads SymPy itself.

A request is (task, arguments, seconds). A reply is a kind and its content:

- "ready", once, when the worker has started;
- "item", with each thing that the task yields;
- "done", with the work done since the worker started, or else "error", with an exception.
"""

from __future__ import annotations

import atexit
import gc
import math
import os
import pickle
import queue
import subprocess
import sys
import threading
import time
import traceback
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import IO, Any, TypeAlias

from sympatry.symbolic.errors import SympatryError

Progress: TypeAlias = Callable[[int, int], object]  # is called with the work done, and the whole

DEFAULT_TIMEOUT = 60.0
LONG_TIMEOUT = 300.0  # for a report, which is many analyses

# The worker gets the caller's `sys.path` as its arguments, so that both import the same code.
# Imports make no garbage, and a search for it would add a quarter to their time.
_START = "import gc, sys; gc.disable(); sys.path[:] = sys.argv[1:]; "
_START += "from sympatry.symbolic.facts.serving import main; main()"
_START_SECONDS = 120  # generous, for imports from a slow or busy disk
_MOST_BYTES = 4 << 30  # past this a task fails, rather than exhaust the machine's memory
# A worker is replaced after this much work, since python-flint never frees a printed polynomial.
_MOST_WORK = 30_000
_OBJECTS_BETWEEN_COLLECTIONS = 50_000
_RECURSION_LIMIT = 5000  # SymPy and the splitting into cases recurse deeply

_HEADER_BYTES = 8  # before each message, for its length
_POLL_SECONDS = 0.2  # a wait is cut into pieces, since on some systems Ctrl-C cannot end one
# A worker ends itself this long after its time limit, unless that is as good as none.
_GRACE_SECONDS = 5
_ENDLESS_SECONDS = 1e6
_LEAST_SHARE_SECONDS = 6.0


class OutOfTimeError(Exception):
    """The work was ended before it finished, for want of time or of memory."""


class Interrupted(KeyboardInterrupt):
    """Ctrl-C, during work of which a part is of use.

    Attributes
    ----------
    result
        What was found until then, in the form that the function returns.
    """

    result: Any

    def __init__(self, result: Any) -> None:
        super().__init__()
        self.result = result


def has_net() -> bool:
    """Whether proofs are tried against the model at delicate points.

    Tests turn that off, to see what it would hide.
    """
    return os.environ.get("SYMPATRY_NET") != "off"


def reporter(progress: Progress | None) -> Progress:
    """The user's function for progress, or one that does nothing."""
    if progress not in (None, False) and not callable(progress):
        example = "lambda done, total: print(done, total)"
        remedy = f"Give a function of the work done and the whole, such as {example}."
        raise SympatryError(f"progress is {progress!r}", remedy)
    return progress or (lambda done, total: None)


class Budget:
    """A time limit for a series of tasks. The start of the first worker is not counted."""

    def __init__(self, seconds: float | None) -> None:
        if seconds is not None and not _is_positive_number(seconds):
            raise SympatryError(f"the timeout is {seconds!r}", "Give a positive number of seconds.")
        self.seconds = math.inf if seconds is None else seconds
        self._end: float | None = None  # by the clock, once the first task has begun

    @property
    def remaining(self) -> float:
        return self.seconds if self._end is None else self._end - time.monotonic()

    def run(
        self, task: Callable[..., Iterator[Any]], *arguments: Any, seconds: float = math.inf
    ) -> Iterator[Any]:
        """What the generator `task` yields in the worker, within `seconds` and the budget."""
        if self.remaining <= 0:
            raise OutOfTimeError
        # A worker is replaced only before a series, whose tasks share what it has found.
        is_first = self._end is None
        worker = _take(_MOST_WORK if is_first else math.inf)
        finished = False
        try:
            worker.wait_until_ready()
            if self._end is None:
                self._end = time.monotonic() + self.seconds
            end = min(self._end, time.monotonic() + seconds)
            worker.send((task, arguments, end - time.monotonic()))
            while not finished:
                kind, content = worker.receive(end - time.monotonic())
                if kind == "item":
                    yield content
                    continue
                finished = True
                if kind == "error":
                    raise content
                worker.worked = content
        finally:
            if finished:
                _put_back(worker)
            else:
                # It is still at work, and there is no other way to interrupt it.
                worker.stop()


class Deadline:
    """One time limit by the clock, for several analyses that each take a limit of their own."""

    def __init__(self, seconds: float | None) -> None:
        self._end = time.monotonic() + Budget(seconds).seconds

    @property
    def remaining(self) -> float:
        return self._end - time.monotonic()

    def share(self, fraction: float) -> float:
        """This part of the seconds that are left. It raises `OutOfTimeError` if none are.

        It is no less than a new worker needs to find its feet. Otherwise each task that is ended
        would leave the next one too little time, and nothing would be done.
        """
        remaining = self.remaining
        if remaining <= 0:
            raise OutOfTimeError
        return max(fraction * remaining, min(remaining, _LEAST_SHARE_SECONDS))


def _is_positive_number(value: object) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool) and value > 0


class _Worker:
    """The caller's side of one worker process."""

    def __init__(self) -> None:
        # An empty entry means the current directory.
        paths = [path or os.getcwd() for path in sys.path]
        self.process = subprocess.Popen(
            [sys.executable, "-c", _START, *paths],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env={**os.environ, "PYTHONHASHSEED": "0"},  # the same choices on every run
            start_new_session=True,  # Ctrl-C goes to the caller alone
        )
        self._messages: queue.SimpleQueue[bytes | None] = queue.SimpleQueue()
        self._ready = False
        self.worked = 0.0
        # A pipe cannot be read with a time limit on every system, but a queue can.
        threading.Thread(target=self._listen, args=(self.process.stdout,), daemon=True).start()

    def _listen(self, pipe: IO[bytes]) -> None:
        """Pass each message on, and then None when the pipe closes."""
        with pipe:
            while message := _read(pipe):
                self._messages.put(message)
        self._messages.put(None)

    def wait_until_ready(self) -> None:
        if self._ready:
            return
        try:
            self.receive(_START_SECONDS)
        except OutOfTimeError:
            remedy = f"Check that {sys.executable} can import sympatry, sympy, flint and z3."
            raise SympatryError("the process for exact analysis did not start", remedy) from None
        self._ready = True

    def send(self, message: Any) -> None:
        assert self.process.stdin
        try:
            _write(self.process.stdin, message)
        except OSError:
            raise OutOfTimeError from None

    def receive(self, seconds: float) -> tuple[str, Any]:
        """The next reply. It raises `OutOfTimeError` if none comes, or the process has ended."""
        end = time.monotonic() + seconds
        while (left := end - time.monotonic()) > 0:
            try:
                message = self._messages.get(timeout=min(left, _POLL_SECONDS))
            except queue.Empty:
                continue
            if message is None:
                break
            return pickle.loads(message)
        raise OutOfTimeError

    def stop(self) -> None:
        self.process.kill()
        self.process.wait()
        with suppress(OSError):
            assert self.process.stdin
            self.process.stdin.close()


# By the id of the process that started them, because a forked child must not share its parent's.
_idle: dict[int, list[_Worker]] = {}


def _take(most_worked: float) -> _Worker:
    """An idle worker that is alive and has done less work than this, or else a new one."""
    while True:
        # Pop without looking first, since another thread may take the last one in between.
        try:
            worker = _idle.get(os.getpid(), []).pop()
        except IndexError:
            return _Worker()
        if worker.process.poll() is None and worker.worked < most_worked:
            return worker
        worker.stop()


def _put_back(worker: _Worker) -> None:
    _idle.setdefault(os.getpid(), []).append(worker)


def warm_up() -> None:
    """Start a worker now, so that it is ready when it is needed."""
    _put_back(_take(_MOST_WORK))


@atexit.register
def _stop_all() -> None:
    for worker in _idle.pop(os.getpid(), []):
        worker.stop()


def _write(pipe: IO[bytes], message: Any) -> None:
    data = pickle.dumps(message)
    pipe.write(len(data).to_bytes(_HEADER_BYTES, "big") + data)
    pipe.flush()


def _read(pipe: IO[bytes]) -> bytes:
    """The next message, which is empty if the pipe closes before its end."""
    size = int.from_bytes(pipe.read(_HEADER_BYTES), "big")
    data = pipe.read(size)
    return data if len(data) == size else b""


def collect_garbage_seldom() -> None:
    """For a process of our own, after its imports. Formulas are many objects, with few cycles."""
    gc.freeze()
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    gc.enable()


def serve(work_done: Callable[[], float]) -> None:
    """The worker's side: run tasks until the pipe closes."""
    import faulthandler

    requests = sys.stdin.buffer
    # What a library prints must not reach the pipe, so standard output goes to standard error.
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)

    sys.setrecursionlimit(_RECURSION_LIMIT)
    sys.set_int_max_str_digits(0)  # exact numbers may have any length
    # Not every system can limit memory.
    with suppress(ImportError, ValueError, OSError):
        import resource

        resource.setrlimit(resource.RLIMIT_DATA, (_MOST_BYTES, _MOST_BYTES))

    _write(replies, ("ready", None))
    while request := _read(requests):
        try:
            task, arguments, seconds = pickle.loads(request)
            if seconds < _ENDLESS_SECONDS:
                # If the caller is killed, nobody else would end this process.
                faulthandler.dump_traceback_later(seconds + _GRACE_SECONDS, exit=True)
            for item in task(*arguments):
                _write(replies, ("item", item))
            _write(replies, ("done", work_done()))
        except SympatryError as error:
            _write(replies, ("error", error))
        except (MemoryError, RecursionError):
            _write(replies, ("error", OutOfTimeError()))
        except Exception:
            # The exception itself may not pickle, and would lose its traceback.
            failure = RuntimeError(f"exact analysis failed:\n{traceback.format_exc()}")
            _write(replies, ("error", failure))
        faulthandler.cancel_dump_traceback_later()
