"""Functions of the user's own, f(x) = …, which are written out wherever they are called."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from graphlib import CycleError, TopologicalSorter
from typing import Any

from lark import Token, Tree

from sympatry.symbolic.errors import Place, SympatryError
from sympatry.symbolic.language.syntax import MAX_DEPTH, is_too_deep

# A function that calls the one before twice doubles its size, so a few lines could exhaust memory.
MAX_NODES = 100_000


@dataclass(frozen=True)
class Function:
    arguments: tuple[str, ...]
    body: Tree
    place: Place


class Functions:
    """The functions of one model, by name."""

    def __init__(self, functions: Mapping[str, Function]) -> None:
        self.nodes = 0  # that calls have added so far
        self.known: dict[str, Function] = {}
        for name in _in_order_of_use(functions):
            function = functions[name]
            body = self.written_out(function.body, function.place, function.arguments)
            self.known[name] = replace(function, body=body)

    def written_out(self, tree: Tree, place: Place, arguments: tuple[str, ...] = ()) -> Tree:
        """The tree without calls of these functions.

        Inside a function, its `arguments` are marked, so that they cannot be taken for a name of
        the model that another function mentions.
        """

        def rebuilt(node: Any) -> Any:
            if not isinstance(node, Tree):
                return node
            if node.data == "name" and node.children[0] in arguments:
                return Tree("argument", node.children, node.meta)
            children = [rebuilt(child) for child in node.children]
            if node.data in ("call", "indexed") and children[0] in arguments:
                cause = f"'{children[0]}(' reads as a call, but {children[0]} is an argument"
                remedy = f"To multiply, put * after {children[0]}. For a delay, pass x(t - tau)."
                raise SympatryError(cause, remedy, place.at(children[0].start_pos))
            if node.data == "call" and children[0] in self.known:
                return self._value_of(Tree("call", children, node.meta), place)
            return Tree(node.data, children, node.meta)

        return rebuilt(tree) if self.known or arguments else tree

    def _value_of(self, call: Any, place: Place) -> Tree:
        name, *given = call.children
        function = self.known[name]
        place = place.at(name.start_pos)
        if len(given) != len(function.arguments):
            cause = f"{name} takes {len(function.arguments)} argument(s), not {len(given)}"
            raise SympatryError(cause, f"Write {name}({', '.join(function.arguments)}).", place)
        bound = dict(zip(function.arguments, given, strict=True))
        sizes = {argument: _size(tree) for argument, tree in bound.items()}

        def moved(node: Any) -> Any:
            """A part of the body, in the place of the call."""
            if isinstance(node, Token):
                return Token.new_borrow_pos(node.type, str(node), name)
            is_argument = node.data == "argument"
            self.nodes += sizes[node.children[0]] if is_argument else 1
            if self.nodes > MAX_NODES:
                raise _too_large(name, place)
            if is_argument:
                return bound[node.children[0]]
            return Tree(node.data, [moved(child) for child in node.children], call.meta)

        value = moved(function.body)
        if is_too_deep(value):
            raise _too_large(name, place)
        return value


def _size(tree: Tree) -> int:
    return 1 + sum(_size(child) for child in tree.children if isinstance(child, Tree))


def _too_large(name: str, place: Place) -> SympatryError:
    remedy = f"Keep functions within {MAX_NODES:,} operations in all, nested {MAX_DEPTH} deep."
    return SympatryError(f"{name} is too large when written out", remedy, place)


def _in_order_of_use(functions: Mapping[str, Function]) -> list[str]:
    uses = {}
    for name, function in functions.items():
        called = {str(call.children[0]) for call in function.body.find_data("call")}
        uses[name] = sorted(called & functions.keys())
    try:
        return list(TopologicalSorter(uses).static_order())
    except CycleError as error:
        name = error.args[1][0]
        remedy = f"Break the circle. For a map, write {name}(t+1) = …."
        raise SympatryError(f"{name} calls itself", remedy, functions[name].place) from None
