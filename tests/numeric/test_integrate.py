"""Time courses and sweeps, against closed forms and against the table."""

import csv
import io
import os
import pickle
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import mpmath
import numpy as np
import pytest
from conftest import EXAMPLES, example, example_table
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from scipy.integrate import solve_ivp, trapezoid
from strategies import small

import sympatry as sy
from sympatry.numeric.functions import functions

LOGISTIC = sy.parse("x' = r*x*(1 - x/K)\nr = 1\nK = 10\nx = 0.1")


def logistic(t, r=1, K=10, x=0.1):
    return K / (1 + (K / x - 1) * np.exp(-r * t))


def test_the_logistic_curve():
    found = sy.integrate(LOGISTIC, until=20, points=41)
    np.testing.assert_allclose(found["x"], logistic(found["time"]), rtol=1e-8)


def test_any_number_of_digits():
    last = sy.integrate(LOGISTIC, until=2, points=3, digits=40)["x"].values[-1]
    with mpmath.workdps(50):
        assert abs(last - 10 / (1 + 99 * mpmath.exp(-2))) < mpmath.mpf(10) ** -39


def test_a_stiff_system_keeps_its_total():
    robertson = (
        "A -> B; 0.04*A\n2 B -> B + C; 3e7*B^2\nB + C -> A + C; 1e4*B*C\nA = 1\nB = 0\nC = 0"
    )
    found = sy.integrate(sy.parse(robertson), until=1e11)
    # The reference values of the Bari test set.
    np.testing.assert_allclose(
        [found["A"][-1], found["B"][-1]], [2.083340149701255e-8, 8.333360770334713e-14], rtol=1e-5
    )
    np.testing.assert_allclose(found["A"] + found["B"] + found["C"], 1, rtol=1e-15)


def test_small_populations_on_a_heteroclinic_cycle():
    """Along any orbit, log(xyz) falls at the rate (1 + α + β)(x + y + z) − 3; and cycling never stops."""
    found = sy.integrate(example("may_leonard"), until=3000, points=30001)
    x, y, z = (found[name].values for name in "xyz")
    assert 0 < min(x.min(), y.min(), z.min()) < 1e-60
    fall = trapezoid(3.1 * (x + y + z) - 3, found["time"])
    assert np.log(x[0] * y[0] * z[0]) - np.log([x[-1], y[-1], z[-1]]).sum() == pytest.approx(
        fall, rel=1e-5
    )
    logs = solve_ivp(
        lambda t, u: 1 - np.exp(u) - 0.8 * np.exp(np.roll(u, -1)) - 1.3 * np.exp(np.roll(u, 1)),
        (0, 3000),
        np.log([0.6, 0.6, 0.1]),
        "DOP853",
        rtol=1e-12,
        atol=1e-12,
    )
    np.testing.assert_allclose(np.log([x[-1], y[-1], z[-1]]), logs.y[:, -1], atol=1e-3)


def test_rates_that_depend_on_time():
    found = sy.integrate(
        sy.parse("x' = cos(t)*x\ny' = piecewise(1000, t > 5 and t < 5.001, 0)\nx = 1\ny = 0"),
        until=100,
    )
    np.testing.assert_allclose(found["x"], np.exp(np.sin(found["time"])), rtol=1e-6)
    assert found["y"].values[-1] == pytest.approx(1)


def test_no_season_is_passed_over_in_a_long_run():
    model = sy.parse(
        "x' = piecewise(1, t - floor(t) < 0.25, 0)\ny' = 0\nwhen sin(2*pi*t) > 0.5: y = y + 1\nx = 0\ny = 0"
    )
    assert sy.integrate(model, until=300).isel(time=-1).to_dataarray().values == pytest.approx(
        [75, 300]
    )
    assert sy.sweep(sy.parse("x' = a*max(0, sin(2*pi*t))\nx = 0"), {"a": [1]}, 1000)[
        "x"
    ].item() == pytest.approx(1000 / np.pi, rel=1e-4)


def test_triggers_by_time_and_by_state():
    model = sy.parse(
        "x' = k*x\ny' = 0\nwhen x >= 2: x = 1, y = y + 1\nwhen t >= 5: k = 0\nk = 1\nx = 1\ny = 0"
    )
    found = sy.integrate(model, until=10, points=11)
    assert found["y"][-1] == 7 and found["x"].values[-1] == pytest.approx(np.exp(5) / 2**7)
    assert (
        sy.integrate(sy.parse("x' = -x\nwhen t >= 1: x = 50\nx = 0"), until=2, points=3)[
            "x"
        ].values[1]
        == 50
    )


def test_a_large_system():
    size = 300
    chain = "\n".join(
        f"x{k} <-> x{k + 1}; 1000*x{k}, 1000*x{k + 1}\nx{k + 1} = 0" for k in range(size - 1)
    )
    found = sy.integrate(sy.parse(chain + "\nx0 = 1"), until=500, rtol=1e-7)
    np.testing.assert_allclose(found.isel(time=-1).to_dataarray(), 1 / size, rtol=1e-5)


def test_a_blow_up_gives_the_time_the_state_and_the_course():
    with pytest.raises(sy.IntegrationError, match="blows up") as caught:
        sy.integrate(sy.parse("x' = x^2\nx = 1"), until=2, points=21)
    error = pickle.loads(pickle.dumps(caught.value))
    assert error.time == pytest.approx(1) and error.state["x"] > 1e6
    assert error.trajectory["x"].sel(time=0.5) == pytest.approx(2)


