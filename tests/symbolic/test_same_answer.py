"""A result depends on the model alone: not on the machine's speed, the hash seed, or what was asked before."""

import os
import subprocess
import sys

import pytest
from conftest import EXAMPLES, example

import sympatry as sy
from sympatry.symbolic.algebra import work
from sympatry.symbolic.claims import tasks as claim_tasks
from sympatry.symbolic.claims.posed import PosedClaim
from sympatry.symbolic.facts import facts
from sympatry.symbolic.structure.posing import pose
from sympatry.symbolic.tables import schedule, tasks

FAST_CLOCK = """
import time
true_time = time.monotonic
time.monotonic = lambda: 10 * true_time()
"""

# The worker's own tasks run here too, since the worker always has the same hash seed.
SCRIPT = """
import sys, sympatry as sy
from sympatry.symbolic.structure.posing import pose
from sympatry.symbolic.tables import tasks
for path, claim in zip(sys.argv[1::2], sys.argv[2::2]):
    model = sy.load(path)
    print(sy.table(model, timeout=3000), sy.verify(model, claim, timeout=3000))
    problem = pose(model, {})
    *_, found = tasks.table_rows(problem, tuple(range(len(model.variables))), 3000)
    print([row.to_dict() for row in found.rows])
"""


def test_a_fast_clock_and_another_hash_seed_change_nothing(tmp_path):
    (tmp_path / "sitecustomize.py").write_text(FAST_CLOCK)
    cases = [
        EXAMPLES / "bazykin.model",
        "count {x, y} <= 1",
        EXAMPLES / "vaccine.model",
        "stable {S, I, V} iff Rv > 1",
    ]

    def printed(seed, *paths):
        path = os.pathsep.join([*map(str, paths), *sys.path])
        env = {**os.environ, "PYTHONHASHSEED": seed, "PYTHONPATH": path, "PYTHONUTF8": "1"}
        return subprocess.run(
            [sys.executable, "-c", SCRIPT, *cases], env=env, capture_output=True, check=True
        ).stdout

    usual = printed("1")
    assert usual.count(b"Every condition is proved") == 2 and usual.count(b"refuted") == 2
    assert printed("2", tmp_path) == usual


@pytest.fixture
def nothing_known():
    facts._with_parameters.cache_clear()
    yield
    facts.begin_task(float("inf"))


def finding(model, claim):
    *_, found = claim_tasks.prove(
        PosedClaim(model, claim, None, None).question, float("inf"), with_net=False
    )
    return found


def interior_rows(model, seconds=float("inf")):
    *_, found = tasks.table_rows(pose(model, {}), tuple(range(len(model.variables))), seconds)
    return found


def test_earlier_questions_change_nothing(nothing_known):
    model = example("vaccine")
    claims = [
        "exists {S, I, V} iff Rv > 1",
        "at {S, I, V}: stable",
        "Rv > 1 implies count {S, I, V} = 1",
    ]
    alone = []
    for ask in [
        lambda: interior_rows(model),
        *(lambda claim=claim: finding(model, claim) for claim in claims),
    ]:
        facts._with_parameters.cache_clear()
        alone.append(ask())
    together = [finding(model, claim) for claim in reversed(claims)] + [interior_rows(model)]
    assert together[::-1] == alone


def test_a_model_is_solved_once_for_its_table_and_all_its_claims(nothing_known, monkeypatch):
    solved = []
    solve = facts.best_solver
    monkeypatch.setattr(
        facts,
        "best_solver",
        lambda system, support: solved.append(support) or solve(system, support),
    )
    model = example("rosenzweig")
    interior_rows(model)
    assert finding(model, "at {x, y}: stable iff x > (K - 1/(a*h))/2").proof
    assert finding(model, "at {x, y}: coefficient(2) > 0").proof
    # The predator alone is ruled out by the signs of its rate, and is never solved for.
    assert sorted(solved) == [(), (0,), (0, 1)]


def test_what_was_found_in_a_hurry_says_so_and_is_not_kept(nothing_known):
    model = example("vaccine")
    assert interior_rows(model, seconds=0).hurried and work.was_hurried()
    after_a_hurry = interior_rows(model)
    facts._with_parameters.cache_clear()
    assert not after_a_hurry.hurried and after_a_hurry == interior_rows(model)


def test_a_table_that_the_time_limit_left_longer_says_so(monkeypatch):
    monkeypatch.setattr(schedule, "_UNHURRIED_SHARE", 0)
    table = sy.table(sy.parse("x' = x*(a - x - y)\ny' = y*(b - y - x/c)"))
    assert (
        table.complete
        and "time limit" in table.notes[0]
        and table.notes[0] in " ".join(str(table).split())
    )


def test_a_proof_is_a_list_of_steps_with_what_they_rest_on():
    record = sy.verify(sy.parse("x' = r*x*(1 - x/K)"), "attracts {x}")._proof
    steps = {part.kind: part for step in record for part in (step, *step.parts)}
    assert {
        "elimination",
        "existence",
        "invariance",
        "Volterra function",
        "LaSalle",
    } <= steps.keys()
    derivative = steps["Volterra function"].rests_on["V'"]
    # V = x − K·log x
    assert sy.verify(sy.parse("y' = r*K*x - y"), f"{derivative} = -r*(x - K)^2/K")
