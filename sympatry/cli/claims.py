"""The commands that check claims and formulas."""

from __future__ import annotations

import json
from dataclasses import replace
from typing import Annotated

import typer

import sympatry as sy
from sympatry.cli.options import ModelName, Plot, Symbols
from sympatry.cli.output import REFUTED, UNDECIDED, Output, draw, tell
from sympatry.files import saving
from sympatry.numeric import drafts
from sympatry.symbolic.errors import Place, SympatryError


def verify(
    *,
    model: ModelName,
    claims: Annotated[
        list[str] | None,
        typer.Argument(metavar="[CLAIM]...", help="By default, the model's 'claim' lines."),
    ] = None,
    lyapunov: Annotated[
        str | None, typer.Option(metavar="V", help="A Lyapunov function to try for 'attracts'.")
    ] = None,
    proof: Annotated[bool, typer.Option("--proof", help="Print each argument in steps.")] = False,
    certificate: Annotated[
        str | None, typer.Option(metavar="FILE", help="Write the proofs as JSON, for 'check'.")
    ] = None,
    symbols: Symbols,
    output: Output,
) -> None:
    """Prove each claim, or refute it with exact values.

    Example: sympatry verify sir.model "exists {S, I} iff R0 > 1" "stable {S} iff R0 <= 1"
    """
    if certificate is not None and saving.check_path(certificate).suffix.lower() != ".json":
        raise SympatryError("a certificate is JSON", "End its name in .json.", Place(certificate))
    with output.awaiting(sy.Verdicts, "Verifying") as progress:
        verdicts = sy.verify(
            sy.load(model),
            claims or None,
            lyapunov=lyapunov,
            **symbols.arguments,
            progress=progress,
        )
    output.emit(sy.Verdicts(tuple(replace(one, _shows_proof=proof) for one in verdicts)))
    if certificate is not None:
        _write_certificates(verdicts, certificate)
    found = {verdict.verdict for verdict in verdicts}
    raise typer.Exit(REFUTED if "refuted" in found else UNDECIDED if "undecided" in found else 0)


def _write_certificates(verdicts: sy.Verdicts, path: str) -> None:
    proofs = [one.proof for one in verdicts if one.verdict == "proved"]
    found = [proof.to_dict() for proof in proofs if proof is not None]
    if not found:
        return tell(f"No claim is proved, so {path} was not written.")
    data = found[0] if len(found) == 1 else {"certificates": found}
    return drafts.write_text(saving.check_path(path), json.dumps(data, indent=1) + "\n")


def check(
    *,
    path: Annotated[str, typer.Argument(metavar="FILE", help="From verify --certificate.")],
    output: Output,
) -> None:
    """Replay the proofs in a certificate, without the prover.

    Example: sympatry check seir-certificate.json
    """
    found = sy.check(path)
    output.emit(found)
    raise typer.Exit({"rejected": REFUTED, "partly checked": UNDECIDED}.get(found.verdict, 0))


def compare(
    *,
    model: ModelName,
    printed: Annotated[str, typer.Argument(metavar="PRINTED", help="The formula to check.")],
    derived: Annotated[
        str,
        typer.Argument(
            metavar="DERIVED", help="Such as x, jacobian(x, y), hurwitz(2) or characteristic(z)."
        ),
    ],
    at: Annotated[
        str | None,
        typer.Option(
            metavar="X,Y", help="The equilibrium's non-zero variables; {} for the origin."
        ),
    ] = None,
    symbols: Symbols,
    output: Output,
) -> None:
    """Check whether a printed formula equals the derived one.

    Example: sympatry compare sir.model "N/R0" S --at S,I
    """
    with output.awaiting(sy.Comparison, "Comparing") as progress:
        result = sy.compare(
            sy.load(model), printed, derived, at=at, **symbols.arguments, progress=progress
        )
    output.emit(result)
    raise typer.Exit({"different": REFUTED, "undecided": UNDECIDED}.get(result.relation, 0))


def invasion(
    *,
    model: ModelName,
    sensitivity: Annotated[
        bool, typer.Option("--sensitivity", help="Give the elasticities of the thresholds instead.")
    ] = False,
    of: Annotated[
        list[str] | None,
        typer.Option(
            "--of",
            metavar="NAME",
            help="Give the elasticities of this threshold or named quantity.",
        ),
    ] = None,
    symbols: Symbols,
    output: Output,
    plot: Plot = None,
) -> None:
    """Growth rates and reproduction numbers of absent species.

    Example: sympatry invasion seir.model
    """
    if plot is not None and not (sensitivity or of):
        raise SympatryError("--plot draws elasticities", "Add --sensitivity.")
    if sensitivity or of:
        with output.awaiting(sy.Sensitivity, "Deriving") as progress:
            names = ",".join(of) if of else None
            found = sy.sensitivity(sy.load(model), names, **symbols.arguments, progress=progress)
        output.emit(found)
        draw(found, plot)
        raise typer.Exit(0 if found.complete else UNDECIDED)
    with output.awaiting(sy.Invasion, "Deriving") as progress:
        result = sy.invasion(sy.load(model), **symbols.arguments, progress=progress)
    output.emit(result)
    raise typer.Exit(0 if result.table.complete else UNDECIDED)
