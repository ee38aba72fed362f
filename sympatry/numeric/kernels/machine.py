"""What all kernels share: the marks on their functions, and instructions that Python has no word for.

There are two compilers. Ours, in `compiler`, is for kernels that must start at once. Numba is for
the rest, and is imported only when one of those is called. A part or an instruction serves both.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property, partial, update_wrapper
from typing import Any

from llvmlite import ir

from sympatry.numeric.kernels.compiler.operations import Operations
from sympatry.numeric.kernels.compiler.values import (
    REAL,
    TRUTH,
    WHOLE,
    WORD,
    Array,
    Form,
    Kind,
    Number,
    form_of,
)


class Routine:
    """A function that is compiled when it is first needed. `options` are numba's."""

    def __init__(self, function: Callable[..., Any], **options: Any) -> None:
        update_wrapper(self, function)
        self.function = function
        self.options = options
        self.may_fuse = "fastmath" in options

    def __call__(self, *arguments: Any) -> Any:
        return self._in_numba(*arguments)

    def __reduce__(self) -> str:
        return self.function.__qualname__

    @cached_property
    def _in_numba(self) -> Any:
        from sympatry.numeric.kernels import with_numba

        return with_numba.routine(self.function, self.options)

    @property
    def _numba_type_(self) -> Any:
        """Numba asks for this when one of its kernels calls the function."""
        return self._in_numba._numba_type_


# Counting references to arrays would cost as much as the arithmetic, so only a kernel may allocate.
_INNER: dict[str, Any] = dict(_nrt=False, no_cpython_wrapper=True)

# Decorators for what only kernels call. In a `fusing` part, a·b + c may be rounded once.
part: Any = partial(Routine, **_INNER)
fusing: Any = partial(Routine, **_INNER, fastmath={"contract"})
inline: Any = partial(Routine, **_INNER, forceinline=True)
# The decorator for what Python calls and numba compiles. It is kept on disk if that can be.
kernel: Any = partial(Routine, nogil=True, cache=True)


class Instruction:
    """A function that is written in LLVM's instructions, for arguments of these kinds.

    `build` takes the `Operations`, and LLVM's value for each argument; for an array, its address.
    """

    def __init__(self, result: Kind, given: tuple[Any, ...], build: Callable[..., Any]) -> None:
        update_wrapper(self, build)
        self.result = result
        self.given = given
        self.build = build

    def __call__(self, *_: Any) -> Any:
        raise TypeError(f"only a kernel can call {self.build.__name__}")

    def applied(self, ops: Operations, *arguments: Any) -> Number:
        numbers = [value for value in arguments if not isinstance(value, Array)]
        lanes = form_of(False, *numbers).lanes
        codes = []
        for kind, value in zip(self.given, arguments, strict=True):
            codes.append(value.pointer if kind is Array else ops.code(value, Form(kind, lanes)))
        return Number(self.build(ops, *codes), Form(self.result, lanes))

    @cached_property
    def _numba_type_(self) -> Any:
        from sympatry.numeric.kernels import with_numba

        return with_numba.instruction_type(self.result, self.given, self.build)


def instruction(*given: Any, gives: Kind) -> Any:
    return partial(Instruction, gives, given)


def _lanes(code: ir.Value) -> int:
    return getattr(code.type, "count", 0)


@instruction(REAL, gives=WORD)
def as_bits(ops: Operations, number: Any) -> Any:
    """The 64 bits of a float, as a whole number."""
    return ops.builder.bitcast(number, Form(WORD, _lanes(number)).type)


@instruction(WORD, gives=REAL)
def as_float(ops: Operations, bits: Any) -> Any:
    """The float that has these 64 bits."""
    return ops.builder.bitcast(bits, Form(REAL, _lanes(bits)).type)


@instruction(REAL, REAL, REAL, gives=REAL)
def fused(ops: Operations, a: Any, b: Any, c: Any) -> Any:
    """a·b + c, in one instruction where there is one."""
    form = Form(REAL, _lanes(a))
    return ops.intrinsic("fmuladd", form, *(Number(code, form) for code in (a, b, c))).code


@instruction(WORD, WORD, gives=WORD)
def high_product(ops: Operations, a: Any, b: Any) -> Any:
    """The upper 64 bits of a·b."""
    builder, long = ops.builder, ir.IntType(128)
    product = builder.mul(builder.zext(a, long), builder.zext(b, long))
    return builder.trunc(builder.lshr(product, long(64)), ir.IntType(64))


@instruction(Array, gives=TRUTH)
def is_raised(ops: Operations, flag: Any) -> Any:
    """Whether another thread has set the first byte of this array.

    The load is atomic, since a plain one could be moved out of a loop.
    """
    byte = ops.builder.load_atomic(flag, "monotonic", 1)
    return ops.builder.icmp_unsigned("!=", byte, ir.IntType(8)(0))


@instruction(WHOLE, Array, Array, WHOLE, REAL, REAL, gives=REAL)
def call_formula(ops: Operations, address: Any, *arguments: Any) -> Any:
    """Call the `evaluate` of formulas.template at this address, with its arguments.

    A kernel that reaches a model's formulas in this way is compiled once for all models.
    """
    shape = ir.FunctionType(ir.DoubleType(), [argument.type for argument in arguments])
    return ops.builder.call(ops.builder.inttoptr(address, shape.as_pointer()), arguments)
