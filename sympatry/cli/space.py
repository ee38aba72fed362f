"""The commands that simulate on landscapes."""

from __future__ import annotations

import csv
import json
import math
from collections.abc import Mapping
from typing import Annotated, Any

import typer

import sympatry as sy
from sympatry.cli import options
from sympatry.cli.batches import Ensemble, Workers, tell_seed
from sympatry.cli.graphs import GRAPH, Fresh, GraphReader, Match
from sympatry.cli.options import Plot, Runs, Seed, Set, Source, Until, Vary
from sympatry.cli.output import Output, draw, on_interrupt, tell
from sympatry.symbolic.errors import SympatryError

Start = Annotated[
    str | None,
    typer.Option(
        "--start", metavar="1/3,1/3", help="Each species' initial share; equal by default."
    ),
]


def compete(
    *,
    layer: Annotated[
        list[str], typer.Option(metavar="G", help=f"{GRAPH} One for each species, best first.")
    ],
    c: Annotated[
        str,
        typer.Option(
            "-c",
            metavar="C",
            help="The chance of colonising along a link; or one for each species, 0.1,0.2.",
        ),
    ],
    e: Annotated[
        str,
        typer.Option(
            "-e",
            metavar="E",
            help="The chance that a population dies in a step; or one for each species.",
        ),
    ],
    steps: Annotated[int, typer.Option(metavar="T", help="How many steps.")] = 10_000,
    window: Annotated[
        int | None,
        typer.Option(metavar="W", help="Average over these last steps; a tenth by default."),
    ] = None,
    start: Start = None,
    order: Annotated[
        str,
        typer.Option(
            metavar="synchronous|sequential", help="In sequential order, deaths come first."
        ),
    ] = "synchronous",
    displacement: Annotated[
        bool, typer.Option("--displacement", help="A better species takes occupied patches too.")
    ] = False,
    species: Annotated[
        int | None, typer.Option(metavar="S", help="Repeat a single layer for this many species.")
    ] = None,
    predict: Annotated[bool, typer.Option(help="Work out the four predictions.")] = True,
    course: Annotated[
        bool, typer.Option("--course", help="Give each run's occupancy over time, as CSV.")
    ] = False,
    incidence: Annotated[
        bool, typer.Option("--incidence", help="Give each patch's incidence, as CSV.")
    ] = False,
    match: Match = "labels",
    fresh: Fresh = False,
    reader: GraphReader,
    runs: Runs = 10,
    packed: Annotated[
        bool, typer.Option("--packed", help="Do 64 runs at once, which is faster for many.")
    ] = False,
    seed: Seed = None,
    vary: Vary = None,
    workers: Workers,
    output: Output,
    plot: Plot = None,
    kind: Annotated[
        str | None,
        typer.Option(
            "--plot-kind",
            metavar="KIND",
            help="occupancy (the default), incidence, degrees or network.",
        ),
    ] = None,
) -> None:
    """A competitive hierarchy on networks: who persists, simulated and predicted.

    Example: sympatry compete --layer scale-free:n=1024,k=4 --species 2 -c 0.05 -e 0.05
    """
    if course and incidence:
        raise SympatryError(
            "--course and --incidence are two tables", "Ask for one at a time, with the same seed."
        )
    output.expect_dataset() if course or incidence else output.expect(sy.Competition)
    layers, dimension = reader.layers(layer), "time" if course else "patch"

    def emit(result: sy.Competition) -> None:
        if course or incidence:
            tell_seed(result.runs, seed)
            output.emit(
                result.runs[
                    [name for name, array in result.runs.items() if dimension in array.dims]
                ]
            )
        else:
            output.emit(result)

    with on_interrupt(emit, sy.Competition), workers.ready("Simulating") as arguments:
        arguments |= {
            "window": window,
            "start": start,
            "order": order,
            "displacement": displacement,
        }
        arguments |= {
            "species": species,
            "match": match,
            "fresh": fresh,
            "vary": options.grid(vary),
        }
        arguments |= {"incidence": incidence or (None if plot else False), "predict": predict}
        result = sy.compete(layers, c, e, steps, runs=runs, packed=packed, seed=seed, **arguments)
    emit(result)
    draw(result, plot, kind=kind)


