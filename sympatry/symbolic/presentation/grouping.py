"""Write a polynomial with brackets where they shorten it, and a sign condition with two sides.

Each choice here is between forms of equal value, so the thresholds bear only on how a result reads.
"""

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

# The effort of reading, where a symbol counts as 1. A pair of brackets counts a little less, so
# that a*(b + c) is preferred to a*b + a*c.
_NUMBER_WEIGHT = 0.4
_BRACKET_WEIGHT = 0.9
# An expression of more weight, compared with a bare symbol, is a bound on it and goes on the right.
_HEAVY_SIDE = 6

# The search for brackets is recursive, so the more terms a sum has, the fewer splits are tried.
_TERMS_FOR_THREE_SPLITS = 8
_TERMS_FOR_TWO_SPLITS = 16
_TERMS_FOR_SPLIT_BY_SIGN = 12
# From this many terms on, splits are ranked without being factored.
_TOO_MANY_TO_FACTOR = 40
# No grouping makes a longer sum readable, so it is left expanded.
_MOST_TERMS = 400
# In ranking splits, each factor of a group counts as much as this many terms.
_TERMS_PER_FACTOR = 2

Shown = Callable[[Factor], sp.Expr]


def weight(expression: sp.Basic) -> float:
    """About how much there is to read."""
    if expression.is_Atom:
        if not expression.is_number:
            return 1
        # A factor of -1 is only a minus sign.
        return 0 if expression == -1 else _NUMBER_WEIGHT
    brackets = 0 if expression.is_Add else sum(part.is_Add for part in expression.args)
    return _BRACKET_WEIGHT * brackets + sum(map(weight, expression.args))


class Grouping:
    """Writes polynomials, ratios and comparisons as SymPy expressions that are short to read.

    `seems` guesses signs, so that a bracket can be written the way that makes it positive.
    """

    def __init__(self, translator: Translator, seems: sg.Knowledge) -> None:
        self.translator = translator
        self.seems = seems
        self._sums: dict[Factor, sp.Expr] = {}

    def ratio(self, value: Ratio, shown: Shown | None = None) -> sp.Expr:
        """`value` as a product. `shown` writes each irreducible factor."""
        shown = shown or self.sum
        coefficient = sp.S.One
        powers = []
        for poly, side in ((value.top, 1), (value.bottom, -1)):
            constant, parts = factor(poly)
            coefficient *= rational(constant) ** side
            for part, exponent in parts:
                powers.append((part, shown(part), exponent * side))

        brackets = [(part, exponent) for part, form, exponent in powers if form.is_Add]
        negated = set()
        for part, exponent in brackets:
            if self._reads_better_negated(part):
                negated.add(part)
                if exponent % 2:
                    coefficient = -coefficient
        # A minus sign in front goes into a difference of unknown sign: b - a, not -(a - b).
        for part, exponent in brackets:
            if coefficient < 0 and exponent % 2 and self._is_open_difference(part):
                negated ^= {part}
                coefficient = -coefficient

        forms = []
        for part, form, exponent in powers:
            base = -form if part in negated else form
            forms.append(base**exponent)
        if len(forms) == 1 and forms[0].is_Add and coefficient not in (1, -1):
            if coefficient.is_Integer:
                # SymPy would multiply 2*(a + b) out.
                return sp.Mul(coefficient, forms[0], evaluate=False)
            return coefficient * forms[0]
        return sp.Mul(coefficient, *forms)

    def _is_open_difference(self, part: Factor) -> bool:
        """Whether `part` seems to take both signs, and has terms of both."""
        takes_both_signs = self.seems(part) & sg.NON_ZERO == sg.NON_ZERO
        return takes_both_signs and min(part.poly.coeffs()) < 0

    def _reads_better_negated(self, part: Factor) -> bool:
        """A bracket is best positive. Failing that, its term of lowest degree is, as in 1 - a*b."""
        if not self._is_open_difference(part):
            return not self.seems(part) & sg.POSITIVE
        _, lowest_coefficient = min(part.poly.terms(), key=lambda term: sum(term[0]))
        return bool(lowest_coefficient < 0)

    def product(self, poly: Poly) -> sp.Expr:
        """`poly` as a product of its factors."""
        return self.ratio(Ratio(poly))

    def sum(self, part: Factor) -> sp.Expr:
        """An irreducible polynomial, expanded or, if that is shorter, as a sum of two products."""
        if part not in self._sums:
            options = [self.translator.expression(part.poly)]
            if 2 < len(part.poly) <= _MOST_TERMS:
                for group in _groups_of_terms(part):
                    options.append(self.product(group) + self.product(part.poly - group))
            self._sums[part] = min(options, key=weight)
        return self._sums[part]

    def comparison(self, part: Factor, signs: sg.Signs, form: sp.Expr | None = None) -> sp.Basic:
        """The condition that `part`, written as `form`, has one of `signs`."""
        options = [sides(self.sum(part) if form is None else form)]
        if form is None and len(part.poly) <= _MOST_TERMS:
            # The positive terms and the negative ones may each factor. This form wins a tie.
            positive = positive_terms(part.poly)
            negative = positive - part.poly
            options.insert(0, (self.product(positive), self.product(negative)))
        left, right = min(options, key=lambda pair: weight(pair[0]) + weight(pair[1]))

        # R0 > 1 rather than 1 < R0, and a < (something long) rather than the reverse.
        if left.is_number or (right.is_Symbol and weight(left) > _HEAVY_SIDE):
            left, right = right, left
            signs = sg.flipped(signs)
        # a > 1/2 rather than 2*a > 1.
        if right.is_number:
            scale, _ = left.as_coeff_Mul()
            if scale > 0:
                left = left / scale
                right = right / scale
        return _RELATIONS[signs](left, right, evaluate=False)


def sides(form: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
    """Two sums without minus signs, whose difference is `form`."""
    left = []
    right = []
    for term in sp.Add.make_args(form):
        coefficient, _ = term.as_coeff_Mul()
        if coefficient < 0:
            right.append(-term)
        else:
            left.append(term)
    return sp.Add(*left), sp.Add(*right)


def positive_terms(poly: Poly) -> Poly:
    return poly.context().from_dict({exponents: c for exponents, c in poly.terms() if c > 0})


def _groups_of_terms(part: Factor) -> list[Poly]:
    """Groups of terms that are worth factoring on their own.

    They are the terms that share a generator, as in Horner's scheme, and the positive terms.
    """
    poly = part.poly
    terms = len(poly)
    groups = []
    for index in part.degrees:
        multiples = poly - poly.subs({index: 0})
        if 1 < len(multiples) < terms:
            groups.append(multiples)

    def promise(group: Poly) -> int:
        if terms >= _TOO_MANY_TO_FACTOR:
            return len(group)
        _, factors = factor(group)
        return len(group) + _TERMS_PER_FACTOR * len(factors)

    groups.sort(key=promise, reverse=True)
    if terms <= _TERMS_FOR_THREE_SPLITS:
        groups = groups[:3]
    elif terms <= _TERMS_FOR_TWO_SPLITS:
        groups = groups[:2]
    else:
        groups = groups[:1]

    positive = positive_terms(poly)
    if terms <= _TERMS_FOR_SPLIT_BY_SIGN and 0 < len(positive) < terms:
        groups.append(positive)
    return groups
