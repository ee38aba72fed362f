"""Find a short condition that is proved equal to a long one.

A formula is learnt from points, the prover looks for a point at which it is wrong, and that point joins the
others. A case that the prover can neither refute nor realise joins them whole, so the result is always exact.
"""

from __future__ import annotations

from sympatry.symbolic.algebra import signs as sg
from sympatry.symbolic.algebra.signs import ANY
from sympatry.symbolic.logic import formulas as fm
from sympatry.symbolic.logic.formulas import FALSE, TRUE, Formula
from sympatry.symbolic.logic.learning import Costs, Example, Learner, cost_of, length
from sympatry.symbolic.logic.region import PATIENT, Region

_ROUNDS = 40
_QUESTIONS = 6  # hard ones, that one condition may take the time of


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
            guess = Learner(atoms, costs, known).formula()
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
