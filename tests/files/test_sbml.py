import csv
import sys

import libsbml
import numpy as np
import pytest
import sympy as sp
from chains import assert_follows, birth_and_death_law
from conftest import EXAMPLES, data_file
from hypothesis import given
from strategies import community

import sympatry as sy
from sympatry.papers.models import MODELS

pytestmark = pytest.mark.filterwarnings("ignore::sympatry.SympatryWarning")

BIOMODELS = (
    6,
    12,
    40,
    233,
    296,
    346,
    485,
    507,
    663,
    670,
    683,
    708,
    715,
    762,
    785,
    815,
    882,
    922,
    956,
    1045,
)


def biomodel(number):
    return data_file("biomodels", f"BIOMD{number:010d}.xml")


def misses(case, runs, seed=1):
    """For each variable, how often its mean and its variance fall outside the suite's bounds."""
    model = sy.load(data_file("dsmts", f"{case:05d}", f"{case:05d}-sbml-l3v1.xml"))
    with data_file("dsmts", f"{case:05d}", f"{case:05d}-results.csv").open() as file:
        header, *rows = filter(None, csv.reader(file))
    exact = dict(zip(header, np.array(rows, dtype=float).T, strict=True))
    found = sy.gillespie(model, exact["time"][-1], points=len(rows), runs=runs, seed=seed)
    for name in (name.removesuffix("-mean") for name in header if name.endswith("-mean")):
        mean, sd, values = exact[f"{name}-mean"], exact[f"{name}-sd"], found[name].values
        assert np.allclose(values[:, sd == 0], mean[sd == 0])
        scaled = (values - mean)[:, sd > 0] / sd[sd > 0]
        yield (
            (np.abs(scaled.mean(axis=0)) * runs**0.5 > 3).sum(),
            (np.abs((scaled**2).mean(axis=0) - 1) * (runs / 2) ** 0.5 > 5).sum(),
        )


@pytest.mark.parametrize("case", [2, 6, 11, 19, 22, 26, 28, 33])
def test_a_case_of_the_stochastic_suite_passes_with_few_runs(case):
    assert np.max(list(misses(case, 1000))) <= 2


@pytest.mark.slow
@pytest.mark.parametrize("case", range(1, 40))
def test_a_case_of_the_stochastic_suite_passes(case):
    """Misses at neighbouring times come together, so a right simulator has some unlucky seeds.

    In case 3 most are: its tails are so heavy that draws from its exact law break the bound on the variance too.
    """
    assert any(
        np.max(list(misses(case, 10_000, seed))) <= 2 for seed in range(1, 6 if case == 3 else 3)
    )


@pytest.mark.slow
def test_the_heavy_tailed_case_has_its_exact_law():
    model = sy.load(data_file("dsmts", "00003", "00003-sbml-l3v1.xml"))
    ends = sy.gillespie(model, 50, points=2, runs=100_000, seed=1)["X"].values[:, -1]
    assert_follows(ends.tolist(), birth_and_death_law(50, 100))


def in_road_runner(path, model, until):
    runner = pytest.importorskip("roadrunner", reason="the extra 'bench' installs it").RoadRunner(
        str(path)
    )
    runner.integrator.relative_tolerance, runner.integrator.absolute_tolerance = 1e-12, 1e-20
    runner.integrator.maximum_num_steps = 10**6
    ids = [x.name if x.name in runner.keys() else x.name.removesuffix("_") for x in model.variables]  # noqa: SIM118
    species = runner.model.getFloatingSpeciesIds()
    return runner.simulate(
        0, until, 51, [f"[{i}]" if model.size is not None and i in species else i for i in ids]
    ).T


def assert_close(course, expected, model):
    for x, values in zip(model.variables, expected, strict=True):
        assert np.allclose(
            course[x.name], values, rtol=1e-5, atol=1e-9 * np.abs(values).max() + 1e-14
        ), x


@pytest.mark.slow
@pytest.mark.parametrize("number", BIOMODELS)
def test_a_biomodel_has_the_course_that_road_runner_gives(number, tmp_path):
    model = sy.load(biomodel(number))
    course = sy.integrate(model, 50, points=51)
    assert_close(course, in_road_runner(biomodel(number), model, 50), model)
    sy.save(model, tmp_path / "out.xml")
    assert_close(course, in_road_runner(tmp_path / "out.xml", model, 50), model)


