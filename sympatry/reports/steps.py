"""The steps of a proof, laid out in the worker, since to tidy a long formula can take any time."""

from __future__ import annotations

import pickle
from collections.abc import Iterator

import sympy as sp

from sympatry.symbolic.presentation.document import Article
from sympatry.symbolic.presentation.report import Report
from sympatry.symbolic.worker import Budget


def steps_of(proof: Report, seconds: float) -> Article:
    """It raises `OutOfTimeError` after these seconds."""
    (pickled,) = Budget(seconds).run(_laid_out, proof)
    # Or SymPy would multiply out what was grouped to show its sign.
    with sp.evaluate(False):
        return tuple(pickle.loads(pickled))


def _laid_out(proof: Report) -> Iterator[bytes]:
    yield pickle.dumps(list(proof._document()))
