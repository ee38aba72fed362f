"""The ways in which an audit has a statement judged."""

from __future__ import annotations

import re
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
import sympy as sp

import sympatry as sy

SIGNIFICANT = 3  # standard errors


class Judgement(NamedTuple):
    verdict: str
    evidence: str

    def noting(self, words: str) -> Judgement:
        return Judgement(self.verdict, f"{self.evidence} {words}")


class Finding(NamedTuple):
    """A correction is a statement in its turn, with a judgement of its own."""

    where: str
    statement: str
    judgement: Judgement
    correction: tuple[str, Judgement] | None = None


def formula(text: str) -> sp.Expr:
    """Text in the model language."""
    model = sy.parse(f"unknown' = {text}")
    return model.ode[model.variables[0]]


def claimed(model: sy.Model, claim: str, **options: Any) -> Judgement:
    return _judgement(sy.verify(model, claim, **{"timeout": 120, **options}))


def holds(
    claim: str, positive: str = "", real: str = "", assuming: Iterable[str] = ()
) -> Judgement:
    """A claim about numbers alone."""
    signed = sp.symbols(real, seq=True) if real else ()
    return claimed(
        _numbers(
            [*(sp.symbols(positive, seq=True) if positive else ()), *signed], signed, assuming
        ),
        claim,
    )


def identical(printed: Any, derived: Any, assuming: Iterable[str] = ()) -> Judgement:
    """Whether two formulas, or two lists of them, agree for all positive values of their symbols."""
    pairs = zip(
        *(
            side if isinstance(side, list | sp.MatrixBase) else [side]
            for side in (printed, derived)
        ),
        strict=True,
    )
    for left, right in (
        [formula(side) if isinstance(side, str) else sp.S(side) for side in pair] for pair in pairs
    ):
        left, right = map(sp.together, (left, right))
        symbols = sorted(left.free_symbols | right.free_symbols, key=str)
        if (found := compared(_numbers(symbols, (), assuming), left, right)).verdict != "proved":
            return found
    return Judgement("proved", "The two sides are the same, by exact algebra.")


def compared(model: sy.Model, printed: Any, derived: Any, at: str | None = None) -> Judgement:
    found = sy.compare(model, printed, derived, at=at)
    if found.relation == "equal":
        return _judgement(found.evidence)
    if found.relation == "undecided":
        return Judgement("undecided", f"Tried: {found.evidence.method}.")
    unequal = sy.verify(model, f"{f'at {{{at}}}: ' if at else ''}{found.printed} = {found.derived}")
    factor = found.to_dict()["factor"]
    same_sign = (
        f" Both always have one sign; their ratio is {factor}."
        if factor and len(factor) < 60
        else ""
    )
    return Judgement(unequal.verdict, f"They differ{_at(unequal)}.{same_sign}")


def exactly(is_true: Any, evidence: str) -> Judgement:
    """For what exact arithmetic has settled."""
    return Judgement("proved" if is_true else "refuted", evidence)


def observed(is_seen: Any, evidence: str) -> Judgement:
    """For what rests on simulation, or on floating point."""
    return Judgement("supported" if is_seen else "contradicted", evidence)


def together(*parts: Judgement) -> Judgement:
    """The worst verdict, with the evidence of each part that has it."""
    worst = min(
        (part.verdict for part in parts),
        key=["refuted", "contradicted", "undecided", "supported", "proved"].index,
    )
    return Judgement(
        worst, " ".join(dict.fromkeys(part.evidence for part in parts if part.verdict == worst))
    )


def linearised(model: sy.Model, at: Any) -> sy.Model:
    """The linear model whose origin is as stable as this point is."""
    jacobian = sy.jacobian(model, at)
    shifts, known = sp.symbols(f"u:{jacobian.rows}"), jacobian.free_symbols
    assumptions = [c for c in model.assumptions if c.free_symbols <= known]
    return sy.Model(
        dict(zip(shifts, jacobian * sp.Matrix(shifts), strict=True)),
        real=shifts,
        assumptions=assumptions,
    )


class Estimate(NamedTuple):
    mean: float
    error: float

    def exceeds(self, other: Estimate | float) -> bool:
        other = other if isinstance(other, Estimate) else Estimate(other, 0)
        return bool(self.mean - other.mean > SIGNIFICANT * np.hypot(self.error, other.error))

    def __str__(self) -> str:
        return f"{self.mean:.3g} ± {self.error:.2g}"


def estimate(runs: Any) -> Estimate:
    """The mean and its standard error."""
    values = np.asarray(runs, dtype=float).ravel()
    return Estimate(float(values.mean()), float(values.std(ddof=1) / np.sqrt(len(values))))


def listed(estimates: dict[Any, Estimate]) -> str:
    return "; ".join(f"{key}: {value}" for key, value in estimates.items())


def _numbers(
    symbols: Iterable[sp.Symbol], real: Iterable[sp.Symbol], assuming: Iterable[str]
) -> sy.Model:
    unknown = sp.Symbol("unknown")
    assumed = (sp.Symbol(name) for text in assuming for name in re.findall(r"[^\W\d]\w*", text))
    return sy.Model(
        {unknown: -unknown}, parameters=[*symbols, *assumed], real=real, assumptions=assuming
    )


def _judgement(verdict: sy.Verdict) -> Judgement:
    notes = "".join(f" {note}" for note in verdict.to_dict()["notes"])
    if verdict.counterexample is not None:
        return Judgement(
            "refuted", f"It fails{_at(verdict)}: {verdict.counterexample.failure}.{notes}"
        )
    return Judgement(
        verdict.verdict,
        f"{'By' if verdict.verdict == 'proved' else 'Tried:'} {verdict.method}.{notes}",
    )


def _at(verdict: sy.Verdict) -> str:
    values = (verdict.to_dict()["counterexample"] or {}).get("parameters", {})
    return (
        " at " + ", ".join(f"{name} = {value}" for name, value in values.items()) if values else ""
    )
