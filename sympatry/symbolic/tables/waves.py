"""What a row says of delays and of diffusion: critical delays, frequencies and wavenumbers."""

from __future__ import annotations

from collections.abc import Iterator

import sympy as sp

from sympatry.symbolic.algebra import signs as sg
from sympatry.symbolic.algebra.division import divided
from sympatry.symbolic.algebra.ratios import Ratio
from sympatry.symbolic.facts.equilibrium import SymbolicEquilibrium
from sympatry.symbolic.logic import formulas as fm
from sympatry.symbolic.presentation.grouping import weight
from sympatry.symbolic.stability import turing
from sympatry.symbolic.stability.crossings import DelayedFactor
from sympatry.symbolic.tables.results import CriticalDelay
from sympatry.symbolic.tables.spectra import SpectrumWriter


class WaveWriter:
    def __init__(self, equilibrium: SymbolicEquilibrium, spectrum: SpectrumWriter) -> None:
        self.equilibrium = equilibrium
        self.system = equilibrium.system
        self.spectrum = spectrum
        self.glossary = spectrum.glossary

    def _value(self, value: Ratio) -> sp.Expr:
        return self.spectrum.phrasings.of(value.generators).value(value)

    # Delays

    def characteristic_function(self, factors: list[DelayedFactor]) -> sp.Expr:
        z = self.spectrum.eigenvalue_symbol

        def polynomial(descending: tuple[Ratio, ...]) -> sp.Expr:
            return sp.Add(*(self._value(c) * z**k for k, c in enumerate(reversed(descending))))

        written = []
        for one in (factor.factor for factor in factors):
            terms = [z ** len(one.present), polynomial(one.present)]
            terms += [polynomial(q) * sp.exp(-z * self._value(lag)) for lag, q in one.delayed]
            written.append(sp.Add(*terms))
        return sp.Mul(*written)

    def critical_delays(self, factors: list[DelayedFactor]) -> Iterator[CriticalDelay]:
        """Each also gives its name to the generator that conditions have for it."""
        stability = self.equilibrium.stability
        for factor in factors:
            if factor.generators is None:
                continue
            condition = stability.shortened(factor.loses_stability)
            if condition == fm.FALSE:
                self.spectrum.stand_ins[self.spectrum.symbols[factor.generators[0]]] = sp.oo
                continue
            ((lag, _),) = factor.factor.delayed
            omega, equation = self._frequency(factor)
            name = self.glossary.name("tau_c", self._with_pi(self._angle(factor, omega) / omega))
            self.spectrum.stand_ins[self.spectrum.symbols[factor.generators[0]]] = name
            where = self.spectrum.condition(condition)
            yield CriticalDelay(self._value(lag), name, omega, where, equation)

    def _with_pi(self, formula: sp.Expr) -> sp.Expr:
        """In the model language pi is a name like any other, so it is defined like one."""
        if not formula.has(sp.pi):
            return formula
        return formula.xreplace({sp.pi: self.glossary.name("pi", sp.pi)})

    def _frequency(self, factor: DelayedFactor) -> tuple[sp.Expr, sp.Basic | None]:
        """Its name, and if that has no formula, the equation of which it is the positive root."""
        c = _without_zero_roots(factor.frequency_polynomial)
        if len(c) == 2:
            root = self._root(-c[0])
            return root if root.is_Atom else self.glossary.name("omega", root), None
        if len(c) == 3:
            discriminant = self._root(c[1] ** 2 - c[0] * 4)
            square = (discriminant - self._value(c[1])) / 2
            return self.glossary.name("omega", sp.sqrt(square)), None
        forms = [self._value(one) for one in c]
        omega = self.glossary.unknown("omega", sp.Tuple(*forms))
        return omega, sp.Eq(sp.Add(*(form * omega ** (2 * k) for k, form in enumerate(forms))), 0)

    def _root(self, square: Ratio) -> sp.Expr:
        """The square root, with what is a square of a positive quantity taken out of it."""
        phrasing = self.spectrum.phrasings.of(square.generators)
        (top, outer_top), (bottom, outer_bottom) = map(phrasing.square_root, square.parts)
        reason = "it is a factor of the denominator"
        inside = divided(top, bottom).because(reason)
        outside = divided(outer_top, outer_bottom).because(reason)
        radicand = self._value(inside)
        is_reciprocal = sp.numer(radicand) == 1
        root = 1 / sp.sqrt(1 / radicand) if is_reciprocal else sp.sqrt(radicand)
        return self._value(outside) * root

    def _angle(self, factor: DelayedFactor, omega: sp.Expr) -> sp.Expr:
        """θ, between 0 and 2π, from its cosine and the sign of its sine."""
        system = self.system
        u = Ratio(system.ring.gen(system.wave))
        c = _without_zero_roots(factor.frequency_polynomial)
        cosine, sine = factor.direction(-c[0] if len(c) == 2 else u)
        self.spectrum.stand_ins[self.spectrum.symbols[system.wave]] = omega**2
        region = factor.region.given(factor.loses_stability & factor.is_the_root(u), [])
        angle = sp.acos(self._value(cosine).xreplace(self.spectrum.stand_ins))
        if region.excludes(fm.sign_is(sine, sg.NEGATIVE)):
            return angle
        if region.excludes(fm.sign_is(sine, sg.POSITIVE)):
            return 2 * sp.pi - angle
        is_upper = self._value(sine).xreplace(self.spectrum.stand_ins) >= 0
        return sp.Piecewise((angle, is_upper), (2 * sp.pi - angle, True))

    # Diffusion

    def name_discriminants(self, dispersions: list[turing.Dispersion]) -> None:
        """Let conditions keep the form b² − 4ac, in which authors give it."""
        for one in dispersions:
            coefficients = _without_zero_roots(one.coefficients)
            if len(coefficients) == 3:
                c, b, a = coefficients
                discriminant = b**2 - a * c * 4
                phrasing = self.spectrum.phrasings.of(discriminant.generators)
                form = self._value(b) ** 2 - 4 * self._value(a * c)
                if weight(form) < weight(phrasing.value(discriminant, naming=False)):
                    phrasing.teach(discriminant, self.glossary.name("Delta", form))

    def wavenumber(self, dispersions: list[turing.Dispersion]) -> sp.Expr | None:
        """That of the stationary wave which is first to grow, if one determinant decides.

        At the threshold, q = k² is a double root of that determinant.
        """
        region = self.equilibrium.family.own_region
        may_dip = [
            one.coefficients
            for one in dispersions
            if one.is_stationary and turing.grows([one], region.sign_is)[1] != fm.FALSE
        ]
        if len(may_dip) != 1:
            return None
        c = _without_zero_roots(may_dip[0])
        if len(c) == 3:
            square = self._root(divided(c[0], c[2]).because("at a threshold it is not zero"))
        elif len(c) == 4:
            slope = self._value(c[2])
            square = (self._root(c[2] ** 2 - c[3] * c[1] * 3) - slope) / (3 * self._value(c[3]))
        else:
            return None
        return sp.sqrt(square)


def _without_zero_roots(ascending: list[Ratio]) -> list[Ratio]:
    first = next(k for k, coefficient in enumerate(ascending) if not coefficient.is_zero())
    return ascending[first:]
