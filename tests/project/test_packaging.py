"""The wheel holds every module, and every file that one reads."""

import shutil
import subprocess
import sys
import zipfile

from conftest import ROOT


def test_the_wheel_has_every_file_and_runs_without_the_checkout(tmp_path):
    source = tmp_path / "source"
    ignored = shutil.ignore_patterns("__pycache__")
    shutil.copytree(ROOT / "sympatry", source / "sympatry", ignore=ignored)
    expected = {path.relative_to(source).as_posix() for path in source.rglob("*") if path.is_file()}
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, source)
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


def test_the_package_has_no_symlink():
    """A clone on Windows turns one into a file of text."""
    assert [path for path in (ROOT / "sympatry").rglob("*") if path.is_symlink()] == []
