"""Tables of models as they are published: complete, short, and with the thresholds that their authors give."""

import re
import shutil
import subprocess

import pytest
import sympy as sp
from conftest import ROOT

import sympatry as sy
from sympatry.symbolic.language.printer import write
from sympatry.symbolic.tables import naming
from sympatry.symbolic.tables.analyses import printed_table

FOLDER = ROOT / "tests" / "published"
NAMES = sorted(path.stem for path in FOLDER.glob("*.model"))
SLOW = {
    "covid",
    "malaria",
    "beddington",
    "depillis",
    "kuznetsov",
    "stages",
    "tb",
    "hastings",
    "igp",
}
SLOW |= {"svir", "twopatch", "replicator", "superinf", "stage", "ecoepi", "seirs", "dengue"}

pytestmark = pytest.mark.filterwarnings("ignore:.*is taken as a new parameter")


def cases(names):
    return [pytest.param(name, marks=[pytest.mark.slow] * (name in SLOW)) for name in names]


def text_of(name):
    return (FOLDER / f"{name}.model").read_text(encoding="utf-8")


def longest_formula(table):
    printed = naming._printed_parts(table.rows, table.special)
    # The coefficients of a large block are explained in words.
    in_words = {name for row in table.rows for block in row._large for name in block.described}
    names = naming.needed(printed, table.where)
    formulas = [*naming.expressions(printed), *(names[n] for n in names if n not in in_words)]
    return max(
        len(write(part)) for formula in formulas for part in formula.atoms(sp.Rel) or [formula]
    )


@pytest.mark.parametrize("name", cases(NAMES))
def test_the_table_fits_a_page_and_the_local_claims_are_proved(name):
    model = sy.parse(text_of(name))
    table = sy.table(model, timeout=300)
    assert table.complete and len(str(table).splitlines()) <= 70 and longest_formula(table) <= 250
    assert sy.verify(
        model, [claim for claim in model.claims if "attracts" not in claim], timeout=300
    )


@pytest.mark.parametrize(
    "name",
    cases(
        [
            "cholera",
            "dengue",
            "groups",
            "logistic_t",
            "ross",
            "seir",
            "stage",
            "stages",
            "stdinc",
            "svir",
        ]
    ),
)
def test_the_threshold_is_found_unasked(name):
    model = sy.parse(text_of(name))
    table = sy.table(
        sy.parse(re.sub(r"^(R\d =|claim) .*", "", text_of(name), flags=re.M)), timeout=300
    )
    (first, *_), disease_free = table.thresholds, table.rows[0]
    assert table.thresholds[first].resident == disease_free.support
    assert disease_free.stable.condition == (first < 1) and table.rows[1].exists.condition == (
        first > 1
    )
    values = {p: sp.Rational(k + 2, 7) for k, p in enumerate(model.parameters)}
    difference = model.written_out(
        disease_free.written_out(first) - model.definitions[sp.Symbol("R0")]
    )
    assert abs(difference.xreplace(values).evalf(30)) < 1e-25


@pytest.mark.parametrize(
    "text, infected, is_radius",
    [
        (
            "x' = (1 - x)*(a*x + b*y) - x\ny' = (1 - y)*(b*x + a*y) - y\nassume x < 1, y < 1",
            "x, y",
            True,
        ),
        ("I' = b*(1 - I - R)*I - (g + m)*I + d*R\nR' = g*I - (d + m)*R", "I, R", True),
        ("I' = a*V*(1 - I) - r*I\nV' = c*I*(1 - V) - m*V", "I, V", False),
        ("I' = a*V - a*V*I - r*I\nV' = c*I - c*I*V - m*V", "I, V", False),
    ],
)
def test_a_threshold_is_the_spectral_radius_or_says_that_it_is_not(text, infected, is_radius):
    model = sy.parse(text)
    table = sy.table(model)
    values = {p: sp.Integer(k + 2) for k, p in enumerate(model.parameters)}
    assert table.thresholds
    for name, threshold in table.thresholds.items():
        assert (
            threshold.is_spectral_radius == is_radius
            and ("an equivalent" in str(table)) != is_radius
        )
        found = table.rows[0].written_out(name).xreplace(values)
        assert (
            sp.simplify(found - sy.r0(model, infected).xreplace(values) ** (1 if is_radius else 2))
            == 0
        )


def test_the_command_spares_only_what_is_not_printed():
    model = sy.parse(text_of("seir"))
    printed, whole = printed_table(model), sy.table(model)
    assert str(printed) == str(whole)
    assert printed.rows[1].jacobian is None and whole.rows[1].jacobian is not None


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")
@pytest.mark.parametrize("name", NAMES)
def test_the_latex_fits_the_page(name, tmp_path):
    body = printed_table(sy.parse(text_of(name)), timeout=300).to_latex()
    preamble = r"\documentclass{article}\usepackage{amsmath,booktabs}\begin{document}"
    (tmp_path / "t.tex").write_text(f"{preamble}\n{body}\n\\end{{document}}", encoding="utf-8")
    command = ["pdflatex", "-interaction=nonstopmode", "t.tex"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True)
    assert done.returncode == 0 and b"Overfull" not in done.stdout


def test_a_square_root_of_parameters_cancels():
    (row,) = sy.table(
        sy.load(ROOT / "tests" / "faults" / "proofs" / "uncancelled-condition.model")
    ).rows
    assert str(row.stable) == "c < 81*q"


def test_invasion_does_not_wait_for_the_interior():
    found = sy.invasion(
        sy.load(ROOT / "tests" / "faults" / "proofs" / "invasion-waits-for-interior.model")
    )
    assert found.to_dict()["complete"] and found.invaders[0].number is not None
    assert len(sy.invasion(sy.parse(text_of("seir"))).table.rows) == 2
