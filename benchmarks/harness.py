"""Time a piece of work in a process of its own, under a cap, and note its peak memory."""

from __future__ import annotations

import json
import resource
import signal
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from statistics import fmean, variance
from typing import Any


@dataclass(frozen=True)
class Run:
    """`seconds` is None if the cap was reached."""

    seconds: float | None
    megabytes: float
    answer: Any


def measured(script: str, *arguments: str) -> Run:
    """Run `script --measure …`, which calls `report`."""
    done = subprocess.run([sys.executable, script, "--measure", *arguments], capture_output=True, text=True)
    if done.returncode == -signal.SIGALRM:
        return Run(None, 0, None)
    if done.returncode:
        raise RuntimeError(done.stderr)
    return Run(*json.loads(done.stdout.splitlines()[-1]))


def report(
    work: Callable[[], Any], cap: int = 0, answer: Callable[[Any], Any] = lambda result: result, repeats: int = 1
) -> None:
    """The median time of `work`. The memory is that of this process and of its largest helper together."""
    signal.alarm(cap)
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        result = work()
        times.append(time.perf_counter() - start)
    seconds = sorted(times)[repeats // 2]
    signal.alarm(0)
    answered = answer(result)
    if budget := sys.modules.get("sympatry.symbolic.budget"):
        budget._stop_all()  # a child counts only once it has ended
    peaks = (resource.getrusage(who).ru_maxrss for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN))
    print(json.dumps([seconds, sum(peaks) / (1e6 if sys.platform == "darwin" else 1e3), answered]))


def wall_time(*command: str, repeats: int = 5) -> float:
    """The median time of a whole process."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        subprocess.run(command, check=True, capture_output=True)
        times.append(time.perf_counter() - start)
    return sorted(times)[repeats // 2]


def print_table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
    for row in (header, ["---"] * len(header), *rows):
        print(f"| {' | '.join(row)} |")
    print()


def raced(*works: Callable[[], Any], rounds: int = 7) -> list[float]:
    """The least time of each. They take turns, so that a slow spell of the machine falls on all alike."""
    times = [[] for _ in works]
    for _ in range(rounds):
        for work, taken in zip(works, times, strict=True):
            start = time.perf_counter()
            work()
            taken.append(time.perf_counter() - start)
    return list(map(min, times))


def agree(what: str, ours: Sequence[float], theirs: Sequence[float]) -> None:
    """Stop unless two samples have the same mean, within five standard errors."""
    error = (variance(map(float, ours)) / len(ours) + variance(map(float, theirs)) / len(theirs)) ** 0.5
    if abs(fmean(ours) - fmean(theirs)) > 5 * error:
        raise SystemExit(f"{what}: the two sides differ, {fmean(ours):.6g} against {fmean(theirs):.6g} ± {error:.2g}")
