"""Continuation beside AUTO-07p, on Bazykin's model. Both sides are given their starting points."""

from __future__ import annotations

import os
import shutil
import subprocess
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
from harness import Ratio, Rows, peak, raced, require, timed

import sympatry as sy
from sympatry.numeric.continuation.atlas import Atlas
from sympatry.numeric.continuation.plane import Plane
from sympatry.numeric.continuation.steady import Steady

Points = list[tuple[str, float, float]]  # AUTO's name for the kind, a and d

MODEL = sy.parse("x' = x - x*y/(1 + a*x) - x^2/100\ny' = -y + x*y/(1 + a*x) - d*y^2")
BOUNDS = np.array([[0.01, 1], [0.0001, 3]])
LINE = 0.2  # the value of d along the branch
NAMES = {"fold": "LP", "hopf": "HB", "cusp": "CP", "bogdanov-takens": "BT", "bautin": "GH"}

FOR_PEER = """
SUBROUTINE FUNC(NDIM,U,ICP,PAR,IJAC,F,DFDU,DFDP)
  INTEGER NDIM,ICP(*),IJAC
  DOUBLE PRECISION U(NDIM),PAR(*),F(NDIM),DFDU(*),DFDP(*),EATEN
  EATEN = U(1)*U(2)/(1 + PAR(1)*U(1))
  F(1) = U(1) - EATEN - U(1)**2/100
  F(2) = EATEN - U(2) - PAR(2)*U(2)**2
END
""" + "".join(f"SUBROUTINE {name}\nEND\n" for name in ("STPNT", "BCND", "ICND", "FOPT", "PVLS"))
CONSTANTS = """NDIM=2, IPS=1, ILP=1, NMX=5000, NPR=5000, ISP=2, JAC=0, ITMX=12, ITNW=7, NWTN=3, IID=0
EPSL=1e-9, EPSU=1e-9, EPSS=1e-7, DSMIN=1e-8, DSMAX=0.5, IADS=1, MXBF=0
"""


class Auto:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        objects = sorted(Path(os.environ.get("AUTO_DIR", "/usr/lib/auto-07p"), "lib").glob("*.o"))
        require(bool(objects), "Install auto-07p and gfortran, or set AUTO_DIR.")
        (folder / "peer.f90").write_text(FOR_PEER)
        command = ["gfortran", "-O2", "-fopenmp", "peer.f90", *map(str, objects), "-o", "peer"]
        subprocess.run(command, cwd=folder, check=True)

    def _run(self, constants: str) -> dict[int, tuple[str, float, float]]:
        """The special points, by their labels."""
        (self.folder / "fort.2").write_text(f"{CONSTANTS}{constants}\n")
        one_core = {**os.environ, "OMP_NUM_THREADS": "1"}
        done = subprocess.run(
            ["./peer"], cwd=self.folder, env=one_core, check=True, capture_output=True, text=True
        )
        rows = (line.split() for line in done.stdout.splitlines())
        special = (row for row in rows if len(row) > 7 and row[2] in NAMES.values())
        return {int(row[3]): (row[2], float(row[4]), float(row[-1])) for row in special}

    def branch(self, x: float, y: float) -> Points:
        self._starts = self._run(
            f"IRS=0, ISW=1, ICP=[1, 2], DS=0.01, UZSTOP={{1: [0.005, 1.0]}}\n"
            f"PAR={{1: {BOUNDS[0, 0]}, 2: {LINE}}}, U={{1: {x}, 2: {y}}}"
        )
        return list(self._starts.values())

    def keep_starts(self) -> None:
        shutil.copy(self.folder / "fort.8", self.folder / "fort.3")

    def curves(self) -> Points:
        """Each way from the first fold and the first Hopf point. The other two lie on the same curves."""
        first = {kind: label for label, (kind, *_) in reversed(self._starts.items())}
        limits = f"UZSTOP={{1: {BOUNDS[0].tolist()}, 2: {BOUNDS[1].tolist()}}}"
        found = []
        for label in first.values():
            for step in (0.01, -0.01):
                found += self._run(f"IRS={label}, ISW=2, ICP=[1, 2], DS={step}, {limits}").values()
        return [point for point in found if point[0] not in ("LP", "HB")]


def our_branch(line: Steady, start: list[float]) -> list[sy.Bifurcation]:
    atlas = Atlas(line, tuple(BOUNDS[0]), [np.array([*start, BOUNDS[0, 0]])], [])
    with np.errstate(all="ignore"):
        atlas.explore(lambda done, total: None)
    return [atlas.bifurcation(crossing) for crossing in atlas.crossings]


def our_curves(steady: Steady, starts: list[sy.Bifurcation]) -> Points:
    plane = Plane(steady, BOUNDS)
    for one in starts:
        u = np.array([*one.point.values(), *one.parameters.values(), LINE])
        plane.follow(one.kind, u, one.frequency)
    return [(NAMES[one.kind], *one.parameters.values()) for one in plane.points()]


def agreement(ours: Points, theirs: Points) -> str:
    """AUTO prints six digits."""
    for kind, *place in theirs:
        is_ours = (name == kind and np.allclose(at, place, rtol=1e-5) for name, *at in ours)
        require(any(is_ours), f"AUTO has {kind} at {place}, and we have {ours}")
    shared = len({(kind, f"{a:.4g}") for kind, a, _ in theirs})
    return f"AUTO finds {shared} of our {len(ours)} points, and no other"


def continuation() -> Rows:
    a, d = MODEL.parameters
    corner = sy.equilibria(MODEL, values={a: BOUNDS[0, 0], d: LINE})
    start = [float(value) for value in corner[-1].point.values()]
    branch = partial(our_branch, Steady(MODEL.with_values({d: LINE}), [a]), start)
    starts = branch()
    curves = partial(our_curves, Steady(MODEL, [a, d]), starts)
    points, megabytes = curves(), peak()

    with tempfile.TemporaryDirectory() as folder:
        auto = Auto(Path(folder))
        on_the_line = [(NAMES[one.kind], one.parameters["a"], LINE) for one in starts]
        check = agreement(on_the_line, auto.branch(*start))
        ours, theirs = raced(branch, partial(auto.branch, *start))
        yield Ratio("A branch of Bazykin's model", ours, megabytes, "AUTO", theirs, 1, check)

        auto.keep_starts()
        check = agreement(points, auto.curves())
        ours, theirs = raced(curves, auto.curves, rounds=3)
        yield Ratio("Its curves in two parameters", ours, megabytes, "AUTO", theirs, 1, check)


def whole_scan() -> Rows:
    seconds, _ = timed(lambda: sy.scan(MODEL, dict(zip("ad", map(tuple, BOUNDS), strict=True))))
    yield Ratio("A first `scan` of that plane, with its regimes", seconds, peak())


CASES = [continuation, whole_scan]
