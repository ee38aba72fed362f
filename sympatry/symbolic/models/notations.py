"""The usual ways to type a model, reduced to the statements that `parser.py` builds it from.

Each step needs the whole text: dS = … is an equation only if the rest of the model says so.
"""

from __future__ import annotations

import re
from collections.abc import Iterable
from typing import Any, TypeAlias

from lark import Token, Tree

from sympatry.symbolic.errors import Place, SympatryError, warn
from sympatry.symbolic.language.functions import Function, Functions
from sympatry.symbolic.language.spellings import Spelt, respelt
from sympatry.symbolic.language.syntax import MAX_DEPTH, is_too_deep, parse_tree
from sympatry.symbolic.language.words import FUNCTIONS, RESERVED

Line: TypeAlias = tuple[Place, Any]  # a statement and its tree

_NAMED_RATE = re.compile(r"d_?(\w+?)_?dt|(\w+?)_?(?:dot|prime)")  # dSdt, dS_dt and Sdot
# What can follow the d of dS, dx or dN_h. The rest of a word, as in delta or death, cannot.
_SYMBOL = re.compile(r"[A-Z]\w*|[^\W\d_](?:[\d_]\w*)?")


def reduced(places: Iterable[Place]) -> list[Line]:
    spelt = [statement for place in places for statement in respelt(place)]
    lines = [(one.place, parse_tree(one.place, "statement")) for one in spelt]
    _count_steps_by_t(lines)
    lines = _with_named_rates(lines, spelt)
    lines += _named_reactions(lines, spelt)
    return _without_functions(lines)


def variables_of(lines: Iterable[Line]) -> set[str]:
    found = set()
    for _, tree in lines:
        if tree.data in ("equation", "next_index") or _is_next_value(tree):
            found.add(str(tree.children[0]))
        elif tree.data == "derivative":
            found.add(tree.children[0][1:])  # the x of dx/dt
        else:
            found.update(str(species.children[-1]) for species in tree.find_data("species"))
    return found


def _is_next_value(tree: Any) -> bool:
    """Whether it is x(t+1) = …, and not f(x) = … or x(0) = …."""
    return tree.data == "next_value" and tree.children[1].data == "sum"


def _mentions(tree: Any, *kinds: str) -> set[str]:
    """The names in its formulas."""
    kinds = kinds or ("name", "call", "indexed")
    return {str(node.children[0]) for node in tree.iter_subtrees() if node.data in kinds}


def _all_mentions(lines: Iterable[Line]) -> set[str]:
    return {name for _, tree in lines for name in _mentions(tree)}


def _count_steps_by_t(lines: list[Line]) -> None:
    """In x(n+1) = …, time is called n."""
    counters = set()
    for _, tree in lines:
        if tree.data == "next_index" or _is_next_value(tree):
            counters |= _mentions(tree.children[-2])
    taken = variables_of(lines) | {str(t.children[0]) for _, t in lines if t.data == "definition"}
    if len(counters) != 1 or counters & taken or "t" in _all_mentions(lines):
        return
    for _, tree in lines:
        for node in tree.find_data("name"):
            if node.children[0] in counters:
                node.children[0] = node.children[0].update(value="t")


# Rates of change that have a name


