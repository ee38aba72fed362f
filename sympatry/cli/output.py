"""Results go to standard output, and progress to standard error."""

from __future__ import annotations

import os
import shutil
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import typer

from sympatry.cli.options import Format
from sympatry.symbolic.budget import Interrupted

REFUTED, BAD_INPUT, UNDECIDED, INTERRUPTED = 1, 2, 3, 130


def emit(result: Any, form: Format) -> None:
    with _piped():
        if form is Format.text:
            print(result.to_text(shutil.get_terminal_size((120, 24)).columns))
        else:
            print(getattr(result, f"to_{form}")().rstrip("\n"))


def emit_dataset(data: Any, form: Format) -> None:
    from sympatry.files.writing import write_csv, write_json

    with _piped():
        (write_json if form is Format.json else write_csv)(data, sys.stdout)


@contextmanager
def _piped() -> Iterator[None]:
    """If the reader leaves, as `head` does, the command goes on to its figure."""
    try:
        yield
        sys.stdout.flush()
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def emit_runs(data: Any, form: Format, extinctions: bool = False) -> None:
    """The courses, or else the times of extinction. A summary has the shares that survive only if asked."""
    if "run" in data.dims:
        names = [name for name, array in data.data_vars.items() if ("time" in array.dims) != extinctions]
    else:
        names = [name for name in data.data_vars if extinctions or not name.endswith(("-surviving", "-coexisting"))]
    emit_dataset(data[names], form)


def tell_seed(data: Any, given: int | None) -> None:
    if given is None:
        print(f"seed: {data.attrs['seed']}", file=sys.stderr)


def draw(result: Any, path: str | None, variables: str | None = None, kind: str | None = None) -> None:
    if path is not None:
        from sympatry.plots import plot, style

        style.save(plot(result, variables=variables, kind=kind), path)


@contextmanager
def working(label: str, form: Format) -> Iterator[Callable[[int, int], None] | None]:
    """A progress bar, if standard error is a terminal. On Ctrl-C, what was found is printed."""
    try:
        with _bar(label) as progress:
            yield progress
    except Interrupted as interrupt:
        if hasattr(found := interrupt.result, "data_vars"):
            print(f"interrupted after {found.attrs['runs']:,} runs, with seed {found.attrs['seed']}", file=sys.stderr)
        (emit_runs if hasattr(found, "data_vars") else emit)(found, form)
        raise typer.Exit(INTERRUPTED) from None


@contextmanager
def _bar(label: str) -> Iterator[Callable[[int, int], None] | None]:
    if not sys.stderr.isatty():
        yield None
        return
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        task = bar.add_task(label, total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)
