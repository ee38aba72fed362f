"""Where an equilibrium has a property of its spectrum, for each kind of dynamics."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

from sympatry.symbolic.algebra.polynomials import TooLargeError
from sympatry.symbolic.logic import formulas as fm
from sympatry.symbolic.logic.formulas import Formula
from sympatry.symbolic.logic.proofs import Proved, Step
from sympatry.symbolic.logic.prover import Prover, fact
from sympatry.symbolic.models.kinds import Kind
from sympatry.symbolic.stability import turing
from sympatry.symbolic.stability.blocks import Linearisation
from sympatry.symbolic.stability.characteristic import at_the_point
from sympatry.symbolic.stability.conditions import Stability
from sympatry.symbolic.stability.delays import DelayedSpectrum

_TURING = (
    "a wave of wavenumber k grows exactly where a Routh-Hurwitz quantity of J - k^2*D is negative"
)


@dataclass(frozen=True)
class Bounds:
    """A sufficient and a necessary condition for a property, given that the equilibrium exists."""

    sufficient: Formula
    necessary: Formula

    @property
    def is_exact(self) -> bool:
        return self.sufficient == self.necessary

    def __invert__(self) -> Bounds:
        return Bounds(~self.necessary, ~self.sufficient)

    def __and__(self, other: Bounds) -> Bounds:
        return Bounds(self.sufficient & other.sufficient, self.necessary & other.necessary)

    def map(self, change: Callable[[Formula], Formula]) -> Bounds:
        sufficient = change(self.sufficient)
        return Bounds(sufficient, sufficient if self.is_exact else change(self.necessary))


UNKNOWN = Bounds(fm.FALSE, fm.TRUE)


class Spectral:
    """The conditions may mention the coordinates, named coefficients and critical delays."""

    def __init__(self, linearisation: Linearisation, stability: Stability) -> None:
        self.linearisation = linearisation
        self.stability = stability
        self.family = linearisation.family
        self.system = self.family.system
        is_delayed = self.system.problem.kind is Kind.DELAY
        self.delayed = DelayedSpectrum(linearisation) if is_delayed else None
        self._proofs: dict[str, Proved[Bounds]] = {}

    @property
    def prover(self) -> Prover:
        return self.family.prover

    def of(self, kind: str) -> Proved[Bounds]:
        """ "stable", "unstable", "saddle" or "turing"; with delays also "hopf" or "every_delay"."""
        if kind not in self._proofs:
            with self.prover.afresh():
                self._proofs[kind] = self._find(kind)
        return self._proofs[kind]

    def _find(self, kind: str) -> Proved[Bounds]:
        if kind == "turing":
            return self._turing()
        if self.delayed is None:
            proof = self.stability.of(kind)  # type: ignore[arg-type]
            return Proved(Bounds(proof.answer, proof.answer), proof.method, proof.steps)
        if kind == "saddle":
            # Among histories, some directions always decay.
            return self.of("unstable")
        bounds = self._shortened(Bounds(*self.delayed.bounds(kind)))
        return Proved(bounds, "the characteristic equation", self.delayed.steps)

    def _shortened(self, bounds: Bounds) -> Bounds:
        if self.stability.equal(bounds.sufficient, bounds.necessary):
            bounds = Bounds(bounds.sufficient, bounds.sufficient)
        return bounds.map(self.stability.shortened)

    @fact
    def dispersions(self) -> list[turing.Dispersion]:
        own = self.linearisation.jacobian
        return list(turing.dispersions(self.system, at_the_point(self.family, own) or own))

    def _turing(self) -> Proved[Bounds]:
        stable = self.stability.of("stable")
        if stable.answer == fm.FALSE:
            return Proved(Bounds(fm.FALSE, fm.FALSE), stable.method, stable.steps)
        is_stable = fm.composed(stable.answer, self.stability.named(stable.answer))
        try:
            in_parameters = at_the_point(self.family, self.linearisation.jacobian) is not None
            is_plain = in_parameters and fm.mentioned(is_stable).isdisjoint(self.system.variables)
            region = (self.family.region if is_plain else self.family.own_region).given(is_stable)
            grows = Bounds(*turing.grows(self.dispersions, region.sign_is))
        except TooLargeError:
            return Proved(Bounds(fm.FALSE, is_stable), stable.method, stable.steps)
        bounds = self._shortened(Bounds(is_stable, is_stable) & grows)
        step = Step("dispersion", _TURING, {"criterion": bounds.sufficient}, source="Turing 1952")
        return Proved(bounds, f"{stable.method}, the dispersion relation", (*stable.steps, step))
