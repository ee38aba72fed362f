import csv
import json

import matplotlib.image
import pytest

import sympatry as sy
from sympatry.papers import PAPERS, part_of
from sympatry.papers.judging import Estimate, holds, identical
from sympatry.papers.models import MODELS

# Where each paper is wrong, from recomputing it by other means. Everything else in an audit must stand.
WRONG = {
    "li2021": [
        *(
            "Eq. 13",
            "Eq. B8",
            "Fig. 2(b)",
            "Fig. 2(d)",
            "Appendix A, form of Q1",
            "Appendix A, Jacobian at {x1}, entry 22",
        ),
        *(
            f"Table I, {cell}"
            for cell in (
                "interior 1, case 2",
                "interior 2, case 3",
                "interior 2, case 1",
                "saddle-node, existence",
            )
        ),
    ],
    "zhang2021": [],
    "masuda2006": [
        "After Eq. 5",
        "Eq. 6, H1",
        "Eq. 6, H2",
        "Eq. 6, H3",
        "Eq. 9",
        "Sec. III C",
        "Fig. 3",
        "Fig. 3",
        "Figs. 1, 4",
    ],
    "bauer2018": [
        *("Eq. 2", "Eq. S2", "Supplement, reproduction", "Fig. 2(c)", "Fig. 2(d)"),
        *["Supplement, update terms"] * 2,
        *["Supplement, Jacobian for N = 2"] * 3,
        *["Main text"] * 2,
    ],
    "rao2021": ["Game theory", "Game theory", "Neutral stability", "Remark 3", "Theorem 6(2)"],
}


def check(paper, claims):
    wrong = [claim for claim in claims if claim["verdict"] not in ("proved", "supported")]
    assert sorted(claim["where"] for claim in wrong) == sorted(WRONG[paper])
    for claim in wrong:
        assert claim["verdict"] in ("refuted", "contradicted"), claim
        assert claim["correction_verdict"] in ("proved", "supported"), claim


@pytest.mark.slow
@pytest.mark.parametrize("paper", [paper for paper in PAPERS if paper != "rao2021"])
def test_an_audit_finds_the_errors_and_mends_them(paper):
    check(paper, sy.audit(paper).to_dict()["claims"])


def test_the_command_audits(command):
    done = command("audit", "rao2021", "--format", "json")
    assert done.returncode == 0
    check("rao2021", json.loads(done.stdout)["claims"])


def test_a_judge_can_say_no():
    assert identical("(a + b)^2", "a^2 + b^2").verdict == "refuted"
    assert identical(["a", "2*b"], ["a", "b"]).evidence.endswith("their ratio is 2.")
    assert holds("a^2 > a", "a").verdict == "refuted"
    assert not Estimate(1, 0.4).exceeds(0)


@pytest.mark.parametrize(
    "name", [pytest.param(n, marks=[pytest.mark.slow] * ("printed" in n)) for n in MODELS]
)
def test_a_built_in_model_runs_at_its_defaults(name):
    model = sy.load(name)
    assert sy.parse(str(model)) == model
    assert sy.integrate(model, 1, points=2).to_dataarray().notnull().all()


def reproduced(paper, folder):
    written = sy.reproduce(paper, folder, size="quick")
    assert {path.stem for path in written} >= {
        figure.__name__ for figure in part_of(paper, "figures").FIGURES
    }
    for path in (path for path in written if path.suffix == ".png"):
        assert matplotlib.image.imread(path).std() > 0.02
    return {
        path.stem: list(csv.DictReader(path.read_text().splitlines()))
        for path in written
        if path.suffix == ".csv"
    }


def test_rao_is_reproduced(tmp_path):
    data = reproduced("rao2021", tmp_path)
    assert float(data["fig5"][-1]["x1_1"]) == pytest.approx(1 / 15, abs=0.002)
    assert float(data["fig6"][-1]["x1_1"]) == pytest.approx(float(data["fig6"][-1]["x1_3"]))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("paper", "figure", "chosen", "column", "expected", "error"),
    [
        ("li2021", "covariance", {"method": "Gillespie", "N": "1600.0"}, "N*cov", -1.1775, 0.15),
        (
            "zhang2021",
            "fig2",
            {"network": "scale-free", "ratio": "c/e", "value": "1.0", "species": "inferior"},
            "mean",
            0.31,
            0.03,
        ),
        (
            "masuda2006",
            "fig1",
            {"panel": "scale-free", "coexisting": "1.0"},
            "density-sd",
            0.01333,
            0.002,
        ),
        ("bauer2018", "figS3", {"source": "lattice", "c": "0.2"}, "slow", 0.26, 0.08),
    ],
)
def test_a_quick_reproduction_has_a_reference_value(
    paper, figure, chosen, column, expected, error, tmp_path
):
    (row,) = (row for row in reproduced(paper, tmp_path)[figure] if chosen.items() <= row.items())
    assert float(row[column]) == pytest.approx(expected, abs=error)
