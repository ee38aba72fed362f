"""The roots of P(λ) + Q(λ)·exp(−λτ) as the delay grows from zero (Cooke and van den Driessche 1986).

They change sides only on the imaginary axis, at a λ = iω with F(ω²) = |P(iω)|² − |Q(iω)|² = 0, and
move to the right if F rises there. So without a positive root of F the delay changes nothing. With
just one, a stable equilibrium stays so until ω·τ reaches the angle θ of −P/Q, and never again.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from operator import mul

from sympatry.symbolic.algebra import signs as sg
from sympatry.symbolic.algebra.division import divided
from sympatry.symbolic.algebra.polynomials import Poly, coefficients
from sympatry.symbolic.algebra.ratios import Ratio, evaluated
from sympatry.symbolic.logic import formulas as fm
from sympatry.symbolic.logic.formulas import FALSE, TRUE, Formula
from sympatry.symbolic.logic.region import Region
from sympatry.symbolic.stability import hurwitz
from sympatry.symbolic.stability.angles import known_of_angle
from sympatry.symbolic.stability.half_line import dips
from sympatry.symbolic.stability.quasi import Quasipolynomial, on_the_axis
from sympatry.symbolic.structure.system import System

Criterion = Callable[[Sequence[Poly], hurwitz.SignOf], Formula]


@dataclass(frozen=True)
class Placement:
    """Sufficient conditions on the roots of one factor. Where none holds, nothing is known.

    With `at_every_delay`, all roots are on the left whatever the delay is; without
    `maybe_at_every_delay`, they are not. With `hopf`, one simple pair is on the axis, and the rest
    on the left.
    """

    stable: Formula
    not_stable: Formula
    unstable: Formula
    not_unstable: Formula
    at_every_delay: Formula
    maybe_at_every_delay: Formula
    hopf: Formula
    not_hopf: Formula

    @staticmethod
    def exact(stable: Formula, unstable: Formula, is_real: bool) -> Placement:
        """Of roots that no delay moves across the axis. The rightmost `is_real`, or may not be."""
        not_hopf = TRUE if is_real else stable | unstable
        return Placement(stable, ~stable, unstable, ~unstable, stable, stable, FALSE, not_hopf)


class DelayedFactor:
    """One factor, in a region where the equilibrium exists.

    `generators` are three, for the critical delay, its frequency and its angle, or None if the ring
    has no more. Conditions mention the first alone, and `definition` ties the three together.
    """

    def __init__(
        self,
        system: System,
        factor: Quasipolynomial,
        region: Region,
        generators: Sequence[int] | None,
    ) -> None:
        self.system = system
        self.factor = factor
        self.region = region
        self.sign = region.sign_is
        self.generators = generators

    def _is(self, criterion: Criterion, monic: Sequence[Ratio]) -> Formula:
        values = dict(zip(self.system.placeholders, monic, strict=False))

        def sign(recipe: Poly, signs: sg.Signs) -> Formula:
            return self.sign(evaluated(recipe, values), signs)

        return criterion([self.system.ring.gen(index) for index in values], sign)

    @cached_property
    def stable_without_delay(self) -> Formula:
        return self._is(hurwitz.all_left, self.factor.undelayed)

    @cached_property
    def frequency_polynomial(self) -> list[Ratio]:
        """The coefficients of F, constant first.

        With m delayed terms it is |P|² − m·Σ|Q|², which is positive only where |P| > Σ|Q|.
        """
        u = Ratio(self.system.ring.gen(self.system.wave))

        def squared(descending: Sequence[Ratio]) -> Ratio:
            real, imaginary = on_the_axis(descending, u)
            return real**2 + u * imaginary**2

        delayed = self.factor.delayed
        excess = squared([u * 0 + 1, *self.factor.present])
        for _, q in delayed:
            excess -= squared(q) * len(delayed)
        return [excess.with_top(c) for c in coefficients(excess.top, self.system.wave)]

    @cached_property
    def _has_a_root(self) -> tuple[Formula, Formula]:
        """A sufficient and a necessary condition for a positive root of F."""
        return dips(self.frequency_polynomial, self.sign, touching=True)

    @cached_property
    def _has_one_root(self) -> Formula:
        """By Descartes' rule: the coefficients of F change sign once."""
        c = self.frequency_polynomial
        cases = []
        for last in range(len(c) - 1):
            before = (self.sign(one, sg.NON_POSITIVE) for one in c[:last])
            after = (self.sign(one, sg.NON_NEGATIVE) for one in c[last + 1 :])
            cases.append(fm.all_of([self.sign(c[last], sg.NEGATIVE), *before, *after]))
        return fm.some_of(cases)

    @cached_property
    def loses_stability(self) -> Formula:
        """It is stable without delay, and its roots first reach the axis at the largest root of F."""
        if len(self.factor.delayed) != 1 or self.generators is None:
            return FALSE
        # At the smaller root of a quadratic, roots can only come back from the right.
        is_quadratic = len(self.factor.present) == 2
        has_a_first = self._has_a_root[0] if is_quadratic else self._has_one_root
        return self.stable_without_delay & has_a_first

    def placement(self) -> Placement:
        unstable_without_delay = self._is(hurwitz.some_right, self.factor.undelayed)
        if not self.factor.delayed:
            is_real = len(self.factor.present) == 1
            return Placement.exact(self.stable_without_delay, unstable_without_delay, is_real)
        known = self._without_crossings(unstable_without_delay)
        if len(self.factor.delayed) > 1:
            return known
        return self._with_crossings(known, unstable_without_delay)

    def _without_crossings(self, unstable_without_delay: Formula) -> Placement:
        """What the real axis shows, and what follows where no pair can cross."""
        undelayed = self.factor.undelayed
        # On the real axis the function ends positive, so it has a positive root if it starts negative.
        starts_positive = self.sign(undelayed[-1], sg.POSITIVE)
        zero_is_root = self.sign(undelayed[-1], sg.ZERO)
        has_positive_root = self.sign(undelayed[-1], sg.NEGATIVE)
        has_positive_root |= zero_is_root & self.sign(self._slope_at_zero, sg.NEGATIVE)

        no_crossing = self._no_crossing()
        stable = self.stable_without_delay & no_crossing
        # At a threshold, the delay could take a root to the right only through zero.
        others_decay = self._is(hurwitz.all_left, undelayed[:-1])
        at_threshold = zero_is_root & no_crossing & others_decay & ~has_positive_root
        unstable = has_positive_root | (starts_positive & no_crossing & unstable_without_delay)
        return Placement(
            stable=stable,
            not_stable=~starts_positive | (no_crossing & ~self.stable_without_delay),
            unstable=unstable,
            not_unstable=stable | at_threshold,
            at_every_delay=stable,
            maybe_at_every_delay=self.stable_without_delay,
            hopf=FALSE,
            not_hopf=stable | unstable | ~starts_positive,
        )

    def _with_crossings(self, known: Placement, unstable_without_delay: Formula) -> Placement:
        """What more follows for one delayed term, whose crossings are known."""
        ((lag, _),) = self.factor.delayed
        # With one frequency, no root ever comes back, and a pair on the axis leaves it at once.
        never_stable = self._has_one_root & ~self.stable_without_delay
        has_left_the_axis = unstable_without_delay | self.sign(lag, sg.POSITIVE)
        starts_positive = self.sign(self.factor.undelayed[-1], sg.POSITIVE)
        lost_for_good = self._has_one_root & self.stable_without_delay

        def is_critical(signs: sg.Signs) -> Formula:
            """The delay less the critical one has one of these signs."""
            if self.generators is None:
                return FALSE
            critical = Ratio(self.system.ring.gen(self.generators[0]))
            return self.loses_stability & fm.sign_is(lag - critical, signs)

        stable = known.stable | is_critical(sg.NEGATIVE)
        is_past = lost_for_good & is_critical(sg.POSITIVE)
        unstable = known.unstable | is_past | (never_stable & starts_positive & has_left_the_axis)
        return Placement(
            stable=stable,
            not_stable=known.not_stable | never_stable | is_critical(sg.ZERO) | is_past,
            unstable=unstable,
            not_unstable=known.not_unstable | is_critical(sg.NON_POSITIVE),
            at_every_delay=known.at_every_delay,
            maybe_at_every_delay=self.stable_without_delay & ~self._has_a_root[0],
            hopf=lost_for_good & is_critical(sg.ZERO),
            not_hopf=known.not_hopf | stable | unstable,
        )

    def _no_crossing(self) -> Formula:
        """No delay puts a root on the imaginary axis, apart from zero."""
        if len(self.factor.present) > 1 or len(self.factor.delayed) == 1:
            return ~self._has_a_root[1]
        # For one variable, |iω + a| > Σ|b| at all ω > 0 exactly if |a| ≥ Σ|b|.
        (a,) = self.factor.present
        weights = [b for _, (b,) in self.factor.delayed]
        choices = product((1, -1), repeat=len(weights))
        sums = (sum(map(mul, weights, signs), a) for signs in choices)
        return fm.all_of(self.sign(value, sg.NON_NEGATIVE) for value in sums)

    @property
    def _slope_at_zero(self) -> Ratio:
        undelayed = self.factor.undelayed
        slope = undelayed[-2] if len(undelayed) > 1 else undelayed[0] * 0 + 1
        return sum((-lag * q[-1] for lag, q in self.factor.delayed), slope)

    def direction(self, u: Ratio) -> tuple[Ratio, Ratio]:
        """cos θ, and sin θ over ω, at a root u = ω² of F. They follow from exp(−iθ) = −P/Q."""
        ((_, q),) = self.factor.delayed
        p_real, p_imaginary = on_the_axis([u * 0 + 1, *self.factor.present], u)
        q_real, q_imaginary = on_the_axis(q, u)
        size = q_real**2 + u * q_imaginary**2
        reason = "P and Q have no common root on the axis, if their sum is stable"
        cosine = divided(-(p_real * q_real + u * p_imaginary * q_imaginary), size).because(reason)
        return cosine, divided(p_imaginary * q_real - p_real * q_imaginary, size).because(reason)

    def is_the_root(self, u: Ratio) -> Formula:
        """u is the largest root of F, where it `loses_stability`."""
        c = self.frequency_polynomial
        value = sum((one * u**k for k, one in enumerate(c)), u * 0)
        rise = sum((one * u ** (k - 1) * k for k, one in enumerate(c) if k), u * 0)
        is_last = fm.sign_is(rise, sg.NON_NEGATIVE) if len(c) == 3 else TRUE
        return fm.sign_is(value, sg.ZERO) & fm.sign_is(u, sg.POSITIVE) & is_last

    @cached_property
    def definition(self) -> Formula:
        """What is true of the three generators. It restricts nothing else."""
        if self.generators is None or self.loses_stability == FALSE:
            return TRUE
        critical, omega, theta = (Ratio(self.system.ring.gen(i)) for i in self.generators)
        cosine, sine_over_omega = self.direction(omega**2)
        facts = [
            fm.sign_is(omega, sg.POSITIVE),
            self.is_the_root(omega**2),
            fm.sign_is(omega * critical - theta, sg.ZERO),
            known_of_angle(self.system, theta, cosine, sine_over_omega * omega),
        ]
        return ~self.loses_stability | fm.all_of(facts)
