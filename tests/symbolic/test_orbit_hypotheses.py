"""Each hypothesis of a theorem about all orbits has a false claim that only its check stops.

`verify` would refute most of them before it tried an argument, so the arguments are asked directly.
Where no false claim is known, the check is shown to fire on a model that breaks its hypothesis.
`mutants.py` takes the checks out in turn, and first tries the tests that are named for their file.
"""

from dataclasses import dataclass, replace

import pytest
from flint import fmpq

import sympatry as sy
from sympatry.symbolic.attraction import attraction
from sympatry.symbolic.attraction.arguments import (
    given_function,
    goh,
    limit_system,
    linear,
    poincare_bendixson,
    replicator,
    volterra,
)
from sympatry.symbolic.attraction.escapes import Escapes
from sympatry.symbolic.attraction.fluxes import Decomposition, Fluxes
from sympatry.symbolic.attraction.limits import cascade, reductions
from sympatry.symbolic.attraction.limits.limit_set import LimitSet
from sympatry.symbolic.attraction.limits.reductions import (
    comparison,
    compound,
    dulac,
    exclusion,
    monotone,
    perron,
    quadratic,
)
from sympatry.symbolic.attraction.plane import dulac_function
from sympatry.symbolic.attraction.question import AttractionQuestion
from sympatry.symbolic.claims import cycles
from sympatry.symbolic.claims.orbits import Orbits
from sympatry.symbolic.claims.posed import PosedClaim
from sympatry.symbolic.facts.facts import facts_of
from sympatry.symbolic.facts.known import KnownEquilibria
from sympatry.symbolic.logic import formulas as fm
from sympatry.symbolic.logic.points import Point
from sympatry.symbolic.logic.proofs import NotShown
from sympatry.symbolic.logic.prover import QUICK
from sympatry.symbolic.structure.flow import Flow
from sympatry.symbolic.structure.posing import pose
from sympatry.symbolic.structure.shapes import Shape
from sympatry.symbolic.tables.attracting import where_it_attracts


def model_of(text):
    """The lines of the model are joined by semicolons."""
    return sy.parse(text.replace("; ", "\n"))


def cases(table):
    return pytest.mark.parametrize("case", table.values(), ids=table)


def question_of(model, claim, lyapunov=None):
    return PosedClaim(model_of(model), claim, None, None, lyapunov).question


def is_proved(model, claim, lyapunov=None):
    question = question_of(model, claim, lyapunov)
    facts = question.facts()
    prover = attraction.Attraction(KnownEquilibria(facts), question.lyapunov)
    with facts.prover.afresh():
        region = facts.system.region.given(fm.TRUE)
        return prover.holds(question.claim.support, region, QUICK, question.claim.kind)


@dataclass
class Attracts:
    """The claim that the equilibrium with this support attracts every positive orbit."""

    support: str
    model: str
    lyapunov: str | None = None

    def is_proved(self):
        return is_proved(self.model, f"attracts {{{self.support}}}", self.lyapunov)

    def question(self):
        """What an argument is asked about the last equilibrium with this support, where it exists."""
        posed = question_of(self.model, f"attracts {{{self.support}}}")
        known = KnownEquilibria(posed.facts())
        target = known.with_support(posed.claim.support)[-1]
        exists, star = known.located(target)
        flow = Flow(known.system, known.system.region, QUICK)
        flow = flow.within(flow.region.given(exists))
        return AttractionQuestion(flow, target, star, known, None, [], [])

    def limit_set(self, is_inside=True):
        """A limit set of which nothing is known, or only that the present variables are positive."""
        target = self.question().in_own_terms
        limit = LimitSet.in_face(target, target.flow.variables)
        return limit.with_positive(target.present) if is_inside else limit


# The only equilibrium, (1, 1), has trace 2 and determinant 42, so orbits tend to a cycle.
OSCILLATOR = "x' = 1 - 10*x + 9*x^2*y; y' = 6 - y - 5*x^2*y"

# A loss costs twice what a win gains, so orbits spiral out to the edges of the triangle.
ROCK_PAPER_SCISSORS = (
    "x' = x*(n*(y - 2*z) + m); y' = y*(n*(z - 2*x) + m); z' = z*(n*(x - 2*y) + m); "
    "n = x + y + z; m = x*y + y*z + z*x; assume x + y + z = 1"
)

# A square in the rate keeps y from being a follower, so these make any x a flow in the plane.
Y_TO_ZERO = "y' = -y - y^2"
Y_TO_ONE = "y' = 2 - y - y^2"

# A win gains twice what a loss costs, so orbits spiral in to the centre.
MIXING = (
    "x' = k*x*(n*(2*y - z) - m); y' = k*y*(n*(2*z - x) - m); z' = k*z*(n*(2*x - y) - m); "
    "n = x + y + z; m = x*y + y*z + z*x; assume x + y + z = 1"
)

# Every orbit but (1, 1) is a cycle.
CENTRE = "x' = x*(1 - y); y' = y*(x - 1)"

# Orbits spiral in to (1, 1), and on their way x may come near 2.
PREY_AND_PREDATOR = "x' = x*(2 - x - y); y' = y*(x - 1)"

# Whichever starts ahead wins.
RIVALS = "x' = x*(1 - x - 2*y); y' = y*(1 - y - 2*x)"

# Where x > 2, z falls below zero.
LEAKING = "x' = 1 - x; z' = 2 - x - z"

# The predator's capacity is the prey, so the rates have a pole at x = 0.
LESLIE = "x' = x*(2 - x - y); y' = y*(1 - y/x)"

