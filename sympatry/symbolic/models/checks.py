"""What makes a model well formed, and its values admissible."""

from __future__ import annotations

import re
from collections import Counter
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
from sympatry.symbolic.models import lags
from sympatry.symbolic.models.kinds import Kind
from sympatry.symbolic.models.parts import Event, as_condition
from sympatry.symbolic.named import by_name

if TYPE_CHECKING:
    from sympatry.symbolic.models.model import Model

# Each definition that uses the one before twice doubles the size of a formula, so a few lines could
# exhaust memory. SymPy works by recursion, which bounds the depth.
MAX_NODES = 1_000_000
MAX_DEPTH = 150
# Likewise, each definition that squares the one before doubles the digits of a number. This bounds
# those of its numerator and its denominator together, at about 9000.
_MAX_BITS = 30_000

_NAME = re.compile(r"[^\W\d]\w*")


class Placed(Protocol):
    """Whatever can say where a part of a model stands in its text."""

    def _place(self, *keys: Any) -> Place: ...


# The arguments of `Model`


def symbol(value: Any) -> sp.Symbol:
    """`value`, if it is a SymPy symbol. Otherwise an error."""
    if not isinstance(value, sp.Symbol):
        raise SympatryError(f"{value!r} is not a SymPy symbol", 'Make one with sympy.Symbol("x").')
    return value


def dynamics(given: Any) -> tuple[Event | tuple[sp.Symbol, sp.Expr], ...]:
    """Events and `(variable, rate)` pairs, from what was passed to `Model`."""
    remedy = "Give a dict from variables to rates, or a list of events; for text, use parse."
    if isinstance(given, str) or not isinstance(given, Iterable):
        raise SympatryError(f"the dynamics are a {type(given).__name__}", remedy)
    items = given.items() if isinstance(given, Mapping) else given
    parts: list[Event | tuple[sp.Symbol, sp.Expr]] = []
    for part in items:
        if isinstance(part, Event):
            parts.append(part)
        elif isinstance(part, tuple) and len(part) == 2:
            variable, rate = part
            parts.append((symbol(variable), exact(rate, f"the rate of {variable}")))
        else:
            raise SympatryError(f"{part!r} is neither an event nor an equation", remedy)
    return tuple(parts)


def assumption(given: Any, own: Mapping[str, sp.Symbol], what: str = "an assumption") -> sp.Basic:
    """A condition, from SymPy or from text. A name in text stands for the symbol in `own`."""
    if isinstance(given, str):
        place = Place(what, None, plain(given).strip())
        condition = Reader(place).condition(parse_tree(place, "formula"))
        rule = {}
        for s in condition.free_symbols:
            if s.name in own and own[s.name] != s:
                rule[s] = own[s.name]
        with sp.evaluate(False):  # a symbol's own assumptions must not settle it
            return condition.xreplace(rule)
    if isinstance(given, bool) or given in (sp.true, sp.false):
        remedy = "SymPy settles == at once, and so m >= 0 if m is made positive. "
        remedy += 'Give it as text, as in "m >= 0".'
        raise SympatryError(f"{what} was already {bool(given)} when it arrived", remedy)
    return as_condition(given, what)


# The structure of a model


def structure(model: Model) -> None:
    """Raise on the first thing that makes the model meaningless."""
    if not model.variables:
        remedy = "Add an equation (x' = r*x) or an event (X -> 2 X; r*X)."
        raise SympatryError("there is no equation and no event", remedy, Place(model.name))
    _check_names(model)
    _check_one_rate_each(model)
    for x, rate in model._right_sides.items():
        if not is_defined(rate):
            raise undefined(rate, {}, model._place(("equation", x), x))
    lags.check(model)
    _check_diffusion(model)
    _check_size(model)
    _check_triggers(model)
    _check_assumptions(model)
    _check_real(model)
    _check_listed_parameters(model)
    _check_outputs(model)


def _check_names(model: Model) -> None:
    """Each symbol must be one that the model language could write, and read back as the same."""
    seen: set[str] = set()
    declared = {*model.variables, *model.definitions, *model.values, *(model._listed or ())}
    for s in by_name(model._symbols()):
        place = model._place(s)
        if not _NAME.fullmatch(s.name):
            remedy = "Use letters, digits and _, as in beta_1."
            raise SympatryError(f"{s.name!r} is not a name", remedy, place)
        # A formula may mention time, but nothing may define it.
        is_time = s.name == TIME.name and s not in declared
        if s.name in RESERVED and not is_time:
            remedy = f"Call it {s.name}_ instead."
            raise SympatryError(f"'{s.name}' is a reserved name", remedy, place)
        if s.name in seen:
            remedy = "Create the symbol once, and use that one."
            raise SympatryError(f"two different symbols are called {s.name}", remedy, place)
        # Such a range would contradict the default one.
        if s.is_nonpositive or s.is_real is False:
            remedy = f"Use a plain symbol, and pass assumptions=[{s.name} < 0] or real=[{s.name}]."
            raise SympatryError(f"the symbol {s.name} carries a range of its own", remedy, place)
        seen.add(s.name)

    for formula in model._formulas():
        for call in formula.atoms(AppliedUndef, sp.Derivative, sp.Integral):
            remedy = "Write rates in plain symbols."
            raise SympatryError(f"{call} has no value", remedy, Place(model.name))
    for s in model.definitions:
        if s in model.variables:
            cause = f"{s} is a variable and a named quantity"
            raise SympatryError(cause, "Rename one.", model._place(s))


