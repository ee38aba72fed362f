"""Conditions: and/or combinations of the signs of irreducible polynomials."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from sympatry.symbolic.algebra import signs as sg
from sympatry.symbolic.algebra.polynomials import Factor, Poly, factor
from sympatry.symbolic.algebra.ratios import Ratio
from sympatry.symbolic.algebra.signs import ANY, Knowledge, Signs


class _Connectives:
    """Lets formulas be joined with `&` and `|`, and negated with `~`."""

    def __and__(self: Any, other: Formula) -> Formula:
        return all_of([self, other])

    def __or__(self: Any, other: Formula) -> Formula:
        return some_of([self, other])

    def __invert__(self: Any) -> Formula:
        return negation(self)


@dataclass(frozen=True)
class Sign(_Connectives):
    """A literal: `factor` has one of `signs`."""

    factor: Factor
    signs: Signs


@dataclass(frozen=True)
class All(_Connectives):
    """A conjunction. Make it with `all_of`, which simplifies it."""

    parts: tuple[Formula, ...]


@dataclass(frozen=True)
class Some(_Connectives):
    """A disjunction. Make it with `some_of`, which simplifies it."""

    parts: tuple[Formula, ...]


Formula = Sign | All | Some
Cube = Mapping[Factor, Signs]  # a conjunction of signs

TRUE: Formula = All(())
FALSE: Formula = Some(())


def all_of(parts: Iterable[Formula]) -> Formula:
    return _joined(All, parts)


def some_of(parts: Iterable[Formula]) -> Formula:
    return _joined(Some, parts)


def _joined(kind: type[All] | type[Some], parts: Iterable[Formula]) -> Formula:
    """A flat conjunction or disjunction, with one literal for each factor and no part twice.

    `parts` is read no further than to one that decides the whole.
    """
    decisive = FALSE if kind is All else TRUE
    signs_by_factor: dict[Factor, Signs] = {}
    compound: dict[Formula, None] = {}  # a set that keeps its order
    for part in parts:
        if part == decisive:
            return decisive
        items = part.parts if isinstance(part, kind) else (part,)
        for item in items:
            if not isinstance(item, Sign):
                compound[item] = None
                continue
            before = signs_by_factor.get(item.factor, item.signs)
            merged = before & item.signs if kind is All else before | item.signs
            # As in "p > 0 and p < 0", or in "p > 0 or p ≤ 0".
            if merged in (0, ANY):
                return decisive
            signs_by_factor[item.factor] = merged

    merged_literals = [Sign(part, signs) for part, signs in signs_by_factor.items()]
    joined = (*merged_literals, *compound)
    return joined[0] if len(joined) == 1 else kind(joined)


def negation(formula: Formula) -> Formula:
    """By De Morgan's laws, down to the literals, which take the other signs."""
    if isinstance(formula, Sign):
        return Sign(formula.factor, ANY ^ formula.signs)
    negated = map(negation, formula.parts)
    return some_of(negated) if isinstance(formula, All) else all_of(negated)


def conjuncts(formula: Formula) -> tuple[Formula, ...]:
    return formula.parts if isinstance(formula, All) else (formula,)


def cube_of(formula: Formula) -> dict[Factor, Signs]:
    """The conjuncts that are plain signs. `formula` implies them."""
    return {part.factor: part.signs for part in conjuncts(formula) if isinstance(part, Sign)}


def of_cube(cube: Cube) -> Formula:
    return all_of(Sign(part, signs) for part, signs in cube.items())


def non_zero(parts: Iterable[Factor]) -> Formula:
    return all_of(Sign(part, sg.NON_ZERO) for part in parts)


def cubes(formula: Formula, cube: Cube) -> Iterator[Cube]:
    """The disjunctive normal form of `formula` within `cube`, one conjunction at a time."""
    formula = given(formula, lambda part: cube.get(part, ANY))
    if formula == FALSE:
        return
    plain = {part: signs & cube.get(part, ANY) for part, signs in cube_of(formula).items()}
    choices = [part for part in conjuncts(formula) if isinstance(part, Some)]
    if not choices:
        yield {**cube, **plain}
    elif plain:
        # The plain signs may settle some of the choices.
        yield from cubes(all_of(choices), {**cube, **plain})
    else:
        # Branch on the choice with the fewest options.
        first = min(choices, key=lambda choice: len(choice.parts))
        rest = [choice for choice in choices if choice is not first]
        for option in first.parts:
            yield from cubes(all_of([option, *rest]), cube)


