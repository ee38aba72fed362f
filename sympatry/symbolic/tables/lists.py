"""What `equilibria` returns: the equilibria at given values."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal

import sympy as sp

from sympatry.symbolic.models.kinds import Kind
from sympatry.symbolic.named import Named
from sympatry.symbolic.presentation.report import Layout, Report

if TYPE_CHECKING:
    from sympatry.symbolic.models.model import Model
    from sympatry.symbolic.tables.results import Row

StabilityName = Literal["stable", "unstable", "marginal"]


@dataclass(frozen=True, repr=False)
class Equilibrium(Report):
    """One equilibrium, at given values of the parameters.

    Attributes
    ----------
    support
        The variables that are not zero.
    point
        Each coordinate: an exact SymPy number, or a float if it has no closed form.
    eigenvalues
        Those of the Jacobian, as mpmath numbers, the rightmost first. The zeros of conserved totals
        are left out. A map has its multipliers, the largest first, and a delay equation the
        rightmost roots of its characteristic function.
    stability
        `"stable"` if every eigenvalue has a negative real part, `"unstable"` if one has a positive
        real part, and otherwise `"marginal"`. For a map, it is their modulus against 1.
    saddle
        Whether real parts of both signs occur.
    nonlinear
        At a marginal point, what the next terms show among the states of the domain: `"stable"`,
        `"unstable"`, `"semi-stable"` or `"centre"`. Otherwise, or if they do not decide, None.
    eigenvectors
        If they were asked for, one in floating point for each eigenvalue; otherwise None.
    turing
        Whether it is stable without diffusion and unstable with it; None unless that has values.
    """

    support: tuple[sp.Symbol, ...]
    point: Mapping[sp.Symbol, sp.Expr]
    eigenvalues: tuple[Any, ...]
    stability: StabilityName
    saddle: bool
    _values: Mapping[sp.Symbol, sp.Expr] = field(default_factory=Named, repr=False)
    nonlinear: str | None = field(default=None, compare=False)
    eigenvectors: tuple[tuple[complex, ...], ...] | None = field(default=None, compare=False)
    turing: bool | None = field(default=None, compare=False)
    _dynamics: Kind = field(default=Kind.FLOW, repr=False)

    @staticmethod
    def _layout() -> Layout:
        from sympatry.symbolic.tables.layouts import equilibrium

        return equilibrium

    @property
    def kind(self) -> str:
        """By its eigenvalues: node, focus, saddle, saddle-focus, linear centre or degenerate.

        A linear centre has a pair on the imaginary axis, and a degenerate point an eigenvalue of zero.
        For a map, they have a complex or a real multiplier on the unit circle.
        """
        if self._dynamics is Kind.MAP:
            return self._kind_of_fixed_point()
        if any(z == 0 for z in self.eigenvalues):
            return "degenerate"
        # A point that Newton's method found is marginal within a tolerance, and one on a kink may
        # have no eigenvalues.
        if self.stability == "marginal" and not any(z.imag for z in self.eigenvalues[:1]):
            return "degenerate"
        if self.stability == "marginal" or any(z.real == 0 for z in self.eigenvalues):
            return "linear centre"
        turns = any(z.imag != 0 for z in self.eigenvalues)
        if self.saddle:
            return "saddle-focus" if turns else "saddle"
        return "focus" if turns else "node"

    def _kind_of_fixed_point(self) -> str:
        turns = any(z.imag != 0 for z in self.eigenvalues)
        if self.stability == "marginal":
            return "linear centre" if self.eigenvalues[0].imag else "degenerate"
        if self.saddle:
            return "saddle-focus" if turns else "saddle"
        return "focus" if turns else "node"


@dataclass(frozen=True, repr=False)
class Equilibria(Report, Sequence[Equilibrium]):
    """The equilibria at given values, as a sequence of the isolated ones.

    Attributes
    ----------
    variables
        The model's variables.
    values
        The values of the parameters.
    equilibria
        The isolated equilibria.
    continua
        The lines and surfaces of equilibria, as rows of a table.
    certified
        Whether exact arithmetic found them all, and not Newton's method.
    missing
        What the list is known to lack, in words.
    notes
        A hint if the model leaves the states that were searched, and what the time limit changed.
    digits
        How many significant digits are given.
    model
        The model that was analysed.
    """

    variables: tuple[sp.Symbol, ...]
    values: Mapping[sp.Symbol, sp.Expr]
    equilibria: tuple[Equilibrium, ...]
    continua: tuple[Row, ...]
    certified: bool
    missing: tuple[str, ...]
    digits: int = 15
    model: Model | None = field(default=None, compare=False)
    notes: tuple[str, ...] = ()
    # The conditions on the states that were searched; None if they were not recorded.
    _searched: tuple[sp.Basic, ...] | None = field(default=None, compare=False)

    @staticmethod
    def _layout() -> Layout:
        from sympatry.symbolic.tables.layouts import equilibria

        return equilibria

    @property
    def complete(self) -> bool:
        """Whether `missing` is empty. A list that is not `certified` may still lack some."""
        return not self.missing

    def __getitem__(self, index: Any) -> Any:
        return self.equilibria[index]

    def __iter__(self) -> Iterator[Equilibrium]:
        return iter(self.equilibria)

    def __len__(self) -> int:
        return len(self.equilibria)
