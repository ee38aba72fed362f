"""Asking for memory ahead of need, for kernels whose reads are scattered over a large landscape."""

from __future__ import annotations

from typing import Any

from llvmlite import ir

from sympatry.numeric.kernels.compiler.operations import Operations
from sympatry.numeric.kernels.compiler.values import WHOLE, Array
from sympatry.numeric.kernels.machine import instruction

AHEAD = 32  # links, which take about as long as one read from main memory


@instruction(Array, WHOLE, gives=WHOLE)
def prefetch(ops: Operations, array: Any, index: Any) -> Any:
    """Start to bring an entry of a contiguous array into the cache. It gives the index back."""
    builder, number = ops.builder, ir.IntType(32)
    address = builder.bitcast(builder.gep(array, [index]), ir.IntType(8).as_pointer())
    shape = ir.FunctionType(ir.VoidType(), [address.type, number, number, number])
    function = builder.module.declare_intrinsic("llvm.prefetch", [address.type], shape)
    # For a read, into every level of the cache, of data.
    builder.call(function, [address, number(0), number(3), number(1)])
    return index
