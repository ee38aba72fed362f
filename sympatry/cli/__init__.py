"""The `sympatry` command. Each subcommand is a thin call of the API."""

from __future__ import annotations

import gc
import os
import sys
import warnings
from contextlib import suppress
from typing import Any

from sympatry.symbolic import worker
from sympatry.symbolic.errors import SympatryError, SympatryWarning

# These need the process for exact work, which loads while this one does.
_EXACT = ("table", "equilibria", "verify", "compare", "invasion")


def main() -> None:
    command = sys.argv[1] if len(sys.argv) > 1 else None
    if command in _EXACT:
        worker.warm_up()
    # Imports make no garbage, and a search for it would add a quarter to their time.
    gc.disable()
    from sympatry.cli.application import application
    from sympatry.cli.output import BAD_INPUT, INTERRUPTED

    app = application(command)
    worker.collect_garbage_seldom()

    _keep_libraries_off_the_results()
    _choose_encodings()
    sys.set_int_max_str_digits(0)
    warnings.simplefilter("always", SympatryWarning)
    warnings.showwarning = _show_warning
    try:
        app(prog_name="sympatry")
    except SympatryError as error:
        print(error, file=sys.stderr)
        sys.exit(BAD_INPUT)
    except KeyboardInterrupt:
        sys.exit(INTERRUPTED)
    finally:
        gc.freeze()  # which spares the exit a search through all that SymPy holds


def __getattr__(name: str) -> Any:
    """`app` is the application with every command, made when it is asked for."""
    if name != "app":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from sympatry.cli.application import application

    return application()


def _keep_libraries_off_the_results() -> None:
    """In older SciPy, LSODA prints its troubles from Fortran, which would spoil a CSV file."""
    with suppress(OSError, AttributeError):
        if not sys.stdout.isatty() and sys.stdout.fileno() == 1:
            sys.stdout = os.fdopen(os.dup(1), "w", encoding=sys.stdout.encoding)
            os.dup2(os.open(os.devnull, os.O_WRONLY), 1)


def _choose_encodings() -> None:
    """Results for a file or a pipe are UTF-8, since a code page of Windows lacks Greek letters."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            is_stored = stream is sys.stdout and not stream.isatty()
            stream.reconfigure(encoding="utf-8" if is_stored else None, errors="backslashreplace")


def _show_warning(message: Any, *_: Any, **__: Any) -> None:
    print(f"warning: {message}", file=sys.stderr)
