"""Run the benchmarks, or those of the modules named, and print the tables of docs/speed.md.

Each case has a process of its own. This one imports nothing heavy: a child's peak memory starts from its parent's.
"""

from __future__ import annotations

import importlib
import itertools
import os
import pickle
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path

from harness import Growth, Ratio, Rows

MODULES = ["exact", "claims", "first", "ode", "delays", "curves", "noise", "space", "files"]


def run_case(module: str, position: str, path: str) -> None:
    cases = importlib.import_module(module).CASES
    Path(path).write_bytes(pickle.dumps((list(cases[int(position)]()), len(cases))))


def rows_of(module: str, path: Path) -> Rows:
    for position in itertools.count():
        if subprocess.run(
            [sys.executable, __file__, "--case", module, str(position), path]
        ).returncode:
            raise SystemExit(f"Case {position} of benchmarks/{module}.py failed.")
        rows, count = pickle.loads(path.read_bytes())
        print(f"{module} {position + 1}/{count}: {rows[0].work}", file=sys.stderr)
        yield from rows
        if position + 1 == count:
            return


def rounded(number: float) -> str:
    return f"{float(f'{number:.3g}'):,.0f}" if number >= 9.95 else f"{number:#.2g}"


def ratio_cells(row: Ratio) -> list[str]:
    ratio = row.peer_seconds / row.seconds
    shown = ("> " * row.is_capped + rounded(ratio)) * bool(row.peer)
    aim = f"{row.aim:,g}{', missed' * (ratio < row.aim)}" * bool(row.aim)
    return [row.work, rounded(row.seconds), f"{row.megabytes:.0f}", row.peer, shown, aim, row.check]


def growth_cells(row: Growth) -> list[str]:
    costs = (row.seconds, row.megabytes)
    return [
        row.work,
        f"{row.size:,}",
        *(rounded(small) for small, _ in costs),
        *(rounded(b / a) for a, b in costs),
    ]


def print_table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
    if rows:
        print(
            *(f"| {' | '.join(row)} |" for row in (header, ["---"] * len(header), *rows)),
            "",
            sep="\n",
        )


def main(modules: Sequence[str]) -> None:
    if unknown := {*modules} - {*MODULES}:
        raise SystemExit(
            f"There is no benchmark {unknown.pop()}. Choose from {', '.join(MODULES)}."
        )
    rows: list[Ratio | Growth] = []
    try:
        with tempfile.TemporaryDirectory() as folder:
            os.environ["SYMPATRY_CACHE"] = folder  # so that the times of compiling are true
            for module in modules or MODULES:
                rows.extend(rows_of(module, Path(folder, "rows")))
    finally:
        print_tables(rows)


def print_tables(rows: Sequence[Ratio | Growth]) -> None:
    header = ["Work", "Seconds", "MB", "Peer", "Peer ÷ this", "Aim", "Check"]
    print_table(header, [ratio_cells(row) for row in rows if isinstance(row, Ratio)])
    header = ["Work", "Size", "Seconds", "MB", "Time at 10 × size", "Memory at 10 × size"]
    print_table(header, [growth_cells(row) for row in rows if isinstance(row, Growth)])


if __name__ == "__main__":
    run_case(*sys.argv[2:]) if sys.argv[1:2] == ["--case"] else main(sys.argv[1:])
