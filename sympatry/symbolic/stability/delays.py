"""Where an equilibrium of a delay equation is stable, from the factors of its characteristic function."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass

from sympatry.symbolic.algebra import signs as sg
from sympatry.symbolic.algebra.ratios import Ratio
from sympatry.symbolic.logic import formulas as fm
from sympatry.symbolic.logic.formulas import Formula
from sympatry.symbolic.logic.proofs import NotShown, Step, require
from sympatry.symbolic.logic.prover import Prover, fact
from sympatry.symbolic.logic.region import Region
from sympatry.symbolic.stability.blocks import Linearisation
from sympatry.symbolic.stability.characteristic import at_the_point
from sympatry.symbolic.stability.crossings import DelayedFactor, Placement
from sympatry.symbolic.stability.quasi import delayed_blocks, quasipolynomials
from sympatry.symbolic.structure.jacobians import Rows, dependents, restricted
from sympatry.symbolic.structure.metzler import growth_conditions
from sympatry.symbolic.structure.terms import by_monomials

_COOPERATIVE = Step(
    "cooperative delays",
    "no delayed term of the block is negative, and no other off its diagonal, so the delays do "
    "not change its stability",
    source="Smith 1995",
)
_CROSSINGS = (
    "as the delay grows, roots cross the imaginary axis only at the positive roots of the "
    "frequency polynomial, and to the right where that rises"
)


@dataclass(frozen=True)
class _Part:
    """Some factors, where their roots lie, and why."""

    factors: list[DelayedFactor]
    placement: Placement
    steps: tuple[Step, ...]


class DelayedSpectrum:
    """Its conditions take existence as given, and may mention critical delays."""

    def __init__(self, linearisation: Linearisation) -> None:
        self.linearisation = linearisation
        self.family = linearisation.family
        self.system = self.family.system

    @property
    def prover(self) -> Prover:
        return self.family.prover

    @fact
    def _parts(self) -> list[_Part]:
        system = self.system
        dependent = dependents(system, self.family.branch.support)
        by_delay = self.linearisation.by_delay
        matrices = {lag: restricted(system, rows, dependent) for lag, rows in by_delay.items()}
        spare = list(system.crossings)
        parts = []
        for own in delayed_blocks(system, matrices):
            block = at_the_point(self.family, own)
            region = self.family.own_region if block is None else self.family.region
            parts += self._of_block(block or own, region, spare)
        return parts

    def _of_block(self, block: Rows, region: Region, spare: list[tuple[int, ...]]) -> list[_Part]:
        system = self.system
        polynomials = list(quasipolynomials(system, block))
        with suppress(NotShown):
            placement = self._cooperative(block, region)
            factors = [DelayedFactor(system, one, region, None) for one in polynomials]
            written = (self._steps(factor)[0] for factor in factors)
            return [_Part(factors, placement, (*written, _COOPERATIVE))]
        parts = []
        for polynomial in polynomials:
            generators = spare.pop(0) if spare and len(polynomial.delayed) == 1 else None
            factor = DelayedFactor(system, polynomial, region, generators)
            parts.append(_Part([factor], factor.placement(), self._steps(factor)))
        return parts

    def _steps(self, factor: DelayedFactor) -> tuple[Step, ...]:
        ring = self.system.ring
        polynomial = factor.factor
        rests_on: dict[str, object] = {
            "support": tuple(map(ring.gen, self.family.branch.support)),
            "present": polynomial.present,
            "delayed": polynomial.delayed,
            "stable without delay": factor.stable_without_delay,
        }
        written = Step("quasipolynomial", "it is a factor of the characteristic function", rests_on)
        if not polynomial.delayed:
            return (written,)
        rests_on = {
            "frequency polynomial": tuple(factor.frequency_polynomial),
            "delays": ring.constant(len(polynomial.delayed)),
        }
        if factor.loses_stability != fm.FALSE:
            square = Ratio(ring.gen(self.system.wave))
            rests_on["loses stability"] = factor.loses_stability
            rests_on |= {"square": square, "cosine": factor.direction(square)[0]}
        source = "Cooke and van den Driessche 1986"
        return written, Step("crossings", _CROSSINGS, rests_on, source=source)

    def _cooperative(self, block: Rows, region: Region) -> Placement:
        decays = self.system.decays
        terms = [term for row in block for entry in row for term in by_monomials(entry, decays)]
        delayed = [term for term in terms if not term.generators.isdisjoint(decays)]
        require(delayed, "the block has no delay")

        def undelayed(entry: Ratio) -> Ratio:
            return entry.rewritten(lambda poly: poly.subs(dict.fromkeys(decays, 1)))

        off_diagonal = [
            term
            for i, row in enumerate(block)
            for j, entry in enumerate(row)
            for term in by_monomials(entry, decays)
            if i != j
        ]
        signs = (region.signs_of(undelayed(term)) for term in delayed + off_diagonal)
        require(not any(one & sg.NEGATIVE for one in signs), "a term may be negative")
        decay, growth, _ = growth_conditions([list(map(undelayed, row)) for row in block], region)
        return Placement.exact(decay, growth, is_real=True)

    @property
    def factors(self) -> list[DelayedFactor]:
        return [factor for part in self._parts for factor in part.factors]

    @property
    def steps(self) -> tuple[Step, ...]:
        return tuple(step for part in self._parts for step in part.steps)

    def bounds(self, kind: str) -> tuple[Formula, Formula]:
        """A sufficient and a necessary condition: "stable", "unstable", "hopf" or "every_delay"."""
        placements = [part.placement for part in self._parts]
        if kind == "stable":
            sufficient = fm.all_of(one.stable for one in placements)
            return sufficient, fm.all_of(~one.not_stable for one in placements)
        if kind == "unstable":
            sufficient = fm.some_of(one.unstable for one in placements)
            return sufficient, fm.some_of(~one.not_unstable for one in placements)
        if kind == "every_delay":
            sufficient = fm.all_of(one.at_every_delay for one in placements)
            return sufficient, fm.all_of(one.maybe_at_every_delay for one in placements)
        assert kind == "hopf"
        surely = []
        maybe = []
        for own in placements:
            others = [one for one in placements if one is not own]
            surely.append(own.hopf & fm.all_of(one.stable for one in others))
            maybe.append(~own.not_hopf & fm.all_of(~one.not_stable for one in others))
        return fm.some_of(surely), fm.some_of(maybe)
