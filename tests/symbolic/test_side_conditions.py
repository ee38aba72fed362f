"""No step before the prover may lose a case. The net is off here, so that it cannot hide one that does."""

import ast
from dataclasses import replace

import pytest
import sympy as sp
from conftest import ROOT
from oracles import check_table

import sympatry as sy
from sympatry.symbolic.claims import tasks
from sympatry.symbolic.claims.posed import PosedClaim
from sympatry.symbolic.claims.question import Finding
from sympatry.symbolic.structure.posing import pose
from sympatry.symbolic.tables import net
from sympatry.symbolic.worker import Budget

pytestmark = pytest.mark.usefixtures("without_the_net")


def fault(name):
    return sy.load(ROOT / "tests" / "faults" / "proofs" / f"{name}.model")


def verdict_of(model, claim=None, **options):
    model = sy.parse(model) if isinstance(model, str) else model
    return sy.verify(model, claim or model.claims[0], **options)


def covers(verdict, **values):
    """Whether the verdict speaks of these values."""
    rule = {sp.Symbol(name): sp.Rational(value) for name, value in values.items()}
    rule |= {name: meaning.xreplace(rule) for name, meaning in verdict.where.items()}
    assumed = [c.xreplace(rule) for c in verdict.assuming]
    return all(c for c in assumed if not c.free_symbols) and not any(
        c.xreplace(rule) for c in verdict.left_out
    )


# Named quantities


@pytest.mark.parametrize(
    "name", ["K = (b - d)/c", "K = b/c", "u = 1/c\nK = (b - d)*u", "K = (b - d)/(c*(c + 1))"]
)
def test_a_name_with_a_pole_takes_no_case_from_a_claim(name):
    model = f"x' = (b - d)*x - c*x^2\n{name}\nassume c >= 0"
    verdict = verdict_of(model, "b > d implies attracts {x}")
    assert verdict.verdict == "refuted" and verdict.counterexample.parameters["c"] == 0


def test_a_name_with_a_pole_takes_no_case_from_a_table():
    table = sy.table(fault("named-pole"))
    found = table.at(b=2, d=1, c=0)
    assert [(e.support, e.stability) for e in found] == [((), "unstable")] and not found.continua
    for values in (dict(b=1, d=2, c=0), dict(b=1, d=1, c=0), dict(b=2, d=1, c=3)):
        check_table(table, values)


def test_a_name_whose_pole_cancels_is_not_printed_for_what_it_names():
    table = sy.table(sy.parse("x' = x*(a^2 + a + 1 - x)\nK = (a^3 - 1)/(a - 1)"))
    assert [e.point["x"] for e in table.at(a=1)] == [0, 3]


def test_a_name_is_still_used_where_the_assumptions_rule_its_pole_out():
    table = sy.table(sy.parse("x' = x*(c - (b - d)*x)\nK = c/(b - d)\nassume b > d"))
    assert table.row("x").point["x"] == sp.Symbol("K")


# Powers


@pytest.mark.parametrize(
    "name, parameter, sign", [("even-power", "c", -1), ("shifted-power", "a", 0)]
)
def test_the_laws_of_exponents_are_not_used_on_a_base_that_may_not_be_positive(
    name, parameter, sign
):
    verdict = verdict_of(fault(name))
    assert (
        verdict.verdict == "refuted"
        and sp.sign(verdict.counterexample.parameters[parameter]) == sign
    )


@pytest.mark.parametrize(
    "claim", ["c^(2*n) >= 0", "c^(4*n) >= 0", "(c - 1)^(2*n) >= 0", "c^(n + 1) >= c^n*c + 1"]
)
def test_false_claims_about_powers(claim):
    assert verdict_of("x' = 1 - x\nreal c\nparameters c, n", claim, timeout=20).verdict != "proved"


def test_the_laws_of_exponents_still_serve_for_a_positive_base():
    assert verdict_of("x' = a^(n + 1) - x", "at {x}: x = a*a^n")
    assert verdict_of("x' = a^(2*n) - x", "at {x}: x = (a^n)^2")


# Where a rate or a claim has no value


