"""A sweep beside libRoadRunner, and continuation beside pycont-lite, on the Rosenzweig-MacArthur model."""

from __future__ import annotations

import os
import sys
import tempfile
import time
import tracemalloc

import numpy as np
import workloads
from harness import measured, print_table, report
from scipy.integrate import solve_ivp

import sympatry as sy
from sympatry.numeric.continuation.atlas import Atlas
from sympatry.numeric.continuation.steady import Steady

MODEL = sy.load(workloads.EXAMPLES / "rosenzweig.model")
GRID, UNTIL = {"K": np.linspace(0.5, 5, 100), "m": np.linspace(0.1, 0.4, 100)}, 200
BOUNDS, START, HOPF = (1.0, 5.0), (2 / 3, 5 / 9), 7 / 3

_EATEN = "<apply><divide/><apply><times/><ci>x</ci><ci>y</ci></apply><apply><plus/><cn>1</cn><ci>x</ci></apply></apply>"
_RATES = {
    "x": "<apply><minus/><apply><times/><ci>x</ci><apply><minus/><cn>1</cn><apply><divide/><ci>x</ci><ci>K</ci></apply>"
    f"</apply></apply>{_EATEN}</apply>",
    "y": f"<apply><minus/><apply><times/><cn>0.5</cn>{_EATEN}</apply>"
    "<apply><times/><ci>m</ci><ci>y</ci></apply></apply>",
}
SBML = (
    '<sbml xmlns="http://www.sbml.org/sbml/level3/version1/core" level="3" version="1">'
    '<model id="rm"><listOfParameters>'
    + "".join(f'<parameter id="{name}" value="1" constant="false"/>' for name in "xyKm")
    + "</listOfParameters><listOfRules>"
    + "".join(
        f'<rateRule variable="{name}"><math xmlns="http://www.w3.org/1998/Math/MathML">{rate}</math></rateRule>'
        for name, rate in _RATES.items()
    )
    + "</listOfRules></model></sbml>"
)


def rates(u: np.ndarray, k: float, m: float = 0.2) -> np.ndarray:
    eaten = u[0] * u[1] / (1 + u[0])
    return np.array([u[0] * (1 - u[0] / k) - eaten, 0.5 * eaten - m * u[1]])


def error(finals: np.ndarray) -> float:
    """The greatest error of the final prey at a hundred of the points, against a run at 1e-13."""
    pairs = [(i, j) for i in range(4, 100, 10) for j in range(4, 100, 10)]

    def reference(i: int, j: int) -> float:
        k, m = GRID["K"][i], GRID["m"][j]
        return solve_ivp(lambda t, u: rates(u, k, m), (0, UNTIL), [1, 0.5], "DOP853", rtol=1e-13, atol=1e-30).y[0, -1]

    return max(abs(finals[pair] - reference(*pair)) for pair in pairs)


def road_runner() -> None:
    import roadrunner

    runner = roadrunner.RoadRunner(SBML)
    runner.integrator.stiff, runner.integrator.maximum_num_steps = False, 10**6
    runner.integrator.relative_tolerance, runner.integrator.absolute_tolerance = 1e-8, 1e-12

    def final(k: float, m: float) -> float:
        runner["x"], runner["y"], runner["K"], runner["m"] = 1, 0.5, k, m
        runner.oneStep(0, UNTIL, True)
        return runner["x"]

    report(lambda: np.array([[final(k, m) for m in GRID["m"]] for k in GRID["K"]]), answer=error)


def our_branch() -> float:
    atlas = Atlas(Steady(MODEL, [MODEL.parameters[0]]), BOUNDS, [np.array([*START, BOUNDS[0]])])
    atlas.explore(lambda done, total: None)
    return atlas.bifurcation(atlas.crossings[0]).parameters["K"]


def their_branch() -> float:
    import pycont

    options = {"param_min": BOUNDS[0] - 0.01, "param_max": BOUNDS[1], "initial_directions": "increase_p"}
    options |= {"hopf_detection": True, "limit_cycle_continuation": False}
    found = pycont.arclengthContinuation(
        rates, np.array(START), BOUNDS[0], 1e-6, 0.08, 0.02, 1000, options, verbosity=0
    )
    return next((float(event.p) for event in found.events if event.kind == "HB"), np.nan)


def measure(task: str) -> None:
    if task == "roadrunner":
        road_runner()
    elif task == "compile":
        sy.integrate(MODEL, 1)
        import numba  # noqa: F401

        report(lambda: sy.sweep(MODEL, {"K": [1]}, UNTIL).sizes["K"])
    elif task.startswith("sweep"):
        sy.sweep(MODEL, {"K": [1], "m": [0.2]}, UNTIL)
        report(lambda: sy.sweep(MODEL, GRID, UNTIL, jobs=int(task[-1]))["x"].values, answer=error, repeats=7)
    else:
        work = our_branch if task == "branch" else their_branch
        work()
        report(work, answer=lambda found: abs(found - HOPF), repeats=5)


def extra_memory(side: int) -> float:
    tracemalloc.start()
    found = sy.sweep(MODEL, {name: np.linspace(axis[0], axis[-1], side) for name, axis in GRID.items()}, UNTIL, jobs=1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return (peak - found.nbytes) / 1e6


def main() -> None:
    with tempfile.TemporaryDirectory() as os.environ["SYMPATRY_CACHE"]:
        cold, warm = measured(__file__, "compile"), measured(__file__, "compile")
        rows = []
        for title, ours, peer, theirs in (
            ("Sweep of 10,000 points, one core", "sweep 1", "libRoadRunner", "roadrunner"),
            ("The same on two cores", "sweep 2", "libRoadRunner", "roadrunner"),
            ("One branch through its Hopf point", "branch", "pycont-lite", "pycont"),
        ):
            mine, other = measured(__file__, ours), measured(__file__, theirs)
            figures = (
                f"{mine.seconds:.4f}",
                f"{other.seconds / mine.seconds:.0f}",
                f"{mine.answer:.0e}",
                f"{other.answer:.0e}",
            )
            rows.append([title, peer, *figures, f"{mine.megabytes:.0f}"])
        print_table(["Work", "Peer", "Seconds", "Peer ÷ this", "Error", "Peer's error", "MB"], rows)
        print(f"Compiling a kernel: {cold.seconds:.1f} s; loading it from the cache: {warm.seconds:.1f} s")
        sy.sweep(MODEL, {"K": [1], "m": [0.2]}, UNTIL)
        print("MB beyond the output, at 10⁴ and 10⁶ points:", *(f"{extra_memory(side):.1f}" for side in (100, 1000)))
        start = time.perf_counter()
        sy.scan(MODEL, {"K": (0.5, 5)})
        print(f"A whole scan with its cycles, on first use: {time.perf_counter() - start:.1f} s")


if __name__ == "__main__":
    measure(*sys.argv[2:]) if sys.argv[1:2] == ["--measure"] else main()
