"""Traits of Windows and macOS, simulated."""

import _thread
import errno
import os
import re
import shutil
import subprocess
import sys
import threading
import time
import tomllib

import pytest
from conftest import EXAMPLES, ROOT, example
from packaging.requirements import Requirement

import sympatry as sy
from sympatry.numeric import batches

# The command, with a standard output whose every write fails with the error number in argv[1].
FAILING_OUTPUT = """
import io, os, sys
from sympatry.cli import main

number = int(sys.argv.pop(1))

class Failing(io.StringIO):
    def write(self, text):
        raise OSError(number, os.strerror(number))

sys.stdout = Failing()
main()
"""


def python(*arguments, cwd=None, **variables):
    environment = {**os.environ, **variables}
    return subprocess.run(
        [sys.executable, *map(str, arguments)], cwd=cwd, env=environment, capture_output=True
    )


@pytest.mark.parametrize(
    "start", [batches.interruptibly, lambda work: list(batches.mapped(work, [()], 1, None))]
)
def test_an_interrupt_without_a_signal_ends_a_run(start):
    """That is how Jupyter interrupts on Windows."""
    was_abandoned = []

    def work():
        threading.Timer(0.2, _thread.interrupt_main).start()
        end = time.monotonic() + 30
        while not batches.alarm()[0] and time.monotonic() < end:
            time.sleep(0.01)
        was_abandoned.append(bool(batches.alarm()[0]))

    with pytest.raises(KeyboardInterrupt):
        start(work)
    assert was_abandoned == [True]


def test_a_timeout_of_the_work_itself_is_raised():
    def work():
        raise TimeoutError("its own")

    with pytest.raises(TimeoutError, match="its own"):
        batches.interruptibly(work)


def test_greek_names_survive_a_code_page(tmp_path):
    (tmp_path / "m.model").write_text("x' = β*x - μ*x^2\n", encoding="utf-8")
    (tmp_path / "moves.csv").write_text("from,to,rate\nÎle,Å,1\nÅ,Île,2\n", encoding="utf-8")
    arguments = ("-m", "sympatry", "metapopulation", "m.model", "--migration", "moves.csv")
    done = python(*arguments, cwd=tmp_path, PYTHONIOENCODING="cp1252", PYTHONUTF8="0")
    (tmp_path / "back.model").write_bytes(done.stdout)
    back = sy.load(tmp_path / "back.model")
    assert set(map(str, back.parameters)) == {"β", "μ"}
    assert set(map(str, back.variables)) == {"x_Île", "x_Å"}


@pytest.mark.parametrize("name", [".DS_Store", "._runs", "Thumbs.db", "desktop.ini"])
def test_a_folder_that_was_only_looked_at_takes_a_checkpoint(tmp_path, name):
    from sympatry.numeric.checkpoints import Checkpoint, stored_inputs

    (tmp_path / name).write_bytes(b"\0")
    Checkpoint(tmp_path, {"seed": 1})
    assert stored_inputs(tmp_path) == {"seed": 1}


def test_a_folder_with_the_users_files_takes_no_checkpoint(tmp_path):
    (tmp_path / "thesis.tex").write_text("")
    with pytest.raises(sy.SympatryError, match="not a checkpoint"):
        sy.gillespie(example("sir"), 1, checkpoint=tmp_path)


@pytest.mark.parametrize(
    "arguments",
    [
        ["models"],
        ["show", EXAMPLES / "sir.model"],
        ["mean-field", EXAMPLES / "sis.model", "--degree", "4=1"],
    ],
)
def test_a_pipe_that_closes_as_on_windows_ends_quietly(arguments):
    done = python("-c", FAILING_OUTPUT, errno.EINVAL, *arguments)
    assert (done.returncode, done.stderr) == (0, b"")


def test_a_full_disk_is_not_taken_for_a_closed_pipe():
    done = python("-c", FAILING_OUTPUT, errno.ENOSPC, "models")
    assert done.returncode == 2
    assert done.stderr.startswith(b"the result cannot be written")


def test_a_clone_as_windows_makes_it_runs_from_its_root(tmp_path):
    if not shutil.which("git") or not (ROOT / ".git").exists():
        pytest.skip("this is no git checkout")
    settings = ("-c", "core.symlinks=false", "-c", "core.autocrlf=true")
    subprocess.run(["git", *settings, "clone", "--quiet", ROOT, tmp_path], check=True)
    script = "import sympatry as sy; print(sy.load('examples/sir.model').variables, sy.__file__)"
    done = python("-c", script, cwd=tmp_path)
    assert done.stdout.decode().strip() == f"(S, I) {tmp_path / 'sympatry' / '__init__.py'}"


@pytest.mark.parametrize(
    ("system", "machine", "is_held_back"),
    [("darwin", "x86_64", True), ("darwin", "arm64", False), ("linux", "x86_64", False)],
)
def test_only_an_intel_mac_is_held_to_the_last_llvmlite_with_wheels(system, machine, is_held_back):
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    platform = {"sys_platform": system, "platform_machine": machine}
    asked = [
        requirement.specifier
        for requirement in map(Requirement, project["dependencies"])
        if requirement.name == "llvmlite"
        and (requirement.marker is None or requirement.marker.evaluate(platform))
    ]
    assert all("0.45.1" in versions for versions in asked)
    assert any("0.46.0" not in versions for versions in asked) == is_held_back


def test_the_commands_that_set_up_need_no_particular_shell():
    """cmd.exe knows neither single quotes nor comments, and has no make."""
    readme = (ROOT / "README.md").read_text("utf-8")
    blocks = [text for kind, text in re.findall(r"```(\w*)\n(.*?)```", readme, re.S) if not kind]
    lines = "".join(blocks).splitlines()
    assert lines
    for line in lines:
        assert re.fullmatch(r'python -m( [\w.-]+| "[\w.\[\]]+")+', line)
