"""Share the user's time among the supports of a problem, and keep the best answer for each."""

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
from sympatry.symbolic.tables.tasks import Found, Outline
from sympatry.symbolic.worker import Budget, OutOfTimeError, Progress, reporter

Task = Callable[..., Iterator[Found]]

_SHARES = 4  # a support may take this fraction of the time that is left, since few of them are hard
_UNHURRIED_SHARE = 0.6  # of a task's time; the rest is for writing out what was not shortened
_MOST_LISTED = 12  # supports, in one line of what is missing


class Schedule:
    """`found` has an entry for each support. Those in `finished` were not cut short."""

    def __init__(self, problem: Problem, timeout: float | None, progress: Progress | None) -> None:
        self.problem = problem
        self.budget = Budget(timeout)
        self.progress = reporter(progress)
        self.outline = Outline()
        self.found: dict[Support, Found] = {}
        self.finished: set[Support] = set()
        self.interrupted = False

    def run(self, task: Task, *arguments: Any, boundary_only: bool = False) -> None:
        """A support that outlasts its share of time is tried again at the end, with the rest."""
        try:
            with suppress(OutOfTimeError):
                seconds = self.budget.seconds / _SHARES
                (self.outline,) = self.budget.run(tasks.outline, self.problem, seconds)
            for support in self.outline.supports or ():
                if not boundary_only or len(support) < len(self.problem.variables):
                    self.found[support] = Found()
            shares: dict[Support, float] = {}
            for is_second_try in (False, True):
                if is_second_try and task is tasks.table_rows:
                    self._fall_back_on_equations()
                waiting = [support for support in self.found if self._was_cut_short(support)]
                for position, support in enumerate(waiting):
                    share = self.budget.remaining / min(_SHARES, len(waiting) - position)
                    # With no more time than before, it would only be hurried again.
                    if support not in self.finished or share > shares[support]:
                        shares[support] = share
                        self._visit(task, support, share, arguments)
            for support, found in self.found.items():
                if found.special:
                    self._explore(support, arguments)
        except KeyboardInterrupt:
            self.interrupted = True

    def _was_cut_short(self, support: Support) -> bool:
        return support not in self.finished or self.found[support].hurried

    def _visit(self, task: Task, support: Support, seconds: float, arguments: Any) -> None:
        unhurried = _UNHURRIED_SHARE * seconds
        request = (self.problem, support, unhurried, *arguments)
        with suppress(OutOfTimeError):
            for found in self.budget.run(task, *request, seconds=seconds):
                self.found[support] = max(found, self.found[support], key=_worth)
            self.finished.add(support)
        self.progress(len(self.finished), len(self.found))

    def _fall_back_on_equations(self) -> None:
        """A row of equations is soon written, and beats none if the second try fails too."""
        unfinished = [support for support in self.found if support not in self.finished]
        lacking = [support for support in unfinished if not _is_complete(self.found[support])]
        for support in lacking:
            share = self.budget.remaining / (len(lacking) + 1)
            self._visit(tasks.unsolved_rows, support, share, ())
            self.finished.discard(support)

    def _explore(self, support: Support, arguments: Any) -> None:
        seconds = self.budget.remaining / _SHARES
        is_hurried = True
        with suppress(OutOfTimeError):
            found = Found()
            unhurried = _UNHURRIED_SHARE * seconds
            request = (self.problem, support, unhurried, *arguments)
            for found in self.budget.run(tasks.special_rows, *request, seconds=seconds):
                self.found[support] = replace(self.found[support], special=found.special)
            is_hurried = found.hurried
        if is_hurried:
            self.found[support] = replace(self.found[support], hurried=True)

    def missing(self) -> tuple[str, ...]:
        """What was not found, and why."""
        cut = "interrupted" if self.interrupted else "out of time"
        if self.outline.supports is None:
            why = cut if self.interrupted or self.budget.remaining <= 0 else self.outline.obstacle
            return (f"all equilibria ({why})",)
        groups: dict[tuple[str, str], list[Support]] = {}
        for support, found in self.found.items():
            if not _is_complete(found):
                what = "conditions for" if found.whole else "any equilibria with support"
                why = cut if self._was_cut_short(support) else found.obstacle
                groups.setdefault((what, why), []).append(support)
        lines = []
        for (what, why), supports in groups.items():
            lines.append(f"{what} {self._listed(supports)} ({why})")
        return tuple(lines)

    def _variables(self, support: Support) -> tuple[sp.Symbol, ...]:
        return tuple(self.problem.variables[x] for x in support)

    def lacking(self) -> tuple[tuple[sp.Symbol, ...], ...] | None:
        if self.outline.supports is None:
            return None
        supports = [support for support, found in self.found.items() if not found.whole]
        return tuple(map(self._variables, supports))

    def notes(self) -> tuple[str, ...]:
        """What the time limit changed in the part that is complete."""
        complete = [support for support, found in self.found.items() if _is_complete(found)]
        cut_short = [support for support in complete if self._was_cut_short(support)]
        if not cut_short:
            return ()
        cause = "The interruption" if self.interrupted else "The time limit"
        listed = self._listed(cut_short)
        note = f"{cause} cut the work on {listed} short: it is right, but may have a shorter form."
        return (note,)

    def _listed(self, supports: list[Support]) -> str:
        names = [write_support(self._variables(support)) for support in supports]
        others = len(names) - _MOST_LISTED
        return ", ".join(names[:_MOST_LISTED]) + (f" and {others} more" if others > 0 else "")


def _is_complete(found: Found) -> bool:
    return found.whole and all(row._is_decided for row in found.rows)


def _worth(found: Found) -> tuple[bool, bool, int]:
    conditions = []
    for row in found.rows:
        conditions += [getattr(row, kind) for kind in row._kinds]
    proved = sum(condition.status == "proved" for condition in conditions)
    return found.whole, _is_complete(found), len(found.points) + proved