# Its roots are 1, 2 and 3, of which the outer two are stable.
BISTABLE = "(1 - x)*(2 - x)*(3 - x)"

# It is positive at every random sample, and negative far out.
MOSTLY_POSITIVE = "k = 1 - a/10^30; assume k != 0"


# False claims, which no argument may prove

# Where a claim fails only far out or in a narrow window, that is to hide it from random samples.
FALSE_ATTRACTION = {
    # There is no such equilibrium if a <= 0.
    "attraction: it exists": Attracts("x", "x' = x*(a - x); real a"),
    # x grows.
    "attraction: some argument proves it": Attracts("", "x' = x"),
    # V' = -2*V, but the rotation carries large orbits into the pole at x = 0.
    "flow: no pole": Attracts(
        "x, y", "x' = 1 - x - (y - 1)/x; y' = 1 - y + (x - 1)/x; real y", "(x - 1)^2 + (y - 1)^2"
    ),
    # Where x > 2, z falls below zero.
    "flow: no orbit crosses a facet": Attracts("x, z", "x' = 1 - x; z' = 2 - x - z"),
    # Orbits from below meet the point that is left out.
    "flow: no orbit meets a hole": Attracts("x", "x' = 2 - x; assume x != 1"),
    # Orbits from below fall into the gap.
    "flow: no orbit crosses a gap": Attracts("x", "x' = 4 - x; assume x <= 1 or x >= 3"),
    # If a = 0, then x = 1 is an isolated point of the domain, and its orbit leaves at once.
    "flow: a curved bound is crossed inwards": Attracts(
        "x", "x' = 4 + a - x; assume a >= 0; assume (x - 1)^2*(x - 3) >= a"
    ),
    # x and y each decay alone, but their sum grows.
    "flow: a follower acts on no other": Attracts("", "x' = 2*y - x; y' = 2*x - y; z' = -z - z^2"),
    # x grows.
    "flow: a follower decays": Attracts("", f"x' = x; {Y_TO_ZERO}"),
    # Orbits below 1 fall for ever, and their sum with them.
    "bounds: no variable is negative": Attracts("x", "x' = -(x - 1)^2; real x", "x"),
    # V falls because x grows.
    "bounds: gains are outgrown": Attracts("", "x' = x", "-x"),
    # x grows for ever. The sum x + y falls where y is large, but not where x is.
    "bounds: there is a loss on each axis": Attracts("y", "x' = x*y; y' = 1 - y - x*y"),
    # Orbits tend to 1, where V has a pole.
    "lasalle: V has no pole": Attracts("", "x' = x*(1 - x)", "-1/(1 - x)^2"),
    # If a = 1, where the weight has a pole, x stays where it is.
    "lasalle: a weight has no pole": Attracts("", "x' = -x*(a - 1)^2", "x + log(1 + x)/(a - 1)^2"),
    "lasalle: V is finite at the start": Attracts(
        # The orbit that starts at 1, where V is infinite, stays there.
        "",
        "x' = x*(x - 1); assume x <= 1",
        "-log(1 - x)",
    ),
    # Orbits below 1 tend to 0, and V to minus infinity.
    "lasalle: a logarithm is a barrier": Attracts("x", "x' = -x*(x - 1)^2", "x + log(x)"),
    "lasalle: V never increases": Attracts(
        # x grows if a is within sqrt(2) of a million.
        "",
        "x' = -k*x; k = (a - 10^6)^2 - 2; assume k != 0",
        "x^2",
    ),
    # Orbits above 1 stop at 1.
    "lasalle: V is constant on no other orbit": Attracts("", "x' = -x*(x - 1)^2"),
    "lasalle: mixed terms are not negative": Attracts(
        # The origin is a saddle, and V falls without bound along the diagonal.
        "",
        "x' = 2*y - x; y' = 2*x - y",
        "x^2 + y^2 - 4*x*y",
    ),
    # x grows, and V falls to 1.
    "lasalle: V outgrows its denominator": Attracts("", "x' = x", "(x + 2)/(x + 1)"),
    "lasalle: the rational part is not constant": Attracts(
        # x grows, and the rational terms add up to 1.
        "",
        "x' = x",
        "x/(x + 1) + 1/(x + 1) - log(x + 1)",
    ),
    # The only equilibrium is on the edge z = 0, and so is a cycle.
    "poincare_bendixson: the flow is planar": Attracts("x, y", f"{OSCILLATOR}; z' = -z - z^2"),
    "poincare_bendixson: the domain is closed": Attracts(
        # y wins, at a point of the edge that the domain leaves out.
        "x",
        "x' = x*(1 - x - 2*y); y' = y*(2 - x - y); assume x > 0",
    ),
    "poincare_bendixson: the edges form no loop": Attracts("x, y, z", ROCK_PAPER_SCISSORS),
    # Orbits that start at x = 1 stay there.
    "poincare_bendixson: no orbit starts on an invariant edge": Attracts(
        "y", f"x' = x*(x - 1); {Y_TO_ONE}; assume x <= 1; assume y <= 2"
    ),
    # If a = 0, then (1, 2) is at rest too.
    "poincare_bendixson: no special case": Attracts(
        "y", "x' = -x*(c + a); y' = (1 - y)*c; c = (x - 1)^2 + (y - 2)^2; assume a >= 0"
    ),
    "poincare_bendixson: orbits stay in the domain": Attracts(
        # Where x > 2, the follower z falls below zero.
        "x, z",
        f"x' = 2 - x - x^2; {Y_TO_ZERO}; z' = 2 - x - z",
    ),
    "poincare_bendixson: the other equilibria repel": Attracts(
        # Whichever starts ahead wins.
        "x",
        "x' = x*(1 - x - 2*y); y' = y*(1 - y - 2*x)",
    ),
    "poincare_bendixson: there is no cycle": Attracts("x, y", OSCILLATOR),
    # If a > 0, the face x = 0 is outside the domain, though y would persist in it.
    "attraction: the face holds a state": Attracts(
        "y", f"x' = x*(a - x); {Y_TO_ONE}; assume x >= a; assume a >= 0"
    ),
    # x - y is conserved, and is negative, so y cannot vanish.
    "attraction: the face meets the totals": Attracts(
        "x", "x' = (1 - x)*y; y' = (1 - x)*y; assume x - y = c; real c; assume c < 0"
    ),
    # Orbits tend to (1, 1), which is no point of the domain.
    "attraction: the domain is closed": Attracts(
        "x, y", "x' = 2 - 2*x; y' = x - y; assume x + y < 2"
    ),
    # y tends to 1.
    "attraction: the face is invariant": Attracts("x", "x' = 1 - x; y' = (x - 2)^2 - y"),
}