def test_a_missing_start_and_a_negative_population():
    with pytest.raises(sy.SympatryError, match="x has no value"):
        sy.integrate(sy.parse("x' = 1 - x"), until=1)
    with pytest.warns(sy.SympatryWarning, match="x is negative"):
        sy.integrate(sy.parse("x' = -1\nx = 1"), until=2)


@pytest.mark.parametrize("name", ["competition", "tilman", "budworm", "two_strains"])
@settings(max_examples=10)
@given(data=st.data())
def test_long_runs_end_where_the_table_says_stable(name, data):
    table = example_table(name)
    values = {p.name: data.draw(small) for p in table.parameters}
    found = table.at(values)
    assume(not found.continua and all(abs(e.eigenvalues[0].real) > 1e-3 for e in found))
    start = {x.name: 0.11 + 0.07 * k for k, x in enumerate(table.variables)}
    end = (
        sy.integrate(table.model, until=5e4, points=2, values={**values, **start})
        .isel(time=-1)
        .to_dataarray()
    )
    assert any(
        e.stability == "stable" and np.allclose(end, list(map(float, e.point.values())), atol=1e-6)
        for e in found
    )


def test_a_sweep_over_parameters_and_starts():
    rates, starts = np.linspace(0.1, 2, 70), np.geomspace(1e-40, 20, 31)
    found = sy.sweep(LOGISTIC, {"r": rates, "x": starts}, until=30, window=10)
    first, last = (logistic(t, rates[:, None], x=starts) for t in (20, 30))
    np.testing.assert_allclose(found["x"], last, rtol=1e-6)
    np.testing.assert_allclose(found["x-min"], np.minimum(first, last), rtol=1e-6)
    assert (found["x-surviving"] == (np.maximum(first, last) > 1e-6)).all() and found["x"].dims == (
        "r",
        "x-start",
    )


def test_the_range_of_a_cycle_and_any_executor():
    model, grid = example("rosenzweig"), {"K": np.linspace(2.5, 5, 1100)}
    found = sy.sweep(model, grid, until=400, window=100, jobs=1)
    course = sy.integrate(model, until=400, points=40001, values={"K": 5}).sel(
        time=slice(300, None)
    )
    assert found["x-max"].values[-1] == pytest.approx(course["x"].values.max(), rel=1e-4)
    assert found["y-min"].values[-1] == pytest.approx(course["y"].values.min(), rel=1e-4)
    with ProcessPoolExecutor(1, get_context("spawn")) as executor:
        assert sy.sweep(model, grid, until=400, window=100, executor=executor).equals(found)


def test_stiff_points_fall_back_and_failures_are_marked():
    model = sy.parse("x' = k*(y - x)\ny' = a*y^2\nx = 0\ny = 1")
    found = sy.sweep(model, {"k": [50, 1e9], "a": [-1, 1]}, until=3)
    assert found["run-failed"].values.tolist() == [[False, True]] * 2
    np.testing.assert_allclose(found["y"][:, 0], 1 / 4, rtol=1e-7)
    assert found["x"].values[1, 0] == pytest.approx(1 / 4)


def test_a_start_follows_its_parameter_and_assumptions_are_kept():
    found = sy.sweep(example("sir"), {"N": [100, 1000]}, until=10)
    assert found["I"].values[0] == pytest.approx(
        sy.integrate(example("sir"), until=10, values={"N": 100})["I"].values[-1]
    )
    with pytest.raises(sy.SympatryError, match="e < 1 fails at e = 2"):
        sy.sweep(example("rosenzweig"), {"e": [0.5, 2]}, until=1)


@pytest.mark.slow
def test_a_damaged_or_unwritable_cache_costs_only_time(tmp_path):
    script = "import sympatry as sy; print(sy.sweep(sy.parse(\"x' = a\\nx = 0\"), {'a': [2]}, 1)['x'].item())"

    def start(folder):
        environment = {**os.environ, "SYMPATRY_CACHE": str(folder)}
        return subprocess.Popen(
            [sys.executable, "-c", script], env=environment, stdout=subprocess.PIPE, text=True
        )

    def finish(*processes):
        assert [float(process.communicate()[0]) for process in processes] == pytest.approx(
            [2] * len(processes)
        )

    finish(start(tmp_path), start(tmp_path))
    (path,) = tmp_path.glob("*.kernel")
    path.write_bytes(path.read_bytes()[:-500])
    (tmp_path / "file").write_text("")
    finish(start(tmp_path), start(tmp_path / "file"))


def test_the_command_prints_csv(command):
    done = command(
        "integrate", EXAMPLES / "sir.model", "--until", 0.3, "--points", 4, "--set", "I=0"
    )
    rows = list(csv.reader(io.StringIO(done.stdout)))
    assert rows[0] == ["time", "S", "I"] and [row[0] for row in rows[1:]] == [
        "0.0",
        "0.1",
        "0.2",
        "0.3",
    ]
    done = command("integrate", "m.model", "--until", 2, "--points", 5, model="x' = x^2\nx = 1.5")
    assert (done.returncode, len(done.stdout.splitlines())) == (
        2,
        3,
    ) and "t = 0.6666" in done.stderr


@pytest.mark.parametrize("word, expected", [("and", [0, 0, 1]), ("or", [1, 1, 1])])
def test_a_condition_may_join_a_parameter_with_an_array_of_states(word, expected):
    compiled = functions(sy.parse(f"x' = piecewise(1, a > 1 {word} x > 2 {word} t < 1, 0)"))
    rates = compiled.rates_at(0.0, np.array([[1.0, 2.0, 3.0]]), [2.0])
    assert rates.tolist() == [expected]
