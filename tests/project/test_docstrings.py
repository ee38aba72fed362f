"""Every public name explains itself in the NumPy style, and every example prints what it shows."""

import doctest
import inspect
import re
import shutil

import pytest
import surface
from conftest import EXAMPLES, ROOT

import sympatry as sy

PUBLIC = [getattr(sy, name) for name in sy.__all__]
FUNCTIONS = [member for member in PUBLIC if not inspect.isclass(member)]
CLASSES = [*filter(inspect.isclass, PUBLIC), *surface.INSIDE_RESULTS, surface.Report]


def public(names):
    return [name for name in names if not name.startswith("_")]


def methods_of(kind):
    members = (getattr(kind, name) for name in public(vars(kind)))
    return [member for member in members if inspect.isroutine(member) and callable(member)]


METHODS = [method for kind in CLASSES for method in methods_of(kind)]
WITH_EXAMPLES = [each for each in FUNCTIONS + CLASSES + METHODS if ">>>" in (each.__doc__ or "")]


def each_of(members):
    return pytest.mark.parametrize("member", members, ids=lambda member: member.__qualname__)


def section(member, title):
    """The text under a heading of the member's own docstring, or nothing."""
    parts = re.split(r"^(\w+)\n-{3,}\n", inspect.cleandoc(member.__doc__ or ""), flags=re.M)
    return dict(zip(parts[1::2], parts[2::2], strict=True)).get(title, "")


def explained(member, title):
    """The entries of a section that have an indented explanation below them."""
    entries = re.findall(r"^(\S.*)\n {4}\S", section(member, title), re.M)
    return [entry.lstrip("*") for entry in entries]


def arguments(function):
    return [name for name in public(inspect.signature(function).parameters) if name != "self"]


@each_of(FUNCTIONS + CLASSES + METHODS)
def test_a_docstring_starts_with_a_sentence_on_one_line(member):
    summary = inspect.cleandoc(member.__doc__ or "").split("\n\n")[0]
    assert summary.endswith(".") and "\n" not in summary


@each_of([*FUNCTIONS, *METHODS, sy.Model])
def test_each_argument_is_explained_in_order(member):
    assert explained(member, "Parameters") == arguments(member)


@each_of(FUNCTIONS + METHODS)
def test_the_result_is_explained(member):
    has_result = inspect.signature(member).return_annotation not in (None, "None")
    assert bool(explained(member, "Returns")) == has_result


@each_of(FUNCTIONS)
def test_a_function_has_an_example_that_calls_it_and_shows_a_result(member):
    examples = doctest.DocTestParser().get_examples(section(member, "Examples"))
    assert any(f"sy.{member.__name__}(" in example.source for example in examples)
    assert any(example.want for example in examples)


@each_of(CLASSES)
def test_each_attribute_is_explained(member):
    """A property has a docstring of its own, and any other attribute is in that of the class."""
    names = public({*vars(member), *inspect.get_annotations(member)})
    listed = explained(member, "Attributes")
    for name in names:
        value = vars(member).get(name)
        has_docstring = hasattr(value, "__get__") and value.__doc__
        assert has_docstring or name in listed, name
    assert set(listed) <= set(names)


@each_of(WITH_EXAMPLES)
def test_examples_print_what_is_shown(member, tmp_path, monkeypatch):
    shutil.copytree(EXAMPLES, tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    parser, report = doctest.DocTestParser(), []
    examples = parser.get_doctest(member.__doc__, {"sy": sy}, member.__qualname__, None, None)
    outcome = doctest.DocTestRunner(verbose=False).run(examples, out=report.append)
    assert outcome.attempted and not outcome.failed, "".join(report)


def test_the_reference_has_every_public_name_once():
    pages = [page.read_text("utf-8") for page in (ROOT / "docs" / "api").glob("*.md")]
    shown = re.findall(r"^::: .*\.(\w+)$", "\n".join(pages), re.M)
    assert [each.__name__ for each in FUNCTIONS + CLASSES if shown.count(each.__name__) != 1] == []