@cases(FALSE_ATTRACTION)
def test_false_attraction_is_not_proved(case):
    assert not case.is_proved()


FALSE_BOUNDS_AND_PERSISTENCE = {
    "attraction: bounded orbits stay in the domain": (LEAKING, "bounded"),
    "attraction: persistent orbits stay in the domain": (LEAKING, "persists {z}"),
    # Each orbit meets the pole in a finite time.
    "attraction: bounded orbits meet no pole": ("x' = -x - 1/x", "bounded"),
    "attraction: persistent orbits meet no pole": ("x' = -x - 1/x", "persists {x}"),
    # x has an inflow, but tends to zero as y grows.
    "attraction: persistent orbits are bounded": ("x' = 1 - x*y; y' = y", "persists {x}"),
    # Orbits from above cross x = 1.
    "flow: a divisor has one sign": (
        "x' = -x; y' = -y/(x - 1)^2; assume x <= 3, y <= 1",
        "bounded",
    ),
    # The sum -x falls.
    "attraction, bounds: the weights are positive": ("x' = x", "bounded"),
    "bounds: a gain is outgrown": ("x' = x^2 - x", "bounded"),
    "bounds: losses grow with the sum": ("x' = 2 - x/(1 + x)", "bounded"),
    # x follows the root of y, and so y' is about y^(3/2).
    "bounds: crowding outweighs no other variable": ("x' = y - x^2; y' = x^3 - y", "bounded"),
    # What is written as a loss is a gain.
    "bounds, orders: denominators are positive": (
        "x' = -x/(y - 5); y' = 1 - y; assume y <= 1",
        "bounded",
    ),
    "forcing, persistence: the invader grows": ("x' = -x - x^2", "persists {x}"),
    # y wins, at a point of the edge that the domain leaves out.
    "persistence: no equilibrium is missed": (
        "x' = x*(1 - x - 2*y); y' = y*(2 - x - y); assume x > 0",
        "persists {x}",
    ),
    # z grows at (1, 8), but not on the cycle around it, where y averages less than 7.
    "persistence: orbits in the face come to rest": (
        "x' = x*((1 + x)*(5 - x) - y); y' = y*(x - 1); z' = z*(y - 79/10 - z)",
        "persists {z}",
    ),
}


@cases(FALSE_BOUNDS_AND_PERSISTENCE)
def test_false_bounds_and_persistence_are_not_proved(case):
    assert not is_proved(*case)


FALSE_FOR_ONE_ARGUMENT = {
    "limit_system: orbits stay in the domain": (limit_system, Attracts("x, z", LEAKING)),
    # The origin is the only limit set, but x blows up if x*y > 2.
    "limit_system, bounds: orbits are bounded": (
        limit_system,
        Attracts("", "x' = x^2*y - x; y' = -y"),
    ),
    # Where y is small beside x it falls faster than x, so orbits tend to the pole at the origin.
    "limit_system: orbits keep away from poles": (
        limit_system,
        Attracts("y", "x' = -x; y' = y*(1 - y) - 5*x*y/(x + y)"),
    ),
    "limit_system: only the equilibrium is left": (limit_system, Attracts("x", f"x' = {BISTABLE}")),
    # Every eigenvalue is -1 at every state, yet (18*e^t, 12*e^(2*t), e^-t) is an orbit.
    "linear: the rates are linear": (
        linear,
        Attracts("", "x' = z*(x - y*z)^2 - x; y' = (x - y*z)^2 - y; z' = -z; real x, y, z"),
    ),
    "poincare_bendixson: orbits are bounded": (
        poincare_bendixson,
        Attracts("", "x' = x^2*y - x; y' = -y"),
    ),
    # The frequencies tend to 1/3, but their total n tends to 2 or to 4.
    "replicator: the total is conserved": (
        replicator,
        Attracts(
            "x, y, z",
            "x' = x*(g - x); y' = y*(g - y); z' = z*(g - z); "
            "n = x + y + z; g = n/3 + n*(2 - n)*(3 - n)*(4 - n)/9",
        ),
    ),
    "replicator: the game favours mixing": (replicator, Attracts("x, y, z", ROCK_PAPER_SCISSORS)),
    # Time runs backwards near the centre, and forwards at each pure strategy.
    "replicator: the payoffs are linear": (
        replicator,
        Attracts("x, y, z", f"{MIXING}; k = 1 - 54*x*y*z"),
    ),
    "replicator: orbits stay in the domain": (
        replicator,
        Attracts("x, y, z", f"{MIXING}; k = 1; assume x <= 1/2"),
    ),
    # V = x - log(x) falls, and y grows.
    "volterra: V holds every variable": (volterra, Attracts("x", "x' = 1 - x; y' = x*y")),
    "volterra: orbits stay in the domain": (
        volterra,
        Attracts("x, y", f"{PREY_AND_PREDATOR}; assume x <= 3/2"),
    ),
    "volterra: orbits meet no pole": (
        volterra,
        Attracts("x, y, z", f"{PREY_AND_PREDATOR}; z' = 1/(3 - 2*x) - z; assume x <= 3/2"),
    ),
    "volterra, forcing: V is constant on no other orbit": (volterra, Attracts("x, y", CENTRE)),
    "volterra: no term of V' is positive": (
        volterra,
        Attracts("x", f"x' = k*x*(1 - x); {MOSTLY_POSITIVE}"),
    ),
    # x grows if a is large.
    "means: the denominator has one sign": (goh, Attracts("", "x' = x/(a^2 - 2*10^60)")),
    # If b > 2*a, there are equilibria near a million.
    "means: no bracket is negative": (goh, Attracts("", "x' = -x*(a + b*((x - 10^6)^2 - 1/2))")),
    # x grows if c is large.
    "means: each weight has one sign": (goh, Attracts("", "x' = -x*(1 - c/10^30); real c")),
    # Orbits from below meet the pole.
    "lasalle: orbits meet no pole": (goh, Attracts("x", "x' = (2 - x)/(x - 1)^2; assume x <= 3")),
}


