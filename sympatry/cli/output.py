"""Results go to standard output, and progress to standard error."""

from __future__ import annotations

import inspect
import os
import shutil
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Annotated, Any

import typer

from sympatry.cli.options import Format
from sympatry.files import saving
from sympatry.symbolic.budget import Interrupted
from sympatry.symbolic.errors import SympatryError

REFUTED, BAD_INPUT, UNDECIDED, INTERRUPTED = 1, 2, 3, 130


_destination: ContextVar[str | None] = ContextVar("destination", default=None)


def with_out(command: Callable[..., None]) -> Callable[..., None]:
    """The command with the flag --out, which sends what it emits to a file."""
    signature = inspect.signature(command, eval_str=True)
    flag = typer.Option("--out", metavar="FILE", help="Write the result here, in the form that its ending names.")
    out = inspect.Parameter("out", inspect.Parameter.KEYWORD_ONLY, default=None, annotation=Annotated[str | None, flag])

    def run(*, out: str | None, **arguments: Any) -> None:
        if out is not None:
            saving.check_path(out)
        _destination.set(out)
        command(**arguments)

    run.__name__, run.__doc__ = command.__name__, command.__doc__
    run.__signature__ = signature.replace(parameters=[*signature.parameters.values(), out])  # type: ignore[attr-defined]
    return run


def _saved(result: Any, printed: Callable[[], None]) -> None:
    """If the file cannot be written, the result is printed, so that it is not lost."""
    try:
        if (path := _destination.get()) is not None:
            saving.save(result, path)
            return
    except SympatryError:
        with _piped():
            printed()
        raise
    with _piped():
        printed()


def emit(result: Any, form: Format) -> None:
    def text() -> str:
        columns = shutil.get_terminal_size((120, 24)).columns
        return result.to_text(columns) if form is Format.text else getattr(result, f"to_{form}")().rstrip("\n")

    _saved(result, lambda: print(text()))


def emit_model(model: Any) -> None:
    _saved(model, lambda: print(model, end=""))


def emit_dataset(data: Any, form: Format) -> None:
    from sympatry.files.writing import write_csv, write_json

    _saved(data, lambda: (write_json if form is Format.json else write_csv)(data, sys.stdout))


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
    emit_dataset(data if (_destination.get() or "").lower().endswith(".nc") else data[names], form)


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