@pytest.mark.parametrize(
    "rate, outside, inside",
    [
        ("sqrt(a - 1) + 1 - x", "1/2", 1),
        ("log(a - 1)^2 + 1 - x", 1, 2),
        ("(2 - a)^(1/3) + 1 - x", 3, 2),
        ("acos(a)^2 + 1 - x", 2, 1),
        ("piecewise(1/(a - 1)^2, a >= 1, 1) - x", 1, "1/2"),
        ("K^2 + 1 - x\nK = sqrt(a - 1)", "1/2", 2),
        ("y - x\ny' = x - y\nassume x + y = sqrt(a - 1)", "1/2", 2),
        ("K*(a - 1) - x\nK = 1/(a - 1)", 1, 2),
    ],
)
def test_a_result_says_where_the_rates_have_no_value(rate, outside, inside):
    model = sy.parse(f"x' = {rate}")
    verdict = verdict_of(model, "at {x}: stable")
    assert verdict.verdict == "proved"
    assert covers(verdict, a=inside) and not covers(verdict, a=outside)
    assert sy.table(model).assuming == verdict.assuming


@pytest.mark.parametrize(
    "rate, value, claim, outside",
    [
        ("x*(a^2 + b - x)", "sqrt(b - 1)", "exists {x} iff b > 1/2", "3/4"),
        ("x*(a*(b - 1) - x)", "1/(b - 1)", "b = 1 implies exists {x}", 1),
        ("x*(exp(a) + 1 - x)", "log(b - 1)", "exists {x}", 1),
    ],
)
def test_a_formula_given_as_a_value_keeps_its_domain(rate, value, claim, outside):
    model = sy.parse(f"x' = {rate}\nreal a\nparameters a, b")
    substituted = model.substitute(a=value)
    assert sy.parse(str(substituted)) == substituted
    for verdict in (verdict_of(model, claim, values={"a": value}), verdict_of(substituted, claim)):
        assert verdict.verdict == "proved"
        assert covers(verdict, b=2) and not covers(verdict, b=outside)
    with pytest.raises(sy.SympatryError):
        sy.table(model, values={"a": value}).at(b=outside)


def test_a_value_that_is_not_real_is_refused():
    model = sy.parse("x' = x*(a^2 + b - x)\nreal a\nb = 3/4")
    with pytest.raises(sy.SympatryError, match="a is not a real number"):
        sy.table(model, values={"a": "sqrt(b - 1)"}, free=[])
    with pytest.raises(sy.SympatryError, match="a is not a real number"):
        model.substitute(a="sqrt(-b)")
    assert not model.substitute(a="sqrt(c) + 1/b").assumptions


@pytest.mark.parametrize("power, values", [("(-2)^n", {}), ("(-a)^n", {}), ("c^n", {"c": -2})])
def test_a_negative_base_needs_a_whole_exponent(power, values):
    model = sy.parse(f"x' = {power} - x")
    verdict = verdict_of(model, "at {x}: stable", values=values)
    assert verdict.verdict == "proved"
    assert covers(verdict, a=1, n=2) and not covers(verdict, a=1, n="1/2")
    assert sy.table(model, values=values).assuming == verdict.assuming


def test_an_exponential_is_not_assumed_to_be_non_zero():
    a = sp.Symbol("a")
    table = sy.table(sy.parse("x' = x*(exp(-1/a) - x)\nassume a >= 0"))
    assert table.assuming == (a >= 0, sp.Ne(a, 0)) and table.row("x").exists


def test_a_name_that_replaces_a_parameter_hides_no_pole():
    verdict = verdict_of("x' = K*x - c*x^2\nK = a/c\nassume c >= 0", "stable {x}")
    assert covers(verdict, a=1, c=1) and not covers(verdict, a=1, c=0)


def test_a_table_is_read_rightly_where_roots_merge():
    table = sy.table(sy.parse("x' = a^(n - 1) - b^n*x"))
    assert table.at(a=3, b=2, n="1/2")[0].point["x"] == sp.sqrt(6) / 6


def test_a_proviso_that_the_assumptions_imply_is_not_repeated():
    assert verdict_of("x' = sqrt(a - 1) + 1 - x\nassume a > 2", "stable {x}").assuming == (
        sp.Symbol("a") > 2,
    )


@pytest.mark.parametrize(
    "claim, outside, inside",
    [
        ("piecewise(1/(a - 1), a >= 1, 1) > 0", 1, "1/2"),
        ("piecewise(1, 1/(a - 1) > 0, 2) > 0", 1, 2),
        ("piecewise(1, a > 2, sqrt(a - 1)) >= 0", "1/2", 3),
        ("sqrt(a - 1)^2 >= 0", "1/2", 1),
        ("exp(log(a - 1)) > 0", 1, 2),
        ("(a - 1)/(a - 1) = 1", 1, 2),
        ("1/abs(a - 1) > 0", 1, 2),
    ],
)
def test_a_verdict_says_where_the_claim_has_no_value(claim, outside, inside):
    verdict = verdict_of("x' = a - x", claim)
    assert verdict.verdict == "proved"
    assert covers(verdict, a=inside) and not covers(verdict, a=outside)


