"""Tables of random compartment models and food webs, against exact equilibria and numerical eigenvalues."""

import math
from collections import Counter

import pytest
import sympy as sp
from hypothesis import Phase, given, seed, settings
from hypothesis import strategies as st
from oracles import check_formulas, check_table
from strategies import STRUCTURES, values_for, with_rates

import sympatry as sy
from sympatry.symbolic.facts.facts import facts_of
from sympatry.symbolic.named import Named
from sympatry.symbolic.structure.posing import pose
from sympatry.symbolic.tables import naming, tasks
from sympatry.symbolic.tables.results import Table

pytestmark = pytest.mark.usefixtures("without_the_net")


def at_thresholds(table, values):
    """The same values, but for one that is moved to make a threshold exactly 1."""
    for name in table.thresholds:
        formula = name
        for inner, meaning in reversed(list(table.where.items())):
            formula = formula.xreplace({inner: meaning})
        for moved in table.parameters:
            others = {p: sp.Rational(values[p.name]) for p in table.parameters if p != moved}
            roots = [
                root
                for root in sp.solve(formula.xreplace(others) - 1, moved)
                if root.is_Rational and root > 0
            ]
            if roots:
                yield {**values, moved.name: roots[0]}
                break


def checked(table, points):
    """Check a table at these values of its parameters and beside the first, and count what was met."""
    met = Counter()
    for values in [*points, *at_thresholds(table, points[0])]:
        equilibria = check_table(table, values)
        met += check_formulas(table, values, equilibria)
        met.update(e.stability for e in equilibria)
    return met


def seeded(examples, number=0):
    """A failure is not shrunk, since each attempt is slow."""
    return lambda test: seed(number)(
        settings(max_examples=examples, phases=[Phase.generate])(given(st.data())(test))
    )


def points_for(table, data, count):
    return [data.draw(values_for([p.name for p in table.parameters])) for _ in range(count)]


def is_decided(table):
    return table.complete and all(row._is_decided for row in table.rows)


def by_elimination(model):
    return sy.table(model, timeout=20)


def by_equations(model):
    """The table with its largest support left to equations, as it is when elimination runs out of time."""
    problem = pose(model, {})
    *smaller, largest = facts_of(problem).supports
    work = [tasks.table_rows(problem, support, math.inf) for support in smaller]
    work.append(tasks.unsolved_rows(problem, largest, math.inf))
    found = [[tasks.Found(), *answers][-1] for answers in work]
    taken = {x.name for x in (*model.variables, *model.parameters)}
    rows, _, where = naming.finished(
        [row for one in found for row in one.rows], (), (), problem.names, taken
    )
    missing = () if all(one.whole for one in found) else ("a row",)
    return Table(
        model, model.variables, model.parameters, Named(), (), (), where, rows, (), missing
    )


def survey(kind, symbols, models, points, table_of=by_elimination):
    """Check the tables of random models. One that is undecided somewhere is passed over."""
    met = Counter()

    @seeded(models, symbols)
    def check(data):
        text = data.draw(STRUCTURES[kind].flatmap(lambda shape: with_rates(shape, symbols)))
        table = table_of(sy.parse(text))
        if is_decided(table):
            met["tables"] += 1
            first, *others = points_for(table, data, points)
            # The first symbol is a rate of infection or of growth, so this lies above most thresholds.
            met.update(checked(table, [first, {**first, "a": 200 * first["a"]}, *others]))

    check()
    return met


def assert_enough(met, tables):
    assert met["tables"] >= tables, met
    assert min(met["stable"], met["unstable"]) >= tables / 2, met
    assert met["polynomials"] >= 2 * tables, met


# Elimination is slow for the other kinds, which the quick tier meets as rows of equations.
@pytest.mark.parametrize("kind", ["stages", "relapse", "vectors", "food web"])
def test_random_models_agree_with_the_numbers(kind):
    met = survey(kind, symbols=2, models=3, points=1)
    assert_enough(met, tables=3)
    assert met["thresholds"] >= 2 and met["thresholds at 1"], met


@pytest.mark.slow
@pytest.mark.parametrize("kind", STRUCTURES)
def test_many_random_models_agree_with_the_numbers(kind):
    met = survey(kind, 2, models=4, points=2) + survey(kind, 5, models=4, points=2)
    assert_enough(met, tables=4)
    assert met["thresholds"] >= 4, met


# Rows with equations


def model_of(text):
    return sy.parse(text.replace("; ", "\n"))


def check_at_random(table, examples):
    points = []

    @seeded(examples)
    def draw(data):
        points.extend(points_for(table, data, 1))

    assert is_decided(table)
    draw()
    return checked(table, points)


def test_two_groups_have_one_endemic_state_above_the_spectral_radius():
    model = model_of(
        "S1' = 1 - S1 - f + g*I1; I1' = f - (1 + g)*I1; f = S1*(a*I1 + 3*b*I2); "
        "S2' = 1 - S2 - h + k*I2; I2' = h - (1 + k)*I2; h = S2*(3*c*I1 + d*I2)"
    )
    met = check_at_random(sy.table(model), examples=6)
    assert met["unique solutions"] >= 3 and met["thresholds"] >= 6 and met["thresholds at 1"], met


def test_limited_treatment_has_equations_and_named_coefficients():
    model = model_of(
        "S' = 1 - S - f; E' = f - (1 + k)*E; I' = k*E - (1 + g)*I - h; R' = g*I + h - R; "
        "f = 20*b*S*I/(1 + a*I^2); h = c*I/(1 + d*I)"
    )
    table = sy.table(model)
    assert table.rows[-1].stable.condition.has(*table.where)
    assert check_at_random(table, examples=4)["solutions of equations"] >= 2


@pytest.mark.parametrize("kind", ["relapse", "vaccination", "groups", "patches"])
@pytest.mark.parametrize("models", [2, pytest.param(6, marks=pytest.mark.slow)])
def test_random_rows_of_equations_agree_with_the_numbers(kind, models):
    met = survey(kind, 3, models, points=1, table_of=by_equations)
    assert met["solutions of equations"] >= models / 2, met


def test_no_coordinate_is_written_by_an_equation_that_remains():
    # The equation of V gives I in a short form, but is needed to fix S and V.
    model = model_of(
        "S' = 1 - (1 + v)*S - 9*b*S*I; V' = v*S - V - c*V*I; "
        "I' = 9*b*S*I + c*V*I + d*R*I - (1 + g)*I; R' = g*I - R - d*R*I"
    )
    table = by_equations(model)
    assert check_at_random(table, examples=4)["solutions of equations"] >= 2
