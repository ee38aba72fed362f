"""Each hypothesis of a proof has a false claim that only its check stops.

`verify` would refute most of them before it tried an argument, so the arguments are asked directly.
`mutants.py` takes the checks out in turn, and first tries the tests that are named for their file.
The theorems about all orbits are in `test_orbit_hypotheses.py`.
"""

import math

import numpy as np
import pytest
import sympy as sp
from flint import fmpq

import sympatry as sy
from sympatry.symbolic.claims import tasks
from sympatry.symbolic.claims.posed import PosedClaim
from sympatry.symbolic.equilibria.concave import unique_where
from sympatry.symbolic.equilibria.unsolved import unsolved_branch
from sympatry.symbolic.facts.facts import facts_of
from sympatry.symbolic.logic import formulas as fm
from sympatry.symbolic.logic.proofs import NotShown
from sympatry.symbolic.stability.arguments import diagonal, metzler, trace
from sympatry.symbolic.stability.question import StabilityQuestion
from sympatry.symbolic.structure.posing import pose


def model_of(text):
    """The lines of the model are joined by semicolons."""
    return sy.parse(text.replace("; ", "\n"))


def cases(table):
    return pytest.mark.parametrize("case", table.values(), ids=table)


# Equilibria, their stability, and what keeps them from attracting


def finding_of(model, claim):
    """By the search alone, without the net that would catch a false proof."""
    question = PosedClaim(model_of(model), claim, None, None).question
    *_, finding = tasks.prove(question, math.inf, with_net=False)
    return finding


# Its roots are 1, 2 and 3 if a = 6.
CUBIC = "x' = a - 11*x + 6*x^2 - x^3"
LOGISTIC = "x' = x*(a - x)"

# Without infection every S is at rest, and I invades if a*S > 1.
EPIDEMIC = "S' = -a*S*I; I' = a*S*I - I"

# At (1, 1, 1) the eigenvalues solve (z + 1)^3 = -a, so two are on the right if a > 8.
FEEDBACK = "x' = 1 + a - x - a*z; y' = x - y; z' = y - z"

# At (1, 1, 1) the eigenvalues solve (z - 1)^3 = a, so all are on the right if a < 8.
SOURCE = "x' = x - 1 + a*(z - 1); y' = x + y - 2; z' = y + z - 2; assume a < 1/2"

# The two lower levels of a food chain that rests at (1, 1, 1), and a factor that is positive at every random sample.
PLANT_AND_GRAZER = "x' = x*(2 - x - y); y' = y*(x - z)"
MOSTLY_POSITIVE = "(1 - a/10^30)"
STABLE_FAR_OUT = "a > 10^40 implies stable {x, y, z}"

