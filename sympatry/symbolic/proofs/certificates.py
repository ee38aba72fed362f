"""Make a certificate, by running the checker and finding each hint that it asks for.

The record of the proof supplies the points, functions and weights. A case for which no hints are
found is marked as trusted.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from typing import Any

from flint import fmpq, fmpq_mat

from sympatry.symbolic.checker import signs as sg
from sympatry.symbolic.checker.arithmetic import Matrix, Rejected, dot
from sympatry.symbolic.checker.claims import FORMAT, Statement, replay, trusting
from sympatry.symbolic.checker.hints import Found, Hints
from sympatry.symbolic.checker.reading import Model
from sympatry.symbolic.errors import SympatryError
from sympatry.symbolic.logic.proofs import Step
from sympatry.symbolic.proofs.refutations import Refutations

# The fields of each kind of step that the checker reads.
_FIELDS = {
    "comparison": ("sum", "level"),
    "linear system": ("sums", "matrix"),
    "linear function": ("function", "linear part"),
    "positive": ("bounds",),
    "Volterra function": (
        *("terms", "weights", "powers", "monomials", "coefficients of monomials"),
        *("squared", "cofactors", "coefficients of squares"),
    ),
}
_LARGEST_FOR_HURWITZ = 5


def certificate(
    model: str, values: Mapping[str, str], claim: str, method: str, record: Sequence[Step]
) -> dict[str, Any]:
    steps: list[Any] = []
    found = {
        "format": FORMAT,
        "model": model,
        "values": dict(values),
        "claim": claim,
        "steps": steps,
    }
    trust = trusting(found, method)
    is_trusted = replay(found, lambda read: _Finder(read, record, trust, steps))
    if is_trusted and not steps:
        # The model or the claim is of a kind that the checker cannot read.
        steps.append({"case": trusting(found, "")})
    return found


class _Finder(Hints):
    """It tries the candidates for each hint in turn, and writes down the first that works."""

    def __init__(
        self, model: Model, record: Sequence[Step], trust: dict[str, str], written: list[Any]
    ) -> None:
        super().__init__(model, ())
        self.record = list(record)
        self.trust = trust
        self.written = written
        self.refutations = Refutations(model)
        self._steps: list[Step] = []  # of the proof of attraction that is being followed

    def use(self, kind: str, apply: Callable[[Any], Found], about: Any = None) -> Found:
        start = len(self.written)
        for hint in getattr(self, f"_{kind}")(about):
            del self.written[start:]
            self.written.append({kind: hint})
            if kind == "signs":
                return None  # type: ignore[return-value]  # the search has followed it already
            # A formula of the record may be too long to have been kept.
            with suppress(Rejected, SympatryError):
                return apply(hint)
        del self.written[start:]
        raise Rejected(f"no hint was found: {kind}")

    def _of_kind(self, *kinds: str) -> list[Step]:
        return [step for step in self.record if step.kind in kinds]

    def _case(self, statements: Sequence[Statement]) -> Iterator[Any]:
        yield from reversed(range(len(statements)))
        yield None
        yield self.trust

    def _signs(self, state: sg.State) -> Iterator[Any]:
        if (found := self.refutations.of(state)) is not None:
            yield found

    def _solve(self, about: tuple[sg.State, list[int]]) -> Iterator[Any]:
        yield self.refutations.equations(*about)

    def _sign(self, _: None) -> Iterator[Any]:
        yield from (sg.NEGATIVE, sg.NON_POSITIVE, sg.ANY)

    def _polynomial(self, about: tuple[sg.State, int]) -> Iterator[Any]:
        state, index = about
        for part, signs in state.known.items():
            if signs == sg.ZERO and index in part.generators:
                yield self.refutations.text(part.poly)

    def _equilibrium(self, support: Sequence[int]) -> Iterator[Any]:
        for step in self._of_kind("elimination"):
            point = step.rests_on["point"]
            if [i for i, x in enumerate(point) if x != "0"] != list(support):
                continue
            if not step.rests_on["unknowns"]:
                yield {"point": list(point), "root of": None}
            elif len(step.rests_on["unknowns"]) == len(step.rests_on["polynomials"]) == 1:
                unknown = rf"(?<!\w){re.escape(step.rests_on['unknowns'][0])}(?!\w)"
                texts = (*point, *step.rests_on["polynomials"])
                *coordinates, polynomial = (re.sub(unknown, "root(0)", text) for text in texts)
                yield {"point": coordinates, "root of": polynomial}

    # Stability

    def _block(self, about: tuple[list[int], Matrix]) -> Iterator[Any]:
        rows, block = about
        yield {"criterion": "Metzler"}
        names = tuple(self.model.variables[i] for i in rows if i in self.model.states)
        for step in self._of_kind("diagonal stability"):
            if step.rests_on["variables"] == names:
                with suppress(Rejected, SympatryError):
                    yield self._diagonal(step.rests_on, block)
        if len(rows) <= _LARGEST_FOR_HURWITZ:
            yield {"criterion": "Routh-Hurwitz"}

    def _diagonal(self, found: Mapping[str, Any], block: Matrix) -> dict[str, Any]:
        """The record is in relative deviations, and its variables stand for their values at rest."""
        variables = "|".join(map(re.escape, self.model.variables))

        def starred(text: str) -> str:
            return re.sub(rf"(?<!\w)({variables})(?!\w)", r"star(\1)", text)

        def over_coordinates(texts: Sequence[str]) -> list[str]:
            pairs = zip(texts, found["variables"], strict=True)
            return [text if text == "0" else starred(f"({text})/{x}") for text, x in pairs]

        forms = [over_coordinates(form) for form in found["forms"]]
        multiples = [starred(text) for text in found["coefficients"]]
        strict = [
            number for number, form in enumerate(found["forms"]) if form in found["vanishing"]
        ]
        strict.sort(key=lambda number: sum(entry != "0" for entry in forms[number]))
        return {
            "criterion": "diagonal",
            "weights": over_coordinates(found["weights"]),
            "forms": forms,
            "coefficients": multiples,
            "vanishing": self._independent({number: forms[number] for number in strict}, block),
        }

    def _independent(self, forms: Mapping[int, list[str]], block: Matrix) -> list[list[int]]:
        """Forms and their derivatives that have full rank at one point, the low orders first."""
        values = [fmpq(index * index + 11, index + 3) for index in range(len(self.model.names))]
        current = {number: self.model.values(form) for number, form in forms.items()}
        rows: list[list[fmpq]] = []
        chosen = []
        for order in range(len(block)):
            for number, form in list(current.items()):
                row = [entry.top(*values) / entry.bottom(*values) for entry in form]
                if len(rows) < len(block) and fmpq_mat([*rows, row]).rank() > len(rows):
                    rows.append(row)
                    chosen.append([number, order])
                    current[number] = [dot(form, column) for column in zip(*block, strict=True)]
                else:
                    del current[number]
        return chosen

    # All orbits

    def _bounds(self, _: None) -> Iterator[Any]:
        steps = self._steps or self.record
        sums = [step.rests_on["sum"] for step in steps if step.kind == "dissipation"]
        hint = {"by the domain": _variables(steps, "bounded domain"), "sums": sums}
        yield hint | {"followers": _variables(steps, "bounded followers")}

    def _attraction(self, support: Sequence[int]) -> Iterator[Any]:
        for proof in self._of_kind("attraction"):
            self._steps = list(proof.parts)
            present = [self.model.variables[i] for i in support]
            if list(proof.rests_on["present"]) != present:
                continue
            hints = [hint for step in proof.parts for hint in _hints_of(step)]
            if any(step.kind == "proper function" for step in proof.parts) and hints:
                yield hints[0] | {"followers": _variables(proof.parts, "followers")}
            else:
                yield hints

    def _forced(self, unused: list[int]) -> Iterator[Any]:
        yield from list(unused)


def _variables(steps: Sequence[Step], kind: str) -> list[str]:
    return [x for step in steps if step.kind == kind for x in step.rests_on["variables"]]


def _hints_of(step: Step) -> Iterator[dict[str, Any]]:
    if step.kind in _FIELDS:
        yield {
            "kind": step.kind,
            **{key: _listed(step.rests_on[key]) for key in _FIELDS[step.kind]},
        }
    elif step.kind == "repelling face":
        yield from ({"kind": "growth when rare", "variable": x} for x in step.rests_on["missing"])


def _listed(item: Any) -> Any:
    """As JSON has it."""
    return [_listed(part) for part in item] if isinstance(item, tuple) else item
