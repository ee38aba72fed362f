"""Where a formula has a real value, as it is written.

Algebra forgets this: (a^2 - 1)/(a - 1) becomes a + 1, and sqrt(a - 1) a new unknown. So the
conditions are read off the formula first, and go with it to the prover and into the result.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping

import sympy as sp

from sympatry.symbolic.language.values import Values, as_positive, is_defined, replaced

Definitions = Mapping[sp.Symbol, sp.Expr]


def needs(formula: sp.Basic, definitions: Definitions) -> list[sp.Basic]:
    """Conditions that all hold exactly where `formula` has a value. Those of inner parts come first."""
    known: dict[sp.Basic, list[sp.Basic]] = {}

    def of(part: sp.Basic) -> list[sp.Basic]:
        if part not in known:
            known[part] = [need for need in dict.fromkeys(find(part)) if need != sp.true]
        return known[part]

    def find(part: sp.Basic) -> Iterator[sp.Basic]:
        if part in definitions:
            yield from of(definitions[part])
        elif isinstance(part, sp.Piecewise):
            yield from in_branches(
                (condition, of(condition), of(value)) for value, condition in part.args
            )
        else:
            for argument in part.args:
                yield from of(argument)
            yield from _own_needs(part)

    return of(formula)


def in_branches(
    branches: Iterable[tuple[sp.Basic, list[sp.Basic], list[sp.Basic]]],
) -> Iterator[sp.Basic]:
    """The needs of a piecewise formula, from each branch's condition, that condition's needs, and its value's."""
    taken_earlier = sp.false
    for condition, of_condition, of_value in branches:
        yield from (taken_earlier | need for need in of_condition)
        yield from (taken_earlier | ~condition | need for need in of_value)
        taken_earlier |= condition


def _own_needs(part: sp.Basic) -> Iterator[sp.Basic]:
    """What one operation asks of its arguments."""
    if part.is_Pow:
        yield from of_power(part.base, part.exp)
    elif isinstance(part, sp.log):
        yield part.args[0] > 0
    elif isinstance(part, sp.asin | sp.acos):
        yield from (part.args[0] >= -1, part.args[0] <= 1)
    elif isinstance(part, sp.atanh):
        yield from (part.args[0] > -1, part.args[0] < 1)
    elif isinstance(part, sp.acosh):
        yield part.args[0] >= 1
    elif isinstance(part, sp.tan):
        yield sp.Ne(sp.cos(part.args[0]), 0)
    elif isinstance(part, sp.Mod):
        yield sp.Ne(part.args[1], 0)
    elif isinstance(part, sp.factorial):
        yield (part.args[0] > -1) | ~_is_whole(part.args[0])


def of_power(base: sp.Expr, exponent: sp.Expr) -> Iterator[sp.Basic]:
    """A negative number has whole powers only, and zero has no negative power."""
    if exponent.is_Integer:
        if exponent < 0:
            # A square is zero only where its base is.
            yield sp.Ne(
                base.base if base.is_Pow and base.exp.is_Integer and base.exp > 0 else base,
                0,
                evaluate=False,
            )
    elif exponent.is_number:
        yield base > 0 if exponent < 0 else base >= 0
    else:
        yield (base >= 0) | _is_whole(exponent)
        yield sp.Ne(base, 0) | (exponent >= 0)


def _is_whole(value: sp.Expr) -> sp.Basic:
    return sp.Eq(value, sp.floor(value))


def valued(condition: sp.Basic, rule: Values) -> sp.Basic:
    """`condition` with values put in. A comparison that they leave without a meaning is false."""
    if not condition.is_Relational:
        condition = sp.to_nnf(condition, simplify=False)
    if isinstance(condition, sp.And | sp.Or):
        return condition.func(*(valued(part, rule) for part in condition.args))
    if not condition.is_Relational:
        return condition
    sides = [replaced(side, rule) for side in condition.args]
    return condition.func(*sides) if all(map(is_defined, sides)) else sp.false


def given_positive(condition: sp.Basic, positive: Iterable[sp.Symbol]) -> sp.Basic:
    """`condition` without the comparisons that are plainly true or false once these symbols are positive."""
    positive = set(positive)
    if isinstance(condition, sp.And | sp.Or):
        return condition.func(*(given_positive(part, positive) for part in condition.args))
    settled = as_positive(condition, positive)
    return settled if settled in (sp.true, sp.false) else condition