FALSE_CLAIMS = {
    "descartes: the signs change once": (CUBIC, "count {x} <= 1"),
    "quadratic: the degree is two": (CUBIC, "count {x} <= 2"),
    "conditions: a continuum may be unstable": (EPIDEMIC, "not unstable {S}"),
    # The eigenvalue is -a.
    "conditions: an isolated point may be stable": (LOGISTIC, "not stable {x}"),
    # The eigenvalue is a.
    "conditions: what is not always stable may be unstable": (LOGISTIC, "not unstable {}"),
    # The eigenvalues are a and -1.
    "conditions: what is unstable may be a saddle": (f"{LOGISTIC}; y' = -y", "not saddle {}"),
    "trace: it tells of one eigenvalue only": (FEEDBACK, "stable {x, y, z}"),
    "trace: it is negative": (SOURCE, "saddle {x, y, z}"),
    # The eigenvalues are 1 + sqrt(a) and 1 - sqrt(a).
    "metzler: it tells of the rightmost eigenvalue only": (
        "x' = x - 1 + a*(y - 1); y' = x + y - 2; assume a < 1/2",
        "saddle {x, y}",
    ),
    "metzler: no link is negative": (FEEDBACK, "stable {x, y, z}"),
    "metzler: no link is negative far out": (
        f"x' = 1 - x + {MOSTLY_POSITIVE}*(z - 1)/2; y' = x - y; z' = y - z",
        STABLE_FAR_OUT,
    ),
    # The stable food chain, reflected in the origin and with time reversed.
    "diagonal: the coordinates are positive": (
        "x' = -x*(1 + a + a*x + y); y' = y*(x - z); z' = z*(y + 1); real x, y, z",
        "stable {x, y, z}",
    ),
    # The determinant changes sign with the last weight.
    "diagonal: the weights are positive": (
        f"{PLANT_AND_GRAZER}; z' = {MOSTLY_POSITIVE}*z*(y - 1)",
        STABLE_FAR_OUT,
    ),
    # The trace is positive where the predators help each other enough.
    "diagonal: no square has a positive coefficient": (
        f"{PLANT_AND_GRAZER}; z' = z*(y - 1 - {MOSTLY_POSITIVE}*(z - 1))",
        STABLE_FAR_OUT,
    ),
    # No species limits itself, so V is constant and all four eigenvalues are imaginary.
    "diagonal: no eigenvalue is on the axis": (
        "x' = a*x*(1 - y); y' = y*(x - z); z' = z*(y - w); w' = w*(z - 1)",
        "stable {x, y, z, w}",
    ),
    # The origin is a source if a > 1.
    "routh_hurwitz: a saddle has a stable direction": (
        f"{LOGISTIC}; y' = y*(a - 1 - y)",
        "unstable {} implies saddle {}",
    ),
    "interior: the bounds leave room": (
        # If a = 1 the unstable equilibrium is the whole domain.
        "x' = x - 1; assume x >= a; assume x <= 1; assume a <= 1",
        "not attracts {x}",
    ),
    # The domain is the stable line of a saddle.
    "interior: the domain is not flat": (
        "x' = a + x - 2*y; y' = a + y - 2*x; assume x <= y; assume x >= y",
        "not attracts {x, y}",
    ),
    # The stable origin is isolated in the domain, and every positive orbit tends to (0, 5).
    "interior: the domain is convex": (
        "x' = -(10 + a)*x; y' = y*(y - 2)*(5 - y)/(1 + y^2); assume x <= y^2*(y - 3)",
        "not attracts {y}",
    ),
    # Every orbit tends to 0, though that is outside the domain.
    "interior: limits are equilibria": ("x' = -a*x; assume x > 0", "not attracts {}"),
}


@cases(FALSE_CLAIMS)
def test_a_false_claim_is_not_proved(case):
    assert finding_of(*case).proof is None


def answer_of(argument, model, spectrum):
    """What one argument says of the largest block at the first equilibrium that has every variable."""
    facts = facts_of(pose(model_of(model), {}))
    (equilibrium, *_) = facts.equilibria(tuple(facts.system.variables))
    with facts.prover.afresh():
        return argument.prove(
            StabilityQuestion(spectrum, equilibrium.linearisation.blocks[-1])
        ).answer


def test_metzler_needs_links_that_do_not_vanish_at_the_equilibrium(without_the_net):
    # With the total held fixed, the slope of x' in y is w - y. So at (1, 1, 1) the Jacobian is triangular,
    # with the eigenvalues a - 1 and b - 1.
    model = model_of(
        "x' = f; y' = g; w' = -f - g; f = a*(x - 1) + y*w - 1; g = x - 1 + (b - 1)*(y - 1); assume x + y + w = 3"
    )
    table = sy.table(model)
    for values in (dict(a=1, b="1/2"), dict(a="1/2", b=1)):
        found = [e.stability for e in table.at(values) if set(e.point.values()) == {1}]
        assert set(found) == {"marginal"}


def test_diagonal_weights_must_be_positive():
    # The stable food chain with time reversed, in which the opposite weights make V fall.
    model = model_of("x' = -x*(2 - x - y); y' = -y*(x - z); z' = -a*z*(y - 1)")
    facts = facts_of(pose(model, {}))
    (equilibrium,) = facts.equilibria((0, 1, 2))
    (block,) = equilibrium.linearisation.blocks
    a = facts.system.ratio(model.parameters[0])
    weights = [-a, -a, a * 0 - 1]
    with facts.prover.afresh(), pytest.raises(NotShown):
        diagonal._checked(block, diagonal._squares(block), weights, equilibrium.family.own_region)


def test_metzler_needs_a_block_without_a_root():
    with pytest.raises(NotShown):
        answer_of(metzler, "x' = a + y - x - x^2; y' = x - 2*y", "all left")


# One positive equilibrium above the threshold, and none below


def uniqueness_of(model, support, eliminated=""):
    system = facts_of(pose(model, {})).system
    present = tuple(k for k, x in enumerate(model.variables) if x.name in support)
    kept = [k for k in present if model.variables[k].name not in eliminated]
    with system.prover.afresh():
        return unique_where(system, unsolved_branch(system, present, kept))