def network(
    *,
    source: Source,
    graph: Annotated[
        list[str], typer.Option(metavar="G", help=f"{GRAPH} Repeat it for more layers.")
    ],
    until: Until,
    start: Annotated[
        list[str] | None,
        typer.Option(metavar="STATE=N", help="Exactly N nodes, at random, start in this state."),
    ] = None,
    start_at: Annotated[
        list[str] | None,
        typer.Option(metavar="STATE=A,B", help="These nodes, and no others, start in this state."),
    ] = None,
    predict: Annotated[
        bool, typer.Option("--predict", help="Add the pair approximation, and its threshold.")
    ] = False,
    window: Annotated[
        float | None,
        typer.Option(
            metavar="W",
            help="--extinctions gives fluctuations over this final time; the last half by default.",
        ),
    ] = None,
    match: Match = "labels",
    fresh: Fresh = False,
    reader: GraphReader,
    ensemble: Ensemble,
) -> None:
    """Simulate one individual on each node, exactly, and give the share of the nodes in each state.

    Example: sympatry network sis.model --graph scale-free:n=5000,k=10 --until 50 --runs 20 --summary
    """
    model, layers = source.loaded(), reader.layers(graph)
    with ensemble.ready() as arguments:
        arguments |= {"start": _first_states(start or [], start_at or []), "predict": predict}
        result = sy.network(
            model, layers, until, window=window, match=match, fresh=fresh, **arguments
        )
    tell(*json.loads(result.attrs["rates"]))
    if "threshold" in result.attrs:
        tell(_threshold_in_words(result.attrs))
    if "advice" in result.attrs:
        tell(result.attrs["advice"])
    ensemble.report(result)


def _first_states(counted: list[str], chosen: list[str]) -> dict[str, Any]:
    """The argument `start`. A label that holds a comma is quoted, as in CSV."""
    start: dict[str, Any] = {}
    for given in counted:
        name, _, count = (part.strip() for part in given.partition("="))
        if not count.isdecimal():
            cause = f"--start {given} does not give a number of nodes"
            raise SympatryError(cause, "Write --start I=1. For a share of them, use --set.")
        if start.setdefault(name, int(count)) != int(count):
            raise SympatryError(f"--start gives {name} two numbers", "Remove one of them.")
    for given in chosen:
        name, _, text = (part.strip() for part in given.partition("="))
        labels = [label.strip() for line in csv.reader(text.splitlines()) for label in line]
        if not name or not labels:
            raise SympatryError(f"--start-at has '{given}'", "Write --start-at I=a,b.")
        if not isinstance(start.setdefault(name, []), list):
            raise SympatryError(f"{name} is in --start and in --start-at", "Give it in one.")
        start[name] += labels
    return start


def _threshold_in_words(attributes: Mapping[str, Any]) -> str:
    shares = json.loads(attributes["background"])
    background = ", ".join(f"{name} = {share:.3g}" for name, share in shares.items())
    number = f"At {background}, the invasion number is {attributes['invasion']:.4g}"
    threshold = attributes["threshold"]
    if 0 < threshold < math.inf:
        return f"{number}. It is 1 at {threshold:.4g} times the rates of transmission."
    return (
        f"{number}, and stays {'below' if threshold else 'above'} 1 at other rates of transmission."
    )


def individuals(
    *,
    fitness: Annotated[
        list[str],
        typer.Option(
            metavar="NAME=FORMULA",
            help="A species' fitness, from the numbers on its patch. One each.",
        ),
    ],
    each: Annotated[int, typer.Option(metavar="N", help="Individuals on each patch at the start.")],
    adjust: Annotated[
        str,
        typer.Option(
            metavar="RATE",
            help="The rate at which an individual adjusts its fitness; inf for no delay.",
        ),
    ],
    graph: Annotated[
        str | None,
        typer.Option(metavar="G", help="The patches. Without them, print the well-mixed model."),
    ] = None,
    hop: Annotated[
        float | None,
        typer.Option(metavar="RATE", help="The rate at which an individual leaves its patch."),
    ] = None,
    until: Annotated[
        float | None, typer.Option(metavar="T", help="The time at which to stop.")
    ] = None,
    start: Start = None,
    settings: Set = None,
    fresh: Fresh = False,
    reader: GraphReader,
    ensemble: Ensemble,
) -> None:
    """Individuals that hop between patches, and whose fitness follows their patch with a delay.

    Example: sympatry individuals --fitness "x=1+x/(x+y)-0.1" --fitness "y=1+x/(x+y)" --each 6 --adjust 5
    --graph lattice:n=900 --hop 50 --until 20
    """
    formulas = {name.strip(): text for name, _, text in (given.partition("=") for given in fitness)}
    values = options.values(settings)
    if len(formulas) < len(fitness) or not all(formulas.values()):
        raise SympatryError(
            "--fitness needs a name and a formula, once for each species",
            "Write --fitness 'x=1 + x/(x + y)'.",
        )
    if graph is None and hop is None and until is None:
        if start or ensemble.vary or ensemble.plot:
            raise SympatryError(
                "--start, --vary and --plot are for a simulation",
                "Give --graph, --hop and --until too.",
            )
        ensemble.output.emit_model(sy.well_mixed(formulas, each, adjust=adjust, values=values))
        return
    if graph is None or hop is None or until is None:
        raise SympatryError(
            "a simulation needs --graph, --hop and --until",
            "Give all three, or none for the well-mixed model.",
        )
    layers = reader.layers([graph])
    with ensemble.ready() as arguments:
        arguments |= {
            "each": each,
            "hop": hop,
            "adjust": adjust,
            "start": start,
            "fresh": fresh,
            "values": values,
        }
        result = sy.individuals(formulas, layers, until, **arguments)
    ensemble.report(result)
