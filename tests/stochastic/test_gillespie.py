import math
import os
import signal
import subprocess
import sys
import time
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import numba
import numpy as np
import pytest
import workloads
from chains import LEVEL, assert_follows, birth_and_death_law, law_at, law_of
from conftest import example
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

import sympatry as sy
from sympatry.stochastic import engines
from sympatry.stochastic.kernels.chance import logarithm

BIRTH_AND_DEATH = "X -> 2 X; b*X\nX -> ; d*X\nb = 1\nd = 1.1\nX = 5"
IMMIGRATION = "-> X; 10\nX -> ; X\nX = 0"
DIMERS = "2 P <-> D; 0.02*P*(P - 1), 0.3*D\nP = 30\nD = 0"


def dimer_law():
    return law_at(2, 30, lambda p: [(p - 2, 0.02 * p * (p - 1)), (p + 2, 0.3 * (30 - p) / 2)])


@pytest.fixture(params=["lanes", "single", "general"])
def path(request, monkeypatch):
    """The options that send a plain model down each kernel."""
    if request.param == "single":
        monkeypatch.setattr(engines, "_FEWEST_LANES", math.inf)
    return {"stop": "t < 0"} if request.param == "general" else {}


def finals(text, until, name="X", runs=20_000, **options):
    return (
        sy.gillespie(sy.parse(text), until, points=3, runs=runs, seed=1, **options)[name]
        .values[:, -1]
        .tolist()
    )


@pytest.mark.parametrize(
    ("text", "name", "law"),
    [
        (BIRTH_AND_DEATH, "X", lambda: birth_and_death_law(2, 5)),
        (IMMIGRATION, "X", lambda: law_of(stats.poisson(10 * (1 - math.exp(-2))))),
        (DIMERS, "P", dimer_law),
    ],
    ids=["birth and death", "immigration", "dimers"],
)
def test_runs_follow_the_exact_law(text, name, law, path):
    assert_follows(finals(text, 2, name, **path), law())


def test_the_logarithm_is_accurate():
    values = np.concatenate(
        [np.geomspace(2.0**-52, 1, 20_000)[:-1], 1 - np.geomspace(2.0**-52, 0.3, 20_000)]
    )
    found = numba.njit(lambda xs: np.array([logarithm(x) for x in xs]))(values)
    assert np.abs(found / np.log(values) - 1).max() < 2e-15


def test_times_of_extinction_follow_the_exact_law(path):
    runs = sy.gillespie(sy.parse("X -> ; 2*X\nX = 3"), 50, points=2, runs=5000, seed=1, **path)
    assert (
        stats.kstest(runs["X-extinction-time"], lambda t: (1 - np.exp(-2 * t)) ** 3).pvalue > LEVEL
    )
    assert (runs["run-stop-time"] == runs["X-extinction-time"]).all()


def test_a_run_stops_where_it_is_told_to():
    runs = sy.gillespie(sy.parse("-> X; 2\nX = 0"), 100, points=2, runs=5000, seed=1, stop="X >= 4")
    assert (runs["X"][:, -1] == 4).all()
    assert runs["X-extinction-time"].isnull().all()
    assert stats.kstest(runs["run-stop-time"], stats.gamma(4, scale=0.5).cdf).pvalue > LEVEL


@pytest.mark.parametrize(
    ("rate", "function"),
    [
        ("2 + 2*sin(3*t)", lambda t: 2 + 2 * math.sin(3 * t)),
        ("piecewise(4, mod(t, 1) < 0.25 or t > 3.5, 0)", lambda t: 4 * (t % 1 < 0.25 or t > 3.5)),
        ("3000*exp(-(1000*(t - 2.2))^2)", lambda t: 3000 * math.exp(-((1000 * (t - 2.2)) ** 2))),
        (
            "min(abs(t - 2), 1.5)^t + floor(t)/(1 + log(1 + t))",
            lambda t: min(abs(t - 2), 1.5) ** t + t // 1 / (1 + math.log1p(t)),
        ),
    ],
)
def test_a_rate_in_time_gives_a_poisson_count(rate, function):
    mean = integrate.quad(
        function, 0, 4, points=[*np.arange(0.25, 4, 0.25), 2.195, 2.2, 2.205], limit=200
    )[0]
    assert_follows(finals(f"-> X; {rate}\nX = 0", 4, runs=5000), law_of(stats.poisson(mean)))


