"""`reproduce`: a paper's figures as PNG, and their data as CSV."""

from __future__ import annotations

import csv
import io
import os
import warnings
from collections.abc import Iterable, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

import sympatry as sy
from sympatry.numeric import drafts
from sympatry.numeric.checkpoints import Folder
from sympatry.papers import PAPERS, part_of
from sympatry.symbolic.errors import SympatryError, require_choice
from sympatry.symbolic.worker import Progress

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
    progress: Progress | None
    written: list[Path] = field(default_factory=list)

    def sized(self, quick: V, full: V, medium: V | None = None) -> V:
        return (
            quick
            if self.size == "quick"
            else full
            if medium is None or self.size == "full"
            else medium
        )

    def batch(self, *name: Any) -> dict[str, Any]:
        """The options of a simulation, whose checkpoint has this name."""
        checkpoint = self.checkpoint and self.checkpoint / "-".join(
            map(str, (self.paper, self.size, *name))
        )
        return {
            "seed": 1,
            "jobs": self.jobs,
            "executor": self.executor,
            "checkpoint": checkpoint,
            "progress": self.progress,
        }

    def panels(
        self, rows: int, columns: int, width: float = 3.3, height: float = 2.6, **options: Any
    ) -> Any:
        from matplotlib.figure import Figure

        figure = Figure((width * columns, height * rows + 0.3), layout="constrained")
        axes = figure.subplots(rows, columns, squeeze=False, **options)
        for panel in axes.flat:
            panel.spines[["top", "right"]].set_visible(False)
        return axes

    def save(self, name: str, axes: Any, rows: Iterable[Mapping[str, Any]]) -> None:
        figure, label = (
            axes.flat[0].figure,
            f" ({self.size} version, smaller than the paper's)" * (self.size != "full"),
        )
        figure.suptitle(
            f"After {PAPERS[self.paper]}, {name.replace('fig', 'Fig. ')}{label}", fontsize="medium"
        )
        with drafts.draft_of(self._path(f"{name}.png")) as draft:
            figure.savefig(draft, format="png", dpi=150)
        listed, text = list(rows), io.StringIO()
        writer = csv.DictWriter(
            text, list(dict.fromkeys(key for row in listed for key in row)), lineterminator="\n"
        )
        writer.writeheader()
        writer.writerows(listed)
        self.write(f"{name}.csv", text.getvalue())

    def write(self, name: str, text: str) -> None:
        drafts.write_text(self._path(name), text)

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
    checkpoint: Folder | None = None,
    progress: Progress | None = None,
) -> list[Path]:
    """Draw the figures of a built-in paper as PNG, with their data as CSV.

    Parameters
    ----------
    paper
        `"li2021"`, `"zhang2021"`, `"masuda2006"`, `"bauer2018"` or `"rao2021"`.
    out
        The folder to write in. It is made if it does not exist.
    size
        `"full"` is the paper's size. `"medium"` is the same wherever that takes under about an
        hour, and `"quick"` takes a minute or two.
    only
        The names of the figures to draw, such as `"fig2"`; all of them by default.
    jobs
        How many of this machine's cores to use; all of them by default.
    executor
        A `concurrent.futures.Executor` or a Dask client, to do the work in place of this machine's
        threads.
    checkpoint
        A folder in which each piece of work is saved as it ends. The same call then does only what
        is missing.
    progress
        A function that is called from time to time with the work done and the whole.

    Returns
    -------
    list of pathlib.Path
        The files that were written.

    Examples
    --------
    >>> files = sy.reproduce("rao2021", "figures", size="quick", only=["fig6"])
    >>> [path.name for path in files]
    ['fig6.png', 'fig6.csv']
    """
    figures = {figure.__name__: figure for figure in part_of(paper, "figures").FIGURES}
    require_choice(size, SIZES, "size")
    only = [only] if isinstance(only, str) else only
    for name in (name for name in only if name not in figures):
        raise SympatryError(f"{paper} has no figure '{name}'", f"Choose from {', '.join(figures)}.")
    study = Study(
        paper,
        size,
        Path(out).expanduser(),
        jobs,
        executor,
        None if checkpoint is None else Path(checkpoint),
        progress,
    )
    try:
        study.folder.mkdir(parents=True, exist_ok=True)
        with warnings.catch_warnings(action="ignore", category=sy.SympatryWarning):
            for name in only or figures:
                figures[name](study)
    except OSError as error:
        raise drafts.unwritable(study.folder, error, "Choose another folder.") from None
    except sy.Interrupted:
        raise KeyboardInterrupt from None
    return study.written
