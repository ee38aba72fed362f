"""`audit`: a paper's statements, each judged afresh."""

from __future__ import annotations

import sys
import warnings
from collections import Counter
from dataclasses import asdict, astuple, dataclass, fields
from typing import Any

import sympatry as sy
from sympatry.papers import PAPERS, part_of
from sympatry.papers.judging import Finding
from sympatry.symbolic.presentation.document import GAP, Document, Note, notes
from sympatry.symbolic.presentation.report import Layout, Report
from sympatry.symbolic.worker import Progress, reporter

CAVEAT = "The check was made on text extracted from the paper, so a slip may be the extraction's."


@dataclass(frozen=True)
class Statement:
    """One statement of a paper, and how it was judged.

    Attributes
    ----------
    where
        Its place in the paper.
    statement
        What the paper says.
    verdict
        `"proved"`, `"refuted"` or `"undecided"`. If it rests on simulation or on floating point,
        `"supported"` or `"contradicted"`.
    evidence
        The reason for the verdict.
    correction
        A statement that is offered in place of one that fails, or None.
    correction_verdict
        The verdict on the correction, or None.
    correction_evidence
        The reason for that verdict, or None.
    """

    where: str
    statement: str
    verdict: str
    evidence: str
    correction: str | None = None
    correction_verdict: str | None = None
    correction_evidence: str | None = None


@dataclass(frozen=True, repr=False)
class Audit(Report):
    """The verdicts on a paper's statements, as `audit` gives them.

    Attributes
    ----------
    paper
        The paper's built-in name.
    claims
        Each statement that was judged.
    """

    paper: str
    claims: tuple[Statement, ...]

    @staticmethod
    def _layout() -> Layout:
        return sys.modules[__name__]


def audit(paper: str, *, progress: Progress | None = None) -> Audit:
    """Judge each checkable statement of a built-in paper, as it is printed.

    The work is done afresh, with fixed seeds, and takes from seconds to several minutes.

    Parameters
    ----------
    paper
        `"li2021"`, `"zhang2021"`, `"masuda2006"`, `"bauer2018"` or `"rao2021"`.
    progress
        A function that is called from time to time with the work done and the whole.

    Returns
    -------
    Audit
        Each statement with its verdict and the evidence, in which ± marks a standard error.

    Examples
    --------
    >>> found = sy.audit("rao2021")
    >>> sorted({claim.verdict for claim in found.claims})
    ['proved', 'refuted']
    """
    sections, found, progress = (
        part_of(paper, "audits").SECTIONS,
        list[Statement](),
        reporter(progress),
    )
    try:
        with warnings.catch_warnings(action="ignore", category=sy.SympatryWarning):
            for done, section in enumerate(sections, start=1):
                found.extend(map(_statement, section()))
                progress(done, len(sections))
    except KeyboardInterrupt:
        raise sy.Interrupted(Audit(paper, tuple(found))) from None
    return Audit(paper, tuple(found))


def _statement(finding: Finding) -> Statement:
    where, statement, judgement, correction = finding
    return Statement(
        where, statement, *judgement, *((correction[0], *correction[1]) if correction else ())
    )


def document(found: Audit) -> Document:
    tally = ", ".join(
        f"{n} {verdict}"
        for verdict, n in Counter(one.verdict for one in found.claims).most_common()
    )
    blocks = [
        Note("", [[f"{PAPERS[found.paper]}: {len(found.claims)} statements; {tally}."], [CAVEAT]])
    ]
    for one in found.claims:
        judged = f"This is {one.correction_verdict}. {one.correction_evidence}"
        blocks += [
            GAP,
            Note(one.verdict, [[f"{one.where}: {one.statement}"]], bold=True),
            *notes(
                ("evidence", [[one.evidence]]),
                ("correction", [[one.correction], [judged]] if one.correction else []),
            ),
        ]
    return blocks


def data(found: Audit) -> dict[str, Any]:
    return {"paper": found.paper, "caveat": CAVEAT, "claims": list(map(asdict, found.claims))}


def records(found: Audit) -> list[Any]:
    return [[field.name for field in fields(Statement)], *map(astuple, found.claims)]