@cases(FALSE_FOR_ONE_ARGUMENT)
def test_one_argument_does_not_prove_false_attraction(case):
    argument, claim = case
    with pytest.raises(NotShown):
        argument.prove(claim.question())


# Each model has a compact invariant set, beside the equilibrium, on which its variables are positive.
FALSE_FOR_ONE_REDUCTION = {
    "comparison: the sum falls": (comparison, Attracts("", "x' = x*(1 - x)")),
    # At (1, 1, 1) the eigenvalues solve (z + 1)^3 = -a/10^30, so there is a centre far out.
    "compound: areas shrink": (
        compound,
        Attracts("x, y, z", "x' = 1 - x + a*(1 - z)/10^30; y' = x - y; z' = y - z"),
    ),
    "compound: there is no other equilibrium": (
        compound,
        Attracts("x, y, z", f"x' = {BISTABLE} + z - y; y' = 9 + x - 10*y; z' = 9 + x - 10*z"),
    ),
    # Volumes shrink, but two eigenvalues are imaginary.
    "dulac: the system is planar": (
        dulac,
        Attracts("x, y, z", "x' = 9 - x - 8*z; y' = x - y; z' = y - z"),
    ),
    "dulac: there is no other equilibrium": (
        dulac,
        Attracts("x, y", f"x' = {BISTABLE} + y - x; y' = 10*(x - y)"),
    ),
    "dulac, plane: the divergence is not zero": (dulac, Attracts("x, y", CENTRE)),
    # x*y always falls, but it is x that dies out near (0, 2).
    "exclusion: the power is positive": (
        exclusion,
        Attracts("x", "x' = x*(1 - x - 3*y); y' = y*(x - 2 + 3*y - y^2)"),
    ),
    "exclusion: the ratio falls": (exclusion, Attracts("x", RIVALS)),
    "linear: the sums are stable": (reductions.linear, Attracts("x, y", "x' = 1 - y; y' = x - 1")),
    "monotone: the furthest variable turns back": (monotone, Attracts("x, y", CENTRE)),
    "perron: the function does not grow": (perron, Attracts("", "x' = x*(1 - x)")),
    # x - 2*y falls near the origin, though both grow.
    "perron: the weights are positive": (
        perron,
        Attracts("", "x' = x + 2*y - x^2; y' = 2*x + y - y^2"),
    ),
    # The invader cannot grow while it is rare, but (1, 1) is at rest.
    "perron: the rates are below their linear part": (
        perron,
        Attracts("", "x' = y/2 + y^2/2 - x; y' = x - y"),
    ),
    # The root of 2 is at rest.
    "perron, forcing: the function is constant on no other orbit": (
        perron,
        Attracts("", "x' = -x^3*(x^2 - 2)^2"),
    ),
    # If a = 0, then both axes are at rest.
    "perron: the stages reach each other": (
        perron,
        Attracts("", "x' = a*(y - x) - x*y; y' = a*(x - y) - x*y; assume a >= 0"),
    ),
    # The origin is at rest, and x - log(x) has no value there.
    "quadratic: V has a value": (quadratic, Attracts("x, y", f"{PREY_AND_PREDATOR}; real x, y")),
    # The equilibrium is a source if k < 0.
    "quadratic: no square is a gain": (
        quadratic,
        Attracts(
            "x, y",
            "x' = x*(k*(1 - x) + 1 - y); y' = y*(x - 1 + (1 - y)/10^40); k = (a - 10^6)^2 - 2",
        ),
    ),
    # These are rivals if k > 1.
    "quadratic: the form is definite": (
        quadratic,
        Attracts("x, y", "x' = x*(1 - x + k*(1 - y)); y' = y*(1 - y + k*(1 - x)); k = a/10^30"),
    ),
    "quadratic: V is constant on no other orbit": (quadratic, Attracts("x, y", CENTRE)),
    # The equilibrium is a saddle, and V falls if the weights are 1 and -1.
    "quadratic: a weight that cancels is positive": (
        quadratic,
        Attracts("x, y", "x' = x*(y - x); y' = y*(x + y - 2)"),
    ),
    # The equilibrium is a saddle if k < 0, and V falls if the weights are 1 and k.
    "quadratic: a weight that matches is positive": (
        quadratic,
        Attracts(
            "x, y",
            f"x' = x*(1 - x + k*(y - 1)/2); y' = y*((x - 1)/2 - k*(y - 1)); {MOSTLY_POSITIVE}",
        ),
    ),
    # The origin is at rest.
    "volterra: V has a value": (reductions.volterra, Attracts("x", "x' = x*(1 - x); real x")),
}


