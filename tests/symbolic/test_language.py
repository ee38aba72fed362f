"""The model language: what it reads, and what it says of mistakes."""

import warnings

import pytest
import sympy as sp
from conftest import EXAMPLES
from hypothesis import given, settings
from hypothesis import strategies as st
from strategies import community

import sympatry as sy

x, y, r, K = sp.symbols("x y r K")


def test_equations_events_and_sympy_give_one_ode():
    logistic = sp.expand(r * x * (1 - x / K))
    for model in (
        sy.parse("x' = r*x*(1 - x/K)"),
        sy.parse("dx/dt = r·x − r·x²/K"),
        sy.parse("x -> 2 x; r*x\n2 x -> x; r*x**2/K"),
        sy.parse("x <-> 2 x; r*x, crowding*x\ncrowding = r*x/K"),
        sy.Model({x: r * x * (1 - x / K)}),
    ):
        assert sp.expand(model.ode[x]) == logistic


def test_names_that_sympy_would_take_for_its_own():
    model = sy.parse("S' = -beta*S*I/N + lambda*E\nI' = β*gamma - pi*I")
    assert {p.name for p in model.parameters} == {"beta", "N", "lambda", "E", "β", "gamma", "pi"}


def test_numbers_are_exact():
    model = sy.parse("x' = r*x + K\nr = 0.1").with_values(K=1e-3, x="196/825")
    assert dict(model.values) == {
        r: sp.Rational(1, 10),
        K: sp.Rational(1, 1000),
        x: sp.Rational(196, 825),
    }


def test_substitute_removes_a_symbol_and_leaves_the_original():
    model = sy.parse("x' = r*x*(1 - x/K)")
    assert model.substitute(K=3).parameters == (r,)
    assert model.parameters == (K, r)
    with pytest.raises(AttributeError):
        model.name = "other"


def test_stoichiometry_jacobian_and_totals():
    model = sy.parse("E + S <-> C; a*E*S, b*C\nC -> E + P; c*C")
    assert model.stoichiometry == sp.Matrix([[-1, 1, 1], [-1, 1, 0], [1, -1, -1], [0, 0, 1]])
    assert [str(total) for total in model.totals] == ["E + C = total_E", "S + C + P = total_S"]
    assert sy.jacobian(model).shape == (2, 2)
    assert all(word in model.to_text() for word in ("ODE", "Jacobian", "Stoichiometry"))


@pytest.mark.parametrize(
    "text, line, words",
    [
        ("x' = r*x(1 - x/K)", 1, ["reads as a call", "x*(1 - x/K)"]),
        ("x' = 1\n\nx' = 2", 3, ["already has an equation", "line 1"]),
        ("x' = 0,5*x", 1, ["decimal comma", "0.5"]),
        ("x' = 2 x", 1, ["2*x"]),
        ("x' = (1 - x", 1, ["never closed"]),
        ("S -> I", 1, ["semicolon"]),
        ("x' = a\na = b\nb = a + x", None, ["defined by itself"]),
        ("x' = gama*x\nparameters gamma", 1, ["Did you mean gamma?"]),
        ("x' = x*9^9^9^9", 1, ["too large"]),
        ("x' = x - y\ny' = x\nassume x + y = 1", 3, ["do not keep this total"]),
        ("x' = e*x\nassume e < 1\ne = 2", 2, ["fails at e = 2"]),
        ("x' = __import__('os')", 1, []),
    ],
)
def test_a_mistake_gets_its_place_cause_and_remedy(text, line, words):
    with pytest.raises(sy.SympatryError) as caught:
        sy.parse(text)
    assert line is None or caught.value.place.line == line
    assert caught.value.remedy and all(word in str(caught.value) for word in words)


@pytest.mark.parametrize(
    "text, meant", [("x' = gamma - gama*x", "gamma"), ("x' = xy\ny' = x", r"x\*y")]
)
def test_near_misses_get_a_warning(text, meant):
    with pytest.warns(sy.SympatryWarning, match=meant):
        sy.parse(text)


@pytest.mark.parametrize("path", [*sorted(EXAMPLES.glob("*.model")), "li2021"], ids=str)
def test_examples_print_and_parse_back(path):
    model = sy.load(path)
    assert sy.parse(str(model)) == model


@given(community(saturating=True))
def test_random_models_print_and_parse_back(text):
    model = sy.parse(text + "\nwhen t >= 25: x = piecewise(50, x < 1, 0.5)")
    assert sy.parse(str(model)) == model


WORDS = [
    "x",
    "y",
    "a",
    "t",
    "0",
    "1",
    "2.5",
    "1e3",
    "'",
    "=",
    "->",
    "<->",
    ";",
    ",",
    "+",
    "-",
    "*",
    "/",
    "^",
    "(",
    ")",
    "{",
    "}",
    "<",
    ">=",
    "\n",
    "\n",
    "assume",
    "real",
    "size",
    "when",
    "claim",
    "on",
    ":",
    "sqrt",
    "and",
]


@settings(max_examples=400)
@given(st.text() | st.lists(st.sampled_from(WORDS)).map(lambda words: "x' = " + " ".join(words)))
def test_any_text_gives_a_model_or_a_sympatry_error(text):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", sy.SympatryWarning)
        try:
            assert sy.parse(text).variables
        except sy.SympatryError as error:
            assert error.cause


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
def test_files_in_any_usual_encoding(tmp_path, encoding, ending):
    (tmp_path / "m.model").write_bytes(f"# café{ending}x' = r·x{ending}r = 2".encode(encoding))
    assert sy.load(tmp_path / "m.model") == sy.parse("x' = r*x\nr = 2")
