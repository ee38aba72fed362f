"""An isolated equilibrium of a model without parameters, in exact numbers."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import sympy as sp
from flint import arb, ctx

from sympatry.symbolic.algebra import signs as sg
from sympatry.symbolic.algebra import work
from sympatry.symbolic.algebra.balls import UnsettledError
from sympatry.symbolic.algebra.exact import ExactPoint
from sympatry.symbolic.algebra.ratios import Ratio
from sympatry.symbolic.algebra.spectrum import Eigenvalue, spectrum
from sympatry.symbolic.equilibria.branches import Branch
from sympatry.symbolic.facts.multipliers import CharacteristicRoots, sides_of_multipliers
from sympatry.symbolic.logic import formulas as fm
from sympatry.symbolic.models.kinds import Kind
from sympatry.symbolic.stability import hopf, quantities, turing
from sympatry.symbolic.stability.jacobians import ByDelay, jacobians_by_delay, summed, with_identity
from sympatry.symbolic.structure.faces import Support
from sympatry.symbolic.structure.jacobians import Rows, dependents, plain_jacobian, without_totals
from sympatry.symbolic.structure.system import MASKS, System

StabilityName = Literal["stable", "unstable", "marginal"]

FLOAT_BITS = 58  # a few more than a float has


@dataclass(frozen=True, eq=False)
class ExactEquilibrium:
    system: System
    support: Support
    exact: ExactPoint
    branch: Branch | None = None  # needed where the rates hold functions or delays

    def eigenvalues(self, bits: int) -> list[Eigenvalue]:
        """Balls with this relative accuracy. A real part that is zero is exactly zero.

        For a map they are its multipliers, and for a delay equation its rightmost roots.
        """
        if bits == FLOAT_BITS:
            return self._eigenvalues
        return self._spectrum(bits)

    @cached_property
    def _eigenvalues(self) -> list[Eigenvalue]:
        return self._spectrum(FLOAT_BITS)

    def _spectrum(self, bits: int) -> list[Eigenvalue]:
        with work.apart():
            if self.system.problem.kind is Kind.DELAY:
                return self._roots.rightmost(bits)
            return list(spectrum(self._on_the_totals, self.exact, self.system.eigenvalue, bits))

    @cached_property
    def _by_delay(self) -> ByDelay:
        assert self.branch is not None
        return jacobians_by_delay(self.system, self.branch, self._holds)

    def _holds(self, condition: fm.Formula) -> bool:
        return fm.holds(condition, self.exact.sign)

    def jacobian(self) -> Rows:
        """Of all the variables. For a map it is that of the map itself."""
        system = self.system
        rows = summed(self._by_delay) if system.functions else plain_jacobian(system, self.support)
        return with_identity(rows) if system.problem.kind is Kind.MAP else rows

    @cached_property
    def _on_the_totals(self) -> Rows:
        return without_totals(self.system, self.jacobian(), self.support)

    @cached_property
    def _roots(self) -> CharacteristicRoots:
        system = self.system
        matrices = {
            lag: without_totals(system, rows, self.support) for lag, rows in self._by_delay.items()
        }
        return CharacteristicRoots(system, self.exact, matrices)

    @cached_property
    def _sides(self) -> set[int]:
        """−1 if a mode decays, 1 if one grows, and 0 if one is on the border between the two."""
        kind = self.system.problem.kind
        with work.apart():
            if kind is Kind.DELAY:
                return set(self._roots.sides())
            if kind is Kind.MAP:
                arguments = (self.exact, self._on_the_totals, self._eigenvalues)
                return set(sides_of_multipliers(self.system, *arguments))
        return {z.side for z in self._eigenvalues}

    @property
    def stability(self) -> StabilityName:
        return stability_of(self._sides)

    def has(self, kind: str) -> bool:
        if kind == "saddle":
            return {-1, 1} <= self._sides
        if kind == "turing":
            return self.stability == "stable" and self._has_a_growing_wave()
        if kind == "hopf":
            # Only a delay equation is asked. A pair on the axis would leave its sides unsettled.
            if self.stability == "marginal" and not self._roots.has_zero_root:
                raise UnsettledError
            return False
        return kind == "exists" or self.stability == kind

    def _has_a_growing_wave(self) -> bool:
        def sign(value: Ratio, signs: sg.Signs) -> fm.Formula:
            return fm.TRUE if self._holds(fm.sign_is(value, signs)) else fm.FALSE

        system = self.system
        rows = [[entry.at(self.exact.coordinates) for entry in row] for row in self.jacobian()]
        found = list(turing.dispersions(system, rows))
        surely, maybe = turing.grows(found, sign)
        if surely == maybe:
            return surely == fm.TRUE
        return any(turing.changes_sign(system, one, self.exact.numbers) for one in found)

    @cached_property
    def is_subcritical(self) -> bool:
        """Whether it is a Hopf point with a positive Lyapunov coefficient, among positive states."""
        system = self.system
        if not system.problem.is_rational_flow:
            return False
        is_positive = (
            self.exact.sign(system.generator(x)) == sg.POSITIVE for x in system.variables
        )
        is_on_a_bound = (self.exact.sign(part) == sg.ZERO for part in fm.atoms(system.domain))
        if self.stability != "marginal" or not all(is_positive) or any(is_on_a_bound):
            return False
        omega = hopf.frequency(self.eigenvalues(hopf.BITS))
        return omega is not None and self._lyapunov_sign(omega) == 1

    def _lyapunov_sign(self, omega: arb) -> int | None:
        system = self.system
        dependent = dependents(system)
        rates = {x: system.rates[x].at(dependent) for x in system.variables if x not in dependent}
        return hopf.lyapunov_sign(rates, self.exact, omega)

    def compared(self, difference: sp.Expr, operator: str) -> bool:
        """The comparison of `difference` with zero. It is false where that has no value."""
        system = self.system
        if difference == quantities.symbol("lyapunov") and system.problem.is_rational_flow:
            # It is asked only of a Hopf point. Balls are quick, but cannot show that it is zero.
            if (omega := hopf.frequency(self.eigenvalues(hopf.BITS))) is None:
                return False
            if sign := self._lyapunov_sign(omega):
                return bool(sg.of_number(sign) & MASKS[operator])
        try:
            given = quantities.values(system, difference, self.support, self.jacobian)
            value = system.ratio(difference, given)
        except ZeroDivisionError:
            return False
        return fm.holds(fm.sign_is(value, MASKS[operator]), self.exact.sign)

    @cached_property
    def floats(self) -> list[float]:
        coordinates = (Ratio(self.system.ring.gen(x)) for x in self.system.variables)
        with work.apart(), ctx.workprec(2 * FLOAT_BITS):
            return [float(self.exact.ball(coordinate, FLOAT_BITS)) for coordinate in coordinates]

    def __str__(self) -> str:
        variables = self.system.problem.variables
        return (
            ", ".join(f"{variables[x]} = {self.floats[x]:.6g}" for x in self.support)
            or "the origin"
        )


def stability_of(sides: set[int]) -> StabilityName:
    if 1 in sides:
        return "unstable"
    return "marginal" if 0 in sides else "stable"
