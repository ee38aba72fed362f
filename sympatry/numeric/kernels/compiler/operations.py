"""Operators on numbers and arrays, as LLVM's instructions.

An operator is given as its function in the module `operator`, which serves for constants.
"""

from __future__ import annotations

import operator as op
from typing import Any

import numpy as np
from llvmlite import ir

from sympatry.numeric.kernels.compiler.values import (
    REAL,
    SINGLE,
    TRUTH,
    WHOLE,
    WORD,
    Array,
    Form,
    Lane,
    Number,
    code_as,
    form_of,
    is_known,
    stored_kind,
    stored_type,
)

_ON_FLOATS = {op.add: "fadd", op.sub: "fsub", op.mul: "fmul", op.truediv: "fdiv"}
_ON_BITS = {op.and_: "and_", op.or_: "or_", op.xor: "xor"}
_ON_WHOLES = {op.add: "add", op.sub: "sub", op.mul: "mul", op.lshift: "shl", **_ON_BITS}
_SIGNS = {op.lt: "<", op.le: "<=", op.gt: ">", op.ge: ">=", op.eq: "==", op.ne: "!="}


class Operations:
    def __init__(self, builder: ir.IRBuilder) -> None:
        self.builder = builder
        self.may_fuse = False  # whether a·b + c may be rounded once

    def code(self, value: Any, form: Form) -> ir.Value:
        return code_as(self.builder, value, form)

    def cast(self, value: Any, kind: Any) -> Number:
        form = Form(kind, form_of(value).lanes)
        return Number(self.code(value, form), form)

    def truth(self, value: Any) -> Any:
        return bool(value) if is_known(value) else self.cast(value, TRUTH)

    def binary(self, operator: Any, a: Any, b: Any) -> Any:
        if is_known(a) and is_known(b):
            return _folded(operator, a, b)
        if operator in _SIGNS:
            return self._compared(_SIGNS[operator], a, b)
        if operator is op.add and isinstance(b, Lane):
            a, b = b, a
        if operator is op.add and isinstance(a, Lane) and form_of(b) == Form(WHOLE):
            return Lane(self.binary(op.add, a.first, b), a.lanes)

        kind, lanes = form_of(a, b)
        if operator is op.truediv and kind < SINGLE:
            kind = REAL
        if operator not in _ON_BITS:
            kind = max(kind, WHOLE)
        form = Form(kind, lanes)
        codes = self.code(a, form), self.code(b, form)
        if kind >= SINGLE:
            flags = ("contract",) if self.may_fuse else ()
            return Number(getattr(self.builder, _ON_FLOATS[operator])(*codes, flags=flags), form)
        shift = "lshr" if kind == WORD else "ashr"
        name = shift if operator is op.rshift else _ON_WHOLES[operator]
        return Number(getattr(self.builder, name)(*codes), form)

    def _compared(self, sign: str, a: Any, b: Any) -> Number:
        kind, lanes = form_of(a, b)
        if kind >= SINGLE:  # NaN is unequal to everything, and in no other relation
            compare = self.builder.fcmp_unordered if sign == "!=" else self.builder.fcmp_ordered
        else:
            compare = self.builder.icmp_signed if kind == WHOLE else self.builder.icmp_unsigned
        form = Form(kind, lanes)
        return Number(compare(sign, self.code(a, form), self.code(b, form)), Form(TRUTH, lanes))

    def unary(self, operator: Any, value: Any) -> Any:
        if is_known(value):
            return operator(value)
        if operator is op.not_:
            return self.binary(op.xor, self.truth(value), True)
        if operator is not op.neg:
            raise TypeError(f"a kernel has no operator {operator.__name__}")
        if form_of(value).kind < SINGLE:
            return self.binary(op.sub, 0, value)
        return Number(self.builder.fneg(value.code), value.form)

    def chosen(self, condition: Any, a: Any, b: Any) -> Any:
        """`a if condition else b`, without a branch."""
        if is_known(condition):
            return a if condition else b
        form = form_of(a, b, self.truth(condition))
        codes = self.code(a, form), self.code(b, form)
        return Number(self.builder.select(self.truth(condition).code, *codes), form)

    def intrinsic(self, name: str, form: Form, *values: Any) -> Number:
        """One of LLVM's functions whose arguments and result all have one form."""
        suffix = f"v{form.lanes}" * bool(form.lanes) + ("f32" if form.kind == SINGLE else "f64")
        codes = [self.code(value, form) for value in values]
        return Number(self.called(f"llvm.{name}.{suffix}", form.type, codes), form)

    def called(self, name: str, result: ir.Type, codes: list[ir.Value]) -> ir.Value:
        module = self.builder.module
        if name not in module.globals:
            ir.Function(module, ir.FunctionType(result, [code.type for code in codes]), name)
        return self.builder.call(module.globals[name], codes)

    def entry(self, array: Array, indices: tuple[Any, ...]) -> Any:
        """With fewer indices than dimensions, that is an array again."""
        pointer, lanes = self._place(array, indices)
        if len(indices) < len(array.shape):
            return Array(pointer, array.dtype, array.shape[len(indices) :])
        form = Form(stored_kind(array.dtype), lanes)
        code = self.builder.load(pointer, align=array.dtype.itemsize)
        if array.dtype.itemsize < 8:
            widen = self.builder.sext if array.dtype.kind == "i" else self.builder.zext
            code = (self.builder.trunc if form.kind == TRUTH else widen)(code, form.type)
        return Number(code, form)

    def store(self, array: Array, indices: tuple[Any, ...], value: Any) -> None:
        if len(indices) < len(array.shape):
            raise TypeError("a kernel sets one entry of an array at a time")
        pointer, lanes = self._place(array, indices)
        form = Form(stored_kind(array.dtype), lanes)
        code = self.code(value, form)
        if array.dtype.itemsize < 8:
            resize = self.builder.zext if form.kind == TRUTH else self.builder.trunc
            code = resize(code, stored_type(array.dtype))
        self.builder.store(code, pointer, align=array.dtype.itemsize)

    def _place(self, array: Array, indices: tuple[Any, ...]) -> tuple[ir.Value, int]:
        """The address, and the number of lanes whose entries follow each other from there."""
        if len(indices) > max(len(array.shape), 1):
            raise TypeError("there are too many indices")
        offset: Any = 0
        for axis, index in enumerate(indices):
            if is_known(index) and index < 0:
                index = self.binary(op.add, array.shape[axis], index)
            if axis:
                index = self.binary(op.add, self.binary(op.mul, offset, array.shape[axis]), index)
            offset = index
        for length in array.shape[len(indices) :]:
            offset = self.binary(op.mul, offset, length)

        first, lanes = (offset.first, offset.lanes) if isinstance(offset, Lane) else (offset, 0)
        if form_of(first).kind >= SINGLE:
            raise TypeError("an index is not a whole number")
        pointer = self.builder.gep(array.pointer, [self.code(first, Form(WHOLE))], inbounds=True)
        if lanes:
            vector = ir.VectorType(stored_type(array.dtype), lanes)
            pointer = self.builder.bitcast(pointer, vector.as_pointer())
        return pointer, lanes


def _folded(operator: Any, a: Any, b: Any) -> Any:
    """Arithmetic on constants, in which 1/0 is infinite as it is when the kernel runs."""
    if operator is op.truediv or form_of(a, b).kind == REAL:
        a, b = np.float64(a), np.float64(b)
    with np.errstate(all="ignore"):
        return operator(a, b)
