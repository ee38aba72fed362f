"""The prover against z3 alone: it must never refute what has a solution."""

import z3
from hypothesis import given, settings
from hypothesis import strategies as st

from sympatry.symbolic.algebra import signs as sg
from sympatry.symbolic.algebra.polynomials import TooLargeError, ring
from sympatry.symbolic.algebra.reals import Constants
from sympatry.symbolic.logic import formulas as fm
from sympatry.symbolic.logic.prover import Prover
from sympatry.symbolic.logic.region import Region
from sympatry.symbolic.logic.shortening import shorten

RING = ring(3)
UNKNOWNS = z3.Reals("u v w")

terms = st.dictionaries(
    st.tuples(st.integers(0, 1), st.integers(0, 1), st.integers(0, 2)),
    st.sampled_from([-2, -1, 1, 3]),
    min_size=1,
    max_size=3,
)
literals = st.builds(
    lambda t, signs: fm.sign_is(RING.from_dict(t), signs), terms, st.integers(1, 6)
)
ranges = st.tuples(
    *[st.sampled_from([sg.POSITIVE, sg.POSITIVE, sg.NON_NEGATIVE, sg.NEGATIVE, sg.ANY])] * 3
).map(lambda signs: fm.all_of(map(fm.sign_is, RING.gens(), signs)))


def in_z3(formula):
    if not isinstance(formula, fm.Sign):
        return (z3.And if isinstance(formula, fm.All) else z3.Or)(
            [in_z3(part) for part in formula.parts]
        )
    value = z3.Sum(
        [
            z3.Product([int(c), *(x for x, e in zip(UNKNOWNS, m, strict=True) for _ in range(e))])
            for m, c in formula.factor.poly.terms()
        ]
    )
    cases = {sg.NEGATIVE: value < 0, sg.ZERO: value == 0, sg.POSITIVE: value > 0}
    return z3.Or([case for sign, case in cases.items() if sign & formula.signs])


def z3_says(formula):
    solver = z3.SolverFor("QF_NRA")
    solver.set("timeout", 2000)
    solver.add(in_z3(formula))
    return solver.check()


@settings(max_examples=300)
@given(ranges, st.lists(literals, min_size=2, max_size=5))
def test_decisions_agree_with_z3(ranges, parts):
    answer = Region(Prover(RING), Constants(), ranges, parts[0]).find(fm.all_of(parts[1:]))
    if answer is not None:
        assert z3_says(ranges & fm.all_of(parts)) != (z3.sat if answer is False else z3.unsat)


@settings(max_examples=60)
@given(ranges, st.lists(literals, min_size=4, max_size=4))
def test_a_shortened_condition_is_the_same_condition(ranges, parts):
    region, formula = (
        Region(Prover(RING), Constants(), ranges & parts[0]),
        (parts[1] & parts[2]) | parts[3],
    )
    region.draw_samples(10)
    short = shorten(formula, region)
    assert z3_says(region.condition & ((short & ~formula) | (~short & formula))) != z3.sat


def test_a_question_too_large_for_every_method_stays_open(monkeypatch):
    def too_large(*arguments):
        raise TooLargeError

    monkeypatch.setattr("sympatry.symbolic.logic.prover._settle", too_large)
    literal = fm.sign_is(RING.gen(0), sg.POSITIVE)
    assert Prover(RING).decide({literal.factor: literal.signs}, 5000.0) is None
