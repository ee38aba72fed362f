"""Counts for `mutants.py` how often each check is asked, and how often it passes.

The counts go to a file beside this one, since a check may run in a worker process.
"""

from collections import Counter
from pathlib import Path

LOG = Path(__file__).with_suffix(".log")


def _note(sign, key):
    with LOG.open("a", encoding="utf-8") as log:
        log.write(f"{sign}{key}\n")


def asks(key):
    _note("+", key)
    return key


def answers(key, answer, passing):
    """A call that returns steps has passed if it returns at all."""
    if passing == () or bool(answer) == passing:
        _note("-", key)
    return answer


def take():
    """The checks that have stopped something since the last call."""
    lines = Counter(LOG.read_text(encoding="utf-8").splitlines() if LOG.exists() else ())
    LOG.unlink(missing_ok=True)
    return [line[1:] for line in lines if lines[line] > lines[f"-{line[1:]}"]]
