"""A report against what theory says of its model, and its files against independent readers."""

import json
import pickle
import re
import time
import xml.etree.ElementTree as ET
from dataclasses import replace
from functools import cache

import pytest
import sympy as sp
from conftest import EXAMPLES, ROOT, example
from markdown_it import MarkdownIt

import sympatry as sy
from sympatry.reports.arrangement import arranged
from sympatry.reports.flows import flows
from sympatry.reports.region import ceilings
from sympatry.symbolic.presentation.mathematics import latex
from sympatry.symbolic.presentation.mathml import mathml
from sympatry.symbolic.presentation.text import written

MODELS = [
    *sorted((ROOT / "tests" / "published").glob("*.model")),
    *sorted(EXAMPLES.glob("*.model")),
]
MARKUP = r"1. <script>alert(1)</script> \input{secret} 100% $x$ & _a_ **b** [c](d) ![e](f) ~^"
SIS = f"""# {MARKUP}
S' = L - b*S*I - m*S + g*I  # <b>susceptible</b>
I' = b*S*I - (g + m)*I
claim stable {{S}} iff b*L < m*(g + m)
claim stable {{S, I}}
"""


@cache
def sis():
    return sy.report(sy.parse(SIS, name="<i>my_model</i> #1"))


def test_the_theorems_of_sis_are_the_classical_ones():
    assert [verdict.claim for verdict in sis().theorems] == [
        "bounded",
        "stable {S} iff R0 < 1",
        "R0 <= 1 implies attracts {S}",
        "exists {S, I} iff R0 > 1",
        "at {S, I}: stable",
        "R0 > 1 implies attracts {S, I}",
        "R0 > 1 implies persists {S, I}",
    ]
    assert [verdict.verdict for verdict in sis().claims] == ["proved", "refuted"]
    assert sis().undecided == ()


def test_each_theorem_is_followed_by_all_the_steps_of_its_proof():
    text = sis().to_text(1000)
    parts = re.split(r"^(?:Theorem \d+\.|Claim \d+ )", text, flags=re.M)[1:]
    for verdict, part in zip(sis().theorems, parts, strict=False):
        steps = verdict.proof.to_text(1000)
        assert re.findall(r"^\d+\.", part, re.M) == re.findall(r"^\d+\.", steps, re.M) != []
    assert "the region I + S <= L/m is forward invariant" in text


def test_a_proof_reads_as_it_does_alone():
    for one in sis()._judged:
        if one.verdict.verdict == "proved":
            assert written(one.steps, 1000) == one.verdict.proof.to_text(1000)


def test_a_bifurcation_that_the_table_leaves_open_is_listed():
    first, endemic = sis().table.rows
    (border,) = first._borders
    rows = (replace(first, _borders=(replace(border, condition=None),)), endemic)
    found = replace(sis(), table=replace(sis().table, rows=rows))
    assert found.undecided == ("It is undecided whether E0 has a transcritical bifurcation.",)


def test_comments_and_names_stay_text():
    page = sis().to_html()
    body = ET.fromstring(page[page.index("<body>") : page.index("</html>")].replace("<wbr>", ""))
    assert body.find("h1").text == "Analysis of <i>my_model</i> #1"
    assert body.find("p").text == MARKUP
    assert "(<b>susceptible</b>)" in "".join(body.itertext())

    tokens = MarkdownIt().parse(sis().to_markdown())
    assert [token.type for token in tokens[3:6]] == ["paragraph_open", "inline", "paragraph_close"]
    assert [(part.type, part.content) for part in tokens[4].children] == [("text", MARKUP)]

    assert r"\input" not in sis().to_latex()
    assert r"\textbackslash{}input\{secret\} 100\% \$x\$ \& \_a\_" in sis().to_latex()


@pytest.mark.parametrize(("ending", "start"), [(".tex", b"%PDF"), (".md", b"<svg")])
def test_the_figures_go_beside_the_file_under_a_harmless_name(ending, start, tmp_path):
    target = tmp_path / f"my {{odd}} 100% name{ending}"
    sy.save(pickle.loads(pickle.dumps(sis())), target)
    (figure,) = re.findall(r"[{(]([\w-]+\.(?:pdf|svg))[})]", target.read_text("utf-8"))
    assert (tmp_path / figure).read_bytes().startswith(start)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"out": "r.pdf"}, "names no form"),
        ({"out": "r.csv"}, "cannot be saved"),
        ({"out": "absent/r.tex"}, "folder that exists"),
        ({"until": -1}, "positive time"),
        ({"until": 5}, "no value"),
        ({"vary": {"q": (1, 2)}}, "not a parameter"),
        ({"vary": {"b": (1, 2), "m": (1, 2)}}, "one parameter"),
        ({"timeout": 0}, "positive number"),
    ],
)
def test_bad_input_is_refused_before_the_work(arguments, message):
    with pytest.raises(sy.SympatryError, match=message):
        sy.report(sy.parse(SIS), progress=lambda *_: pytest.fail("the work began"), **arguments)


def test_a_mistake_in_a_claim_is_refused_before_the_work():
    with pytest.raises(sy.SympatryError, match="line 6"):
        sy.report(sy.parse(SIS + "claim stable {J}"), progress=lambda *_: pytest.fail("it began"))


def test_ctrl_c_writes_what_was_found(tmp_path):
    def interrupt(done, whole):
        if done > whole / 2:
            raise KeyboardInterrupt

    with pytest.raises(sy.Interrupted) as caught:
        sy.report(sy.parse(SIS), tmp_path / "r.json", progress=interrupt)
    saved = json.loads((tmp_path / "r.json").read_text())
    assert saved["table"]["complete"] and "interrupted" in saved["undecided"][0]
    assert len(caught.value.result.theorems) < len(sis().theorems)


