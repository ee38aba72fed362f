"""Machine code that is kept on disk. A damaged or read-only cache costs only time."""

from __future__ import annotations

import hashlib
import os
from contextlib import suppress
from pathlib import Path

from sympatry.numeric import drafts
from sympatry.symbolic.errors import SympatryError

_SEAL = hashlib.sha256().digest_size  # the bytes of the hash with which a file starts


def folder() -> Path:
    if chosen := os.environ.get("SYMPATRY_CACHE"):
        return Path(chosen)
    caches = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA")
    return Path(caches or Path.home() / ".cache") / "sympatry"


def load(key: str) -> bytes | None:
    """None unless the code for this key is there, and whole."""
    try:
        content = _path(key).read_bytes()
    except (OSError, RuntimeError):  # the second is for a user without a home
        return None
    code = content[_SEAL:]
    return code if content[:_SEAL] == _seal(key, code) else None


def save(key: str, code: bytes) -> None:
    with suppress(OSError, RuntimeError, SympatryError):
        folder().mkdir(mode=0o700, parents=True, exist_ok=True)
        with drafts.draft_of(_path(key)) as draft:
            draft.write_bytes(_seal(key, code) + code)


def _path(key: str) -> Path:
    return folder() / f"{hashlib.sha256(key.encode()).hexdigest()[:32]}.kernel"


def _seal(key: str, code: bytes) -> bytes:
    return hashlib.sha256(key.encode() + code).digest()
