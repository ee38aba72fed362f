"""Verdicts on claims whose truth is known, and on mutations of them."""

import json
import pickle
import random
from fractions import Fraction

import li_table
import mpmath
import pytest
import sympy as sp
from claim_suite import CLAIMS, model
from conftest import example, example_table
from hypothesis import given, settings
from hypothesis import strategies as st
from oracles import holds, number, read

import sympatry as sy


def assert_right(verdict, truth):
    assert verdict.verdict == ("proved" if truth else "refuted"), verdict
    assert bool(verdict) == truth
    assert truth or (verdict.counterexample.failure and verdict.counterexample.equilibria.complete)


def test_the_suite_is_large_and_half_false():
    assert len(CLAIMS) >= 60 and len({name for name, _, _ in CLAIMS}) >= 15
    assert 2 * sum(not truth for _, _, truth in CLAIMS) >= len(CLAIMS)


@pytest.mark.parametrize("name, claim, truth", CLAIMS)
def test_known_claims(name, claim, truth):
    assert_right(sy.verify(model(name), claim), truth)


@pytest.mark.parametrize(
    "claim, truth",
    [
        pytest.param(*cell, marks=[pytest.mark.slow] * ("x1, x2" in cell[0]))
        for cell in li_table.CELLS
    ],
)
def test_table_one_of_li(claim, truth):
    assert_right(sy.verify(example("li2021"), claim, timeout=120), truth)


def test_the_cell_with_q1_and_q2_fails_for_regular_graphs():
    claim, _ = li_table.CELLS[10]
    verdict = sy.verify(
        example("li2021"), claim, values=dict(c=0.1, e=0.1, d1=3, d2=4, var1=0, var2=0, cov=0, mu=0)
    )
    assert_right(verdict, False)
    assert "there is no such equilibrium" in verdict.counterexample.failure


# A property of a support, and a true condition for it, with the places at which it can be changed.
TEMPLATES = [
    ("brusselator", "stable", "x, y", "{}*b {} 1 {} a^2", ("1", "<", "+")),
    ("harvest", "exists", "x", "{}*H {} r*K {} 0", ("4", "<=", "+")),
    ("sir", "saddle", "S", "{}*beta {} gamma {} mu", ("1", ">", "+")),
    ("may_leonard", "stable", "x, y, z", "{} {} alpha {} beta", ("2", ">", "+")),
    ("rosenzweig", "exists", "x, y", "{}*m {} K*a*(e {} h*m)", ("1", "<", "-")),
]


@settings(max_examples=40)
@given(st.sampled_from(TEMPLATES), st.data())
def test_a_mutated_claim_is_never_proved_against_a_sample(template, data):
    name, kind, support, pattern, parts = template
    others = (["1", "2", "4", "1.000000001"], ["<", "<=", ">", ">="], ["+", "-"])
    chosen = [
        data.draw(st.just(part) | st.sampled_from(options))
        for part, options in zip(parts, others, strict=True)
    ]
    condition, subject = pattern.format(*chosen), model(name)
    verdict = sy.verify(subject, f"{kind} {{{support}}} iff {condition}")

    def agrees(values):
        found = [
            e
            for e in sy.equilibria(subject, values=values)
            if ", ".join(map(str, e.support)) == support
        ]
        is_so = any(
            kind == "exists" or (e.saddle if kind == "saddle" else e.stability == kind)
            for e in found
        )
        with mpmath.workdps(80):
            return is_so == holds(
                read(condition, "condition"),
                {p.name: number(sp.S(v), {}) for p, v in values.items()},
            )

    if verdict:
        draw = random.Random(condition)
        for _ in range(12):
            values = {
                p: Fraction(draw.randint(1, 4), draw.randint(1, 2)) for p in subject.parameters
            }
            assert agrees({p: value / 5 if p.name == "e" else value for p, value in values.items()})
    else:
        assert tuple(chosen) != parts and not agrees(dict(verdict.counterexample.parameters))


def test_a_failure_on_an_equality_is_called_one():
    verdict = sy.verify(model("masuda"), "stable {r1, s1, r2, s2}")
    assert "fails only where k1 = k2" in str(verdict)
    assert verdict.counterexample.parameters["k1"] == verdict.counterexample.parameters["k2"]
    assert sy.verify(model("lorenz"), "stable {}").fails_only_where is None


def test_vacuous_truths_and_values_left_out_are_named():
    sir = example("sir")
    assert "{I} never exists" in str(sy.verify(sir, "at {I}: stable"))
    assert "never holds" in str(sy.verify(sir, "R0 < 1 and exists {S, I} implies N = 3"))
    verdict = sy.verify(sir, "1/(beta - 1)^2 > 0")
    assert verdict and verdict.left_out == (sp.Eq(sp.Symbol("beta") - 1, 0),)


def test_a_counterexample_respects_functions_of_parameters():
    delayed = sy.parse("x' = x*(r*exp(-m) - 1 - x)")
    assert sy.verify(delayed, "exists {x} implies r > 1")
    values = sy.verify(delayed, "r > 1 implies exists {x}").counterexample.parameters
    assert values["r"] > 1 and values["r"] * sp.exp(-values["m"]) <= 1
    assert (
        sy.verify(sy.parse("x' = log(a) + log(b) - log(a*b) - x"), "exists {}", timeout=4).verdict
        != "refuted"
    )