def test_a_rate_in_time_and_state_gives_a_binomial_count():
    assert_follows(
        finals("X -> ; X*t^2\nX = 20", 1.5, runs=5000),
        law_of(stats.binom(20, math.exp(-(1.5**3) / 3))),
    )


def test_triggers_fire_by_time_and_by_state():
    model = sy.parse("X -> ; k*X\nX = 7\nk = 0\nwhen t >= 0.3: X = 50, k = 1")
    runs = sy.gillespie(model, 1, points=11, runs=5000, seed=1)["X"]
    assert (runs[:, :4] == [7, 7, 7, 50]).all()
    assert_follows(runs.values[:, -1].tolist(), law_of(stats.binom(50, math.exp(-0.7))))
    cycle = law_at(2, 0, lambda x: [((x + 1) % 4, 1)])
    assert_follows(finals("-> X; 1\nX = 0\nwhen X >= 4: X = 0", 2, runs=5000), cycle)


def test_a_large_network_has_its_poisson_counts():
    runs = sy.gillespie(sy.parse(workloads.ring(100, 3)), 12, points=2, runs=100, seed=1)
    counts = [runs[f"X{k}"].values[:, -1] for k in range(100)]
    assert_follows(np.ravel(counts).tolist(), law_of(stats.poisson(3)))


def test_densities_move_by_one_individual_and_stop_exactly_at_a_boundary():
    model = sy.parse("-> x; 1 - x - y\n-> y; 3*(1 - x - y)\nsize 1000\nx = 0.3\ny = 0.1")
    runs = sy.gillespie(model, 100, points=2, runs=2000, seed=1).isel(time=-1)
    assert np.allclose(runs["x"] + runs["y"], 1, rtol=0, atol=1e-15)
    assert_follows(np.rint(1000 * runs["x"].values - 300).tolist(), law_of(stats.binom(600, 1 / 4)))


def test_rounded_densities_keep_their_total():
    model = sy.parse("a -> b; a\nb -> c; b\nsize 100\na = 1/3\nb = 1/3\nc = 1/3")
    first = sy.gillespie(model, 1, seed=1, stop="t < 0").isel(run=0, time=0)
    assert sorted(first[name].item() for name in "abc") == [0.33, 0.33, 0.34]


def test_a_run_is_the_same_however_the_work_is_split():
    model = sy.parse(DIMERS)
    whole = sy.gillespie(model, 5, points=11, runs=300, seed=7, jobs=1)
    with ThreadPoolExecutor(3) as executor:
        assert whole.identical(
            sy.gillespie(model, 5, points=11, runs=300, seed=7, executor=executor)
        )
    assert (sy.gillespie(model, 5, points=3, runs=2, seed=7)["P"] == whole["P"][:2, ::5]).all()
    assert len(np.unique(whole["P"].values, axis=0)) == 300
    assert not whole.equals(sy.gillespie(model, 5, points=11, runs=300, seed=8))


@pytest.mark.parametrize(
    ("births", "runs", "total"),
    [
        ("4*exp(-X/9)", 3, 209),
        ("4*exp(-X/9)", 40, 2632),
        ("4 + 3*sin(t)\nwhen X > 14: X = 2", 40, 3221),
    ],
)
def test_a_seed_gives_what_it_gave_in_the_first_release(births, runs, total):
    model = sy.parse(f"-> X; {births}\nX -> ; X/3\nX = 5")
    assert sy.gillespie(model, 50, runs=runs, seed=3, points=11)["X"].sum() == total


def test_a_seed_that_was_drawn_is_recorded():
    first = sy.gillespie(sy.parse(IMMIGRATION), 5, runs=3)
    assert first.identical(sy.gillespie(sy.parse(IMMIGRATION), 5, runs=3, seed=first.attrs["seed"]))


@given(st.integers(2, 400), st.integers(0, 100))
def test_a_summary_is_that_of_the_runs(runs, seed):
    options = {"until": 3, "points": 4, "runs": runs, "seed": seed, "vary": {"d": [1, 2]}}
    whole, summary = (
        sy.gillespie(sy.parse(BIRTH_AND_DEATH), summary=s, **options) for s in (False, True)
    )
    assert np.allclose(summary["X-mean"], whole["X"].mean("run"))
    assert np.allclose(summary["X-sd"], whole["X"].std("run", ddof=1))
    assert np.allclose(summary["X-surviving"], (whole["X"] > 0).mean("run"))


