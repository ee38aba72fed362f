"""A proof in a form that can leave the worker: each formula as text, in the model's own names."""

from __future__ import annotations

import re
from collections.abc import Iterable
from dataclasses import replace
from functools import cache
from itertools import islice
from typing import Any

from sympatry.symbolic.algebra.polynomials import Poly
from sympatry.symbolic.algebra.ratios import Ratio
from sympatry.symbolic.language.printer import write
from sympatry.symbolic.logic import formulas as fm
from sympatry.symbolic.logic.proofs import Step
from sympatry.symbolic.structure.system import MASKS, System

# Past these, only the size is recorded.
_MOST_TERMS = 2000
_MOST_SIGNS = 200

_OPERATORS = {mask: operator for operator, mask in MASKS.items()}


def recorded(steps: Iterable[Step], system: System) -> tuple[Step, ...]:
    @cache
    def name(index: str) -> str:
        if int(index) in system.placeholders:
            return f"star({system.problem.variables[system.placeholders.index(int(index))]})"
        if int(index) in system.translator.spare:
            return f"root({system.translator.spare.index(int(index))})"
        meaning = system.translator.meanings[int(index)]
        return meaning.name if meaning.is_Symbol else f"({write(meaning)})"

    def polynomial(poly: Poly) -> str:
        if len(poly) > _MOST_TERMS:
            return f"<a polynomial of {len(poly)} terms>"
        return re.sub(r"v(\d+)", lambda generator: name(generator[1]), poly.str())

    def condition(formula: fm.Formula) -> str:
        if isinstance(formula, fm.Sign):
            return f"{polynomial(formula.factor.poly)} {_OPERATORS[formula.signs]} 0"
        if not formula.parts:
            return "true" if formula == fm.TRUE else "false"
        word = " and " if isinstance(formula, fm.All) else " or "
        return word.join(
            condition(p) if isinstance(p, fm.Sign) else f"({condition(p)})" for p in formula.parts
        )

    def text(item: Any) -> Any:
        if isinstance(item, tuple):
            return tuple(map(text, item))
        if isinstance(item, fm.Formula):
            is_long = any(islice(fm.literals(item), _MOST_SIGNS, None))
            return f"<a condition of over {_MOST_SIGNS} signs>" if is_long else condition(item)
        if not isinstance(item, Ratio):
            return polynomial(item)
        top = polynomial(item.top)
        return top if item.bottom.is_one() else f"({top})/({polynomial(item.bottom)})"

    def written(step: Step) -> Step:
        rests_on = {role: text(item) for role, item in step.rests_on.items()}
        return replace(
            step,
            rests_on=rests_on,
            left_out=text(step.left_out),
            parts=tuple(map(written, step.parts)),
        )

    distinct = {id(step): step for step in steps}
    return tuple(map(written, distinct.values()))
