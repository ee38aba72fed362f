"""`reproduce`: a paper's figures as PNG, and their data as CSV."""

from __future__ import annotations

import csv
import os
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

import sympatry as sy
from sympatry.papers import PAPERS, part_of
from sympatry.symbolic.errors import Place, SympatryError, suggest

V = TypeVar("V")

SIZES = ("quick", "medium", "full")


@dataclass
class Study:
    """What a figure needs: how large to be, where to run, and where to go."""

    paper: str
    size: str
    folder: Path
    jobs: int | None
    executor: Executor | None
    checkpoint: Path | None
    progress: Callable[[int, int], object] | None
    written: list[Path] = field(default_factory=list)

    def sized(self, quick: V, full: V, medium: V | None = None) -> V:
        return quick if self.size == "quick" else full if medium is None or self.size == "full" else medium

    def batch(self, *name: Any) -> dict[str, Any]:
        """The options of a simulation, whose checkpoint has this name."""
        checkpoint = self.checkpoint and self.checkpoint / "-".join(map(str, (self.paper, self.size, *name)))
        return {
            "seed": 1,
            "jobs": self.jobs,
            "executor": self.executor,
            "checkpoint": checkpoint,
            "progress": self.progress,
        }

    def panels(self, rows: int, columns: int, width: float = 3.3, height: float = 2.6, **options: Any) -> Any:
        from matplotlib.figure import Figure

        figure = Figure((width * columns, height * rows + 0.3), layout="constrained")
        axes = figure.subplots(rows, columns, squeeze=False, **options)
        for panel in axes.flat:
            panel.spines[["top", "right"]].set_visible(False)
        return axes

    def save(self, name: str, axes: Any, rows: Iterable[Mapping[str, Any]]) -> None:
        figure, label = axes.flat[0].figure, f" ({self.size} version, smaller than the paper's)" * (self.size != "full")
        figure.suptitle(f"After {PAPERS[self.paper]}, {name.replace('fig', 'Fig. ')}{label}", fontsize="medium")
        figure.savefig(self._path(f"{name}.png"), dpi=150)
        with self._path(f"{name}.csv").open("w", newline="", encoding="utf-8") as file:
            listed = list(rows)
            writer = csv.DictWriter(
                file, list(dict.fromkeys(key for row in listed for key in row)), lineterminator="\n"
            )
            writer.writeheader()
            writer.writerows(listed)

    def write(self, name: str, text: str) -> None:
        self._path(name).write_text(text, encoding="utf-8")

    def _path(self, name: str) -> Path:
        self.written.append(self.folder / name)
        return self.written[-1]


def rows_of(columns: Mapping[str, Any], **constants: Any) -> list[dict[str, Any]]:
    lists = ([*map(float, column)] for column in columns.values())
    return [constants | dict(zip(columns, row, strict=True)) for row in zip(*lists, strict=True)]


def reproduce(
    paper: str,
    out: str | os.PathLike[str],
    *,
    size: str = "full",
    only: Sequence[str] = (),
    jobs: int | None = None,
    executor: Executor | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    progress: Callable[[int, int], object] | None = None,
) -> list[Path]:
    """Draw a built-in paper's figures, or `only` some, in the folder `out`, and give the files.

    "quick" takes a minute or two. "medium" is the paper's size wherever that takes under about an hour.
    """
    figures = {figure.__name__: figure for figure in part_of(paper, "figures").FIGURES}
    if size not in SIZES:
        raise SympatryError(f"there is no size '{size}'", suggest(str(size), SIZES))
    only = [only] if isinstance(only, str) else only
    for name in (name for name in only if name not in figures):
        raise SympatryError(f"{paper} has no figure '{name}'", f"Choose from {', '.join(figures)}.")
    study = Study(
        paper, size, Path(out).expanduser(), jobs, executor, None if checkpoint is None else Path(checkpoint), progress
    )
    try:
        study.folder.mkdir(parents=True, exist_ok=True)
        with warnings.catch_warnings(action="ignore", category=sy.SympatryWarning):
            for name in only or figures:
                figures[name](study)
    except OSError as error:
        raise SympatryError(
            f"cannot be written: {(error.strerror or '').lower()}", "Choose another folder.", Place(str(out))
        ) from None
    except sy.Interrupted:
        raise KeyboardInterrupt from None
    return study.written
