"""The compiler of kernels, beside Python running the same text."""

import itertools
import logging
import math
import subprocess
import sys
import threading

import numpy as np
import pytest
from conftest import EXAMPLES

import sympatry as sy
from sympatry.numeric import waits
from sympatry.numeric.kernels.compiler import native

HEAD = """
import math
import numpy as np
from sympatry.numeric.kernels.compiler.library import anywhere, in_each, side_by_side
"""
NUMBERS = [0.0, -0.0, 1.0, -1.0, 0.1, 2.5, -7.5, 49.0, 1 / 3, 1e-300, 1e300, math.inf, math.nan]
FORMULAS = [
    "a*b + a/b - (a - b)",
    "a % b",
    "a // b",
    "a**b",
    "-a**2",
    "min(a, b, 2.0) + max(b, a)",
    "math.copysign(abs(a), b)",
    "np.floor(a) + np.ceil(b)",
    "1.0*(a < b <= 3) + 2*(a != b) + 4*(not a >= b) + 8*(a == b)",
    "a if a > 0 and b > 0 or a < -2 else math.exp(b)",
    "math.log(a) + math.sqrt(b) + math.log(2.0)",
    "math.tanh(a) * math.sin(b) + math.atan(a)",
    "np.floor(math.gamma(min(a, 9.0))) if b > 0 else 1.0/0.0",
]


def both(text):
    function = native.module(HEAD + text).run
    return function, native.Native(function)


@pytest.mark.parametrize("loop", ["range(len(xs))", "side_by_side(len(xs), 4)"])
@pytest.mark.parametrize("formula", FORMULAS)
def test_a_formula_has_the_bits_that_python_gives_it(formula, loop):
    text = f"def run(xs, ys, out):\n for k in {loop}:\n  a, b = xs[k], ys[k]\n  out[k] = {formula}"
    plain, compiled = both(text)
    xs, ys = np.array([*itertools.product(NUMBERS, repeat=2)][:-1]).T  # they have gaps
    found = np.zeros((len(xs), 2))[:, 0]
    compiled(xs, ys, found)
    compared = 0
    for x, y, value in zip(xs, ys, found, strict=True):
        expected = [None]
        try:
            with np.errstate(all="ignore"):
                plain([x], [y], expected)
        except (ValueError, OverflowError, ZeroDivisionError):  # where a kernel goes on
            continue
        assert value == expected[0] or (np.isnan(value) and np.isnan(expected[0])), (x, y)
        compared += 1
    assert compared > 40


def test_loops_branches_and_calls_go_as_in_python():
    plain, compiled = both(
        """
def collatz(n):
    steps = 0
    while True:
        if n == 1:
            return steps, n
        n = 3 * n + 1 if n & 1 else n // 2
        steps += 1

def run(table, marks, limit):
    total, pair = 0, (0, 1)
    for row in range(len(table) - 1, -1, -1):
        for n in table[row]:
            if n > limit:
                break
            elif n < 1 or not marks[row]:
                continue
            steps, _ = collatz(n)
            pair = pair[1], pair[0] + steps
        for weight in (1, 10):
            total += weight * pair[0] or table[row, -1]
        marks[row] = total > 100
    return total + pair[1]
"""
    )
    draw = np.random.default_rng(1)
    for limit in range(0, 60, 3):
        table = draw.integers(-5, 60, (4, 6), dtype=np.int32)
        marks = draw.random(4) < 0.8
        theirs = marks.copy()
        assert compiled(table, marks, limit) == plain(table, theirs, limit)
        assert (marks == theirs).all()


@pytest.mark.parametrize(
    "body",
    [
        "total = 0\n for k in range(3):\n  total += s[k]",  # it would be cut to a whole number
        "for k in side_by_side(8, 8):\n  if s[k] > 0:\n   s[k] = 0",
        "for k in side_by_side(8, 8):\n  s[0] = s[k]",
        "s[0] = s[s[1]]",
        "s[0] = [1][0]",
    ],
)
def test_what_cannot_be_compiled_faithfully_is_refused(body):
    with pytest.raises(TypeError):
        both(f"def run(s):\n {body}")[1](np.zeros(8))


def test_a_sweep_of_long_rates_follows_their_solution():
    terms = " + ".join(f"x^{n}/{n + 1}" for n in range(2, 300))
    model = sy.parse(f"x' = 0\ny' = k*sqrt(k)*({terms})\nx = 0.9\ny = 0")
    rate = sum(0.9**n / (n + 1) for n in range(2, 300))
    assert sy.sweep(model, {"k": [1, 4]}, 1)["y"].values == pytest.approx([rate, 8 * rate])


def test_small_jobs_load_neither_numba_nor_dask():
    script = f"""
import sys, sympatry as sy
model = sy.load({str(EXAMPLES / "gene.model")!r})
sy.sweep(model, {{"k": [1, 2]}}, 1), sy.gillespie(model, 1), sy.gillespie(model, 1, stop="M > 3")
assert "scipy.integrate" not in sys.modules
sy.integrate(model, 1)
assert not {{"numba", "dask.array"}} & sys.modules.keys()
"""
    subprocess.run([sys.executable, "-c", script], check=True)


@pytest.mark.parametrize(("is_terminal", "level"), [(True, "WARNING"), (False, "INFO")])
def test_only_a_long_wait_is_explained_and_once(is_terminal, level, monkeypatch, caplog):
    caplog.set_level(logging.INFO, "sympatry")
    monkeypatch.setattr(sys.stderr, "isatty", lambda: is_terminal)
    with waits.waiting("Short"):
        pass
    monkeypatch.setattr(waits, "PATIENCE", 0)
    monkeypatch.setattr(waits, "_last_given", {})
    for _ in range(2):
        with waits.waiting("Long"):
            for timer in threading.enumerate():
                if isinstance(timer, threading.Timer):
                    timer.join(5)
    assert [(note.levelname, note.message) for note in caplog.records] == [(level, "Long ...")]
