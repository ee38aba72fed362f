"""The places at which paths through a kernel meet.

LLVM gives each value one definition. So where a variable may have come by several paths, it becomes
a new value, a phi node, that lists what it was on each (Cytron et al. 1991).
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, TypeAlias

from llvmlite import ir

from sympatry.numeric.kernels.compiler.values import Number, code_as, form_of, is_number, like

Variables: TypeAlias = dict[str, Any]


class Junction:
    """A place further on. Paths are left open until all are known, and with them the forms."""

    def __init__(self, builder: ir.IRBuilder) -> None:
        self._builder = builder
        self._paths: list[tuple[ir.Block, Variables]] = []

    def arrive(self, variables: Variables) -> None:
        self._paths.append((self._builder.block, dict(variables)))

    def joined(self) -> Variables | None:
        """Go on from here, with the variables that every path has. None if no path arrived."""
        builder = self._builder
        if not self._paths:
            return None
        block, first = self._paths[0]
        if len(self._paths) == 1:
            builder.position_at_end(block)
            return first

        meeting = builder.append_basic_block()
        variables = {}
        for name in first:
            if all(name in others for _, others in self._paths):
                variables[name] = self._merged([path[name] for _, path in self._paths], meeting)
        for block, _ in self._paths:
            builder.position_at_end(block)
            builder.branch(meeting)
        builder.position_at_end(meeting)
        return variables

    def _merged(self, values: list[Any], meeting: ir.Block) -> Any:
        builder = self._builder
        if all(value is values[0] for value in values):
            return values[0]
        if isinstance(values[0], tuple):
            columns = zip(*values, strict=True)
            return like(values[0], [self._merged(list(column), meeting) for column in columns])
        form = form_of(*values)
        builder.position_at_end(meeting)
        phi = builder.phi(form.type)
        for (block, _), value in zip(self._paths, values, strict=True):
            builder.position_at_end(block)
            phi.add_incoming(code_as(builder, value, form), block)
        return Number(phi, form)


class LoopHead:
    """The start of a loop's body. The variables that it carries keep the forms they came in with."""

    def __init__(self, builder: ir.IRBuilder, variables: Variables, changed: Iterable[str]) -> None:
        self._builder = builder
        self._head = builder.append_basic_block()
        before = builder.block
        builder.position_at_end(self._head)
        self.carried = {name: self._fresh(variables[name]) for name in changed if name in variables}
        builder.position_at_end(before)
        self.arrive(variables)
        builder.position_at_end(self._head)

    def arrive(self, variables: Variables) -> None:
        for name, phi in self.carried.items():
            self._feed(name, phi, variables[name])
        self._builder.branch(self._head)

    def _fresh(self, value: Any) -> Any:
        if not is_number(value):
            return like(value, [self._fresh(entry) for entry in value])
        form = form_of(value)
        return Number(self._builder.phi(form.type), form)

    def _feed(self, name: str, phi: Any, value: Any) -> None:
        if isinstance(phi, tuple):
            for own, entry in zip(phi, value, strict=True):
                self._feed(name, own, entry)
        elif form_of(phi, value) == phi.form:
            phi.code.add_incoming(code_as(self._builder, value, phi.form), self._builder.block)
        else:
            raise TypeError(f"{name} enters a loop as {phi.form}, and becomes {form_of(value)}")
