"""A folder that keeps the finished pieces of a batch, so that a run that was stopped can go on.

It holds `checkpoint.json`, with the format's version and the inputs, and one `.npz` file for each
piece.
"""

from __future__ import annotations

import json
import os
import threading
import zipfile
from collections.abc import Callable, Mapping
from concurrent.futures import Future
from contextlib import suppress
from pathlib import Path
from typing import IO, Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from sympatry.numeric import drafts
from sympatry.symbolic.errors import Place, SympatryError

FORMAT = 1

Folder: TypeAlias = str | os.PathLike[str]
Arrays: TypeAlias = dict[str, NDArray[Any]]

_MANIFEST = "checkpoint.json"
# Windows and macOS put these in a folder that was merely looked at, or given an icon.
_LITTER = ("thumbs.db", "desktop.ini", "icon\r")


class Checkpoint:
    def __init__(self, folder: Folder, inputs: Mapping[str, Any]) -> None:
        """The version of Sympatry is recorded, but a later one may go on with the work."""
        self.folder, self._saved, self._lock = _path(folder), set[int](), threading.Lock()
        mine = json.loads(json.dumps(dict(inputs)))
        if (theirs := stored_inputs(folder)) is None:
            text = json.dumps({"format": FORMAT, "inputs": mine}, indent=1)
            self._write(_MANIFEST, lambda file: file.write(text.encode()))
        elif other := [
            key
            for key in {**mine, **theirs}
            if mine.get(key) != theirs.get(key) and key != "sympatry"
        ]:
            difference = _difference("values" if "values" in other else other[0], theirs, mine)
            raise SympatryError(
                f"this checkpoint is from other inputs: {difference}",
                "Give the inputs that it was made with, or another folder.",
                Place(str(folder)),
            )

    def load(self, number: int) -> Arrays | None:
        """None if the piece is not there, or is damaged."""
        try:
            with (
                open(self.folder / _name(number), "rb") as file,
                np.load(file, allow_pickle=False) as saved,
            ):
                arrays = dict(saved)
        except (
            OSError,
            ValueError,
            EOFError,
            TypeError,
            NotImplementedError,
            RuntimeError,
            zipfile.BadZipFile,
        ):
            return None
        self._saved.add(number)
        return arrays

    def save(self, number: int, arrays: Arrays) -> None:
        with self._lock:
            if number not in self._saved:
                self._write(_name(number), lambda file: np.savez(file, **arrays))  # type: ignore[arg-type]
                self._saved.add(number)

    def save_early(self, number: int, future: Future[Arrays]) -> None:
        """For a piece that ends out of turn. A failure comes up again when its turn comes."""
        if not future.cancelled() and future.exception() is None:
            with suppress(SympatryError):
                self.save(number, future.result())

    def _write(self, name: str, write: Callable[[IO[bytes]], Any]) -> None:
        remedy = "Make room, or choose another folder. What was saved is kept."
        with drafts.draft_of(self.folder / name, remedy) as draft:
            self.folder.mkdir(parents=True, exist_ok=True)
            with draft.open("wb") as file:
                write(file)


def opened(folder: Folder | None, inputs: Mapping[str, Any]) -> Checkpoint | None:
    return None if folder is None else Checkpoint(folder, inputs)


def stored_inputs(folder: Folder) -> dict[str, Any] | None:
    """None if the folder is new or empty."""
    path, place = _path(folder), Place(str(folder))
    try:
        if not path.exists() or all(map(_is_litter, path.iterdir())):
            return None
        manifest = json.loads((path / _MANIFEST).read_bytes())
        version, inputs = int(manifest["format"]), dict(manifest["inputs"])
    except (OSError, ValueError, TypeError, KeyError, OverflowError, RecursionError):
        raise SympatryError(
            f"this is not a checkpoint: it has no {_MANIFEST} that can be read",
            "Give a new or empty folder.",
            place,
        ) from None
    if version > FORMAT:
        raise SympatryError(
            f"this checkpoint has format {version}, from a later Sympatry",
            "Upgrade to go on.",
            place,
        )
    return inputs


def _is_litter(entry: Path) -> bool:
    """Whether a folder that holds it still looks empty. Our own drafts are hidden files too."""
    return entry.name.startswith(".") or entry.name.lower() in _LITTER


def _path(folder: Any) -> Path:
    if not isinstance(folder, str | os.PathLike):
        raise SympatryError(
            f"the checkpoint is a {type(folder).__name__}", "Give the path of a folder."
        )
    return Path(os.path.expanduser(folder))


def _name(number: int) -> str:
    return f"piece-{number:08d}.npz"


def _difference(key: str, theirs: Mapping[str, Any], mine: Mapping[str, Any]) -> str:
    if key == "values":
        with suppress(ValueError, TypeError, KeyError, AttributeError, StopIteration):
            theirs, mine = json.loads(theirs[key]), json.loads(mine[key])
            key = next(name for name in {**mine, **theirs} if mine.get(name) != theirs.get(name))
    old, new = str(theirs.get(key)), str(mine.get(key))
    return f"{key} was {old}, and is now {new}" if len(old + new) < 60 else f"'{key}' differs"
