"""Every example in the README and the manual runs, and prints what the page shows."""

import re
import shlex
import shutil

import pytest
from conftest import EXAMPLES, ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def blocks(language):
    return [
        pytest.param(block, id=f"{page.name}-{number}")
        for page in PAGES
        for number, block in enumerate(
            re.findall(rf"```{language}\n(.*?)```", page.read_text(encoding="utf-8"), re.S)
        )
    ]


@pytest.fixture(autouse=True)
def beside_the_examples(tmp_path, monkeypatch):
    shutil.copytree(EXAMPLES, tmp_path / "examples")
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("block", blocks("python"))
def test_python_examples_run(block):
    exec(compile(block, "example", "exec"), {})


@pytest.mark.parametrize("block", blocks("console"))
def test_commands_print_what_is_shown(block, command):
    for line, shown in re.findall(r"^\$ sympatry (.*)\n((?:(?!\$ ).*\n)*)", block, re.M):
        done = command(*shlex.split(line))
        assert done.returncode in (0, 1), done.stderr
        assert not shown or done.stdout.split() == shown.split()


@pytest.mark.parametrize("block", blocks("model"))
def test_a_model_that_is_shown_is_from_the_examples(block):
    assert any(block in path.read_text(encoding="utf-8") for path in EXAMPLES.rglob("*.model"))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        path = page.parent / target if target else page
        assert path.exists()
        titles = re.findall(r"^#+ (.*)", path.read_text(encoding="utf-8"), re.M) if anchor else [""]
        assert anchor in [title.lower().replace(" ", "-") for title in titles]