def test_a_branch_that_is_not_taken_needs_no_value():
    assert not verdict_of("x' = a - x", "piecewise(1/(a - 1), a > 1, 1) > 0").left_out
    assert (
        verdict_of(
            "x' = a - x", "piecewise(1/(a - 1), a > 1, a - 1) != 0"
        ).counterexample.parameters["a"]
        == 1
    )


def test_a_claim_without_a_value_anywhere_is_refused():
    with pytest.raises(sy.SympatryError, match="value nowhere"):
        verdict_of("x' = a - x\nassume a < 1", "sqrt(a - 2) > 5")


@pytest.mark.parametrize(
    "printed, derived, outside, inside",
    [
        ("sqrt(a - 1)^2", "abs(a - 1)", "1/2", 1),
        ("exp(log(a - 2))", "abs(a - 2)", 2, 3),
        ("(a - 1)^2/(a - 1)", "a - 1", 1, 2),
        ("z*(a - 1)", "z*(a - 1)^2/(a - 1)", 1, 2),
    ],
)
def test_a_comparison_says_where_a_formula_has_no_value(printed, derived, outside, inside):
    found = sy.compare(sy.parse("x' = a - x"), printed, derived)
    assert found.relation == "equal"
    assert covers(found.evidence, a=inside) and not covers(found.evidence, a=outside)


def test_a_comparison_says_where_a_formula_in_the_state_has_no_value():
    found = sy.compare(
        sy.parse("x' = a - x"), "sqrt(a - 1)^2*(x - 2)/(x - 2)", "abs(x - 1)", at="x"
    )
    assert found.relation == "equal" and sp.Eq(sp.Symbol("x") - 2, 0) in found.evidence.left_out


@pytest.mark.parametrize("printed, derived", [("a - 1", "(a - 1)^3"), ("(a - 1)^3", "a - 1")])
def test_a_comparison_says_where_its_factor_is_not_positive(printed, derived):
    found = sy.compare(sy.parse("x' = a - x"), printed, derived)
    assert (
        found.relation == "equal up to a positive factor" and "a - 1 = 0" in found.evidence.notes[0]
    )
    assert not sy.compare(sy.parse("x' = a - x\nassume a > 1"), printed, derived).evidence.notes


# Counts

LINE_OF_EQUILIBRIA = "x' = x*(1 - x - y)\ny' = y*(1 - y - x)"


@pytest.mark.parametrize(
    "claim, expected",
    [
        ("count {x, y} < 2*count {x, y}", "refuted"),
        ("count {x, y} + 1 > count {x, y}", "refuted"),
        ("count {x, y} + 1 = count {x, y}", "proved"),
        ("count {x, y} > count {x} + count {}", "proved"),
        ("count {x} < 2*count {x}", "proved"),
        ("count {} + 1 > count {}", "proved"),
        ("count {x, y} - count {x, y} = 0", "undecided"),
        ("max(count {x, y}, 1) < 2*count {x, y}", "undecided"),
    ],
)
def test_infinite_counts_do_not_cancel(claim, expected):
    assert verdict_of(LINE_OF_EQUILIBRIA, claim, timeout=20).verdict == expected


@pytest.mark.parametrize("claim", ["1/count {x} > 0", "count {x}/count {x} = 1", "2^count {x} > 1"])
def test_a_count_is_no_divisor_or_exponent(claim):
    with pytest.raises(sy.SympatryError, match="only be added, multiplied and compared"):
        verdict_of(LINE_OF_EQUILIBRIA, claim)


def test_a_count_is_no_formula_to_compare():
    with pytest.raises(sy.SympatryError, match="no formula"):
        sy.compare(sy.parse(LINE_OF_EQUILIBRIA), "count {x}", "1")


# Attraction


def test_a_pole_in_the_weight_of_a_logarithm():
    verdict = verdict_of(
        fault("lyapunov-weight-pole"), lyapunov="x + log(1 + x)/(a - 1)", timeout=20
    )
    assert verdict.verdict != "proved"


@pytest.mark.parametrize(
    "model", [fault("origin-pole"), "x' = -x\nassume x > 0\nclaim not attracts {}"]
)
def test_orbits_may_tend_to_a_point_that_is_no_equilibrium(model):
    assert verdict_of(model, timeout=20).verdict == "undecided"
    assert verdict_of(model, "attracts {}", timeout=20).verdict == "undecided"


def test_an_orbit_that_leaves_the_domain_is_not_attracted():
    assert verdict_of(fault("leaves-domain"), timeout=20).verdict != "proved"
    assert verdict_of("x' = 1 - x\nz' = 2 - x - z\nreal z", "attracts {x, z}")