def _with_named_rates(lines: list[Line], spelt: list[Spelt]) -> list[Line]:
    """dSdt = … and dS <- … as equations.

    Beside an equation or an event, dSdt = … names a quantity like any other.
    """
    variables = variables_of(lines)
    mentioned = _all_mentions(lines)
    used = mentioned | {str(n) for _, t in lines if t.data == "listing" for n in t.children}
    given = {str(t.children[0]) for _, t in lines if t.data in ("definition", "next_value")}

    candidates: dict[int, str] = {}
    for number, (place, tree) in enumerate(lines):
        name = str(tree.children[0])
        if tree.data != "definition" or not (x := _variable_in(name, mentioned | given)):
            continue
        if x in variables:
            continue
        if not variables or spelt[number].has_arrow:
            candidates[number] = x
        elif name not in used and x in mentioned and _mentions(tree):
            cause = f"{name} is taken as a named quantity, and {x} as a parameter"
            warn(str(SympatryError(cause, f"For a rate of change, write {x}' = ….", place)))

    # Where some rates are spelt dSdt, a name such as dI is no rate.
    spelt_out = {n: x for n, x in candidates.items() if lines[n][1].children[0] != f"d{x}"}
    candidates = spelt_out or candidates
    changing = _changing(lines, variables | set(candidates.values()))
    first_uses: dict[str, int] = {}
    for number, (_, tree) in enumerate(lines if candidates else []):
        for name in _mentions(tree):
            first_uses.setdefault(name, number)
    result = list(lines)
    for number, x in candidates.items():
        place, tree = lines[number]
        name, formula = tree.children
        # dI <- 0.1 is a death rate, if a formula uses it.
        if not spelt_out and name in used and not _mentions(formula) & changing:
            continue
        if not spelt_out:
            _require_plain_rate(lines, number, first_uses.get(name))
        if name in used:
            result.append(lines[number])
            formula = Tree("name", [name], formula.meta)
        result[number] = (place, Tree("equation", [name.update(value=x), formula]))
    return result


def _require_plain_rate(lines: list[Line], number: int, first_use: int | None) -> None:
    """For dx = … on the line of this number. A program runs its lines in turn."""
    place, tree = lines[number]
    name = str(tree.children[0])
    if "dt" in _mentions(tree):
        cause = f"{name} may be a rate of change, or a step of length dt"
        remedy = f"Write each equation as {name[1:]}' = …, without the length of the step."
        raise SympatryError(cause, remedy, place)
    if first_use is not None and first_use <= number:
        cause = f"{name} is used before it is given, so it may be a parameter or a rate of change"
        remedy = "Rename the parameter, or move this line above the first use of the rate."
        raise SympatryError(cause, remedy, place)


def _variable_in(name: str, known: set[str]) -> str | None:
    """The x of which `name` may be the rate of change."""
    if rate := _NAMED_RATE.fullmatch(name):
        x = rate[1] or rate[2]
    elif name.startswith("d") and (name[1:] in known or _SYMBOL.fullmatch(name[1:])):
        x = name[1:]
    else:
        return None
    return x if x.isidentifier() and x not in RESERVED else None


def _changing(lines: list[Line], variables: set[str]) -> set[str]:
    """The variables, and the names whose formulas lead to one."""
    users: dict[str, list[str]] = {}
    for _, tree in lines:
        if tree.data in ("definition", "next_value"):
            for name in _mentions(tree.children[-1]):
                users.setdefault(name, []).append(str(tree.children[0]))
    found = set(variables)
    waiting = list(variables)
    while waiting:
        new = set(users.get(waiting.pop(), ())) - found
        found |= new
        waiting += new
    return found


def _named_reactions(lines: list[Line], spelt: list[Spelt]) -> list[Line]:
    """In a formula, the name of a reaction stands for its net rate."""
    if not any(statement.label for statement in spelt):
        return []
    mentioned = _all_mentions(lines)
    taken = variables_of(lines) | {str(t.children[0]) for _, t in lines if t.data == "definition"}
    definitions = []
    for (place, tree), statement in zip(lines, spelt, strict=False):
        if statement.label not in mentioned or statement.label in taken:
            continue
        rate, *back = tree.children[2:-1]
        if statement.label in _mentions(tree):
            continue  # a label such as birth, beside the parameter of that name
        if back:
            rate = Tree("sum", [rate, Token("MINUS", "-"), *back], rate.meta)
        name = Token("NAME", statement.label, start_pos=0)
        definitions.append((place, Tree("definition", [name, rate])))
    return definitions


# Brackets on the left


