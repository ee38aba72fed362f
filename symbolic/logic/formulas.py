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
    def __and__(self: Any, other: Formula) -> Formula:
        return all_of([self, other])

    def __or__(self: Any, other: Formula) -> Formula:
        return some_of([self, other])

    def __invert__(self: Any) -> Formula:
        return negation(self)


@dataclass(frozen=True)
class Sign(_Connectives):
    factor: Factor
    signs: Signs


@dataclass(frozen=True)
class All(_Connectives):
    parts: tuple[Formula, ...]


@dataclass(frozen=True)
class Some(_Connectives):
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
    decisive = FALSE if kind is All else TRUE
    literals: dict[Factor, Signs] = {}
    others: dict[Formula, None] = {}
    for part in parts:
        if part == decisive:
            return decisive
        for item in part.parts if isinstance(part, kind) else (part,):
            if not isinstance(item, Sign):
                others[item] = None
                continue
            before = literals.get(item.factor, item.signs)
            literals[item.factor] = before & item.signs if kind is All else before | item.signs
            if literals[item.factor] in (0, ANY):
                return decisive
    items = (*(Sign(*literal) for literal in literals.items()), *others)
    return items[0] if len(items) == 1 else kind(items)


def negation(formula: Formula) -> Formula:
    if isinstance(formula, Sign):
        return Sign(formula.factor, ANY ^ formula.signs)
    return (some_of if isinstance(formula, All) else all_of)(map(negation, formula.parts))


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
    """Conjunctions, each within `cube`, that together cover `formula`: its disjunctive normal form."""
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
    return list(dict.fromkeys(literal.factor for formula in formulas for literal in literals(formula)))


def mentioned(formula: Formula) -> set[int]:
    return {index for atom in atoms(formula) for index in atom.degrees}


def rebuilt(formula: Formula, change: Callable[[Sign], Formula]) -> Formula:
    if isinstance(formula, Sign):
        return change(formula)
    return _joined(type(formula), (rebuilt(part, change) for part in formula.parts))


def given(formula: Formula, known: Knowledge) -> Formula:
    """`formula` without the signs that `known` settles."""

    def settle(literal: Sign) -> Formula:
        possible = known(literal.factor)
        return FALSE if not possible & literal.signs else literal if possible & ~literal.signs else TRUE

    return rebuilt(formula, settle)


def holds(formula: Formula, sign: Knowledge) -> bool:
    """The truth of `formula` at a point, where each factor has one sign."""
    if isinstance(formula, Sign):
        return bool(sign(formula.factor) & formula.signs)
    return (all if isinstance(formula, All) else any)(holds(part, sign) for part in formula.parts)


def sign_is(value: Poly | Ratio, signs: Signs, known: Knowledge = lambda _: ANY) -> Formula:
    """The condition that `value` has one of `signs`. A ratio has none where its bottom is zero."""
    polys = value.parts if isinstance(value, Ratio) else (value,)
    unit, open_parts, defined = sg.POSITIVE, [], []
    for position, poly in enumerate(polys):
        constant, parts = factor(poly)
        unit = sg.times(unit, sg.of_number(constant))
        for part, exponent in parts:
            possible = known(part)
            if position and possible & sg.ZERO:
                defined.append(Sign(part, sg.NON_ZERO))
            if possible in sg.SINGLE:
                unit = sg.times(unit, sg.raised(possible, exponent))
            else:
                open_parts.append((part, exponent, possible))
    return all_of([*defined, _product_is(unit, open_parts, signs)])


def _product_is(unit: Signs, parts: list[tuple[Factor, int, Signs]], signs: Signs) -> Formula:
    if not parts or unit == sg.ZERO:
        return TRUE if unit & signs else FALSE
    if signs in (0, ANY):
        return TRUE if signs else FALSE
    if signs & sg.ZERO:
        return negation(_product_is(unit, parts, ANY ^ signs))
    (part, exponent, possible), rest = parts[0], parts[1:]
    if signs == sg.NON_ZERO or exponent % 2 == 0:
        first = Sign(part, sg.NON_ZERO) if possible & sg.ZERO else TRUE
        return all_of([first, _product_is(unit, rest, signs)])
    return some_of(
        all_of([Sign(part, sign), _product_is(sg.times(unit, sign), rest, signs)])
        for sign in sg.STRICT
        if possible & sign
    )


def composed(formula: Formula, values: Mapping[int, Ratio], known: Knowledge = lambda _: ANY) -> Formula:
    """`formula` with ratios put in for generators, one after the other."""
    return rebuilt(formula, lambda s: sign_is(Ratio(s.factor.poly).at(values), s.signs, known))
