"""The flags that say how a graph is to be read, and the reading. How each file was read goes to standard error."""

from __future__ import annotations

import os
import re
from dataclasses import dataclass
from typing import Annotated, Any

import typer

from sympatry.cli.output import tell
from sympatry.symbolic.errors import SympatryError

GRAPH = "A file, or a recipe such as scale-free:n=1000,k=6; NAME=G gives it a name."
Match = Annotated[
    str,
    typer.Option(
        "--match",
        metavar="HOW",
        help="How the layers' patches are paired: labels, shared, random, degree or opposite.",
    ),
]
Fresh = Annotated[bool, typer.Option("--fresh", help="Draw a new landscape for each run.")]


@dataclass
class GraphReader:
    directed: Annotated[
        bool, typer.Option("--directed", help="Each link of a list goes one way.")
    ] = False
    unweighted: Annotated[
        bool, typer.Option("--unweighted", help="Give every link of a file the weight 1.")
    ] = False
    matrix: Annotated[
        str | None,
        typer.Option(metavar="distances|strengths", help="What the entries of a full matrix mean."),
    ] = None
    radius: Annotated[
        float | None,
        typer.Option(metavar="R", help="Link the patches within this distance; km on the globe."),
    ] = None
    kernel: Annotated[
        str | None,
        typer.Option(metavar="exponential:S", help="Weight links by distance; or gaussian:S."),
    ] = None

    def layers(self, given: list[str]) -> Any:
        """Recipes stay as they are."""
        from sympatry.api.landscapes import layers_in
        from sympatry.files.dispersal import Dispersal
        from sympatry.files.landscapes import Reading

        named = [
            None if os.path.exists(text) else re.fullmatch(r"([^\W\d]\w*)=(.+)", text)
            for text in given
        ]
        names = [match[1] if match else str(k + 1) for k, match in enumerate(named)]
        if len(set(names)) < len(names):
            raise SympatryError("two layers have the same name", "Give each its own.")
        sources = [match[2] if match else text for match, text in zip(named, given, strict=True)]
        reading = Reading(
            self.directed, self.matrix, not self.unweighted, Dispersal.of(self.radius, self.kernel)
        )
        distinct = list(dict.fromkeys(sources))
        opened = dict(zip(distinct, layers_in(distinct, reading), strict=True))
        if files := [source for source in opened.values() if not isinstance(source, str)]:
            tell(*dict.fromkeys(note for source in files for note in source.notes))
            for source in files if any(source.labels for source in files) else ():
                if source.labels is None:
                    tell(
                        f"{source.layers[0].name} has no labels, so its patches are matched by order"
                    )
        found = [opened[source] for source in sources]
        return dict(zip(names, found, strict=True)) if any(named) else found


def rates(path: str) -> Any:
    from sympatry.files.rates import read_migration

    found = read_migration(path, is_note_shown=True)
    tell(found.note)
    return found


def game(path: str) -> Any:
    from sympatry.files.rates import read_tournament

    found = read_tournament(path, is_note_shown=True)
    tell(found.note)
    return found
