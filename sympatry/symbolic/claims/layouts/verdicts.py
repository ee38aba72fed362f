"""The layout and the JSON of several verdicts."""

from __future__ import annotations

from collections import Counter
from typing import Any

from sympatry.symbolic.claims.layouts import verdict
from sympatry.symbolic.claims.verdicts import Verdicts
from sympatry.symbolic.presentation.document import GAP, Document, Note


def document(verdicts: Verdicts) -> Document:
    blocks = [block for one in verdicts for block in (GAP, *verdict.document(one))][1:]
    tally = Counter(one.verdict for one in verdicts)
    summary = ", ".join(
        f"{tally[word]} {word}" for word in ("proved", "refuted", "undecided") if tally[word]
    )
    return [*blocks, GAP, Note("", [[f"{summary}."]])] if len(verdicts) > 1 else blocks


def data(verdicts: Verdicts) -> dict[str, Any]:
    return {"claims": list(map(verdict.data, verdicts))}
