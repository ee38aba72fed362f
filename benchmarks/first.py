"""Small jobs from start to end, each in a new process with an empty cache, beside `import sympy`."""

from __future__ import annotations

import os
import tempfile
from functools import partial

from harness import Ratio, Rows, peak, python, raced
from workloads import EXAMPLES

PREDATION, GENE = EXAMPLES / "rosenzweig.model", EXAMPLES / "gene.model"
AIM = 1 / 5


def first_call(title: str, *arguments: object, aim: float = AIM) -> Rows:
    command = python("-m", "sympatry", *arguments)

    def with_empty_caches() -> None:
        with tempfile.TemporaryDirectory() as folder:
            os.environ["SYMPATRY_CACHE"] = os.environ["NUMBA_CACHE_DIR"] = folder
            command()

    ours, theirs = raced(with_empty_caches, python("-c", "import sympy"))
    yield Ratio(f"{title}, start to end", ours, peak(), "`import sympy`", theirs, aim)


_RUNS = "gillespie", GENE, "--until=100", "--runs=100", "--summary", "--seed=1"
_POINTS = "sweep", PREDATION, "--vary=K=0.5:5:30", "--vary=m=0.1:0.4:30", "--until=200"

CASES = [
    partial(first_call, "A first `integrate`", "integrate", PREDATION, "--until=200"),
    partial(first_call, "A first `sweep` of 900 points", *_POINTS),
    partial(first_call, "A first `scan`, with its cycles", "scan", PREDATION, "--vary=K=0.5:5"),
    partial(first_call, "A first `gillespie` of 100 runs", *_RUNS),
    partial(first_call, "The same with `--stop`", *_RUNS, "--stop=P > 110"),
    partial(first_call, "`sympatry equilibria bauer2018`", "equilibria", "bauer2018", aim=0),
]
