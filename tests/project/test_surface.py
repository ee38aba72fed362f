"""What a program may rely on. A line of surface.txt, once released, stays true for ever."""

import re
import shutil

import pytest
import surface
from conftest import EXAMPLES, ROOT

import sympatry as sy

PINNED = set(surface.PINNED.read_text("utf-8").splitlines())


@pytest.fixture(autouse=True)
def among_the_examples(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(EXAMPLES, tmp_path / "examples"))


def is_output(line):
    return re.match(r"\S+ (json|csv|nc) ", line)


def test_names_signatures_and_flags_are_the_pinned_ones():
    assert {*surface.names(), *surface.flags()} == {line for line in PINNED if not is_output(line)}


@pytest.mark.parametrize("name", sorted({line.split()[0] for line in PINNED if is_output(line)}))
def test_output_keys_are_the_pinned_ones(name):
    lines = (line for line in surface.with_output() if line.split()[0] == name)
    found = {part for line in lines for part in surface.outputs(line)}
    pinned = {line for line in PINNED if is_output(line) and line.split()[0] == name}
    # A table may gain columns at its right, and its old header then starts the new one.
    widened = {old for old in pinned for new in found if new.startswith(f"{old},")}
    assert found == pinned - (widened - found)


@pytest.mark.parametrize("name", surface.COMMANDS)
def test_help_has_an_example_that_runs(name):
    status, text = surface.run(f"{name} --help")
    assert status == 0 and f"sympatry {surface.example(name)}" in text
    assert all(p.help for p in surface.COMMANDS[name].params if p.param_type_name == "option")
    status, text = surface.run(surface.example(name))
    assert status == (name == "verify")  # its second claim is refuted
    assert text or "--out" in surface.example(name) or name == "convert"


def test_the_manual_lists_every_name_and_command():
    page = (ROOT / "docs" / "reference.md").read_text("utf-8")
    assert [
        name for name in (*sy.__all__, *surface.COMMANDS) if not re.search(rf"`{name}[`( ]", page)
    ] == []


def test_the_version_is_one(command):
    assert command("--version").stdout == f"sympatry {sy.__version__}\n"
    assert f"\nversion: {sy.__version__}\n" in (ROOT / "CITATION.cff").read_text("utf-8")


@pytest.mark.parametrize(
    "line",
    [
        "table li2021 --format csv",
        "table li2021 --out t.nc",
        "gillespie sir.model --until 1e12 --out r.tex",
    ],
)
def test_a_form_that_the_result_lacks_is_refused_before_the_work(line, monkeypatch):
    for name in ("table", "gillespie"):
        monkeypatch.setattr(sy, name, pytest.fail)
    with pytest.raises(sy.SympatryError, match=r"no csv form|cannot be saved"):
        surface.run(line)
