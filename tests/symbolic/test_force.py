"""Models with standard incidence, solved for the force of infection, and blocks too large to expand."""

import random
from collections import Counter

import numpy as np
import pytest
import sympy as sp
from conftest import ROOT
from flint import fmpq
from oracles import check_formulas, check_table

import sympatry as sy
from sympatry.symbolic.algebra import polynomials as pl
from sympatry.symbolic.algebra import signs as sg
from sympatry.symbolic.algebra.ratios import Ratio
from sympatry.symbolic.equilibria.force import Face
from sympatry.symbolic.facts.facts import facts_of
from sympatry.symbolic.logic import formulas as fm
from sympatry.symbolic.logic.proofs import NotShown
from sympatry.symbolic.stability import hurwitz
from sympatry.symbolic.stability.arguments import fold
from sympatry.symbolic.stability.question import StabilityQuestion
from sympatry.symbolic.structure.posing import pose

pytestmark = [
    pytest.mark.usefixtures("without_the_net"),
    pytest.mark.filterwarnings("ignore:.*is taken as a new parameter"),
]


def model_of(text):
    return sy.parse(text.replace("; ", "\n"))


def published(name):
    text = (ROOT / "tests" / "published" / f"{name}.model").read_text(encoding="utf-8")
    return text.split("\n", 1)[1]


REINFECTION = (
    "N = S + E + I + T; f = b*I/N; S' = 1 - f*S - S; E' = f*S - p*f*E - (1 + k)*E + f*T; "
    "I' = p*f*E + k*E - 3*I; T' = 2*I - f*T - T"
)
BACKWARD = {"b": 20, "p": 30, "k": "1/10"}

