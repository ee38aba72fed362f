"""Learn a cheap condition on signs from examples on which it is true or false.

This is two-level minimisation of a Boolean function that is given only in part. Exact minimisation
is NP-hard, so the search is greedy: it returns a formula that fits every example, and that need not
be the cheapest. It proves nothing about points that are not among the examples.

An atom is an irreducible polynomial, a literal says that an atom has one of some signs, and a term
is a conjunction of literals. An example may leave an atom several signs. A literal is then true on
it only if it is true for all of them, and false only if it is false for all, so it may be neither.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from sympatry.symbolic.algebra import signs as sg
from sympatry.symbolic.algebra.polynomials import Factor
from sympatry.symbolic.algebra.signs import ANY, Signs
from sympatry.symbolic.logic import formulas as fm
from sympatry.symbolic.logic.formulas import FALSE, TRUE, Formula, Sign

Costs = Mapping[Factor, float]  # how much each atom adds to the length of a formula
Example = tuple[Signs, ...]  # the signs that each atom may have
ExampleSet = int  # a bit mask: bit k says whether example k belongs to the set
Literal = tuple[int, Signs]  # the position of an atom, and the signs that it is said to have
Term = list[Literal]

_RELATIONS = (sg.POSITIVE, sg.NEGATIVE, sg.ZERO, sg.NON_NEGATIVE, sg.NON_POSITIVE, sg.NON_ZERO)

# How often shared literals may be drawn out of a formula. Deeper nesting is hard to read.
_NESTING = 2
# A greedy search depends on where it starts, so it is repeated from a few starts.
_SEED_EXAMPLES = 6
_FIRST_LITERALS = 4
# Far less than any atom costs, so it only breaks ties: a > 0 is preferred to a >= 0.
_NON_STRICT_COST = 0.01


def cost_of(part: Factor) -> float:
    """The symbols of a polynomial, and three more for the relation, the zero and a connective."""
    return 3 + part.size


def length(formula: Formula, costs: Costs) -> float:
    """The total cost of the literals. An atom that `costs` lacks counts by its size."""
    total: float = 0
    for literal in fm.literals(formula):
        total += costs.get(literal.factor, cost_of(literal.factor))
    return total


class Learner:
    """The search for a cheap formula that is true on some examples and false on the others.

    Throughout, `accept` are the examples on which a formula must be true, and `reject` those on
    which it must be false.
    """

    def __init__(self, atoms: Sequence[Factor], costs: Costs, examples: Mapping[Example, bool]):
        self.atoms = atoms
        self.costs = costs
        self.everything: ExampleSet = (1 << len(examples)) - 1
        self.positives: ExampleSet = 0
        for k, truth in enumerate(examples.values()):
            if truth:
                self.positives |= 1 << k
        self.negatives: ExampleSet = self.everything - self.positives

        self.true_on: dict[Literal, ExampleSet] = {}
        for position in range(len(atoms)):
            for signs in _RELATIONS:
                true_on = 0
                for k, example in enumerate(examples):
                    if not example[position] & ~signs:
                        true_on |= 1 << k
                self.true_on[position, signs] = true_on

    def formula(self) -> Formula | None:
        """A formula that fits every example, or None if the atoms cannot tell them apart."""
        return self._best(self.positives, self.negatives, _NESTING)

    def _best(self, accept: ExampleSet, reject: ExampleSet, depth: int) -> Formula | None:
        if not accept:
            return FALSE
        if not reject:
            return TRUE
        candidates = self._candidates(accept, reject, depth)
        # A condition may be long as a disjunction while its opposite is short.
        for opposite in self._candidates(reject, accept, depth):
            candidates.append(fm.negation(opposite))
        return min(candidates, key=self._rank, default=None)

    def _rank(self, formula: Formula) -> tuple[float, int]:
        """The shorter formula wins, and then the one with fewer relations that are not strict."""
        non_strict = sum(literal.signs not in sg.STRICT for literal in fm.literals(formula))
        return length(formula, self.costs), non_strict

    def _candidates(self, accept: ExampleSet, reject: ExampleSet, depth: int) -> list[Formula]:
        """A disjunction of terms, and a form `a and b and (...)` with shared literals drawn out."""
        candidates = []
        terms = self._disjunction(accept, reject)
        if terms is not None:
            candidates.append(fm.some_of(map(self._conjunction, terms)))

        shared = []
        for literal in self._true_throughout(accept):
            if self._false_on(literal) & reject:
                shared.append(literal)
        # If the shared literals reject everything, they are the single term found above.
        remaining = reject & ~self._rejected_by(shared)
        if not shared or not remaining or not depth:
            return candidates
        inner = self._best(accept, remaining, depth - 1)
        if inner is not None:
            # The inner formula may reject more than it had to, and so spare some shared literals.
            missed = reject & ~self._rejected_by_formula(inner)
            outer = self._cover(shared, missed) or []
            candidates.append(fm.all_of([self._conjunction(outer), inner]))
        return candidates

    def _disjunction(self, accept: ExampleSet, reject: ExampleSet) -> list[Term] | None:
        """Sequential covering: add terms until each example of `accept` satisfies one."""
        terms = []
        uncovered = accept
        while uncovered:
            term = self._term(uncovered, reject)
            if term is None:
                return None
            terms.append(term)
            uncovered &= ~self._accepted_by(term)

        # Later terms may have made an earlier one redundant. The dearest are dropped first.
        for term in sorted(terms, key=self._cost, reverse=True):
            covered_by_others = 0
            for other in terms:
                if other is not term:
                    covered_by_others |= self._accepted_by(other)
            if not accept & ~covered_by_others:
                terms.remove(term)
        return terms

    def _term(self, accept: ExampleSet, reject: ExampleSet) -> Term | None:
        """A cheap term that is false on all of `reject`, and true on much of `accept`."""
        whole = self._cover(self._true_throughout(accept), reject)
        if whole:
            return whole

        # No one term takes in all of `accept`, so terms are grown from single examples.
        members = [1 << k for k in range(accept.bit_length()) if accept >> k & 1]
        covers = []
        for seed in members[:_SEED_EXAMPLES]:
            usable = self._true_throughout(seed)
            covers.append(self._cover(usable, reject))
            # Take in each further example, if the literals that are left still reject enough.
            for member in members:
                fewer = [literal for literal in usable if self.true_on[literal] & member]
                if not reject & ~self._rejected_by(fewer):
                    usable = fewer
            covers.append(self._cover(usable, reject))

        def cost_per_example(term: Term) -> float:
            return self._cost(term) / (self._accepted_by(term) & accept).bit_count()

        terms = [term for term in covers if term]
        return min(terms, key=cost_per_example, default=None)

    def _cover(self, usable: list[Literal], reject: ExampleSet) -> Term | None:
        """Cheap literals among `usable` such that one is false on each example of `reject`.

        This is weighted set cover, by the greedy rule of Chvátal (1979): take the literal that
        costs least for each example that it newly rejects.
        """
        if reject & ~self._rejected_by(usable):
            return None
        if not reject:
            return []
        covers = [[literal] for literal in usable if not reject & ~self._false_on(literal)]
        for first in self._ranked(usable, reject)[:_FIRST_LITERALS]:
            chosen = [first]
            while remaining := reject & ~self._rejected_by(chosen):
                chosen.append(self._ranked(usable, remaining)[0])
            # Later choices may have made an earlier one redundant. The dearest are dropped first.
            for literal in sorted(chosen, key=self._literal_cost, reverse=True):
                others = [other for other in chosen if other != literal]
                if not reject & ~self._rejected_by(others):
                    chosen.remove(literal)
            covers.append(chosen)
        return min(covers, key=self._cost)

    def _ranked(self, usable: list[Literal], reject: ExampleSet) -> list[Literal]:
        """The literals that reject any of these examples, the cheapest for each example first."""

        def cost_per_example(literal: Literal) -> float:
            return self._literal_cost(literal) / (self._false_on(literal) & reject).bit_count()

        useful = [literal for literal in usable if self._false_on(literal) & reject]
        return sorted(useful, key=cost_per_example)

    def _literal_cost(self, literal: Literal) -> float:
        position, signs = literal
        cost = self.costs[self.atoms[position]]
        return cost if signs in sg.STRICT else cost + _NON_STRICT_COST

    def _cost(self, term: Term) -> float:
        return sum(map(self._literal_cost, term))

    def _true_throughout(self, examples: ExampleSet) -> list[Literal]:
        """The literals that are true on every one of these examples."""
        return [literal for literal, true_on in self.true_on.items() if not examples & ~true_on]

    def _false_on(self, literal: Literal) -> ExampleSet:
        position, signs = literal
        return self.true_on[position, ANY ^ signs]

    def _rejected_by(self, term: Term) -> ExampleSet:
        """The examples on which some literal of `term` is false."""
        rejected = 0
        for literal in term:
            rejected |= self._false_on(literal)
        return rejected

    def _accepted_by(self, term: Term) -> ExampleSet:
        """The examples on which every literal of `term` is true."""
        accepted = self.everything
        for literal in term:
            accepted &= self.true_on[literal]
        return accepted

    def _rejected_by_formula(self, formula: Formula) -> ExampleSet:
        """The examples on which `formula` is certainly false."""
        if isinstance(formula, Sign):
            return self._false_on((self.atoms.index(formula.factor), formula.signs))
        if isinstance(formula, fm.All):
            rejected = 0
            for part in formula.parts:
                rejected |= self._rejected_by_formula(part)
        else:
            rejected = self.everything
            for part in formula.parts:
                rejected &= self._rejected_by_formula(part)
        return rejected

    def _conjunction(self, term: Term) -> Formula:
        return fm.all_of(Sign(self.atoms[position], signs) for position, signs in term)
