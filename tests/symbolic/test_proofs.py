"""A proof says what its record holds, and a reader can follow it with SymPy alone."""

import json
import pickle

import pytest
import sympy as sp
from conftest import ROOT

import sympatry as sy
from sympatry.symbolic.presentation.document import Equation

pytestmark = pytest.mark.filterwarnings("ignore:.*is taken as a new parameter")

PUBLISHED = sorted((ROOT / "tests" / "published").glob("*.model"))


def load(name):
    return sy.load(ROOT / "tests" / "published" / f"{name}.model")


def sums_in(note):
    """The formulas that stand alone on their lines, in runs between lines of prose."""
    runs = [[]]
    for line in note.lines:
        if len(line) == 1 and isinstance(line[0], sp.Expr):
            runs[-1].append(line[0])
        elif runs[-1]:
            runs.append([])
    return [sp.Add(*run) for run in runs if run]


@pytest.mark.parametrize(
    ("name", "claim"),
    [
        ("seir", "R0 > 1 implies attracts {S, E, I, R}"),
        ("cholera", "R0 > 1 implies attracts {S, I, B}"),
        ("ctl", "R0 > 1 and R1 < 1 implies attracts {x, y, v}"),
    ],
)
def test_the_printed_function_has_the_printed_derivative(name, claim):
    model = load(name)
    notes = sy.verify(model, claim).proof._document()
    lines = (line for note in notes for line in note.lines)
    equations = [line[0] for line in lines if isinstance(line[0], Equation)]
    point = dict.fromkeys(model.variables, 0)
    point |= {e.left: e.right for e in equations if e.left in model.variables}
    (step,) = (note for note in notes if len(sums_in(note)) == 2)
    function, loss = sums_in(step)

    def written_out(formula):
        formula = formula.replace(
            lambda f: f.is_Function, lambda f: f.args[0] - 1 - sp.log(f.args[0])
        )
        stars = {sp.Symbol(f"{x}_star"): value for x, value in point.items()}
        return model.written_out(formula.xreplace(stars))

    rates = {x: model.written_out(rate) for x, rate in model.ode.items()}
    assert all(
        sp.cancel(rate.xreplace(point).xreplace(model._written_out)) == 0 for rate in rates.values()
    )
    derivative = sum(written_out(function).diff(x) * rate for x, rate in rates.items())
    symbols = [*model.variables, *model.parameters]
    values = {s: sp.Rational(k + 3, 7) for k, s in enumerate(symbols)}
    # The equilibrium is positive at these values, so each logarithm is real.
    values |= {p: 1000 for p in model.parameters if p.name in ("Lambda", "H", "lambda")}
    assert abs((derivative + written_out(loss)).xreplace(values).evalf(40)) < 1e-25


def test_a_proof_is_in_the_models_own_names():
    text = str(sy.verify(load("svir"), "R0 > 1 implies attracts {S, V, I, R}").proof)
    # V is a variable here, so the Lyapunov function has another name.
    assert "L be the sum of" in text and "V_star" in text and "LaSalle 1960" in text
    assert "exactly where R0 > 1" in str(
        sy.verify(load("seir"), "exists {S, E, I, R} iff R0 > 1").proof
    )


def test_a_refutation_is_explained_and_an_undecided_claim_has_no_proof():
    verdict = sy.verify(load("seir"), "stable {S} iff R0 <= 1")
    assert "which is marginal" in str(verdict.proof)
    assert sy.verify(sy.parse("x' = x*(1 - x) - 1/4\nreal x"), "attracts {x}").proof is None


def test_a_proof_pickles_and_has_each_form():
    proof = pickle.loads(pickle.dumps(sy.verify(load("ross"), "R0 <= 1 implies attracts {}").proof))
    assert "Shuai" in proof.to_markdown() and "Shuai" in proof.to_latex()


def test_the_command_lists_the_steps_only_when_asked(command):
    arguments = (
        "verify",
        ROOT / "examples" / "sir.model",
        "stable {S} iff R0 < 1",
        "--format",
        "json",
    )
    (plain,) = json.loads(command(*arguments).stdout)["claims"]
    (shown,) = json.loads(command(*arguments, "--proof").stdout)["claims"]
    assert "proof" not in plain and any("Jacobian" in step for step in shown["proof"])


@pytest.mark.parametrize("name", ["ctl", "stdinc"])
def test_the_cells_of_a_table_are_claims_that_are_proved(name):
    table = sy.table(load(name), attraction=name == "ctl")
    assert len(table.claims) == len(table.rows) * (3 if name == "ctl" else 2)
    assert sy.verify(table.model, table.claims)


@pytest.mark.slow
@pytest.mark.parametrize("path", PUBLISHED, ids=lambda path: path.stem)
def test_each_published_proof_is_readable(path):
    for verdict in sy.verify(sy.load(path)):
        if verdict.verdict == "proved":
            lines = str(verdict.proof).splitlines()
            assert len(lines) <= (70 if "attracts" in verdict.claim else 120), verdict.claim


def proof_of(text, claim, **options):
    return " ".join(str(sy.verify(sy.parse(text), claim, **options).proof).split())


def test_the_names_that_a_proof_brings_in_are_not_the_models():
    text = "S' = A - d*S - S_star*S*I\nI' = S_star*S*I - d*I"
    proof = proof_of(text, "exists {S, I} implies attracts {S, I}")
    assert "of the equilibrium S_bar, I_bar." in proof and "S_bar*(I_bar*S_star + d)" in proof
    text = "S' = A - ξ_S*S - b*S*I\nE' = b*S*I - (k + ξ_S)*E\nI' = k*E - m*I"
    assert "Let zeta_S, zeta_E, zeta_I be" in proof_of(text, "at {S, E, I}: stable")


def test_what_holds_at_one_root_is_not_said_of_the_others():
    proof = proof_of("z' = a + z^2/(1 + z^2) - b*z", "b > 1 implies stable {z}")
    assert "One root's point" in proof and "At the equilibrium {z}" not in proof
    assert "where that equilibrium exists, this block is never stable" in proof


def test_each_argument_about_orbits_has_its_case_and_its_last_step():
    text = "p' = c*p*(1 - p - q) - m*p\nq' = k*q*(1 - p - q) - n*q\nassume p + q <= 1"
    proof = proof_of(text, "c < m and k < n implies attracts {}")
    assert "Suppose that c < m and k < n." in proof
    assert proof.count("Let W =") == proof.count("LaSalle") == 2


@pytest.mark.parametrize(
    ("definition", "values"), [("R = 1 + (a - b)/c", {"c": -1}), ("R = 1 + (a - b)/(c - 1)", {})]
)
def test_a_threshold_is_used_only_with_its_true_sign_and_where_it_has_a_value(definition, values):
    proof = proof_of(f"x' = x*(a - b - x)\n{definition}", "exists {x} iff a > b", values=values)
    assert ("x = 1 - R" in proof and "R < 1" in proof) if values else "x = a - b" in proof
