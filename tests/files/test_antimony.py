"""Antimony, and SBML with submodels."""

import pytest
from same import assert_same_equations

import sympatry as sy

antimony = pytest.importorskip("antimony")
pytest.importorskip("libsbml")

PATCH = """model patch(N)
  birth: -> N; r*N  // per head
  death: N -> ; N^2
  r = 2; N = 1
end
"""
TWO = """model *two()
  A: patch(x); B: patch(y)
  x -> y; m*x
  m = 0.1; B.r is s; s = 3
end
"""
MEANT = "x' = A_r*x - x^2 - m*x; y' = s*y - y^2 + m*x"


def test_a_file_and_a_text(tmp_path):
    (tmp_path / "patch.ant").write_text(PATCH)
    model = sy.load(tmp_path / "patch.ant")
    assert_same_equations(model, "N' = r*N - N^2")
    assert (len(model.events), model.values["r"], model.size) == (2, 2, None)
    assert sy.parse(PATCH) == model == sy.parse(str(model))


def test_submodels_and_imports(tmp_path):
    (tmp_path / "patch.ant").write_text(PATCH)
    (tmp_path / "two.ant").write_text(f'import "patch.ant"\n{TWO}')
    model = sy.load(tmp_path / "two.ant")
    assert_same_equations(model, MEANT)
    assert (model.values["A_r"], model.values["s"]) == (2, 3)


def test_an_error_has_its_line():
    with pytest.raises(sy.SympatryError, match="not valid Antimony") as caught:
        sy.parse("model a()\n  S -> ; k*S\n  k = = 2\nend")
    assert caught.value.place.line == 3
    with pytest.raises(sy.SympatryError, match="the delay of the event"):
        sy.parse("model a()\n  S -> ; S\n  at 2 after (time > 1): S = 1\nend")


@pytest.fixture
def composed():
    antimony.clearPreviousLoads()
    assert antimony.loadAntimonyString(PATCH + TWO) >= 0
    return antimony.getCompSBMLString("two"), antimony.getCompSBMLString("patch")


def _assert_two_patches(path):
    model = sy.load(path).substitute(default_compartment=1)
    assert_same_equations(model, MEANT.replace("_r", "__r"))
    assert (model.values["A__r"], model.values["s"]) == (2, 3)


def _with_external(text, source):
    start = text.index("<comp:listOfModelDefinitions>")
    external = f'<comp:externalModelDefinition comp:id="patch" comp:source="{source}"/>'
    listing = (
        f"<comp:listOfExternalModelDefinitions>{external}</comp:listOfExternalModelDefinitions>"
    )
    return f"{text[:start]}{listing}</sbml>"


def test_sbml_is_flattened(composed, tmp_path):
    two, patch = composed
    folder = tmp_path / "with a space"
    folder.mkdir()
    (folder / "two.xml").write_text(two)
    _assert_two_patches(folder / "two.xml")
    (folder / "patch.xml").write_text(patch)
    (folder / "two.xml").write_text(_with_external(two, "patch.xml"))
    _assert_two_patches(folder / "two.xml")


@pytest.mark.parametrize(
    "source, words",
    [("two.xml", "contains itself"), ("none.xml", "cannot be read"), ("urn:a:b", "not fetched")],
)
def test_a_submodel_that_cannot_be_had(composed, tmp_path, source, words):
    (tmp_path / "two.xml").write_text(_with_external(composed[0], source))
    with pytest.raises(sy.SympatryError, match=words):
        sy.load(tmp_path / "two.xml")
