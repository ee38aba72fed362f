"""The flags that say how a graph is to be read, and the reading."""

from __future__ import annotations

import os
import re
import sys
from typing import Annotated, Any

import typer

from sympatry.symbolic.errors import SympatryError

_GRAPH = "A file, or a recipe such as scale-free:n=1000,k=6; NAME=G gives it a name."
Graph = Annotated[list[str], typer.Option("--graph", metavar="G", help=f"{_GRAPH} Repeat it for more layers.")]
Layers = Annotated[list[str], typer.Option("--layer", metavar="G", help=f"{_GRAPH} One for each species, best first.")]
Directed = Annotated[bool, typer.Option("--directed", help="Each link of a list goes one way.")]
Unweighted = Annotated[bool, typer.Option("--unweighted", help="Give every link of a file the weight 1.")]
Matrix = Annotated[
    str | None, typer.Option("--matrix", metavar="distances|strengths", help="What a full matrix holds.")
]
Radius = Annotated[
    float | None, typer.Option("--radius", metavar="R", help="Link the patches within this distance; km on the globe.")
]
Kernel = Annotated[
    str | None, typer.Option("--kernel", metavar="exponential:S", help="Weight links by distance; or gaussian:S.")
]
Match = Annotated[
    str,
    typer.Option("--match", metavar="HOW", help="Patches across layers: labels, shared, random, degree or opposite."),
]
Fresh = Annotated[bool, typer.Option("--fresh", help="Draw a new landscape for each run.")]


def layers(
    given: list[str], directed: bool, unweighted: bool, matrix: str | None, radius: float | None, kernel: str | None
) -> Any:
    """Recipes stay as they are. How each file was read goes to standard error."""
    from sympatry.files.coordinates import Dispersal
    from sympatry.files.landscapes import Reading
    from sympatry.landscapes import layers_in

    named = [None if os.path.exists(text) else re.fullmatch(r"([^\W\d]\w*)=(.+)", text) for text in given]
    names = [match[1] if match else str(k + 1) for k, match in enumerate(named)]
    if len(set(names)) < len(names):
        raise SympatryError("two layers have the same name", "Give each its own.")
    sources = [match[2] if match else text for match, text in zip(named, given, strict=True)]
    distinct, reading = (
        list(dict.fromkeys(sources)),
        Reading(directed, matrix, not unweighted, Dispersal.of(radius, kernel)),
    )
    opened = dict(zip(distinct, layers_in(distinct, reading), strict=True))
    if files := [source for source in opened.values() if not isinstance(source, str)]:
        print(*dict.fromkeys(note for source in files for note in source.notes), sep="\n", file=sys.stderr)
        for source in files if any(source.labels for source in files) else ():
            if source.labels is None:
                print(f"{source.layers[0].name} has no labels, so its patches are matched by order", file=sys.stderr)
    found = [opened[source] for source in sources]
    return dict(zip(names, found, strict=True)) if any(named) else found
