"""A kernel as machine code for this processor, which Python can call."""

from __future__ import annotations

import ctypes
import operator
import threading
from collections.abc import Iterable, Iterator
from functools import lru_cache
from types import ModuleType
from typing import Any

import numpy as np
from llvmlite import ir

from sympatry.numeric.kernels import cache as disk
from sympatry.numeric.kernels.compiler.operations import Operations
from sympatry.numeric.kernels.compiler.statements import SOURCE, called
from sympatry.numeric.kernels.compiler.values import (
    REAL,
    WHOLE,
    Array,
    Form,
    Number,
    like,
    stored_type,
)
from sympatry.numeric.kernels.source import digest
from sympatry.numeric.waits import waiting

_ENTRY = "kernel"
_LINE = 64  # bytes
_lock = threading.RLock()


class Native:
    """A function for this compiler. It is compiled for each pattern of arguments when first given it.

    It returns a float, or else a whole number. Other threads run while it does.
    """

    def __init__(self, function: Any) -> None:
        self._function = function
        self._compiled: dict[Any, Any] = {}

    def __call__(self, *arguments: Any) -> Any:
        given = list(_leaves(arguments))
        # A kernel needs arrays that are stored by rows, without gaps. Others go by way of a copy.
        packed = [np.asarray(a, order="C") if isinstance(a, np.ndarray) else a for a in given]
        result = self._for(arguments)(*_for_c(packed))
        for original, copy in zip(given, packed, strict=True):
            if copy is not original and original.flags.writeable:
                original[...] = copy
        return result

    def address(self, *examples: Any) -> int:
        """That of a C function, for arguments like these. An array without a shape is a pointer."""
        return ctypes.cast(self._for(examples), ctypes.c_void_p).value or 0

    def _for(self, arguments: tuple[Any, ...]) -> Any:
        pattern = _pattern(arguments)
        if pattern not in self._compiled:
            with _lock:
                if pattern not in self._compiled:
                    self._compiled[pattern] = self._loaded(arguments, pattern)
        return self._compiled[pattern]

    def _loaded(self, examples: tuple[Any, ...], pattern: Any) -> Any:
        from sympatry.numeric.kernels.compiler import processor  # which loads LLVM

        function = self._function
        returns_float = function.__annotations__.get("return") in (float, "float")
        result = Form(REAL if returns_float else WHOLE)
        names = function.__globals__
        text = names.get(SOURCE) or digest(names["__package__"])
        key = repr((text, function.__name__, pattern, processor.description()))
        if (code := disk.load(key)) is None:
            with waiting("Compiling the model"):
                code = processor.machine_code(_translated(function, examples, result))
            disk.save(key, code)

        kinds = [_c_type(value) for value in _for_c(_leaves(examples))]
        signature = ctypes.CFUNCTYPE(ctypes.c_double if returns_float else ctypes.c_int64, *kinds)
        return signature(processor.loaded(code, _ENTRY))


def workspace(size: int) -> Any:
    """Zeros that start on a cache line, so that no vector of them lies across two."""
    spare = np.zeros(size + _LINE // 8)
    return spare[-spare.ctypes.data % _LINE // 8 :][:size]


def module(source: str) -> ModuleType:
    """The module that has this text. Each thread gets the same one, so that it is compiled once."""
    with _lock:
        return _module(source)


@lru_cache(maxsize=256)
def _module(source: str) -> ModuleType:
    made = ModuleType("kernel")
    setattr(made, SOURCE, source)
    exec(compile(source, "<kernel>", "exec"), vars(made))
    return made


def _pattern(value: Any) -> Any:
    if isinstance(value, tuple):
        return tuple(map(_pattern, value))
    if isinstance(value, np.ndarray):
        return value.dtype.str, value.ndim
    return isinstance(value, float)


def _leaves(value: Any) -> Iterator[Any]:
    if isinstance(value, tuple):
        for entry in value:
            yield from _leaves(entry)
    else:
        yield value


def _for_c(values: Iterable[Any]) -> Iterator[Any]:
    """The arguments for C, where an array is its address followed by its shape."""
    for value in values:
        if isinstance(value, np.ndarray):
            yield ctypes.c_void_p(value.ctypes.data)
            yield from value.shape
        else:
            yield value if isinstance(value, float) else operator.index(value)


def _c_type(value: Any) -> Any:
    if isinstance(value, ctypes.c_void_p):
        return ctypes.c_void_p
    return ctypes.c_double if isinstance(value, float) else ctypes.c_int64


def _translated(function: Any, examples: tuple[Any, ...], result: Form) -> ir.Module:
    whole = ir.Module()
    in_llvm = {ctypes.c_void_p: ir.IntType(8).as_pointer(), ctypes.c_double: ir.DoubleType()}
    kinds = [in_llvm.get(_c_type(value), ir.IntType(64)) for value in _for_c(_leaves(examples))]
    entry = ir.Function(whole, ir.FunctionType(result.type, kinds), _ENTRY)
    entry.attributes.add("nounwind")
    ops = Operations(ir.IRBuilder(entry.append_basic_block()))
    given = iter(entry.args)

    def received(example: Any) -> Any:
        if isinstance(example, tuple):
            return like(example, [received(part) for part in example])
        if not isinstance(example, np.ndarray):
            return Number(next(given), Form(REAL if isinstance(example, float) else WHOLE))
        pointer = ops.builder.bitcast(next(given), stored_type(example.dtype).as_pointer())
        return Array(pointer, example.dtype, received(example.shape))

    returned = called(ops, function, *received(examples))
    ops.builder.ret(ops.code(0 if returned is None else returned, result))
    return whole