@cases(FALSE_FOR_ONE_REDUCTION)
def test_one_reduction_does_not_narrow_a_limit_set_falsely(case):
    reduction, claim = case
    with pytest.raises(NotShown):
        reduction.narrow(claim.limit_set())


@pytest.mark.parametrize("reduction", [comparison, monotone], ids=["comparison", "monotone"])
def test_a_bound_from_one_side_settles_nothing(reduction):
    # Orbits end up below (2, 2), but small ones die out.
    claim = Attracts("x, y", "x' = x^2*(2 - x)*(1 + y); y' = y^2*(2 - y)*(1 + x)")
    assert reduction.narrow(claim.limit_set(is_inside=False)).unsettled == [0, 1]


@pytest.mark.parametrize(("weight", "reason"), [(1, "not the sum"), (-1, "may not be positive")])
def test_volterra_checks_the_sum_and_the_weights_that_are_proposed(weight, reason):
    # V' is the weight times (x - 1)^2, and is proposed to be -(x - 1)^2.
    limit = Attracts("x", "x' = x*(x - 1)").limit_set()
    x = limit.flow.system.generator(0)
    one = limit.flow.zero + 1
    proposed = Decomposition({x: one * weight}, {}, {}, {(Shape(), x): one})
    with pytest.raises(NotShown, match=reason):
        reductions.volterra._checked(limit, Fluxes(limit), proposed)


def test_volterra_needs_logarithms_that_cancel():
    # With v = (9*x + 1)/10 and w = (x + 9)/10, V' = -10*(x/v - 1) - 10*(1/w - 1), which is positive.
    limit = Attracts("x", "x' = 80*x*(x - 1)/((9*x + 1)*(x + 9))").limit_set()
    fluxes = Fluxes(limit)
    x, w, v = sorted(fluxes.units, key=lambda part: (len(part.poly), part.poly.coeffs()))
    one = limit.flow.zero + 1
    means = {Shape.of(x) / Shape.of(v): one * 10, Shape.of(w) ** -1: one * 10}
    with pytest.raises(NotShown, match="logarithms do not cancel"):
        reductions.volterra._checked(limit, fluxes, Decomposition({x: one}, {}, means, {}))


# True claims, which the same calls must prove

TRUE_ATTRACTION = {
    "given_function: a quadratic": (
        given_function,
        Attracts("x, y", "x' = y - x; y' = 2 - x - y; real x, y", "(x - 1)^2 + (y - 1)^2"),
    ),
    "given_function: the logarithm of an absent variable": (
        given_function,
        Attracts("", "x' = -x", "x - x_star*log(x/x_star)"),
    ),
    "volterra: predator and prey": (
        # The prey limit themselves, and the weights cancel the terms in x*y.
        volterra,
        Attracts("x, y", "x' = x*(r - x - y); y' = y*(e*x - d); assume e*r > d"),
    ),
    "goh: a negative equilibrium": (goh, Attracts("x", "x' = -1 - x; real x")),
    "volterra: a follower": (volterra, Attracts("x, z", "x' = 1 - x; z' = x - z")),
    "volterra: a curved bound": (volterra, Attracts("x", "x' = 1 - x; assume x^2 <= 2")),
    "poincare_bendixson: on an edge": (
        # x excludes y, which has the lower capacity.
        poincare_bendixson,
        Attracts("x", "x' = x*(2 - x - y); y' = y*(1 - x - y)"),
    ),
    "poincare_bendixson: in a triangle": (
        poincare_bendixson,
        Attracts("S, I", "S' = 1 - S - I - 2*S*I; I' = 2*S*I - I; assume S + I <= 1"),
    ),
    "bounds: a gain in two variables of three": (
        given_function,
        Attracts(
            # V is bounded, so the sum x + y + z must bound the orbits.
            "",
            "x' = x*(y - 1 - x*y - y^2); y' = -y; z' = -z - z^2",
            "x/(1 + x) + y/(1 + y) + z/(1 + z)",
        ),
    ),
    "poincare_bendixson: with an eigenvalue of zero": (
        poincare_bendixson,
        Attracts("x, y", f"x' = (1 - x)^3; {Y_TO_ONE}"),
    ),
    "replicator": (replicator, Attracts("x, y, z", f"{MIXING}; k = 1")),
    "limit_system: an epidemic": (
        limit_system,
        Attracts("S, I", "S' = 1 - S - b*S*I; I' = b*S*I - 2*I; assume b > 2"),
    ),
}


@cases(TRUE_ATTRACTION)
def test_true_attraction_is_proved_by_one_argument(case, monkeypatch):
    argument, claim = case
    monkeypatch.setattr(attraction, "ARGUMENTS", [argument.prove])
    assert claim.is_proved()


