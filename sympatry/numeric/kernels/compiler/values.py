"""What a kernel's expressions stand for while it is translated.

Whatever is known by then stays a Python object: a constant, a tuple, a module or a function. The
classes here stand for what is known only when the kernel runs.
"""

from __future__ import annotations

from dataclasses import dataclass
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir


class Kind(IntEnum):
    """Arithmetic on two kinds gives the later one."""

    TRUTH = 0
    WHOLE = 1
    WORD = 2  # 64 bits without a sign
    SINGLE = 3
    REAL = 4


TRUTH, WHOLE, WORD, SINGLE, REAL = Kind
_TYPES = ir.IntType(1), ir.IntType(64), ir.IntType(64), ir.FloatType(), ir.DoubleType()
_CONSTANTS = (bool, np.bool_), (int, np.signedinteger), np.uint64, np.float32, float


class Form(NamedTuple):
    """A kind of number, and the lanes that each have one. With no lanes, all share one number."""

    kind: Kind
    lanes: int = 0

    @property
    def type(self) -> ir.Type:
        return ir.VectorType(_TYPES[self.kind], self.lanes) if self.lanes else _TYPES[self.kind]


@dataclass(frozen=True, eq=False)
class Number:
    code: ir.Value
    form: Form


@dataclass(frozen=True, eq=False)
class Lane:
    """The index of a loop over vector lanes: `first`, and the whole numbers that follow it."""

    first: Any
    lanes: int


@dataclass(frozen=True, eq=False)
class Array:
    """It is stored by rows. One without a shape is a bare pointer, which takes one index."""

    pointer: ir.Value
    dtype: np.dtype[Any]
    shape: tuple[Any, ...]


def is_known(value: Any) -> bool:
    return not isinstance(value, Number | Lane)


def is_number(value: Any) -> bool:
    return isinstance(value, (Number, Lane, *_CONSTANTS))


def form_of(*values: Any) -> Form:
    """The least form that can hold each of these numbers."""
    forms = []
    for value in values:
        if isinstance(value, Number):
            forms.append(value.form)
        elif isinstance(value, Lane):
            forms.append(Form(WHOLE, value.lanes))
        elif is_number(value):
            forms.append(Form(next(kind for kind in Kind if isinstance(value, _CONSTANTS[kind]))))
        else:
            raise TypeError(f"{value!r} is not a number")
    return Form(max(form.kind for form in forms), max(form.lanes for form in forms))


def code_as(builder: ir.IRBuilder, value: Any, form: Form) -> ir.Value:
    """LLVM's value for this number, converted to a form with at least as many lanes."""
    if is_known(value):
        number = float(value) if form.kind >= SINGLE else int(value)
        return ir.Constant(form.type, bool(value) if form.kind == TRUTH else number)
    if isinstance(value, Lane):
        whole = Form(WHOLE, value.lanes)
        offsets = ir.Constant(whole.type, list(range(value.lanes)))
        value = Number(builder.add(code_as(builder, value.first, whole), offsets), whole)
    code = _converted(builder, value, form.kind)
    if form.lanes == value.form.lanes:
        return code
    if value.form.lanes:
        raise TypeError("a value for each lane is used as one value")
    blank = ir.Constant(form.type, ir.Undefined)
    first = builder.insert_element(blank, code, ir.IntType(32)(0))
    return builder.shuffle_vector(first, blank, ir.VectorType(ir.IntType(32), form.lanes)(0))


def _converted(builder: ir.IRBuilder, number: Number, kind: Kind) -> ir.Value:
    code, old = number.code, number.form.kind
    new_type = Form(kind, number.form.lanes).type
    if new_type == code.type:
        return code
    if kind == TRUTH:
        compare = builder.fcmp_unordered if old >= SINGLE else builder.icmp_unsigned
        return compare("!=", code, code.type(0))
    if old >= SINGLE:
        by_kind = {WHOLE: "fptosi", WORD: "fptoui", SINGLE: "fptrunc", REAL: "fpext"}
        return getattr(builder, by_kind[kind])(code, new_type)
    if kind >= SINGLE:
        return (builder.sitofp if old == WHOLE else builder.uitofp)(code, new_type)
    return builder.zext(code, new_type)


def stored_type(dtype: np.dtype[Any]) -> ir.Type:
    return ir.DoubleType() if dtype == np.float64 else ir.IntType(8 * dtype.itemsize)


def stored_kind(dtype: np.dtype[Any]) -> Kind:
    """The kind of number that an array's entries are read as."""
    if dtype == np.float64:
        return REAL
    if dtype == np.uint64:
        return WORD
    if dtype.kind not in "biu":
        raise TypeError(f"a kernel cannot take an array of {dtype}")
    return TRUTH if dtype.kind == "b" else WHOLE


def like(example: tuple[Any, ...], entries: Any) -> tuple[Any, ...]:
    """These entries, in a tuple that has names if the example does."""
    return getattr(example, "_make", tuple)(entries)
