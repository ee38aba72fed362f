"""A conjunction of sign conditions that draws the cheap consequences of each one added.

This is constraint propagation on sets of signs: in a product of known sign, each factor is narrowed
to the signs that the others leave it. A contradiction is a proof, but its absence proves nothing.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable

from sympatry.symbolic.algebra import signs as sg
from sympatry.symbolic.algebra import work
from sympatry.symbolic.algebra.polynomials import Factor, Poly, factor, factors, substituted
from sympatry.symbolic.algebra.ratios import Ratio
from sympatry.symbolic.algebra.signs import ANY, Knowledge, Signs
from sympatry.symbolic.logic.formulas import Cube

Power = tuple[Factor, int]  # a factor and its exponent
Product = tuple[tuple[Power, ...], Signs]  # the condition that these powers multiply to such a sign

_TRUE: Product = ((), ANY)
_FALSE: Product = ((), 0)

# A condition that a substitution makes longer is forgotten: it would cost much to factor, and its
# sign would hardly be evident.
_MOST_TERMS = 500
_HIGHEST_POWER = 60  # of a sum; past it the coefficients are so long that the work is miscounted
_WORK_OF_A_FACTOR = 0.015  # whose sign is looked at


class Contradiction(Exception):
    """The conditions cannot all hold."""


class Constraints:
    """Sign conditions that hold together. Adding one gives new constraints, or a `Contradiction`.

    Attributes
    ----------
    ranges
        The signs of generators, by their numbers.
    known
        The signs of other factors.
    products
        The conditions on several factors together that do not yet follow from those on each.
    background
        What else is known of the sign of a factor.
    reduce
        Simplifies a polynomial before it is factored.
    """

    def __init__(
        self,
        cube: Cube | None = None,
        background: Knowledge = lambda _: ANY,
        reduce: Callable[[Poly], Poly] = lambda poly: poly,
    ) -> None:
        self.background = background
        self.reduce = reduce
        # A range is kept even if the background knows it, since it helps to give sums their signs.
        self.ranges: dict[int, Signs] = {}
        for part, signs in (cube or {}).items():
            if part.generator is not None and background(part) == signs:
                self.ranges[part.generator] = signs
        self.known: dict[Factor, Signs] = {}
        self.products: list[Product] = []
        self._propagate([_alone(part, signs) for part, signs in (cube or {}).items()])

    def copy(self) -> Constraints:
        twin = Constraints(None, self.background, self.reduce)
        twin.ranges = dict(self.ranges)
        twin.known = dict(self.known)
        twin.products = list(self.products)
        return twin

    # What is known

    def evident(self, part: Factor) -> Signs:
        """The signs that `part` can have by the ranges of its generators alone."""
        return sg.evident(part, tuple(self.ranges.get(index, ANY) for index in part.degrees))

    def signs(self, part: Factor) -> Signs:
        """The signs that `part` can have by all that is known."""
        signs = self.evident(part) & self.known.get(part, ANY)
        if signs in sg.SINGLE:
            # The background may be dear to ask, and there is nothing left to narrow.
            return signs
        return signs & self.background(part)

    def signs_of(self, *polys: Poly) -> Signs:
        """The signs that the product of `polys` can have."""
        return sg.of_product(polys, self.signs)

    def open(self) -> dict[Factor, Signs]:
        """The known signs that do not follow from the ranges."""
        result = {}
        for part, signs in self.known.items():
            evident = self.evident(part)
            if evident & ~signs:
                result[part] = signs & evident
        return result

    def unsettled(self) -> list[Product]:
        """All that a point within the ranges must still satisfy."""
        return [_alone(part, signs) for part, signs in self.open().items()] + self.products

    def equations(self, ring_generators: tuple[Poly, ...]) -> list[Factor]:
        """The factors that are known to be zero, the generators first."""
        zero_indices = [index for index, signs in self.ranges.items() if signs == sg.ZERO]
        zeros = factors(*(ring_generators[index] for index in zero_indices))
        for part, signs in self.known.items():
            if signs & self.evident(part) == sg.ZERO:
                zeros.append(part)
        return zeros

    # Other constraints from these

    def requiring(self, value: Poly | Factor, signs: Signs) -> Constraints:
        """With the condition that `value` has one of `signs`."""
        twin = self.copy()
        if isinstance(value, Factor):
            twin._propagate([_alone(value, signs)])
        else:
            twin._propagate([self._product([value], signs)])
        return twin

    def without(self, part: Factor) -> Constraints:
        """With the known sign of `part` forgotten."""
        twin = self.copy()
        twin.known.pop(part, None)
        return twin

    def substituted(self, index: int, value: Ratio, new_range: Signs | None = None) -> Constraints:
        """Put `value`, whose bottom is known not to be zero, in place of a generator.

        With `new_range`, `value` holds that generator itself, which takes a new meaning and that
        range; the caller then answers for its old range. A condition that would grow too long is
        forgotten, so a contradiction stays a proof, but a solution must be checked.
        """
        twin = self.copy()
        old_range = twin.ranges.pop(index, ANY)
        affected = []
        for part in self.known:
            if index in part.degrees:
                affected.append(_alone(part, twin.known.pop(part)))
        affected += twin.products
        twin.products = []

        products = [self._substituted(product, index, value) for product in affected]
        if new_range is not None:
            twin.ranges[index] = new_range
        elif old_range != ANY:
            # top/bottom has the sign of top·bottom.
            products.append(self._product(value.parts, old_range))
        twin._propagate(products)
        return twin

    def _substituted(self, product: Product, index: int, value: Ratio) -> Product:
        powers, signs = product
        polys = []
        for part, exponent in powers:
            degree = part.degrees.get(index, 0)
            if degree > _HIGHEST_POWER and max(map(len, value.parts)) > 1:
                return _TRUE
            image = substituted(part.poly, index, *value.parts) if degree else part.poly
            if len(image) > _MOST_TERMS:
                return _TRUE
            # The image is the factor times bottom^degree, and only parities matter to a sign.
            same_sign = [image, value.bottom] if degree % 2 else [image]
            polys += same_sign if exponent % 2 else 2 * same_sign
        return self._product(polys, signs)

    def _product(self, polys: Iterable[Poly], signs: Signs) -> Product:
        """The condition that the product of `polys` has one of `signs`, in irreducible factors."""
        exponents: dict[Factor, int] = {}
        for poly in polys:
            unit, parts = factor(self.reduce(poly))
            if unit == 0:
                return _TRUE if signs & sg.ZERO else _FALSE
            if unit < 0:
                signs = sg.flipped(signs)
            for part, exponent in parts:
                exponents[part] = exponents.get(part, 0) + exponent
        return tuple(exponents.items()), signs

    # Propagation

    def _propagate(self, new: list[Product]) -> None:
        """Add these conditions in place, and narrow the signs until nothing changes."""
        # Short conditions go first, since they give the ranges that make longer ones evident.
        waiting = sorted(new, key=_size) + self.products
        while waiting:
            factor_count = len(self.known) + sum(len(powers) for powers, _ in waiting)
            work.spend(_WORK_OF_A_FACTOR * factor_count)
            old_ranges = dict(self.ranges)
            old_known = dict(self.known)
            remaining = map(self._narrowed, waiting)
            waiting = [product for product in remaining if product is not None]
            self.products = waiting
            if self.ranges == old_ranges and self.known == old_known:
                break

        # A narrower range may rule out a sign that was known before.
        for part, signs in self.known.items():
            if not self.evident(part) & signs:
                raise Contradiction

    def _narrowed(self, product: Product) -> Product | None:
        """Narrow each factor to the signs that the others leave it.

        The result is what is still to be ensured, or None if the condition now holds.
        """
        powers, wanted = product
        possible = [self.signs(part) for part, _ in powers]
        for position, (part, exponent) in enumerate(powers):
            of_others = _signs_of(powers, possible, skip=position)
            allowed = 0
            for sign in sg.SINGLE:
                if not sign & possible[position]:
                    continue
                if sg.times(sg.raised(sign, exponent), of_others) & wanted:
                    allowed |= sign
            if allowed == possible[position]:
                continue
            possible[position] = allowed
            if part.generator is None:
                self.known[part] = allowed
            else:
                self.ranges[part.generator] = allowed

        of_whole = _signs_of(powers, possible)
        if not of_whole & wanted:
            raise Contradiction
        if not of_whole & ~wanted:
            return None

        # A factor of strict sign is divided out.
        undecided = []
        for (part, exponent), signs in zip(powers, possible, strict=True):
            if signs in sg.STRICT:
                wanted = sg.times(sg.raised(signs, exponent), wanted)
            else:
                undecided.append((part, exponent))
        return tuple(undecided), wanted


def _alone(part: Factor, signs: Signs) -> Product:
    """A condition on a single factor."""
    return ((part, 1),), signs


def _size(product: Product) -> int:
    powers, _ = product
    return sum(part.size for part, _ in powers)


def _signs_of(powers: Iterable[Power], possible: list[Signs], skip: int = -1) -> Signs:
    """The signs of a product whose factors have the `possible` signs, less the one at `skip`."""
    result = sg.POSITIVE
    for position, ((_, exponent), signs) in enumerate(zip(powers, possible, strict=True)):
        if position != skip:
            result = sg.times(result, sg.raised(signs, exponent))
    return result
