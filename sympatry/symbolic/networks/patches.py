"""Any model on patches that are joined by migration."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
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

# For one patch: each symbol of the model that has a value in every patch, and its name in this one.
_Renaming = Mapping[sp.Symbol, sp.Symbol]
_Moves = Mapping[sp.Symbol, Links]  # the rates of migration of each variable that moves


def metapopulation(model: Model, migration: Any) -> Model:
    """The model in each patch, with variables `x_1`, `x_2`, …, and migration between them.

    `migration` has the source as its row. A dict from variables to such matrices lets each move in
    its own way, and those that it leaves out not at all.

    Each patch starts at the model's initial values. But a total that the model conserves and fixes
    becomes a total over all the patches, and the initial values are shared out. Other assumptions
    on the state are dropped, because migration need not keep them. A parameter that a trigger sets
    in view of the state has a value in each patch. Migration takes the place of diffusion.
    """
    settings.require_model(model)
    if model.discrete:
        model._require_ode("migration", "its rates are in continuous time")
    moves = movements(model, migration)
    labels = next(iter(moves.values())).labels
    state = _local_state(model)
    quantities = [name for name in model.definitions if _mentions(model, name, state)]
    patches = _renamings(model, [*state, *quantities], labels)
    dynamics = _dynamics(model, moves, patches)
    totals = [total for total in conserved(model) if total.fixed]

    triggers = []
    definitions: dict[sp.Symbol, sp.Expr] = {}
    real = []
    for patch in patches:
        for trigger in model.triggers:
            triggers.append(_trigger_in_patch(trigger, patch))
        definitions.update(_renamed(model.definitions, patch))
        real += [symbol.xreplace(patch) for symbol in model.real]

    return Model(
        dynamics,
        # A trigger that mentions nothing local is the same in every patch, and must act only once.
        triggers=dict.fromkeys(triggers),
        definitions=definitions,
        values=_values(model, state, totals, patches),
        assumptions=_assumptions(model, totals, patches),
        real=real,
        size=model.size,
        name=f"{model.name} on {len(patches)} patches",
    )


def conserved(model: Model) -> list[Total]:
    """The totals that the dynamics keep at any value, and not only at one that is assumed."""
    totals = []
    for total in model.totals:
        derivative = sp.Add(*(weight * model._changes[x] for x, weight in total.weights.items()))
        if is_zero(derivative):
            totals.append(total)
    return totals


def movements(model: Model, migration: Any) -> dict[sp.Symbol, Links]:
    """The rates for each variable that moves, all with the patches in one order."""
    # A dict whose keys are pairs of patches is itself a matrix.
    is_dict = isinstance(migration, Mapping) and len(migration) > 0
    if not is_dict or any(isinstance(key, tuple) for key in migration):
        return dict.fromkeys(model.variables, matrices.migration(migration))

    movers = variables_named(migration, model.variables, Place(model.name))
    moves = {}
    for k, rates in zip(movers, migration.values(), strict=True):
        moves[model.variables[k]] = matrices.migration(rates)

    labels = next(iter(moves.values())).labels
    position = {label: k for k, label in enumerate(labels)}
    for x, links in moves.items():
        if set(links.labels) != set(labels):
            cause = "the matrices of migration have different patches"
            raise SympatryError(cause, "List the same ones in each.")
        renumbered = np.array([position[label] for label in links.labels])
        sources = renumbered[links.sources]
        targets = renumbered[links.targets]
        moves[x] = replace(links, labels=labels, sources=sources, targets=targets)
    return moves


def _mentions(model: Model, formula: sp.Basic, symbols: Iterable[sp.Symbol]) -> bool:
    return not model.written_out(formula).free_symbols.isdisjoint(symbols)


def _local_state(model: Model) -> list[sp.Symbol]:
    """The variables, and the parameters that a trigger or the start sets in view of them."""
    # Each symbol that is set, with the formulas that decide when and to what.
    assignments = [(p, model.values[p]) for p in model._derived]
    for trigger in model.triggers:
        for target, value in trigger.changes.items():
            assignments.append((target, sp.Tuple(trigger.condition, value)))

    state = list(model.variables)
    # A parameter that has become local may make another one so.
    while True:
        more = []
        for target, formulas in assignments:
            if target not in state and _mentions(model, formulas, state):
                more.append(target)
        if not more:
            return state
        state += dict.fromkeys(more)


def _renamings(model: Model, symbols: list[sp.Symbol], labels: Sequence[str]) -> list[_Renaming]:
    """In the patch "north", x is x_north. If a label would not fit a name, all are numbered."""
    suffixes: Sequence[object] = labels
    if not all(f"_{label}".isidentifier() for label in labels):
        suffixes = range(1, len(labels) + 1)
    taken = {symbol.name for symbol in (*model.parameters, *model.definitions)}

    # More underscores go between, until the names differ from each other and from the model's.
    separator = "_"
    while True:
        patches: list[_Renaming] = []
        names: set[str] = set()
        for suffix in suffixes:
            patch = {symbol: sp.Symbol(f"{symbol}{separator}{suffix}") for symbol in symbols}
            patches.append(patch)
            names.update(local.name for local in patch.values())
        if len(names - taken) == len(symbols) * len(labels):
            return patches
        separator += "_"


def _renamed(items: Mapping[sp.Symbol, sp.Expr], patch: _Renaming) -> dict[sp.Symbol, sp.Expr]:
    return {name.xreplace(patch): value.xreplace(patch) for name, value in items.items()}


def _trigger_in_patch(trigger: Trigger, patch: _Renaming) -> Trigger:
    """It keeps its class, which says whether it can fire at the start."""
    return type(trigger)(trigger.condition.xreplace(patch), _renamed(trigger.changes, patch))


def _dynamics(model: Model, moves: _Moves, patches: Sequence[_Renaming]) -> list[Any]:
    """The events and equations of each patch, and then the events of migration.

    A variable that has an equation migrates by terms in it, and any other by events.
    """
    terms: dict[sp.Symbol, list[sp.Expr]] = defaultdict(list)
    migrations = []
    for x, links in moves.items():
        for k, (i, j) in enumerate(links.ends()):
            source = patches[i][x]
            target = patches[j][x]
            flux = _at_source(links.value(k), patches[i]) * source
            if x in model.equations:
                terms[source].append(-flux)
                terms[target].append(flux)
            else:
                migrations.append(Event({source: 1}, {target: 1}, flux))

    dynamics: list[Any] = []
    for patch in patches:
        for part in model._dynamics:
            if isinstance(part, Event):
                reactants = _renamed(part.reactants, patch)
                products = _renamed(part.products, patch)
                dynamics.append(Event(reactants, products, part.rate.xreplace(patch)))
            else:
                x, rate = part
                dynamics.append((patch[x], sp.Add(rate.xreplace(patch), *terms[patch[x]])))
    return dynamics + migrations


def _at_source(rate: sp.Expr, patch: _Renaming) -> sp.Expr:
    """A rate of migration may depend on the state of the patch that is left.

    It was read apart from the model, so its symbols are matched by name.
    """
    local = {symbol.name: renamed for symbol, renamed in patch.items()}
    return rate.xreplace({symbol: local.get(symbol.name, symbol) for symbol in rate.free_symbols})


def _values(
    model: Model, state: list[sp.Symbol], fixed_totals: list[Total], patches: Sequence[_Renaming]
) -> dict[sp.Symbol, sp.Expr]:
    """The defaults of the parameters, and the initial state of each patch."""
    # The value of a total in one patch is not its value over all of them.
    unfixed_totals = [total.value for total in model.totals if not total.fixed]
    values = {}
    for symbol, value in model.values.items():
        if symbol not in state and symbol not in unfixed_totals:
            values[symbol] = value

    for x in state:
        if x not in model.values:
            continue
        start = model.values[x]
        if any(x in total.weights for total in fixed_totals):
            share = start.xreplace(dict(model.values)) / len(patches)
            values |= {patch[x]: share for patch in patches}
        else:
            values |= {patch[x]: start.xreplace(patch) for patch in patches}
    return values


def _assumptions(model: Model, totals: Sequence[Total], patches: Sequence[_Renaming]) -> list[Any]:
    """Those on the parameters, and that each fixed total keeps its value over all the patches."""
    assumptions: list[sp.Basic] = []
    for condition in model.assumptions:
        if not _mentions(model, condition, model.variables):
            assumptions += dict.fromkeys(condition.xreplace(patch) for patch in patches)
    for total in totals:
        overall = sp.Add(*(total.expression.xreplace(patch) for patch in patches))
        assumptions.append(sp.Eq(overall, total.value))
    return assumptions