def _without_functions(lines: list[Line]) -> list[Line]:
    """x(0) = … as a value, N(t) = … as a named quantity, and f(x) = … written out."""
    if all(tree.data != "next_value" or _is_next_value(tree) for _, tree in lines):
        return lines
    variables = variables_of(lines)
    functions: dict[str, Function] = {}
    others: list[Line] = []
    for place, tree in lines:
        if tree.data != "next_value" or _is_next_value(tree):
            others.append((place, tree))
            continue
        name, *arguments, body = tree.children
        if [argument.data for argument in arguments] == ["number"]:
            _require_initial_value(place, name, arguments[0], variables)
            others.append((place, Tree("definition", [name, body])))
        else:
            function = _function(place, name, arguments, body)
            _require_new(name, function, functions, variables)
            functions[str(name)] = function

    others += _quantities_among(functions, lines, variables)
    _require_calls(functions, others)
    known = Functions(functions)
    result = []
    for name, function in functions.items():
        result.append((function.place, Tree("function", [known.known[name].body])))
    for place, tree in others:
        full = known.written_out(tree, place)
        if is_too_deep(full):
            cause = f"with its functions written out, this is nested more than {MAX_DEPTH} deep"
            raise SympatryError(cause, "Give its inner parts names of their own.", place)
        result.append((place, full))
    return result


def _require_initial_value(place: Place, name: str, moment: Any, variables: set[str]) -> None:
    if name not in variables:
        remedy = f"Give it an equation, {name}' = …, or write {name} = … for a parameter."
        raise SympatryError(f"{name} has an initial value, but is not a variable", remedy, place)
    if float(moment.children[0]) != 0:
        raise SympatryError("a value can be given only at t = 0", f"Write {name}(0) = ….", place)


def _function(place: Place, name: str, arguments: list[Any], body: Tree) -> Function:
    names = tuple(str(one.children[0]) for one in arguments if one.data == "name")
    if len(set(names)) < len(arguments):
        cause = "the arguments of a function must be distinct names"
        remedy = f"Write {name}(x, y) = … for a function, or {name}(t+1) = … for a map."
        if name in ("diff", "Derivative", "D"):
            remedy = "For a rate of change, write x' = …."
        raise SympatryError(cause, remedy, place)
    return Function(names, body, place)


def _require_new(
    name: str, function: Function, functions: dict[str, Function], variables: set[str]
) -> None:
    if name in functions:
        cause = f"{name} is already given, on line {functions[name].place.line}"
        raise SympatryError(cause, "Remove one of the two lines.", function.place)
    if name in FUNCTIONS or name == "piecewise":
        cause = f"{name} is a function of the language"
        raise SympatryError(cause, f"Call yours {name}_.", function.place)
    if name in variables:
        cause = f"{name} is a variable, so it cannot be a function too"
        remedy = f"For its initial value, which it also has before t = 0, write {name}(0) = …."
        raise SympatryError(cause, remedy, function.place)


def _quantities_among(
    functions: dict[str, Function], lines: list[Line], variables: set[str]
) -> list[Line]:
    """Take N(t) = S + I out of the functions, so that N(t - tau) delays S and I."""
    of_time = [name for name, function in functions.items() if function.arguments == ("t",)]
    changing = _changing(lines, variables)
    called_otherwise = set()
    for _, tree in lines:
        for call in tree.find_data("call"):
            name, *arguments = call.children
            if name not in of_time:
                continue
            if [(one.data, one.children[0]) for one in arguments] == [("name", "t")]:
                continue
            called_otherwise.add(name)

    definitions = []
    for name in of_time:
        function = functions[name]
        if name in _mentions(function.body, "call"):
            remedy = f"For a map, write {name}(t+1) = …, with each time one step later."
            raise SympatryError(f"{name} is defined by itself", remedy, function.place)
        if name in changing or (name not in called_otherwise and _mentions(function.body)):
            del functions[name]
            token = Token("NAME", name, start_pos=0)
            definitions.append((function.place, Tree("definition", [token, function.body])))
    return definitions


def _require_calls(functions: dict[str, Function], others: list[Line]) -> None:
    """A function's bare name would be a new parameter. Only in its own formula is that meant."""
    formulas = [(place, _mentions(tree, "name")) for place, tree in others]
    for name, function in functions.items():
        bare = _mentions(function.body, "name") - {name, *function.arguments}
        formulas.append((function.place, bare))
    for place, names in formulas:
        for name in sorted(names & functions.keys()):
            call = f"{name}({', '.join(functions[name].arguments)})"
            raise SympatryError(f"{name} is a function", f"Write {call}.", place)
