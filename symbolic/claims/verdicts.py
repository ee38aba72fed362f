"""What `verify` and `compare` return."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import sympy as sp

from sympatry.symbolic.errors import UndecidedError
from sympatry.symbolic.presentation.report import Layout, Report
from sympatry.symbolic.tables.results import Equilibria


@dataclass(frozen=True)
class Counterexample:
    """Exact values of all the parameters, the equilibria there, and the part of the claim that fails."""

    parameters: Mapping[sp.Symbol, sp.Expr]
    equilibria: Equilibria
    failure: str


@dataclass(frozen=True, repr=False)
class Verdict(Report):
    """`bool` gives True if the claim is proved and False if it is refuted, and raises if it is undecided.

    `left_out` lists where the claim has no value. If `fails_only_where` is given, it is proved everywhere else.
    `agreed` counts the points at which an undecided claim was found true.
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

    @staticmethod
    def _layout() -> Layout:
        from sympatry.symbolic.claims.layouts import verdict

        return verdict

    def __bool__(self) -> bool:
        if self.verdict == "undecided":
            raise UndecidedError(f"'{self.claim}' is undecided", "Look at .verdict, or allow a longer timeout.")
        return self.verdict == "proved"


@dataclass(frozen=True, repr=False)
class Verdicts(Report, Sequence[Verdict]):
    """Several verdicts. `bool` gives False if one is refuted, and otherwise raises if one is undecided."""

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
    """How a printed formula relates to a derived one. `bool` gives True if they are equal.

    If they are equal up to a positive factor, printed = `factor`·derived. `evidence` is the verdict on the last
    claim tried, with a counterexample if they differ.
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
            raise UndecidedError("the comparison is undecided", "Look at .relation, or allow a longer timeout.")
        return self.relation == "equal"
