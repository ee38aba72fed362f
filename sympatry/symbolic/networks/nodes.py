"""A model's events as rules for one individual on each node of a network, and their mean field.

The mean field is the heterogeneous one (Pastor-Satorras and Vespignani 2001): nodes of one degree
form a class, and the degrees and states of neighbours are taken to be uncorrelated.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import sympy as sp

from sympatry.symbolic.errors import Place, SympatryError, suggest
from sympatry.symbolic.language.printer import write
from sympatry.symbolic.models import settings
from sympatry.symbolic.models.model import Model
from sympatry.symbolic.models.parts import Event

# The mean field is built in symbols, which would take too long for more.
MAX_VARIABLES = 3000


@dataclass(frozen=True)
class Rule:
    """The states of one node, or of the source and the target of a link, before and after an event.

    `rate` is for each such node or link.
    """

    event: Event
    before: tuple[sp.Symbol, ...]
    after: tuple[sp.Symbol, ...]
    rate: sp.Expr

    def __str__(self) -> str:
        if len(self.before) == 1:
            where = "node"
        elif self.event.layer:
            where = f"link of {self.event.layer}"
        else:
            where = "link"
        reaction, _, _ = str(self.event).partition(";")
        return f"{reaction}: {write(self.rate)} for each {where}"

    def acts_on(self, layer: str) -> bool:
        """Whether it happens on the links of this layer."""
        return len(self.before) == 2 and self.event.layer in (None, layer)


@dataclass(frozen=True)
class Degrees:
    """Classes of nodes, with their shares.

    For each layer, `links` has the in-degree of each class, and then the out-degree of each. The
    second is None if the links go both ways.
    """

    labels: Sequence[str]
    shares: Sequence[sp.Expr]
    links: Mapping[str, tuple[Sequence[sp.Expr], Sequence[sp.Expr] | None]]


def rules(model: Model, layers: Sequence[str]) -> list[Rule]:
    """A rule for each event. It is an error if any part of the model cannot act on nodes."""
    settings.require_model(model)
    model._require_ode(
        "a model on nodes", "a node changes in continuous time, by the present state"
    )
    for x in model.equations:
        cause = f"{x} has an equation, but nodes need events"
        remedy = "Write events such as 'S + I -> 2 I; beta*S*I' and 'I -> S; gamma*I'."
        raise SympatryError(cause, remedy, model._place(("equation", x)))
    for trigger in model.triggers:
        cause = f"the trigger '{trigger}' cannot act on nodes"
        raise SympatryError(cause, "Remove it.", model._place(trigger))
    for event in model.events:
        if event.layer is not None and event.layer not in layers:
            hint = suggest(str(event.layer), layers)
            remedy = f"{hint} Name a layer as in --graph {event.layer}=FILE, or in a dict."
            raise SympatryError(f"there is no layer '{event.layer}'", remedy, model._place(event))
    return [_rule(model, event) for event in model.events]


def _rule(model: Model, event: Event) -> Rule:
    def refusal(reason: str, remedy: str) -> SympatryError:
        cause = f"the event '{event}' cannot act on nodes: {reason}"
        return SympatryError(cause, remedy, model._place(event))

    before = _states(event.reactants)
    after = _states(event.products)
    if not before or len(before) != len(after):
        remedy = "A node always has one state. "
        remedy += "Give the empty one a name, as in 'X -> E; d*X' and 'X + E -> 2 X; b*X*E'."
        raise refusal("each side must have one state, or each two", remedy)
    if not event.change:
        reason = "it changes nothing, since a state on both sides stays where it is"
        raise refusal(reason, "Remove it.")
    if len(before) == 1 and event.layer:
        raise refusal("it has a layer, but needs no link", f"Remove 'on {event.layer}'.")

    # The node that keeps its state, such as the one that infects, is the source of the link.
    staying = next((x for x in before if x in after), None)
    if staying is not None:
        before.sort(key=lambda x: x != staying)
        after.sort(key=lambda x: x != staying)

    product = sp.Mul(*before)
    rate = event.rate / product
    if _varies(model, rate):
        # The states may cancel only once the rate is written out and factored.
        rate = sp.factor(model.written_out(rate))
        if _varies(model, rate):
            remedy = f"Write it as k*{write(product)}, with parameters in k."
            raise refusal(f"its rate is not a constant times {write(product)}", remedy)
    return Rule(event, tuple(before), tuple(after), rate)


def _states(side: Mapping[sp.Symbol, sp.Expr]) -> list[sp.Symbol]:
    """One side of an event as the states of one node or of two; empty if it is neither."""
    if not all(count.is_Integer for count in side.values()) or sum(side.values()) > 2:
        return []
    states = []
    for x, count in side.items():
        states += [x] * int(count)
    return states


def _varies(model: Model, formula: sp.Basic) -> bool:
    """Whether `formula` depends on the state or on time."""
    return not model.written_out(formula).free_symbols <= set(model.parameters)


def degree_classes(model: Model, degrees: Degrees) -> Model:
    """The mean field, whose variable A_k is the share of class k that is in state A.

    A neighbour is in state A with the chance Theta_A, to which each class adds in proportion to the
    ends of links that it has.
    """
    found = rules(model, list(degrees.links))
    classes = len(degrees.labels)
    if classes * len(model.variables) > MAX_VARIABLES:
        cause = f"there are {classes:,} classes of degree, "
        cause += f"which would make over {MAX_VARIABLES:,} variables"
        remedy = "Leave out the weights, or give a coarser distribution of degrees."
        raise SympatryError(cause, remedy, Place(model.name))

    mean_field = _MeanField(model, degrees)
    for rule in found:
        if len(rule.before) == 1:
            mean_field.add_transition(rule.before[0], rule.after[0], [rule.rate] * classes)
    for layer in degrees.links:
        for rule in found:
            if rule.acts_on(layer):
                mean_field.add_link_rule(rule, layer)
    return mean_field.as_model()


class _MeanField:
    """The terms of the mean field, as they are gathered rule by rule."""

    def __init__(self, model: Model, degrees: Degrees) -> None:
        self.model = model
        self.degrees = degrees
        # For each state, a variable in each class.
        self.variables: dict[sp.Symbol, list[sp.Symbol]] = {}
        for x in model.variables:
            self.variables[x] = [sp.Symbol(f"{x}_{label}") for label in degrees.labels]
        self.terms: dict[sp.Symbol, list[sp.Expr]] = defaultdict(list)
        self.definitions = {}
        for name, formula in model.definitions.items():
            if not _varies(model, formula):
                self.definitions[name] = formula

    def add_transition(self, old: sp.Symbol, new: sp.Symbol, rates: Sequence[sp.Expr]) -> None:
        """A node passes from one state to another, at one of these rates in each class."""
        sources = self.variables[old]
        targets = self.variables[new]
        for source, target, rate in zip(sources, targets, rates, strict=True):
            self.terms[source].append(-rate * source)
            self.terms[target].append(rate * source)

    def add_link_rule(self, rule: Rule, layer: str) -> None:
        """Each end changes at the rate, times its degree, times the chance of the other's state."""
        in_degrees, out_degrees = self.degrees.links[layer]
        rate = rule.rate
        # The degrees and the names of the two ends of a link: its source, and its target.
        if out_degrees:
            degrees = (out_degrees, in_degrees)
            roles = ("source", "target")
        else:
            degrees = (in_degrees, in_degrees)
            roles = ("", "")
            # Either of two equal states could be the source, but the rate is for the link.
            if rule.before[0] == rule.before[1]:
                rate = rate / 2

        for end, other in ((0, 1), (1, 0)):
            if rule.before[end] == rule.after[end]:
                continue
            subscripts = [self._subscript(layer), roles[other]]
            theta = self._theta(rule.before[other], degrees[other], subscripts)
            rates = [rate * degree * theta for degree in degrees[end]]
            self.add_transition(rule.before[end], rule.after[end], rates)

    def _subscript(self, layer: str) -> str:
        """What tells the layers apart in a name: nothing, the layer's name, or its number."""
        layers = list(self.degrees.links)
        if len(layers) == 1:
            return ""
        return layer if f"_{layer}".isidentifier() else str(layers.index(layer) + 1)

    def _theta(self, state: sp.Symbol, degrees: Sequence[sp.Expr], marks: list[str]) -> sp.Expr:
        """Define Theta = sum of p_k·k·A_k over sum of p_k·k. It is zero if there are no links."""
        weights = [p * k for p, k in zip(self.degrees.shares, degrees, strict=True)]
        mean_degree = sp.Add(*weights)
        if mean_degree == 0:
            return sp.S.Zero
        theta = sp.Symbol("_".join(["Theta", state.name, *filter(None, marks)]))
        terms = [weight * x for weight, x in zip(weights, self.variables[state], strict=True)]
        self.definitions[theta] = sp.Add(*terms) / mean_degree
        return theta

    def as_model(self) -> Model:
        model = self.model
        ode = {}
        for variables in self.variables.values():
            for x in variables:
                ode[x] = sp.Add(*self.terms[x])
        self._require_new_names(list(ode))
        return Model(
            ode,
            definitions=self.definitions,
            values=self._values(),
            assumptions=self._assumptions(),
            real=[s for s in model.real if s in model.parameters],
            name=f"{model.name} by degree",
        )

    def _require_new_names(self, variables: list[sp.Symbol]) -> None:
        model = self.model
        made = variables + [name for name in self.definitions if name not in model.definitions]
        uses = Counter(name.name for name in (*made, *model.parameters, *model.definitions))
        for name in made:
            if uses[name.name] > 1:
                cause = f"the mean field needs the name {name}"
                raise SympatryError(cause, "Call yours something else.", Place(model.name))

    def _values(self) -> dict[sp.Symbol, sp.Expr]:
        """The model's defaults. Every class starts in the proportions of its initial values."""
        model = self.model
        totals = {total.value for total in model.totals if not total.fixed}
        values = {}
        for symbol, value in model.values.items():
            if symbol in model.parameters and symbol not in totals:
                values[symbol] = value
        # A default that follows from the initial state cannot name the model's own variables here.
        from_state = [p for p in model._derived if _varies(model, values[p])]
        values |= settings.numbers(model, from_state)
        if all(x in model.values for x in model.variables):
            start = {x: model.values[x].xreplace(dict(model.values)) for x in model.variables}
            whole = sp.Add(*start.values())
            for x, variables in self.variables.items():
                values |= dict.fromkeys(variables, start[x] / whole)
        return values

    def _assumptions(self) -> list[sp.Basic]:
        assumptions = [c for c in self.model.assumptions if not _varies(self.model, c)]
        # A bare symbol is positive by default, but a share such as 1 - p is not.
        for share in self.degrees.shares:
            if not share.is_number and not share.is_Symbol:
                assumptions.append(share > 0)
        # Each node of a class is in one of the states.
        for states in zip(*self.variables.values(), strict=True):
            assumptions.append(sp.Eq(sp.Add(*states), 1))
        return assumptions
