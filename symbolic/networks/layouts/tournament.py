"""The layout and the JSON of a tournament."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import sympy as sp

from sympatry.symbolic.language.printer import write
from sympatry.symbolic.networks.tournaments import Tournament
from sympatry.symbolic.presentation import document as doc
from sympatry.symbolic.presentation.document import Document, Line, Number


def document(game: Tournament) -> Document:
    symbolic = game.completely_mixed not in (sp.true, sp.false)
    return doc.notes(
        ("game", [[verdict(game)]]),
        ("Pfaffians", [[f"{name}: ", p] for name, p in zip(game.species, game.pfaffians or (), strict=False)]),
        ("strategy", [["in proportion to the Pfaffians"]] if symbolic else [shares(game.species, game.strategy or ())]),
    )


def verdict(game: Tournament) -> str:
    if game.completely_mixed == sp.true:
        return "Completely mixed: every species survives."
    if game.survivors is None:
        return (
            "Not completely mixed."
            if game.completely_mixed == sp.false
            else "Completely mixed exactly if the Pfaffians have one sign."
        )
    who = "every species" if game.survivors == game.species else ", ".join(game.survivors)
    if game.degenerate:
        return f"Degenerate: there is a continuum of optimal strategies, with {who}."
    return f"Not completely mixed: the survivors are {who}."


def shares(names: Sequence[str], values: Any) -> Line:
    shown = (
        v if isinstance(v, sp.Basic) and (v.free_symbols or len(write(v)) < 24) else Number(f"{float(v):.6g}")
        for v in values
    )
    return doc.joined(([f"{name}: ", value] for name, value in zip(names, shown, strict=False)), ", ")


def data(game: Tournament) -> dict[str, Any]:
    mixed = game.completely_mixed
    return {
        "species": list(game.species),
        "completely_mixed": bool(mixed) if mixed in (sp.true, sp.false) else write(mixed),
        "pfaffians": game.pfaffians and list(map(write, game.pfaffians)),
        "strategy": game.strategy and list(map(write, game.strategy)),
        "survivors": game.survivors and list(game.survivors),
        "degenerate": game.degenerate,
    }