# A model, the degree of its equation, and values with two endemic states, if it can have them.
MODELS = {
    "reinfection": (REINFECTION, 2, BACKWARD),
    "a share is asymptomatic": (
        "N = S + E + I + A; f = b*(I + A/2)/N; S' = 1 - f*S - m*S; E' = f*S - (k + m)*E; "
        "I' = p*k*E - (d + m)*I; A' = (1 - p)*k*E - m*A; assume p < 1",
        1,
        None,
    ),
    "two leaky vaccines": (
        "N = S + U + V + I; f = b*I/N; S' = 1 - f*S - (1 + v)*S + g*I; U' = v*S - f*U/2 - 2*U; "
        "V' = U - f*V/9 - V; I' = f*(S + U/2 + V/9) - (2 + g)*I",
        3,
        None,
    ),
    "covid": (published("covid"), 1, None),
    "malaria": (
        published("malaria"),
        2,
        dict(L=1, M=1, a=1, b="15/2", c=30, delta=40, eta=9, gamma=1, m=2, mu=1, nu=9, rho=1),
    ),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", MODELS)
def test_the_table_agrees_with_the_numbers(name):
    text, degree, backward = MODELS[name]
    table = sy.table(model_of(text), timeout=300)
    row = table.rows[-1]
    (force,) = row._force
    assert table.complete and not table.special and "the force of infection" in str(table)
    assert [sp.degree(root.polynomial, force) for root in row._levels] == [degree] * (degree > 1)

    draw = random.Random(0)
    names = [p.name for p in table.parameters]
    points = [{p: sp.Rational(draw.randint(1, 9), 10) for p in names} for _ in range(2)]
    points += [{**point, "b" if "b" in names else "beta": 10**5} for point in points]
    points += [backward] if backward else []
    endemic = Counter()
    for values in points:
        equilibria = check_table(table, values)
        check_formulas(table, values, equilibria)
        endemic[sum(e.support == row.support for e in equilibria)] += 1
    assert endemic[1] >= 2 and endemic[2] >= bool(backward), endemic


def test_a_paper_is_compared_with_one_root():
    model = model_of(REINFECTION)
    *_, upper = sy.table(model).rows
    assert sy.compare(model, "S + E + I + T", "1", at=upper)


@pytest.mark.parametrize("degree", [5, 6, 7])
def test_pair_sums_tell_a_root_on_the_right_from_one_on_the_axis(degree):
    ring = pl.ring(1)
    draw = random.Random(degree)
    met = Counter()
    for _ in range(30):
        real_parts = [draw.choice([-2, -1, -1, 0, 0, 1]) for _ in range(degree - degree // 2)]
        roots = [complex(real, draw.randint(0, 2)) for real in real_parts[: degree // 2]]
        roots += [z.conjugate() for z in roots] + real_parts[degree // 2 :]
        a = [ring.constant(fmpq(round(c))) for c in np.poly(roots).real[1:]]
        is_unstable = max(real_parts) > 0
        assert (hurwitz.some_right_by_pair_sums(a, fm.sign_is) == fm.TRUE) == is_unstable
        met[max(real_parts)] += 1
    assert met[0] >= 5 and met[1] >= 5


# Hypotheses. Without the check, the branch would have too many equilibria, or too few.

SIS = "S' = 1 - f*S - S + I; I' = f*S - 2*I; f = b*I/(S + I)"

BROKEN = {
    "force: no total is conserved": (
        "S' = I - f*S; I' = f*S - I; f = b*I/(S + I)",
        "a conserved total",
    ),
    "force: the variables are positive": (f"{SIS}; real I", "may be negative"),
    "force: the absent stay absent": (f"{SIS}; Y' = I - c - Y", "absent variable"),
    "force: each rate is linear": (SIS.replace("- 2*I", "- 2*I - I^2"), "not linear"),
    "force: each rate falls": (SIS.replace("- 2*I", "- (2 - c)*I"), "may not fall"),
    "force: the degree stays": (SIS.replace("- S + I", "- S + c*I"), "may not fall|may drop"),
    "force: the lead keeps its sign": (
        "S' = 1 - f*S - S; I' = (c - 1)*f*S - I; f = b*I/(S + I)",
        "may drop|may vanish",
    ),
}


def face_of(text):
    system = facts_of(pose(model_of(text), {})).system
    return system, Face(system, (0, 1))


def test_the_sound_model_has_a_branch():
    _, face = face_of(SIS)
    assert face.branch(next(face.forces())).scalar


@pytest.mark.parametrize("case", BROKEN.values(), ids=BROKEN)
def test_a_broken_hypothesis_gives_no_branch(case):
    text, reason = case
    with pytest.raises(NotShown, match=reason):
        _, face = face_of(text)
        face.branch(next(face.forces()))


def test_force_must_be_positive():
    _, face = face_of(SIS)
    with pytest.raises(NotShown, match="the force may not be positive"):
        face.branch(-next(face.forces()))


def test_force_needs_one_factor_that_decides():
    system, face = face_of(SIS)
    force = Ratio(system.ring.gen(system.auxiliary))
    with pytest.raises(NotShown, match="another factor"):
        face._deciding_factor((force - 1) * (force - 2))


def blocks_of(text):
    facts = facts_of(pose(model_of(text), {}))
    equilibria = facts.equilibria(tuple(facts.system.variables))
    return [max(one.linearisation.blocks, key=lambda b: len(b.variables)) for one in equilibria]


def test_fold_speaks_only_of_the_lower_root_and_of_the_right():
    lower, upper = blocks_of(REINFECTION)
    assert fold.determinant_signs(lower) == sg.NON_POSITIVE
    assert fold.prove(StabilityQuestion("all left", lower)).answer == fm.FALSE
    # The upper root is stable, and at the fold itself the lower is marginal.
    for spectrum, block in (("all left", upper), ("some right", upper), ("some right", lower)):
        with pytest.raises(NotShown):
            fold.prove(StabilityQuestion(spectrum, block))
    with pytest.raises(NotShown, match="on the right"):
        fold.prove(StabilityQuestion("some left", lower))


def test_fold_needs_the_block_of_the_whole_face():
    # The invader Y is a block of its own, which is stable at either root.
    facts = facts_of(pose(model_of(f"{REINFECTION}; Y' = Y*(I - 9)"), {}))
    lower, _ = facts.equilibria((0, 1, 2, 3))
    with pytest.raises(NotShown, match="that of the face"):
        fold.prove(StabilityQuestion("all left", lower.linearisation.blocks[0]))
