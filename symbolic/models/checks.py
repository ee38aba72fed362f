"""What makes a model well formed, and its values admissible."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from graphlib import CycleError, TopologicalSorter
from typing import TYPE_CHECKING, Any, Protocol

import sympy as sp
from sympy.core.function import AppliedUndef

from sympatry.symbolic.errors import Place, SympatryError, suggest
from sympatry.symbolic.language.expressions import Reader
from sympatry.symbolic.language.lines import plain
from sympatry.symbolic.language.printer import write, write_number
from sympatry.symbolic.language.syntax import parse_tree
from sympatry.symbolic.language.values import Values, exact, is_defined, replaced
from sympatry.symbolic.language.words import RESERVED, TIME
from sympatry.symbolic.models.parts import Event, as_condition
from sympatry.symbolic.named import by_name

if TYPE_CHECKING:
    from sympatry.symbolic.models.model import Model

MAX_NODES = 1_000_000
MAX_DEPTH = 150


class Placed(Protocol):
    def _place(self, *keys: Any) -> Place: ...


def symbol(value: Any) -> sp.Symbol:
    if not isinstance(value, sp.Symbol):
        raise SympatryError(f"{value!r} is not a SymPy symbol", 'Make one with sympy.Symbol("x").')
    return value


def dynamics(given: Any) -> tuple[Event | tuple[sp.Symbol, sp.Expr], ...]:
    """Events and `(variable, rate)` pairs, from what was passed to `Model`."""
    remedy = "Give a dict from variables to rates, or a list of events; for text, use parse."
    if isinstance(given, str) or not isinstance(given, Iterable):
        raise SympatryError(f"the dynamics are a {type(given).__name__}", remedy)
    parts: list[Event | tuple[sp.Symbol, sp.Expr]] = []
    for part in given.items() if isinstance(given, Mapping) else given:
        if isinstance(part, Event):
            parts.append(part)
        elif isinstance(part, tuple) and len(part) == 2:
            parts.append((symbol(part[0]), exact(part[1], f"the rate of {part[0]}")))
        else:
            raise SympatryError(f"{part!r} is neither an event nor an equation", remedy)
    return tuple(parts)


def assumption(given: Any, own: Mapping[str, sp.Symbol], what: str = "an assumption") -> sp.Basic:
    """A condition, from SymPy or from text."""
    if isinstance(given, str):
        place = Place(what, None, plain(given).strip())
        condition = Reader(place).condition(parse_tree(place, "formula"))
        with sp.evaluate(False):  # a symbol's own assumptions must not settle it
            return condition.xreplace({s: own[s.name] for s in condition.free_symbols if s != own.get(s.name, s)})
    if isinstance(given, bool) or given in (sp.true, sp.false):
        raise SympatryError(
            f"{what} was already {bool(given)} when it arrived",
            'SymPy settles == at once, and so m >= 0 if m is made positive. Give it as text, as in "m >= 0".',
        )
    return as_condition(given, what)


def structure(model: Model) -> None:
    """Raise on the first thing that makes the model meaningless."""
    if not model.variables:
        raise SympatryError(
            "there is no equation and no event",
            "Add an equation (x' = r*x) or an event (X -> 2 X; r*X).",
            Place(model.name),
        )
    _names(model)
    _one_rate_each(model)
    for x, rate in model.ode.items():
        if not is_defined(rate):
            raise undefined(rate, {}, model._place(("equation", x), x))
    moving = {*model.variables, TIME}
    if model.size is not None and (model.written_out(model.size).free_symbols & moving or model.size.is_nonpositive):
        raise SympatryError("the size is not a positive constant", "Write size N.", model._place("size"))
    for trigger in model.triggers:
        if bad := [s for s in trigger.changes if s in model.definitions or s == TIME]:
            raise SympatryError(f"{bad[0]} cannot be set", "Set a variable or a parameter.", model._place(trigger))
    for condition in model.assumptions:
        full = replaced(condition, model._written_out)
        if full == sp.false or not is_defined(full):
            raise SympatryError("this assumption never holds", "Mend it or remove it.", model._place(condition))
        if any(s.name == TIME.name for s in full.free_symbols):
            raise SympatryError("an assumption cannot mention time", "Remove it.", model._place(condition))
    allowed = [s.name for s in (*model.variables, *model.parameters)]
    for s in model.real:
        if s.name not in allowed:
            raise SympatryError(f"{s} is not a variable or a parameter", suggest(s.name, allowed), model._place(s))
    _closed_list(model)
    _outputs(model)


def _outputs(model: Model) -> None:
    jumping = {s for trigger in model.triggers for s in trigger.changes} - {*model.variables}
    known = (*model.definitions, *model.parameters)
    for s in model.outputs:
        if s not in known:
            remedy = suggest(s.name, (k.name for k in known))
            raise SympatryError(f"the output {s} is no named quantity or parameter", remedy, model._place(s))
        if model.written_out(s).free_symbols & jumping:
            cause = f"the output {s} depends on a parameter that a trigger changes"
            raise SympatryError(cause, "Take it off the list.", model._place(s))


def _names(model: Model) -> None:
    seen: set[str] = set()
    given = {*model.variables, *model.definitions, *model.values, *(model._listed or ())}
    for s in by_name(model._symbols()):
        place = model._place(s)
        if not re.fullmatch(r"[^\W\d]\w*", s.name):
            raise SympatryError(f"{s.name!r} is not a name", "Use letters, digits and _, as in beta_1.", place)
        if s.name in RESERVED and (s.name != TIME.name or s in given):
            raise SympatryError(f"'{s.name}' is a reserved name", f"Call it {s.name}_ instead.", place)
        if s.name in seen:
            raise SympatryError(
                f"two different symbols are called {s.name}", "Create the symbol once, and use that one.", place
            )
        if s.is_nonpositive or s.is_real is False:
            raise SympatryError(
                f"the symbol {s.name} carries a range of its own",
                f"Use a plain symbol, and pass assumptions=[{s.name} < 0] or real=[{s.name}].",
                place,
            )
        seen.add(s.name)
    for formula in model._formulas():
        for call in formula.atoms(AppliedUndef, sp.Derivative, sp.Integral):
            raise SympatryError(f"{call} has no value", "Write rates in plain symbols.", Place(model.name))
    if both := [s for s in model.definitions if s in model.variables]:
        raise SympatryError(f"{both[0]} is a variable and a named quantity", "Rename one.", model._place(both[0]))


def _one_rate_each(model: Model) -> None:
    written = [part[0] for part in model._dynamics if not isinstance(part, Event)]
    if len(written) > len(model.equations):
        twice = next(x for x in written if written.count(x) > 1)
        raise SympatryError(f"{twice} has two equations", "Add the two up, or remove one.", Place(model.name))
    for event in model.events:
        for x in event.change.keys() & model.equations.keys():
            raise SympatryError(
                f"{x} has an equation, and the event '{event}' changes it too",
                f"Write the event as a term of {x}', or the equation as events.",
                model._place(("equation", x)),
            )


def _closed_list(model: Model) -> None:
    if model._listed is None:
        return
    for s in model._listed:
        if s in model.variables or s in model.definitions:
            kind = "a variable" if s in model.variables else "a named quantity"
            raise SympatryError(
                f"{s} is listed as a parameter, but is {kind}", "Take it off the list.", model._place(s)
            )
    known = {*model._listed, *model.variables, *model.definitions}
    totals = {total.value for total in model.totals if not total.fixed}
    for s in model.parameters:
        if s not in known | totals and model.values.get(s) != sp.pi:
            hint = suggest(s.name, (k.name for k in by_name(known)))
            raise SympatryError(f"'{s}' is not among the parameters", f"{hint} Or add it to the list.", model._place(s))


def resolved(model: Placed, definitions: Values) -> dict[sp.Symbol, sp.Expr]:
    """Definitions that mention one another, each written out, in an order in which they can be read."""
    graph = {name: by_name(value.free_symbols & definitions.keys()) for name, value in definitions.items()}
    try:
        order = list(TopologicalSorter(graph).static_order())
    except CycleError as error:
        cycle = error.args[1]
        raise SympatryError(
            f"{cycle[0]} is defined by itself ({' -> '.join(s.name for s in reversed(cycle))})",
            f"Break the circle. For a rate of change, write {cycle[0]}' = ….",
            model._place(("value", cycle[0])),
        ) from None
    full: dict[sp.Symbol, sp.Expr] = {}
    shapes: dict[sp.Basic, tuple[int, int]] = {}
    for name in order:
        place = model._place(("value", name))
        nodes, depth = shapes[name] = _shape(definitions[name], shapes)
        if nodes > MAX_NODES or depth > MAX_DEPTH:
            raise SympatryError(
                f"{name} is too large when written out",
                f"Keep it within {MAX_NODES:,} operations, nested at most {MAX_DEPTH} deep.",
                place,
            )
        full[name] = replaced(definitions[name], {s: full[s] for s in graph[name]})
        if not is_defined(full[name]):
            raise undefined(definitions[name], full, place)
        if any(n.p.bit_length() + n.q.bit_length() > 30_000 for n in full[name].atoms(sp.Rational)):
            raise SympatryError(f"{name} is too large when written out", "Use smaller numbers.", place)
    return full


def _shape(expression: sp.Basic, known: dict[sp.Basic, tuple[int, int]]) -> tuple[int, int]:
    """The number of nodes and the depth that `expression` would have if it were written out."""
    if not expression.args:
        return known.get(expression, (1, 1))
    shapes = [_shape(part, known) for part in expression.args]
    return 1 + sum(nodes for nodes, _ in shapes), 1 + max(depth for _, depth in shapes)


def numbers(model: Model) -> dict[sp.Symbol, sp.Expr]:
    """Every default, initial value and total that works out to a number."""
    given = {s: model.written_out(value) for s, value in model.values.items()}
    for total in model.totals:
        if not total.fixed and total.value not in given:
            mentioned = any(given[x].has(total.value) for x in total.weights if x in given)
            has_pole = not is_defined(replaced(total.expression, {s: v for s, v in given.items() if v.is_number}))
            given.update({} if mentioned or has_pole else {total.value: total.expression})
    return {s: value for s, value in resolved(model, given).items() if value.is_number}


def values(model: Model, changed: Iterable[sp.Symbol]) -> None:
    """Raise if the model's values break an assumption that mentions one of `changed`."""
    known, changed = numbers(model), set(changed)
    for condition in model.assumptions:
        full = model.written_out(condition)
        states = full.free_symbols & set(model.variables)
        if (states or full.free_symbols) & changed and full.free_symbols <= known.keys():
            _require(model, condition, known)


def replacement(model: Model, given: Values) -> None:
    """Raise if these parameters cannot be replaced for good."""
    for condition in model.assumptions:
        _require(model, condition, given)
    for trigger in model.triggers:
        for s in trigger.changes.keys() & given.keys():
            raise SympatryError(f"a trigger changes {s}", "Give it a value with with_values.", model._place(trigger))


def _require(model: Model, condition: sp.Basic, known: Values) -> None:
    full = model.written_out(condition)
    verdict = replaced(full, known)
    if verdict == sp.false or not is_defined(verdict):
        raise SympatryError(
            f"the assumption {write(condition)} fails at {_listing(full, known)}",
            "Change the value, or the assumption.",
            model._place(condition),
        )


def undefined(formula: sp.Basic, known: Values, place: Place) -> SympatryError:
    at = _listing(formula, known)
    return SympatryError(
        f"this is not a real number{f' at {at}' if at else ''}",
        "Look for a division by zero, or a root or logarithm of a negative number.",
        place,
    )


def _listing(formula: sp.Basic, known: Values) -> str:
    return ", ".join(f"{s} = {write_number(known[s])}" for s in by_name(formula.free_symbols & known.keys()))
