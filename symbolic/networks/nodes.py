"""A model's events as rules for one individual a node, and the mean field of classes of equal degree."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import sympy as sp

from sympatry.symbolic.errors import Place, SympatryError, suggest
from sympatry.symbolic.language.printer import write
from sympatry.symbolic.models import settings
from sympatry.symbolic.models.model import Model
from sympatry.symbolic.models.parts import Event

MAX_VARIABLES = 3000


@dataclass(frozen=True)
class Rule:
    """The states of one node, or of the source and the target of a link, before and after. `rate` is for each."""

    event: Event
    before: tuple[sp.Symbol, ...]
    after: tuple[sp.Symbol, ...]
    rate: sp.Expr

    def __str__(self) -> str:
        where = "node" if len(self.before) == 1 else f"link of {self.event.layer}" if self.event.layer else "link"
        return f"{str(self.event).partition(';')[0]}: {write(self.rate)} for each {where}"

    def acts_on(self, layer: str) -> bool:
        return len(self.before) == 2 and self.event.layer in (None, layer)


@dataclass(frozen=True)
class Degrees:
    """Classes of nodes, with their shares. For each layer, each class has its links in and its links out."""

    labels: Sequence[str]
    shares: Sequence[sp.Expr]
    links: Mapping[str, tuple[Sequence[sp.Expr], Sequence[sp.Expr] | None]]  # None out: the links go both ways


def rules(model: Model, layers: Sequence[str]) -> list[Rule]:
    settings.require_model(model)
    for x in model.equations:
        remedy = "Write events such as 'S + I -> 2 I; beta*S*I' and 'I -> S; gamma*I'."
        raise SympatryError(f"{x} has an equation, but nodes need events", remedy, model._place(("equation", x)))
    for trigger in model.triggers:
        raise SympatryError(f"the trigger '{trigger}' cannot act on nodes", "Remove it.", model._place(trigger))
    for event in (event for event in model.events if event.layer not in (None, *layers)):
        remedy = f"{suggest(str(event.layer), layers)} Name a layer as in --graph {event.layer}=FILE, or in a dict."
        raise SympatryError(f"there is no layer '{event.layer}'", remedy, model._place(event))
    return [_rule(model, event) for event in model.events]


def _rule(model: Model, event: Event) -> Rule:
    def refusal(cause: str, remedy: str) -> SympatryError:
        return SympatryError(f"the event '{event}' cannot act on nodes: {cause}", remedy, model._place(event))

    sides = event.reactants, event.products
    sizes = [sum(side.values()) if all(n.is_Integer for n in side.values()) else 0 for side in sides]
    if sizes not in ([1, 1], [2, 2]):
        raise refusal(
            "each side must have one state, or each two",
            "A node always has one state. Give the empty one a name, as in 'X -> E; d*X' and 'X + E -> 2 X; b*X*E'.",
        )
    before, after = ([x for x, n in side.items() for _ in range(n)] for side in sides)
    if not event.change:
        raise refusal("it changes nothing, since a state on both sides stays where it is", "Remove it.")
    if len(before) == 1 and event.layer:
        raise refusal("it has a layer, but needs no link", f"Remove 'on {event.layer}'.")
    if staying := next((x for x in before if x in after), None):
        for side in (before, after):
            side.sort(key=lambda x: x != staying)
    rate = event.rate / sp.Mul(*before)
    if _varies(model, rate) and _varies(model, rate := sp.factor(model.written_out(rate))):
        product = write(sp.Mul(*before))
        raise refusal(f"its rate is not a constant times {product}", f"Write it as k*{product}, with parameters in k.")
    return Rule(event, tuple(before), tuple(after), rate)


def _varies(model: Model, rate: sp.Expr) -> bool:
    return not model.written_out(rate).free_symbols <= set(model.parameters)


def degree_classes(model: Model, degrees: Degrees) -> Model:
    """A neighbour is in state A with the chance Theta_A, to which each class adds by its share of the ends of links."""
    found = rules(model, list(degrees.links))
    if len(degrees.labels) * len(model.variables) > MAX_VARIABLES:
        raise SympatryError(
            f"there are {len(degrees.labels):,} classes of degree, which would make over {MAX_VARIABLES:,} variables",
            "Leave out the weights, or give a coarser distribution of degrees.",
            Place(model.name),
        )
    share = {x: [sp.Symbol(f"{x}_{label}") for label in degrees.labels] for x in model.variables}
    named = {name: value for name, value in model.definitions.items() if not _varies(model, value)}
    terms: dict[sp.Symbol, list[sp.Expr]] = defaultdict(list)

    def flow(old: sp.Symbol, new: sp.Symbol, rates: Sequence[sp.Expr]) -> None:
        for source, target, rate in zip(share[old], share[new], rates, strict=True) if old != new else ():
            terms[source].append(-rate * source)
            terms[target].append(rate * source)

    def neighbour(state: sp.Symbol, marks: Sequence[str], links: Sequence[sp.Expr]) -> sp.Symbol:
        name = sp.Symbol("_".join(["Theta", state.name, *filter(None, marks)]))
        ends = [p * k for p, k in zip(degrees.shares, links, strict=True)]
        if (whole := sp.Add(*ends)) != 0:
            named[name] = sp.Add(*(end * x for end, x in zip(ends, share[state], strict=True))) / whole
        return name if whole != 0 else sp.S.Zero

    for rule in (rule for rule in found if len(rule.before) == 1):
        flow(rule.before[0], rule.after[0], [rule.rate] * len(degrees.labels))
    for number, (layer, (inward, outward)) in enumerate(degrees.links.items(), start=1):
        mark = "" if len(degrees.links) == 1 else layer if f"_{layer}".isidentifier() else str(number)
        links, sides = (outward or inward, inward), ("source", "target") if outward else ("", "")
        for rule in (rule for rule in found if rule.acts_on(layer)):
            rate = rule.rate / (2 if not outward and rule.before[0] == rule.before[1] else 1)
            for end, other in ((0, 1), (1, 0)):
                if rule.before[end] != rule.after[end]:
                    theta = neighbour(rule.before[other], (mark, sides[other]), links[other])
                    flow(rule.before[end], rule.after[end], [rate * k * theta for k in links[end]])
    return _assembled(model, degrees, share, {x: sp.Add(*terms[x]) for xs in share.values() for x in xs}, named)


def _assembled(
    model: Model, degrees: Degrees, share: Mapping[sp.Symbol, list[sp.Symbol]], ode: Any, named: Any
) -> Model:
    made = [*ode, *(name for name in named if name not in model.definitions)]
    taken = [name.name for name in (*made, *model.parameters, *model.definitions)]
    for name in (name for name in made if taken.count(name.name) > 1):
        raise SympatryError(f"the mean field needs the name {name}", "Call yours something else.", Place(model.name))
    totals = {total.value for total in model.totals if not total.fixed}
    values = {p: value for p, value in model.values.items() if p in model.parameters and p not in totals}
    values |= settings.numbers(model, [p for p in model._derived if _varies(model, values[p])])
    if all(x in model.values for x in model.variables):
        start = {x: model.values[x].xreplace(dict(model.values)) for x in model.variables}
        values |= {each: start[x] / sp.Add(*start.values()) for x in model.variables for each in share[x]}
    stated = [c for c in model.assumptions if not _varies(model, c)]
    stated += [p > 0 for p in degrees.shares if not p.is_number and not p.is_Symbol]
    return Model(
        ode,
        definitions=named,
        values=values,
        assumptions=[*stated, *(sp.Eq(sp.Add(*states), 1) for states in zip(*share.values(), strict=True))],
        real=[s for s in model.real if s in model.parameters],
        name=f"{model.name} by degree",
    )
