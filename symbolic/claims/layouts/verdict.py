"""The layout and the JSON of one verdict."""

from __future__ import annotations

from typing import Any

from sympatry.symbolic.claims.verdicts import Verdict
from sympatry.symbolic.language.printer import write
from sympatry.symbolic.presentation import document as doc
from sympatry.symbolic.presentation.document import Document, Equation, Grid, Line, Note, texts
from sympatry.symbolic.tables.layouts import equilibria


def document(verdict: Verdict) -> Document:
    return [Note(verdict.verdict, [[verdict.claim]], bold=True), *evidence(verdict)]


def evidence(verdict: Verdict) -> list[Note | Grid]:
    example, only = verdict.counterexample, verdict.fails_only_where
    notes: list[Line] = [[note] for note in verdict.notes]
    where = [[Equation(name, value)] for name, value in verdict.where.items()]
    if example is not None:
        notes += (
            [["It fails only where ", *doc.condition_line(only), "."]] if only is not None else []
        )
        blocks = doc.notes(
            ("at", [doc.values_line(example.parameters)]),
            ("since", [[example.failure]]),
            ("note", notes),
            (
                "where",
                where if only is not None and only.free_symbols & verdict.where.keys() else [],
            ),
        )
        return [*blocks, *equilibria.listing(example.equilibria)]
    if verdict.verdict == "undecided" and verdict.agreed:
        notes.append([f"It held at {verdict.agreed} sampled points, and failed at none."])
    return [
        *doc.notes(
            ("by" if verdict.verdict == "proved" else "tried", [[verdict.method]]),
            ("with", [doc.values_line(verdict.values)]),
            ("assuming", [doc.assumptions_line(verdict.assuming)]),
            ("left out", [doc.joined(map(doc.condition_line, verdict.left_out), "; ")]),
            ("where", where),
            ("note", notes),
        )
    ]


def data(verdict: Verdict) -> dict[str, Any]:
    example, only = verdict.counterexample, verdict.fails_only_where
    return {
        "claim": verdict.claim,
        "verdict": verdict.verdict,
        "method": verdict.method,
        "assuming": list(map(write, verdict.assuming)),
        "left_out": list(map(write, verdict.left_out)),
        "values": texts(verdict.values),
        "where": texts(verdict.where),
        "counterexample": example
        and {
            "parameters": texts(example.parameters),
            "failure": example.failure,
            **{
                key: value
                for key, value in example.equilibria.to_dict().items()
                if key in ("equilibria", "continua")
            },
        },
        "fails_only_where": None if only is None else write(only),
        "notes": [
            *verdict.notes,
            *([] if only is None else [f"It fails only where {write(only)}."]),
        ],
        "agreed": verdict.agreed,
    }