def test_a_root_in_a_branch_that_is_not_taken_assumes_nothing():
    verdict = sy.verify(model("logistic"), "piecewise(sqrt(r - 1), r > 1, -1) >= 0")
    assert not verdict and verdict.fails_only_where is None


def test_attraction_on_a_domain_without_interior_and_its_denial():
    thin = sy.parse("x' = x*(1 - x - 2*y)\ny' = y*(1 - y - 2*x)\nassume x >= y\nassume x <= y")
    assert sy.verify(thin, "attracts {x, y}", timeout=5).verdict != "refuted"
    assert not sy.verify(model("logistic"), "attracts {x} iff r > 1")


def test_undecided_says_how_many_points_agreed():
    verdict = sy.verify(
        sy.parse("x' = x*(1 - x)*(1 + exp(a) - a - a^2/4)"), "stable {x}", timeout=6
    )
    assert verdict.verdict == "undecided" and verdict.agreed > 5
    with pytest.raises(sy.UndecidedError):
        bool(verdict)


@pytest.mark.parametrize(
    "text, claim",
    [
        ("x' = x*(1 - x)*(x - 2)*(3 - x)*(-1)", "attracts {x}"),
        ("x' = x*(1 - y)\ny' = y*(x - 1)", "attracts {x, y}"),  # neutral cycles
        ("x' = -x + x^2*y\ny' = -y + y^2*x", "attracts {}"),
        ("x' = -x*(1 - x*y)\ny' = -y", "attracts {}"),  # stable, alone, and some orbits blow up
        # Inside a cycle.
        ("x' = y - x*(1 - x^2 - y^2)\ny' = -x - y*(1 - x^2 - y^2)\nreal x, y", "attracts {}"),
        (
            "x' = x*(1 - x - 0.8*y - 1.2*z)\ny' = y*(1 - y - 0.8*z - 1.2*x)\nz' = z*(1 - z - 0.8*x - 1.2*y)",
            "attracts {x, y, z}",
        ),
    ],
)
def test_what_does_not_attract_is_never_proved_to(text, claim):
    assert sy.verify(sy.parse(text), claim, timeout=8).verdict != "proved"


def test_a_users_lyapunov_function():
    spring = sy.parse("x' = y\ny' = -k*x - x^3 - c*y\nreal x, y")
    verdict = sy.verify(spring, "attracts {}", lyapunov="k*x^2/2 + x^4/4 + y^2/2")
    assert verdict and "given Lyapunov function" in verdict.method
    prey = model("crowded prey")
    function = "e*(x - x_star - x_star*log(x/x_star)) + y - y_star*log(y)"
    assert (
        "given"
        in sy.verify(prey, "exists {x, y} implies attracts {x, y}", lyapunov=function).method
    )
    assert "is no proof" in str(sy.verify(spring, "attracts {}", lyapunov="x^2 + y^2", timeout=8))


@pytest.mark.parametrize(
    "claim, words",
    [
        ("stable {S} iff R < 1", "nothing is called 'R'"),
        ("stable {S, J}", "'J' is not one of the variables"),
        ("S > 1", "not of which equilibrium"),
        ("stable", "does not say of which"),
        ("R0", "a claim is needed"),
        ("at {S}: exp(S) > 1", "not rational"),
        ("1/(R0*(gamma + mu) - beta) > 0", "contradict|no value"),
    ],
)
def test_a_faulty_claim_is_an_error(claim, words):
    with pytest.raises(sy.SympatryError, match=words):
        sy.verify(example("sir"), claim)


def test_contradictory_assumptions_prove_nothing():
    with pytest.raises(sy.SympatryError, match="contradict"):
        sy.verify(sy.parse("x' = a - x\nassume a > b\nassume b > a^2 + 1"), "false")


def test_the_command_checks_the_files_own_claims(command):
    text = "x' = x*(r - x) - H\nclaim count {x} <= 2\n"
    assert command("verify", "m.model", model=text).returncode == 0
    done = command(
        "verify",
        "m.model",
        "--format",
        "json",
        "--set",
        "r=2",
        model=text + "claim exists {x} iff H < 1",
    )
    first, second = json.loads(done.stdout)["claims"]
    assert (done.returncode, first["verdict"], second["verdict"]) == (1, "proved", "refuted")
    assert second["counterexample"]["parameters"] == {"H": "1", "r": "2"}
    done = command("verify", "m.model", model=text + "claim stable {y}")
    assert done.returncode == 2 and "m.model, line 3" in done.stderr


def test_a_verdict_pickles_and_holds_the_users_symbols():
    x, r = sp.symbols("x r", positive=True)
    verdict = pickle.loads(pickle.dumps(sy.verify(sy.Model({x: x * (r - 1 - x)}), "stable {}")))
    assert (r - 1).subs(verdict.counterexample.parameters) >= 0


