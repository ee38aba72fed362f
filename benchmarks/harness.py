"""The rows that a benchmark gives, and the ways to time, weigh and compare work."""

from __future__ import annotations

import resource
import signal
import subprocess
import sys
import time
import tracemalloc
from collections.abc import Callable, Iterator, Sequence
from statistics import fmean, variance
from typing import Any, NamedTuple

Work = Callable[[], Any]


class Ratio(NamedTuple):
    work: str
    seconds: float
    megabytes: float
    peer: str = ""
    peer_seconds: float = 0
    aim: float = 0
    check: str = ""
    is_capped: bool = False


class Growth(NamedTuple):
    work: str
    size: int
    seconds: Sequence[float]  # at that size, and at ten times it
    megabytes: Sequence[float]


Rows = Iterator[Ratio | Growth]


class _CapReached(BaseException):
    pass


def timed(work: Work, cap: int = 0) -> tuple[float, Any]:
    """The seconds and the result; at the cap, that and None."""

    def stop(*_: Any) -> None:
        raise _CapReached

    signal.signal(signal.SIGALRM, stop)
    signal.alarm(cap)
    start = time.perf_counter()
    try:
        result = work()
        return time.perf_counter() - start, result
    except _CapReached:
        return cap, None
    finally:
        signal.alarm(0)


def raced(*works: Work, rounds: int = 7) -> list[float]:
    """The least time of each. They take turns, so that a slow spell of the machine falls on all alike."""
    return list(
        map(min, zip(*([timed(work)[0] for work in works] for _ in range(rounds)), strict=True))
    )


def python(*arguments: object) -> Work:
    """A whole process. A table that is incomplete has the exit status 3."""

    def run() -> None:
        done = subprocess.run(
            [sys.executable, *map(str, arguments)], capture_output=True, check=False
        )
        require(done.returncode in (0, 3), done.stderr.decode())

    return run


def stop_worker() -> None:
    if budget := sys.modules.get("sympatry.symbolic.worker"):
        budget._stop_all()


def peak() -> float:
    """The most megabytes so far, of this process and of its worker for exact analysis. Call it before a peer runs."""
    stop_worker()  # a child counts only once it has ended
    peaks = (
        resource.getrusage(who).ru_maxrss
        for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN)
    )
    return sum(peaks) / (1e6 if sys.platform == "darwin" else 1e3)


def growth(title: str, size: int, prepared: Callable[[int], Work]) -> Rows:
    """The memory is what the work itself allocates."""
    works, megabytes = [prepared(size), prepared(10 * size)], []
    seconds = raced(*works, rounds=3)
    for work in works:
        tracemalloc.start()
        work()
        megabytes.append(tracemalloc.get_traced_memory()[1] / 1e6)
        tracemalloc.stop()
    yield Growth(title, size, seconds, megabytes)


def require(holds: bool, complaint: str) -> None:
    if not holds:
        raise SystemExit(complaint)


def agree(ours: Sequence[float], theirs: Sequence[float]) -> str:
    """Stop unless two samples have the same mean, within five standard errors."""
    error = (
        variance(map(float, ours)) / len(ours) + variance(map(float, theirs)) / len(theirs)
    ) ** 0.5
    gap = abs(fmean(ours) - fmean(theirs))
    require(
        gap <= 5 * error,
        f"the two sides differ, {fmean(ours):.6g} against {fmean(theirs):.6g} ± {error:.2g}",
    )
    return f"means {gap / error:.1f} SE apart"