TRUE_BOUNDS_AND_PERSISTENCE = {
    "flow: a divisor that is negative": (
        "x' = -x; y' = y/(x - 1); assume x <= 1, y <= 1",
        "bounded",
    ),
    "bounds: a food chain": ("x' = x*(1 - x - y); y' = y*(x - z - 1); z' = z*(y - 1)", "bounded"),
    "forcing: a divisor is positive": ("x' = 1 - x; y' = y*(1 - y/x)", "persists {x, y}"),
    "persistence: two stages": (
        "S' = 1 - S - 3*S*I; E' = 3*S*I - 2*E; I' = 2*E - I",
        "persists {E, I}",
    ),
}


@cases(TRUE_BOUNDS_AND_PERSISTENCE)
def test_true_bounds_and_persistence_are_proved(case):
    assert is_proved(*case)


SHRINKING = "x' = 2 - x - z; y' = x - y; z' = y - z"
ROSS = "x' = 2*y*(1 - x) - x; y' = 2*x*(1 - y) - y; assume x <= 1, y <= 1"

TRUE_FOR_ONE_REDUCTION = {
    "comparison": (comparison, Attracts("x", "x' = x*(1 - x)")),
    "compound": (compound, Attracts("x, y, z", SHRINKING)),
    "dulac": (dulac, Attracts("x, y", PREY_AND_PREDATOR)),
    "monotone": (monotone, Attracts("x, y", ROSS)),
    "quadratic": (quadratic, Attracts("x, y", PREY_AND_PREDATOR)),
}


@cases(TRUE_FOR_ONE_REDUCTION)
def test_one_reduction_leaves_only_the_equilibrium(case):
    reduction, claim = case
    assert not reduction.narrow(claim.limit_set()).unsettled


# Checks for which no false claim is known, each on a model that breaks its hypothesis alone

BROKEN_FOR_AN_ARGUMENT = {
    "poincare_bendixson: no orbit is tangent to an edge": (
        poincare_bendixson,
        Attracts("x, y", f"x' = 2*(y - 2)^2 - x - x^2; {Y_TO_ONE}"),
        "an orbit may touch an edge",
    ),
    "poincare_bendixson: the polygon is not flat": (
        poincare_bendixson,
        Attracts(
            "x, y, u, v",
            "x' = y - x; y' = x - y; u' = v - u; v' = u - v; "
            "assume x + y = 1; assume u + v = 1; assume x + y + u + v <= 2",
        ),
        "the totals hold the state on an edge",
    ),
    "replicator: every strategy is present": (
        replicator,
        Attracts("x", f"{MIXING}; k = 1"),
        "a strategy is absent",
    ),
    "fluxes: no unit is zero": (
        volterra,
        Attracts("y", "x' = -x; y' = 1 - y; real x"),
        "a factor is zero at the equilibrium",
    ),
}


@cases(BROKEN_FOR_AN_ARGUMENT)
def test_the_check_itself_of_an_argument(case):
    argument, claim, reason = case
    with pytest.raises(NotShown, match=reason):
        argument.prove(claim.question())


BROKEN_FOR_A_REDUCTION = {
    "comparison: there is a ceiling": (
        comparison.with_ceilings,
        Attracts("x, y", "x' = x*(y - x); y' = y*(1 - y/x)"),
        "no sum was shown to have a ceiling",
    ),
    "compound: there are three variables": (
        compound.narrow,
        Attracts("x, y", PREY_AND_PREDATOR),
        "not three variables",
    ),
    "compound: the limit system has a flow": (
        lambda limit: compound.narrow(replace(limit, is_a_subsystem=False)),
        Attracts("x, y, z", SHRINKING),
        "may not be kept by the flow",
    ),
    "compound: the set is inside the domain": (
        compound.narrow,
        Attracts("x, y, z", f"{SHRINKING}; assume x <= 2"),
        "may touch the boundary",
    ),
    "compound: the norm divides by positive variables": (
        compound.narrow,
        Attracts("x, y, z", f"{SHRINKING}; real x"),
        "may not be positive",
    ),
    "compound: the orbit is in no face": (
        lambda limit: compound.narrow(replace(limit, living=(0, 1))),
        Attracts("x, y, z", SHRINKING),
        "lies in a face",
    ),
    "dulac: the set is inside the quadrant": (
        dulac.narrow,
        Attracts("x, y", "x' = 2 - x - y; y' = x - y; real x"),
        "may touch the boundary",
    ),
    "dulac: no curve surrounds a pole": (
        dulac.narrow,
        Attracts("x, y", "x' = (2 - x - y)/d; y' = (x - y)/d; d = (x - 2)^2 + (y - 2)^2"),
        "may surround a pole",
    ),
    "exclusion: growth is in proportion": (
        lambda limit: exclusion._growth_rate(limit, 0),
        Attracts("x", "x' = 1 - x"),
        "in proportion to itself",
    ),
    "linear: some sum is linear": (
        reductions.linear.narrow,
        Attracts("x, y", CENTRE),
        "no sum obeys",
    ),
    # The sum is x + y/(a - 1).
    "linear: no weight has a pole": (
        reductions.linear.narrow,
        Attracts("x", "x' = 1 - x - x*y; y' = (a - 1)*x*y - y"),
        "may have a pole",
    ),
    "quadratic: the variables are present": (
        quadratic.narrow,
        Attracts("x", PREY_AND_PREDATOR),
        "yet to die out",
    ),
    "quadratic: the set is inside the orthant": (
        lambda limit: quadratic.narrow(replace(limit, positive=frozenset())),
        Attracts("x, y", PREY_AND_PREDATOR),
        "may touch the boundary",
    ),
    "volterra: a factor has one sign at the equilibrium": (
        lambda limit: reductions.volterra._upright(
            limit, Fluxes(limit), limit.flow.system.generator(0)
        ),
        Attracts("x", "x' = a - x; real x, a"),
        "may change sign",
    ),
}


