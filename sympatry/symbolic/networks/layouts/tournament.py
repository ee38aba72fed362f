"""The layout and the JSON of a tournament."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import sympy as sp

from sympatry.symbolic.language.printer import write
from sympatry.symbolic.networks.tournaments import Tournament
from sympatry.symbolic.presentation import document as doc
from sympatry.symbolic.presentation.document import Document, Line, Number

# An exact number of this many characters or more says less than its first digits.
_TOO_LONG_TO_READ = 24


def document(game: Tournament) -> Document:
    pfaffians: list[Line] = []
    if game.pfaffians is not None:
        for name, pfaffian in zip(game.species, game.pfaffians, strict=True):
            pfaffians.append([f"{name}: ", pfaffian])
    if game.completely_mixed in (sp.true, sp.false):
        strategy = shares(game.species, game.strategy or ())
    else:
        strategy = ["in proportion to the Pfaffians"]
    summary = [verdict(game)]
    return doc.notes(("game", [summary]), ("Pfaffians", pfaffians), ("strategy", [strategy]))


def verdict(game: Tournament) -> str:
    """Who survives, in one sentence."""
    if game.completely_mixed == sp.true:
        return "Completely mixed: every species survives."
    if game.survivors is None:
        if game.completely_mixed == sp.false:
            return "Not completely mixed."
        return "Completely mixed exactly if the Pfaffians have one sign."
    who = "every species" if game.survivors == game.species else ", ".join(game.survivors)
    if game.degenerate:
        return f"Degenerate: there is a continuum of optimal strategies, with {who}."
    return f"Not completely mixed: the survivors are {who}."


def shares(names: Sequence[str], values: Any) -> Line:
    """As in rock: 1/3, paper: 0.25. The line is empty if there are no values."""
    entries = []
    for name, value in zip(names, values, strict=False):
        entries.append([f"{name}: ", _share(value)])
    return doc.joined(entries, ", ")


def _share(value: Any) -> doc.Piece:
    is_exact = isinstance(value, sp.Basic)
    if is_exact and (value.free_symbols or len(write(value)) < _TOO_LONG_TO_READ):
        return value
    return Number(f"{float(value):.6g}")


def data(game: Tournament) -> dict[str, Any]:
    mixed = game.completely_mixed
    return {
        "species": list(game.species),
        "completely_mixed": bool(mixed) if mixed in (sp.true, sp.false) else write(mixed),
        "pfaffians": None if game.pfaffians is None else list(map(write, game.pfaffians)),
        "strategy": None if game.strategy is None else list(map(write, game.strategy)),
        "survivors": None if game.survivors is None else list(game.survivors),
        "degenerate": game.degenerate,
    }
