"""`check`: replay a certificate."""

from __future__ import annotations

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

from sympatry.symbolic.checker.certificates import MOST_BYTES, certificates_in, outcome
from sympatry.symbolic.errors import Place, SympatryError, UndecidedError
from sympatry.symbolic.presentation import document as doc
from sympatry.symbolic.presentation.document import Document, Note
from sympatry.symbolic.presentation.report import Layout, Report


@dataclass(frozen=True, repr=False)
class Check(Report):
    """What `check` makes of a file of certificates.

    `bool` gives True if it is checked and False if it is rejected, and raises `UndecidedError`
    otherwise.

    Attributes
    ----------
    verdict
        `"checked"`, `"partly checked"` or `"rejected"`.
    claims
        The claims that the file is about.
    trusted
        The steps that were not checked, in words.
    reason
        Why it is rejected; otherwise None.
    """

    verdict: Literal["checked", "partly checked", "rejected"]
    claims: tuple[str, ...]
    trusted: tuple[str, ...]
    reason: str | None
    _about: tuple[str, ...]  # the lines of the models, and the values put in

    @staticmethod
    def _layout() -> Layout:
        return _Layout

    def __bool__(self) -> bool:
        if self.verdict == "partly checked":
            raise UndecidedError("the certificate is partly checked", "Look at .trusted.")
        return self.verdict == "checked"


class _Layout:
    @staticmethod
    def document(found: Check) -> Document:
        def lines(texts: Any) -> list[list[str]]:
            # A stranger's text must not move the cursor of a terminal.
            return [
                ["".join(c if c.isprintable() else "?" for c in text)] for text in texts if text
            ]

        notes = doc.notes(
            ("claim", lines(found.claims)),
            ("model", lines(found._about)),
            ("trusted", lines(found.trusted)),
            ("since", lines([found.reason])),
        )
        return [*notes, Note("verdict", [[found.verdict]], bold=True)]

    @staticmethod
    def data(found: Check) -> dict[str, Any]:
        return {
            "verdict": found.verdict,
            "claims": list(found.claims),
            "trusted": list(found.trusted),
            "reason": found.reason,
        }


def check(path: str | os.PathLike[str]) -> Check:
    """Confirm that the steps of a certificate prove its claim about its model.

    The checker searches for nothing, and shares only the parser with the prover. The file is read as
    data, and nothing in it is run.

    Parameters
    ----------
    path
        A file from `sympatry verify --certificate`, or from saving `verdict.proof` as JSON.

    Returns
    -------
    Check
        Checked; partly checked, with the steps that were trusted; or rejected, with the reason.

    Examples
    --------
    >>> verdict = sy.verify(sy.load("examples/seir.model"), "R0 > 1 implies attracts {S, E, I, R}")
    >>> sy.save(verdict.proof, "endemic.json")
    >>> sy.check("endemic.json").verdict
    'checked'
    """
    if not isinstance(path, str | os.PathLike):
        raise SympatryError(f"the path is a {type(path).__name__}", "Give the name of a file.")
    place = Place(str(path))
    try:
        with Path(path).expanduser().open("rb") as file:
            certificates = certificates_in(file.read(MOST_BYTES + 1), place)
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or str(error)
        raise SympatryError(f"it cannot be read: {cause}", "Check its name.", place) from None

    claims = tuple(certificate["claim"] for certificate in certificates)
    about: dict[str, list[str]] = {}
    trusted: list[str] = []
    reason = None
    for certificate in certificates:
        lines = [
            line for line in certificate["model"].splitlines() if not line.startswith("claim ")
        ]
        lines += [f"with {name} = {value}" for name, value in certificate["values"].items()]
        about[repr(lines)] = lines
        taken, failure = outcome(certificate)
        trusted += taken
        reason = reason or (failure and f"for '{certificate['claim']}', {failure}")
    shown = tuple(line for lines in about.values() for line in lines)
    if reason:
        return Check("rejected", claims, (), reason, shown)
    return Check("partly checked" if trusted else "checked", claims, tuple(trusted), None, shown)
