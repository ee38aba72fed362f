"""From LLVM's instructions to machine code for this processor, and into memory."""

from __future__ import annotations

from functools import cache
from typing import Any

from llvmlite import binding as llvm
from llvmlite import ir

_engines: list[Any] = []  # which own the code, whose address other kernels may hold


@cache
def description() -> tuple[str, str, Any]:
    """All that machine code depends on: the processor's name and features, and LLVM's version."""
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    try:
        features = llvm.get_host_cpu_features().flatten()
    except RuntimeError:  # some systems do not tell
        features = ""
    return llvm.get_host_cpu_name(), features, llvm.llvm_version_info


def machine_code(translated: ir.Module) -> bytes:
    machine = _machine()
    parsed = _parsed(str(translated))
    parsed.triple = machine.triple
    parsed.data_layout = str(machine.target_data)
    parsed.verify()
    return bytes(machine.emit_object(parsed))


def loaded(code: bytes, name: str) -> int:
    """The address of the function with this name, once the code is in memory."""
    engine = llvm.create_mcjit_compiler(_parsed(""), _machine())
    engine.add_object_file(llvm.ObjectFileRef.from_data(code))
    engine.finalize_object()
    _engines.append(engine)
    return int(engine.get_function_address(name))


def _parsed(text: str) -> Any:
    """A context of its own keeps it apart from what numba may be compiling in another thread."""
    return llvm.parse_assembly(text, llvm.create_context())


def _machine() -> Any:
    """A new one each time, since an engine takes its machine over."""
    name, features, _ = description()
    target = llvm.Target.from_triple(llvm.get_process_triple())
    # These are the ways of placing code that LLVM's loader supports.
    placing = {"x86": "static", "ppc": "pic"}.get(target.name[:3], "default")
    return target.create_target_machine(name, features, opt=2, reloc=placing, jit=True)
