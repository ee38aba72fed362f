"""The proof that comes with a verdict."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import sympy as sp

from sympatry.symbolic.logic.proofs import Step
from sympatry.symbolic.presentation.document import Cell
from sympatry.symbolic.presentation.report import Layout, Report


@dataclass(frozen=True, repr=False)
class Proof(Report):
    """The argument for a verdict, in numbered steps, as `verdict.proof` gives it.

    The JSON of a proved claim is its certificate, which `check` replays.

    Attributes
    ----------
    claim
        The text of the claim.
    """

    claim: str
    _model: str
    _values: Mapping[sp.Symbol, sp.Expr]
    _method: str
    _record: tuple[Step, ...]
    # The steps that need no record: what is assumed, or a counterexample.
    _opening: tuple[Cell, ...]

    @staticmethod
    def _layout() -> Layout:
        from sympatry.symbolic.proofs import layout

        return layout
