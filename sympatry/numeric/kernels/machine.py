"""What the kernels need of the processor that numba has no word for."""

from __future__ import annotations

from contextlib import suppress
from typing import Any

import numba
from llvmlite import ir
from numba.core import types
from numba.core.caching import FunctionCache
from numba.extending import intrinsic

_COMMON: dict[str, Any] = dict(error_model="numpy", no_cfunc_wrapper=True)
# Counting references to arrays would cost as much as the arithmetic, so only a kernel may allocate.
_INNER: dict[str, Any] = dict(_COMMON, _nrt=False, no_cpython_wrapper=True)
_INLINE: dict[str, Any] = dict(_INNER, forceinline=True)
_OUTER: dict[str, Any] = dict(_COMMON, nogil=True)

# Decorators for what only kernels call. In a `fusing` part, a·b + c may be rounded once.
part: Any = numba.njit(**_INNER)
fusing: Any = numba.njit(**_INNER, fastmath={"contract"})
inline: Any = numba.njit(**_INLINE)
_intrinsic: Any = intrinsic


class _Cache(FunctionCache):
    """Numba's, except that a damaged or a full one costs only time."""

    def load_overload(self, *arguments: Any) -> Any:
        try:
            return super().load_overload(*arguments)
        except Exception:  # unpickling can raise anything
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, *arguments: Any) -> None:
        with suppress(Exception):
            super().save_overload(*arguments)


def kernel(function: Any) -> Any:
    """A function that Python calls. It is compiled once, and kept on disk if that can be."""
    compiled = numba.njit(**_OUTER)(function)
    with suppress(RuntimeError):
        compiled._cache = _Cache(function)
    return compiled


@_intrinsic
def as_bits(_: Any, number: Any) -> Any:
    """The 64 bits of a float, as a whole number."""

    def build(_: Any, builder: Any, __: Any, given: Any) -> Any:
        return builder.bitcast(given[0], ir.IntType(64))

    return types.uint64(types.float64), build


@_intrinsic
def as_float(_: Any, bits: Any) -> Any:
    """The float that has these 64 bits."""

    def build(_: Any, builder: Any, __: Any, given: Any) -> Any:
        return builder.bitcast(given[0], ir.DoubleType())

    return types.float64(types.uint64), build


@_intrinsic
def fused(_: Any, a: Any, b: Any, c: Any) -> Any:
    """a·b + c, in one instruction where there is one."""

    def build(_: Any, builder: Any, __: Any, given: Any) -> Any:
        shape = ir.FunctionType(ir.DoubleType(), [ir.DoubleType()] * 3)
        function = builder.module.declare_intrinsic("llvm.fmuladd", [ir.DoubleType()], shape)
        return builder.call(function, given)

    return types.float64(types.float64, types.float64, types.float64), build


@_intrinsic
def high_product(_: Any, a: Any, b: Any) -> Any:
    """The upper 64 bits of a·b."""

    def build(_: Any, builder: Any, __: Any, given: Any) -> Any:
        product = builder.mul(*(builder.zext(word, ir.IntType(128)) for word in given))
        return builder.trunc(builder.lshr(product, ir.IntType(128)(64)), ir.IntType(64))

    return types.uint64(types.uint64, types.uint64), build


@_intrinsic
def is_raised(_: Any, flag: Any) -> Any:
    """Whether another thread has set the first byte of this array.

    The load is atomic, since a plain one could be moved out of a loop.
    """

    def build(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        data = context.make_array(signature.args[0])(context, builder, given[0]).data
        byte = builder.load_atomic(data, "monotonic", 1)
        return builder.icmp_unsigned("!=", byte, ir.IntType(8)(0))

    return types.boolean(flag), build


@_intrinsic
def call_formula(
    _: Any, address: Any, entries: Any, state: Any, offset: Any, start: Any, end: Any
) -> Any:
    """Call the `evaluate` of formulas.template at this address.

    A kernel that reaches a model's formulas in this way is compiled once for all models.
    """

    def build(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        arrays = [context.make_array(signature.args[k])(context, builder, given[k]) for k in (1, 2)]
        arguments = [*(array.data for array in arrays), *given[3:]]
        shape = ir.FunctionType(ir.DoubleType(), [argument.type for argument in arguments])
        return builder.call(builder.inttoptr(given[0], shape.as_pointer()), arguments)

    whole, real = types.int64, types.float64
    return real(whole, entries, state, whole, real, real), build


@kernel
def evaluated(
    address: int, entries: Any, state: Any, offset: int, start: float, end: float
) -> float:
    """`call_formula`, from Python."""
    return call_formula(address, entries, state, offset, start, end)