@pytest.mark.filterwarnings("ignore:(?s).*is taken as a new parameter")
def test_the_arrows_add_up_to_the_rates():
    for path in MODELS:
        model = sy.load(path)
        point = {s: sp.prime(k + 3) for k, s in enumerate((*model.variables, *model.parameters))}
        net = dict.fromkeys([*model.variables, None], 0)
        for flow in flows(model):
            rate = model.written_out(flow.rate).xreplace(point)
            net[flow.target] += rate
            net[flow.source] -= rate if flow.is_transfer else 0
        assert all(net[x] == model.ode[x].xreplace(point) for x in model.variables), path


def test_a_flow_may_split_and_a_chain_is_drawn_in_a_row():
    model = sy.parse("E' = -k*E\nI' = p*k*E\nA' = (1 - p)*k*E\nW' = s*I")
    arrows = {(str(f.source), str(f.target), f.is_transfer) for f in flows(model)}
    assert arrows == {("E", "I", True), ("E", "A", True), ("I", "W", False)}
    assert arranged(4, [(0, 1), (1, 2), (2, 3)]) == [0, 1, 2, 3]


@pytest.mark.parametrize(
    ("rate", "levels"),
    [
        ("b*S*I - (m + d)*I", ["L/m"]),
        ("b*S*I - d*I", ["L/Min(d, m)"]),
        ("b*S*I - (m - d)*I", []),
        ("b*S*I - m*I + d*I^2", []),
        ("b*S*I", []),
    ],
)
def test_a_ceiling_needs_a_loss_from_every_class(rate, levels):
    model = sy.parse(f"S' = L - b*S*I - m*S\nI' = {rate}")
    assert [str(one.inflow / one.decay) for one in ceilings(model, {})] == levels


def read_back(element):
    """MathML as Python, so that SymPy can tell whether it is the formula that was meant."""
    parts = [read_back(child) for child in element]
    forms = {"mfrac": "(({})/({}))", "msup": "{}**({})", "msub": "{}{}", "mroot": "root({},{})"}
    if element.tag in forms:
        return forms[element.tag].format(*parts)
    if element.tag == "msqrt":
        return f"sqrt({''.join(parts)})"
    text = "*" if element.tag == "mspace" else element.text or ""
    return text.replace("−", "-") + "".join(parts)


@pytest.mark.parametrize(
    "text",
    [
        "-a*(b - c)**2/(x1 + 12) + sqrt(a - b)",
        "(a/b + 1)**3*(c - 1/a) - a**(1/3)",
        "a*(" + " + ".join(f"b/(x{k} + c)" for k in range(9)) + ")",
        "1/sqrt(" + " + ".join(f"a*b*c*x{k}" for k in range(9)) + ")",
    ],
)
def test_mathml_says_what_the_formula_does(text):
    formula = sp.sympify(text)
    tree = ET.fromstring("<p>" + mathml(latex(formula)).replace("<wbr>", "") + "</p>")
    assert sp.sympify(read_back(tree)) == formula


def test_a_browser_gets_the_letters_that_latex_lacks():
    assert ET.fromstring(mathml(latex(sp.Symbol("größe猫")))).find("mi").text == "größe猫"


@pytest.mark.slow
def test_with_values_there_are_figures_and_the_hopf_point_is_found():
    steps = []
    found = sy.report(
        example("rosenzweig"), progress=lambda done, whole: steps.append(done / whole)
    )
    assert found.to_html().count("<svg") == 4
    # Rosenzweig and MacArthur: the cycle is born at K = 2·x + 1/(a·h), where x = 2/3.
    assert re.search(r"hopf +2\.3333333", found.to_text())
    assert steps == sorted(steps) and len(set(steps)) > 10 and steps[-1] == 1


@pytest.mark.slow
def test_a_model_out_of_exact_reach_still_gets_its_figures():
    model = sy.parse(
        "x' = r*x/(1 + tan(x/9)) - m*x\nr = 2\nm = 1\nx = 0.1\nclaim stable {x}\nQ = r/m"
    )
    found = sy.report(model)
    assert found.table is None and found.to_html().count("<svg") == 4
    assert [one.value for one in found.sensitivity] == [-1, 1]
    assert "no table" in found.undecided[0] and "was not checked" in found.undecided[1]


@pytest.mark.slow
@pytest.mark.parametrize("seconds", [0.1, 8])
def test_it_keeps_to_its_time_limit_and_says_what_that_cost(seconds):
    model = sy.load(ROOT / "tests" / "published" / "malaria.model")
    start = time.monotonic()
    found = sy.report(model, timeout=seconds)
    assert time.monotonic() - start < seconds + 10
    assert len(found.claims) == len(model.claims)
    assert any("time" in sentence for sentence in found.undecided)
    assert all(sentence in found.to_text(10_000) for sentence in found.undecided)


@pytest.mark.slow
def test_it_tells_which_values_a_time_course_lacks():
    found = sy.report(sy.parse("x' = r*x*(1 - x/K)\nr = 1\nK = 2"))
    assert "A time course would need values for x." in found.to_text()


@pytest.mark.slow
def test_the_command_writes_the_file_and_tells_of_a_refuted_claim(command, tmp_path):
    done = command("report", "m.model", "--out", "r.md", model=SIS)
    assert (done.returncode, done.stdout) == (1, "")
    assert "**Claim 2 (refuted).**" in (tmp_path / "r.md").read_text("utf-8")
