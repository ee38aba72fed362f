"""Claims beside the tables of their models, and the balance verdict as the network grows."""

from __future__ import annotations

import os
import sys
import tempfile
import warnings
from functools import partial
from pathlib import Path
from statistics import median
from typing import Any
from unittest.mock import patch

import numpy as np
import workloads
from harness import Ratio, Rows, Work, growth, peak, require, stop_worker, timed
from scipy import sparse

import sympatry as sy

sys.path.insert(0, str(Path(__file__).parent.parent / "tests"))
import claim_suite


def afresh(work: Work) -> tuple[float, Any]:
    """Timed in a new worker, which remembers nothing of earlier work but has its imports."""
    stop_worker()
    sy.verify(sy.parse("x' = a - x^2 - b*x"), "stable {x} iff a^2 + b^2 > a*b")
    return timed(work)


def claims() -> Rows:
    tables = {
        name: afresh(partial(sy.table, claim_suite.model(name)))[0] for name in workloads.TEXTBOOK
    }
    times, ratios, without_net = [], [], []
    for name, claim, truth in claim_suite.CLAIMS:
        if name in tables:
            seconds, verdict = afresh(partial(sy.verify, claim_suite.model(name), claim))
            require(
                verdict.verdict == ("proved" if truth else "refuted"),
                f"{name}: {claim} is {verdict.verdict}",
            )
            times.append(seconds)
            ratios.append(tables[name] / seconds)
            with patch.dict(os.environ, SYMPATRY_NET="off"):
                without_net.append(afresh(partial(sy.verify, claim_suite.model(name), claim))[0])
    title, typical = f"The median of {len(times)} claims", median(times)
    yield Ratio(
        title, typical, peak(), "its model's table", typical * median(ratios), 1, "known verdicts"
    )
    yield Ratio("The same", typical, peak(), "with the net off", median(without_net), 0.83)


def published() -> Rows:
    """The claims of the published models, and the replay of their certificates."""
    proving, checking, of_orbits = [], [], []
    checked = count = 0
    warnings.simplefilter("ignore", sy.SympatryWarning)
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder) / "certificate.json"
        for path in sorted((workloads.EXAMPLES.parent / "tests" / "published").glob("*.model")):
            model = sy.load(path)
            for claim in model.claims:
                seconds, verdict = afresh(partial(sy.verify, model, claim))
                count += 1
                if verdict.verdict == "proved":
                    sy.save(verdict.proof, file)
                    replaying, found = timed(partial(sy.check, file))
                    require(found.verdict != "rejected", f"{path.stem}: {found.reason}")
                    checked += found.verdict == "checked"
                    proving.append(seconds)
                    checking.append(replaying)
                    of_orbits += [seconds] * ("attracts" in claim)
    proved = f"{len(proving)} of {count} proved; the slowest takes {max(proving):.1f} s"
    yield Ratio("The median published claim", median(proving), peak(), "", 0, 0, proved)
    yield Ratio("The median of those with `attracts`", median(of_orbits), peak(), "", 0, 0)
    trusting = f"{checked} of {len(proving)} with nothing trusted"
    title = "Checking all their certificates"
    yield Ratio(title, sum(checking), peak(), "proving them", sum(proving), 1, trusting)


def balance(size: int) -> Work:
    """A ring with two random links for each patch, balanced but for one link."""
    draw, patches = np.random.default_rng(0), np.arange(size)
    ends = np.concatenate([(patches + 1) % size, draw.integers(size, size=2 * size)])
    flux = sparse.coo_array(
        (draw.uniform(1, 2, 3 * size), (np.tile(patches, 3), ends)), (size, size)
    )
    rates = sparse.diags_array(draw.uniform(1, 2, size)) @ (flux + flux.T)
    rates = (rates + sparse.coo_array(([1.0], ([0], [1])), (size, size))).tocsr()
    return lambda: require(sy.balance(rates).failing is not None, "no failing cycle was found")


CASES = [claims, published, partial(growth, "`balance`: patches", 10**4, balance)]
