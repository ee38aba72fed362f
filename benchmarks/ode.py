"""A sweep beside heyoka and libRoadRunner, and continuation beside pycont-lite, on the Rosenzweig-MacArthur model."""

from __future__ import annotations

import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import workloads
from harness import Ratio, Rows, Work, growth, peak, raced, require
from scipy.integrate import solve_ivp

import sympatry as sy
from sympatry.numeric.continuation.atlas import Atlas
from sympatry.numeric.continuation.steady import Steady

MODEL = sy.load(workloads.EXAMPLES / "rosenzweig.model")
GRID, UNTIL = {"K": np.linspace(0.5, 5, 100), "m": np.linspace(0.1, 0.4, 100)}, 200
BOUNDS, START, HOPF = (1.0, 5.0), (2 / 3, 5 / 9), 7 / 3

# Written apart, with the fixed values in place, so that libRoadRunner has the least to do.
FOR_PEER = (
    "x' = x*(1 - x/K) - x*y/(1 + x)\ny' = 0.5*x*y/(1 + x) - m*y\nx = 1\ny = 0.5\nK = 1\nm = 1"
)


def rates(u: np.ndarray, k: float, m: float = 0.2) -> np.ndarray:
    eaten = u[0] * u[1] / (1 + u[0])
    return np.array([u[0] * (1 - u[0] / k) - eaten, 0.5 * eaten - m * u[1]])


def errors(*finals: np.ndarray) -> list[float]:
    """The greatest error of the final prey at a hundred of the points, against a run at 1e-13."""

    def reference(k: float, m: float) -> float:
        return solve_ivp(
            lambda t, u: rates(u, k, m), (0, UNTIL), [1, 0.5], "DOP853", rtol=1e-13, atol=1e-30
        ).y[0, -1]

    exact = [[reference(k, m) for m in GRID["m"][4::10]] for k in GRID["K"][4::10]]
    return [np.abs(final[4::10, 4::10] - exact).max() for final in finals]


def road_runner() -> Work:
    import roadrunner

    with tempfile.TemporaryDirectory() as folder:
        sy.save(sy.parse(FOR_PEER), path := Path(folder, "peer.xml"))
        runner = roadrunner.RoadRunner(str(path))
    runner.integrator.stiff, runner.integrator.maximum_num_steps = False, 10**6
    runner.integrator.relative_tolerance, runner.integrator.absolute_tolerance = 1e-8, 1e-12

    def final(k: float, m: float) -> float:
        runner["x"], runner["y"], runner["K"], runner["m"] = 1, 0.5, k, m
        runner.oneStep(0, UNTIL, True)
        return runner["x"]

    return lambda: np.array([[final(k, m) for m in GRID["m"]] for k in GRID["K"]])


def heyoka_batches(tolerance: float, vectors: int) -> Work:
    """Its Taylor method in batch mode, with this many of the processor's vectors in a batch."""
    import heyoka

    size = vectors * heyoka.recommended_simd_size()
    x, y = heyoka.make_vars("x", "y")
    k, m = heyoka.par[0], heyoka.par[1]
    eaten = x * y / (1 + x)
    system = [(x, x * (1 - x / k) - eaten), (y, 0.5 * eaten - m * y)]
    start = np.repeat([[1], [0.5]], size, axis=1)
    solver = heyoka.taylor_adaptive_batch(system, start, tol=tolerance)
    grid = np.array(np.meshgrid(*GRID.values(), indexing="ij"))
    batches = np.split(grid.reshape(2, -1), grid[0].size // size, axis=1)

    def finals() -> np.ndarray:
        found = []
        for parameters in batches:
            solver.set_time(0.0)
            solver.state[:], solver.pars[:] = start, parameters
            solver.propagate_until(float(UNTIL))
            found.append(solver.state[0].copy())
        return np.reshape(found, grid[0].shape)

    return finals


def our_sweep(jobs: int = 1) -> np.ndarray:
    return sy.sweep(MODEL, GRID, UNTIL, jobs=jobs)["x"].values


def beside_heyoka() -> Rows:
    """It has the tolerance at which its error is nearest to ours, and the better size of batch."""
    found, megabytes = our_sweep(), peak()
    tolerances = np.logspace(-9, -14, 6)
    mine, *others = errors(found, *(heyoka_batches(tolerance, 1)() for tolerance in tolerances))
    nearest = np.abs(np.log(np.divide(others, mine))).argmin()
    require(others[nearest] < 1e-5, check := f"errors {mine:.0e} and {others[nearest]:.0e}")
    peers = [heyoka_batches(tolerances[nearest], vectors) for vectors in (1, 2)]
    ours, *theirs = raced(our_sweep, *peers, rounds=25)
    yield Ratio("A sweep of 10,000 points", ours, megabytes, "heyoka", min(theirs), 5, check)


def beside_road_runner() -> Rows:
    found, megabytes, theirs = our_sweep(), peak(), road_runner()
    mine, other = errors(found, theirs())
    require(mine <= other < 1e-3, check := f"errors {mine:.0e} and {other:.0e}")
    peer, one, two = raced(theirs, our_sweep, partial(our_sweep, 2))
    yield Ratio("The same", one, megabytes, "libRoadRunner", peer, 150, check)
    yield Ratio("The same on two cores", two, megabytes, "libRoadRunner", peer)


def sweep_of(points: int) -> Work:
    return partial(sy.sweep, MODEL, GRID | {"K": np.linspace(0.5, 5, points // 100)}, UNTIL, jobs=1)


def our_branch() -> float:
    atlas = Atlas(Steady(MODEL, [MODEL.parameters[0]]), BOUNDS, [np.array([*START, BOUNDS[0]])], [])
    atlas.explore(lambda done, total: None)
    return atlas.bifurcation(atlas.crossings[0]).parameters["K"]


def their_branch() -> np.ndarray:
    """The predator and K at each of its points."""
    import pycont

    options = {
        "param_min": BOUNDS[0] - 0.01,
        "param_max": BOUNDS[1],
        "initial_directions": "increase_p",
    }
    options |= {"hopf_detection": True, "limit_cycle_continuation": False}
    found = pycont.arclengthContinuation(
        rates, np.array(START), BOUNDS[0], 1e-6, 0.08, 0.02, 1000, options, 0
    )
    return np.hstack([[branch.u_path[:, 1], branch.p_path] for branch in found.branches])


def branch() -> Rows:
    error, megabytes, (predators, ks) = abs(our_branch() - HOPF), peak(), their_branch()
    require(error < 1e-12, f"the Hopf point is off by {error}")
    require(
        ks.max() > 4.9 and np.allclose(predators, 5 / 3 * (1 - 2 / 3 / ks)),
        "pycont-lite left the branch",
    )
    ours, theirs = raced(our_branch, their_branch)
    yield Ratio(
        "A branch through its Hopf point",
        ours,
        megabytes,
        "pycont-lite",
        theirs,
        20,
        "the exact branch",
    )


CASES = [
    beside_heyoka,
    beside_road_runner,
    branch,
    partial(growth, "`sweep`: points", 10**4, sweep_of),
]