def _check_one_rate_each(model: Model) -> None:
    """A variable has one equation, or else it is changed by events."""
    equations = Counter(part[0] for part in model._dynamics if not isinstance(part, Event))
    for x, count in equations.items():
        if count > 1:
            remedy = "Add the two up, or remove one."
            raise SympatryError(f"{x} has two equations", remedy, Place(model.name))
    for event in model.events:
        for x in event.change:
            if x in equations:
                cause = f"{x} has an equation, and the event '{event}' changes it too"
                remedy = f"Write the event as a term of {x}', or the equation as events."
                raise SympatryError(cause, remedy, model._place(("equation", x)))


def _check_diffusion(model: Model) -> None:
    for x, coefficient in model.diffusion.items():
        place = model._place(("diffusion", x))
        if model._kind is not Kind.FLOW:
            cause = (
                f"diffusion needs ordinary differential equations, but this is {model._kind.value}"
            )
            raise SympatryError(cause, "Remove the line.", place)
        if x not in model.variables:
            remedy = suggest(x.name, [other.name for other in model.variables])
            raise SympatryError(f"{x} diffuses, but is not a variable", remedy, place)
        full = model.written_out(coefficient)
        if full.has(*model.variables, TIME) or full.is_negative:
            cause = f"the coefficient of diffusion of {x} is not a constant >= 0"
            raise SympatryError(cause, f"Write diffusion {x} = D_{x}.", place)


def _check_size(model: Model) -> None:
    if model.size is None:
        return
    varies = model.written_out(model.size).free_symbols & {*model.variables, TIME}
    if varies or model.size.is_nonpositive:
        cause = "the size is not a positive constant"
        raise SympatryError(cause, "Write size N.", model._place("size"))


def _check_triggers(model: Model) -> None:
    for trigger in model.triggers:
        for s in trigger.changes:
            if s in model.definitions or s == TIME:
                remedy = "Set a variable or a parameter."
                raise SympatryError(f"{s} cannot be set", remedy, model._place(trigger))


def _check_assumptions(model: Model) -> None:
    for condition in model.assumptions:
        place = model._place(condition)
        full = replaced(condition, model._written_out)
        if full == sp.false or not is_defined(full):
            raise SympatryError("this assumption never holds", "Mend it or remove it.", place)
        if any(s.name == TIME.name for s in full.free_symbols):
            raise SympatryError("an assumption cannot mention time", "Remove it.", place)


def _check_real(model: Model) -> None:
    allowed = [s.name for s in (*model.variables, *model.parameters)]
    for s in model.real:
        if s.name not in allowed:
            cause = f"{s} is not a variable or a parameter"
            raise SympatryError(cause, suggest(s.name, allowed), model._place(s))


def _check_listed_parameters(model: Model) -> None:
    """If the model lists its parameters, the list must hold all of them, and nothing else."""
    if model._listed is None:
        return
    for s in model._listed:
        if s in model.variables or s in model.definitions:
            kind = "a variable" if s in model.variables else "a named quantity"
            cause = f"{s} is listed as a parameter, but is {kind}"
            raise SympatryError(cause, "Take it off the list.", model._place(s))

    known = {*model._listed, *model.variables, *model.definitions}
    totals = {total.value for total in model.totals if not total.fixed}
    for s in model.parameters:
        # Totals and the constant pi become parameters without the user's doing.
        if s in known or s in totals or model.values.get(s) == sp.pi:
            continue
        hint = suggest(s.name, [other.name for other in by_name(known)])
        remedy = f"{hint} Or add it to the list."
        raise SympatryError(f"'{s}' is not among the parameters", remedy, model._place(s))


def _check_outputs(model: Model) -> None:
    """An output is worked out from a finished course, which records no jump of a parameter."""
    jumping: set[sp.Symbol] = set()
    for trigger in model.triggers:
        jumping.update(s for s in trigger.changes if s not in model.variables)
    known = (*model.definitions, *model.parameters)
    for s in model.outputs:
        if s not in known:
            cause = f"the output {s} is no named quantity or parameter"
            remedy = suggest(s.name, [other.name for other in known])
            raise SympatryError(cause, remedy, model._place(s))
        if model.written_out(s).free_symbols & jumping:
            cause = f"the output {s} depends on a parameter that a trigger changes"
            raise SympatryError(cause, "Take it off the list.", model._place(s))


# Definitions and values


