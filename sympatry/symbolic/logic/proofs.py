"""A proof as data, and the one interface of every argument.

An argument is a function of a question. It checks each hypothesis of its theorem with `require`,
and returns `Proved`: the answer, and the steps that lead to it. Arguments for one kind of question
stand in a list, and `first_proof` tries them in turn.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, Generic, TypeVar

from sympatry.symbolic.logic.formulas import FALSE

Question = TypeVar("Question")
Answer = TypeVar("Answer")


@dataclass(frozen=True)
class Step:
    """One step of a proof.

    `kind` names the sort of step, and `says` is its conclusion in words. `rests_on` has the
    identities and inequalities behind it, by name: each a `Formula`, a `Ratio`, a polynomial, or
    a tuple of them. `left_out` is the condition under which it says nothing, and `source` cites its theorem.
    A step that is a lemma has its own proof in `parts`.
    """

    kind: str
    says: str
    rests_on: Mapping[str, Any] = field(default_factory=dict)
    left_out: Any = FALSE
    source: str = ""
    parts: tuple[Step, ...] = ()


@dataclass(frozen=True)
class Proved(Generic[Answer]):
    """An answer with its proof. `method` names the argument in a phrase."""

    answer: Answer
    method: str
    steps: tuple[Step, ...]


class NotShown(Exception):
    """An argument gives no proof. Its text is the hypothesis that was not shown."""


def require(is_shown: object, otherwise: str) -> None:
    """Check one hypothesis of a theorem. Each such check has a test with a false claim that only it stops."""
    if not is_shown:
        raise NotShown(otherwise)


def first_proof(
    arguments: Iterable[Callable[[Question], Proved[Answer]]], question: Question
) -> Proved[Answer] | None:
    """The proof by the first argument that has one."""
    for argument in arguments:
        try:
            return argument(question)
        except NotShown:
            continue
    return None
