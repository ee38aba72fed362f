"""What the worker is asked about a claim, and what it answers."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

import sympy as sp

from sympatry.symbolic.attraction.functions import GivenFunction
from sympatry.symbolic.claims.tree import Claim
from sympatry.symbolic.facts.facts import FEW_SPARE, Facts, facts_of
from sympatry.symbolic.logic.proofs import Step
from sympatry.symbolic.structure.problem import Problem

Values = dict[sp.Symbol, sp.Expr]


@dataclass(frozen=True)
class Question:
    """Does `claim` hold wherever `needs` does? That says of the parameters where the claim has a value."""

    problem: Problem
    claim: Claim
    needs: Claim = field(default_factory=lambda: Claim("and"))
    lyapunov: GivenFunction | None = None

    def facts(self, spare: int = FEW_SPARE) -> Facts:
        formulas = self.claim.expressions + self.needs.expressions
        formulas += self.lyapunov.expressions if self.lyapunov else []
        return facts_of(self.problem, formulas, spare)


@dataclass(frozen=True)
class Finding:
    """What is known so far. With a `proof`, the claim is proved by `method`. With `values`, it is refuted.

    `failure` says how it fails there, and `only` is a condition outside which it is proved, in the
    names of `where`. `agreed` counts the points at which it was found true. `hurried` says that
    time ran short.
    """

    proof: tuple[Step, ...] | None = None
    method: str = ""
    values: Values | None = None
    failure: str = ""
    only: sp.Basic | None = None
    where: Mapping[sp.Symbol, sp.Expr] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    agreed: int = 0
    hurried: bool = False

    @property
    def is_decided(self) -> bool:
        return self.proof is not None or self.values is not None
