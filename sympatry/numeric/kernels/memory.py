"""Asking for memory ahead of need, for kernels whose reads are scattered over a large landscape."""

from __future__ import annotations

from typing import Any

from llvmlite import ir
from numba.core import types
from numba.extending import intrinsic

AHEAD = 32  # links, which take about as long as one read from main memory

_intrinsic: Any = intrinsic


@_intrinsic
def prefetch(_: Any, array: Any, index: Any) -> Any:
    """Start to bring an entry of a contiguous array into the cache. It changes no result."""

    def build(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        data = context.make_array(signature.args[0])(context, builder, given[0]).data
        offset = context.cast(builder, given[1], signature.args[1], types.intp)
        address = builder.bitcast(builder.gep(data, [offset]), ir.IntType(8).as_pointer())
        number = ir.IntType(32)
        shape = ir.FunctionType(ir.VoidType(), [address.type, number, number, number])
        function = builder.module.declare_intrinsic("llvm.prefetch", [address.type], shape)
        # For a read, into every level of the cache, of data.
        builder.call(function, [address, number(0), number(3), number(1)])
        return context.get_dummy_value()

    return types.void(array, index), build
