"""What `verify` and `compare` return."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

import sympy as sp

from sympatry.symbolic.errors import UndecidedError
from sympatry.symbolic.logic.proofs import Step
from sympatry.symbolic.presentation.report import Layout, Report
from sympatry.symbolic.proofs.proof import Proof
from sympatry.symbolic.tables.lists import Equilibria


@dataclass(frozen=True)
class Counterexample:
    """Values at which a claim is false.

    Attributes
    ----------
    parameters
        The exact value of each parameter.
    equilibria
        The equilibria at those values.
    failure
        The part of the claim that fails, in words.
    """

    parameters: Mapping[sp.Symbol, sp.Expr]
    equilibria: Equilibria
    failure: str


@dataclass(frozen=True, repr=False)
class Verdict(Report):
    """The outcome for one claim, as `verify` gives it.

    `bool` gives True if the claim is proved and False if it is refuted, and raises `UndecidedError`
    otherwise.

    Attributes
    ----------
    claim
        The text of the claim.
    verdict
        `"proved"`, `"refuted"` or `"undecided"`.
    method
        How it was settled, or what was tried.
    assuming
        The conditions under which it was judged.
    left_out
        Where the claim has no value, as when it divides by zero.
    values
        What was put in for the parameters that did not stay symbols.
    where
        The meaning of each named quantity that the verdict uses.
    counterexample
        Exact values at which a refuted claim fails; otherwise None.
    fails_only_where
        If it is not None, the claim is proved wherever this condition does not hold.
    notes
        Remarks, such as that the claim holds only because an equilibrium never exists.
    agreed
        The number of sampled points at which an undecided claim was found true.
    """

    claim: str
    verdict: Literal["proved", "refuted", "undecided"]
    method: str
    assuming: tuple[sp.Basic, ...]
    left_out: tuple[sp.Basic, ...]
    values: Mapping[sp.Symbol, sp.Expr]
    where: Mapping[sp.Symbol, sp.Expr]
    counterexample: Counterexample | None = None
    fails_only_where: sp.Basic | None = None
    notes: tuple[str, ...] = ()
    agreed: int = 0
    _proof: tuple[Step, ...] = field(default=(), compare=False)
    _model: str = field(default="", compare=False)  # as text
    _shows_proof: bool = field(default=False, compare=False)

    @property
    def proof(self) -> Proof | None:
        """The argument as a paper would give it; None if the claim is undecided."""
        if self.verdict == "undecided" or not self._model:
            return None
        from sympatry.symbolic.claims.layouts.verdict import opening

        record = self._proof if self.verdict == "proved" else ()
        return Proof(self.claim, self._model, self.values, self.method, record, opening(self))

    @staticmethod
    def _layout() -> Layout:
        from sympatry.symbolic.claims.layouts import verdict

        return verdict

    def __bool__(self) -> bool:
        if self.verdict == "undecided":
            raise UndecidedError(
                f"'{self.claim}' is undecided", "Look at .verdict, or allow a longer timeout."
            )
        return self.verdict == "proved"


@dataclass(frozen=True, repr=False)
class Verdicts(Report, Sequence[Verdict]):
    """A sequence of verdicts.

    `bool` gives False if one is refuted, and otherwise raises `UndecidedError` if one is undecided.

    Attributes
    ----------
    claims
        The verdict on each claim, in order.
    """

    claims: tuple[Verdict, ...]

    @staticmethod
    def _layout() -> Layout:
        from sympatry.symbolic.claims.layouts import verdicts

        return verdicts

    def __getitem__(self, index: Any) -> Any:
        return self.claims[index]

    def __iter__(self) -> Iterator[Verdict]:
        return iter(self.claims)

    def __len__(self) -> int:
        return len(self.claims)

    def __bool__(self) -> bool:
        return all(verdict.verdict != "refuted" for verdict in self.claims) and all(self.claims)


@dataclass(frozen=True, repr=False)
class Comparison(Report):
    """How a printed formula relates to a derived one, as `compare` gives it.

    `bool` gives True if they are equal, and raises `UndecidedError` if that is not settled.

    Attributes
    ----------
    printed
        The text of the first formula.
    derived
        The text of the second.
    relation
        `"equal"`, `"equal up to a positive factor"`, `"different"` or `"undecided"`.
    factor
        If they are equal up to a positive factor, printed = factor·derived; otherwise None.
    evidence
        The verdict that the relation rests on, with a counterexample if they differ.
    """

    printed: str
    derived: str
    relation: Literal["equal", "equal up to a positive factor", "different", "undecided"]
    factor: sp.Expr | None
    evidence: Verdict

    @staticmethod
    def _layout() -> Layout:
        from sympatry.symbolic.claims.layouts import comparison

        return comparison

    def __bool__(self) -> bool:
        if self.relation == "undecided":
            raise UndecidedError(
                "the comparison is undecided", "Look at .relation, or allow a longer timeout."
            )
        return self.relation == "equal"
