"""Stability without solving for the equilibrium: Volterra's function to second order (Goh 1977).

Let ξ be the relative deviations, and write each rate as a sum of terms t. The relative change of a
term is e·ξ, where e has its elasticities. For V = Σ c·x*·ξ²/2, since the terms of each rate sum to
zero,

    2·V′ = Σ over the rates i and their terms t of c_i·t·((e·ξ)² − (e·ξ − ξ_i)²).

That is a sum of squares of a few linear forms, and the coefficient of each is linear in the weights
c. If positive weights make none positive, no eigenvalue is on the right. None is on the axis either
if no solution but zero keeps all the squares with a negative coefficient at zero (LaSalle 1960).
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from itertools import combinations, islice

from flint import fmpq, fmpq_mat

from sympatry.symbolic.algebra import signs as sg
from sympatry.symbolic.algebra import work
from sympatry.symbolic.algebra.division import divided
from sympatry.symbolic.algebra.matrices import determinant
from sympatry.symbolic.algebra.polynomials import TooLargeError
from sympatry.symbolic.algebra.ratios import Ratio
from sympatry.symbolic.logic import formulas as fm
from sympatry.symbolic.logic.formulas import Formula
from sympatry.symbolic.logic.points import Point
from sympatry.symbolic.logic.proofs import NotShown, Proved, Step, require
from sympatry.symbolic.logic.prover import QUICK
from sympatry.symbolic.logic.region import Region
from sympatry.symbolic.stability.blocks import Block
from sympatry.symbolic.stability.question import StabilityQuestion

Vector = list[Ratio]

_SAMPLES = 4  # at which weights must work before they are sought in symbols
_MOST_VERTICES = 3000  # that are looked at
_MOST_WEIGHTS = 3  # that are tried in symbols
_ROUNDING = fmpq(1, 10**20)  # a sample at an irrational root has 60 digits


@dataclass
class _Square:
    """(form·ξ)², with the coefficient `by_weight`·c in 2·V′."""

    form: Vector
    by_weight: Vector


def prove(question: StabilityQuestion) -> Proved[Formula]:
    steps = _proof(question.block)
    if steps is None:
        raise NotShown("no weights were found")
    answer = fm.FALSE if question.spectrum == "some right" else fm.TRUE
    return Proved(answer, "Volterra's weights", steps)


@lru_cache(maxsize=64)
def _proof(block: Block) -> tuple[Step, ...] | None:
    """One proof answers all three questions about a block."""
    if len(block.variables) < 3:
        return None  # the Routh-Hurwitz conditions are quicker
    with block.prover.afresh(), suppress(NotShown, TooLargeError, ZeroDivisionError):
        region = block.family.own_region
        system = block.family.system
        is_positive = (region.evident(system.generator(x)) == sg.POSITIVE for x in block.variables)
        require(all(is_positive), "V is positive only if the coordinates are")
        squares = _squares(block)
        for weights in islice(_candidate_weights(squares, region), _MOST_WEIGHTS):
            with suppress(NotShown):
                return _checked(block, squares, weights, region)
    return None


def _squares(block: Block) -> list[_Square]:
    ring = block.family.system.ring
    zero = Ratio(ring.constant(0))
    squares: dict[str, _Square] = {}

    def add(vector: Vector, row: int, coefficient: Ratio) -> None:
        """Parallel forms share a square."""
        lead = next((entry for entry in vector if not entry.is_zero()), None)
        if lead is not None:
            is_alone = sum(not entry.is_zero() for entry in vector) == 1
            scale = lead if is_alone or not lead.generators else zero + 1
            reason = "it is a number, or the only entry"
            form = [divided(entry, scale).because(reason) for entry in vector]
            square = squares.setdefault(repr(form), _Square(form, [zero] * len(vector)))
            square.by_weight[row] += coefficient * scale**2

    reason = "its numerator is a monomial in these variables, so only the term's own poles are left"
    for row, x in enumerate(block.variables):
        for term in block.terms(x):
            elasticities = []
            for y in block.variables:
                relative_slope = term.derivative(y) * Ratio(ring.gen(y))
                elasticities.append(divided(relative_slope, term).because(reason))
            add(elasticities, row, term)
            less_own = [entry - int(column == row) for column, entry in enumerate(elasticities)]
            add(less_own, row, -term)
    return [square for square in squares.values() if not _is_zero(square.by_weight)]


def _is_zero(vector: Vector) -> bool:
    return all(entry.is_zero() for entry in vector)


def _candidate_weights(squares: Sequence[_Square], region: Region) -> Iterator[Vector]:
    """The conditions on the weights form a cone.

    Numbers propose which of them hold with equality on an edge of it.
    """
    samples = region.samples[:_SAMPLES]
    if not samples:
        return
    at_samples = [[_at(square.by_weight, point) for square in squares] for point in samples]
    # A condition can be tight only if it weighs a gain against a loss.
    mixed = [k for k, row in enumerate(at_samples[0]) if max(row) > 0 > min(row)]
    size = len(squares[0].form)
    seen: list[list[fmpq]] = []
    for tight in islice(combinations(mixed, size - 1), _MOST_VERTICES):
        work.spend(0.1)
        first = _feasible_weights(at_samples[0], tight)
        if first is None or any(_are_close(first, other) for other in seen):
            continue
        if all(_feasible_weights(rows, tight) for rows in at_samples[1:]):
            seen.append(first)
            weights = _null_vector([squares[k].by_weight for k in tight])
            yield weights if weights[0](samples[0].values) > 0 else [-weight for weight in weights]


def _at(vector: Vector, point: Point) -> list[fmpq]:
    return [entry(point.values) for entry in vector]


def _feasible_weights(rows: list[list[fmpq]], tight: Sequence[int]) -> list[fmpq] | None:
    """The weights, the last being 1, that make these conditions tight, if they meet the others."""
    matrix = fmpq_mat([rows[k][:-1] for k in tight])
    right_side = fmpq_mat([[-rows[k][-1]] for k in tight])
    try:
        solution = matrix.solve(right_side)
    except ZeroDivisionError:
        return None
    weights = [*solution.entries(), fmpq(1)]
    if min(weights) <= 0:
        return None
    for row in rows:
        parts = [entry * weight for entry, weight in zip(row, weights, strict=True)]
        if sum(parts) > _ROUNDING * max(map(abs, parts)):
            return None
    return weights


def _are_close(first: Sequence[fmpq], second: Sequence[fmpq]) -> bool:
    return all(abs(a - b) <= _ROUNDING * a for a, b in zip(first, second, strict=True))


def _null_vector(rows: list[Vector]) -> Vector:
    """Of n − 1 rows, by Cramer's rule, without the factor that its entries share."""
    columns = range(len(rows) + 1)
    minors = [determinant([row[:j] + row[j + 1 :] for row in rows]) * (-1) ** j for j in columns]
    shortest = min(minors, key=lambda minor: minor.size)
    reason = "the weights are checked to be positive"
    return [divided(minor, shortest).because(reason) for minor in minors]


