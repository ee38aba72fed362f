"""The elasticity (p/Q)·∂Q/∂p of a quantity Q, as a short formula."""

from __future__ import annotations

from collections import Counter
from collections.abc import Container, Iterator, Mapping
from contextlib import suppress
from itertools import count

import sympy as sp

from sympatry.symbolic.algebra import signs as sg
from sympatry.symbolic.algebra.polynomials import Factor, TooLargeError
from sympatry.symbolic.algebra.translation import Translator, irrational_parts
from sympatry.symbolic.facts.facts import begin_task
from sympatry.symbolic.named import by_name
from sympatry.symbolic.presentation.grouping import Grouping, weight

Where = Mapping[sp.Symbol, sp.Expr]  # names, each after those that its meaning uses

_MOST_TERMS = 60  # a longer polynomial is seldom the shorter form, and takes long to group
# A name saves more than its definition costs if it stands this often for this much.
_FEWEST_REPEATS = 3
_LIGHTEST_NAMED = 5


def written_out(expression: sp.Expr, where: Where) -> sp.Expr:
    """Without the names in `where`."""
    for name, meaning in reversed(list(where.items())):
        expression = expression.xreplace({name: meaning})
    return expression


def derivative(expression: sp.Expr, symbol: sp.Symbol) -> sp.Expr:
    """All symbols are real, which SymPy must know to differentiate abs, min and max."""
    real = {s: sp.Dummy(s.name, real=True) for s in expression.free_symbols | {symbol}}
    found = expression.xreplace(real).diff(real[symbol])
    found = found.replace(sp.Heaviside, lambda argument, *_: (1 + sp.sign(argument)) / 2)
    return found.xreplace({dummy: s for s, dummy in real.items()})


class Elasticities:
    """Those in one parameter, of formulas that may hold the names in `where`.

    With `shorten`, each step also tries its factored form.
    """

    def __init__(self, parameter: sp.Symbol, where: Where, shorten: bool) -> None:
        self.where = where
        self.shorten = shorten
        self._of_names: dict[sp.Symbol, sp.Expr] = {parameter: sp.S.One}

    def of(self, expression: sp.Expr) -> sp.Expr:
        """By the rules of a logarithmic derivative, so a product gives a sum of short terms."""
        if expression.is_Symbol:
            return self._of_name(expression)
        if expression.is_Mul:
            return self._shortest(sp.Add(*map(self.of, expression.args)))
        if expression.is_Pow and self._change(expression.exp) == 0:
            return expression.exp * self.of(expression.base)
        change = self._change(expression)
        return change if change == 0 else self._shortest(change / expression)

    def _of_name(self, name: sp.Symbol) -> sp.Expr:
        if name not in self.where:
            return self._of_names.get(name, sp.S.Zero)
        if name not in self._of_names:
            meaning = self.where[name]
            by_rules = self.of(meaning)
            forms = [by_rules]
            if self.shorten and by_rules.free_symbols:
                forms.append(self._shortest(written_out(by_rules, self.where)))
                # The name itself can stand for a long denominator, if that saves much.
                through_name = self._shortest(self._change(meaning)) / name
                if 3 * weight(through_name) < 2 * min(map(weight, forms)) or meaning.is_Add:
                    forms.append(through_name)
            self._of_names[name] = min(forms, key=weight)
        return self._of_names[name]

    def _change(self, expression: sp.Expr) -> sp.Expr:
        """p·∂/∂p of the expression, by the chain rule. Symbols of one elasticity share a term."""
        slopes: dict[sp.Expr, sp.Expr] = {}
        for symbol in by_name(expression.free_symbols):
            if (own := self.of(symbol)) != 0:
                slopes[own] = slopes.get(own, 0) + symbol * derivative(expression, symbol)
        return self._shortest(sp.Add(*(self._shortest(s) * own for own, s in slopes.items())))

    def _shortest(self, expression: sp.Expr) -> sp.Expr:
        if not self.shorten or expression.is_Atom:
            return expression
        return min(expression, sp.factor_terms(expression), _factored(expression), key=weight)


def _factored(expression: sp.Expr) -> sp.Expr:
    """As a product, in which each root or other function counts as a symbol."""
    hidden = {}
    for part in irrational_parts(expression):
        is_reciprocal = part.is_Pow and part.exp.is_negative
        hidden[part] = 1 / part if is_reciprocal else part
    symbols = {part: sp.Dummy() for part in dict.fromkeys(hidden.values())}
    rule = {part: symbols[own] if own == part else 1 / symbols[own] for part, own in hidden.items()}
    rational = expression.xreplace(rule)
    generators = [*by_name(rational.free_symbols - {*symbols.values()}), *symbols.values()]
    with suppress(TooLargeError, ZeroDivisionError):
        translator = Translator(generators, [], 0, set())
        value = translator.ratio(rational)
        if len(value.top) <= _MOST_TERMS:
            grouped = Grouping(translator, _sign_if_all_are_positive).ratio(value)
            return grouped.xreplace({symbol: part for part, symbol in symbols.items()})
    return expression


def _sign_if_all_are_positive(part: Factor) -> sg.Signs:
    return sg.evident(part, (sg.POSITIVE,) * len(part.degrees))


def with_repeats_named(
    formulas: list[sp.Expr], taken: Container[str]
) -> tuple[list[sp.Expr], dict[sp.Symbol, sp.Expr]]:
    """Name each long root or sum that the formulas hold again and again: Q1, Q2, and so on."""
    names = (sp.Symbol(f"Q{k}") for k in count(1) if f"Q{k}" not in taken)
    meanings: dict[sp.Symbol, sp.Expr] = {}
    for are_roots in (True, False):
        for part in _repeats(formulas, are_roots):
            name = next(names)
            meanings[name] = sp.sqrt(part) if are_roots else part
            rule = {sp.sqrt(part): name, 1 / sp.sqrt(part): 1 / name} if are_roots else {part: name}
            formulas = [formula.xreplace(rule) for formula in formulas]
    return formulas, meanings


def _repeats(formulas: list[sp.Expr], are_roots: bool) -> list[sp.Expr]:
    """The radicands, or else the divisors, that are worth a name. The longest come first."""
    times: Counter[sp.Expr] = Counter()
    for part in sp.preorder_traversal(sp.Tuple(*formulas)):
        if part.is_Pow and (abs(part.exp) == sp.S.Half if are_roots else part.exp.is_negative):
            times[part.base] += 1
    long = [part for part in times if weight(part) >= _LIGHTEST_NAMED]
    return sorted((part for part in long if times[part] >= _FEWEST_REPEATS), key=weight)[::-1]


def short_formula(
    name: sp.Symbol, parameter: sp.Symbol, where: Where, seconds: float
) -> Iterator[sp.Expr]:
    """A task for the worker."""
    begin_task(seconds)
    yield Elasticities(parameter, where, shorten=True).of(name)
