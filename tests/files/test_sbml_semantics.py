"""What an SBML file means: against values worked out by hand, and against libRoadRunner."""

import math

import libsbml
import numpy as np
import pytest
from conftest import ROOT

import sympatry as sy

pytestmark = pytest.mark.filterwarnings("ignore::sympatry.SympatryWarning")

FAULTS = ROOT / "tests/faults/sbml"
PAIR = [[0, 1], [1, 0]]


def configured(element, **attributes):
    for name, value in attributes.items():
        getattr(element, f"set{name}")(value)
    return element


def formula(text):
    return libsbml.parseL3Formula(str(text))


def event(condition, late=False, at_start=False, persistent=True, **assigned):
    return condition, late, at_start, persistent, assigned


def sbml(values, *, inflows=None, initial=None, rules=None, rates=None, events=()):
    """Capital letters are species in the compartment c. Reaction `J{X}` makes the species X."""
    document = libsbml.SBMLDocument(3, 2)
    model = document.createModel()
    inflows = inflows or {}
    home = configured(model.createCompartment(), Id="c", SpatialDimensions=3, Constant=False)
    home.setSize(values.get("c", 1))
    for name, value in values.items():
        if name[0].isupper():
            species = configured(model.createSpecies(), Id=name, Compartment="c", Constant=False)
            configured(species, InitialConcentration=value, HasOnlySubstanceUnits=False)
            species.setBoundaryCondition(name not in inflows)
        elif name != "c":
            configured(model.createParameter(), Id=name, Value=value, Constant=False)
    for name, law in inflows.items():
        reaction = configured(model.createReaction(), Id=f"J{name}", Reversible=False)
        product = configured(reaction.createProduct(), Id=f"n{name}", Species=name)
        configured(product, Stoichiometry=1, Constant=True)
        reaction.createKineticLaw().setMath(formula(law))
    for name, text in (initial or {}).items():
        configured(model.createInitialAssignment(), Symbol=name, Math=formula(text))
    for create, given in ((model.createAssignmentRule, rules), (model.createRateRule, rates)):
        for name, text in (given or {}).items():
            configured(create(), Variable=name, Math=formula(text))
    for k, (condition, late, at_start, persistent, assigned) in enumerate(events):
        jump = configured(model.createEvent(), Id=f"E{k}", UseValuesFromTriggerTime=not late)
        trigger = configured(jump.createTrigger(), Math=formula(condition))
        configured(trigger, InitialValue=not at_start, Persistent=persistent)
        for name, text in assigned.items():
            configured(jump.createEventAssignment(), Variable=name, Math=formula(text))
    return libsbml.writeSBMLToString(document)


@pytest.fixture
def load(tmp_path):
    def load(text):
        (tmp_path / "m.xml").write_text(text)
        return sy.load(tmp_path / "m.xml")

    return load


def final(model, until, name="S", **values):
    return sy.integrate(model, until, points=2, values=values)[name].values[-1]


@pytest.mark.parametrize(
    ("file", "until", "values", "name", "expected"),
    [
        ("set-dose0", 1, {"dose": 5}, "S", 5),
        ("set-boundary", 1, {"k": 5}, "S", 10),
        ("set-boundary", 1, {"B": 3}, "S", 3),
        ("set-start-time", 10, {"t0": 5}, "S", 1),
        ("set-start-time", 10, {}, "S", 1),
        ("daily-rem", 1000, {}, "x", 250),
        ("two-doses", 10, {}, "S", 2),
        ("two-doses", 10, {"T2": 6}, "S", 2),
        ("rateof-law", 1, {}, "P", 0),
    ],
)
def test_a_file_gives_its_value(file, until, values, name, expected):
    found = final(sy.load(FAULTS / f"{file}.xml"), until, name, **values)
    assert found == pytest.approx(expected, rel=1e-8)


def test_the_command_sets_what_an_event_at_the_start_sees(command):
    ran = command("integrate", FAULTS / "set-dose0.xml", "--until", 1, "--set", "dose=5")
    course = [float(line.split(",")[1]) for line in ran.stdout.splitlines()[1:]]
    assert course == pytest.approx([5] * 201)


def with_events(*events, law=0):
    return sbml({"S": 1, "k": 1, "a": 0}, inflows={"S": law}, events=events)


def with_start(law, events=(), **initial):
    values = {"S": 1, "B": 0, "k": 1, "a": 0}
    return sbml(values, inflows={"S": law}, initial=initial, events=events)


DOSE = event("time >= 0", at_start=True, S="S + k")
ADD = event("time >= k", late=True, S="S + 1")
DAILY = event("rem(time, 1) >= 0.5", late=True, S="S + 1")
RESET = event("S > 1.5", persistent=False, S=0, a="a + 1")
ONCE = event("time > k && a < 1", persistent=False, S="S + 2", a=1)

