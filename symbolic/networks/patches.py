"""Any model on patches that are joined by migration."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import sympy as sp

from sympatry.symbolic.errors import Place, SympatryError, variables_named
from sympatry.symbolic.models import settings
from sympatry.symbolic.models.model import Model
from sympatry.symbolic.models.parts import Event, Total, Trigger
from sympatry.symbolic.networks import matrices
from sympatry.symbolic.networks.cycles import is_zero
from sympatry.symbolic.networks.matrices import Links


def metapopulation(model: Model, migration: Any) -> Model:
    """The model in each patch, with variables `x_1`, `x_2`, …, and migration between them.

    `migration` has the source as its row. A dict from variables to such matrices lets each move in its own way,
    and those that it leaves out not at all. Each patch starts at the model's initial values. But a total that the
    model conserves and fixes becomes a total over all the patches, and the initial values are shared out.
    Other assumptions on the state are dropped, because migration need not keep them. A parameter that a trigger sets
    in view of the state has a value in each patch.
    """
    settings.require_model(model)
    moves = movements(model, migration)
    labels = next(iter(moves.values())).labels
    state = _local_state(model)
    local = [name for name in model.definitions if model.written_out(name).free_symbols & {*state}]
    rules = _renamings(model, [*state, *local], labels)
    flows: dict[sp.Symbol, list[sp.Expr]] = {}
    dynamics: list[Any] = []
    for x, links in moves.items():
        for k, (i, j) in enumerate(zip(links.sources.tolist(), links.targets.tolist(), strict=True)):
            source, target, rate = rules[i][x], rules[j][x], _at_source(links.value(k), rules[i]) * rules[i][x]
            flows.setdefault(source, []).append(-rate)
            flows.setdefault(target, []).append(rate)
            dynamics += [] if x in model.equations else [Event({source: 1}, {target: 1}, rate)]
    dynamics[:0] = [_in_patch(part, rule, flows) for rule in rules for part in model._dynamics]
    kept = [total for total in conserved(model) if total.fixed]
    shared = {x for total in kept for x in total.weights}
    values = {
        p: v
        for p, v in model.values.items()
        if p not in state and p not in [t.value for t in model.totals if not t.fixed]
    }
    for x in model.values.keys() & {*state}:
        start = model.values[x].xreplace(dict(model.values)) if x in shared else model.values[x]
        values |= {rule[x]: start / len(rules) if x in shared else start.xreplace(rule) for rule in rules}
    stated = [c for c in model.assumptions if not model.written_out(c).free_symbols & set(model.variables)]
    totals = [sp.Eq(sp.Add(*(t.expression.xreplace(rule) for rule in rules)), t.value) for t in kept]
    triggers = [_trigger_in_patch(trigger, rule) for rule in rules for trigger in model.triggers]
    return Model(
        dynamics,
        triggers=dict.fromkeys(triggers),
        definitions={name: value for rule in rules for name, value in _renamed(model.definitions, rule).items()},
        values=values,
        assumptions=[*dict.fromkeys(c.xreplace(rule) for c in stated for rule in rules), *totals],
        real=[s.xreplace(rule) for rule in rules for s in model.real],
        size=model.size,
        name=f"{model.name} on {len(rules)} patches",
    )


def _trigger_in_patch(trigger: Trigger, rule: dict[sp.Symbol, sp.Symbol]) -> Trigger:
    return type(trigger)(trigger.condition.xreplace(rule), _renamed(trigger.changes, rule))


def _local_state(model: Model) -> list[sp.Symbol]:
    """The variables, and the parameters that a trigger or the start sets in view of them."""
    sources = [(p, model.values[p]) for p in model._derived]
    for trigger in model.triggers:
        sources += [(s, sp.Tuple(trigger.condition, new)) for s, new in trigger.changes.items()]
    state = list(model.variables)
    sources = [(target, model.written_out(source)) for target, source in sources]
    while more := [s for s, source in sources if s not in state and source.has(*state)]:
        state += dict.fromkeys(more)
    return state


def conserved(model: Model) -> list[Total]:
    """The totals that the dynamics keep at any value, and not only at the one that an assumption fixes."""
    return [t for t in model.totals if is_zero(sp.Add(*(w * model.ode[x] for x, w in t.weights.items())))]


def movements(model: Model, migration: Any) -> dict[sp.Symbol, Links]:
    """The rates for each variable that moves."""
    if not isinstance(migration, Mapping) or not migration or any(isinstance(key, tuple) for key in migration):
        return dict.fromkeys(model.variables, matrices.migration(migration))
    movers = variables_named(migration, model.variables, Place(model.name))
    moves = {model.variables[k]: matrices.migration(rates) for k, rates in zip(movers, migration.values(), strict=True)}
    labels = next(iter(moves.values())).labels
    if any(set(links.labels) != set(labels) for links in moves.values()):
        raise SympatryError("the matrices of migration have different patches", "List the same ones in each.")
    position = {label: k for k, label in enumerate(labels)}
    for x, links in moves.items():
        places = np.array([position[label] for label in links.labels])
        moves[x] = replace(links, labels=labels, sources=places[links.sources], targets=places[links.targets])
    return moves


def _renamings(model: Model, symbols: list[sp.Symbol], labels: Any) -> list[dict[sp.Symbol, sp.Symbol]]:
    suffixes = labels if all(f"_{label}".isidentifier() for label in labels) else range(1, len(labels) + 1)
    taken, joint = {s.name for s in (*model.parameters, *model.definitions)}, "_"
    while len({f"{s}{joint}{k}" for s in symbols for k in suffixes} - taken) < len(symbols) * len(labels):
        joint += "_"
    return [{s: sp.Symbol(f"{s}{joint}{suffix}") for s in symbols} for suffix in suffixes]


def _at_source(rate: sp.Expr, rule: Mapping[sp.Symbol, sp.Symbol]) -> sp.Expr:
    """A rate of migration may depend on the state of the patch that is left."""
    local = {symbol.name: renamed for symbol, renamed in rule.items()}
    return rate.xreplace({symbol: local.get(symbol.name, symbol) for symbol in rate.free_symbols})


def _renamed(items: Mapping[sp.Symbol, sp.Expr], rule: Mapping[sp.Symbol, sp.Symbol]) -> dict[sp.Symbol, sp.Expr]:
    return {name.xreplace(rule): value.xreplace(rule) for name, value in items.items()}


def _in_patch(part: Any, rule: Mapping[sp.Symbol, sp.Symbol], flows: Mapping[sp.Symbol, list[sp.Expr]]) -> Any:
    if isinstance(part, Event):
        return Event(_renamed(part.reactants, rule), _renamed(part.products, rule), part.rate.xreplace(rule))
    return rule[part[0]], sp.Add(part[1].xreplace(rule), *flows.get(rule[part[0]], ()))