def resolved(model: Placed, definitions: Values) -> dict[sp.Symbol, sp.Expr]:
    """Definitions that mention one another, each written out, and each after those that it uses."""
    uses = {}
    for name, formula in definitions.items():
        uses[name] = by_name(formula.free_symbols & definitions.keys())

    full: dict[sp.Symbol, sp.Expr] = {}
    sizes: dict[sp.Basic, tuple[int, int]] = {}
    for name in _in_order_of_use(model, uses):
        formula = definitions[name]
        place = model._place(("value", name))
        # The size is found before the formula is built.
        nodes, depth = _nodes_and_depth(formula, sizes)
        sizes[name] = (nodes, depth)
        if nodes > MAX_NODES or depth > MAX_DEPTH:
            remedy = f"Keep it within {MAX_NODES:,} operations, nested at most {MAX_DEPTH} deep."
            raise SympatryError(f"{name} is too large when written out", remedy, place)

        full[name] = replaced(formula, {s: full[s] for s in uses[name]})
        if not is_defined(full[name]):
            raise undefined(formula, full, place)
        for number in full[name].atoms(sp.Rational):
            if _is_too_long(number):
                cause = f"{name} is too large when written out"
                raise SympatryError(cause, "Use smaller numbers.", place)
    return full


def _is_too_long(number: sp.Rational) -> bool:
    return bool(number.p.bit_length() + number.q.bit_length() > _MAX_BITS)


def _in_order_of_use(model: Placed, uses: Mapping[sp.Symbol, list[sp.Symbol]]) -> list[sp.Symbol]:
    """A topological order of the definitions. A circular one is an error."""
    try:
        return list(TopologicalSorter(uses).static_order())
    except CycleError as error:
        cycle = error.args[1]
        name = cycle[0]
        path = " -> ".join(s.name for s in reversed(cycle))
        cause = f"{name} is defined by itself ({path})"
        remedy = f"Break the circle. For a rate of change, write {name}' = …."
        raise SympatryError(cause, remedy, model._place(("value", name))) from None


def _nodes_and_depth(formula: sp.Basic, known: dict[sp.Basic, tuple[int, int]]) -> tuple[int, int]:
    """The size that `formula` would have if written out, given that of each name in `known`."""
    if not formula.args:
        return known.get(formula, (1, 1))
    sizes = [_nodes_and_depth(part, known) for part in formula.args]
    return 1 + sum(nodes for nodes, _ in sizes), 1 + max(depth for _, depth in sizes)


def numbers(model: Model) -> dict[sp.Symbol, sp.Expr]:
    """Every default, initial value and total that works out to a number."""
    given = {s: v if v.is_Rational else model.written_out(v) for s, v in model.values.items()}
    # A total without a value of its own follows from the initial values.
    for total in model.totals:
        if total.fixed or total.value in given:
            continue
        # That would be circular if an initial value mentions it, as in S = total_S - 1.
        is_circular = any(given[x].has(total.value) for x in total.weights if x in given)
        known = {s: value for s, value in given.items() if value.is_number}
        has_pole = not is_defined(replaced(total.expression, known))
        if not is_circular and not has_pole:
            given[total.value] = total.expression
    if all(value.is_Rational and not _is_too_long(value) for value in given.values()):
        return given
    return {s: value for s, value in resolved(model, given).items() if value.is_number}


def values(model: Model, changed: Iterable[sp.Symbol]) -> None:
    """Raise if the model's values break an assumption that mentions one of `changed`."""
    known = numbers(model)
    changed = set(changed)
    for condition in model.assumptions:
        symbols = model.written_out(condition).free_symbols
        # An assumption on the state is checked only if the state changes: a parameter may be given
        # another value for an analysis that has no use for the initial values.
        states = symbols & set(model.variables)
        watched = states or symbols
        if watched & changed and symbols <= known.keys():
            _require(model, condition, known)


def replacement(model: Model, given: Values) -> None:
    """Raise if these parameters cannot be replaced for good."""
    for condition in model.assumptions:
        _require(model, condition, given)
    for trigger in model.triggers:
        for s in trigger.changes:
            if s in given:
                remedy = "Give it a value with with_values."
                raise SympatryError(f"a trigger changes {s}", remedy, model._place(trigger))


def _require(model: Model, condition: sp.Basic, known: Values) -> None:
    """Raise if the `known` values make an assumption false or meaningless."""
    full = model.written_out(condition)
    verdict = replaced(full, known)
    if verdict == sp.false or not is_defined(verdict):
        cause = f"the assumption {write(condition)} fails at {_listing(full, known)}"
        raise SympatryError(cause, "Change the value, or the assumption.", model._place(condition))


def undefined(formula: sp.Basic, known: Values, place: Place) -> SympatryError:
    """The error for a formula that is not a real number at the `known` values."""
    cause = "this is not a real number"
    if listing := _listing(formula, known):
        cause += f" at {listing}"
    remedy = "Look for a division by zero, or a root or logarithm of a negative number."
    return SympatryError(cause, remedy, place)


def _listing(formula: sp.Basic, known: Values) -> str:
    """The known values that `formula` mentions, as in a = 1, b = 0.5."""
    mentioned = by_name(formula.free_symbols & known.keys())
    return ", ".join(f"{s} = {write_number(known[s])}" for s in mentioned)
