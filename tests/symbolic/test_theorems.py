"""The theorems of published models are proved, and their false neighbours are not."""

import re

import pytest
from conftest import ROOT

import sympatry as sy
from sympatry.symbolic.claims import tasks
from sympatry.symbolic.claims.posed import PosedClaim

pytestmark = pytest.mark.filterwarnings("ignore:.*is taken as a new parameter")

FILES = {
    path.stem: path
    for folder in ("published", "theorems")
    for path in sorted((ROOT / "tests" / folder).glob("*.model"))
}
SECONDS = 300
OF_ALL_ORBITS = re.compile("attracts|persists|bounded")

# Their proofs need a norm that is not among those tried, or orbits that come near a pole.
OPEN = {
    ("seirs", "R0 > 1 implies attracts {S, E, I, R}"),
    ("vertical", "R0 > 1 implies attracts {S, E, I}"),
    ("droop", "R0 > 1 implies attracts {s, z, x}"),
}
QUICK = {"seir", "cholera", "ctl", "hastings", "ross", "sirs", "strains", "psychological"}
QUICK |= {"leslie", "rosenzweig", "replicator", "macdonald", "stdinc"}


def theorems():
    for name, path in FILES.items():
        for claim in re.findall(r"^claim (.*)", path.read_text(encoding="utf-8"), flags=re.M):
            if OF_ALL_ORBITS.search(claim):
                yield name, claim


def cases(pairs, quick=QUICK):
    return [
        pytest.param(*pair, marks=[pytest.mark.slow] * (pair[0] not in quick)) for pair in pairs
    ]


def search(model, claim):
    """Without the net, which would hide a false proof."""
    question = PosedClaim(model, claim, None, None).question
    *_, finding = tasks.prove(question, SECONDS, with_net=False)
    return finding


@pytest.mark.parametrize(("name", "claim"), cases(t for t in theorems() if t not in OPEN))
def test_a_published_theorem_is_proved(name, claim):
    assert search(sy.load(FILES[name]), claim).proof is not None


def moved(claim):
    """With the last threshold of its premise moved by 1%, to the side on which it is false."""
    premise, arrow, conclusion = claim.partition(" implies ")
    shifted = re.sub(r"<=? 1$", "< 1.01", re.sub(r"> 1$", "> 0.99", premise))
    return shifted + arrow + conclusion if arrow and shifted != premise else None


@pytest.mark.parametrize(
    ("name", "claim"),
    cases([(name, moved(claim)) for name, claim in theorems() if moved(claim)], {"seir", "ross"}),
)
def test_a_theorem_with_its_threshold_moved_is_refuted(name, claim):
    assert search(sy.load(FILES[name]), claim).values is not None


@pytest.mark.parametrize(
    ("name", "claim"),
    cases(
        [
            # A backward bifurcation.
            ("tb", "R0 < 1 implies attracts {S}"),
            ("malaria", "R0 < 1 implies attracts {S, X}"),
            # Cycles.
            ("rosenzweig", "K > lambda implies attracts {x, y}"),
            ("rosenzweig", "lambda < K and K <= 1.01*a + 2*lambda implies attracts {x, y}"),
            ("logistic_t", "R0 > 1 implies attracts {T, Y, V}"),
            ("hastings", "a1 > d1*(1 + b1) implies persists {z}"),
            ("replicator", "detA >= 0 implies attracts {x1, x2, x3}"),
            # A premise is dropped.
            ("ctl", "R0 > 1 implies attracts {x, y, v}"),
            ("chemostat", "lambda1 < S0 implies attracts {S, x1}"),
            ("igp", "K < RN implies attracts {R}"),
            ("strains", "R1 > 1 and R1 >= R2 implies attracts {S, I, R}"),
            ("lvchain", "R1 > 1 implies persists {z}"),
            ("seir", "R0 >= 1 implies persists {I}"),
        ],
        {"ctl", "lvchain", "seir"},
    ),
)
def test_a_false_neighbour_is_not_proved(name, claim):
    assert search(sy.load(FILES[name]), claim).proof is None


EPIDEMICS = {
    "cholera": "I, B",
    "dengue": "Ih, Iv",
    "ecoepi": "S, I",
    "groups": "I1, I2",
    "logistic_t": "Y, V",
    "malaria": "E, I, Z",
    "ross": "x, y, z",
    "seir": "E, I",
    "seirs": "E, I, R",
    "stages": "I1, W",
    "stdinc": "S, I, R",
    "svir": "I",
    "tb": "E, I",
    "virus": "y, v",
}


@pytest.mark.parametrize(("name", "infected"), cases(EPIDEMICS.items(), {"seir", "stdinc"}))
def test_a_disease_persists_above_its_threshold(name, infected):
    claim = f"R0 > 1 implies persists {{{infected}}}"
    assert search(sy.load(FILES[name]), claim).proof is not None