# The file, the values that are set, and S at t = 0 and at t = 4.
CASES = {
    "dose": (with_events(DOSE), {"k": 5}, 6, 6),
    "dose on a start that is set": (with_events(DOSE), {"S": 3}, 4, 4),
    "threshold met": (with_events(event("k > 2", at_start=True, S=7)), {"k": 3}, 7, 7),
    "threshold not met": (with_events(event("k < 2", at_start=True, S=7)), {"k": 3}, 1, 1),
    "state at the start": (with_events(event("S > 2", at_start=True, S=0)), {"S": 3}, 0, 0),
    "only the start": (with_events(event("time == 0", at_start=True, S="k")), {"k": 3}, 3, 3),
    "true already": (with_events(event("time >= k", S=7)), {"k": 0}, 1, 1),
    "chain at the start": (with_events(DOSE, event("S > 4", S="2*S")), {"k": 5}, 12, 12),
    "boundary": (with_start("B", B="2*k"), {"k": 5}, 1, 41),
    "start with time": (with_start(0, S="k + time"), {"k": 5}, 5, 5),
    "parameter with time": (with_start("a", a="k + time"), {"k": 5}, 1, 21),
    "parameter from the state": (with_start("a", a="k*S"), {"k": 5, "S": 2}, 2, 42),
    "parameter that jumps": (with_start("a", [event("time >= 1", a=0)], a="2*k"), {"k": 5}, 1, 11),
    "assignment before event": (with_start("a", [DOSE], a="S"), {"k": 5, "S": 2}, 7, 15),
    "together as set": (with_events(ADD, event("time >= 2", late=True, S="S + 2")), {"k": 2}, 1, 4),
    "three together": (with_events(ADD, ADD, ADD), {"k": 2}, 1, 4),
    "together at times": (with_events(DAILY, ADD), {"k": 2.5}, 1, 6),
    "values from before": (with_events(*[event("time >= k", S="S + 1")] * 2), {"k": 2}, 1, 2),
    "two at the start": (with_events(*[event("k > 0", True, True, S="S + k")] * 2), {"k": 2}, 5, 5),
    "one stops the other": (with_events(ONCE, ONCE), {"k": 2}, 1, 3),
    "reset by either": (with_events(ADD, RESET, RESET, event("time >= 3", S="a")), {"k": 2}, 1, 1),
    "constant law": (sbml({"S": 1, "P": 0}, inflows={"P": 3, "S": "2*JP"}), {"S": 2}, 2, 26),
    "stoichiometry": (sbml({"S": 1}, inflows={"S": "2*nS"}), {"S": 2}, 2, 10),
}
RATES_OF = {
    "in a law": sbml({"S": 1, "P": 1}, inflows={"P": "P", "S": "rateOf(P)"}),
    "in a rate rule": sbml({"S": 1, "x": 1}, rates={"x": "x", "S": "rateOf(x)"}),
    "of a rate": sbml(dict(S=1, x=1, y=0), rates=dict(x="x", y="rateOf(x)", S="rateOf(y)")),
    "by a rule": sbml(dict(S=1, P=1, a=0), inflows=dict(P="P", S="a"), rules=dict(a="rateOf(P)")),
    "at the start": sbml(dict(S=0, x=2), rates=dict(x="x/2", S="S"), initial=dict(S="rateOf(x)")),
}


each_case = pytest.mark.parametrize(("text", "values", "first", "last"), CASES.values(), ids=CASES)


@each_case
def test_a_run_starts_and_fires_as_the_file_says(load, text, values, first, last):
    model = load(text)
    course = sy.integrate(model, 4, points=2, values=values)["S"].values
    assert course == pytest.approx([first, last])


@pytest.mark.slow  # each model is compiled
@each_case
def test_every_simulator_starts_and_fires_as_the_file_says(load, text, values, first, last):
    model = load(text)
    grid = {name: [value] for name, value in values.items()}
    assert sy.sweep(model, grid, 4)["S"].item() == pytest.approx(last)
    runs = sy.gillespie(model, 4, points=2, runs=400, seed=1, values=values)["S"].values
    assert (runs[:, 0] == first).all()
    assert abs(runs[:, 1].mean() - last) <= 4 * runs[:, 1].std() / math.sqrt(len(runs))


@pytest.mark.parametrize(("text", "values", "first", "last"), CASES.values(), ids=CASES)
def test_the_meaning_survives_other_forms(load, tmp_path, text, values, first, last):
    model = load(text)
    assert sy.parse(str(model)) == model
    sy.save(model, tmp_path / "copy.xml")
    assert final(sy.load(tmp_path / "copy.xml"), 4, **values) == pytest.approx(last)
    patches = sy.metapopulation(model.with_values(values), PAIR)
    assert final(patches, 4, "S_1") == pytest.approx(last)