def assert_survives(model, folder):
    for name in ("m.model", "m.xml"):
        sy.save(model, folder / name)
    assert sy.load(folder / "m.model") == model
    copy, document = sy.load(folder / "m.xml"), libsbml.readSBML(str(folder / "m.xml"))
    document.checkConsistency()
    assert document.getNumErrors(libsbml.LIBSBML_SEV_ERROR) == 0
    assert all(sp.simplify(copy.ode[x] - rate) == 0 for x, rate in model.ode.items())
    assert all(
        float(copy.values[s]) == pytest.approx(float(v), rel=1e-14)
        for s, v in model.values.items()
        if v.is_number
    )
    assert (copy.triggers, copy.claims, copy.outputs) == (
        model.triggers,
        model.claims,
        model.outputs,
    )
    assert set(model.assumptions) <= set(copy.assumptions)
    assert [e.change for e in copy.events] == [e.change for e in model.events]


@pytest.mark.parametrize("number", BIOMODELS)
def test_a_biomodel_survives_a_round_trip(number, tmp_path):
    assert_survives(sy.load(biomodel(number)), tmp_path)


@pytest.mark.slow
@pytest.mark.parametrize("number", sorted({*BIOMODELS} - {12, 507, 683, 715, 956}))
def test_a_rational_biomodel_gets_its_equilibria_and_a_table(number):
    model = sy.load(biomodel(number))
    found = sy.equilibria(model)
    assert found.certified and found.complete
    free = next(
        p
        for p in model.parameters
        if any(rate.has(p) for rate in model.ode.values()) and p != model.size
    )
    table = sy.table(model, free=[free])
    assert table.complete
    assert sorted(e.stability for e in table.at()) == sorted(e.stability for e in found)


@pytest.mark.parametrize(
    "source", [*(name for name in MODELS if "-" not in name), *EXAMPLES.glob("s*.model")], ids=str
)
def test_a_model_survives_sbml(source, tmp_path):
    assert_survives(sy.load(source), tmp_path)


@given(community(saturating=True))
def test_a_random_model_survives_sbml(tmp_path_factory, text):
    assert_survives(sy.parse(text), tmp_path_factory.mktemp("sbml"))


def document(rate, extra="", reactions=""):
    """One amount X of 4 in a compartment of 2, which decays at this rate."""
    return f"""<sbml xmlns="http://www.sbml.org/sbml/level3/version2/core" level="3" version="2"><model>{extra}
<listOfCompartments><compartment id="cell" size="2" constant="true"/></listOfCompartments>
<listOfSpecies><species id="X" compartment="cell" initialAmount="4" hasOnlySubstanceUnits="false"
 boundaryCondition="false" constant="false"/></listOfSpecies>
<listOfParameters><parameter id="run" value="3" constant="false"/></listOfParameters>
<listOfReactions><reaction id="decay" reversible="false">
<listOfReactants><speciesReference species="X" stoichiometry="1" constant="true"/></listOfReactants>
<kineticLaw>{markup(rate)}</kineticLaw></reaction></listOfReactions>{reactions}</model></sbml>"""


def markup(formula):
    return libsbml.writeMathMLToString(libsbml.parseL3Formula(formula)).partition("?>")[2]


def functions(*bodies):
    listed = (
        f'<functionDefinition id="f{k}">{markup(f"lambda(u, {b})")}</functionDefinition>'
        for k, b in enumerate(bodies)
    )
    return f"<listOfFunctionDefinitions>{''.join(listed)}</listOfFunctionDefinitions>"


def event(condition, delay=""):
    return f"""<listOfEvents><event id="jump" useValuesFromTriggerTime="true">
<trigger initialValue="false" persistent="true">{markup(condition)}</trigger>{delay}<listOfEventAssignments>
<eventAssignment variable="X">{markup("5")}</eventAssignment></listOfEventAssignments></event></listOfEvents>"""


@pytest.fixture
def load(tmp_path):
    def load(text):
        (tmp_path / "m.xml").write_text(text)
        return sy.load(tmp_path / "m.xml")

    return load


def test_concentrations_functions_and_reserved_names_are_translated(load):
    with pytest.warns(sy.SympatryWarning, match="'run' is a reserved name, so it is called run_"):
        model = load(document("f1(X)*run", functions("2*u", "f0(u)/3"), event("X > 0")))
    assert sy.integrate(model, 1)["X"].values[-1] == pytest.approx(10 / np.e)


def test_an_event_that_holds_only_at_the_start_fires(load):
    assert sy.integrate(load(document("0", "", event("time == 0"))), 1)["X"].values[-1] == 10


