"""The layout and the JSON of the coefficients of the Fokker-Planck equation."""

from __future__ import annotations

from typing import Any

from sympatry.stochastic.fokker_planck import FokkerPlanck
from sympatry.stochastic.render.matrices import entries, listed
from sympatry.symbolic.language.printer import write
from sympatry.symbolic.presentation import document as doc
from sympatry.symbolic.presentation.document import Document


def document(found: FokkerPlanck) -> Document:
    return doc.notes(
        (
            "drift",
            [["A(", x, ") = ", rate] for x, rate in zip(found.variables, found.drift, strict=True)],
        ),
        ("diffusion", entries("B", found.variables, found.diffusion, is_symmetric=True)),
        ("Jacobian", entries("J", found.variables, found.jacobian, is_symmetric=False)),
    )


def data(found: FokkerPlanck) -> dict[str, Any]:
    return {
        "variables": [x.name for x in found.variables],
        "drift": list(map(write, found.drift)),
        "diffusion": listed(found.diffusion),
        "jacobian": listed(found.jacobian),
    }