SIS = "x' = x*(a*(1 - x) - 1)"

# The model, the support, and a value of a at which the growth rate at zero does not tell the number of equilibria.
FALSE_UNIQUENESS = {
    "concave: no other equation remains": (f"{SIS}; y' = (2*x - 1)^2 - y; assume x < 1", "x", 3),
    "concave: there is no inflow": ("x' = a - 2*x - x^2; assume x < 1; assume a < 3", "x", 1),
    "concave: each helps the others": (
        "x' = x*(1 - 2*x - 6*y) + a*y; y' = y*(1 - 2*y - 6*x) + a*x; assume x < 1; assume y < 1; assume a < 1/2",
        "xy",
        "1/100",
    ),
    "concave: the rates are sublinear": ("x' = x*(a*x*(1 - x) - 1); assume x < 1", "x", 8),
    "concave: the rates are negative at the top": (f"{LOGISTIC}; assume x < 1", "x", 2),
    "concave, metzler: each reaches the others": (
        f"{SIS}; y' = -y - y^2; assume x < 1; assume y < 1",
        "xy",
        3,
    ),
    "concave: the face fills the box": (f"{SIS}; assume x < 1; assume 8*x^2 > 1", "x", "5/4"),
    "concave: the box holds the face": ("x' = a*x*(2*x - 1)*(x - 2); assume x != 1", "x", 1),
}


@cases(FALSE_UNIQUENESS)
def test_false_uniqueness_is_not_proved(case):
    text, support, value = case
    model = model_of(text)
    present = [x for x in model.variables if x.name in support]
    slopes = sp.Matrix([model.ode[x] for x in present]).jacobian(present)
    at_zero = slopes.subs(dict.fromkeys(model.variables, 0)).subs(
        model.parameters[0], sp.Rational(value)
    )
    grows = np.linalg.eigvals(np.array(at_zero, dtype=float)).real.max() > 0
    found = [e for e in sy.equilibria(model.with_values(a=value)) if list(e.support) == present]
    assert len(found) != int(grows)
    with pytest.raises(NotShown):
        uniqueness_of(model, support)


def test_concave_rates_need_a_box_that_is_not_empty():
    # S = a - I bounds I, which grows at zero whatever the sign of a.
    model = model_of("S' = a - S - I; I' = I*(1 - 2*I/a); real a; assume a != 0")
    assert not sy.equilibria(model.with_values(a=-1))
    with pytest.raises(NotShown):
        uniqueness_of(model, "SI", eliminated="S")


BROKEN_UNIQUENESS = {
    "concave: no rate has a pole": (
        "x' = x*(a*(1 - x)/(1 + x^2) - 1); assume x < 1",
        "a rate has a pole",
    ),
    "concave: there is an upper bound": (LOGISTIC, "no upper bound"),
}


@cases(BROKEN_UNIQUENESS)
def test_the_check_itself_of_uniqueness(case):
    model, reason = case
    with pytest.raises(NotShown, match=reason):
        uniqueness_of(model_of(model), "x")


def test_concave_rates_have_one_equilibrium_where_zero_is_always_unstable():
    model = model_of(
        "x' = (1 + a)*y - x - (2 + a)*x^2; y' = x - y - y^2; assume x < 1; assume y < 1"
    )
    assert uniqueness_of(model, "xy").answer == fm.TRUE


# Reproduction numbers


def test_next_generation_needs_a_group_that_nobody_enters_while_it_is_empty():
    # At S = 1 the Jacobian is [[-1, -b], [-d, b - g]], so I can grow though b/g < 1.
    model = model_of("S' = 1 - b*S*I - S; I' = b*S*I - g*I + d - d*S")
    (invader,) = sy.invasion(model)
    assert invader.number is None


NO_SPLIT = {
    # I grows if a > g, though b/(g - a) is negative.
    "next_generation: without new cases it dies out": ("I' = b*S*I + (a - g)*I", "b*S*I"),
    # I dies out, though the spectral radius of -b/g may exceed 1.
    "next_generation: new cases are not negative": ("I' = -b*S*I - g*I", "-b*S*I"),
    # The new cases have a pole where S = 1.
    "next_generation: new cases have a value": ("I' = b*S*I - g*I", "b*I/(1 - S)"),
}


