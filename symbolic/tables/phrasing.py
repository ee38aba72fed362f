"""Ratios and conditions as SymPy expressions that read as an author would write them."""

from __future__ import annotations

import hashlib
from collections.abc import Iterator

import sympy as sp

from sympatry.symbolic.algebra import signs as sg
from sympatry.symbolic.algebra.polynomials import Factor, Poly, coefficients, degree, factor, factors, product
from sympatry.symbolic.algebra.ratios import Ratio
from sympatry.symbolic.algebra.translation import rational, rational_gcd
from sympatry.symbolic.logic import formulas as fm
from sympatry.symbolic.logic.formulas import Formula, Sign
from sympatry.symbolic.presentation.grouping import Grouping, weight
from sympatry.symbolic.tables.vocabulary import Vocabulary

LONG = 16  # an expression that weighs more gets a name


class Glossary:
    """Names for long expressions. A name is `stem#digest` until the whole table is known and can be numbered."""

    def __init__(self) -> None:
        self.where: dict[sp.Symbol, sp.Expr] = {}
        self.factors: dict[Factor, sp.Expr] = {}  # a factor, and what has its sign

    def name(self, stem: str, meaning: sp.Expr, scope: str = "") -> sp.Symbol:
        digest = hashlib.sha256((sp.srepr(meaning) + scope).encode()).hexdigest()[:16]
        symbol = sp.Symbol(f"{stem}#{digest}")
        self.where[symbol] = meaning
        return symbol


