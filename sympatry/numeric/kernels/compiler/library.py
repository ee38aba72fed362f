"""The functions that a kernel may call, other than its own parts.

Each is either a rule, which takes the `Operations` and the arguments, or Python that the compiler
can translate.
"""

from __future__ import annotations

import math
import operator as op
from collections.abc import Callable
from contextlib import suppress
from functools import partial, reduce
from typing import Any

import numpy as np
from llvmlite import ir

from sympatry.numeric.kernels.compiler.operations import Operations
from sympatry.numeric.kernels.compiler.values import (
    REAL,
    SINGLE,
    TRUTH,
    WHOLE,
    WORD,
    Array,
    Form,
    Number,
    form_of,
    is_known,
)

Rule = Callable[..., Any]

_FROM_C = "tan asin acos atan atan2 sinh cosh tanh asinh acosh atanh log1p expm1 erf erfc".split()
_FROM_LLVM = "sqrt exp log log2 log10 sin cos copysign pow".split()


def side_by_side(lanes: int, width: int) -> range:
    """The lanes, of which a loop takes `width` at a time, in the processor's vectors.

    So the loop may run past `lanes`, to a multiple of `width`. Its body has no branch that depends
    on the lane, and an index in it is the lane plus a number that is the same for all lanes.
    """
    return range(lanes)


def anywhere(condition: Any) -> bool:
    """Whether it holds in any of the lanes that are side by side."""
    return bool(condition)


def in_each(lane: int, value: float) -> float:
    """The value, as one for each lane, so that a loop can go on to change them apart."""
    return value


def _anywhere(ops: Operations, condition: Any) -> Any:
    truth = ops.truth(condition)
    if not (lanes := form_of(truth).lanes):
        return truth
    bits = ops.builder.bitcast(truth.code, ir.IntType(lanes))
    return Number(ops.builder.icmp_unsigned("!=", bits, bits.type(0)), Form(TRUTH))


def _in_each(ops: Operations, lane: Any, value: Any) -> Number:
    form = Form(form_of(value).kind, form_of(lane).lanes)
    return Number(ops.code(value, form), form)


def _from_llvm(name: str, ops: Operations, *values: Any) -> Number:
    kind, lanes = form_of(*values)
    return ops.intrinsic(name, Form(SINGLE if kind == SINGLE else REAL, lanes), *values)


def _from_c(name: str, ops: Operations, *values: Any) -> Number:
    """A function of the C library, which is called for one lane after another."""
    form = Form(REAL, form_of(*values).lanes)
    codes = [ops.code(value, form) for value in values]
    if not form.lanes:
        return Number(ops.called(name, form.type, codes), form)
    results = ir.Constant(form.type, ir.Undefined)
    for lane in map(ir.IntType(32), range(form.lanes)):
        arguments = [ops.builder.extract_element(code, lane) for code in codes]
        result = ops.called(name, ir.DoubleType(), arguments)
        results = ops.builder.insert_element(results, result, lane)
    return Number(results, form)


def _extreme(beats: Any, ops: Operations, *values: Any) -> Any:
    """As in Python, the first stands unless another beats it. That settles what NaN does."""

    def better(best: Any, other: Any) -> Any:
        return ops.chosen(ops.binary(beats, other, best), other, best)

    return reduce(better, values[0] if len(values) == 1 else values)


def _absolute(ops: Operations, value: Any) -> Any:
    if form_of(value).kind >= SINGLE:
        return _from_llvm("fabs", ops, value)
    return _extreme(op.gt, ops, value, ops.unary(op.neg, value))


def _length(_: Operations, value: Any) -> Any:
    return value.shape[0] if isinstance(value, Array) else len(value)


def _cast(function: Any, kind: Any, ops: Operations, value: Any) -> Any:
    return function(value) if is_known(value) else ops.cast(value, kind)


def _is_nan(x: float) -> bool:
    return x != x


def _remainder(a: float, b: float) -> float:
    """Python's a % b, which has the sign of b."""
    rest = math.fmod(a, b)
    signed = rest + b if (rest < 0) != (b < 0) else rest
    return math.copysign(0.0, b) if rest == 0 else signed


def _quotient(a: float, b: float) -> float:
    """Python's a // b, which goes with that remainder."""
    rest = math.fmod(a, b)
    near = (a - rest) / b
    near = near - 1.0 if (rest != 0) & ((rest < 0) != (b < 0)) else near
    below = np.floor(near)
    nearest = below + 1.0 if near - below > 0.5 else below
    return a / b if b == 0 else nearest


def stand_in(operator: Any, a: Any, b: Any) -> tuple[Any, ...] | None:
    """For an operator that is not an instruction: the function for it, and its arguments."""
    if operator not in (op.pow, op.mod, op.floordiv) or (is_known(a) and is_known(b)):
        return None
    if operator is op.pow:
        return (op.mul, a, a) if is_known(b) and b == 2 else (math.pow, a, b)
    if form_of(a, b).kind == REAL:
        return _remainder if operator is op.mod else _quotient, a, b
    if operator is op.floordiv and is_known(b) and int(b).bit_count() == 1 and b > 0:
        return op.rshift, a, int(b).bit_length() - 1
    raise TypeError("a kernel divides a whole number only by a power of two")


def applied(ops: Operations, function: Any, *arguments: Any) -> Any:
    """One of `RULES`. A function of constants is worked out now, unless Python refuses it."""
    if function in vars(math).values() and all(map(is_known, arguments)):
        with suppress(ValueError, OverflowError):
            return function(*arguments)
    return RULES[function](ops, *arguments)


RULES: dict[Any, Rule] = {
    **{getattr(math, name): partial(_from_llvm, name) for name in _FROM_LLVM},
    **{getattr(math, name): partial(_from_c, name) for name in (*_FROM_C, "fmod")},
    math.gamma: partial(_from_c, "tgamma"),
    np.sqrt: partial(_from_llvm, "sqrt"),
    np.floor: partial(_from_llvm, "floor"),
    np.ceil: partial(_from_llvm, "ceil"),
    np.nextafter: partial(_from_c, "nextafter"),
    min: partial(_extreme, op.lt),
    max: partial(_extreme, op.gt),
    abs: _absolute,
    len: _length,
    int: partial(_cast, int, WHOLE),
    float: partial(_cast, float, REAL),
    np.uint64: partial(_cast, np.uint64, WORD),
    np.float32: partial(_cast, np.float32, SINGLE),
    anywhere: _anywhere,
    in_each: _in_each,
    op.mul: lambda ops, a, b: ops.binary(op.mul, a, b),
    op.rshift: lambda ops, a, b: ops.binary(op.rshift, a, b),
}
IN_PYTHON: dict[Any, Any] = {math.isnan: _is_nan, np.isnan: _is_nan}
