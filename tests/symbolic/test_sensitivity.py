"""Elasticities against their definition: by hand, and by finite differences."""

import json
import pickle
import random

import pytest
import sympy as sp
from conftest import ROOT, example

import sympatry as sy
from sympatry.symbolic.presentation.grouping import weight

PUBLISHED = sorted((ROOT / "tests" / "published").glob("*.model"))
ALLOWED = {
    "positive": lambda value: value > 0,
    "negative": lambda value: value < 0,
    "non-negative": lambda value: value >= 0,
    "non-positive": lambda value: value <= 0,
    "zero": lambda value: value == 0,
}


def written_out(expression, found):
    for name, meaning in reversed(list(found.where.items())):
        expression = expression.xreplace({name: meaning})
    return expression


def signs(text, name="Q"):
    found = sy.sensitivity(sy.parse(f"x' = -x\n{text}"), name)
    return {one.parameter.name: one.sign for one in found}


def test_the_elasticities_of_seir_are_those_of_the_textbook():
    found = sy.sensitivity(example("seir"), "R0")
    gamma, mu, sigma = sp.symbols("gamma mu sigma")
    expected = {
        "beta": (1, "positive", 1),
        "gamma": (-gamma / (gamma + mu), "negative", -10 / 11),
        "mu": (-mu / (gamma + mu) - mu / (sigma + mu), "negative", -1 / 11 - 1 / 21),
        "sigma": (mu / (sigma + mu), "positive", 1 / 21),
    }
    assert [one.parameter.name for one in found] == list(expected)
    for name, (formula, sign, value) in expected.items():
        one = found["R0", name]
        assert weight(one.formula) <= weight(sp.S(formula)) + 1
        assert (sp.cancel(one.formula - formula), one.sign) == (0, sign)
        assert one.value == pytest.approx(value)
    assert pickle.loads(pickle.dumps(found)) == found


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("Q = (a + s*b)/(a + b)", {"a": "changes", "b": "changes", "s": "positive"}),
        (
            "Q = (a + s*b)/(a + b)\nassume s < 1",
            {"a": "positive", "b": "negative", "s": "positive"},
        ),
        ("Q = a + b\nassume b >= 0", {"a": "positive", "b": "non-negative"}),
        ("Q = a - b", {"a": "changes", "b": "changes"}),
        ("Q = a*exp(-m*a)", {"a": "changes", "m": "negative"}),
        # The chain rule must not take A for positive, nor overlook that two names pull apart.
        ("A = a - 1\nQ = sqrt(1 + A^2)", {"a": "changes"}),
        ("A = 2*a\nB = 1/a\nQ = sqrt(A + B)", {"a": "changes"}),
        ("A = 2*a\nQ = sqrt(A) - 1", {"a": "changes"}),
    ],
)
def test_a_sign_follows_the_assumptions(text, expected):
    assert signs(text) == expected


def test_a_sign_that_changes_only_far_out_is_not_called_constant():
    assert signs("Q = a/(10^12 + a^2)") == {"a": "changes"}
    assert signs("Q = a*exp(-a/10^12)")["a"] in ("changes", "undecided")


def test_a_threshold_is_found_unasked_even_if_the_table_does_not_name_it():
    found = sy.sensitivity(sy.parse("I' = b*I*(1 - I) - g*I"))
    assert dict(found.where) == {sp.Symbol("R0"): sp.Symbol("b") / sp.Symbol("g")}
    assert [(one.formula, one.value) for one in found] == [(1, None), (-1, None)]
    with pytest.raises(sy.SympatryError, match="Give values to b, g"):
        sy.plot(found)


def test_a_value_is_where_to_evaluate_and_free_chooses_the_parameters():
    found = sy.sensitivity(example("sir"), "R0", values={"gamma": 0.03}, free="gamma")
    assert [(one.parameter.name, one.value) for one in found] == [("gamma", -0.75)]


def test_a_named_quantity_needs_no_rational_rates():
    model = sy.parse("x' = r*x*exp(-x) - m*x\nQ = r^2/m\nr = 2\nm = 1")
    assert [(one.sign, one.value) for one in sy.sensitivity(model, "Q")] == [
        ("negative", -1),
        ("positive", 2),
    ]


@pytest.mark.parametrize(
    ("name", "message"),
    [("R1", "neither a threshold nor a named quantity"), ("N", "changes with the state")],
)
def test_what_has_no_elasticity_is_refused(name, message):
    with pytest.raises(sy.SympatryError, match=message):
        sy.sensitivity(sy.parse("x' = b*x - d*x*N\nN = 1 + x\nR0 = b/d"), name)


def test_the_bars_have_the_values_as_their_lengths():
    import matplotlib.pyplot as plt

    axes = sy.plot(sy.sensitivity(example("sir"), "R0"))
    assert [bar.get_width() for bar in axes.patches] == pytest.approx([1, -10 / 11, -1 / 11])
    assert [tick.get_text() for tick in axes.get_yticklabels()] == [
        r"$\beta$",
        r"$\gamma$",
        r"$\mu$",
    ]
    plt.close(axes.figure)


@pytest.mark.slow
def test_the_command_gives_json_and_a_figure(command, tmp_path):
    model = str(example("vaccine"))
    done = command(
        "invasion", "m.model", "--of", "R0", "--format", "json", "--plot", "e.svg", model=model
    )
    found = json.loads(done.stdout)["elasticities"]
    assert [(one["parameter"], one["value"]) for one in found] == [("beta", 1), ("gamma", -1)]
    assert done.returncode == 0 and "<svg" in (tmp_path / "e.svg").read_text()


@pytest.mark.slow
@pytest.mark.parametrize("path", PUBLISHED, ids=lambda path: path.stem)
@pytest.mark.filterwarnings("ignore:(?s).*is taken as a new parameter")
def test_formulas_and_signs_agree_with_finite_differences(path):
    model = sy.load(path)
    named = [q for q in model.definitions if not model.written_out(q).has(*model.variables)]
    found = sy.sensitivity(model, named or None)
    chance = random.Random(1)
    step = sp.Rational(1, 10**20)
    compared = 0
    for _ in range(12):
        point = {p: sp.Rational(chance.randint(1, 997), 101) for p in model.parameters}
        if any(condition.xreplace(point) == sp.false for condition in model.assumptions):
            continue
        for one in found:
            quantity = written_out(one.quantity, found)
            moved = {**point, one.parameter: point[one.parameter] * (1 + step)}
            before, after = (quantity.xreplace(at).evalf(60) for at in (point, moved))
            value = float(written_out(one.formula, found).xreplace(point))
            assert value == pytest.approx(float((after / before - 1) / step), abs=1e-12)
            assert one.sign in ("changes", "undecided") or ALLOWED[one.sign](value)
            compared += 1
    assert compared