@pytest.mark.parametrize(
    "name", [path.stem for path in sorted((ROOT / "tests" / "published").glob("*.model"))]
)
def test_orbits_are_bounded(name):
    assert search(sy.load(FILES[name]), "bounded").proof is not None


MAY_LEONARD = """
x' = x*(1 - x - a*y - b*z)
y' = y*(1 - y - a*z - b*x)
z' = z*(1 - z - a*x - b*y)
"""


def test_a_heteroclinic_cycle_is_no_persistence():
    model = sy.parse(MAY_LEONARD)
    assert sy.verify(model, "a < 1 and b < 1 implies persists {x, y, z}")
    verdict = sy.verify(model.with_values(a=0.8, b=1.5), "persists {x, y, z}", free=[])
    assert verdict.verdict == "undecided"
    assert "was not shown to grow" in verdict.notes[0] and "fell below" in verdict.notes[1]


@pytest.mark.parametrize(
    ("text", "claim", "reason"),
    [
        ("x' = 1 - x\nz' = 2 - x - z", "attracts {x, z}", "leave the domain"),
        ("x' = 1 - x\nz' = 2 - x - z", "bounded", "leave the domain"),
        ("x' = x*(a - y)\ny' = y*(x - 1 - y)", "bounded", "never falls"),
        ("x' = x*(1 - x + a*y)\ny' = y*(1 - y + a*x)", "bounded", "no equilibrium resists"),
        ("x' = x*(1 - x)\ny' = y*(a*x - 1)", "persists {y}", "is stable"),
        ("x' = x*(1 - x - y)\ny' = y*(a*x - 1)", "a >= 1 implies persists {y}", "tends to"),
    ],
)
def test_a_false_theorem_is_refuted_with_its_reason(text, claim, reason):
    verdict = sy.verify(sy.parse(text), claim)
    assert verdict.verdict == "refuted" and reason in verdict.counterexample.failure


def test_a_subcritical_hopf_point_refutes_attraction():
    # In polar coordinates about (1, 1), r' = r*(a + b*r^2 - r^4).
    rotation = """
    g = a + b*s - s^2
    s = (x - 1)^2 + (y - 1)^2
    x' = g*(x - 1) - (y - 1)
    y' = g*(y - 1) + (x - 1)
    real x, y, a, b
    """
    model = sy.parse(rotation.replace("    ", ""))
    verdict = sy.verify(model, "a < 0 implies attracts {x, y}")
    found = {p.name: value for p, value in verdict.counterexample.parameters.items()}
    assert found["a"] == 0 and found["b"] > 0 and "subcritical" in verdict.counterexample.failure
    assert search(model, "a < 0 and b < 0 implies attracts {x, y}").values is None


def test_a_linear_system_attracts_where_it_is_stable():
    model = sy.parse("x' = a*x + y\ny' = -5*x - 2*y\nreal x, y")
    assert sy.verify(model, "a != 2 implies (attracts {} iff a < 2)")
    assert sy.verify(model, "a < 2 implies bounded")


def test_the_new_words_stay_names():
    model = sy.parse("x' = x*(persists - bounded*x)")
    assert sy.verify(model, "at {x}: x = persists/bounded")
    assert sy.verify(model, "bounded and bounded > 0 and persists {x}")


@pytest.mark.parametrize(
    ("claim", "cause"),
    [
        ("persist {x}", "Did you mean persists"),
        ("persists {}", "does not say what persists"),
        ("bounded {x}", "speaks of all variables"),
        ("persists {x} > 1", "a claim stands where a number is needed"),
    ],
)
def test_a_mistaken_claim_is_explained(claim, cause):
    with pytest.raises(sy.SympatryError, match=cause):
        sy.verify(sy.parse("x' = a - x"), claim)


def test_a_table_says_where_each_equilibrium_attracts():
    table = sy.table(sy.load(FILES["ctl"]), attraction=True)
    assert [str(row.attracts) for row in table.rows] == ["R0 <= 1", "R1 <= 1", "always"]
    assert all(row["attracts"]["exact"] for row in table.to_dict()["rows"])
    plain = sy.table(sy.load(FILES["ctl"]))
    assert "Attracts" not in str(plain) and "attracts" not in plain.to_dict()["rows"][0]


def test_a_table_claims_no_attraction_where_two_equilibria_are_stable():
    model = sy.parse("x' = x*(1 - x - a*y)\ny' = y*(1 - y - b*x)")
    table = sy.table(model, attraction=True)
    row = table.row("x")
    condition = row.written_out(row.attracts.condition)
    assert condition.subs(dict(a=0.5, b=2)) and not condition.subs(dict(a=2, b=2))
    # The case a < 1, b = 1 attracts too, so a condition that leaves it out is only sufficient.
    assert row.attracts.exact == bool(condition.subs(dict(a=0.5, b=1)))
    assert row.attracts.exact != ("(sufficient)" in str(table))
