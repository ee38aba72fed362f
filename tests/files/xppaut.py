"""Run the program XPPAUT on an .ode file, to compare its rates with ours."""

import re
import shutil
import subprocess

import numpy as np
import pytest
import sympy as sp

from sympatry.symbolic.language.delays import undelayed
from sympatry.symbolic.models import checks

needs_xppaut = pytest.mark.skipif(not shutil.which("xppaut"), reason="xppaut is not installed")


def course(text, folder, options):
    """The rows of its output: time, the variables, and the auxiliary quantities."""
    body = re.split(r"(?im)^\s*d(?:one)?\s*$", text)[0]
    body = re.sub(r"(?im)^(set|only) (.*\\\n)*.*$", "", body)  # which choose other output
    (folder / "run.ode").write_text(f"{body}\n@ {options},bound=1e30,output=run.dat\ndone\n")
    command = ["xppaut", "run.ode", "-silent"]
    subprocess.run(command, cwd=folder, capture_output=True, stdin=subprocess.DEVNULL, timeout=60)
    return np.loadtxt(folder / "run.dat", ndmin=2)


def assert_same_step(model, text, folder):
    """One step of Euler's method of length 1 gives XPPAUT's rates: at the start, and elsewhere."""
    method = "discrete" if model.discrete else "euler"
    options = f"meth={method},dt=1,total=1,nout=1,trans=0,t0=0"
    known = checks.numbers(model)
    moved = {x: sp.Rational(37 + 11 * k % 50, 100) for k, x in enumerate(model.variables)}
    starts = "".join(f"\n{x.name.rstrip('_')}(0)={float(value)}" for x, value in moved.items())
    for state, lines in (({}, ""), (moved, starts)):
        body = re.sub(r"(?im)^(glob\w*|aux) .*$", "", re.split(r"(?im)^\s*d(?:one)?\s*$", text)[0])
        rows = course(body + lines, folder, options)[:, 1 : 1 + len(model.variables)]
        at = {**known, **state, sp.Symbol("t"): sp.S.Zero}
        start = np.array([float(at[x]) for x in model.variables])
        rates = [float(undelayed(rate).subs(at)) for rate in model._right_sides.values()]
        np.testing.assert_allclose(rows[0], start, rtol=1e-6)
        if state or not model.delays:  # after `init`, XPPAUT's history is 0
            np.testing.assert_allclose(rows[1], rates + start * (not model.discrete), 2e-6, 1e-9)