@pytest.mark.slow
@pytest.mark.parametrize(("text", "values", "first", "last"), CASES.values(), ids=CASES)
def test_road_runner_agrees(text, values, first, last):
    roadrunner = pytest.importorskip("roadrunner", reason="the extra 'bench' installs it")
    document = libsbml.readSBMLFromString(text)
    for name, value in values.items():
        element = document.getModel().getElementBySId(name)
        (element.setInitialConcentration if name.isupper() else element.setValue)(value)
    runner = roadrunner.RoadRunner(libsbml.writeSBMLToString(document))
    course = runner.simulate(0, 4, 41, ["[S]"])[:, 0]
    assert course[[0, -1]] == pytest.approx([first, last], abs=1e-5)


def test_a_parameter_that_is_worked_out_at_the_start_follows_in_every_analysis(load):
    model = load(with_start("B - S", B="2*k"))
    assert sy.equilibria(model, values={"k": 5})[0].point["S"] == 10
    assert sy.table(model, free=["k"]).at(k=5)[0].point["S"] == 10
    ends = sy.integrate_patches(model, [[0, 0], [0, 0]], 50, values={"k": [1, 5]})["S"][-1]
    assert ends.values == pytest.approx([2, 10])
    model = load(with_start("a - S", a="3*S"))
    assert sy.equilibria(model, values={"S": 5})[0].point["S"] == 15
    ends = sy.integrate_patches(model, [[0, 0], [0, 0]], 50, values={"S": [1, 5]})["S"][-1]
    assert ends.values == pytest.approx([3, 15])


def test_a_scan_moves_what_follows_its_parameter():
    model = sy.parse("x' = x*(B - 3 - x)\nB = 2*k at start\nk = 1")
    (crossing,) = sy.scan(model, {"k": (1, 2)}).bifurcations
    assert crossing.parameters["k"] == pytest.approx(1.5)


@pytest.mark.parametrize("text", ["k = 2*a at end", "when t > 1: x = 0, also at start"])
def test_only_the_start_can_be_named(text):
    with pytest.raises(sy.SympatryError, match="means nothing"):
        sy.parse(f"x' = -k*x\n{text}")


def test_a_stoichiometry_that_is_a_plain_number_cannot_be_set(load):
    with pytest.raises(sy.SympatryError, match="nothing is called 'nS'"):
        final(load(with_events()), 1, nS=2)


def test_events_whose_order_is_open_get_a_warning(load):
    with pytest.warns(sy.SympatryWarning, match="'E0' and 'E1' can fire together"):
        load(with_events(ADD, event("time >= 1", late=True, S="2*S")))


@pytest.mark.parametrize("text", RATES_OF.values(), ids=RATES_OF)
def test_rate_of_is_written_out(load, text):
    assert final(load(text), 1) == pytest.approx(math.e)


def test_a_rate_that_depends_on_itself_is_refused(load):
    with pytest.raises(sy.SympatryError, match="the rate of S depends on itself"):
        load(with_events(law="1 + rateOf(S)/2"))


def test_amounts_get_a_warning_wherever_the_compartment_changes(load):
    values, inflows = {"S": 1}, {"S": 0}
    for text in (
        (FAULTS / "grow.xml").read_text(),
        sbml(values, inflows=inflows, rules={"c": "1 + time"}),
        sbml(values, inflows=inflows, events=[event("time > 1", c=2)]),
    ):
        with pytest.warns(sy.SympatryWarning, match="S are amounts here"):
            load(text)


@pytest.mark.parametrize(
    "text",
    [
        (FAULTS / "nanpiece.xml").read_text(),
        with_events(law="piecewise(1, time <= 1, NaN)"),
        with_events(law="piecewise(INF, S > 2, 1)"),
        with_events(law="piecewise(1, time < 0.5, piecewise(2*NaN, time > 1, 1))"),
        with_events(event("time >= 1", S="piecewise(NaN, k > 0, 1)")),
        with_events(event("time >= 1", a="piecewise(NaN, k > 0, 1)"), law="a"),
    ],
    ids=["piece", "otherwise", "infinity", "nested", "variable set", "parameter set"],
)
def test_a_piece_without_a_value_is_an_error_once_it_is_taken(load, text):
    model = load(text)
    assert np.isfinite(sy.integrate(model, 0.9).to_dataarray()).all()
    with pytest.raises(sy.IntegrationError, match="no value") as caught:
        sy.integrate(model, 2)
    assert caught.value.time == pytest.approx(1)
