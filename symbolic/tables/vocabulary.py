"""Rewrite polynomials in the user's named quantities, wherever that makes them shorter."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache, cached_property

import sympy as sp

from sympatry.symbolic.algebra import signs as sg
from sympatry.symbolic.algebra import work
from sympatry.symbolic.algebra.division import divided, solved
from sympatry.symbolic.algebra.polynomials import Factor, Poly, TooLargeError, degree, factor, factors, generators
from sympatry.symbolic.algebra.ratios import Ratio
from sympatry.symbolic.facts.facts import Facts
from sympatry.symbolic.language.values import as_positive
from sympatry.symbolic.logic.prover import QUICK
from sympatry.symbolic.logic.region import Region
from sympatry.symbolic.logic.samples import extended
from sympatry.symbolic.structure.system import System

_BEAM = 2  # forms that are taken further at each step
_DEPTH = 4  # relations that one form may use
_MOST_FORMS = 4  # whose poles and signs are looked at
_LONGEST = 1200  # a longer form would stay unreadable
_LONGEST_BY_EQUATIONS = 150


@dataclass(frozen=True)
class Relation:
    """`poly` is zero. It can bring in the generator `target`, if there is one, and remove any other."""

    poly: Poly
    target: int | None = None
    _known: dict[str, list[Ratio]] = field(default_factory=dict, init=False, compare=False)

    @cached_property
    def _solutions(self) -> dict[int, Ratio]:
        linear = (i for i in generators(self.poly) if i != self.target and degree(self.poly, i) == 1)
        reason = "`poly` is irreducible, so it divides the change; and the poles of each form are checked"
        return {index: solved(self.poly, index).because(reason) for index in linear}

    def rewritings(self, form: Ratio) -> list[Ratio]:
        """The rows of a table share most of their parts, so the answers are kept."""
        if (key := repr(form)) not in self._known:
            with work.apart():
                self._known[key] = list(self._rewritings(form))
        return self._known[key]

    def _rewritings(self, form: Ratio) -> Iterator[Ratio]:
        upper, lower = (part.degrees() for part in form.parts)
        for index, value in self._solutions.items():
            if (highest := int(max(upper[index], lower[index]))) >= 1 and len(self.poly) ** highest <= 500:
                try:
                    option = form.substituted(index, value)
                except (ZeroDivisionError, TooLargeError):
                    continue
                if not option.is_zero() and option.size <= 6 * form.size + 40:
                    yield option


class Names:
    """The named quantities that have a value throughout the region, and the parameters that they replaced."""

    def __init__(self, system: System) -> None:
        self.relations: list[Relation] = []
        self.meanings: dict[int, Ratio] = {}
        self.roots: set[int] = set()
        ring, index = system.ring, system.translator.index
        for replaced, _ in system.working:
            self._add(replaced, Ratio(ring.gen(replaced)).at(system.working))
        for name in system.usable_names:
            meaning = system.problem.names[name]
            root = not system.knows(meaning) and meaning.has(sp.Pow) and system.knows(sp.expand_power_base(meaning**2))
            root = root and as_positive(meaning, system.problem.positive).is_positive
            if not root and not system.knows(meaning):
                continue
            value = system.ratio(sp.expand_power_base(meaning**2) if root else meaning)
            if index(name) in value.generators or system.region.signs_of(value.bottom) & sg.ZERO:
                continue
            if not root:
                self._add(index(name), value)
            elif system.region.signs_of(value) == sg.POSITIVE:
                self.roots.add(index(name))
                self.relations.append(Relation((Ratio(ring.gen(index(name)) ** 2) - value).top, index(name)))
        self.weights = dict.fromkeys(map(index, system.problem.names), 0.9)
        self.weights |= dict.fromkeys(system.translator.irrational, 2.0) | dict.fromkeys(system.variables, 1.1)
        self._weighed: dict[Factor, float] = {}

    def weight(self, part: Factor) -> float:
        """How much there is to read in it."""
        if len(part.poly) > 200:
            return part.size
        if part not in self._weighed:
            self._weighed[part] = sum(
                sum(self.weights.get(i, 1) + 0.2 * (powers[i] > 1) for i in part.degrees if powers[i]) or 0.7
                for powers in part.poly.monoms()
            )
        return self._weighed[part]

    def _add(self, index: int, value: Ratio) -> None:
        self.meanings[index] = value
        self.relations.append(Relation((Ratio(value.top.context().gen(index)) - value).top, index))


def names_of(facts: Facts) -> Names:
    return facts.kept("names", lambda: Names(facts.system))


class Vocabulary:
    """Rewritings that hold throughout `region`.

    `equations` hold there too. They serve only for what holds a variable already, and may bring in the
    `coordinates` that the region lacks.
    """

    def __init__(
        self,
        system: System,
        names: Names,
        region: Region,
        equations: Sequence[Poly] = (),
        coordinates: Mapping[int, Ratio] | None = None,
    ) -> None:
        self.system, self.names, self.region = system, names, region
        self._equations = [Relation(poly) for poly in equations]
        self._meanings = {**names.meanings, **(coordinates or {})}
        self._samples = extended(region.samples[:16], self._meanings)
        self._signs: dict[Factor, tuple[Factor, sg.Signs]] = {}
        self._values: dict[tuple[str, bool], Ratio] = {}

    def seems(self, part: Factor) -> sg.Signs:
        """The signs of `part` at some samples: a guess, which is good enough to choose between equal forms."""
        if self.names.roots & part.degrees.keys():
            return self._evident(part)
        if not self._samples:
            return self.region.evident(part)
        return sum({point.sign(part) for point in self._samples})

    def proved(self, part: Factor) -> sg.Signs:
        if self.names.roots & part.degrees.keys():
            return self._evident(part)
        with self.region.prover.within(QUICK):
            return self.region.signs_of(Ratio(part.poly).at(self._meanings))

    def _is_plainly_signed(self, part: Factor) -> bool:
        if self.names.roots & part.degrees.keys():
            return self._evident(part) in sg.STRICT
        return sg.of_product(Ratio(part.poly).at(self._meanings).parts, self.region.evident) in sg.STRICT

    def _evident(self, part: Factor) -> sg.Signs:
        def signs(index: int) -> sg.Signs:
            return sg.POSITIVE if index in self.names.roots else self.proved(self.system.generator(index))

        return sg.evident(part, tuple(map(signs, part.degrees)))

    def value(self, value: Ratio, own: bool = True) -> Ratio:
        """A short form of `value`, with no new pole."""
        if (key := (repr(value), own)) not in self._values:
            self._values[key] = self._value(value, own)
        return self._values[key]

    def _value(self, value: Ratio, own: bool) -> Ratio:
        def cost(option: Ratio) -> float:
            return sum(self.names.weight(part) + 0.3 * (len(part.poly) > 1) for part in factors(*option.parts))

        poles = factors(value.bottom)
        options = self._search(value, cost, own)
        sums = [part for part in factors(*value.parts) if len(part.poly) > 1]
        if options and len(sums) > 1:  # a name may shorten one bracket and lengthen another
            mixed = value
            for poly, side in zip(value.parts, (1, -1), strict=True):
                for part, exponent in factor(poly)[1]:
                    if part in sums:
                        short = self.value(Ratio(part.poly), own)
                        change = divided(short, part.poly) if side > 0 else divided(part.poly, short)
                        mixed *= change.because("the bracket cancels, and new poles are checked below") ** exponent
            options = sorted([*options, mixed], key=cost)
        for option in options:
            if not any(self._is_new_pole(part, poles) for part in factors(option.bottom)):
                return option
        return value

    def _is_new_pole(self, part: Factor, poles: Sequence[Factor]) -> bool:
        if part in poles:
            return False
        zeros = [] if self.names.roots & part.degrees.keys() else factors(Ratio(part.poly).at(self._meanings).top)
        if zeros and all(zero in poles or not self.region.evident(zero) & sg.ZERO for zero in zeros):
            return False
        return bool(self.proved(part) & sg.ZERO)

    def sign(self, part: Factor) -> tuple[Factor, sg.Signs]:
        """A short factor, and the sign by which to multiply its sign to get that of `part`."""
        if part not in self._signs:
            self._signs[part] = self._sign(part)
        return self._signs[part]

    def _sign(self, part: Factor) -> tuple[Factor, sg.Signs]:
        plain = cache(self._is_plainly_signed)

        def main(option: Ratio) -> Factor | None:
            odd = [p for p, exponent in factor(option.top)[1] if exponent % 2]
            return max(odd, key=lambda p: (self.seems(p) not in sg.STRICT, not plain(p), p.size), default=None)

        def cost(option: Ratio) -> float:
            kept = main(option)
            if kept is None:
                return 1e6
            rest = [p for p in factors(*option.parts) if p != kept and not plain(p)]
            dropped = 0.15 * (len(factors(*option.parts)) > 1)
            return (
                dropped
                + self.names.weight(kept)
                + sum(3 if self.seems(p) in sg.STRICT else self.names.weight(p) + 5 for p in rest)
            )

        for option in self._search(Ratio(part.poly), cost, own=True):
            if kept := main(option):
                sign = sg.of_product([option.top / kept.poly, option.bottom], self.proved)
                if sign in sg.STRICT:
                    return kept, sign
        return part, sg.POSITIVE

    def _search(self, start: Ratio, cost: Callable[[Ratio], float], own: bool) -> list[Ratio]:
        """A few forms that cost less than `start`, the cheapest first, by a beam search over the relations."""
        relations = list(self.names.relations)
        if own and start.size <= _LONGEST_BY_EQUATIONS and any(map(self.system.is_state, factors(*start.parts))):
            relations += self._equations
        if not relations or start.size > _LONGEST or not start.generators:
            return []
        first = _Form(start, cost(start))
        found = {repr(start): first}
        beam = [first]
        for _ in range(_DEPTH):
            fresh = []
            for form in beam:
                for number, relation in enumerate(relations):
                    for value in () if number in form.used else relation.rewritings(form.value):
                        if (key := repr(value)) not in found:
                            found[key] = _Form(value, cost(value), (*form.used, number), (*form.earlier, form.value))
                            fresh.append(found[key])
            # A step may lengthen a form a little, if the next one makes up for it.
            tolerated = 1.5 * min(form.cost for form in found.values()) + 1
            beam = sorted((form for form in fresh if form.cost <= tolerated), key=lambda form: form.cost)[:_BEAM]
        cheaper = sorted((form for form in found.values() if form.cost < first.cost), key=lambda form: form.cost)
        return [form.value for form in cheaper[:_MOST_FORMS] if self._passes_no_pole(form)]

    def _passes_no_pole(self, form: _Form) -> bool:
        """A name's definition is an identity, but an equation of the row says nothing at a pole on the way."""
        if all(number < len(self.names.relations) for number in form.used):
            return True
        start, *between = form.earlier
        poles = factors(start.bottom)
        return not any(self._is_new_pole(part, poles) for part in factors(*(value.bottom for value in between)))


@dataclass(frozen=True)
class _Form:
    """A rewriting, with the numbers of the relations that were used, and the forms before each."""

    value: Ratio
    cost: float
    used: tuple[int, ...] = ()
    earlier: tuple[Ratio, ...] = ()
