import os
import subprocess
import sys
from functools import cache
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

import sympatry as sy

ROOT = Path(__file__).parent.parent
EXAMPLES = ROOT / "examples"

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=25,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


def example(name):
    return sy.load(name if name == "li2021" else EXAMPLES / f"{name}.model")


@cache
def example_table(name):
    return sy.table(example(name))


@pytest.fixture
def command(tmp_path):
    """Run `sympatry` in a folder of its own. `model` is written there as m.model."""

    def run(*arguments, model=None):
        if model is not None:
            (tmp_path / "m.model").write_text(model, encoding="utf-8")
        return subprocess.run(
            [sys.executable, "-m", "sympatry", *map(str, arguments)],
            cwd=tmp_path,
            capture_output=True,
            encoding="utf-8",
            env={**os.environ, "COLUMNS": "120", "PYTHONUTF8": "1"},
            timeout=200,
        )

    return run


@pytest.fixture(autouse=True, scope="session")
def kernels_apart_from_the_users(tmp_path_factory):
    os.environ["SYMPATRY_CACHE"] = str(tmp_path_factory.mktemp("kernels"))


def data_file(*parts):
    """A public file that others wrote. They are not part of the project, so a test is skipped without them."""
    folder = Path(os.environ.get("SYMPATRY_TEST_DATA", ROOT.parent / "shared" / "data"))
    if not folder.is_dir():
        pytest.skip("the public test data is absent; SYMPATRY_TEST_DATA gives its folder")
    return folder.joinpath(*parts).resolve()


@pytest.fixture
def without_the_net(monkeypatch):
    monkeypatch.setenv("SYMPATRY_NET", "off")