@pytest.mark.parametrize("target", ["cell", "run"])
def test_a_compartment_that_jumps_dilutes_a_concentration_with_a_rate_rule(load, target):
    rules = f'<rateRule variable="X">{markup("-X")}</rateRule>'
    rules += f'<assignmentRule variable="cell">{markup("run - 1")}</assignmentRule>' * (
        target == "run"
    )
    text = document(
        "0", f"<listOfRules>{rules}</listOfRules>", event("time > 1").replace('"X"', f'"{target}"')
    )
    text = text.replace('Condition="false"', 'Condition="true"').replace(
        '2" constant="true"', '2" constant="false"'
    )
    assert sy.integrate(load(text), 2)["X"].values[-1] == pytest.approx(
        4 / np.e**2 / {"cell": 5, "run": 4}[target]
    )


def test_a_fractional_stoichiometry_of_level_2_is_kept(load):
    half = (
        '<math xmlns="http://www.w3.org/1998/Math/MathML"><cn type="rational">1<sep/>2</cn></math>'
    )
    model = load(f"""<sbml xmlns="http://www.sbml.org/sbml/level2/version4" level="2" version="4"><model>
<listOfCompartments><compartment id="c" size="1"/></listOfCompartments>
<listOfSpecies><species id="A" compartment="c" initialAmount="1"/></listOfSpecies>
<listOfReactions><reaction id="r"><listOfProducts><speciesReference species="A">
<stoichiometryMath>{half}</stoichiometryMath></speciesReference></listOfProducts>
<kineticLaw>{markup("1")}</kineticLaw></reaction></listOfReactions></model></sbml>""")
    assert model.ode["A"] == sp.S.Half


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (document("delay(X, X)"), "the delay X/cell, which is not constant, is not supported"),
        (document("delay(X, time)"), "the delay t, which is not constant, is not supported"),
        (
            document("X", "", event("X < 1", f"<delay>{markup('2')}</delay>")),
            "the delay of the event 'jump' is not",
        ),
        (
            document(
                "X",
                f"<listOfRules><algebraicRule>{markup('run - X')}</algebraicRule></listOfRules>",
            ),
            "an algebraic rule",
        ),
        (document("k*X"), "line 8: nothing is called 'k'"),
        (document("9^(9^(9^9))"), "power is too large"),
        (
            document("f40(X)", functions("u", *(f"f{k}(u) + f{k}(u + 1)" for k in range(40)))),
            "too large when written out",
        ),
        (document("f0(X)", functions("f0(u)")), "too large when written out"),
        (document("X")[:-20], "not XML that can be read"),
        ("<sbml>" + "<a>" * 10**5, "nested more than 300 deep"),
        ('<!DOCTYPE s [<!ENTITY a "aa">]>' + document("X"), "XML entities"),
        ("<html/>", "not SBML"),
    ],
    ids=lambda value: value[:30] if "<" not in value else "",
)
def test_what_is_not_supported_is_refused_by_name(load, text, message):
    with pytest.raises(sy.SympatryError, match=message):
        load(text)


def test_without_libsbml_the_message_says_how_to_get_it(load, monkeypatch):
    text = document("X")
    monkeypatch.setitem(sys.modules, "libsbml", None)
    with pytest.raises(sy.SympatryError, match="pip install python-libsbml"):
        load(text)


def test_the_command_converts_both_ways(command, tmp_path):
    assert command("convert", EXAMPLES / "sir.model", "sir.xml").returncode == 0
    assert command("convert", "sir.xml", "back.model").returncode == 0
    assert sy.load(tmp_path / "back.model").events == sy.load(EXAMPLES / "sir.model").events


def test_a_delay_of_any_formula_is_read(tmp_path):
    (path := tmp_path / "m.xml").write_text(document("cell*delay(X/run + time, run/3)"))
    course = sy.integrate(sy.load(path), 1, points=2)
    # The concentration was 2 before the start, so the amount falls at 2·(2/3 + t − 1).
    assert course["X"][-1] == pytest.approx(4 - 2 * (2 / 3 - 1 / 2))
    model = sy.parse("B = x*y\nx' = 1 - B(t - a - 1)\ny' = x(t - 2) - y\na = 1")
    sy.save(model, path)
    assert sy.parse(str(sy.load(path)))._right_sides == model._right_sides


def test_diffusion_is_kept_with_a_warning(tmp_path):
    model = sy.parse("u' = 1 - u\nv' = u - v\ndiffusion u = 1, v = d\nd = 10")
    with pytest.warns(sy.SympatryWarning, match="SBML has no diffusion"):
        sy.save(model, tmp_path / "m.xml")
    assert sy.load(tmp_path / "m.xml").diffusion == model.diffusion
