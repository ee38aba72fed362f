"""Go through the supports of a problem within a time budget, and keep the best answer for each."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any

import sympy as sp

from sympatry.symbolic.language.printer import write_support
from sympatry.symbolic.structure.faces import Support
from sympatry.symbolic.structure.problem import Problem
from sympatry.symbolic.tables import tasks
from sympatry.symbolic.tables.tasks import Found
from sympatry.symbolic.worker import Budget, OutOfTimeError, Progress, reporter

_SPECIAL_SECONDS = 4.0
_PROOF_SHARE = 0.6  # of a task's time; the rest is for writing out what was not shortened


class Survey:
    def __init__(self, problem: Problem, timeout: float | None, progress: Progress | None) -> None:
        self.problem, self.budget, self.progress = problem, Budget(timeout), reporter(progress)
        self.found: dict[Support, Found] | None = None
        self.divisors: list[sp.Basic] = []
        self.finished: set[Support] = set()
        self.interrupted = False

    def run(self, task: Callable[..., Iterator[Found]], *arguments: Any, special: bool = False) -> None:
        """A support that outlasts its share of the time is tried again at the end, with all that is left."""
        try:
            with suppress(OutOfTimeError):
                for supports, divisors in self.budget.run(tasks.outline, self.problem):
                    self.found, self.divisors = dict.fromkeys(supports, Found()), divisors
            for _ in range(2):
                waiting = [support for support in self.found or () if support not in self.finished]
                for position, support in enumerate(waiting):
                    self._visit(task, support, self.budget.remaining / min(4, len(waiting) - position), arguments)
            for support, found in (self.found or {}).items():
                if special and found.special:
                    self._explore(support)
        except KeyboardInterrupt:
            self.interrupted = True

    def _visit(self, task: Callable[..., Iterator[Found]], support: Support, seconds: float, arguments: Any) -> None:
        assert self.found is not None
        with suppress(OutOfTimeError):
            for found in self.budget.run(
                task, self.problem, support, _PROOF_SHARE * seconds, *arguments, seconds=seconds
            ):
                self.found[support] = max(found, self.found[support], key=_worth)
            self.finished.add(support)
        self.progress(len(self.finished), len(self.found))

    def _explore(self, support: Support) -> None:
        assert self.found is not None
        seconds = max(_SPECIAL_SECONDS, min(self.budget.seconds, 1e4) / 15)
        with suppress(OutOfTimeError):
            for special in self.budget.run(tasks.special_rows, self.problem, support, seconds / 2, seconds=seconds):
                self.found[support] = replace(self.found[support], special=special)

    def missing(self) -> tuple[str, ...]:
        """What was not found, and why."""
        cut = "interrupted" if self.interrupted else "out of time"
        if self.found is None:
            return (f"all equilibria ({cut if self.interrupted or self.budget.remaining <= 0 else 'too large'})",)
        groups: dict[str, list[str]] = {}
        for support, found in self.found.items():
            if not found.whole or not all(row._is_decided for row in found.rows):
                what = "conditions for" if found.whole else "any equilibria with support"
                why = "too large" if support in self.finished else cut
                groups.setdefault(f"{what} %s ({why})", []).append(
                    write_support(tuple(self.problem.variables[x] for x in support))
                )
        return tuple(
            text % (", ".join(names[:12]) + (f" and {len(names) - 12} more" if len(names) > 12 else ""))
            for text, names in groups.items()
        )


def _worth(found: Found) -> tuple[bool, int]:
    conditions = (c for row in found.rows for c in (row.exists, row.stable, row.saddle, row.unstable))
    return found.whole, len(found.points) + sum(c.status == "proved" for c in conditions)