@cases(BROKEN_FOR_A_REDUCTION)
def test_the_check_itself_of_a_reduction(case):
    narrow, claim, reason = case
    with pytest.raises(NotShown, match=reason):
        narrow(claim.limit_set())


BROKEN_IN_THE_CASCADE = {
    "cascade: persistence is new": ("x' = x*(1 - x); y' = -y", True, "known already"),
    # Each orbit is bounded, but y may stay as large as it likes while x is absent.
    "cascade: orbits are dissipative": ("x' = x*(1 - x); y' = -x*y", False, "bounded"),
}


@cases(BROKEN_IN_THE_CASCADE)
def test_the_check_itself_in_the_cascade(case):
    model, is_inside, reason = case
    claim = Attracts("x", model)
    with pytest.raises(NotShown, match=reason):
        cascade._off_the_faces(claim.question().known, claim.limit_set(is_inside))


def persistence_of(model):
    known = KnownEquilibria(facts_of(pose(model_of(model), {})))
    flow = Flow(known.system, known.system.region.given(fm.TRUE), QUICK, with_followers=True)
    return cascade.persistence(flow, known.system.variables, known)


def test_the_check_itself_of_persistence_with_a_variable_of_any_sign():
    with pytest.raises(NotShown, match="may be negative"):
        persistence_of("x' = x - x^3; real x")


def test_the_check_itself_of_persistence_on_a_face_that_some_orbit_stays_in():
    with pytest.raises(NotShown):
        persistence_of("x' = 1 - x; y' = (x - 1)^2 - y")._flow_in((0,))


def test_the_check_itself_of_limits_that_fill_a_continuum():
    model = "x' = x*(1 - x - y); y' = y*(1 - x - y)"
    limits = persistence_of(model)._likely_limits((0, 1))
    assert not any(equilibrium.branch.free for equilibrium, _, _ in limits)
    assert attracting(model, (0, 1)) is None


def test_the_check_itself_of_limits_that_are_not_known_to_exist():
    # The cubic is left unsolved, so no condition says where its root exists.
    faces = persistence_of("x' = a - x - x^3")
    facts = faces.known.facts
    faces.known.found[(0,)] = [facts.unsolved((0,))]
    assert not list(faces._likely_limits((0,)))
    assert where_it_attracts(facts, facts.unsolved((0,))) is None


def test_the_check_itself_of_a_flow_on_a_bound_that_is_a_pole():
    flow = persistence_of("x' = -1/x").flow
    with pytest.raises(NotShown):
        flow.invariance(flow.closed)


def test_the_check_itself_of_a_flow_with_a_bound_that_may_face_either_way():
    flow = persistence_of("x' = 1 - x; assume a*x >= 1; real a").flow
    assert not flow.has_states_with((0,))


# On the face of x and y, z is the invader.
NO_AVERAGES = {
    "persistence: growth has no denominator": f"{PREY_AND_PREDATOR}; z' = z*(x - z)/(1 + x)",
    "persistence: the face is invariant": f"{PREY_AND_PREDATOR}; z' = z*(x - z); w' = x - w",
    # If a = 1, there is a line of equilibria.
    "persistence: there is no special case": (
        "x' = x*(1 - x - y); y' = y*(1 - y - a*x); z' = z*(x - z)"
    ),
}


@cases(NO_AVERAGES)
def test_the_check_itself_of_time_averages(case):
    assert persistence_of(f"{PREY_AND_PREDATOR}; z' = z*(x - z)")._averages((0, 1), [2])
    assert not persistence_of(case)._averages((0, 1), [2])


def dulac_function_of(model, with_heights=True):
    limit = Attracts("x, y", model).limit_set()
    heights = [limit.flow.variable(x) for x in limit.free if with_heights]
    return dulac_function(limit.rates, heights, limit.target.star, limit.polyhedron, limit.flow)


def test_the_check_itself_of_a_power_in_the_plane():
    # The power of y in Dulac's function is a multiple of 1/a.
    saturating = "x' = x*(3 - x - y/(1 + x)); y' = a*y*(x/(1 + x) - 3/5)"
    assert dulac_function_of(saturating)
    with pytest.raises(NotShown):
        dulac_function_of(f"{saturating}; assume a >= 0")
    with pytest.raises(NotShown):
        dulac_function_of(saturating, with_heights=False)


FOLLOWERS = {
    "flow: one variable is left": ("x' = 1 - x; y' = x - y", [1]),
    "flow: a follower is linear": ("x' = 1 - x; y' = x - y - y^3", []),
}


@cases(FOLLOWERS)
def test_the_check_itself_of_followers(case):
    model, followers = case
    system = facts_of(pose(model_of(model), {})).system
    assert Flow(system, system.region, QUICK).followers == followers


# Refutations, which must spare true claims

