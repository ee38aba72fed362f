"""Check a certificate: each way in which its claim could fail leads to a contradiction."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import product
from typing import Any

from sympatry.symbolic.checker import bounds, equilibria, orbits, stability
from sympatry.symbolic.checker import signs as sg
from sympatry.symbolic.checker.arithmetic import Beyond, Rejected, require
from sympatry.symbolic.checker.hints import Context, Hints
from sympatry.symbolic.checker.reading import RELATIONS, Model, tree_of
from sympatry.symbolic.checker.signs import Formula
from sympatry.symbolic.language.lines import plain

FORMAT = 1

MOST_CASES = 256


@dataclass(frozen=True)
class Statement:
    """A part of the claim that speaks of equilibria or orbits, with the truth that it is to have."""

    tree: Any
    truth: bool


Case = list[Formula | Statement]


def replay(certificate: Any, hints_for: Callable[[Model], Hints] | None = None) -> list[str]:
    """What the proof takes on trust; or `Rejected`. `hints_for` serves those who make certificates."""
    try:
        model = Model(certificate["model"], certificate["values"])
        divisors = list(model.divisors)
        cases = _cases(model, tree_of(certificate["claim"]), truth=False)
        if model.divisors != divisors:
            raise Beyond("the claim divides by a function of the state")
    except Beyond as reason:
        if hints_for is None and certificate["steps"] != [{"case": trusting(certificate, "")}]:
            raise
        return [f"the whole proof of '{certificate['claim']}', since {reason}"]
    model.is_reading = False
    hints = hints_for(model) if hints_for else Hints(model, certificate["steps"])
    for case in cases:
        conditions = [part for part in case if not isinstance(part, Statement)]
        statements = [part for part in case if isinstance(part, Statement)]
        existing = tuple(_existing(model, statements))
        context = Context(hints, sg.State([*model.assumed, *conditions]), existing=existing)

        def apply(hint: Any, context: Context = context, statements: Any = statements) -> None:
            if isinstance(hint, dict):
                require(
                    hint == trusting(certificate, hint["trusted"]), "a step is of another claim"
                )
                hints.trusted.append(_described(certificate["claim"], statements, hint["trusted"]))
            elif hint is None:
                context.excludes(sg.TRUE, "the conditions contradict each other")
            else:
                _contradicted(context, statements[hint])

        if not context.state.is_impossible:
            hints.use("case", apply, statements)
    return hints.trusted


def trusting(certificate: Any, method: str) -> dict[str, str]:
    """The hint that a case is to be believed. Its digest shows if the model or claim was changed."""
    text = json.dumps([certificate[key] for key in ("model", "values", "claim")], sort_keys=True)
    return {"trusted": method, "of": hashlib.sha256(text.encode()).hexdigest()}


def _described(claim: str, statements: list[Statement], method: str) -> str:
    claim = " ".join(plain(claim).split())
    parts = []
    for statement in statements:
        text = claim[statement.tree.meta.start_pos : statement.tree.meta.end_pos]
        parts.append(f"'{text}' is {'false' if statement.truth else 'true'}")
    shown = " or ".join(parts) or "its comparisons cannot all hold"
    return f"in one case of '{claim}', that {shown}, by {method}"


def _cases(model: Model, tree: Any, truth: bool) -> list[Case]:
    """The ways in which it can have this truth: the disjunctive normal form."""

    def of(*parts: tuple[Any, bool]) -> list[Case]:
        """All of these at once."""
        found: list[Case] = [[]]
        for part, value in parts:
            found = [a + b for a, b in product(found, _cases(model, part, value))]
            if len(found) > MOST_CASES:
                raise Beyond("the claim has too many cases")
        return found

    kind, parts = tree.data, tree.children
    if kind == "negation":
        return of((parts[0], not truth))
    if kind == "implication":
        premise, conclusion = parts
        either = of((premise, False)) + of((conclusion, True)) if truth else []
        return either if truth else of((premise, True), (conclusion, False))
    if kind == "equivalence":
        return of((parts[0], True), (parts[1], truth)) + of(
            (parts[0], False), (parts[1], not truth)
        )
    if kind in ("conjunction", "disjunction", "true", "false"):
        if (kind in ("conjunction", "true")) == truth:
            return of(*((part, truth) for part in parts))
        return [case for part in parts for case in of((part, truth))]
    if kind != "comparison" or any(tree.find_data("count")):
        return [[Statement(tree, truth)]]
    comparisons = model.comparisons(tree)
    if any(difference.holds_any(model.states) for difference, _ in comparisons):
        raise Beyond("the claim speaks of the variables, but not of which equilibrium")
    holds = sg.all_of(sg.has(*comparison) for comparison in comparisons)
    return [[holds if truth else sg.negation(holds)]]


def _support(model: Model, tree: Any) -> list[int]:
    support = sorted({model.index(name) for name in tree.children})
    require(set(support) <= set(model.states), "a support has more than variables")
    return support


def _existing(model: Model, statements: list[Statement]) -> Iterator[list[int]]:
    for statement in statements:
        if statement.truth and statement.tree.data == "property":
            word, support = statement.tree.children
            if support is not None and word.children[0] in ("exists", "stable"):
                yield _support(model, support)


def _contradicted(context: Context, statement: Statement) -> None:
    model = context.model
    tree, truth = statement.tree, statement.truth
    if tree.data == "comparison" and not truth:
        return _counted(context, tree)
    if tree.data == "name" and tree.children[0] == "bounded" and not truth:
        bounds.is_invariant(context)
        bounds.is_dissipative(context)
        return bounds.is_clear_of_poles(bounds.closed(context))
    if tree.data == "at" and not truth:
        return _at_each(context, _support(model, tree.children[0]), tree.children[1])
    require(tree.data == "property" and tree.children[1], "no theorem here speaks of this")

    word = tree.children[0].children[0]
    support = _support(model, tree.children[1])
    if truth and word in ("exists", "stable"):
        there = equilibria.at_any(context, support).solving()
        if word == "stable":
            there = stability.if_stable(there, stability.jacobian(there, support))
        return there.excludes(sg.TRUE, "there is no such equilibrium")
    if not truth and word in ("exists", "stable"):
        equilibria.exists(context, support)
        return _is_stable(context, support) if word == "stable" else None
    require(not truth and word == "attracts", "no theorem here speaks of this")
    return orbits.attracts(context, support)


def _is_stable(context: Context, support: list[int]) -> None:
    there = equilibria.at_any(context, support).solving()
    stability.is_stable(there, stability.jacobian(there, support))


def _at_each(context: Context, support: list[int], body: Any) -> None:
    model = context.model
    if (
        body.data == "property"
        and body.children[0].children[0] == "stable"
        and not body.children[1]
    ):
        return _is_stable(context, support)
    require(body.data == "comparison", "no theorem here speaks of this")
    there = equilibria.at_any(context, support).solving()
    for difference, signs in model.comparisons(body):
        there.shows(
            difference.at(equilibria.starred(model, support)), signs, "the comparison holds"
        )
    return None


def _counted(context: Context, tree: Any) -> None:
    """count {…} <= n, or count {…} = 1."""
    count, relation, number = tree.children
    if count.data != "count" or number.data != "number" or not number.children[0].isdigit():
        raise Rejected("no theorem here speaks of this")
    support = _support(context.model, count.children[0])
    most = int(number.children[0])
    signs = RELATIONS[relation] if isinstance(relation, str) else sg.ZERO
    require(signs == sg.NON_POSITIVE or (signs, most) == (sg.ZERO, 1), "no theorem speaks of this")
    if signs == sg.ZERO:
        equilibria.exists(context, support)
    equilibria.at_most(context, support, most)
