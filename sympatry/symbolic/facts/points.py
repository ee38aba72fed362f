"""An isolated equilibrium of a model without parameters, in exact numbers."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import sympy as sp
from flint import arb, ctx

from sympatry.symbolic.algebra import signs as sg
from sympatry.symbolic.algebra import work
from sympatry.symbolic.algebra.exact import ExactPoint
from sympatry.symbolic.algebra.ratios import Ratio
from sympatry.symbolic.algebra.spectrum import Eigenvalue, spectrum
from sympatry.symbolic.logic import formulas as fm
from sympatry.symbolic.stability import hopf, quantities
from sympatry.symbolic.structure.faces import Support
from sympatry.symbolic.structure.jacobians import dependents, plain_jacobian, without_totals
from sympatry.symbolic.structure.system import MASKS, System

StabilityName = Literal["stable", "unstable", "marginal"]

FLOAT_BITS = 58  # a few more than a float has


@dataclass(frozen=True, eq=False)
class ExactEquilibrium:
    system: System
    support: Support
    exact: ExactPoint

    def eigenvalues(self, bits: int) -> list[Eigenvalue]:
        """Balls with this relative accuracy. A real part that is zero is exactly zero."""
        if bits == FLOAT_BITS:
            return self._eigenvalues
        return self._spectrum(bits)

    @cached_property
    def _eigenvalues(self) -> list[Eigenvalue]:
        return self._spectrum(FLOAT_BITS)

    def _spectrum(self, bits: int) -> list[Eigenvalue]:
        with work.apart():
            jacobian = without_totals(
                self.system, plain_jacobian(self.system, self.support), self.support
            )
            return list(spectrum(jacobian, self.exact, self.system.eigenvalue, bits))

    @property
    def stability(self) -> StabilityName:
        return stability_of(self._eigenvalues)

    def has(self, kind: str) -> bool:
        if kind == "saddle":
            return is_saddle(self._eigenvalues)
        return kind == "exists" or self.stability == kind

    @cached_property
    def is_subcritical(self) -> bool:
        """Whether it is a Hopf point with a positive Lyapunov coefficient, among positive states."""
        system = self.system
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
        if difference == quantities.symbol("lyapunov"):
            # It is asked only of a Hopf point. Balls are quick, but cannot show that it is zero.
            if (omega := hopf.frequency(self.eigenvalues(hopf.BITS))) is None:
                return False
            if sign := self._lyapunov_sign(omega):
                return bool(sg.of_number(sign) & MASKS[operator])
        try:
            given = quantities.values(
                system, difference, self.support, lambda: plain_jacobian(system, self.support)
            )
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


def stability_of(eigenvalues: list[Eigenvalue]) -> StabilityName:
    if any(z.real > 0 for z in eigenvalues):
        return "unstable"
    return "stable" if all(z.real < 0 for z in eigenvalues) else "marginal"


def is_saddle(eigenvalues: list[Eigenvalue]) -> bool:
    return any(z.real < 0 for z in eigenvalues) and any(z.real > 0 for z in eigenvalues)
