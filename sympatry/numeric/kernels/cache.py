"""Compile generated source once, and keep it on disk: numba caches only what is in a file."""

from __future__ import annotations

import atexit
import hashlib
import importlib.util
import os
import shutil
import sys
import tempfile
import threading
from contextlib import suppress
from pathlib import Path
from types import ModuleType

from sympatry.numeric import drafts

_loaded: dict[str, ModuleType] = {}
_lock = threading.Lock()


def folder() -> Path:
    if chosen := os.environ.get("SYMPATRY_CACHE"):
        return Path(chosen)
    caches = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA")
    return Path(caches or Path.home() / ".cache") / "sympatry"


def compiled(source: str) -> ModuleType:
    """The module with this source; compiled afresh if the cache is damaged or read-only."""
    name = f"sympatry_kernel_{hashlib.sha256(source.encode()).hexdigest()[:24]}"
    with _lock:
        if name not in _loaded:
            try:
                _loaded[name] = _import(name, source, folder() / name)
            except Exception:  # unpickling a damaged file can raise anything
                with suppress(OSError, RuntimeError):
                    shutil.rmtree(folder() / name / "__pycache__")
                spare = Path(tempfile.mkdtemp())
                atexit.register(shutil.rmtree, spare, ignore_errors=True)
                _loaded[name] = _import(name, source, spare)
        return _loaded[name]


def _import(name: str, source: str, home: Path) -> ModuleType:
    path = home / f"{name}.py"
    if not path.is_file() or path.read_bytes() != source.encode():
        home.mkdir(mode=0o700, parents=True, exist_ok=True)
        with drafts.draft_of(path) as draft:
            draft.write_bytes(source.encode())
            # Numba compares times, and another process may write the same file.
            os.utime(draft, (0, 0))
    specification = importlib.util.spec_from_file_location(name, path)
    assert specification and specification.loader
    module = sys.modules[name] = importlib.util.module_from_spec(specification)
    specification.loader.exec_module(module)
    return module
