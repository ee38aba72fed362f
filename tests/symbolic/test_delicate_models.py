"""`verify` and `table` against the model solved at exact values, where algebra loses cases. The net is off."""

import itertools
import operator
import warnings
from collections import Counter
from dataclasses import dataclass

import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st
from oracles import assert_same, summary
from strategies import delicate_model

import sympatry as sy

pytestmark = pytest.mark.usefixtures("without_the_net")

# Equal values, zeros and ones put most of these points on some pole or threshold.
GRID = [sp.Rational(value) for value in ("0", "0", "1", "1", "2", "1/2", "3/2", "-1", "-2")]
OPERATORS = {"=": operator.eq, ">": operator.gt, "<=": operator.le, "!=": operator.ne}
POINTS = 5


def tiers(quick, slow):
    return pytest.mark.parametrize("cases", [quick, pytest.param(slow, marks=pytest.mark.slow)])


def parsed(text):
    """The model, and its twin in which no name is left for the engine to use."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        meaning = next(line for line in text.splitlines() if line.startswith("K = "))
        model = sy.parse(text)
        twin = text.replace(meaning, "").replace("K", f"({meaning[4:]})")
        return model, sy.parse(
            f"{twin}\nparameters {', '.join(p.name for p in model.parameters if 'total' not in p.name)}"
        )


def is_true(condition, values):
    if isinstance(condition, sp.And | sp.Or):
        return (all if isinstance(condition, sp.And) else any)(
            is_true(part, values) for part in condition.args
        )
    sides = [side.xreplace(values) for side in condition.args]
    return all(side.is_real for side in sides) and bool(condition.func(*sides))


def covered_points(model, result, draw):
    """Points of the grid of which a verdict or a table claims to speak."""
    states = set(model.variables)
    assumed = [model.written_out(c) for c in result.assuming]
    assumed = [c for c in assumed if c.free_symbols.isdisjoint(states)]
    used = set().union(*(f.free_symbols for f in (*assumed, *model.ode.values())))
    left_out = [model.written_out(c) for c in getattr(result, "left_out", ())]
    for _ in range(150):
        values = {p: draw.choice(GRID) for p in model.parameters}
        if all(is_true(c, values) for c in assumed) and not any(
            is_true(c, values) for c in left_out
        ):
            yield {
                p: value
                for p, value in values.items()
                if p in used or value > 0 or p.name.startswith("total")
            }


def solved(twin, values):
    """It raises if the model has no value there, which a result must not hide."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return sy.equilibria(twin, values={**dict.fromkeys(twin.parameters, 1), **values})


@dataclass
class Statement:
    """[p operator q implies] [not] kind {support}"""

    premise: tuple | None
    negated: bool
    kind: str
    support: tuple

    def __str__(self):
        start = "{} {} {} implies ".format(*self.premise) if self.premise else ""
        return f"{start}{'not ' * self.negated}{self.kind} {{{', '.join(self.support)}}}"

    def applies(self, values):
        if not self.premise:
            return True
        left, sign, right = self.premise
        return (
            left in values
            and (right in values or right.is_number)
            and OPERATORS[sign](values[left], values.get(right, right))
        )

    def truth(self, found):
        """None where the list of equilibria does not tell."""
        if not found.complete or any(
            tuple(map(str, row.support)) == self.support for row in found.continua
        ):
            return None
        own = [e for e in found if tuple(map(str, e.support)) == self.support]
        if self.kind == "attracts":
            # Only what is needed for it shows here, and an orbit may also tend to a pole.
            if (
                found.model.totals
                or any(e.stability != "unstable" for e in own)
                or (not own and not self.support)
            ):
                return None
            return self.negated
        return any(self.kind in ("exists", e.stability) for e in own) != self.negated


def statements(model):
    parameters = [p for p in model.parameters if any(rate.has(p) for rate in model.ode.values())]
    names = [x.name for x in model.variables]
    supports = [s for size in range(len(names) + 1) for s in itertools.combinations(names, size)]
    premises = st.none()
    if parameters:
        sides = st.sampled_from([*parameters, sp.S.Zero, sp.S.One])
        premises |= st.tuples(
            st.sampled_from(parameters), st.sampled_from(["=", *OPERATORS]), sides
        )
    kinds = st.sampled_from(["exists", "stable", "unstable", "attracts"])
    return st.builds(Statement, premises, st.booleans(), kinds, st.sampled_from(supports))


@tiers(40, 2000)
def test_verdicts_agree_with_the_model_at_exact_values(cases):
    met = Counter()

    @settings(max_examples=cases)
    @given(delicate_model(), st.data(), st.randoms(use_true_random=True))
    def check(text, data, draw):
        try:
            model, twin = parsed(text)
            statement = data.draw(statements(model))
            draw.seed(f"{text}{statement}")
            # A claim that holds at an ordinary point can fail only at a delicate one.
            ordinary = {p: sp.Rational(draw.randint(21, 60), 19) for p in model.parameters}
            statement.negated ^= statement.truth(solved(twin, ordinary)) is False
            verdict = sy.verify(model, str(statement), timeout=10)
        except sy.SympatryError:
            met["refused"] += 1
            return
        met[verdict.verdict] += 1
        if verdict.verdict == "refuted":
            values = dict(verdict.counterexample.parameters)
            assert statement.applies(values) and statement.truth(solved(twin, values)) is not True
        if verdict.verdict == "proved":
            for values in itertools.islice(
                filter(statement.applies, covered_points(model, verdict, draw)), POINTS
            ):
                assert statement.truth(solved(twin, values)) is not False, (str(statement), values)
                met["points"] += 1

    check()
    print(dict(met))
    assert min(met["proved"], met["refuted"]) >= cases / 6 and met["points"] >= cases / 2, met


@tiers(20, 2000)
def test_tables_agree_with_the_model_at_exact_values(cases):
    met = Counter()

    @settings(max_examples=cases)
    @given(delicate_model(), st.randoms(use_true_random=True))
    def check(text, draw):
        draw.seed(text)
        try:
            model, twin = parsed(text)
            table = sy.table(model, timeout=20)
        except sy.SympatryError:
            met["refused"] += 1
            return
        met["complete"] += table.complete
        for values in itertools.islice(
            covered_points(model, table, draw), POINTS if table.complete else 0
        ):
            values = {p: values[p] for p in table.parameters if p in values}
            read = table.at({**dict.fromkeys(table.parameters, 1), **values})
            found = solved(twin, values)
            if read.complete and found.complete:
                assert {row.support for row in read.continua} == {
                    row.support for row in found.continua
                }, values
                if not found.continua:
                    assert_same(summary(read), summary(found))
                met["points"] += 1

    check()
    print(dict(met))
    assert met["complete"] >= cases / 2 and met["points"] >= 2 * cases, met
