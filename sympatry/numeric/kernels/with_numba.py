"""The routines and instructions of `machine.py`, as numba takes them."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numba
from numba.core import types
from numba.core.caching import FunctionCache
from numba.core.registry import cpu_target
from numba.core.typing.templates import AbstractTemplate
from numba.extending import lower_builtin

from sympatry.numeric.kernels.compiler.operations import Operations
from sympatry.numeric.kernels.compiler.values import Array, Kind
from sympatry.numeric.waits import waiting

_TYPES = types.boolean, types.int64, types.uint64, types.float32, types.float64  # for each `Kind`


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


def routine(function: Any, options: dict[str, Any]) -> Any:
    options = {**options, "error_model": "numpy", "no_cfunc_wrapper": True}
    is_kept = options.pop("cache", False)
    compiled: Any = numba.njit(**options)(function)
    if is_kept:
        with suppress(RuntimeError):
            compiled._cache = _Cache(function)
        compiled.compile = waiting("Compiling for the first use of this analysis")(compiled.compile)
    return compiled


def instruction_type(result: Kind, given: tuple[Any, ...], build: Callable[..., Any]) -> Any:
    class Typing(AbstractTemplate):
        key = build

        def generic(self, arguments: Any, _: Any) -> Any:
            pairs = zip(given, arguments, strict=True)
            return _TYPES[result](*(own if kind is Array else _TYPES[kind] for kind, own in pairs))

    def lowered(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        codes = []
        for kind, own, value in zip(given, signature.args, values, strict=True):
            is_array = kind is Array
            codes.append(
                context.make_array(own)(context, builder, value).data if is_array else value
            )
        return build(Operations(builder), *codes)

    lower_builtin(build, types.VarArg(types.Any))(lowered)
    cpu_target.target_context.refresh()
    return types.Function(Typing)
