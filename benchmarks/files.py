"""How the cost of reading grows with the size of a file."""

from __future__ import annotations

import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import workloads
from harness import Rows, Work, growth
from sympy.core.cache import clear_cache

import sympatry as sy


def links(path: Path, count: int) -> None:
    sy.save(sy.landscape(f"random:n={count // 3},k=6", seed=1), path)


def matrix(path: Path, cells: int) -> None:
    side = round(cells**0.5)
    np.savetxt(path, np.random.default_rng(1).random((side, side)), "%.6f", ",")


def model(path: Path, events: int) -> None:
    sy.save(sy.parse(workloads.ring(events // 3)), path)


def reading(
    title: str,
    size: int,
    suffix: str,
    write: Callable[[Path, int], None],
    read: Callable[[Path], Any],
) -> Rows:
    def prepared(count: int) -> Work:
        write(path := Path(folder, f"{count}{suffix}"), count)
        return lambda: (clear_cache(), read(path))

    with tempfile.TemporaryDirectory() as folder:
        yield from growth(f"Reading {title}", size, prepared)


CASES = [
    partial(reading, "a list: links", 30_000, ".csv", links, sy.landscape),
    partial(
        reading,
        "a matrix: cells",
        100_000,
        ".csv",
        matrix,
        partial(sy.landscape, matrix="strengths"),
    ),
    partial(reading, "a `.model` file: events", 300, ".model", model, sy.load),
    partial(reading, "SBML: reactions", 300, ".xml", model, sy.load),
]
