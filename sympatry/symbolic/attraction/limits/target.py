"""An equilibrium as authors treat it: by the names x*, and the equations that they satisfy."""

from __future__ import annotations

import random
from collections.abc import Collection, Mapping
from functools import cached_property

from flint import fmpq

from sympatry.symbolic.algebra import signs as sg
from sympatry.symbolic.algebra.division import divided
from sympatry.symbolic.algebra.polynomials import Factor
from sympatry.symbolic.algebra.ratios import Ratio
from sympatry.symbolic.logic import formulas as fm
from sympatry.symbolic.logic.formulas import Sign
from sympatry.symbolic.logic.points import Point, random_value
from sympatry.symbolic.logic.proofs import Step
from sympatry.symbolic.logic.region import Region
from sympatry.symbolic.logic.samples import extended
from sympatry.symbolic.structure.flow import Flow
from sympatry.symbolic.structure.shapes import split
from sympatry.symbolic.structure.terms import written_terms

_LONGEST_FORMULA = 40  # of a coordinate that is used as it is
_STATES_DRAWN = 80  # at random, to find quickly where an inequality fails
_SPREADS = (0, 1, 1, 3, 6)  # of their distance from the equilibrium, in powers of two


class Target:
    """An equilibrium that exists throughout the region of `flow`, and has these `coordinates`.

    `star` has a generator x* for each present variable, unless the formulas are short and plainly
    positive. `region` is that of the parameters, with what x* stands for in its background.

    Without coordinates it stands for no equilibrium, for the arguments that need none.
    """

    def __init__(self, flow: Flow, coordinates: Mapping[int, Ratio]) -> None:
        system = flow.system
        self.flow = flow
        self.coordinates = coordinates
        self.support = [x for x, value in coordinates.items() if not value.is_zero()]
        self.present = [x for x in self.support if x in flow.non_negative]
        self.absent = [x for x in coordinates if x in flow.non_negative and x not in self.support]

        named = [] if all(map(self._is_plain, self.support)) else self.support
        self._meanings = {system.placeholders[x]: coordinates[x] for x in named}
        self.star = {**coordinates, **{x: flow.variable(system.placeholders[x]) for x in named}}

        ranges: list[fm.Formula] = []
        others = [flow.region.background]
        for part in fm.conjuncts(flow.region.core):
            is_range = isinstance(part, Sign) and part.factor.generator is not None
            (ranges if is_range else others).append(part)
        for x in named:
            others.append(fm.sign_is((self.star[x] - coordinates[x]).top, sg.ZERO))
            if x in self.present:
                ranges.append(fm.sign_is(self.star[x], sg.POSITIVE))
        samples = extended(flow.region.samples, self._meanings)
        self.region = Region(
            system.prover, system.constants, fm.all_of(ranges), fm.all_of(others), samples
        )

    def _is_plain(self, x: int) -> bool:
        value = self.coordinates[x]
        signs = sg.of_product(value.parts, self.flow.system.region.evident)
        return value.size <= _LONGEST_FORMULA and signs == sg.POSITIVE

    @property
    def step(self) -> Step:
        """It introduces the equilibrium in a proof."""
        rests_on = {
            "coordinates": tuple(self.coordinates.values()),
            "names": tuple(self.star.values()),
        }
        return Step("equilibrium", "the rates are zero at this point", rests_on)

    def is_always(self, constant: Ratio, signs: sg.Signs) -> bool:
        """Whether a function of the parameters and x* has a value, and one of these signs."""
        holds = fm.sign_is(constant, signs, self.region.evident)
        return self.region.excludes(~holds, self.flow.effort)

    def at_rest(self, value: Ratio) -> Ratio:
        return value.at(self.star)

    def terms(self, x: int, closed: Collection[Factor] = ()) -> list[Ratio]:
        """The terms of the rate of x, which sum to zero at x* whatever x* is.

        To that end one coefficient is written through the others, as in Λ = β·S*·I* + μ·S*. The
        last term does that: it is zero at the true equilibrium.
        """
        system = self.flow.system
        terms = written_terms(system, x, closed)
        residual = self.at_rest(system.rates[x]) if self.star else self.flow.zero
        if residual.is_zero():
            return terms
        shapes = [split(system, term)[1] for term in terms]
        has_inflow = any(not shape.powers for shape in shapes)
        if has_inflow or x not in self.present:
            return [*terms, -residual]
        relative = divided(self.flow.variable(x), self.star[x]).because("x* is positive")
        return [*terms, -residual * relative]

    @cached_property
    def rates(self) -> dict[int, Ratio]:
        return {x: sum(self.terms(x), self.flow.zero) for x in self.flow.variables}

    @cached_property
    def states(self) -> list[Point]:
        """Positive states at random, each with parameters of the region."""
        draw = random.Random(0)
        states = []
        for point in (self.region.samples * _STATES_DRAWN)[:_STATES_DRAWN]:
            spread = draw.choice(_SPREADS)
            versions = [list(values) for values in point.versions]
            for x in self.flow.variables:
                unit = abs(self.star[x](point.values)) if x in self.support else fmpq(1, 4)
                value = _rounded(unit) * random_value(sg.POSITIVE, draw, spread)
                for values in versions:
                    values[x] = value
            states.append(Point(*versions))
        return states

    @cached_property
    def trial_values(self) -> list[list[fmpq]]:
        """Short values of the generators, in or near the region, at which to look for weights."""
        trials = []
        for point in self.region.samples:
            is_short = point.rough is None
            trials.append([value if is_short else _rounded(value) for value in point.values])
        # Most weights work for any x*, so it does no harm if no point of the region is known.
        draw = random.Random(0)
        generators = range(self.flow.system.ring.nvars())
        return trials or [[random_value(sg.POSITIVE, draw, 1) for _ in generators]]


def _rounded(value: fmpq) -> fmpq:
    """To about nine digits."""
    size = int(value.p.bit_length()) - int(value.q.bit_length())
    scale = fmpq(2) ** (30 - size)
    return (value * scale).round() / scale