def _checked(
    block: Block, squares: Sequence[_Square], weights: Vector, region: Region
) -> tuple[Step, ...]:
    is_positive = (_is(weight, sg.POSITIVE, region) for weight in weights)
    require(all(is_positive), "a weight may not be positive")
    vanishing = []
    coefficients = []
    for square in squares:
        coefficient = _product(square.by_weight, weights)
        is_non_positive = _is(coefficient, sg.NON_POSITIVE, region)
        require(is_non_positive, "a square may have a positive coefficient")
        coefficients.append(coefficient)
        if _is(coefficient, sg.NEGATIVE, region):
            vanishing.append(square.form)
    is_off_the_axis = _only_zero_keeps(vanishing, block, region)
    require(is_off_the_axis, "an eigenvalue may be on the imaginary axis")
    rests_on = {
        "variables": tuple(map(block.family.system.ring.gen, block.variables)),
        "weights": tuple(weights),
        "forms": tuple(tuple(square.form) for square in squares),
        "coefficients": tuple(coefficients),
        "vanishing": tuple(map(tuple, vanishing)),
    }
    decreases = "V' is minus a sum of squares"
    never_rests = "no solution of the linear equations but zero keeps V constant"
    return (
        Step("diagonal stability", decreases, rests_on, source="Goh 1977"),
        Step("LaSalle", never_rests, source="LaSalle 1960"),
    )


def _is(value: Ratio, signs: sg.Signs, region: Region) -> bool:
    """Whether it has a value, and one of these signs, throughout."""
    return region.excludes(~fm.sign_is(value, signs, region.evident), 2 * QUICK)


def _product(left: Vector, right: Vector) -> Ratio:
    return sum((a * b for a, b in zip(left, right, strict=True)), left[0] * 0)


def _only_zero_keeps(forms: Sequence[Vector], block: Block, region: Region) -> bool:
    """A form that stays zero has derivatives that do too. Do all those have full rank?"""
    ring = block.family.system.ring
    size = len(block.variables)
    coordinates = [Ratio(ring.gen(x)) for x in block.variables]
    # In the deviations themselves, whose derivatives the block gives.
    waiting = []
    for form in sorted(forms, key=lambda form: sum(entry.size for entry in form)):
        pairs = zip(form, coordinates, strict=True)
        reason = "the coordinates are positive"
        waiting.append([divided(entry, x).because(reason) for entry, x in pairs])
    columns = [list(column) for column in zip(*block.matrix, strict=True)]
    pivots: dict[int, Vector] = {}
    while waiting and len(pivots) < size:
        form = waiting.pop(0)
        for column, row in pivots.items():
            form = [entry - form[column] * other for entry, other in zip(form, row, strict=True)]
        for column in sorted(range(size), key=lambda column: form[column].size):
            if not form[column].is_zero() and _is(form[column], sg.NON_ZERO, region):
                reason = "the pivot is not zero"
                pivots[column] = [divided(entry, form[column]).because(reason) for entry in form]
                waiting.append([_product(pivots[column], other) for other in columns])
                break
    return len(pivots) == size
