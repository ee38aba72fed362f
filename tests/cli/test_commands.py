"""The command line: output, exit status, time limits and Ctrl-C."""

import json
import shutil
import signal
import subprocess
import sys
import time

import pytest
import workloads
from conftest import EXAMPLES, example_table

import sympatry as sy

LOGISTIC = "x' = r*x*(1 - x/K)"


def test_table_as_json(command):
    done = command("table", EXAMPLES / "sir.model", "--format", "json", "--set", "N=1")
    data = json.loads(done.stdout)
    assert (done.returncode, done.stderr, data["complete"]) == (0, "", True)
    assert data["parameters"] == ["beta", "gamma", "mu"] and data["where"] == {
        "R0": "beta/(gamma + mu)"
    }
    assert data["rows"][1]["exists"] == {"condition": "R0 > 1", "status": "proved"}
    assert {
        "support",
        "point",
        "root",
        "free",
        "jacobian",
        "eigenvalues",
        "saddle",
        "unstable",
    } < data["rows"][1].keys()


def test_equilibria_as_json(command):
    done = command(
        "equilibria",
        "m.model",
        "--set",
        "r=1/3",
        "--set",
        "K=2",
        "--format",
        "json",
        model=LOGISTIC,
    )
    data = json.loads(done.stdout)
    assert (data["complete"], data["certified"], data["continua"]) == (True, True, [])
    assert [(e["point"], e["eigenvalues"], e["stability"]) for e in data["equilibria"]] == [
        ({"x": 0}, [[1 / 3, 0]], "unstable"),
        ({"x": 2}, [[-1 / 3, 0]], "stable"),
    ]


@pytest.mark.parametrize(
    "model, arguments, words",
    [
        ("x' = r*x(1 - x)", ["table"], ["m.model, line 1", "^", "Write x*"]),
        (LOGISTIC, ["table", "--set", "k=1"], ["'k'", "Did you mean K?"]),
        (LOGISTIC, ["table", "--set", "K"], ["--set K=3"]),
        (LOGISTIC, ["table", "--free", "r"], ["K has no value"]),
        (LOGISTIC, ["table", "--timeout", "0"], ["positive number"]),
        (LOGISTIC, ["equilibria", "--set", "r=1"], ["K has no value", "--set K=1"]),
        (LOGISTIC + "\nassume r > K\nassume K > 2*r", ["table"], ["line 3", "contradict"]),
        ("x' = 1 - floor(x)", ["table"], ["line 1", "floor(x)"]),
        ("x' = t - x", ["table"], ["depends on time"]),
    ],
)
def test_bad_input_exits_with_2(command, model, arguments, words):
    done = command(arguments[0], "m.model", *arguments[1:], model=model)
    assert (done.returncode, done.stdout) == (2, "")
    assert all(word in done.stderr for word in words) and "Traceback" not in done.stderr


def test_out_of_time_keeps_the_rows_found(command):
    done = command(
        "table", "m.model", "--timeout", "4", "--format", "json", model=workloads.lotka_volterra(7)
    )
    data = json.loads(done.stdout)
    assert (done.returncode, data["complete"]) == (3, False)
    assert data["rows"][0]["stable"] == {"condition": "false", "status": "proved"}
    assert "out of time" in " ".join(data["missing"])


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
def test_ctrl_c_prints_what_was_found(tmp_path):
    (tmp_path / "m.model").write_text(workloads.lotka_volterra(7))
    arguments = [sys.executable, "-m", "sympatry", "table", "m.model", "--timeout", "500"]
    with subprocess.Popen(
        arguments, cwd=tmp_path, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
    ) as process:
        time.sleep(6)
        process.send_signal(signal.SIGINT)
        out, err = process.communicate(timeout=60)
    assert (process.returncode, err) == (130, "")
    assert "interrupted" in out


def test_a_script_needs_no_main_guard_and_loads_nothing_heavy(tmp_path):
    script = f"import sys, sympatry as sy\nprint(len(sy.table(sy.parse({LOGISTIC!r})).rows))\n"
    script += "print({'numba', 'matplotlib', 'xarray'} & sys.modules.keys())"
    (tmp_path / "script.py").write_text(script)
    done = subprocess.run(
        [sys.executable, "script.py"], cwd=tmp_path, capture_output=True, text=True
    )
    assert done.stdout.split() == ["2", "set()"]


def test_markdown_rows_have_all_their_cells():
    lines = [
        line for line in example_table("tilman").to_markdown().splitlines() if line.startswith("|")
    ]
    assert len(lines) == 10 and {line.count("|") for line in lines} == {6}


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")
def test_latex_compiles(tmp_path):
    odd = sy.parse("prey_é' = prey_é*(λ_max__ - 数*prey_é - input*β2)\nx_1_2' = 1 - x_1_2")
    results = [
        *map(example_table, ("li2021", "bazykin", "sir")),
        sy.table(odd),
        odd,
        sy.equilibria(sy.load("li2021")),
    ]
    body = "\n\n".join(result.to_latex() for result in results)
    preamble = r"\documentclass{article}\usepackage{amsmath,booktabs}\begin{document}"
    (tmp_path / "t.tex").write_text(f"{preamble}\n{body}\n\\end{{document}}", encoding="utf-8")
    done = subprocess.run(
        ["pdflatex", "-interaction=nonstopmode", "t.tex"], cwd=tmp_path, capture_output=True
    )
    assert done.returncode == 0, done.stdout.decode(errors="replace")


def test_progress_must_be_a_function():
    with pytest.raises(sy.SympatryError, match="lambda done, total"):
        sy.table(sy.parse(LOGISTIC), progress=True)
