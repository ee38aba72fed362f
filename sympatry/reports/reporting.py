"""`report`: every analysis of a model in turn, within one time limit."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import replace
from typing import Any

from sympatry.files import saving
from sympatry.reports import figures, ranges, theorems
from sympatry.reports.results import Analysis, Judged
from sympatry.reports.steps import steps_of
from sympatry.reports.theorems import Statement
from sympatry.symbolic.claims.posed import PosedClaim
from sympatry.symbolic.claims.question import Finding
from sympatry.symbolic.claims.verdicts import Verdict
from sympatry.symbolic.claims.verification import verify
from sympatry.symbolic.errors import REPORT_IT, NotRationalError, SympatryError
from sympatry.symbolic.invasions.sensitivity import sensitivity_of
from sympatry.symbolic.invasions.thresholds import named_quantities, thresholds
from sympatry.symbolic.language.values import Values, replaced
from sympatry.symbolic.language.words import TIME
from sympatry.symbolic.models import checks, settings
from sympatry.symbolic.models.kinds import Kind
from sympatry.symbolic.models.model import Model
from sympatry.symbolic.presentation.document import Article
from sympatry.symbolic.tables import analyses
from sympatry.symbolic.worker import (
    LONG_TIMEOUT,
    Budget,
    Deadline,
    Interrupted,
    OutOfTimeError,
    Progress,
    reporter,
)

# What each part may take of the time that is left. The claims come last, and have the rest.
_TABLE_SHARE = 0.4
_PART_SHARE = 0.25
_SHARES = 4  # one claim may take this fraction, since few of them are hard
_LEAST_SECONDS = 0.5  # with less, a worker that must be restarted would do nothing
_SECONDS_TO_WRITE = 6.0  # one proof; the last may take them after the time limit
_MOST_BOXES = 20  # in a flow diagram
_WHOLE = 100  # of the progress, of which the table and the claims have these parts
_TABLE_PROGRESS = (3, 30)
_CLAIMS_PROGRESS = (45, _WHOLE)


def report(
    model: Model,
    out: str | os.PathLike[str] | None = None,
    *,
    values: Values | None = None,
    free: settings.Free | None = None,
    until: Any = None,
    vary: Mapping[Any, Any] | None = None,
    timeout: float | None = LONG_TIMEOUT,
    progress: Progress | None = None,
) -> Analysis:
    """Analyse a model from end to end, and write that up as a section of a paper.

    It has the equations and a flow diagram, the assumptions, the invariant region, the thresholds,
    the table of equilibria, each theorem with its proof, the verdicts on the model's own claims and
    the elasticities. Where the model has values, it has a time course and a bifurcation diagram
    too. The last section says what stayed undecided.

    Parameters
    ----------
    model
        Any model. The exact parts need rates that are rational in the variables.
    out
        A file to write it to: `.tex`, `.html` or `.md`. The figures of LaTeX and of Markdown go
        beside it, as in `NAME-flows.pdf`.
    values
        Numbers for the figures and the elasticities, in place of the model's own: those parameters
        stay symbols in the theorems. A formula in the other parameters replaces its parameter.
    free
        Keep only these parameters as symbols, and take the rest at their values.
    until
        The end of the time course. By default, it is followed until it rests or has turned often.
    vary
        The parameter of the bifurcation diagram and its range, as in `{"K": (0.5, 5)}`. By default
        it is one that moves a threshold strongly, over a range in which that crosses 1.
    timeout
        The seconds that all the work may take, or None for no limit.
    progress
        A function that is called from time to time with the work done and the whole.

    Returns
    -------
    Analysis
        The parts of the report, which `save` writes in any of its forms.

    Examples
    --------
    >>> found = sy.report(sy.parse("x' = b*x - d*x - c*x^2"), "growth.html")
    >>> [verdict.claim for verdict in found.theorems if "attracts" in verdict.claim]
    ['b <= d implies attracts {}', 'b > d implies attracts {x}']
    >>> found.undecided
    ()
    """
    model, fixed = settings.defaults_and_fixed(model, values, free)
    if out is not None:
        saving.check_ending(saving.check_path(out), Analysis)
    work = _Work(model, fixed, Deadline(timeout), reporter(progress))
    # Mistakes are looked for first, so that none waits for the proofs.
    work.read_claims()
    work.read_numerics(until, vary)
    try:
        work.run()
    except KeyboardInterrupt:
        work.lack("The work was interrupted, so whatever is not above was not done.")
        if out is not None:
            saving.save(work.found, out)
        raise Interrupted(work.found) from None
    if out is not None:
        saving.save(work.found, out)
    return work.found


class _Work:
    """`found` has all that is done so far."""

    def __init__(self, model: Model, fixed: Values, deadline: Deadline, progress: Progress) -> None:
        self.model = model
        self.fixed = fixed
        self.deadline = deadline
        self.progress = progress
        self.found = Analysis(model, _fixed=fixed)
        # For the figures, a parameter that is tied to others must follow them.
        tied = {p: value for p, value in fixed.items() if not value.is_number}
        self.numeric = model.substitute(tied) if tied else model
        self.until = None
        self.range: figures.Range | None = None

    def read_claims(self) -> None:
        for claim in self.model.claims:
            with suppress(NotRationalError):
                PosedClaim(self.model, claim, self.fixed, None)

    def read_numerics(self, until: Any, vary: Mapping[Any, Any] | None) -> None:
        model = self.numeric
        if until is not None:
            from sympatry.numeric.inputs import number

            if number(until, "until") <= 0:
                raise SympatryError(f"until is {until}", "Give a positive time.")
            settings.numbers(model, [*settings.needed_parameters(model), *model.variables])
            self.until = until
        if vary is not None:
            from sympatry.numeric import scans

            given = scans._ranges(model, vary)
            if len(given) > 1:
                raise SympatryError("a report varies one parameter", "For two, use scan.")
            (self.range,) = given.items()
            settings.numbers(
                model, [p for p in settings.needed_parameters(model) if p not in given]
            )

    def run(self) -> None:
        self.progress(0, _WHOLE)
        self._draw_flows()
        has_table = self._tabulate()
        self._find_thresholds()
        self._find_sensitivity()
        self._draw_at_values()
        if has_table:
            self._judge()
        else:
            for claim in self.model.claims:
                self.lack(f"The claim “{claim}” was not checked.")
        self.progress(_WHOLE, _WHOLE)

    def _draw_flows(self) -> None:
        """A map has no flows, and what a delay takes from one box is in none for a while."""
        if self.model._kind is not Kind.FLOW:
            return
        if len(self.model.variables) <= _MOST_BOXES:
            self._draw("flows", "The flow diagram", figures.flows, self.model)
        else:
            self.lack(f"The flow diagram is left out: it would have over {_MOST_BOXES} boxes.")

    def lack(self, sentence: str) -> None:
        self.found = replace(self.found, _lacking=(*self.found._lacking, [sentence]))

    @contextmanager
    def _attempt(self, what: str) -> Iterator[None]:
        """A part that fails is missing from the report, which says why, and the rest goes on."""
        try:
            yield
        except OutOfTimeError:
            self.lack(f"{what} was left out, for want of time.")
        except SympatryError as error:
            self.lack(f"{what} was left out: {error.cause}.")
        except Exception as error:  # a fault of the library, which must not cost the other parts
            cause = f"{type(error).__name__}: {error}".strip().splitlines()[-1]
            self.lack(f"{what} was left out, through a fault ({cause}). {REPORT_IT}")

    def _seconds(self, share: float) -> float:
        if self.deadline.remaining < _LEAST_SECONDS:
            raise OutOfTimeError
        return self.deadline.share(share)

    def _within(self, start: int, end: int) -> Progress:
        return lambda done, whole: self.progress(start + (end - start) * done // whole, _WHOLE)

    def _tabulate(self) -> bool:
        """Tell whether the model is within the reach of exact analysis."""
        try:
            seconds = self._seconds(_TABLE_SHARE)
            progress = self._within(*_TABLE_PROGRESS)
            table = analyses.table(
                self.model,
                values=self.fixed,
                attraction=True,
                bifurcations=self.model._kind is Kind.FLOW,
                timeout=seconds,
                progress=progress,
            )
            self.found = replace(self.found, table=table)
        except Interrupted as interrupt:
            self.found = replace(self.found, table=interrupt.result)
            raise
        except OutOfTimeError:
            self.lack("The table of equilibria was left out, for want of time.")
        except NotRationalError as error:
            self.lack(f"There is no table of equilibria, and there are no theorems: {error.cause}.")
            return False
        return True

    def _find_thresholds(self) -> None:
        if (table := self.found.table) is not None:
            with self._attempt("The list of thresholds"):
                found = thresholds(table, self._seconds(_PART_SHARE / _SHARES))
                self.found = replace(self.found, _thresholds=found)

    def _find_sensitivity(self) -> None:
        """That of the thresholds, or for want of any, of the model's named quantities."""
        model, table, found = self.model, self.found.table, self.found._thresholds
        where = {name: replaced(model.definitions[name], self.fixed) for name in model._written_out}
        names = [name for name in where if not model.written_out(name).has(*model.variables, TIME)]
        if table is not None and found is not None and found.meanings:
            where = {**named_quantities(table), **found.where}
            names = list(found.meanings)
        if not names:
            return
        with self._attempt("The sensitivity"):
            deadline = Deadline(self._seconds(_PART_SHARE))
            progress = self._within(_TABLE_PROGRESS[1], _CLAIMS_PROGRESS[0])
            sensitivity = sensitivity_of(model, self.fixed, names, where, deadline, progress)
            self.found = replace(self.found, sensitivity=sensitivity)

    def _draw(self, name: str, what: str, draw: Callable[..., Any], *arguments: Any) -> None:
        with self._attempt(what):
            try:
                budget = Budget(self._seconds(_PART_SHARE))
                for blocks in budget.run(figures.drawn, draw, *arguments):
                    self.found = replace(self.found, _figures={**self.found._figures, name: blocks})
            except OutOfTimeError:
                if name not in self.found._figures:
                    raise

    def _draw_at_values(self) -> None:
        model = self.numeric
        sensitivity = self.found.sensitivity
        if any(one.value is not None for one in sensitivity or ()):
            self._draw(
                "elasticities", "The chart of elasticities", figures.elasticities, sensitivity
            )
        numbers = checks.numbers(model)
        needed = settings.needed_parameters(model)
        has_values = numbers.keys() >= set(needed)
        if has_values and numbers.keys() >= set(model.variables):
            self._draw("course", "The time course", figures.course, model, self.until)
        if model.diffusion and numbers.keys() >= {*needed, *settings.diffusion_parameters(model)}:
            self._draw("dispersion", "The dispersion relation", figures.dispersion, model)
        is_autonomous = not model.triggers and not any(
            r.has(TIME) for r in model._right_sides.values()
        )
        if self.range or (has_values and needed and is_autonomous):
            tried = [self.range] if self.range else ranges.candidates(model, sensitivity)
            what = "The bifurcation diagram"
            self._draw("bifurcations", what, figures.bifurcations, model, tried, self._shown())

    def _shown(self) -> list[Any]:
        """The variables of a bifurcation diagram: one for each invader, or else all of a few."""
        found = self.found._thresholds
        last = {one.invader[-1] for one in found.meanings.values()} if found else set()
        return [x for x in self.model.variables if x in last or not last]

    def _judge(self) -> None:
        """The user's claims go first. Those that ran out of time share what is left at the end."""
        table = self.found.table
        stated = [theorems.boundedness(self.model), *(theorems.statements(table) if table else ())]
        questions: list[tuple[Model, str, Statement | None]] = []
        questions += [(self.model, claim, None) for claim in self.model.claims]
        for one in stated:
            questions.append((theorems.with_names(self.model, table, one.claim), one.claim, one))

        progress = self._within(*_CLAIMS_PROGRESS)
        judged: dict[int, Judged] = {}
        spent: dict[int, float] = {}
        waiting = list(range(len(questions)))
        for _ in range(2):
            for position, number in enumerate(waiting):
                model, claim, statement = questions[number]
                seconds = 0.0
                with suppress(OutOfTimeError):
                    seconds = self._seconds(1 / min(_SHARES, len(waiting) - position))
                # With little more time than before, it would only run out again.
                if number in judged and seconds <= 2 * spent[number]:
                    continue
                spent[number] = seconds
                with self._attempt(f"The claim “{claim}”"):
                    known = [one for one in judged.values() if _settles(one.verdict, claim)]
                    one = known[0] if known else self._judged(model, claim, seconds)
                    judged[number] = replace(one, statement=statement)
                in_order = tuple(judged[key] for key in sorted(judged))
                self.found = replace(self.found, _judged=in_order)
                progress(len(judged), len(questions) + 1)
            waiting = [number for number, one in judged.items() if _ran_out(one.verdict)]

    def _judged(self, model: Model, claim: str, seconds: float) -> Judged:
        if not seconds:
            posed = PosedClaim(model, claim, self.fixed, None)
            return Judged(posed.undecided(Finding(), "no time was left for it"), ())
        verdict = verify(model, claim, values=self.fixed, timeout=seconds)
        steps: Article = ()
        if verdict.verdict == "proved" and (proof := verdict.proof) is not None:
            with self._attempt(f"The claim “{claim}” is proved, but the text of its proof"):
                steps = steps_of(proof, _SECONDS_TO_WRITE)
        return Judged(verdict, steps)


def _settles(verdict: Verdict, claim: str) -> bool:
    return verdict.claim == claim and not _ran_out(verdict)


def _ran_out(verdict: Verdict) -> bool:
    return verdict.verdict == "undecided" and "time" in verdict.method
