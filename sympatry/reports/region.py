"""The invariant region as papers give it: N′ ≤ Λ − μ·N, and so N ≤ Λ/μ."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import sympy as sp

from sympatry.reports.flows import flows
from sympatry.symbolic.language.values import Values, replaced
from sympatry.symbolic.models.model import Model
from sympatry.symbolic.models.ranges import positive_by_default


@dataclass(frozen=True)
class Ceiling:
    """The sum of `variables` has the `rate`, which is at most inflow − decay·sum."""

    variables: tuple[sp.Symbol, ...]
    rate: sp.Expr
    inflow: sp.Expr
    decay: sp.Expr


def ceilings(model: Model, fixed: Values) -> Iterator[Ceiling]:
    """One for each population that has a constant inflow, and loses each class at a constant rate."""
    positive = positive_by_default(model)
    signed = {p: sp.Dummy(positive=True) for p in positive}
    for variables in filter(positive.issuperset, _populations(model)):
        terms = (sp.expand_mul(replaced(model.ode[x], fixed)) for x in variables)
        rate = sp.Add(*terms)
        losses = [-rate.diff(x) for x in variables]
        inflow = sp.expand_mul(rate + sum(m * x for m, x in zip(losses, variables, strict=True)))
        constants = [inflow, *losses]
        if any(not c.free_symbols <= set(model.parameters) for c in constants):
            continue
        if all(constant.xreplace(signed).is_positive for constant in constants):
            # A loss that is plainly above another one is not the least.
            least = [
                m for m in losses if not any((m - k).xreplace(signed).is_positive for k in losses)
            ]
            yield Ceiling(variables, rate, inflow, sp.Min(*least))


def _populations(model: Model) -> list[tuple[sp.Symbol, ...]]:
    """The classes between which individuals move."""
    groups = {x: frozenset([x]) for x in model.variables}
    for flow in flows(model):
        if flow.is_transfer and flow.source is not None and flow.target is not None:
            both = groups[flow.source] | groups[flow.target]
            groups.update(dict.fromkeys(both, both))
    return [
        tuple(x for x in model.variables if x in group) for group in dict.fromkeys(groups.values())
    ]
