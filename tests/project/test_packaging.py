"""The wheel holds every module, though the layers live outside the package's folder."""

import shutil
import subprocess
import sys
import zipfile

from conftest import ROOT

LAYERS = ("symbolic", "numeric", "stochastic")


def test_the_wheel_has_every_file_and_runs_without_the_checkout(tmp_path):
    source, expected = tmp_path / "source", set()
    for folder in ("sympatry", *LAYERS):  # without the symlinks, as a clone on Windows has it
        shutil.copytree(
            ROOT / folder, source / folder, ignore=shutil.ignore_patterns("__pycache__", *LAYERS)
        )
        names = (
            path.relative_to(source).as_posix()
            for path in (source / folder).rglob("*")
            if path.is_file()
        )
        expected |= {name if folder == "sympatry" else f"sympatry/{name}" for name in names}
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
