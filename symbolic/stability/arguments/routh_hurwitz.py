"""The Routh-Hurwitz conditions on each factor of the characteristic polynomial. This argument always applies."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from functools import partial

from sympatry.symbolic.algebra.polynomials import Poly, TooLargeError
from sympatry.symbolic.equilibria.root_signs import OWN_COORDINATES, free_of_root
from sympatry.symbolic.logic import formulas as fm
from sympatry.symbolic.logic.formulas import Formula, Sign
from sympatry.symbolic.logic.learning import cost_of, length
from sympatry.symbolic.logic.proofs import Proved, Step
from sympatry.symbolic.logic.prover import QUICK
from sympatry.symbolic.logic.region import Region
from sympatry.symbolic.logic.samples import extended
from sympatry.symbolic.logic.shortening import shorten
from sympatry.symbolic.stability import hurwitz
from sympatry.symbolic.stability.characteristic import LONGEST_SUBSTITUTED
from sympatry.symbolic.stability.minors import LONGEST_SHOWN
from sympatry.symbolic.stability.question import Linearisation, StabilityQuestion

Criterion = Callable[[Sequence[Poly], hurwitz.SignOf], Formula]

_LONGEST_HINT = 100  # a factor of another condition of the row, that is preferred since the reader has met it


def prove(question: StabilityQuestion) -> Proved[Formula]:
    linearisation = question.linearisation
    conditions = _Conditions(linearisation)
    if question.kind == "stable":
        criterion = conditions.of_every_factor(hurwitz.all_left)
        answer = conditions.shortened(criterion, like=fm.TRUE)
    elif question.kind == "unstable":
        criterion = conditions.of_some_factor(hurwitz.some_right)
        answer = conditions.shortened(criterion, like=question.earlier("stable").answer)
    else:
        criterion, answer = _saddle(conditions, question.earlier("unstable").answer)

    coefficients: dict[str, object] = {}
    for number, monic in enumerate(linearisation.characteristic.factors, start=1):
        coefficients |= {f"factor {number}, coefficient {k}": value for k, value in enumerate(monic, start=1)}
    steps = (
        Step("characteristic polynomial", "it is the product of these factors", coefficients),
        Step(
            "Routh-Hurwitz",
            f"it is {question.kind.replace('saddle', 'a saddle')} exactly where the criterion holds",
            {"criterion": criterion, "short form": answer},
            source="Liénard and Chipart 1914",
        ),
    )
    return Proved(answer, "the Routh-Hurwitz conditions", steps)


def _saddle(conditions: _Conditions, unstable: Formula) -> tuple[Formula, Formula]:
    """The criterion for eigenvalues on both sides, and its short form."""
    if sum(map(len, conditions.linearisation.characteristic.factors)) == 1:
        return fm.FALSE, fm.FALSE
    left = conditions.of_some_factor(hurwitz.some_left)
    right = conditions.of_some_factor(hurwitz.some_right)
    if left == fm.TRUE or conditions.region.excludes(unstable & ~left, QUICK):
        return left & right, unstable
    return left & right, conditions.shortened(left & right, like=unstable)


class _Conditions:
    def __init__(self, linearisation: Linearisation) -> None:
        self.linearisation = linearisation
        self.family = linearisation.family
        self._of_placeholders: list[Formula] = []

    def of_every_factor(self, criterion: Criterion) -> Formula:
        return fm.all_of(self._of_each_factor(criterion))

    def of_some_factor(self, criterion: Criterion) -> Formula:
        return fm.some_of(self._of_each_factor(criterion))

    def _of_each_factor(self, criterion: Criterion) -> Iterator[Formula]:
        """One at a time, since a factor that decides the matter spares the rest."""
        for minors in self.linearisation.minors:
            yield criterion(minors.placeholders, partial(minors.sign_is, known=self._of_placeholders))

    @property
    def region(self) -> Region:
        """Where the family exists, with what has been proved of the named coefficients."""
        region = self.linearisation.region
        named = self.linearisation.named
        if not named:
            return region
        return region.given(fm.all_of(self._of_placeholders), extended(region.samples, named))

    def shortened(self, formula: Formula, like: Formula) -> Formula:
        """In the parameters alone where that is not much longer, and by choice in the factors of `like`."""
        if not self.linearisation.characteristic.in_own_coordinates:
            familiar = fm.atoms(like, self.family.exists)
            costs = {part: cost_of(part) - 1 for part in familiar if part.size < _LONGEST_HINT}
            return shorten(formula, self.region, costs)
        own = shorten(formula, self.region, {}, QUICK)
        return self._without_roots(own) if self.family.cells else fm.rebuilt(own, self._without_coordinates)

    def _substituted(self, formula: Formula) -> Formula:
        return fm.composed(formula, self.family.branch.point, self.family.region.evident)

    def _without_coordinates(self, literal: Sign) -> Formula:
        if literal.factor.size > LONGEST_SHOWN:
            return literal
        substituted = self._substituted(literal)
        return substituted if length(substituted, {}) < length(literal, {}) + LONGEST_SHOWN / 2 else literal

    def _without_roots(self, own: Formula) -> Formula:
        family = self.family
        if self.linearisation.named or not any(map(family.system.is_state, fm.atoms(own))):
            return own
        try:
            substituted = self._substituted(own)
        except TooLargeError:
            return own
        if length(substituted, {}) > LONGEST_SUBSTITUTED:
            return own
        free = free_of_root(substituted, family.region, family.cells[-1])
        # A discriminant costs nothing, since the row has it already.
        discriminants = dict.fromkeys(fm.atoms(*(cell.present or fm.TRUE for cell in family.cells)), 0)
        limit = length(own, {}) + OWN_COORDINATES * len(fm.atoms(own))
        return free if free is not None and length(free, discriminants) <= limit else own