@cases(NO_SPLIT)
def test_a_false_threshold_is_refused(case):
    infection, new = case
    model = model_of(f"S' = 1 - S - b*S*I; {infection}")
    with pytest.raises(sy.SympatryError, match="do not split"):
        sy.r0(model, infected="I", new={"I": new})


# Each number is the offspring in a lifetime: the rate of births times the time spent giving birth.
NUMBERS = {
    "next_generation: a loss is no birth": (
        # The residents kill the infected, which shortens their lives.
        "S' = 1 - S; I' = b*S*I - c*S*I - g*I",
        "I",
        "b/(c + g)",
    ),
    "next_generation: falling ill is no birth": (
        # Each case in E gives k/c cases in I.
        "S' = 1 - S; E' = b*S*I - c*E; I' = k*E - g*I",
        "E, I",
        "b*k/(c*g)",
    ),
    "next_generation: growing up is no birth": (
        "J' = b*A - k*J - c*J; A' = k*J - g*A - A^2",
        "J, A",
        "b*k/((c + k)*g)",
    ),
    "next_generation: complex eigenvalues are no radius": (
        # Each of three groups in a ring infects itself and the next.
        "x' = (b*x + c*z)*(1 - x) - g*x; y' = (b*y + c*x)*(1 - y) - g*y; z' = (b*z + c*y)*(1 - z) - g*z",
        "x, y, z",
        "(b + c)/g",
    ),
    "next_generation: there are births": ("x' = b*x - g*x; assume b < g", "x", "b/g"),
}


@cases(NUMBERS)
def test_a_reproduction_number_counts_births_alone(case):
    model, infected, expected = case
    assert sp.cancel(sy.r0(model_of(model), infected=infected) - sp.sympify(expected)) == 0


def test_next_generation_of_two_strains_has_the_larger_number():
    # The denominators share a factor, which gives the characteristic polynomial one without a root.
    model = model_of("S' = 1 - S; x' = b*S*x - (g + k)*x; y' = c*S*y - (g + k)*y")
    number = sy.r0(model, infected="x, y")
    assert number.subs(dict(b=6, c=3, g=1, k=2)) == 2
    assert number.subs(dict(b=6, c=9, g=1, k=2)) == 3


# True claims, which the same calls must prove

TRUE_CLAIMS = {
    "descartes": ("x' = a - x - x^3", "count {x} = 1"),
    "quadratic": ("x' = a - 2*x + x^2", "count {x} = 2 iff a < 1"),
    "thom": (CUBIC, "a = 6 implies count {x} = 3"),
    "conditions: a continuum": (EPIDEMIC, "not stable {S}"),
    "conditions: a stable point": (LOGISTIC, "not unstable {x} and not saddle {x}"),
    "routh_hurwitz": (f"{LOGISTIC}; y' = y*(a - 1 - y)", "saddle {} iff a < 1"),
    # The pole takes no open set from the domain.
    "interior": ("x' = x*(a - x)/(x^2 - 2)^2", "not attracts {}"),
}


@cases(TRUE_CLAIMS)
def test_a_true_claim_is_proved(case):
    assert finding_of(*case).proof is not None


TRUE_SPECTRA = {
    "trace": (trace, FEEDBACK, "some left"),
    "metzler": (metzler, SOURCE, "some right"),
    "diagonal": (diagonal, f"{PLANT_AND_GRAZER}; z' = a*z*(y - 1)", "all left"),
}


@cases(TRUE_SPECTRA)
def test_a_true_spectrum_is_proved_by_one_argument(case):
    assert answer_of(*case) == fm.TRUE


# Checks for which no false claim is known, each on a model that breaks its hypothesis alone


def test_the_check_itself_of_diagonal_weights_at_a_sample():
    def weights(*rows):
        """The first row must sum to zero, and no row to more."""
        return diagonal._feasible_weights([list(map(fmpq, row)) for row in rows], tight=[0])

    assert weights((1, -2), (1, -3)) == [2, 1]
    assert weights((1, 2), (1, -3)) is None
    assert weights((1, -2), (1, -1)) is None


def test_the_check_itself_of_an_interior_that_is_a_union():
    rates = "x' = -x; y' = -y"
    union = f"{rates}; assume x <= 1 or y <= 1"
    assert facts_of(pose(model_of(rates), {})).has_open_interior
    assert not facts_of(pose(model_of(union), {})).has_open_interior