class Phrasing:
    """`stand_ins` replaces symbols in all that is written."""

    def __init__(
        self, vocabulary: Vocabulary, glossary: Glossary, stand_ins: dict[sp.Expr, sp.Expr] | None = None
    ) -> None:
        self.vocabulary, self.glossary = vocabulary, glossary
        self.stand_ins = {} if stand_ins is None else stand_ins
        self.grouping = Grouping(vocabulary.system.translator, vocabulary.seems)

    def value(self, value: Ratio, *, own: bool = True, naming: bool = True) -> sp.Expr:
        """With `own`, the equations of the row may be used."""
        short = self.vocabulary.value(value, own)
        return self.grouping.ratio(short, self._named if naming else None).xreplace(self.stand_ins)

    def condition(self, formula: Formula) -> sp.Basic:
        if not isinstance(formula, Sign):
            return (sp.And if isinstance(formula, fm.All) else sp.Or)(*map(self.condition, formula.parts))
        if formula.factor in self.glossary.factors:
            return self.grouping.comparison(formula.factor, formula.signs, self.glossary.factors[formula.factor])
        part, sign = self.vocabulary.sign(formula.factor)
        form = self._named(part, 1.3 * LONG)
        named = None if form.is_Add else form
        return self.grouping.comparison(part, sg.times(formula.signs, sign), named).xreplace(self.stand_ins)

    def polynomial(self, poly: Poly, index: int) -> sp.Expr:
        """A polynomial with the same roots, by powers of its unknown."""
        unknown = self.vocabulary.system.translator.meanings[index]
        parts = coefficients(self._same_roots(poly, index)[0], index)
        return sp.Add(*(self.grouping.ratio(Ratio(c), self._named) * unknown**k for k, c in enumerate(parts)))

    def by_derivatives(self, select: Formula, poly: Poly, index: int) -> sp.Basic:
        """`select`, with the symbols ' and '' for the derivatives of what `polynomial` writes."""
        derivative, forms = poly, {}
        turn = self._same_roots(poly, index)[1]
        for order in range(1, degree(poly, index)):
            derivative = derivative.derivative(index)
            for part in factors(derivative):
                sign = sg.times(turn, self.vocabulary.region.signs_of(derivative / part.poly))
                if sign in sg.STRICT and index in part.degrees and len(part.poly) > 1:
                    forms[part] = sp.Symbol("'" * order) * (1 if sign == sg.POSITIVE else -1)
        glossary = Glossary()
        glossary.where, glossary.factors = self.glossary.where, forms
        return Phrasing(self.vocabulary, glossary).condition(select)

    def root(self, poly: Poly, index: int, side: int) -> sp.Expr:
        """The root of a quadratic at which its slope has the sign `side`."""
        short, sign = self._same_roots(poly, index)
        c, b, a = coefficients(short, index)
        side *= 1 if sign == sg.POSITIVE else -1
        inside, outside = self._square_root(b * b - 4 * a * c)
        radicand = self.grouping.product(inside)
        if outside.is_one():
            written = self.grouping.product(b) ** 2 - self.grouping.product(4 * a * c)
            radicand = min(radicand, written, key=lambda form: weight(form) + 3 * (form is not written))
        if weight(radicand) > LONG / 3:
            radicand = self.glossary.name("Delta", radicand)
            self._note_discriminant(poly, index, radicand)
        shared = b.gcd(outside).gcd(a)
        top, scale, bottom = -b / shared, side * outside / shared, 2 * a / shared
        common = rational_gcd([rational(factor(p)[0]) for p in (top, scale, bottom)])
        turn = -1 if sg.of_product([bottom], self.vocabulary.seems) == sg.NEGATIVE else 1
        top_form, scale_form, bottom_form = (
            self.grouping.ratio(Ratio(p * turn * int(common.q) / int(common.p)), self._named)
            for p in (top, scale, bottom)
        )
        if bottom_form.as_coeff_Mul()[0] < 0:
            top_form, scale_form, bottom_form = -top_form, -scale_form, -bottom_form
        return (top_form + scale_form * sp.sqrt(radicand)) / bottom_form

    def _named(self, part: Factor, limit: float = LONG) -> sp.Expr:
        form = self.grouping.sum(part)
        if weight(form) <= limit:
            return form
        # Grouped without regard to the signs in this row, so that rows share the name.
        form = Grouping(self.vocabulary.system.translator, lambda _: sg.ANY).sum(part)
        return self.glossary.name("Q", form.xreplace(self.stand_ins))

    def _same_roots(self, poly: Poly, index: int) -> tuple[Poly, sg.Signs]:
        """A short polynomial that is `poly` times something of known sign, and that sign."""
        unit, parts = factor(poly)
        sign = sg.POSITIVE
        if len(parts) == 1 and (short := self.vocabulary.sign(parts[0][0]))[0].degrees.get(index) == degree(
            poly, index
        ):
            poly, sign = short[0].poly, sg.times(short[1], sg.of_number(unit))
        falls = sg.of_product(coefficients(poly, index)[-1:], self.vocabulary.seems) == sg.NEGATIVE
        return (-poly, sg.flipped(sign)) if falls else (poly, sign)

    def _square_root(self, poly: Poly) -> tuple[Poly, Poly]:
        """poly = inside·outside², with outside > 0."""
        unit, parts = factor(poly)
        one = poly.context().constant(1)
        whole = int(sp.sqrt(abs(int(unit.p)) * int(unit.q)).as_coeff_Mul()[0]) if unit else 1
        squares = [(p, e // 2, self.vocabulary.proved(p)) for p, e in parts if e > 1]
        outside = product(
            ((p.poly if s == sg.POSITIVE else -p.poly) ** e for p, e, s in squares if s in sg.STRICT), one
        )
        outside = outside * whole / unit.q
        return poly / outside**2, outside

    def _note_discriminant(self, poly: Poly, index: int, name: sp.Symbol) -> None:
        for part, sign in self._discriminant(poly, index):
            self.glossary.factors[part] = sign * name

    def name_discriminant(self, poly: Poly, index: int) -> None:
        for part, sign in self._discriminant(poly, index):
            short, turn = self.vocabulary.sign(part)
            if weight(form := self.grouping.sum(short)) > LONG / 2:
                meaning = form * sign * (1 if turn == sg.POSITIVE else -1)
                self.glossary.factors[part] = sign * self.glossary.name("Delta", meaning)

    def _discriminant(self, poly: Poly, index: int) -> Iterator[tuple[Factor, int]]:
        """The one factor that decides the sign of the discriminant, and how."""
        discriminant = poly.discriminant(index)
        for part in factors(discriminant):
            sign = sg.of_product([discriminant / part.poly], self.vocabulary.region.evident)
            if sign in sg.STRICT and self.vocabulary.region.evident(part) not in sg.STRICT:
                yield part, 1 if sign == sg.POSITIVE else -1
