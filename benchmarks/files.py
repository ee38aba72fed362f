"""How the cost of reading grows with the size of a file."""

from __future__ import annotations

import tempfile
import tracemalloc
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import workloads
from harness import print_table, raced

import sympatry as sy


def links(path: Path, count: int) -> None:
    sy.save(sy.landscape(f"random:n={count // 3},k=6", seed=1), path)


def matrix(path: Path, cells: int) -> None:
    side = round(cells**0.5)
    np.savetxt(path, np.random.default_rng(1).random((side, side)), "%.6f", ",")


def model(path: Path, events: int) -> None:
    sy.save(sy.parse(workloads.ring(events // 3)), path)


CASES: list[tuple[str, str, Callable[[Path, int], None], Callable[[Path], Any], int]] = [
    ("A list of links", "links.csv", links, sy.landscape, 30_000),
    ("Cells of a matrix", "matrix.csv", matrix, lambda path: sy.landscape(path, matrix="strengths"), 100_000),
    ("Events in a .model file", "ring.model", model, sy.load, 300),
    ("Reactions in SBML", "ring.xml", model, sy.load, 300),
]


def cost(read: Callable[[Path], Any], path: Path) -> tuple[float, float]:
    (seconds,) = raced(lambda: read(path), rounds=2)
    tracemalloc.start()
    read(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return seconds, peak / 1e6


def main() -> None:
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        for title, name, write, read, size in CASES:
            costs = []
            for count in (size, 10 * size):
                write(Path(folder, name), count)
                costs.append(cost(read, Path(folder, name)))
            ratios = (f"{large / small:.0f}" for small, large in zip(*costs, strict=True))
            rows.append([title, f"{size:,}", f"{costs[0][0]:.2f}", f"{costs[0][1]:.0f}", *ratios])
    print_table(["Reading", "Size", "Seconds", "MB", "Time at ten times the size", "Memory"], rows)


if __name__ == "__main__":
    main()
