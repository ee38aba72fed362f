"""Try a claim at one set of exact values after another: to check a proof, or where no proof was found."""

from __future__ import annotations

import random
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import islice

import sympy as sp

from sympatry.symbolic.algebra import signs as sg
from sympatry.symbolic.algebra import work
from sympatry.symbolic.claims import witness
from sympatry.symbolic.claims.counterexamples import rounded
from sympatry.symbolic.claims.instance import LeftOutError, checked
from sympatry.symbolic.claims.question import Finding, Question, Values
from sympatry.symbolic.claims.simulation import evidence
from sympatry.symbolic.claims.tree import Claim, fold
from sympatry.symbolic.errors import SympatryError
from sympatry.symbolic.language.values import replaced
from sympatry.symbolic.logic.formulas import FALSE, TRUE, Formula
from sympatry.symbolic.logic.prover import PATIENT
from sympatry.symbolic.structure.delicate import delicate_values
from sympatry.symbolic.structure.system import MASKS

_POINTS_OF_THE_NET = 4
_EFFORT_OF_THE_NET = PATIENT  # for each point
_MOST_SAMPLES = 200
_POINTS_SIMULATED = 5
_DELICATE_ROUNDS = 6  # each with other simple values
_EFFORT_OF_SIMPLE_VALUES = PATIENT / 2
_SIMPLE_VALUES = [sp.Rational(text) for text in "1/10 1/2 1 1 3/2 2 3 5 10".split()]
_EFFORT_OF_SAMPLING = 10 * PATIENT


def against_proof(question: Question) -> Finding | None:
    """The net under the prover: a counterexample to a claim that has just been proved, at a delicate point."""
    if not question.problem.parameters:
        return None
    for values in islice(_delicate(question, seed=0), _POINTS_OF_THE_NET):
        try:
            with work.apart(_EFFORT_OF_THE_NET):
                truth, finding = checked(question, values)
        except work.OverBudgetError:
            continue
        if truth is False:
            return finding
    return None


def at_simple_values(question: Question) -> Finding | None:
    """A counterexample among a few sets of values such as 1/2, 2 and 10."""
    parameters = question.problem.parameters
    draw = random.Random(0)
    with suppress(work.OverBudgetError), work.apart(_EFFORT_OF_SIMPLE_VALUES):
        for _ in range(_MOST_SAMPLES if parameters else 0):
            values = {p: draw.choice(_SIMPLE_VALUES) for p in parameters}
            work.spend(1)
            if _may_fail(question.claim, values) and not work.must_hurry():
                truth, finding = checked(question, values)
                if truth is False:
                    return finding
    return None


def sampled(question: Question) -> Iterator[Finding]:
    """A counterexample, or else ever more points at which the claim holds."""
    claim = question.claim
    agreed = 0
    left_open = []
    for values in _samples(question):
        truth, finding = checked(question, values)
        if truth is False:
            yield rounded(question, finding)
            return
        # A point at which the premise fails lends no support.
        if claim.kind != "implies" or checked(replace(question, claim=claim.parts[0]), values)[0]:
            agreed += truth is True
            left_open += [values] if truth is None else []
        yield Finding(agreed=agreed)
        if work.done() > _EFFORT_OF_SAMPLING or work.must_hurry():
            break
    with suppress(LeftOutError, SympatryError):
        yield Finding(agreed=agreed, notes=evidence(question, left_open[:_POINTS_SIMULATED]))


def _delicate(question: Question, seed: int, thresholds: bool = False) -> Iterator[Values]:
    """On the claim's equalities and closed inequalities too; with `thresholds`, also where a strict one turns."""
    comparisons = [node for node in question.claim.walk() if node.kind == "compare"]
    equalities = [node.difference for node in comparisons if node.operator == "=="]
    edges = [
        node.difference for node in comparisons if thresholds or node.operator in ("<=", ">=", "!=")
    ]
    return delicate_values(
        question.problem, equalities, edges, partial(_may_fail, question.claim), seed
    )


def _may_fail(claim: Claim, values: Values) -> bool:
    """False if the comparisons of parameters alone make the claim true, as a premise that fails does."""

    def leaf(part: Claim, truth: bool) -> Formula:
        if part.kind != "compare" or not (value := replaced(part.difference, values)).is_Rational:
            return TRUE
        return TRUE if bool(sg.of_number(value) & MASKS[part.operator]) == truth else FALSE

    return fold(claim, False, leaf) != FALSE


def _samples(question: Question) -> Iterator[Values]:
    if not question.problem.parameters:
        yield {}
        return
    system = question.facts().system
    region = system.region
    region.draw_samples(_MOST_SAMPLES)
    draw = random.Random(0)
    for position, point in enumerate(region.samples[:_MOST_SAMPLES]):
        values = witness.parameter_values(system, point)
        if values is not None and draw.random() < 0.5:
            # Simple values fall on equalities.
            values = {
                p: sp.Rational(draw.randint(1, 4), draw.randint(1, 3)) * sp.sign(v)
                for p, v in values.items()
            }
        if values is not None:
            yield values
        if position < _DELICATE_ROUNDS:
            yield from _delicate(question, seed=position, thresholds=True)
