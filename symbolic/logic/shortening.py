"""Find a short condition that is proved equal to a long one.

A formula is learnt from points, the prover looks for a point at which it is wrong, and that point joins the
others. A case that the prover can neither refute nor realise joins them whole, so the result is always exact.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from sympatry.symbolic.algebra import signs as sg
from sympatry.symbolic.algebra.polynomials import Factor
from sympatry.symbolic.algebra.signs import ANY, Signs
from sympatry.symbolic.logic import formulas as fm
from sympatry.symbolic.logic.formulas import FALSE, TRUE, Formula, Sign
from sympatry.symbolic.logic.region import PATIENT, Region

Example = tuple[Signs, ...]  # the signs that each atom may have
Costs = Mapping[Factor, float]

_ROUNDS = 40
_QUESTIONS = 6  # hard ones, that one condition may take the time of
_MASKS = (sg.POSITIVE, sg.NEGATIVE, sg.ZERO, sg.NON_NEGATIVE, sg.NON_POSITIVE, sg.NON_ZERO)


def cost_of(part: Factor) -> float:
    return 3 + part.size


def length(formula: Formula, costs: Costs) -> float:
    return sum(costs.get(literal.factor, cost_of(literal.factor)) for literal in fm.literals(formula))


def shorten(formula: Formula, region: Region, costs: Costs | None = None, seconds: float = PATIENT) -> Formula:
    """A condition that equals `formula` throughout `region`.

    It is made of the factors in `formula` and those in `costs`, which says how much each one counts.
    """
    formula = fm.given(formula, region.evident)
    costs = {**{part: cost_of(part) for part in fm.atoms(formula)}, **(costs or {})}
    return learn(formula, region, costs, length(formula, costs), seconds) or formula


def learn(formula: Formula, region: Region, costs: Costs, limit: float, seconds: float) -> Formula | None:
    """A condition of the factors in `costs` alone, no longer than `limit`, that is proved to equal `formula`."""
    formula = fm.given(formula, region.evident)
    if formula in (TRUE, FALSE):
        return formula
    atoms = [part for part in costs if region.evident(part) not in sg.SINGLE]
    doubts: dict[Example, bool] = {}
    with region.prover.within(_QUESTIONS * seconds):
        for _ in range(_ROUNDS):
            examples = [(tuple(map(point.sign, atoms)), fm.holds(formula, point.sign)) for point in region.samples]
            known = dict([*examples, *doubts.items()])
            guess = _Learner(atoms, costs, known).formula()
            if guess is None or length(guess, costs) > limit or any(known[e] != truth for e, truth in examples):
                break
            for truth, mistake in ((True, formula & ~guess), (False, ~formula & guess)):
                if (case := next(region.cases(mistake, seconds), None)) is not None:
                    if case[1] is None:
                        doubts[tuple(case[0].get(part, ANY) & region.evident(part) for part in atoms)] = truth
                    break
            else:
                return guess
            if region.prover.remaining <= 0 and len(doubts) > 12:
                break
    return None


Literal = tuple[int, Signs]


class _Learner:
    """A cheap formula that is true on some examples and false on the others. Sets of examples are bit masks."""

    def __init__(self, atoms: Sequence[Factor], costs: Costs, examples: Mapping[Example, bool]) -> None:
        self.atoms, self.costs = atoms, costs
        self.positives = sum(1 << k for k, truth in enumerate(examples.values()) if truth)
        self.negatives = (1 << len(examples)) - 1 - self.positives
        self.true_on = {
            (i, mask): sum(1 << k for k, example in enumerate(examples) if not example[i] & ~mask)
            for i in range(len(atoms))
            for mask in _MASKS
        }

    def formula(self) -> Formula | None:
        return self._best(self.positives, self.negatives, depth=2)

    def _best(self, yes: int, no: int, depth: int) -> Formula | None:
        if not yes or not no:
            return TRUE if yes else FALSE
        options = self._options(yes, no, depth) + [fm.negation(f) for f in self._options(no, yes, depth)]
        return min(options, key=self._rank, default=None)

    def _rank(self, formula: Formula) -> tuple[float, int]:
        return length(formula, self.costs), sum(s.signs not in sg.STRICT for s in fm.literals(formula))

    def _options(self, yes: int, no: int, depth: int) -> list[Formula]:
        """A disjunction of conjunctions, and a conjunction of what always holds with a formula for the rest."""
        options = []
        if (terms := self._disjunction(yes, no)) is not None:
            options.append(fm.some_of(map(self._conjunction, terms)))
        shared = [literal for literal, on in self.true_on.items() if not yes & ~on and self._false_on(literal) & no]
        left = no & ~self._excluded(shared)
        if shared and left and depth and (rest := self._best(yes, left, depth - 1)) is not None:
            still = no & ~self._fails(rest)
            options.append(fm.all_of([self._conjunction(self._cover(shared, still) or []), rest]))
        return options

    def _disjunction(self, yes: int, no: int) -> list[list[Literal]] | None:
        terms, waiting = [], yes
        while waiting:
            term = self._term(waiting, no)
            if term is None:
                return None
            terms.append(term)
            waiting &= ~self._included(term)
        for term in sorted(terms, key=self._price, reverse=True):
            covered = 0
            for other in terms:
                covered |= 0 if other is term else self._included(other)
            if not yes & ~covered:
                terms.remove(term)
        return terms

    def _term(self, yes: int, no: int) -> list[Literal] | None:
        """A cheap conjunction that excludes `no`, and takes in as much of `yes` as it can."""

        def allowed(group: int) -> list[Literal]:
            return [literal for literal, on in self.true_on.items() if not group & ~on]

        if term := self._cover(allowed(yes), no):
            return term
        members = [1 << k for k in range(yes.bit_length()) if yes >> k & 1]
        candidates = []
        for seed in members[:6]:
            usable = allowed(seed)
            candidates.append(self._cover(usable, no))
            for member in members:
                fewer = [literal for literal in usable if self.true_on[literal] & member]
                if not no & ~self._excluded(fewer):
                    usable = fewer
            candidates.append(self._cover(usable, no))
        found = [term for term in candidates if term]
        return min(found, key=lambda t: self._price(t) / (self._included(t) & yes).bit_count(), default=None)

    def _cover(self, usable: list[Literal], no: int) -> list[Literal] | None:
        """Cheap literals among `usable` that together exclude `no`: greedily, from several first choices."""
        if no & ~self._excluded(usable):
            return None

        def ranked(left: int) -> list[Literal]:
            useful = [literal for literal in usable if self._false_on(literal) & left]
            return sorted(useful, key=lambda u: self._price([u]) / (self._false_on(u) & left).bit_count())

        covers = [[literal] for literal in usable if not no & ~self._false_on(literal)]
        for first in ranked(no)[:4]:
            chosen = [first]
            while left := no & ~self._excluded(chosen):
                chosen.append(ranked(left)[0])
            for literal in sorted(chosen, key=lambda u: -self._price([u])):
                if not no & ~self._excluded([other for other in chosen if other != literal]):
                    chosen.remove(literal)
            covers.append(chosen)
        return min(covers, key=self._price) if no else []

    def _price(self, term: list[Literal]) -> float:
        return sum(self.costs[self.atoms[i]] + (0 if mask in sg.STRICT else 0.01) for i, mask in term)

    def _false_on(self, literal: Literal) -> int:
        return self.true_on[literal[0], ANY ^ literal[1]]

    def _excluded(self, term: list[Literal]) -> int:
        result = 0
        for literal in term:
            result |= self._false_on(literal)
        return result

    def _included(self, term: list[Literal]) -> int:
        result = self.positives | self.negatives
        for literal in term:
            result &= self.true_on[literal]
        return result

    def _fails(self, formula: Formula) -> int:
        """The examples on which `formula` is certainly false."""
        if isinstance(formula, Sign):
            return self._false_on((self.atoms.index(formula.factor), formula.signs))
        result = 0 if isinstance(formula, fm.All) else self.positives | self.negatives
        for part in formula.parts:
            result = result | self._fails(part) if isinstance(formula, fm.All) else result & self._fails(part)
        return result

    def _conjunction(self, term: list[Literal]) -> Formula:
        return fm.all_of(Sign(self.atoms[i], mask) for i, mask in term)
