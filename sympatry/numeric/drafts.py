"""Write a file whole or not at all."""

from __future__ import annotations

import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from sympatry.symbolic.errors import Place, SympatryError

SUFFIX = ".draft"


@contextmanager
def draft_of(target: Path, remedy: str = "Choose another path.") -> Iterator[Path]:
    """A path to write to, which then takes the place of `target`."""
    draft = target.with_name(f".{secrets.token_hex(6)}{SUFFIX}")
    try:
        yield draft
        with draft.open("r+b") as file:
            os.fsync(file.fileno())
        os.replace(draft, target)
    except OSError as error:
        raise unwritable(target, error, remedy) from None
    finally:
        with suppress(OSError):
            draft.unlink()


def write_text(target: Path, text: str) -> None:
    with draft_of(target) as draft:
        draft.write_text(text, encoding="utf-8", newline="")


def unwritable(path: Path, error: OSError, remedy: str) -> SympatryError:
    return SympatryError(
        f"cannot be written: {os.strerror(error.errno or 5).lower()}", remedy, Place(str(path))
    )
