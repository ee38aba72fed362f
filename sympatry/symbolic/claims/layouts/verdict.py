"""The layout and the JSON of one verdict."""

from __future__ import annotations

from typing import Any

from sympatry.symbolic.claims.verdicts import Verdict
from sympatry.symbolic.language.printer import write
from sympatry.symbolic.presentation import document as doc
from sympatry.symbolic.presentation.document import (
    Cell,
    Document,
    Equation,
    Grid,
    Line,
    Note,
    texts,
)
from sympatry.symbolic.presentation.text import line_text
from sympatry.symbolic.proofs import layout as proofs
from sympatry.symbolic.tables.layouts import equilibria

_LONGEST_POINT = 200  # in characters


def document(verdict: Verdict) -> Document:
    heading = Note(verdict.verdict, [[verdict.claim]], bold=True)
    if verdict._shows_proof and (proof := verdict.proof) is not None:
        return [
            heading,
            *proof._document(),
            *doc.notes(("note", [[note] for note in verdict.notes])),
        ]
    return [heading, *evidence(verdict)]


def opening(verdict: Verdict) -> tuple[Cell, ...]:
    """The first steps of a proof: what is assumed, or else the counterexample."""
    if (example := verdict.counterexample) is not None:
        points = [
            [*doc.values_line(point.point), f", which is {point.stability}"]
            for point in example.equilibria
        ]
        steps: list[Cell] = [[["Take ", *doc.values_line(example.parameters), "."]]]
        steps = steps if example.parameters else []
        if points and all(len(line_text(line)) < _LONGEST_POINT for line in points):
            steps.append([["The isolated equilibria there, found exactly, are"], *points])
        return (*steps, [[f"Then {example.failure}."]])
    lines: list[Line] = []
    if verdict.values:
        lines.append(["Put ", *doc.values_line(verdict.values), "."])
    if verdict.assuming:
        lines.append(["Assume ", *doc.assumptions_line(verdict.assuming), "."])
    if verdict.left_out:
        left_out = doc.joined(map(doc.condition_line, verdict.left_out), "; ")
        lines.append(["The claim has no value, and says nothing, where ", *left_out, "."])
    return (lines,) if lines else ()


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
    shown = {}
    if verdict._shows_proof:
        shown["proof"] = None if (proof := verdict.proof) is None else proofs.texts(proof)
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
        **shown,
    }
