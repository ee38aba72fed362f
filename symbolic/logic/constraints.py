"""A conjunction of sign conditions that draws the cheap consequences of each one added."""

from __future__ import annotations

from collections.abc import Callable, Iterable

from sympatry.symbolic.algebra import signs as sg
from sympatry.symbolic.algebra import work
from sympatry.symbolic.algebra.polynomials import Factor, Poly, factor, factors, substituted
from sympatry.symbolic.algebra.ratios import Ratio
from sympatry.symbolic.algebra.signs import ANY, Knowledge, Signs
from sympatry.symbolic.logic.formulas import Cube

Product = tuple[tuple[tuple[Factor, int], ...], Signs]

_MOST_TERMS = 500  # of a condition that is kept after a substitution
_WORK_OF_A_FACTOR = 0.015  # whose sign is looked at


class Contradiction(Exception):
    """The conditions cannot all hold."""


class Constraints:
    """`ranges` has the signs of generators, `known` of other factors, and `products` of several together.

    `background` may know more of a factor's sign, and `reduce` may simplify polynomials.
    """

    def __init__(
        self,
        cube: Cube | None = None,
        background: Knowledge = lambda _: ANY,
        reduce: Callable[[Poly], Poly] = lambda poly: poly,
    ) -> None:
        self.background, self.reduce = background, reduce
        self.ranges: dict[int, Signs] = {}
        self.known: dict[Factor, Signs] = {}
        self.products: list[Product] = []
        self._settle([(((part, 1),), signs) for part, signs in (cube or {}).items()])

    def copy(self) -> Constraints:
        twin = Constraints(None, self.background, self.reduce)
        twin.ranges, twin.known, twin.products = dict(self.ranges), dict(self.known), list(self.products)
        return twin

    def evident(self, part: Factor) -> Signs:
        return sg.evident(part, tuple(self.ranges.get(index, ANY) for index in part.degrees))

    def signs(self, part: Factor) -> Signs:
        signs = self.evident(part) & self.known.get(part, ANY)
        return signs if signs in sg.SINGLE else signs & self.background(part)

    def signs_of(self, *polys: Poly) -> Signs:
        return sg.of_product(polys, self.signs)

    def open(self) -> dict[Factor, Signs]:
        """The known signs that do not follow from the ranges."""
        result = {part: signs for part, signs in self.known.items() if self.evident(part) & ~signs}
        return {part: signs & self.evident(part) for part, signs in result.items()}

    def unsettled(self) -> list[Product]:
        """All that a point within the ranges must still satisfy."""
        alone: list[Product] = [(((part, 1),), signs) for part, signs in self.open().items()]
        return alone + self.products

    def requiring(self, value: Poly | Factor, signs: Signs) -> Constraints:
        twin = self.copy()
        twin._settle([(((value, 1),), signs) if isinstance(value, Factor) else self._product([value], signs)])
        return twin

    def without(self, part: Factor) -> Constraints:
        twin = self.copy()
        twin.known.pop(part, None)
        return twin

    def substituted(self, index: int, value: Ratio, new_range: Signs | None = None) -> Constraints:
        """Put `value`, whose bottom is known not to be zero, in place of a generator.

        With `new_range`, `value` holds that generator itself, which takes a new meaning and that range; the
        caller then answers for its old range. A condition that would grow too long is forgotten, so a
        contradiction stays a proof, but a solution must be checked.
        """
        twin = self.copy()
        old_range = twin.ranges.pop(index, ANY)
        changed = [(((part, 1),), twin.known.pop(part)) for part in self.known if index in part.degrees]
        products = [self._substituted(product, index, value) for product in changed + twin.products]
        twin.products = []
        if new_range is not None:
            twin.ranges[index] = new_range
        elif old_range != ANY:
            products.append(self._product(value.parts, old_range))
        twin._settle(products)
        return twin

    def _substituted(self, product: Product, index: int, value: Ratio) -> Product:
        polys = []
        for part, exponent in product[0]:
            order = part.degrees.get(index, 0)
            image = substituted(part.poly, index, *value.parts) if order else part.poly
            if len(image) > _MOST_TERMS:
                return (), ANY
            polys += [image, *[value.bottom] * (order % 2)] * (2 - exponent % 2)
        return self._product(polys, product[1])

    def _product(self, polys: Iterable[Poly], signs: Signs) -> Product:
        exponents: dict[Factor, int] = {}
        for poly in polys:
            unit, parts = factor(self.reduce(poly))
            if unit == 0:
                return (), ANY if signs & sg.ZERO else 0
            signs = signs if unit > 0 else sg.flipped(signs)
            for part, exponent in parts:
                exponents[part] = exponents.get(part, 0) + exponent
        return tuple(exponents.items()), signs

    def _settle(self, new: list[Product]) -> None:
        waiting = sorted(new, key=lambda product: sum(part.size for part, _ in product[0])) + self.products
        while waiting:
            work.spend(_WORK_OF_A_FACTOR * (len(self.known) + sum(len(parts) for parts, _ in waiting)))
            before = dict(self.ranges), dict(self.known)
            waiting = self.products = [left for product in waiting if (left := self._narrowed(product))]
            if before == (self.ranges, self.known):
                break
        if not all(self.evident(part) & signs for part, signs in self.known.items()):
            raise Contradiction

    def _narrowed(self, product: Product) -> Product | None:
        """Narrow each factor to the signs that the others leave it; return what is still to be ensured."""
        parts, signs = product
        possible = [self.signs(part) for part, _ in parts]
        for position, (part, exponent) in enumerate(parts):
            rest = _signs_of(parts, possible, skip=position)
            allowed = sum(
                s for s in sg.SINGLE if s & possible[position] and sg.times(sg.raised(s, exponent), rest) & signs
            )
            if allowed != possible[position]:
                possible[position] = allowed
                if part.generator is None:
                    self.known[part] = allowed
                else:
                    self.ranges[part.generator] = allowed
        whole = _signs_of(parts, possible)
        if not whole & signs:
            raise Contradiction
        if not whole & ~signs:
            return None
        left = [(part, signs) for part, signs in zip(parts, possible, strict=True) if signs not in sg.STRICT]
        fixed = [(part, signs) for part, signs in zip(parts, possible, strict=True) if signs in sg.STRICT]
        unit = _signs_of([part for part, _ in fixed], [signs for _, signs in fixed])
        return tuple(part for part, _ in left), sg.times(unit, signs)

    def equations(self, ring_generators: tuple[Poly, ...]) -> list[Factor]:
        """The factors that are known to be zero."""
        lone = [ring_generators[index] for index, signs in self.ranges.items() if signs == sg.ZERO]
        return factors(*lone) + [part for part, signs in self.known.items() if signs & self.evident(part) == sg.ZERO]


def _signs_of(parts: Iterable[tuple[Factor, int]], possible: list[Signs], skip: int = -1) -> Signs:
    result = sg.POSITIVE
    for position, ((_, exponent), signs) in enumerate(zip(parts, possible, strict=True)):
        if position != skip:
            result = sg.times(result, sg.raised(signs, exponent))
    return result
