"""Rewrite polynomials in the user's named quantities, wherever that makes them shorter.

Guesses at signs steer the search. A form is used only once its poles, or its sign, are proved.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache

from sympatry.symbolic.algebra import signs as sg
from sympatry.symbolic.algebra.division import divided
from sympatry.symbolic.algebra.polynomials import Factor, Poly, factor, factors
from sympatry.symbolic.algebra.ratios import Ratio
from sympatry.symbolic.facts.facts import Facts
from sympatry.symbolic.logic.prover import QUICK
from sympatry.symbolic.logic.region import Region
from sympatry.symbolic.logic.samples import extended
from sympatry.symbolic.structure.system import System
from sympatry.symbolic.tables.relations import Names, Relation

# The search runs for each entry of a table, so it is kept small.
_BEAM = 2  # forms that are taken further at each step
_DEPTH = 4  # relations that one form may use
_MOST_FORMS = 4  # whose poles and signs are looked at
_SAMPLES = 16  # at which a sign is guessed
_LONGEST = 1200  # a longer form would stay unreadable
_LONGEST_BY_EQUATIONS = 150  # lower, since a row's equations offer many more substitutions
# A step may lengthen the best form by this factor and margin, as the next may make up for it.
_DETOUR = 1.5
_DETOUR_MARGIN = 1

# Costs, in the units of `Names.weight`, where a parameter counts 1.
_BRACKET_COST = 0.3
# For a sign, one factor is kept and the others are dropped, once their signs are proved.
_DROPPING_COST = 0.15  # so that of two equal forms, that which drops nothing wins
_PROOF_COST = 3  # of a factor that seems to keep its sign
_CHANGING_SIGN_COST = 5  # of one that does not, on top of its weight
_NOTHING_KEPT_COST = 1e6  # above any other cost, since such a form is of no use


def names_of(facts: Facts) -> Names:
    """The named quantities of a model, found once."""
    return facts.kept("names", lambda: Names(facts.system))


@dataclass(frozen=True)
class _Form:
    """A rewriting, with the numbers of the relations that were used, and the forms before each."""

    value: Ratio
    cost: float
    used: tuple[int, ...] = ()
    earlier: tuple[Ratio, ...] = ()

    def rewritings(self, relations: Sequence[Relation]) -> Iterator[tuple[int, Ratio]]:
        """What each relation that is still unused makes of it, with the number of that relation."""
        for number, relation in enumerate(relations):
            if number not in self.used:
                for value in relation.rewritings(self.value):
                    yield number, value


class Vocabulary:
    """Rewritings that hold throughout `region`.

    `equations` hold there too. They serve only for what holds a variable already, and may bring in
    the `coordinates` that the region lacks.
    """

    def __init__(
        self,
        system: System,
        names: Names,
        region: Region,
        equations: Sequence[Poly] = (),
        coordinates: Mapping[int, Ratio] | None = None,
    ) -> None:
        self.system = system
        self.names = names
        self.region = region
        self._equations = [Relation(poly) for poly in equations]
        self._meanings = {**names.meanings, **(coordinates or {})}
        self._samples = extended(region.samples[:_SAMPLES], self._meanings)
        self._signs: dict[Factor, tuple[Factor, sg.Signs]] = {}
        self._values: dict[tuple[str, bool], Ratio] = {}

    # The signs of polynomials that may hold names

    def seems(self, part: Factor) -> sg.Signs:
        """The signs of `part` at some samples: a guess, to choose between equal forms."""
        if self._holds_root(part):
            return self._evident(part)
        if not self._samples:
            return self.region.evident(part)
        # Distinct signs are distinct bits, so their sum is their union.
        return sum({point.sign(part) for point in self._samples})

    def proved(self, part: Factor) -> sg.Signs:
        """The signs of `part` that a quick proof does not exclude."""
        if self._holds_root(part):
            return self._evident(part)
        with self.region.prover.within(QUICK):
            return self.region.signs_of(self._written_out(part))

    def _is_plainly_signed(self, part: Factor) -> bool:
        """Whether the signs of its terms show that it is always positive, or always negative."""
        if self._holds_root(part):
            return self._evident(part) in sg.STRICT
        return sg.of_product(self._written_out(part).parts, self.region.evident) in sg.STRICT

    def _holds_root(self, part: Factor) -> bool:
        """A name for a square root is no ratio, so it cannot be written out for the prover."""
        return not self.names.roots.isdisjoint(part.degrees)

    def _written_out(self, part: Factor) -> Ratio:
        return Ratio(part.poly).at(self._meanings)

    def _evident(self, part: Factor) -> sg.Signs:
        """The signs of `part` by those of its generators."""
        ranges = []
        for index in part.degrees:
            if index in self.names.roots:
                ranges.append(sg.POSITIVE)
            else:
                ranges.append(self.proved(self.system.generator(index)))
        return sg.evident(part, tuple(ranges))

    # Short forms with the same value

    def value(self, value: Ratio, own: bool = True) -> Ratio:
        """A short form of `value`, with no new pole. With `own`, the equations may be used."""
        key = (repr(value), own)
        if key not in self._values:
            self._values[key] = self._value(value, own)
        return self._values[key]

    def _value(self, value: Ratio, own: bool) -> Ratio:
        poles = factors(value.bottom)
        options = self._search(value, self._value_cost, own)
        if (by_thresholds := self._by_thresholds(value)) is not None:
            options += [by_thresholds, *self._search(by_thresholds, self._value_cost, own)]
            options.sort(key=self._value_cost)
            options = [
                option for option in options if self._value_cost(option) < self._value_cost(value)
            ]
        brackets = [part for part in factors(*value.parts) if len(part.poly) > 1]
        if options and len(brackets) > 1:
            # A name may shorten one bracket and lengthen another.
            options.append(self._bracket_by_bracket(value, brackets, own))
            options.sort(key=self._value_cost)
        for option in options:
            if not any(self._is_new_pole(part, poles) for part in factors(option.bottom)):
                return option
        return value

    def _by_thresholds(self, value: Ratio) -> Ratio | None:
        """With R − 1 in place of each factor that vanishes at a threshold R; None if there is none."""
        result = None
        for part, exponent in factor(value.top)[1]:
            if (index := self.names.crossings.get(part)) is not None:
                excess = Ratio(self.system.ring.gen(index) - 1)
                one = divided(excess, self.names.meanings[index] - 1)
                result = (result or value) * one.because(
                    "the factor cancels, and new poles are checked"
                ) ** exponent
        return result

    def poles_of_short_form(self, value: Ratio) -> list[Factor]:
        """The factors, in the parameters, at whose zeros the short form may have no value."""
        return factors(Ratio(self.value(value).bottom).at(self._meanings).top)

    def _value_cost(self, option: Ratio) -> float:
        parts = factors(*option.parts)
        return sum(self.names.weight(part) + _BRACKET_COST * (len(part.poly) > 1) for part in parts)

    def _bracket_by_bracket(self, value: Ratio, brackets: Sequence[Factor], own: bool) -> Ratio:
        """`value`, with each of these factors shortened on its own."""
        reason = "the bracket cancels, and the caller checks for new poles"
        result = value
        for poly, is_top in ((value.top, True), (value.bottom, False)):
            _, powers = factor(poly)
            for part, exponent in powers:
                if part not in brackets:
                    continue
                short = self.value(Ratio(part.poly), own)
                change = divided(short, part.poly) if is_top else divided(part.poly, short)
                result *= change.because(reason) ** exponent
        return result

    def _is_new_pole(self, part: Factor, poles: Sequence[Factor]) -> bool:
        """Whether `part` may be zero at a point where none of `poles` is."""
        if part in poles:
            return False
        if not self._holds_root(part):
            # It may be the old poles under another name.
            zeros = factors(self._written_out(part).top)
            is_new = (zero not in poles and self.region.evident(zero) & sg.ZERO for zero in zeros)
            if zeros and not any(is_new):
                return False
        return bool(self.proved(part) & sg.ZERO)

    # Short forms with the same sign

    def sign(self, part: Factor) -> tuple[Factor, sg.Signs]:
        """A short factor, and the sign by which to multiply its sign to get that of `part`."""
        if part not in self._signs:
            self._signs[part] = self._sign(part)
        return self._signs[part]

    def _without_square_root(self, part: Factor) -> tuple[Factor, sg.Signs] | None:
        """u + v·sqrt(w) has the sign of u² − v²·w, up to that of u − v·sqrt(w) if this has one."""
        for index, radicand in self.system.square_roots.items():
            if part.degrees.get(index) != 1:
                continue
            u, v = part.coefficients(index)
            conjugate = sg.of_product([u - v * self.system.ring.gen(index)], self.proved)
            norm = Ratio(u * u) - Ratio(v * v) * radicand
            for kept in factors(norm.top) if conjugate in sg.STRICT else ():
                rest = sg.of_product([norm.top / kept.poly, norm.bottom], self.proved)
                if rest in sg.STRICT and self.names.weight(kept) <= self.names.weight(part):
                    return kept, sg.times(rest, conjugate)
        return None

    def _sign(self, part: Factor) -> tuple[Factor, sg.Signs]:
        if (index := self.names.crossings.get(part)) is not None:
            excess = self.names.meanings[index] - 1
            sign_of_rest = sg.of_product([excess.top / part.poly, excess.bottom], self.region.signs)
            if sign_of_rest in sg.STRICT:
                return factors(self.system.ring.gen(index) - 1)[0], sign_of_rest
        if (squared := self._without_square_root(part)) is not None:
            return squared
        is_plainly_signed = cache(self._is_plainly_signed)

        def doubt(candidate: Factor) -> tuple[bool, bool, int]:
            changes_sign = self.seems(candidate) not in sg.STRICT
            return changes_sign, not is_plainly_signed(candidate), candidate.size

        def deciding_factor(option: Ratio) -> Factor | None:
            """Of the factors with an odd exponent, that whose sign is most in doubt."""
            _, powers = factor(option.top)
            odd = [candidate for candidate, exponent in powers if exponent % 2]
            return max(odd, key=doubt, default=None)

        def cost_of_dropping(other: Factor) -> float:
            if self.seems(other) in sg.STRICT:
                return _PROOF_COST
            return self.names.weight(other) + _CHANGING_SIGN_COST

        def cost(option: Ratio) -> float:
            kept = deciding_factor(option)
            if kept is None:
                return _NOTHING_KEPT_COST
            others = [other for other in factors(*option.parts) if other != kept]
            to_prove = [other for other in others if not is_plainly_signed(other)]
            dropping = _DROPPING_COST * (len(factors(*option.parts)) > 1)
            return dropping + self.names.weight(kept) + sum(map(cost_of_dropping, to_prove))

        for option in self._search(Ratio(part.poly), cost, own=True):
            kept = deciding_factor(option)
            if kept is None:
                continue
            sign_of_rest = sg.of_product([option.top / kept.poly, option.bottom], self.proved)
            if sign_of_rest in sg.STRICT:
                return kept, sign_of_rest
        return part, sg.POSITIVE

    # The search

    def _search(self, start: Ratio, cost: Callable[[Ratio], float], own: bool) -> list[Ratio]:
        """A few forms that cost less than `start`, the cheapest first, by a beam search."""
        relations = list(self.names.relations)
        may_use_equations = own and start.size <= _LONGEST_BY_EQUATIONS
        if may_use_equations and any(map(self.system.is_state, factors(*start.parts))):
            relations += self._equations
        if not relations or start.size > _LONGEST or not start.generators:
            return []

        first = _Form(start, cost(start))
        found = {repr(start): first}
        beam = [first]
        for _ in range(_DEPTH):
            fresh = []
            for form in beam:
                for number, value in form.rewritings(relations):
                    key = repr(value)
                    if key in found:
                        continue
                    used = (*form.used, number)
                    earlier = (*form.earlier, form.value)
                    found[key] = _Form(value, cost(value), used, earlier)
                    fresh.append(found[key])
            least = min(form.cost for form in found.values())
            promising = [form for form in fresh if form.cost <= _DETOUR * least + _DETOUR_MARGIN]
            beam = sorted(promising, key=lambda form: form.cost)[:_BEAM]

        cheaper = [form for form in found.values() if form.cost < first.cost]
        cheaper.sort(key=lambda form: form.cost)
        return [form.value for form in cheaper[:_MOST_FORMS] if self._passes_no_pole(form)]

    def _passes_no_pole(self, form: _Form) -> bool:
        """Whether each step to `form` holds wherever the first form has a value.

        A name's definition is an identity, but an equation of the row says nothing at a pole of a
        form on the way.
        """
        by_names_alone = all(number < len(self.names.relations) for number in form.used)
        if by_names_alone:
            return True
        start, *between = form.earlier
        poles = factors(start.bottom)
        on_the_way = factors(*(value.bottom for value in between))
        return not any(self._is_new_pole(part, poles) for part in on_the_way)
