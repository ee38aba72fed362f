"""The flags of commands with many runs: how many, and where they are done."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Annotated, Any

import typer

from sympatry.cli.options import Plot, PlotVariables, Points, Runs, Seed, Vary, grid
from sympatry.cli.output import Output, draw, on_interrupt, progress_bar, tell
from sympatry.symbolic.errors import SympatryError


@dataclass
class Workers:
    jobs: Annotated[
        int | None, typer.Option(metavar="N", help="How many cores to use; all by default.")
    ] = None
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on the Dask cluster at this address.")
    ] = None
    checkpoint: Annotated[
        str | None, typer.Option(metavar="DIR", help="Keep finished work here, and resume from it.")
    ] = None

    @contextmanager
    def ready(self, label: str) -> Iterator[dict[str, Any]]:
        """The arguments that say where the work goes."""
        with _cluster(self.scheduler) as executor, progress_bar(label) as progress:
            yield {
                "jobs": self.jobs,
                "executor": executor,
                "checkpoint": self.checkpoint,
                "progress": progress,
            }


@dataclass(kw_only=True)
class Ensemble:
    """What the simulators in continuous time share."""

    points: Points = 201
    runs: Runs = 1
    seed: Seed = None
    summary: Annotated[
        bool,
        typer.Option(
            "--summary", help="Give only the mean and the standard deviation over the runs."
        ),
    ] = False
    extinctions: Annotated[
        bool,
        typer.Option(
            "--extinctions",
            help="Give each run's times of extinction; with --summary, the shares that survive.",
        ),
    ] = False
    vary: Vary = None
    workers: Workers
    output: Output
    plot: Plot = None
    kind: Annotated[
        str | None,
        typer.Option(
            "--plot-kind",
            metavar="KIND",
            help="course (the default), histogram, spectrum or survival.",
        ),
    ] = None
    variables: PlotVariables = None

    @contextmanager
    def ready(self) -> Iterator[dict[str, Any]]:
        """The arguments of a simulator. On Ctrl-C, the runs that were finished are given."""
        self.output.expect_dataset()
        own = {"points": self.points, "runs": self.runs, "seed": self.seed, "summary": self.summary}
        with (
            on_interrupt(self._emit_unfinished, object),
            self.workers.ready("Simulating") as arguments,
        ):
            yield own | {"vary": grid(self.vary)} | arguments

    def report(self, result: Any) -> None:
        tell_seed(result, self.seed)
        self._emit(result)
        draw(result, self.plot, self.variables, self.kind)

    def _emit_unfinished(self, data: Any) -> None:
        tell("interrupted after {runs:,} runs, with seed {seed}".format(**data.attrs))
        self._emit(data)

    def _emit(self, data: Any) -> None:
        """The courses, or else the times of extinction. A summary has the shares that survive only if asked."""
        if "run" in data.dims:
            names = [
                name
                for name, array in data.data_vars.items()
                if ("time" in array.dims) != self.extinctions
            ]
        else:
            names = [
                n
                for n in data.data_vars
                if self.extinctions or not n.endswith(("-surviving", "-coexisting"))
            ]
        self.output.emit(data if (self.output.out or "").lower().endswith(".nc") else data[names])


def tell_seed(data: Any, given: int | None) -> None:
    if given is None:
        tell(f"seed: {data.attrs['seed']}")


@contextmanager
def _cluster(address: str | None) -> Iterator[Any]:
    """A client of the scheduler at this address, or None without one."""
    if address is None:
        yield None
        return
    try:
        from distributed import Client
    except ImportError:
        raise SympatryError(
            "--scheduler needs Dask", "Install it with: pip install distributed"
        ) from None
    try:
        client = Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError, RuntimeError, TypeError):
        raise SympatryError(
            f"no Dask scheduler answers at {address}",
            "Start one with 'dask scheduler', and give the address that it prints.",
        ) from None
    with client:
        yield client
