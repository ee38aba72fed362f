"""Results go to standard output or to a file, and all else to standard error."""

from __future__ import annotations

import errno
import os
import shutil
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from enum import StrEnum
from typing import Annotated, Any

import typer

from sympatry.files import saving
from sympatry.symbolic.errors import SympatryError
from sympatry.symbolic.presentation.report import Report
from sympatry.symbolic.worker import Interrupted, Progress

REFUTED, BAD_INPUT, UNDECIDED, INTERRUPTED = 1, 2, 3, 130
_CLOSED_PIPE_ON_WINDOWS = errno.EINVAL


class Format(StrEnum):
    text = "text"
    json = "json"
    markdown = "markdown"
    latex = "latex"
    csv = "csv"


@dataclass
class Output:
    form: Annotated[
        Format,
        typer.Option(
            "--format",
            case_sensitive=False,
            help="The format. Time courses, sweeps and runs are csv or json.",
        ),
    ] = Format.text
    out: Annotated[
        str | None,
        typer.Option(
            metavar="FILE",
            help="Write the result here, in the format that the file's ending names.",
        ),
    ] = None

    @property
    def is_data(self) -> bool:
        """Whether it is JSON, which may hold more than a reader is shown."""
        return self.form is Format.json or (self.out or "").lower().endswith(".json")

    def expect(self, kind: type) -> None:
        """Refuse a form that a result of this class lacks, before the work is done."""
        forms = [
            saving.REPORTS[ending] for ending in saving.endings(kind) if ending in saving.REPORTS
        ]
        if self.form not in (Format.text, *forms):
            raise SympatryError(
                f"this result has no {self.form} form", f"Choose from {', '.join(forms)}."
            )
        if self.out is not None:
            saving.check_ending(path := saving.check_path(self.out), kind)
            if self.form not in (Format.text, saving.REPORTS.get(path.suffix.lower())):
                raise SympatryError(
                    f"{self.out} would not be {self.form}",
                    "Leave out --format: the ending decides.",
                )

    def expect_dataset(self) -> None:
        import xarray as xr

        self.expect(xr.Dataset)

    @contextmanager
    def awaiting(self, kind: type, label: str) -> Iterator[Progress | None]:
        """For work that gives a result of this class. On Ctrl-C, what was found is given."""
        self.expect(kind)
        with on_interrupt(self.emit, kind), progress_bar(label) as progress:
            yield progress

    def emit(self, result: Any) -> None:
        """If the file cannot be written, the result is printed, so that it is not lost."""
        if self.out is None:
            return self._print(result)
        try:
            return saving.save(result, self.out)
        except SympatryError:
            self._print(result)
            raise

    def emit_model(self, model: Any) -> None:
        """As text, it is in the model language, for another command to read."""
        if self.out is None and self.form is Format.text:
            say(str(model), end="")
        else:
            self.emit(model)

    def _print(self, result: Any) -> None:
        with _piped():
            if not isinstance(result, Report):
                from sympatry.files.writing import write_csv, write_json

                (write_json if self.form is Format.json else write_csv)(result, sys.stdout)
            elif self.form is Format.text:
                print(result.to_text(shutil.get_terminal_size((120, 24)).columns))
            else:
                print(getattr(result, f"to_{self.form}")().rstrip("\n"))


@contextmanager
def on_interrupt(give: Callable[[Any], None], kind: type) -> Iterator[None]:
    """On Ctrl-C, give what was found, if it is of this class."""
    try:
        yield
    except Interrupted as interrupt:
        if isinstance(interrupt.result, kind):
            give(interrupt.result)
        raise


@contextmanager
def _piped() -> Iterator[None]:
    """If the reader leaves, as `head` does, the command goes on to its figure."""
    try:
        yield
        sys.stdout.flush()
    except OSError as error:
        # What is still in the buffer would fail again at the exit.
        with suppress(OSError):
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if not isinstance(error, BrokenPipeError) and error.errno != _CLOSED_PIPE_ON_WINDOWS:
            cause = f"the result cannot be written: {(error.strerror or 'no reason given').lower()}"
            raise SympatryError(cause, "Send it elsewhere, or give --out FILE.") from None


def say(*lines: str, end: str = "\n") -> None:
    """Print to standard output."""
    with _piped():
        print(*lines, sep="\n", end=end)


def tell(*lines: str) -> None:
    print(*lines, sep="\n", file=sys.stderr)


def draw(
    result: Any, path: str | None, variables: str | None = None, kind: str | None = None
) -> None:
    if path is not None:
        from sympatry.plots import plot, style

        style.save(plot(result, variables=variables, kind=kind), path)


@contextmanager
def progress_bar(label: str) -> Iterator[Progress | None]:
    """None unless standard error is a terminal."""
    if not sys.stderr.isatty():
        yield None
        return
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        task = bar.add_task(label, total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)
