"""Whatever is proved of all orbits of a random model holds of orbits that SciPy integrates."""

import math
import re
from collections import Counter
from contextlib import suppress
from itertools import pairwise

import numpy as np
import pytest
import sympy as sp
from hypothesis import HealthCheck, Phase, given, seed, settings
from hypothesis import strategies as st
from scipy.integrate import odeint

import sympatry as sy
from sympatry.symbolic.algebra.polynomials import TooLargeError
from sympatry.symbolic.algebra.work import OverBudgetError
from sympatry.symbolic.attraction.attraction import Attraction
from sympatry.symbolic.facts.facts import facts_of
from sympatry.symbolic.facts.known import KnownEquilibria
from sympatry.symbolic.logic.formulas import TRUE
from sympatry.symbolic.logic.prover import QUICK
from sympatry.symbolic.structure.posing import pose

WORK = 1500  # for one claim, or for one fact that it needs
RATES = st.sampled_from(["1/4", "1/2", "1", "3/2", "2", "3", "5", "9"])


@st.composite
def epidemics(draw):
    """Classes in a chain, with random returns, deaths and forms of incidence."""
    names = ["S", *draw(st.sampled_from(["I", "IR", "EI", "EIR", "IJ"]))]
    total = " + ".join(names)
    form = draw(st.sampled_from(["I", f"I/({total})", "I/(1 + I)", "I*(1 + I)", "I/(1 + S)"]))
    flows = [("S", names[1], f"a*{draw(RATES)}*S*{form}")]
    flows += [(x, y, f"{draw(RATES)}*{x}") for x, y in pairwise(names[1:])]
    for x in names[1:]:
        if draw(st.integers(0, 2)) == 0:
            rate = f"{draw(RATES)}*{x}{draw(st.sampled_from(['', '', '*I']))}"
            flows.append((x, draw(st.sampled_from([y for y in names if y != x])), rate))
    rates = {x: f"-{draw(st.sampled_from(['1/2', '1/2', '2']))}*{x}" for x in names}
    rates["S"] += draw(st.sampled_from([" + 1", " + 1", " + S*(3 - S)"]))
    for source, sink, rate in flows:
        rates[source] += f" - {rate}"
        rates[sink] += f" + {rate}"
    return rates


@st.composite
def food_webs(draw):
    """Species that eat, compete with, help or disperse into those before them."""
    names = "xyz"[: draw(st.integers(2, 3))]
    rates = {"x": "x*(a - x)"}
    for position, y in enumerate(names[1:], start=1):
        growth = draw(st.sampled_from(["-1/2", "-1", "1"]))
        rates[y] = f"{y}*({growth} - {draw(st.sampled_from(['0', '1/2', '1']))}*{y})"
        for x in names[:position]:
            meeting = f"{x}*{y}{draw(st.sampled_from(['', '', f'/(1 + {x})']))}"
            first, second = (f"{draw(RATES)}*{meeting}" for _ in range(2))
            of_x, of_y = draw(
                st.sampled_from(
                    [
                        (f" - {first}", f" + {second}"),
                        (f" - {first}", f" + {second}"),
                        (f" - {first}", f" - {second}"),
                        (f" + {first}/4", f" + {second}/4"),
                        (f" + {y} - {x}", f" + {x} - {y}"),
                        ("", ""),
                    ]
                )
            )
            rates[x] += of_x
            rates[y] += of_y
    return rates


def late_states(model, value, start):
    """In logarithms, so that a population that is merely very small is not lost."""
    rates = [model.ode[x].subs(model.parameters[0], value) / x for x in model.variables]
    growth = sp.lambdify([model.variables], [sp.expand(rate) for rate in rates])

    def change(logarithms, _):
        return growth([math.exp(min(max(value, -300), 60)) for value in logarithms.tolist()])

    times = [0, *np.linspace(3000, 4000, 200)]
    options = {"rtol": 1e-8, "atol": 1e-9, "mxstep": 10**7, "full_output": True}
    found, report = odeint(change, np.log(start), times, **options)
    assert report["message"] == "Integration successful."
    return np.exp(np.clip(found[1:].T, -300, 60))


def check(rates, low, starts, counts):
    """The claims are proved for a whole interval of a, and tried at a point of it."""
    lines = [f"{x}' = {rate}" for x, rate in rates.items()]
    model = sy.parse("\n".join([*lines, f"assume a >= {low}, a <= 9/8*{low}"]))
    facts = facts_of(pose(model, {}), spare=32)
    claims = [("bounded", ())] + [("persists", (x,)) for x in facts.system.variables]
    claims += [("attracts", support) for support in facts.supports]
    proved = []
    for kind, support in claims:
        with suppress(OverBudgetError, TooLargeError), facts.prover.afresh(cap=WORK):
            attraction = Attraction(KnownEquilibria(facts))
            if attraction.holds(support, facts.system.region.given(TRUE), QUICK, kind):
                proved.append((kind, support))
                counts[kind] += 1
                counts.update(re.split(", ", attraction.proofs[0].method))

    value = sp.Rational(low) * sp.Rational(17, 16)
    attracts = any(kind == "attracts" for kind, _ in proved)
    equilibria = sy.equilibria(model.with_values(a=value)) if attracts else []
    for start in starts if proved else ():
        late = late_states(model, value, 10.0 ** np.array(start[: len(rates)]))
        for kind, support in proved:
            if kind == "bounded":
                assert late.max() < 1e6, (lines, low)
            elif kind == "persists":
                assert late[support[0]].max() > 1e-6, (lines, low, support)
            else:
                names = [model.variables[x] for x in support]
                (point,) = (e for e in equilibria if list(e.support) == names)
                expected = np.array([float(point.point[x]) for x in model.variables])
                # At a threshold, an orbit comes in as slowly as 1/t.
                assert np.abs(late.T - expected).max() < 0.02, (lines, low, support)


@pytest.mark.parametrize(
    ("examples", "least"), [(12, 4), pytest.param(300, 150, marks=pytest.mark.slow)]
)
def test_what_is_proved_of_all_orbits_holds_of_random_ones(examples, least):
    counts = Counter()
    exponents = st.lists(st.floats(-2, 1.5), min_size=4, max_size=4)

    @seed(16)
    @settings(
        max_examples=examples,
        deadline=None,
        database=None,
        phases=[Phase.generate],
        suppress_health_check=list(HealthCheck),
    )
    @given(epidemics() | food_webs(), RATES, st.lists(exponents, min_size=2, max_size=2))
    def run(rates, low, starts):
        check(rates, low, starts, counts)

    run()
    print(counts)
    assert min(counts[kind] for kind in ("attracts", "persists", "bounded")) >= least
