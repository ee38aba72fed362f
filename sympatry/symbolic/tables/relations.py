"""The user's named quantities, as polynomial relations by which a formula can be rewritten."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from copy import copy
from dataclasses import dataclass, field
from functools import cached_property

import sympy as sp

from sympatry.symbolic.algebra import signs as sg
from sympatry.symbolic.algebra import work
from sympatry.symbolic.algebra.division import solved
from sympatry.symbolic.algebra.polynomials import Factor, Poly, TooLargeError, degree, generators
from sympatry.symbolic.algebra.ratios import Ratio
from sympatry.symbolic.language.values import as_positive
from sympatry.symbolic.structure.system import System

# A substitution is not tried if the power that it must multiply out could have more terms.
_MOST_TERMS_OF_A_POWER = 500
# A form that has grown by more than this factor and this margin will hardly become short again.
_MOST_GROWTH = 6
_GROWTH_MARGIN = 40

# How much there is to read in a symbol, where a parameter counts 1. Of two forms of one length,
# that with a name is preferred, and that with a variable or an irrational part is avoided.
_NAME_WEIGHT = 0.9
_THRESHOLD_WEIGHT = 1.8  # a name that the user did not choose must save more
_VARIABLE_WEIGHT = 1.1
_IRRATIONAL_WEIGHT = 2.0
_EXPONENT_WEIGHT = 0.2
_CONSTANT_WEIGHT = 0.7
# A longer polynomial is not weighed term by term, since nobody would read it in any form.
_MOST_TERMS_WEIGHED = 200


@dataclass(frozen=True)
class Relation:
    """The equation `poly` = 0.

    It can bring in the generator `target`, if there is one, and remove any other that is linear.
    """

    poly: Poly
    target: int | None = None
    _known: dict[str, list[Ratio]] = field(default_factory=dict, init=False, compare=False)

    @cached_property
    def _solutions(self) -> dict[int, Ratio]:
        """The equation solved for each generator that it can remove."""
        reason = "`poly` is irreducible, so it divides the change; "
        reason += "and the poles of each form are checked"
        solutions = {}
        for index in generators(self.poly):
            if index != self.target and degree(self.poly, index) == 1:
                solutions[index] = solved(self.poly, index).because(reason)
        return solutions

    def rewritings(self, form: Ratio) -> list[Ratio]:
        """The forms that one substitution gives."""
        # The rows of a table share most of their parts, so the answers are kept.
        key = repr(form)
        if key not in self._known:
            with work.apart():
                self._known[key] = list(self._rewritings(form))
        return self._known[key]

    def _rewritings(self, form: Ratio) -> Iterator[Ratio]:
        top_degrees = form.top.degrees()
        bottom_degrees = form.bottom.degrees()
        for index, value in self._solutions.items():
            highest = int(max(top_degrees[index], bottom_degrees[index]))
            if highest < 1 or len(self.poly) ** highest > _MOST_TERMS_OF_A_POWER:
                continue
            try:
                option = form.substituted(index, value)
            except (ZeroDivisionError, TooLargeError):
                continue
            if not option.is_zero() and option.size <= _MOST_GROWTH * form.size + _GROWTH_MARGIN:
                yield option


class Names:
    """The named quantities that have a value throughout the region, and the parameters replaced.

    Attributes
    ----------
    relations
        The definition of each.
    meanings
        The value of each that is rational, by its generator.
    roots
        The generators of those that are positive square roots, as R0 often is.
    weights
        How much there is to read in a generator, where that is not 1.
    crossings
        The generator of each threshold, by the factor that changes sign where it crosses 1.
    translator
        It writes the generators of these thresholds too.
    """

    def __init__(self, system: System) -> None:
        self.relations: list[Relation] = []
        self.meanings: dict[int, Ratio] = {}
        self.roots: set[int] = set()
        self.crossings: dict[Factor, int] = {}
        self.translator = system.translator
        self._system = system
        for replaced, _ in system.working:
            self._add(replaced, Ratio(system.ring.gen(replaced)).at(system.working))
        for name in system.usable_names:
            self._add_name(system, name)

        named = map(system.translator.index, system.problem.names)
        self.weights = dict.fromkeys(named, _NAME_WEIGHT)
        self.weights |= dict.fromkeys(system.translator.irrational, _IRRATIONAL_WEIGHT)
        self.weights |= dict.fromkeys(system.variables, _VARIABLE_WEIGHT)
        self._weighed: dict[Factor, float] = {}

    def with_thresholds(self, thresholds: Sequence[tuple[sp.Symbol, Ratio, Factor]]) -> Names:
        """With further names, each with its value and its factor. They may have poles elsewhere."""
        if not thresholds:
            return self
        system = self._system
        wider = copy(self)
        wider.relations = list(self.relations)
        wider.meanings = dict(self.meanings)
        wider.weights = dict(self.weights)
        wider.crossings = {}
        wider._weighed = {}
        wider.translator = copy(self.translator)
        wider.translator.meanings = list(self.translator.meanings)
        free = list(system.thresholds)
        for symbol, value, part in thresholds:
            if symbol in system.problem.names:
                index = system.translator.index(symbol)
            elif free:
                index = free.pop(0)
                wider.translator.meanings[index] = symbol
                wider.weights[index] = _THRESHOLD_WEIGHT
            else:
                continue
            # A name that has replaced a parameter needs no rewriting.
            if index not in value.generators:
                wider.crossings.setdefault(part, index)
                if index not in wider.meanings:
                    wider._add(index, value)
        return wider

    def _add_name(self, system: System, name: sp.Symbol) -> None:
        """Add it if the ring can express it or its square, and it has no pole in the region."""
        meaning = system.problem.names[name]
        if meaning.is_Symbol:  # a second name for a parameter shortens nothing
            return
        is_root = not system.knows(meaning)
        if is_root and not _is_square_root(system, meaning):
            return
        value = system.ratio(sp.expand_power_base(meaning**2) if is_root else meaning)
        index = system.translator.index(name)
        if index in value.generators:
            # The name has replaced a parameter, and that relation is there already.
            return
        if system.region.signs_of(value.bottom) & sg.ZERO:
            return

        if not is_root:
            self._add(index, value)
        elif system.region.signs_of(value) == sg.POSITIVE:
            self.roots.add(index)
            square = Ratio(system.ring.gen(index) ** 2)
            self.relations.append(Relation((square - value).top, index))

    def _add(self, index: int, value: Ratio) -> None:
        self.meanings[index] = value
        name = Ratio(value.top.context().gen(index))
        self.relations.append(Relation((name - value).top, index))

    def weight(self, part: Factor) -> float:
        """How much there is to read in it."""
        if len(part.poly) > _MOST_TERMS_WEIGHED:
            return part.size
        if part not in self._weighed:
            terms = part.poly.monoms()
            self._weighed[part] = sum(self._term_weight(part, exponents) for exponents in terms)
        return self._weighed[part]

    def _term_weight(self, part: Factor, exponents: tuple[int, ...]) -> float:
        powers = [
            self.weights.get(index, 1) + _EXPONENT_WEIGHT * (exponents[index] > 1)
            for index in part.degrees
            if exponents[index]
        ]
        return sum(powers) if powers else _CONSTANT_WEIGHT


def _is_square_root(system: System, meaning: sp.Expr) -> bool:
    """Whether it is positive, and the ring can express its square."""
    if not meaning.has(sp.Pow) or not system.knows(sp.expand_power_base(meaning**2)):
        return False
    return bool(as_positive(meaning, system.problem.positive).is_positive)
