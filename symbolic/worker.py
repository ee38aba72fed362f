"""Run exact work in a process that can be ended, since neither FLINT nor z3 can be interrupted.

The worker is a fresh interpreter that talks pickle over pipes. It needs no `__main__` guard and no fork, so it
works from a notebook and inside a daemonic process. This module imports nothing heavy: a command can start
the worker before it loads SymPy itself.
"""

from __future__ import annotations

import atexit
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

_START = "import sys; sys.path[:] = sys.argv[1:]; from sympatry.symbolic.facts.serving import main; main()"
_START_SECONDS = 120
_MOST_BYTES = 4 << 30
# The units of work after which a worker is replaced, since python-flint never frees a polynomial's printed form.
_MOST_WORK = 30_000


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
    """Whether proofs are tried against the model at delicate points. Tests turn that off, to see what it would hide."""
    return os.environ.get("SYMPATRY_NET") != "off"


def reporter(progress: Progress | None) -> Progress:
    if progress not in (None, False) and not callable(progress):
        remedy = "Give a function of the work done and the whole, such as lambda done, total: print(done, total)."
        raise SympatryError(f"progress is {progress!r}", remedy)
    return progress or (lambda done, total: None)


class Budget:
    """A time limit for a series of tasks. The time that the first worker takes to start is not counted."""

    def __init__(self, seconds: float | None) -> None:
        if seconds is not None and (
            isinstance(seconds, bool) or not isinstance(seconds, int | float) or not seconds > 0
        ):
            raise SympatryError(f"the timeout is {seconds!r}", "Give a positive number of seconds.")
        self.seconds = float("inf") if seconds is None else seconds
        self._end: float | None = None

    @property
    def remaining(self) -> float:
        return self.seconds if self._end is None else self._end - time.monotonic()

    def run(self, task: Callable[..., Iterator[Any]], *arguments: Any, seconds: float = float("inf")) -> Iterator[Any]:
        """What the generator `task` yields in the worker, within `seconds` and the budget."""
        if self.remaining <= 0:
            raise OutOfTimeError
        worker = _take(_MOST_WORK if self._end is None else float("inf"))  # a series keeps its worker's caches
        finished = False
        try:
            worker.wait_until_ready()
            self._end = self._end or time.monotonic() + self.seconds
            end = min(self._end, time.monotonic() + seconds)
            worker.send((task, arguments, end - time.monotonic()))
            while not finished:
                kind, content = worker.receive(end - time.monotonic())
                finished = kind != "item"
                if kind == "error":
                    raise content
                if kind == "item":
                    yield content
                else:
                    worker.worked = content
        finally:
            if finished:
                _idle.setdefault(os.getpid(), []).append(worker)
            else:
                worker.stop()


class _Worker:
    def __init__(self) -> None:
        self.process = subprocess.Popen(
            [sys.executable, "-c", _START, *(path or os.getcwd() for path in sys.path)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env={**os.environ, "PYTHONHASHSEED": "0"},  # the same choices on every run
            start_new_session=True,  # Ctrl-C goes to the caller alone
        )
        self._messages: queue.SimpleQueue[bytes | None] = queue.SimpleQueue()
        self._ready, self.worked = False, 0.0
        threading.Thread(target=self._listen, args=(self.process.stdout,), daemon=True).start()

    def _listen(self, pipe: IO[bytes]) -> None:
        with pipe:
            while message := _read(pipe):
                self._messages.put(message)
        self._messages.put(None)

    def wait_until_ready(self) -> None:
        if not self._ready:
            try:
                self.receive(_START_SECONDS)
            except OutOfTimeError:
                raise SympatryError(
                    "the process for exact analysis did not start",
                    f"Check that {sys.executable} can import sympatry, sympy, flint and z3.",
                ) from None
            self._ready = True

    def send(self, message: Any) -> None:
        assert self.process.stdin
        try:
            _write(self.process.stdin, message)
        except OSError:
            raise OutOfTimeError from None

    def receive(self, seconds: float) -> tuple[str, Any]:
        end = time.monotonic() + seconds
        while (left := end - time.monotonic()) > 0:
            with suppress(queue.Empty):
                if (message := self._messages.get(timeout=min(left, 0.2))) is None:
                    break
                return pickle.loads(message)
        raise OutOfTimeError

    def stop(self) -> None:
        self.process.kill()
        self.process.wait()
        with suppress(OSError):
            assert self.process.stdin
            self.process.stdin.close()


_idle: dict[int, list[_Worker]] = {}  # by process, because a forked child must not share its parent's


def _take(most_worked: float) -> _Worker:
    while True:
        try:
            worker = _idle.get(os.getpid(), []).pop()
        except IndexError:
            return _Worker()
        if worker.process.poll() is None and worker.worked < most_worked:
            return worker
        worker.stop()


def warm_up() -> None:
    """Start a worker now, so that it is ready when it is needed."""
    _idle.setdefault(os.getpid(), []).append(_take(_MOST_WORK))


@atexit.register
def _stop_all() -> None:
    for worker in _idle.pop(os.getpid(), []):
        worker.stop()


def _write(pipe: IO[bytes], message: Any) -> None:
    data = pickle.dumps(message)
    pipe.write(len(data).to_bytes(8, "big") + data)
    pipe.flush()


def _read(pipe: IO[bytes]) -> bytes:
    size = int.from_bytes(pipe.read(8), "big")
    data = pipe.read(size)
    return data if len(data) == size else b""


def serve(work_done: Callable[[], float]) -> None:
    """The worker's side: run tasks until the pipe closes."""
    import faulthandler

    requests, replies = sys.stdin.buffer, os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # what a library prints must not reach the pipe
    sys.setrecursionlimit(5000)
    sys.set_int_max_str_digits(0)
    with suppress(ImportError, ValueError, OSError):
        import resource

        resource.setrlimit(resource.RLIMIT_DATA, (_MOST_BYTES, _MOST_BYTES))
    _write(replies, ("ready", None))
    while request := _read(requests):
        try:
            task, arguments, seconds = pickle.loads(request)
            if seconds < 1e6:  # if the caller is killed, nobody else would end this process
                faulthandler.dump_traceback_later(seconds + 5, exit=True)
            for item in task(*arguments):
                _write(replies, ("item", item))
            _write(replies, ("done", work_done()))
        except SympatryError as error:
            _write(replies, ("error", error))
        except (MemoryError, RecursionError):
            _write(replies, ("error", OutOfTimeError()))
        except Exception:
            _write(replies, ("error", RuntimeError(f"exact analysis failed:\n{traceback.format_exc()}")))
        faulthandler.cancel_dump_traceback_later()
