"""The layout and the JSON of a comparison of two formulas."""

from __future__ import annotations

from typing import Any

from sympatry.symbolic.claims.layouts import verdict
from sympatry.symbolic.claims.verdicts import Comparison
from sympatry.symbolic.language.printer import write
from sympatry.symbolic.presentation import document as doc
from sympatry.symbolic.presentation.document import Document


def document(comparison: Comparison) -> Document:
    return [
        *doc.notes(
            ("printed", [[comparison.printed]]),
            ("derived", [[comparison.derived]]),
            ("they are", [[comparison.relation]]),
            ("factor", [] if comparison.factor is None else [[comparison.factor]]),
        ),
        *verdict.evidence(comparison.evidence),
    ]


def data(comparison: Comparison) -> dict[str, Any]:
    return {
        "printed": comparison.printed,
        "derived": comparison.derived,
        "relation": comparison.relation,
        "factor": None if comparison.factor is None else write(comparison.factor),
        "evidence": verdict.data(comparison.evidence),
    }
