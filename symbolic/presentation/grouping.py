"""Write a polynomial with brackets where they shorten it, and a sign condition with its terms on two sides."""

from __future__ import annotations

from collections.abc import Callable

import sympy as sp

from sympatry.symbolic.algebra import signs as sg
from sympatry.symbolic.algebra.polynomials import Factor, Poly, factor
from sympatry.symbolic.algebra.ratios import Ratio
from sympatry.symbolic.algebra.translation import Translator, rational

_RELATIONS = {
    sg.POSITIVE: sp.Gt,
    sg.NON_NEGATIVE: sp.Ge,
    sg.NEGATIVE: sp.Lt,
    sg.NON_POSITIVE: sp.Le,
    sg.ZERO: sp.Eq,
    sg.NON_ZERO: sp.Ne,
}
_MOST_TERMS = 400

Shown = Callable[[Factor], sp.Expr]


def weight(expression: sp.Basic) -> float:
    """About how much there is to read."""
    if expression.is_Atom:
        return 1 if not expression.is_number else 0 if expression == -1 else 0.4
    brackets = 0 if expression.is_Add else sum(part.is_Add for part in expression.args)
    return 0.9 * brackets + sum(map(weight, expression.args))


class Grouping:
    """`seems` guesses signs, so that a bracket can be turned the way that makes it positive."""

    def __init__(self, translator: Translator, seems: sg.Knowledge) -> None:
        self.translator, self.seems = translator, seems
        self._sums: dict[Factor, sp.Expr] = {}

    def ratio(self, value: Ratio, shown: Shown | None = None) -> sp.Expr:
        """`value` as a product. `shown` writes each irreducible factor."""
        shown = shown or self.sum
        unit, powers = sp.S.One, []
        for poly, side in zip(value.parts, (1, -1), strict=True):
            constant, parts = factor(poly)
            unit *= rational(constant) ** side
            powers += [(part, shown(part), exponent * side) for part, exponent in parts]
        sums = [(part, exponent) for part, form, exponent in powers if form.is_Add]
        turned = {part for part, _ in sums if self._reads_better_turned(part)}
        unit *= (-1) ** sum(exponent % 2 for part, exponent in sums if part in turned)
        for part, exponent in sums:
            if unit < 0 and exponent % 2 and self._takes_both_signs(part) and min(part.poly.coeffs()) < 0:
                turned ^= {part}
                unit = -unit
        forms = [(-form if part in turned else form) ** exponent for part, form, exponent in powers]
        if len(forms) == 1 and forms[0].is_Add and unit not in (1, -1):
            return sp.Mul(unit, forms[0], evaluate=False) if unit.is_Integer else unit * forms[0]
        return sp.Mul(unit, *forms)

    def _takes_both_signs(self, part: Factor) -> bool:
        return self.seems(part) & sg.NON_ZERO == sg.NON_ZERO

    def _reads_better_turned(self, part: Factor) -> bool:
        """A bracket is best positive, and failing that, like 1 - a*b."""
        if not self._takes_both_signs(part) or min(part.poly.coeffs()) > 0:
            return not self.seems(part) & sg.POSITIVE
        return bool(min(part.poly.terms(), key=lambda term: sum(term[0]))[1] < 0)

    def product(self, poly: Poly) -> sp.Expr:
        return self.ratio(Ratio(poly))

    def sum(self, part: Factor) -> sp.Expr:
        if part not in self._sums:
            options = [self.translator.expression(part.poly)]
            if 2 < len(part.poly) <= _MOST_TERMS:
                options += [self.product(piece) + self.product(part.poly - piece) for piece in _pieces(part)]
            self._sums[part] = min(options, key=weight)
        return self._sums[part]

    def comparison(self, part: Factor, signs: sg.Signs, form: sp.Expr | None = None) -> sp.Basic:
        """The condition that `part`, written as `form`, has one of `signs`."""
        options = [_sides(self.sum(part) if form is None else form)]
        if form is None and len(part.poly) <= _MOST_TERMS:
            positive = _positive_terms(part.poly)
            options.insert(0, (self.product(positive), self.product(positive - part.poly)))
        left, right = min(options, key=lambda sides: weight(sides[0]) + weight(sides[1]))
        if left.is_number or (right.is_Symbol and not left.is_Symbol and weight(left) > 6):
            left, right, signs = right, left, sg.flipped(signs)
        if right.is_number and (scale := left.as_coeff_Mul()[0]) > 0:
            left, right = left / scale, right / scale
        return _RELATIONS[signs](left, right, evaluate=False)


def _sides(form: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
    negative = [term for term in sp.Add.make_args(form) if term.as_coeff_Mul()[0] < 0]
    return sp.Add(*(term for term in sp.Add.make_args(form) if term not in negative)), sp.Add(*(-t for t in negative))


def _positive_terms(poly: Poly) -> Poly:
    return poly.context().from_dict({exponents: c for exponents, c in poly.terms() if c > 0})


def _pieces(part: Factor) -> list[Poly]:
    """Groups of terms that are worth factoring on their own."""
    poly = part.poly
    shared = [piece for index in part.degrees if 1 < len(piece := poly - poly.subs({index: 0})) < len(poly)]
    shared.sort(key=lambda piece: -len(piece) - 2 * len(factor(piece)[1]) if len(poly) < 40 else -len(piece))
    pieces = shared[: 3 if len(poly) <= 8 else 2 if len(poly) <= 16 else 1]
    positive = _positive_terms(poly)
    return [*pieces, positive] if len(poly) <= 12 and 0 < len(positive) < len(poly) else pieces
