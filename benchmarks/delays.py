"""Delay equations beside JiTCDDE, at equal error."""

from __future__ import annotations

import os
import subprocess
import sys
import tempfile
import warnings
from collections.abc import Callable
from functools import partial

import numpy as np
import workloads
from harness import Ratio, Rows, peak, raced, require
from scipy.integrate import solve_ivp

import sympatry as sy

PATH = workloads.EXAMPLES / "dynamics" / "mackey_glass.model"
TAU, START = 17, 0.5
TIMES = np.linspace(0, 30 * TAU, 31)

Solver = Callable[[float], np.ndarray]  # from a tolerance to the states at `TIMES`


def reference() -> np.ndarray:
    """By the method of steps, with SciPy's DOP853 at 1e-13."""
    past, states = lambda t: np.array([START]), [START]
    for end in TIMES[1:]:

        def rate(t: float, x: np.ndarray, past: Callable = past) -> np.ndarray:
            return 0.2 * past(t - TAU) / (1 + past(t - TAU) ** 10) - 0.1 * x

        options = {"rtol": 1e-13, "atol": 1e-15, "dense_output": True, "max_step": 0.2}
        past = solve_ivp(rate, (end - TAU, end), states[-1:], "DOP853", **options).sol
        states.append(past(end)[0])
    return np.array(states)


def jitcdde() -> Solver:
    from jitcdde import jitcdde, t, y

    solver = jitcdde([0.2 * y(0, t - TAU) / (1 + y(0, t - TAU) ** 10) - 0.1 * y(0)], verbose=False)
    solver.compile_C()

    def solve(tolerance: float) -> np.ndarray:
        solver.purge_past()
        solver.constant_past([START])
        solver.set_integration_parameters(
            atol=tolerance, rtol=tolerance, min_step=1e-14, first_step=1e-3
        )
        solver.adjust_diff(1e-12)
        with warnings.catch_warnings(action="ignore"):
            return np.array([START, *(solver.integrate(time)[0] for time in TIMES[1:])])

    return solve


def loosest(solve: Solver, exact: np.ndarray, error: float) -> tuple[float, float]:
    """The loosest tolerance, in half decades, that meets this error; and the error that it has."""
    for tolerance in np.geomspace(1e-3, 1e-13, 21):
        if (found := np.abs(solve(tolerance) - exact).max()) <= error:
            return tolerance, found
    raise SystemExit(f"no tolerance gives the error {error:g}")


def at_equal_error() -> Rows:
    model = sy.load(PATH)

    def ours(tolerance: float) -> np.ndarray:
        return sy.integrate(model, TIMES[-1], points=len(TIMES), rtol=tolerance)["x"].values

    ours(1e-6)
    megabytes, exact, theirs = peak(), reference(), jitcdde()
    for error in (1e-3, 1e-5, 1e-7):
        own, mine = loosest(ours, exact, error)
        peers, other = loosest(theirs, exact, error)
        seconds, peer = raced(partial(ours, own), partial(theirs, peers), rounds=100)
        title = f"Mackey-Glass to an error of {error:.0e}"
        yield Ratio(
            title, seconds, megabytes, "JiTCDDE", peer, 1, f"errors {mine:.0e} and {other:.0e}"
        )


def first_command(name: str) -> Rows:
    def python(*arguments: object) -> None:
        with tempfile.TemporaryDirectory() as empty:
            settings = {**os.environ, "SYMPATRY_CACHE": empty}
            command = [sys.executable, *map(str, arguments)]
            done = subprocess.run(command, capture_output=True, env=settings, check=False)
        require(done.returncode == 0, done.stderr.decode())

    ours = partial(python, "-m", "sympatry", "integrate", PATH.with_name(name), "--until", 1000)
    seconds, theirs = raced(ours, partial(python, "-c", "import sympy"))
    title = f"A first `sympatry integrate {name}`, start to end"
    yield Ratio(title, seconds, peak(), "`import sympy`", theirs, 0.2)


CASES = [at_equal_error, partial(first_command, PATH.name), partial(first_command, "ricker.model")]