def literals(formula: Formula) -> Iterator[Sign]:
    if isinstance(formula, Sign):
        yield formula
    else:
        for part in formula.parts:
            yield from literals(part)


def atoms(*formulas: Formula) -> list[Factor]:
    """The distinct factors whose signs the formulas speak of, in order."""
    found: dict[Factor, None] = {}
    for formula in formulas:
        for literal in literals(formula):
            found[literal.factor] = None
    return list(found)


def mentioned(formula: Formula) -> set[int]:
    """The numbers of the generators that occur in it."""
    return {index for atom in atoms(formula) for index in atom.degrees}


def rebuilt(formula: Formula, change: Callable[[Sign], Formula]) -> Formula:
    """`formula` with each literal replaced by what `change` makes of it."""
    if isinstance(formula, Sign):
        return change(formula)
    return _joined(type(formula), (rebuilt(part, change) for part in formula.parts))


def given(formula: Formula, known: Knowledge) -> Formula:
    """`formula` without the signs that `known` settles."""

    def settle(literal: Sign) -> Formula:
        possible = known(literal.factor)
        if not possible & literal.signs:
            return FALSE
        if not possible & ~literal.signs:
            return TRUE
        return literal

    return rebuilt(formula, settle)


def holds(formula: Formula, sign: Knowledge) -> bool:
    """The truth of `formula` at a point, where each factor has one sign."""
    if isinstance(formula, Sign):
        return bool(sign(formula.factor) & formula.signs)
    truths = (holds(part, sign) for part in formula.parts)
    return all(truths) if isinstance(formula, All) else any(truths)


def sign_is(value: Poly | Ratio, signs: Signs, known: Knowledge = lambda _: ANY) -> Formula:
    """The condition that `value` has one of `signs`. A ratio has none where its bottom is zero."""
    # Where it has a value, top/bottom has the sign of top·bottom.
    polys = value.parts if isinstance(value, Ratio) else (value,)
    settled = sg.POSITIVE  # the sign of the constants, and of the factors whose sign is known
    undecided = []
    no_pole = []
    for position, poly in enumerate(polys):
        is_bottom = position == 1
        constant, parts = factor(poly)
        settled = sg.times(settled, sg.of_number(constant))
        for part, exponent in parts:
            possible = known(part)
            if is_bottom and possible & sg.ZERO:
                no_pole.append(Sign(part, sg.NON_ZERO))
            if possible in sg.SINGLE:
                settled = sg.times(settled, sg.raised(possible, exponent))
            else:
                undecided.append((part, exponent, possible))
    return all_of([*no_pole, _product_is(settled, undecided, signs)])


def _product_is(settled: Signs, parts: list[tuple[Factor, int, Signs]], signs: Signs) -> Formula:
    """The condition that the sign `settled`, times the product of `parts`, is one of `signs`.

    Each part is a factor, its exponent, and the signs that it can have.
    """
    if not parts or settled == sg.ZERO:
        return TRUE if settled & signs else FALSE
    if signs in (0, ANY):
        return TRUE if signs else FALSE
    if signs & sg.ZERO:
        # "≥ 0" is "not < 0". In a strict condition no factor is zero, which leaves fewer cases.
        return negation(_product_is(settled, parts, ANY ^ signs))

    part, exponent, possible = parts[0]
    rest = parts[1:]
    if signs == sg.NON_ZERO or exponent % 2 == 0:
        # It matters only that this factor is not zero.
        is_non_zero = Sign(part, sg.NON_ZERO) if possible & sg.ZERO else TRUE
        return all_of([is_non_zero, _product_is(settled, rest, signs)])

    cases = []
    for sign in sg.STRICT:
        if possible & sign:
            of_rest = _product_is(sg.times(settled, sign), rest, signs)
            cases.append(all_of([Sign(part, sign), of_rest]))
    return some_of(cases)


def composed(
    formula: Formula, values: Mapping[int, Ratio], known: Knowledge = lambda _: ANY
) -> Formula:
    """`formula` with ratios put in for generators, one after the other."""

    def at_values(literal: Sign) -> Formula:
        return sign_is(Ratio(literal.factor.poly).at(values), literal.signs, known)

    return rebuilt(formula, at_values)
