"""Ratios and conditions as SymPy expressions that read as an author would write them."""

from __future__ import annotations

import hashlib
from collections.abc import Iterator
from typing import Any

import sympy as sp
from flint import fmpq

from sympatry.symbolic.algebra import signs as sg
from sympatry.symbolic.algebra.polynomials import (
    Factor,
    Poly,
    coefficients,
    degree,
    factor,
    factors,
    product,
    size,
)
from sympatry.symbolic.algebra.ratios import Ratio
from sympatry.symbolic.algebra.translation import rational, rational_gcd
from sympatry.symbolic.logic import formulas as fm
from sympatry.symbolic.logic.formulas import Formula, Sign
from sympatry.symbolic.presentation.grouping import Grouping, weight
from sympatry.symbolic.tables.vocabulary import Vocabulary

# Lengths are those of `grouping.weight`, in which a symbol counts 1.
LONG = 16  # an expression that weighs more gets a name
# A condition may be longer, since it is split between the two sides of its sign.
_LONG_CONDITION = 1.3 * LONG
# A discriminant is named sooner, since it comes again in each condition on the root. That of a
# quadratic also stands inside the root's formula.
_LONG_DISCRIMINANT = LONG / 2
_LONG_RADICAND = LONG / 3
# A reader knows b² − 4ac at sight, so another form must be shorter by this much.
_FAMILIAR_BONUS = 3

# By the number of coefficients: their joint size, past which a discriminant is written in their
# names.
_LONGEST_COEFFICIENTS = {3: 40, 4: 20}
_LONG_COEFFICIENT = 2

_DIGEST_LENGTH = 16  # 64 bits, so that no two names of a table collide


class Glossary:
    """Names for long expressions.

    A name is `stem#digest` until the whole table is known and can be numbered. So rows that are
    written apart give one name to one expression.
    """

    def __init__(self) -> None:
        self.where: dict[sp.Symbol, sp.Expr] = {}
        self.factors: dict[Factor, sp.Expr] = {}  # a factor, and what has its sign

    def name(self, stem: str, meaning: sp.Expr, scope: str = "", by: str = "") -> sp.Symbol:
        """The name for `meaning`. In another `scope`, the same expression has another name.

        If the stem and the text `by` determine the meaning, that is not read, which may take long.
        """
        text = by or sp.srepr(meaning) + scope
        digest = hashlib.sha256(text.encode()).hexdigest()[:_DIGEST_LENGTH]
        symbol = sp.Symbol(f"{stem}#{digest}")
        self.where[symbol] = meaning
        return symbol

    def unknown(self, stem: str, determined_by: sp.Basic) -> sp.Symbol:
        """A name for a quantity without a formula, whose meaning the row itself must give."""
        symbol = self.name(stem, determined_by)
        self.where[symbol] = symbol
        return symbol


