"""Find a short condition that is proved equal to a long one.

A formula is learnt from points, the prover looks for a point at which it is wrong, and that point
joins the others. A case that the prover can neither refute nor realise joins them whole, so the
result is always exact.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

from sympatry.symbolic.algebra import signs as sg
from sympatry.symbolic.algebra import work
from sympatry.symbolic.algebra.polynomials import Factor
from sympatry.symbolic.algebra.signs import ANY
from sympatry.symbolic.logic import formulas as fm
from sympatry.symbolic.logic.formulas import FALSE, TRUE, Formula
from sympatry.symbolic.logic.learning import Costs, Example, Learner, cost_of, length
from sympatry.symbolic.logic.prover import PATIENT
from sympatry.symbolic.logic.region import Region

_ROUNDS = 40  # of guessing; a short form that needs more is rare
_QUESTIONS = 6  # hard ones, that one condition may take the effort of
_MOST_OPEN_CASES = 12  # once no effort is left; so many would not give a short form
_WORK_OF_A_SIGN = 0.02  # of one factor at one example, in a guess


def shorten(
    formula: Formula, region: Region, costs: Costs | None = None, effort: float = PATIENT
) -> Formula:
    """A condition that equals `formula` throughout `region`.

    It is made of the factors in `formula` and those in `costs`, which says how much each one
    counts.
    """
    formula = fm.given(formula, region.evident)
    own_costs = {part: cost_of(part) for part in fm.atoms(formula)}
    costs = {**own_costs, **(costs or {})}
    return learn(formula, region, costs, length(formula, costs), effort) or formula


def learn(
    formula: Formula,
    region: Region,
    costs: Costs,
    limit: float,
    effort: float,
    most_work: float = math.inf,
) -> Formula | None:
    """A condition of the factors in `costs` alone, no longer than `limit`, that is proved to equal `formula`.

    No further guess is made after `most_work`.
    """
    start = work.done()
    formula = fm.given(formula, region.evident)
    if formula in (TRUE, FALSE):
        return formula
    atoms = [part for part in costs if region.evident(part) not in sg.SINGLE]
    open_cases: dict[Example, bool] = {}
    with region.prover.within(_QUESTIONS * effort):
        for _ in range(_ROUNDS):
            guess = _guess(formula, region, atoms, costs, open_cases)
            if guess is None or length(guess, costs) > limit:
                return None
            if _is_equal(formula, guess, region, atoms, open_cases, effort):
                return guess
            if len(open_cases) > _MOST_OPEN_CASES and region.prover.remaining <= 0:
                return None
            if work.done() - start > most_work:
                return None
    return None


def _guess(
    formula: Formula,
    region: Region,
    atoms: Sequence[Factor],
    costs: Costs,
    open_cases: dict[Example, bool],
) -> Formula | None:
    """A cheap condition that agrees with `formula` on all that has been seen."""
    examples = [
        (tuple(map(point.sign, atoms)), fm.holds(formula, point.sign)) for point in region.samples
    ]
    work.spend(_WORK_OF_A_SIGN * len(atoms) * (len(examples) + len(open_cases)))
    known = dict([*examples, *open_cases.items()])
    # Two points with the same signs and different truths show that these factors cannot decide it.
    if any(known[signs] != truth for signs, truth in examples):
        return None
    return Learner(atoms, costs, known).formula()


def _is_equal(
    formula: Formula,
    guess: Formula,
    region: Region,
    atoms: Sequence[Factor],
    open_cases: dict[Example, bool],
    effort: float,
) -> bool:
    """Whether the two are proved equal. If not, a point has joined the samples, or a case `open_cases`."""
    for truth, mistake in ((True, formula & ~guess), (False, ~formula & guess)):
        for cube, point in region.cases(mistake, effort):
            if point is None:
                open_cases[tuple(cube.get(part, ANY) & region.evident(part) for part in atoms)] = (
                    truth
                )
            return False
    return True
