"""The translation of Python's statements, and of calls, which are written out in place."""

from __future__ import annotations

import ast
import inspect
import operator as op
import sys
from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache
from typing import Any

from sympatry.numeric.kernels.compiler import library
from sympatry.numeric.kernels.compiler.expressions import Expressions
from sympatry.numeric.kernels.compiler.junctions import Junction, LoopHead, Variables
from sympatry.numeric.kernels.compiler.operations import Operations
from sympatry.numeric.kernels.compiler.values import Array, Lane, is_known
from sympatry.numeric.kernels.machine import Instruction, Routine

SOURCE = "__source__"  # the name under which a module that has no file keeps its text


def called(ops: Operations, function: Any, *arguments: Any) -> Any:
    """Write the code of this call, and give what it returns."""
    if function in library.RULES:
        return library.applied(ops, function, *arguments)
    if isinstance(function, Instruction):
        return function.applied(ops, *arguments)
    function = library.IN_PYTHON.get(function, function)
    may_fuse = isinstance(function, Routine) and function.may_fuse
    function = inspect.unwrap(function)
    if not inspect.isfunction(function):
        raise TypeError(f"a kernel cannot call {function!r}")

    outer = function.__globals__
    source = outer.get(SOURCE) or _source(function.__module__)
    definition = _definitions(source)[function.__name__]
    names = [argument.arg for argument in definition.args.args]
    body = Statements(ops, dict(zip(names, arguments, strict=True)), outer)
    ops.may_fuse, before = may_fuse, ops.may_fuse
    if body.block(definition.body):
        body.returns.arrive({"": None})
    ops.may_fuse = before
    return (body.returns.joined() or {})[""]


@lru_cache(maxsize=16)
def _source(module: str) -> str:
    return inspect.getsource(sys.modules[module])


@lru_cache(maxsize=16)
def _definitions(source: str) -> dict[str, ast.FunctionDef]:
    nodes = ast.parse(source).body
    return {node.name: node for node in nodes if isinstance(node, ast.FunctionDef)}


class Statements(Expressions):
    """The method for a statement gives False if the next one cannot be reached from it."""

    def __init__(self, ops: Operations, variables: Variables, outer: Mapping[str, Any]) -> None:
        super().__init__(ops, variables, outer)
        self.returns = Junction(self.builder)
        self._loops: list[tuple[LoopHead, Junction]] = []

    def call(self, function: Any, *arguments: Any) -> Any:
        return called(self.ops, function, *arguments)

    def block(self, statements: Sequence[ast.stmt]) -> bool:
        for statement in statements:
            try:
                if self.visit(statement) is False:
                    return False
            except Exception as error:
                error.add_note("in the kernel's line: " + ast.unparse(statement).split("\n")[0])
                raise
        return True

    def Pass(self, _: ast.Pass) -> None:
        pass

    def Expr(self, node: ast.Expr) -> None:
        self.visit(node.value)

    def Assign(self, node: ast.Assign) -> None:
        value = self.visit(node.value)
        for target in node.targets:
            self._assign(target, value)

    def AugAssign(self, node: ast.AugAssign) -> None:
        value = self.operated(node.op, self.visit(node.target), self.visit(node.value))
        self._assign(node.target, value)

    def _assign(self, target: Any, value: Any) -> None:
        if isinstance(target, ast.Name):
            self.variables[target.id] = value
        elif isinstance(target, ast.Subscript):
            self.ops.store(self.visit(target.value), self.indices(target), value)
        else:
            for own, entry in zip(target.elts, value, strict=True):
                self._assign(own, entry)

    def Return(self, node: ast.Return) -> bool:
        self.returns.arrive({"": self.visit(node.value) if node.value else None})
        return False

    def If(self, node: ast.If) -> bool:
        condition = self.visit(node.test)
        if is_known(condition):
            return self.block(node.body if condition else node.orelse)
        before = self.variables
        junction = Junction(self.builder)
        for start, statements in zip(self.fork(condition), (node.body, node.orelse), strict=True):
            self.builder.position_at_end(start)
            self.variables = dict(before)
            if self.block(statements):
                junction.arrive(self.variables)
        return self._go_on_from(junction)

    def While(self, node: ast.While) -> bool:
        return self._loop(node, [], lambda: self.visit(node.test), lambda: None)

    def For(self, node: ast.For) -> bool:
        """Over a tuple, the body is written out for each entry."""
        start, stop, step, entry = self._counting(node.iter)
        if isinstance(entry, tuple):
            return self._unrolled(node, entry)
        counter = f"the counter of line {node.lineno}"
        self.variables[counter] = start

        def goes_on() -> Any:
            return self.ops.binary(op.lt if step > 0 else op.gt, self.variables[counter], stop)

        def begin() -> None:
            count = self.variables[counter]
            self._assign(node.target, entry(count))
            self.variables[counter] = self.ops.binary(op.add, count, step)

        for name in _assigned(node.target):
            self.variables.pop(name, None)
        return self._loop(node, [counter], goes_on, begin)

    def _counting(self, node: ast.expr) -> tuple[Any, Any, int, Any]:
        """The start, stop and step of a counter, and the function that gives the entry at each."""
        if not isinstance(node, ast.Call):
            whole = self.visit(node)
            if not isinstance(whole, Array):
                return 0, len(whole), 1, whole
            return 0, whole.shape[0], 1, lambda k: self.ops.entry(whole, (k,))
        function = self.visit(node.func)
        given = [self.visit(argument) for argument in node.args]
        if function is library.side_by_side:
            lanes, width = given
            return 0, lanes, width, lambda first: Lane(first, width)
        if function is not range:
            raise TypeError(f"a kernel cannot loop over {function!r}")
        start, stop, step = (0, *given, 1) if len(given) == 1 else (*given, 1)[:3]
        return start, stop, op.index(step), lambda k: k

    def _unrolled(self, node: ast.For, entries: tuple[Any, ...]) -> bool:
        if any(isinstance(part, ast.Break | ast.Continue) for part in ast.walk(node)):
            raise TypeError("a loop over a tuple cannot be cut short")
        for entry in entries:
            self._assign(node.target, entry)
            if not self.block(node.body):
                return False
        return True

    def _loop(
        self,
        node: ast.For | ast.While,
        counters: list[str],
        goes_on: Callable[[], Any],
        begin: Callable[[], None],
    ) -> bool:
        if node.orelse:
            raise TypeError("a kernel's loop has no 'else'")
        head = LoopHead(self.builder, self.variables, [*counters, *_assigned(node)])
        self.variables = {**self.variables, **head.carried}
        end = Junction(self.builder)
        if (condition := goes_on()) is not True:
            inside, outside = self.fork(condition)
            self.builder.position_at_end(outside)
            end.arrive(self.variables)
            self.builder.position_at_end(inside)
        begin()
        self._loops.append((head, end))
        if self.block(node.body):
            head.arrive(self.variables)
        self._loops.pop()
        return self._go_on_from(end)

    def Continue(self, _: ast.Continue) -> bool:
        self._loops[-1][0].arrive(self.variables)
        return False

    def Break(self, _: ast.Break) -> bool:
        self._loops[-1][1].arrive(self.variables)
        return False

    def _go_on_from(self, junction: Junction) -> bool:
        variables = junction.joined()
        self.variables = variables or {}
        return variables is not None


def _assigned(node: ast.AST) -> list[str]:
    names = [part for part in ast.walk(node) if isinstance(part, ast.Name)]
    return sorted({name.id for name in names if isinstance(name.ctx, ast.Store)})
