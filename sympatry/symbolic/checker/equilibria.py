"""That an equilibrium exists, and how many there can be."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from sympatry.symbolic.checker import signs as sg
from sympatry.symbolic.checker.arithmetic import Fraction, coefficients, require
from sympatry.symbolic.checker.hints import Context
from sympatry.symbolic.checker.reading import Model

Support = Sequence[int]


def starred(model: Model, support: Support) -> dict[int, Fraction]:
    """The coordinates of any equilibrium with this support."""
    return {i: model.star[i] if i in support else model.zero for i in model.states}


def _conditions(
    model: Model, support: Support, point: dict[int, Fraction]
) -> list[tuple[Fraction, int]]:
    """The signs that make the point an equilibrium with this support."""
    conditions = [(point[i], sg.POSITIVE if i in support else sg.ZERO) for i in model.states]
    conditions += [(Fraction(divisor).at(point), sg.NON_ZERO) for divisor in model.divisors]
    conditions += [(bound.at(point), sg.NON_NEGATIVE) for bound in model.bounds]
    conditions += [(bound.at(point), sg.POSITIVE) for bound in model.strict]
    return conditions + [(rate.at(point), sg.ZERO) for rate in model.rates]


def at_any(context: Context, support: Support) -> Context:
    """With the starred generators standing for any equilibrium with this support."""
    conditions = _conditions(context.model, support, starred(context.model, support))
    return context.given(*(sg.has(value, signs) for value, signs in conditions))


def exists(context: Context, support: Support) -> None:
    """The hint is a point. Its coordinates may hold a positive root of a polynomial."""
    model = context.model

    def apply(hint: Any) -> None:
        inner = context
        if hint["root of"] is not None:
            # A polynomial has a positive root if it has opposite signs at zero and far out.
            polynomial = model.value(hint["root of"])
            require(not polynomial.holds_any(model.states), "a polynomial holds a variable")
            constant, *_, lead = coefficients(polynomial.top, model.unknown)
            context.shows(Fraction(constant * lead), sg.NEGATIVE, "the polynomial has a root")
            is_a_root = sg.has(polynomial.top, sg.ZERO)
            inner = context.given(sg.has(model.generator(model.unknown), sg.POSITIVE), is_a_root)
        coordinates = model.values(hint["point"], len(model.x))
        require(not any(x.holds_any(model.states) for x in coordinates), "a point holds a variable")
        for value, signs in _conditions(model, support, dict(enumerate(coordinates))):
            inner.shows(value, signs, "the point is an equilibrium")

    if list(support) not in context.existing:
        context.hints.use("equilibrium", apply, support)


def at_most(context: Context, support: Support, count: int) -> None:
    """All coordinates are functions of one, which is a root of a polynomial of this degree."""
    model = context.model
    stars = [len(model.x) + i for i in support]
    solved = at_any(context, support).solving(stars)
    left = [index for index in stars if index not in solved.solved]
    require(count >= 1 and len(left) <= 1, "more than one coordinate is left")

    def apply(text: Any) -> None:
        polynomial = context.hints.polynomial(text)
        others = [index for index in range(2 * len(model.x)) if index not in left]
        is_in_one = not Fraction(polynomial).holds_any([*others, model.unknown])
        parts = coefficients(polynomial, left[0])
        require(is_in_one and len(parts) <= count + 1, "the polynomial allows too many roots")
        solved.shows(Fraction(polynomial), sg.ZERO, "the coordinate is a root")
        solved.excludes(sg.all_of(sg.has(part, sg.ZERO) for part in parts), "it is not zero")

    if left:
        context.hints.use("polynomial", apply, (solved.state, left[0]))