@pytest.mark.parametrize(
    "printed, derived, relation",
    [
        ("N/R0", "S", "equal"),
        ("-mu*R0", "jacobian(S, S)", "equal"),
        ("z^2 + mu*R0*z + mu*(beta - gamma - mu)", "characteristic(z)", "equal"),
        (
            "3*z^2 + 3*mu*R0*z + 3*mu*(beta - gamma - mu)",
            "characteristic(z)",
            "equal up to a positive factor",
        ),
        ("(z + 1)*(z^2 + mu*R0*z + mu*(beta - gamma - mu))", "characteristic(z)", "different"),
        ("R0 - 1", "hurwitz(2)", "equal up to a positive factor"),
        ("mu*R0", "jacobian(S, S)", "different"),
    ],
)
def test_identities(printed, derived, relation):
    found = sy.compare(example("sir"), printed, derived, at=["S", "I"])
    assert found.relation == relation
    assert (found.evidence.counterexample is not None) == (relation == "different")


def test_an_identity_at_one_of_two_roots():
    harvest = model("harvest")
    low, high = sy.table(harvest).rows
    printed = "K/2 + sqrt(K^2 - 4*H*K/r)/2"
    assert sy.compare(harvest, printed, "x", at=high)
    assert not sy.compare(harvest, printed, low.point["x"], at=low)


def test_masudas_minors_and_the_factor():
    values, at = {"k1": 1, "k2": 4, "p": "2/3"}, "r1, s1, r2, s2"
    # With x three times the eigenvalue, the minors are 6, 162 and 12312.
    for order, minor in ((1, "6/3"), (2, "162/3^3"), (3, "12312/3^6")):
        assert sy.compare(model("masuda"), minor, f"hurwitz({order})", at=at, values=values)
    found = sy.compare(
        example("sir"), "R0 - 1", example_table("sir").row("S", "I").point["I"], at="S,I"
    )
    assert sp.simplify(found.factor - read("beta/(mu*N)")) == 0


def test_ross_and_macdonalds_disease_dies_out_at_the_threshold_too():
    model = sy.parse("x' = a*y*(1 - x) - r*x\ny' = c*x*(1 - y) - g*y\nassume x <= 1, y <= 1")
    assert sy.verify(model, "a*c <= r*g implies attracts {}")
    assert not sy.verify(model, "a*c <= 1.01*r*g implies attracts {}")


def test_a_point_at_which_the_premise_fails_lends_no_support():
    verdict = sy.verify(
        sy.parse("x' = x*(1 - x) - H\nreal x"), "H = 1/4 implies attracts {x}", timeout=3
    )
    assert (verdict.verdict, verdict.agreed) == (
        "undecided",
        0,
    ) and "sampled" not in verdict.to_text()


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize(("weight", "more", "edge"), [("1 - f", "", 1), ("f", "assume f >= 0", 0)])
def test_a_conserved_total_hides_no_value_of_a_parameter(order, weight, more, edge):
    rates = ["N' = -u*N*P + m*P", f"P' = ({weight})*(u*N*P - m*P)"][::order]
    model = sy.parse("\n".join([*rates, more, "f = 0.5\nu = 1\nm = 1\nN = 3\nP = 1"]))
    assert sy.verify(model, f"f != {edge}").counterexample.parameters["f"] == edge
    assert not sy.verify(model, "count {N} <= 1")
    (stable,) = (e for e in sy.equilibria(model) if e.stability == "stable")
    assert (stable.point["N"], stable.point["P"], len(stable.eigenvalues)) == (1, 2, 1)


def test_a_total_has_either_sign_unless_its_weights_have_one():
    text = "N' = -u*N*P + m*P\nP' = (1 - f)*(u*N*P - m*P)\n"
    assert not sy.verify(sy.parse(text), "total_N > 0")
    assert sy.verify(sy.parse(text + "assume f < 1"), "exists {N, P} iff u*total_N > m")


def test_a_pole_that_no_scaling_of_a_total_avoids_is_stated():
    model = sy.parse("N' = (1 - g)*(m*P - N*P)\nP' = (1 - f)*(N*P - m*P)")
    assert "f - 1 != 0" in sy.verify(model, "m > 0").to_dict()["assuming"]


def test_a_yield_of_zero_can_be_computed():
    model = sy.parse("N' = P - N*P\nP' = e*(N*P - P)\ne = 0.5\nN = 3\nP = 1")
    assert sy.integrate(model, 1, values={"e": 0})["N"][-1] == pytest.approx(1 + 2 / sp.E.n())
    assert sy.sweep(model, {"e": [0, 1]}, 1)["N"][0] == pytest.approx(1 + 2 / sp.E.n())
    assert [tuple(e.point.values()) for e in sy.equilibria(model.with_values(e=0))] == [(1, 1)]
    with pytest.raises(sy.SympatryError, match="divides by zero at e = 0"):
        sy.table(model, values={"e": 0})


def test_a_divisor_that_cancels_is_still_left_out():
    verdict = sy.verify(sy.parse("x' = a - x"), "(a - 1)^2/(a - 1) != 0")
    assert verdict and verdict.to_dict()["left_out"] == ["a - 1 = 0"]
