"""The work of `verify`, as tasks for the worker. Each yields ever better findings."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

import sympy as sp

from sympatry.symbolic.algebra import work
from sympatry.symbolic.algebra.polynomials import TooLargeError
from sympatry.symbolic.claims import points
from sympatry.symbolic.claims.encoding import Encoder
from sympatry.symbolic.claims.question import Finding, Question
from sympatry.symbolic.claims.reading import Need
from sympatry.symbolic.claims.search import Search
from sympatry.symbolic.errors import REPORT_IT, Place, SympatryError
from sympatry.symbolic.facts.facts import FEW_SPARE, MANY_SPARE, begin_task
from sympatry.symbolic.facts.known import KnownEquilibria, NoSpareError
from sympatry.symbolic.logic.prover import QUICK


def scope(
    question: Question, needs: Sequence[Need], place: Place, seconds: float
) -> Iterator[tuple[list[sp.Basic], list[Need]]]:
    """Once: the provisos of the model, and those of the claim's needs that the assumptions may let fail."""
    begin_task(seconds)
    with suppress(TooLargeError):
        facts = question.facts()
        if facts.system.totals and not facts.has_a_state:
            raise SympatryError(
                "no state has these totals",
                "Give totals that non-negative variables can have.",
                place,
            )
        with facts.prover.afresh():
            region = facts.system.region
            encoder = Encoder(KnownEquilibria(facts), eliminating=False)
            if region.excludes(encoder.encode(question.needs, True), QUICK):
                remedy = (
                    "Look for a division by zero, or a root or logarithm of a negative quantity."
                )
                raise SympatryError(
                    "the claim has a value nowhere that the assumptions allow", remedy, place
                )
            avoidable = [
                need
                for need in needs
                if need.is_of_state
                or not region.excludes(encoder.encode(need.condition, False), QUICK)
            ]
        yield facts.provisos, avoidable


def prove(question: Question, seconds: float, with_net: bool) -> Iterator[Finding]:
    begin_task(seconds)
    finding = Finding()
    with suppress(TooLargeError):
        for finding in _search(question):
            if finding.proof is not None and with_net:
                finding = _after_the_net(question, finding)
            yield finding
    if work.was_hurried():
        yield replace(finding, hurried=True)


def _search(question: Question) -> Iterator[Finding]:
    for spare in (FEW_SPARE, MANY_SPARE):
        facts = question.facts(spare)
        with suppress(NoSpareError), facts.prover.afresh():
            yield from Search(question, facts).run()
            return


def _after_the_net(question: Question, proved: Finding) -> Finding:
    counterexample = points.against_proof(question)
    if counterexample is None:
        return proved
    note = (
        f"A proof was found too, and must be at fault: this point was solved exactly. {REPORT_IT}"
    )
    return replace(counterexample, notes=(note,))


def sample(question: Question, seconds: float) -> Iterator[Finding]:
    begin_task(seconds)
    with suppress(TooLargeError), question.facts().prover.afresh():
        finding = Finding()
        for finding in points.sampled(question):
            yield finding
        yield replace(finding, hurried=work.was_hurried())
