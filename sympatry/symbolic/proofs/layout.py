"""The layout and the JSON of a proof."""

from __future__ import annotations

import re
import warnings
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

import sympy as sp

from sympatry.symbolic.logic.proofs import Step
from sympatry.symbolic.models.model import Model
from sympatry.symbolic.models.parser import parse
from sympatry.symbolic.presentation import document as doc
from sympatry.symbolic.presentation.document import Cell, Document, Equation, Note
from sympatry.symbolic.presentation.text import line_text
from sympatry.symbolic.proofs.certificates import certificate
from sympatry.symbolic.proofs.formulas import Formulas
from sympatry.symbolic.proofs.orbit_wording import OrbitWording
from sympatry.symbolic.proofs.proof import Proof

# The proof of a lemma of these kinds is of the same sort as the main one, and would bury it.
_NOT_UNFOLDED = ("flow in a face",)
# Steps of these kinds go on with the one before them.
_SEQUELS = (
    *("existence", "Thom encoding", "bounded followers", "proper function", "short form"),
    *("characteristic polynomial", "Routh-Hurwitz", "Metzler", "diagonal stability", "trace"),
    *("all left", "some right", "some left"),
    *("Jury", "Perron", "all inside", "some outside", "some inside"),
    *("crossings", "cooperative delays"),
)
# Steps of these kinds speak of what comes before them, so the same words may say something new.
_IN_PLACE = ("LaSalle", "equilibrium", "attraction")


def document(proof: Proof) -> Document:
    return [Note(f"{number}.", lines) for number, lines in enumerate(_steps(proof), start=1)]


def texts(proof: Proof) -> list[str]:
    """Each step as plain text."""
    return ["\n".join(map(line_text, lines)) for lines in _steps(proof)]


def data(proof: Proof) -> dict[str, Any]:
    if not proof._record:
        return {"claim": proof.claim, "proof": texts(proof)}
    values = doc.texts(proof._values)
    return certificate(_with_parameters(proof), values, proof.claim, proof._method, proof._record)


def _model_of(proof: Proof) -> Model:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return parse(proof._model)


def _with_parameters(proof: Proof) -> str:
    """The model's text. A list of its parameters tells the checker that a named quantity is none."""
    model = _model_of(proof)
    totals = {total.value for total in model.totals if not total.fixed}
    names = [parameter.name for parameter in model.parameters if parameter not in totals]
    if not names or not model.definitions or re.search("(?m)^parameters ", proof._model):
        return proof._model
    return f"parameters {', '.join(names)}\n{proof._model}"


def _steps(proof: Proof) -> list[Cell]:
    model = _model_of(proof)
    wording = OrbitWording(model.variables, Formulas(model, proof._values))
    steps: list[Cell] = []
    kinds: list[str] = []
    # Two cases of a claim may need the same lemma.
    record = proof._record
    distinct = (step for k, step in enumerate(record) if not step.parts or step not in record[:k])
    for step in _unfolded(distinct):
        lines = wording.lines(step)
        if step.kind in _SEQUELS and steps:
            steps[-1] = [*steps[-1], *lines]
        elif lines:
            kinds.append(step.kind)
            steps.append(lines)
    steps = list(_without_repeats(kinds, steps))

    used = {symbol for lines in steps for symbol in _symbols(lines)}
    used |= {name for name in model.definitions if name.name in re.findall(r"\w+", proof.claim)}
    for name, value in reversed(list(model.definitions.items())):
        used |= value.free_symbols if name in used else set()
    named = [[Equation(name, value)] for name, value in model.definitions.items() if name in used]
    if not proof._record:
        return list(proof._opening)
    opening = [line for lines in proof._opening for line in lines]
    opening += [["Write"], *named] if named else []
    return [opening, *steps] if opening else steps


def _without_repeats(kinds: list[str], steps: list[Cell]) -> Iterator[Cell]:
    """A fact that serves twice is in the record twice. In a new case it is a new fact."""
    seen: list[Cell] = []
    for kind, lines in zip(kinds, steps, strict=True):
        if kind == "supposition":
            seen = []
        if kind in _IN_PLACE or lines not in seen:
            yield lines
        seen.append(lines)


def _unfolded(record: Iterable[Step]) -> Iterator[Step]:
    """A lemma comes after its own proof, and that after the case for which it is."""
    for step in record:
        if step.kind not in _NOT_UNFOLDED:
            if step.parts and "case" in step.rests_on:
                yield replace(step, kind="supposition", source="", parts=())
            yield from _unfolded(step.parts)
        yield step


def _symbols(lines: Cell) -> Iterator[sp.Symbol]:
    for piece in (piece for line in lines for piece in line):
        formula = piece.right if isinstance(piece, Equation) else piece
        yield from formula.free_symbols if isinstance(formula, sp.Basic) else ()
