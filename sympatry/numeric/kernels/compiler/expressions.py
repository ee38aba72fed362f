"""The translation of Python's expressions. Each method has the name of its node in `ast`."""

from __future__ import annotations

import ast
import builtins
import operator as op
from collections.abc import Callable, Mapping
from typing import Any

from sympatry.numeric.kernels.compiler import library
from sympatry.numeric.kernels.compiler.junctions import Junction, Variables
from sympatry.numeric.kernels.compiler.operations import Operations
from sympatry.numeric.kernels.compiler.values import TRUTH, Array, form_of, is_known

OPERATORS: dict[type, Any] = {
    ast.Add: op.add,
    ast.Sub: op.sub,
    ast.Mult: op.mul,
    ast.Div: op.truediv,
    ast.FloorDiv: op.floordiv,
    ast.Mod: op.mod,
    ast.Pow: op.pow,
    ast.BitAnd: op.and_,
    ast.BitOr: op.or_,
    ast.BitXor: op.xor,
    ast.LShift: op.lshift,
    ast.RShift: op.rshift,
    ast.USub: op.neg,
    ast.Not: op.not_,
    ast.Lt: op.lt,
    ast.LtE: op.le,
    ast.Gt: op.gt,
    ast.GtE: op.ge,
    ast.Eq: op.eq,
    ast.NotEq: op.ne,
}


class Expressions:
    """Those of one call of a function."""

    def __init__(self, ops: Operations, variables: Variables, outer: Mapping[str, Any]) -> None:
        self.ops = ops
        self.builder = ops.builder
        self.variables = variables
        self.outer = outer  # the names of the function's module

    def call(self, function: Any, *arguments: Any) -> Any:
        raise NotImplementedError

    def visit(self, node: ast.AST) -> Any:
        if (method := getattr(self, type(node).__name__, None)) is None:
            raise TypeError(f"a kernel cannot have '{ast.unparse(node)}'")
        return method(node)

    def Constant(self, node: ast.Constant) -> Any:
        return node.value

    def Name(self, node: ast.Name) -> Any:
        for names in (self.variables, self.outer, vars(builtins)):
            if node.id in names:
                return names[node.id]
        raise NameError(f"{node.id} may have no value")

    def Attribute(self, node: ast.Attribute) -> Any:
        return getattr(self.visit(node.value), node.attr)

    def Tuple(self, node: ast.Tuple) -> tuple[Any, ...]:
        return tuple(map(self.visit, node.elts))

    def Subscript(self, node: ast.Subscript) -> Any:
        whole = self.visit(node.value)
        if isinstance(whole, Array):
            return self.ops.entry(whole, self.indices(node))
        return whole[self.visit(node.slice)]

    def indices(self, node: ast.Subscript) -> tuple[Any, ...]:
        index = self.visit(node.slice)
        return index if isinstance(index, tuple) else (index,)

    def Call(self, node: ast.Call) -> Any:
        if node.keywords:
            raise TypeError("a kernel gives arguments by position")
        return self.call(self.visit(node.func), *map(self.visit, node.args))

    def UnaryOp(self, node: ast.UnaryOp) -> Any:
        return self.ops.unary(OPERATORS[type(node.op)], self.visit(node.operand))

    def BinOp(self, node: ast.BinOp) -> Any:
        # A long sum nests to the left, more deeply than Python lets a function call itself.
        chain = [node]
        while isinstance(chain[-1].left, ast.BinOp):
            chain.append(chain[-1].left)
        value = self.visit(chain[-1].left)
        for link in reversed(chain):
            value = self.operated(link.op, value, self.visit(link.right))
        return value

    def operated(self, sign: ast.AST, a: Any, b: Any) -> Any:
        operator = OPERATORS[type(sign)]
        if call := library.stand_in(operator, a, b):
            return self.call(*call)
        return self.ops.binary(operator, a, b)

    def Compare(self, node: ast.Compare) -> Any:
        sides = [self.visit(side) for side in (node.left, *node.comparators)]
        holds = self.operated(node.ops[0], *sides[:2])
        for k, sign in enumerate(node.ops[1:], start=1):
            holds = self.ops.binary(op.and_, holds, self.operated(sign, *sides[k : k + 2]))
        return holds

    def IfExp(self, node: ast.IfExp) -> Any:
        first, second = (lambda: self.visit(node.body)), (lambda: self.visit(node.orelse))
        is_cheap = _is_cheap(node.body) and _is_cheap(node.orelse)
        return self._either(self.visit(node.test), first, second, is_cheap)

    def BoolOp(self, node: ast.BoolOp) -> Any:
        first, *others = node.values
        value = self.visit(first)
        rest = others[0] if len(others) == 1 else ast.BoolOp(node.op, others)
        choices = [lambda: value, lambda: self.visit(rest)]
        if isinstance(node.op, ast.And):
            choices.reverse()
        return self._either(value, choices[0], choices[1], _is_cheap(rest))

    def _either(
        self, condition: Any, first: Callable[[], Any], second: Callable[[], Any], is_cheap: bool
    ) -> Any:
        """Lanes cannot part ways, so for them both choices are worked out."""
        if is_known(condition):
            return first() if condition else second()
        if form_of(condition).lanes or is_cheap:
            return self._chosen(condition, first(), second())
        junction = Junction(self.builder)
        for block, choice in zip(self.fork(condition), (first, second), strict=True):
            self.builder.position_at_end(block)
            junction.arrive({"": choice()})
        return (junction.joined() or {})[""]

    def _chosen(self, condition: Any, a: Any, b: Any) -> Any:
        if isinstance(a, tuple):
            return tuple(self._chosen(condition, *pair) for pair in zip(a, b, strict=True))
        return self.ops.chosen(condition, a, b)

    def fork(self, condition: Any) -> tuple[Any, Any]:
        """The blocks for where it holds and where it does not."""
        if form_of(condition).lanes:
            raise TypeError("lanes that are side by side cannot branch")
        blocks = self.builder.append_basic_block(), self.builder.append_basic_block()
        self.builder.cbranch(self.ops.cast(condition, TRUTH).code, *blocks)
        return blocks


def _is_cheap(node: ast.AST) -> bool:
    """Whether it is harmless to work it out when it is not needed."""
    return not any(isinstance(part, ast.Call | ast.Subscript) for part in ast.walk(node))