# Totals


def test_totals_that_no_state_has_are_left_out():
    verdict = verdict_of(fault("empty-totals"))
    assert verdict.verdict == "proved"
    assert covers(verdict, kf=1, kr=1, total_A=1, total_D=1, total_B=1)
    assert not covers(verdict, kf=1, kr=1, total_A=1, total_D="1/2", total_B="3/10")
    with pytest.raises(sy.SympatryError, match="no state has these totals"):
        verdict_of(fault("empty-totals"), values=dict(total_A=1, total_D="1/2", total_B="3/10"))


@pytest.mark.parametrize(
    "weight, bound", [("c", "c >= 0"), ("(1 - c)", "c <= 1"), ("(c + d)", "c >= 0, d >= 0")]
)
def test_a_weight_that_may_be_zero_leaves_a_total_its_range(weight, bound):
    model = sy.parse(f"A' = -k*A + m*B\nB' = {weight}*(k*A - m*B)\nassume {bound}")
    assert verdict_of(model, f"{weight} > 0 implies exists {{A, B}}")
    assert verdict_of(model, f"{weight} > 0 implies attracts {{A, B}}").verdict != "refuted"
    assert verdict_of(model, "total_A >= 0")
    assert verdict_of(model, "total_A > 0").verdict == "refuted"
    with pytest.raises(sy.SympatryError, match="total_A >= 0"):
        sy.table(model).at({p: -1 if p.name == "total_A" else "1/2" for p in model.parameters})


def test_a_weight_that_may_be_negative_leaves_a_total_either_sign():
    model = "A' = -k*A + m*B\nB' = c*(k*A - m*B)\nassume c >= -1"
    assert verdict_of(model, "total_A > 0").verdict == "refuted"


def test_a_total_whose_weight_is_a_power_of_zero_is_left_out():
    verdict = verdict_of("x' = y - x\ny' = a^(n - 1)*(x - y)\nassume a >= 0", "at {x, y}: x = y")
    assert covers(verdict, a=1, n=2, total_x=1) and not covers(verdict, a=0, n=2, total_x=1)


def test_a_fixed_total_that_may_be_negative_is_left_out():
    verdict = verdict_of("x -> y; x\ny -> x; y\nassume x + y = a - 1", "exists {x, y} or exists {}")
    assert verdict.verdict == "proved" and covers(verdict, a=1) and not covers(verdict, a="1/2")


def test_an_entry_of_the_jacobian_means_the_same_at_numbers():
    # The total is n + (p + z)/e, so n is eliminated, though it is not the last variable.
    model = "n' = (z - n*p)/e\np' = n*p - p*z\nz' = p*z - z"
    assert verdict_of(model, "at {n, p, z}: jacobian(z, z) = 0", values={"e": 2})


# Reproduction numbers


def test_r0_counts_a_compartment_that_is_left_implicit():
    beta, gamma, delta, mu = sp.symbols("beta gamma delta mu")
    found = sy.r0(fault("r0-relapse"), infected="I")
    assert sp.cancel(found - beta * (delta + mu) / (mu * (delta + gamma + mu))) == 0
    (invader,) = sy.invasion(fault("r0-relapse"))
    # At the defaults the Jacobian is [[-1, -2], [-1, -1]].
    assert sp.simplify(invader.rate.subs({beta: 2, gamma: 1, delta: 1, mu: 1})) == sp.sqrt(2) - 1


def test_r0_is_refused_and_no_species_is_dropped_where_the_jacobian_is_not_triangular():
    model = sy.parse("S' = mu - beta*S*I - mu*S\nI' = beta*S*I - g*I + d - d*S")
    with pytest.raises(sy.SympatryError, match="even while they are zero"):
        sy.r0(model, infected="I")
    found = sy.invasion(model)
    assert [(one.variables, one.rate, one.number) for one in found] == [
        ((sp.Symbol("I"),), None, None)
    ]
    assert "no growth rate of their own" in " ".join(str(found).split())


@pytest.mark.parametrize(
    "model, infected, expected",
    [
        (fault("r0-closed-sir"), "I", "b/g"),
        (
            sy.parse(
                "S + I -> E + I; beta*S*I\nE -> I; k*E\nI -> R; gamma*I\nassume S + E + I + R = 1"
            ),
            "E, I",
            "b/g",
        ),
        (
            sy.parse(
                "S + I -> 2 I; beta*S*I\nR + I -> 2 I; r*R*I\nI -> R; gamma*I\nassume S + I + R = 1"
            ),
            "I",
            "b/g",
        ),
    ],
)
def test_r0_of_a_closed_population_is_taken_where_all_are_susceptible(model, infected, expected):
    assert sy.r0(model, infected=infected) == sp.sympify(
        expected, dict(b=sp.Symbol("beta"), g=sp.Symbol("gamma"))
    )