def test_a_summary_takes_no_more_memory_for_more_runs():
    def peak(runs):
        tracemalloc.start()
        sy.gillespie(sy.parse(IMMIGRATION), 0.1, points=2, runs=runs, summary=True, jobs=1)
        found = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return found

    peak(100)
    assert peak(3_000_000) < 1.5 * peak(300_000)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("X -> ; 3\nX = 2", r"'X -> ; 3' would take X below zero at t = .*X = 0"),
        ("X -> 2 X; 21 - 2*X\nX = 9", r"'X -> 2 X; 21 - 2\*X' has the rate -1 at t = .*X = 11"),
        ("X -> ; X\n-> Y; sqrt(X - 1)\nX = 2\nY = 0", r"sqrt.* has the rate nan .*X = 0"),
        ("X -> 2 X; X\nX = 10", "X passes the limit of 100,000 individuals"),
    ],
)
def test_what_cannot_happen_is_an_error(text, message, path):
    with pytest.raises(sy.SympatryError, match=message):
        sy.gillespie(sy.parse(text), 100, runs=40, seed=1, limit=1e5, **path)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x' = x\nx = 1", "(?s)x has an equation.*x -> 2 x; b\\*x"),
        ("A -> B; kf*A - kr*B\nA = 1\nB = 0\nkf = 1\nkr = 1", "'A -> B; .*' has a net rate"),
        ("-> X; 1\nX = 0.5", "(?s)X starts at 0.5.*size N"),
        ("-> X; k\nX = 0", "k has no value"),
        ("-> X; sin(t)\nX = 0", "has the rate -0.0.* at t = 3.1"),
        ("-> X; 0\nX = 3\nwhen t > 1: X = X/2", "sets X to 1.5"),
    ],
)
def test_a_model_without_noise_is_told_why(text, message):
    with pytest.raises(sy.SympatryError, match=message):
        sy.gillespie(sy.parse(text), 5, seed=1)


def test_the_command_prints_runs_summaries_and_extinctions(command):
    flags = ("gillespie", "m.model", "--until", 2, "--points", 3, "--runs", 2)
    runs = command(*flags, model=BIRTH_AND_DEATH)
    seed = int(runs.stderr.removeprefix("seed: "))
    expected = sy.gillespie(sy.parse(BIRTH_AND_DEATH), 2, points=3, runs=2, seed=seed)["X"].values
    assert runs.stdout.splitlines() == [
        "run,time,X",
        *(f"{k},{t}.0,{expected[k, t]}" for k in (0, 1) for t in range(3)),
    ]
    assert command(*flags, "--summary").stdout.startswith("time,X-mean,X-sd\n0.0,5.0,0.0\n")
    assert command(*flags, "--extinctions").stdout.startswith(
        "run,X-extinction-time,run-stop-time\n"
    )


@pytest.mark.slow
@pytest.mark.parametrize("options", ["runs=1", "runs=64", "stop='t < 0'"])
def test_ctrl_c_stops_a_kernel(options):
    script = (
        f"import sympatry as sy\nmodel = sy.parse({IMMIGRATION!r})\nsy.gillespie(model, 1, {options})\n"
        f"print(flush=True)\nsy.gillespie(model, 1e15, {options})"
    )
    with subprocess.Popen(
        [sys.executable, "-c", script], stdout=subprocess.PIPE, stderr=subprocess.PIPE
    ) as child:
        child.stdout.readline()
        time.sleep(0.5)
        os.kill(child.pid, signal.SIGINT)
        try:
            assert b"KeyboardInterrupt" in child.communicate(timeout=20)[1]
        finally:
            child.kill()


def test_ctrl_c_keeps_the_runs_that_were_finished():
    def interrupt(done, total):
        if done > 100:
            raise KeyboardInterrupt

    with pytest.raises(sy.Interrupted) as caught:
        sy.gillespie(example("gene"), 1, runs=1000, seed=1, progress=interrupt)
    assert caught.value.result.equals(sy.gillespie(example("gene"), 1, runs=128, seed=1))
