"""Claims beside the tables of their models, and the balance verdict as the network grows."""

from __future__ import annotations

import statistics
import sys
from pathlib import Path

import numpy as np
from harness import measured, print_table, report
from scipy import sparse

import sympatry as sy

sys.path.insert(0, str(Path(__file__).parent.parent / "tests"))
import claim_suite
import workloads


def unbalanced(size: int) -> sparse.csr_array:
    """A ring with two random links for each patch, balanced but for one link."""
    draw, patches = np.random.default_rng(0), np.arange(size)
    ends = np.concatenate([(patches + 1) % size, draw.integers(size, size=2 * size)])
    flux = sparse.coo_array((draw.uniform(1, 2, 3 * size), (np.tile(patches, 3), ends)), (size, size))
    rates = sparse.diags_array(draw.uniform(1, 2, size)) @ (flux + flux.T)
    return (rates + sparse.coo_array(([1.0], ([0], [1])), (size, size))).tocsr()


def measure(task: str, argument: str) -> None:
    if task == "balance":
        rates = unbalanced(int(argument))
        sy.balance([[0, 1], [1, 0]])
        report(lambda: sy.balance(rates), answer=lambda found: found.failing is not None and found.links)
        return
    sy.verify(sy.parse("x' = a - x^2 - b*x"), "stable {x} iff a^2 + b^2 > a*b")  # nobody pays for the imports
    if task == "table":
        model = claim_suite.model(argument)
        report(lambda: sy.table(model).complete)
    else:
        name, claim, truth = claim_suite.CLAIMS[int(argument)]
        model = claim_suite.model(name)
        report(lambda: bool(sy.verify(model, claim)) == truth)


def main() -> None:
    tables = {name: measured(__file__, "table", name).seconds for name in workloads.TEXTBOOK}
    ratios = []
    for position, (name, _, _) in enumerate(claim_suite.CLAIMS):
        if name in tables:
            run = measured(__file__, "claim", str(position))
            assert run.answer
            ratios.append(run.seconds / tables[name])
    print(
        f"Median time of {len(ratios)} textbook claims ÷ that of their model's table: {statistics.median(ratios):.2f}\n"
    )
    rows = []
    for size in (10**3, 10**4, 10**5):
        run = measured(__file__, "balance", str(size))
        rows.append(
            [
                f"{size:,}",
                f"{run.answer:,}",
                f"{run.seconds:.3f}",
                f"{1e6 * run.seconds / run.answer:.1f}",
                f"{run.megabytes:.0f}",
            ]
        )
    print_table(["Patches", "Links", "Balance (s)", "µs a link", "MB"], rows)


if __name__ == "__main__":
    measure(*sys.argv[2:]) if sys.argv[1:2] == ["--measure"] else main()