def test_r0_needs_a_state_that_is_stable_without_the_infection():
    model = sy.parse("S' = S*(S - 1) - b*S*I\nI' = b*S*I - g*I")
    with pytest.raises(sy.SympatryError, match="unstable even without"):
        sy.r0(model, infected="I")
    with pytest.warns(sy.SympatryWarning, match="unstable even without"):
        assert sy.r0(model, infected="I", at="S") == sp.Symbol("b") / sp.Symbol("g")


def test_r0_needs_new_infections_that_are_not_negative():
    model = "S' = 1 - S - b*S*I\nI' = p*b*S*I + k*A - I\nA' = (1 - p)*b*S*I - k*A"
    with pytest.warns(sy.SympatryWarning, match="holds only where"):
        sy.r0(sy.parse(model), infected="I, A")
    assert sy.r0(sy.parse(model + "\nassume p < 1"), infected="I, A") == sp.Symbol("b")
    with pytest.raises(sy.SympatryError, match="do not split"):
        sy.r0(sy.parse(model + "\nassume p > 1"), infected="I, A")


def test_r0_needs_an_infection_that_dies_out_without_new_cases():
    with pytest.raises(sy.SympatryError, match="do not split"):
        sy.r0(
            sy.parse("S' = 1 - S - b*S*I\nI' = b*S*I + (a - g)*I"), infected="I", new={"I": "b*S*I"}
        )


# What a list covers


def test_an_identity_between_logarithms_gives_an_incomplete_table():
    table = sy.table(fault("log-identity-crash"))
    assert not table.complete and all("could not be told apart" in part for part in table.missing)
    assert verdict_of(fault("log-identity-crash"), "stable {}", timeout=20).verdict != "proved"


def test_a_list_of_equilibria_says_which_states_it_covers():
    text = (ROOT / "tests" / "faults" / "numerics" / "negative-equilibrium.model").read_text()
    printed = " ".join(str(sy.equilibria(sy.parse(text))).split())
    assert "covers the states with v, w >= 0" in printed and "add 'real v, w'" in printed
    found = sy.equilibria(sy.parse(text + "real v, w"))
    assert "covers all real states" in str(found) and not found.notes
    assert float(found[0].point["v"]) == pytest.approx(-0.6823278038)
    assert "add 'real v'" in sy.equilibria(sy.parse("v' = v - v^3 - w\nw' = 2*v - w + 1")).notes[0]
    assert "I + S != 0" in str(sy.equilibria(fault("origin-pole"), values=dict(b=1, d=1)))


# The types


def test_only_division_makes_a_pole():
    private = {"_quotient", "_unchecked"}
    users = set()
    # The checker cannot import `Ratio`, and has fractions of its own.
    for path in (
        p for p in (ROOT / "sympatry/symbolic").rglob("*.py") if p.parent.name != "checker"
    ):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            is_assigned = (
                isinstance(node, ast.Attribute)
                and node.attr == "bottom"
                and isinstance(node.ctx, ast.Store)
            )
            if is_assigned or (isinstance(node, ast.Attribute) and node.attr in private):
                users.add(path.name)
    assert users == {"ratios.py", "division.py"}


# The net


@pytest.mark.parametrize("name", ["named-pole", "shifted-power"])
def test_the_net_catches_a_false_proof(name, monkeypatch):
    model = fault(name)
    monkeypatch.setattr(tasks, "_search", lambda question: iter([Finding(proof=())]))
    question = PosedClaim(
        model, "b > d implies attracts {x}" if name == "named-pole" else model.claims[0], None, None
    )
    *_, finding = tasks.prove(question.question, float("inf"), with_net=True)
    assert finding.proof is None and 0 in finding.values.values() and "report" in finding.notes[0]


def test_the_net_withdraws_a_wrong_row(monkeypatch):
    model = fault("named-pole")
    table = sy.table(model)
    monkeypatch.delenv("SYMPATRY_NET")
    assert net.checked(table, pose(model, {}), [(), (0,)], Budget(None)) == table
    origin, interior = table.rows
    wrong = replace(
        table, rows=(replace(origin, stable=origin.saddle, unstable=origin.saddle), interior)
    )
    checked = net.checked(wrong, pose(model, {}), [(), (0,)], Budget(None))
    assert checked.rows == (interior,) and "report" in checked.missing[0]