class Phrasing:
    """Writes in a `vocabulary`, and enters the names that it makes in a `glossary`.

    `stand_ins` replaces symbols in values and conditions.
    """

    def __init__(
        self,
        vocabulary: Vocabulary,
        glossary: Glossary,
        stand_ins: dict[sp.Expr, sp.Expr] | None = None,
    ) -> None:
        self.vocabulary = vocabulary
        self.glossary = glossary
        self.stand_ins = {} if stand_ins is None else stand_ins
        self.grouping = Grouping(vocabulary.names.translator, vocabulary.seems)

    def value(self, value: Ratio, *, own: bool = True, naming: bool = True) -> sp.Expr:
        """With `own`, the equations of the row may be used. With `naming`, long sums get names."""
        short = self.vocabulary.value(value, own)
        written = self.grouping.ratio(short, self._named if naming else None)
        return written.xreplace(self.stand_ins)

    def condition(self, formula: Formula) -> sp.Basic:
        if not isinstance(formula, Sign):
            connective = sp.And if isinstance(formula, fm.All) else sp.Or
            return connective(*map(self.condition, formula.parts))
        if formula.factor in self.glossary.factors:
            name = self.glossary.factors[formula.factor]
            return self.grouping.comparison(formula.factor, formula.signs, name).xreplace(
                self.stand_ins
            )

        part, sign = self.vocabulary.sign(formula.factor)
        form = self._named(part, _LONG_CONDITION)
        # A sum that got no name is left to `comparison`, which shares it between the two sides.
        named = None if form.is_Add else form
        written = self.grouping.comparison(part, sg.times(formula.signs, sign), named)
        return written.xreplace(self.stand_ins)

    def teach(self, value: Ratio, name: sp.Expr) -> None:
        """Let later conditions write `name`, which stands for `value`, for the factor that decides its sign."""
        region = self.vocabulary.region
        for part in factors(value.top):
            if region.evident(part) in sg.STRICT:
                continue
            others = value.with_top(value.top / part.poly)
            sign_of_rest = sg.of_product(others.parts, region.evident)
            if sign_of_rest in sg.STRICT:
                self.glossary.factors[part] = _as_number(sign_of_rest) * name

    def _named(self, part: Factor, limit: float = LONG) -> sp.Expr:
        """The factor as a sum, or a name for it if it weighs more than `limit`."""
        form = self.grouping.sum(part)
        if weight(form) <= limit:
            return form
        # Grouped without regard to the signs in this row, so that rows share the name.
        neutral = Grouping(self.vocabulary.names.translator, lambda _: sg.ANY)
        return self.glossary.name("Q", neutral.sum(part).xreplace(self.stand_ins))

    # Coordinates that are roots of a polynomial

    def polynomial(self, poly: Poly, index: int) -> sp.Expr:
        """A polynomial with the same roots, by powers of its unknown."""
        unknown = self.vocabulary.names.translator.meanings[index]
        short, _ = self._same_roots(poly, index)
        if self._has_long_discriminant(short, index):
            forms = self._named_coefficients(short, index)
        else:
            forms = [
                self.grouping.ratio(Ratio(part), self._named) for part in coefficients(short, index)
            ]
        return sp.Add(*(form * unknown**exponent for exponent, form in enumerate(forms)))

    def _has_long_discriminant(self, poly: Poly, index: int) -> bool:
        """Then it is written in named coefficients, as authors do. The sizes of those tell, without expanding it."""
        sizes = [size(part) for part in coefficients(poly, index)]
        return (
            len(sizes) in _LONGEST_COEFFICIENTS and sum(sizes) > _LONGEST_COEFFICIENTS[len(sizes)]
        )

    def _named_coefficients(self, poly: Poly, index: int) -> list[sp.Expr]:
        """The constant first. Each but the shortest is a name: A, B, C, … from the highest power down."""
        parts = coefficients(poly, index)
        forms = []
        for letter, part in zip("ABCD", reversed(parts), strict=False):
            form = self.grouping.ratio(Ratio(part))
            forms.append(
                form if weight(form) <= _LONG_COEFFICIENT else self.glossary.name(letter, form)
            )
        return forms[::-1]

    def _same_roots(self, poly: Poly, index: int) -> tuple[Poly, sg.Signs]:
        """A short polynomial that is `poly` times something of known sign, and that sign."""
        unit, parts = factor(poly)
        sign = sg.POSITIVE
        if len(parts) == 1:
            ((part, _),) = parts
            short, relative_sign = self.vocabulary.sign(part)
            if short.degrees.get(index) == degree(poly, index):
                poly = short.poly
                sign = sg.times(relative_sign, sg.of_number(unit))

        # An author writes the leading coefficient positive.
        lead = coefficients(poly, index)[-1]
        if sg.of_product([lead], self.vocabulary.seems) == sg.NEGATIVE:
            return -poly, sg.flipped(sign)
        return poly, sign

    def written_sign(self, poly: Poly, index: int) -> sg.Signs:
        """The sign of what `polynomial` writes, over that of `poly`."""
        return self._same_roots(poly, index)[1]

    def by_derivatives(
        self, select: Formula, poly: Poly, index: int, written_sign: sg.Signs
    ) -> sp.Basic:
        """`select`, with the symbols ' and '' for the derivatives of a multiple of `poly` with this sign."""
        glossary = Glossary()
        glossary.where = self.glossary.where
        derivative = poly
        for order in range(1, degree(poly, index)):
            derivative = derivative.derivative(index)
            for part in factors(derivative):
                # A factor can stand for the derivative if the rest of that keeps one sign.
                sign_of_rest = self.vocabulary.region.signs_of(derivative / part.poly)
                sign = sg.times(written_sign, sign_of_rest)
                if sign in sg.STRICT and index in part.degrees and len(part.poly) > 1:
                    glossary.factors[part] = sp.Symbol("'" * order) * _as_number(sign)
        return Phrasing(self.vocabulary, glossary).condition(select)

    def root(self, poly: Poly, index: int, side: int) -> sp.Expr:
        """The root of a quadratic at which its slope has the sign `side`.

        At the root (−b ± √Δ)/(2a), the slope 2ax + b is ±√Δ.
        """
        short, sign = self._same_roots(poly, index)
        c, b, a = coefficients(short, index)
        side *= _as_number(sign)

        if self._has_long_discriminant(short, index):
            constant, slope, lead = self._named_coefficients(short, index)
            radicand = self.glossary.name("Delta", slope**2 - 4 * lead * constant)
            for part, relative_sign in self._discriminant(poly, index):
                self.glossary.factors[part] = relative_sign * radicand
            return (side * sp.sqrt(radicand) - slope) / (2 * lead)

        inside, outside = self.square_root(b * b - 4 * a * c)
        radicand = self.grouping.product(inside)
        if outside.is_one():
            familiar = self.grouping.product(b) ** 2 - self.grouping.product(4 * a * c)
            if weight(familiar) < weight(radicand) + _FAMILIAR_BONUS:
                radicand = familiar
        if weight(radicand) > _LONG_RADICAND:
            radicand = self.glossary.name("Delta", radicand)
            for part, relative_sign in self._discriminant(poly, index):
                self.glossary.factors[part] = relative_sign * radicand

        # The root is (top + scale·√radicand)/bottom. Cancel what these three have in common.
        shared = b.gcd(outside).gcd(a)
        polys = (-b / shared, side * outside / shared, 2 * a / shared)
        content = rational_gcd([rational(factor(part)[0]) for part in polys])
        multiplier = fmpq(content.q, content.p)
        if sg.of_product(polys[-1:], self.vocabulary.seems) == sg.NEGATIVE:
            multiplier = -multiplier
        forms = [self.grouping.ratio(Ratio(part * multiplier), self._named) for part in polys]
        if forms[-1].as_coeff_Mul()[0] < 0:
            forms = [-form for form in forms]
        top, scale, bottom = forms
        return (top + scale * sp.sqrt(radicand)) / bottom

    def square_root(self, poly: Poly) -> tuple[Poly, Poly]:
        """`inside` and `outside` such that poly = inside·outside², with outside > 0."""
        unit, parts = factor(poly)
        # √(f²) is f or −f throughout only if f keeps one sign.
        roots = []
        for part, exponent in parts:
            if exponent < 2:
                continue
            sign = self.vocabulary.proved(part)
            if sign in sg.STRICT:
                roots.append((_as_number(sign) * part.poly) ** (exponent // 2))
        outside = product(roots, poly.context().constant(1))

        # √(p/q) = √(p·q)/q, and SymPy takes the squares out of p·q.
        whole = 1
        if unit:
            whole, _ = sp.sqrt(abs(int(unit.p)) * int(unit.q)).as_coeff_Mul()
        outside = outside * int(whole) / unit.q
        return poly / outside**2, outside

    def name_invariants_of_cubic(self, poly: Poly, index: int) -> None:
        """Let later conditions write Delta for the discriminant, and Q for the value at the inflection, if long."""
        short, turn = self._same_roots(poly, index)
        if self._has_long_discriminant(short, index):
            self.name_invariants_in(self._named_coefficients(short, index), poly, index, turn)
            return
        for part, sign in self._discriminant(poly, index):
            short, relative_sign = self.vocabulary.sign(part)
            form = self.grouping.sum(short)
            if weight(form) > _LONG_DISCRIMINANT:
                meaning = form * sign * _as_number(relative_sign)
                self.glossary.factors[part] = sign * self.glossary.name("Delta", meaning)

    def name_invariants_in(
        self, names: list[sp.Expr], poly: Poly, index: int, turn: sg.Signs
    ) -> None:
        """The same in `names`, the coefficients of a multiple of `poly` with the sign `turn`.

        The two invariants then differ from those of `poly` by factors that have no bearing on signs.
        """
        d, c, b, a = names
        discriminant = (
            18 * a * b * c * d - 4 * b**3 * d + b**2 * c**2 - 4 * a * c**3 - 27 * a**2 * d**2
        )
        for part, sign in self._discriminant(poly, index):
            self.glossary.factors[part] = sign * self.glossary.name("Delta", discriminant)
        # It has degree three in the coefficients, so it turns with the polynomial.
        for part, sign in self._deciding_factors(_at_inflection(*coefficients(poly, index))):
            name = self.glossary.name("Q", _at_inflection(d, c, b, a))
            self.glossary.factors[part] = sign * _as_number(turn) * name

    def _discriminant(self, poly: Poly, index: int) -> Iterator[tuple[Factor, int]]:
        """The one factor that decides the sign of the discriminant, and the sign of the rest."""
        return self._deciding_factors(poly.discriminant(index))

    def _deciding_factors(self, poly: Poly) -> Iterator[tuple[Factor, int]]:
        evident = self.vocabulary.region.evident
        for part in factors(poly):
            sign_of_rest = sg.of_product([poly / part.poly], evident)
            if sign_of_rest in sg.STRICT and evident(part) not in sg.STRICT:
                yield part, _as_number(sign_of_rest)


def _at_inflection(d: Any, c: Any, b: Any, a: Any) -> Any:
    """The value of a·x³ + b·x² + c·x + d at its point of inflection, times 27·a²."""
    return 2 * b**3 - 9 * a * b * c + 27 * a**2 * d


def _as_number(sign: sg.Signs) -> int:
    """A strict sign as 1 or −1."""
    return 1 if sign == sg.POSITIVE else -1
