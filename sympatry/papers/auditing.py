"""`audit`: a paper's statements, each judged afresh."""

from __future__ import annotations

import warnings
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import sympatry as sy
from sympatry.papers import PAPERS, part_of
from sympatry.papers.judging import Finding
from sympatry.symbolic.render import Report
from sympatry.symbolic.render.document import GAP, Document, Note, notes

CAVEAT = "The check was made on text extracted from the paper, so a slip may be the extraction's."


@dataclass(frozen=True, repr=False)
class Audit(Report):
    """A statement is proved, refuted or undecided; one that rests on simulation is supported or contradicted."""

    paper: str
    claims: tuple[Finding, ...]

    _layout = __name__


def audit(paper: str, *, progress: Callable[[int, int], object] | None = None) -> Audit:
    """Judge each checkable statement of a built-in paper, as printed. ± is a standard error; seeds are fixed."""
    sections, found = part_of(paper, "audits").SECTIONS, list[Finding]()
    try:
        with warnings.catch_warnings(action="ignore", category=sy.SympatryWarning):
            for done, section in enumerate(sections, start=1):
                found.extend(section())
                if progress:
                    progress(done, len(sections))
    except KeyboardInterrupt:
        raise sy.Interrupted(Audit(paper, tuple(found))) from None
    return Audit(paper, tuple(found))


def document(found: Audit) -> Document:
    counts = Counter(finding.judgement.verdict for finding in found.claims)
    tally = ", ".join(f"{count} {verdict}" for verdict, count in counts.most_common())
    blocks = [Note("", [[f"{PAPERS[found.paper]}: {len(found.claims)} statements; {tally}."], [CAVEAT]])]
    for where, statement, (verdict, evidence), correction in found.claims:
        mended = [[correction[0]], [f"This is {correction[1].verdict}. {correction[1].evidence}"]] if correction else []
        blocks += [
            GAP,
            *notes((verdict, [[f"{where}: {statement}"]]), ("evidence", [[evidence]]), ("correction", mended)),
        ]
    return blocks


def data(found: Audit) -> dict[str, Any]:
    header, *rows = records(found)
    return {"paper": found.paper, "caveat": CAVEAT, "claims": [dict(zip(header, row, strict=True)) for row in rows]}


def records(found: Audit) -> Iterator[list[Any]]:
    yield ["where", "statement", "verdict", "evidence", "correction", "correction_verdict", "correction_evidence"]
    for where, statement, judgement, correction in found.claims:
        yield [where, statement, *judgement, *((correction[0], *correction[1]) if correction else [None] * 3)]