TRUE_OF_ALL_ORBITS = {
    # The rates point outwards only where x > 2.
    "escapes: the bound is met in the domain": (f"{LEAKING}; assume x^2 <= 2", "bounded"),
    "escapes: no total holds the sum": ("x' = y - x; y' = x - y; assume x + y = 1", "bounded"),
    "escapes: no bound holds the sum": ("x' = 1 - x; assume x <= 1", "bounded"),
    "escapes: no curved bound holds the sum": (
        "x' = x*(1 - x)*(2 - x); assume x^2 <= 2",
        "bounded",
    ),
    "escapes: the face is no pole": (LESLIE, "bounded"),
    # y would grow if x stayed at zero.
    "escapes: the face is invariant": ("x' = 1 - x; y' = y*(1 - x*y)", "bounded"),
    # Orbits tend to the unit circle, and the only equilibrium is a source.
    "escapes: the domain is the orthant": (
        "x' = x*g - y; y' = y*g + x; g = 1 - x^2 - y^2; real x, y",
        "bounded",
    ),
    "escapes: the domain is closed": ("x' = -x; assume x > 0", "bounded"),
    # The origin is the whole domain.
    "escapes: the invader has room": ("x' = x; y' = -x; assume x + y = 0", "bounded"),
    # The equilibrium at -1 is stable too.
    "orbits: the rival is near positive states": ("x' = x - x^3; real x", "attracts {x}"),
    # The stable origin is isolated in the domain.
    "orbits: positive states fill an open set": (
        "x' = -10*x; y' = y*(y - 2)*(5 - y)/(1 + y^2); assume x <= y^2*(y - 3)",
        "attracts {y}",
    ),
    "orbits: the rival is stable": ("x' = x*(1 - x)", "attracts {x}"),
    "orbits: what lacks the variable is stable": ("x' = x*(1 - x)", "persists {x}"),
    # The origin is marginal, and repels.
    "orbits: a marginal point attracts": ("x' = x^2*(1 - x)", "persists {x}"),
}


def orbits_and_claim(model, claim, may_prove=False):
    question = question_of(model, claim)
    return Orbits(question.facts(), may_prove), question.claim


@cases(TRUE_OF_ALL_ORBITS)
def test_a_true_claim_is_not_refuted(case):
    orbits, claim = orbits_and_claim(*case)
    assert orbits.truth(claim) is None


def test_orbits_give_the_reason_why_a_claim_fails():
    orbits, claim = orbits_and_claim(RIVALS, "attracts {x}")
    assert "y = 1 is stable" in orbits.failure(claim)
    assert orbits.truth(claim) is False
    orbits, claim = orbits_and_claim("x' = -x", "attracts {x}")
    assert orbits.failure(claim) == "there is no such equilibrium"


def test_the_check_itself_of_escapes_beside_a_continuum():
    # No equilibrium is isolated, but nothing invades the curve x*y = 1.
    facts = facts_of(pose(model_of("x' = 1 - x*y; y' = (1 + x)*(1 - x*y)"), {}))
    assert Escapes(facts).nowhere_to_rest() is None


# In polar coordinates about (1, 1), r' = r*(a + b*r^2).
ROTATION = (
    "x' = g*(x - 1) - (y - 1); y' = g*(y - 1) + (x - 1); g = a + b*((x - 1)^2 + (y - 1)^2); "
    "real x, y, a, b"
)
BELOW_HOPF = "a < 0 implies attracts {x, y}"


def hopf_finding(model, claim):
    question = question_of(model, claim)
    facts = question.facts()
    with facts.prover.afresh():
        return cycles.beside_a_hopf_point(question, KnownEquilibria(facts))


def test_cycles_refute_on_the_side_that_the_claim_speaks_of():
    assert "every a just below" in hopf_finding(ROTATION, BELOW_HOPF).failure


NO_CYCLE = {
    "cycles, hopf: the point is subcritical": (f"{ROTATION}; assume b < 0", BELOW_HOPF),
    "cycles: the claim needs attraction": (ROTATION, f"{BELOW_HOPF} or not persists {{x}}"),
    "cycles: the constants are exact": (f"{ROTATION}; assume b > sqrt(2)", BELOW_HOPF),
    "cycles: the domain is convex": (f"{ROTATION}; assume x^2 + y^2 >= 1/2", BELOW_HOPF),
}


@cases(NO_CYCLE)
def test_no_cycle_is_claimed(case):
    assert hopf_finding(*case) is None


def test_cycles_pass_over_values_that_the_assumptions_exclude():
    question = question_of(f"{ROTATION}; assume b > 0", BELOW_HOPF)
    known = KnownEquilibria(question.facts())
    outside = Point([fmpq(0)] * known.system.ring.nvars())
    assert cycles._at(question, known, fm.FALSE, outside) is None


# The column "Attracts"


def attracting(model, support):
    facts = facts_of(pose(model_of(model), {}), spare=8)
    with facts.prover.afresh():
        return where_it_attracts(facts, facts.equilibria(support)[-1])


def test_attracting_is_exact_where_the_equilibria_decide():
    found = attracting("x' = x*(1 - x)", (0,))
    assert (found.condition, found.is_exact) == (fm.TRUE, True)
    found = attracting("x' = x*(1 - x)", ())
    assert (found.condition, found.is_exact) == (fm.FALSE, True)


def test_attracting_is_not_claimed_of_a_stable_point_from_which_orbits_escape():
    assert attracting("x' = x^2*y - x; y' = -y", ()) is None


ONLY_SUFFICIENT = {
    # Nothing moves if a = 0.
    "attracting: the threshold is left out": "x' = -a*x; assume a >= 0",
    # The origin attracts if a = 0. It is stable if a < 0, but then x may blow up.
    "attracting: only the threshold is left": "x' = a*x*(1 - x^2*y) - x^2; y' = -y; real a",
}


@cases(ONLY_SUFFICIENT)
def test_attracting_is_only_sufficient_where_a_case_is_not_proved(case):
    found = attracting(case, ())
    assert found.condition not in (fm.TRUE, fm.FALSE) and not found.is_exact
