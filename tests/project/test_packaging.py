"""The wheel holds every module, and every file that one reads."""

import os
import shutil
import subprocess
import sys
import zipfile
from importlib.util import find_spec

import pytest
from conftest import ROOT

LOGISTIC = {
    "m.model": "dx <- r*x*(1 - x/K)",
    "m.tex": r"\[ \frac{dx}{dt} = rx\left(1 - \frac{x}{K}\right) \]",
    "m.ode": "x'=r*x*(1-X/k)\npar r=1,K=2\ndone",
    "m.ant": "-> x; r*x*(1 - x/K)\nr = 1; K = 2; x = 1",
}


def copy_of_the_project(tmp_path):
    source = tmp_path / "source"
    ignored = shutil.ignore_patterns("__pycache__")
    shutil.copytree(ROOT / "sympatry", source / "sympatry", ignore=ignored)
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, source)
    return source


def test_the_wheel_has_every_file_and_runs_without_the_checkout(tmp_path):
    source = copy_of_the_project(tmp_path)
    files = [path for path in (source / "sympatry").rglob("*") if path.is_file()]
    expected = {path.relative_to(source).as_posix() for path in files}
    build = [
        sys.executable,
        "-m",
        "build",
        "--wheel",
        "--no-isolation",
        "--outdir",
        tmp_path,
        source,
    ]
    subprocess.run(build, check=True, capture_output=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        assert {name for name in wheel.namelist() if name.startswith("sympatry/")} == expected
        wheel.extractall(tmp_path / "installed")
    script = "import sympatry as sy; print(sy.__file__, len(sy.equilibria(sy.load('li2021'))))"
    done = subprocess.run(
        [sys.executable, "-c", script], cwd=tmp_path / "installed", capture_output=True, text=True
    )
    assert done.stdout.split() == [str(tmp_path / "installed" / "sympatry" / "__init__.py"), "4"]


@pytest.mark.slow
@pytest.mark.parametrize("origin", ["wheel", "git"])
def test_an_installed_copy_prints_a_table_from_each_kind_of_file(origin, tmp_path):
    if not (
        find_spec("antimony") and find_spec("libsbml") and find_spec("pip") and shutil.which("git")
    ):
        pytest.skip("this needs pip, git, and the extra antimony")

    def run(*command, cwd=tmp_path, **options):
        done = subprocess.run(command, cwd=cwd, capture_output=True, encoding="utf-8", **options)
        assert done.returncode == 0, done.stderr
        return done.stdout

    source = copy_of_the_project(tmp_path)
    pip = [sys.executable, "-m", "pip"]
    offline = ["--no-index", "--no-deps", "--no-build-isolation"]
    if origin == "wheel":
        run(*pip, "wheel", *offline, source)
        package = next(tmp_path.glob("*.whl"))
    else:
        run("git", "init", cwd=source)
        run("git", "add", ".", cwd=source)
        run("git", "-c", "user.name=a", "-c", "user.email=a@b", "commit", "-m", "All", cwd=source)
        package = f"git+{source.as_uri()}"
    installed = tmp_path / "installed"
    run(*pip, "install", *offline, "--target", installed, package)

    env = {**os.environ, "PYTHONPATH": str(installed), "PYTHONUTF8": "1"}
    where = run(sys.executable, "-c", "import sympatry; print(sympatry.__file__)", env=env)
    assert where.startswith(str(installed))
    for name, text in LOGISTIC.items():
        (tmp_path / name).write_text(text)
    run(sys.executable, "-m", "sympatry", "convert", "m.ode", "m.xml", env=env)
    for name in (*LOGISTIC, "m.xml"):
        assert "x = K" in run(sys.executable, "-m", "sympatry", "table", name, env=env)


def test_the_package_has_no_symlink():
    """A clone on Windows turns one into a file of text."""
    assert [path for path in (ROOT / "sympatry").rglob("*") if path.is_symlink()] == []
