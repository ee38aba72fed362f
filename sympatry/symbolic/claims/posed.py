"""One claim, from its text to its verdict."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import Any

import sympy as sp

from sympatry.symbolic import worker
from sympatry.symbolic.attraction.functions import GivenFunction, split_function, star_symbol
from sympatry.symbolic.claims import tasks
from sympatry.symbolic.claims.question import Finding, Question
from sympatry.symbolic.claims.reading import ClaimReader
from sympatry.symbolic.claims.tree import Claim
from sympatry.symbolic.claims.verdicts import Counterexample, Verdict
from sympatry.symbolic.language.printer import write
from sympatry.symbolic.language.values import Values
from sympatry.symbolic.models import settings
from sympatry.symbolic.models.model import Model
from sympatry.symbolic.named import Named
from sympatry.symbolic.structure.posing import pose
from sympatry.symbolic.tables import analyses, naming
from sympatry.symbolic.worker import DEFAULT_TIMEOUT, Budget, OutOfTimeError

Build = Callable[[ClaimReader], Claim]

_PROOF_SHARE = 0.8  # of the user's time; the rest is for sampling
_UNHURRIED_SHARE = 0.85  # of a task's time; in the rest it winds up
_LEAST_SECONDS = 5.0  # for the equilibria of a counterexample, without which it is of little use


class PosedClaim:
    """A claim that is read and checked for mistakes. `build` makes it, if its text will not do."""

    def __init__(
        self,
        model: Model,
        text: str,
        values: Values | None,
        free: settings.Free | None,
        lyapunov: str | sp.Expr | None = None,
        build: Build = ClaimReader.read,
    ) -> None:
        self.model = model
        # The claim is read twice: which parameters get values depends on which it mentions.
        mentioned = self._read(text, {}, lyapunov, build)[0].symbols
        also = [p for p in model.parameters if sp.Symbol(p.name) in mentioned]
        fixed = settings.fixed_values(model, values, free, also)
        reader, claim, function = self._read(text, fixed, lyapunov, build)
        self.place = reader.place
        self.needs = list(dict.fromkeys(reader.needs))

        in_values = {symbol for value in fixed.values() for symbol in value.free_symbols}
        symbols = {*also, *in_values} - fixed.keys()
        problem = pose(model, fixed, frozenset(symbols))
        self.problem, self.restore = analyses.with_plain_symbols(problem)
        # Until the worker has said which of them the assumptions imply.
        self.provisos = analyses.all_provisos(self.problem)
        of_parameters = tuple(need.condition for need in self.needs if not need.is_of_state)
        self.question = Question(self.problem, claim, Claim("and", parts=of_parameters), function)

    def _read(
        self, text: str, fixed: Values, lyapunov: Any, build: Build
    ) -> tuple[ClaimReader, Claim, GivenFunction | None]:
        reader = ClaimReader(self.model, text, fixed)
        claim = build(reader)
        if lyapunov is None or not claim.speaks_of_attraction:
            return reader, claim, None
        stars = [star_symbol(x).name for x in self.model.variables]
        function_text = write(lyapunov) if isinstance(lyapunov, sp.Basic) else lyapunov
        own = ClaimReader(self.model, function_text, fixed, stars)
        own.place = replace(own.place, source="Lyapunov function")
        states = {sp.Symbol(x.name) for x in self.model.variables}
        function = split_function(own.full(own.read_expression()), states)
        reader.symbols |= own.symbols
        return reader, claim, function

    def decide(self, timeout: float | None) -> Verdict:
        budget = Budget(timeout)
        seconds = _PROOF_SHARE * budget.seconds
        finding = Finding()
        try:
            scopes = budget.run(tasks.scope, self.question, self.needs, self.place, seconds)
            for provisos, needs in scopes:
                self.provisos = provisos
                self.needs = needs
            seconds = _PROOF_SHARE * budget.remaining
            with_net = worker.has_net()
            unhurried = _UNHURRIED_SHARE * seconds
            findings = budget.run(tasks.prove, self.question, unhurried, with_net, seconds=seconds)
            for better in findings:
                finding = better
        except OutOfTimeError:
            finding = replace(finding, hurried=True)

        if not finding.is_decided:
            finding = self._after_sampling(finding, budget)
        if finding.proof is not None:
            return self._verdict(finding)
        if finding.values is not None:
            return self._refuted(finding, finding.values, max(_LEAST_SECONDS, budget.remaining))
        if finding.hurried:
            return self.undecided(finding, "no proof was found in the time allowed")
        return self.undecided(finding, "no proof was found")

    def _after_sampling(self, searched: Finding, budget: Budget) -> Finding:
        finding = searched
        is_finished = False
        with suppress(OutOfTimeError):
            unhurried = _UNHURRIED_SHARE * budget.remaining
            for sampled in budget.run(tasks.sample, self.question, unhurried):
                finding = sampled
            is_finished = not finding.hurried
        notes = () if finding.is_decided else searched.notes + finding.notes
        return replace(finding, notes=notes, hurried=searched.hurried or not is_finished)

    def _verdict(self, finding: Finding) -> Verdict:
        """What all verdicts share, in the user's own symbols.

        It is "proved" until the caller says otherwise.
        """
        problem = self.problem
        assuming = analyses.assuming(problem, self.provisos)
        unmet = [sp.to_nnf(~need.shown, simplify=False) for need in self.needs]
        left_out = tuple(dict.fromkeys(unmet))
        only = finding.only
        if only is not None:
            only = only.xreplace(finding.where).xreplace(finding.where)
        where = naming.needed([assuming, left_out, only], problem.definitions)
        plain = (assuming, left_out, problem.values, where, only)
        assuming, left_out, values, where, only = naming.mapped(plain, self.restore)
        return Verdict(
            claim=self.place.text,
            verdict="proved",
            method=finding.method,
            assuming=assuming,
            left_out=left_out,
            values=values,
            where=where,
            fails_only_where=only,
            notes=finding.notes,
            _proof=finding.proof or (),
            _model=str(self.model),
        )

    def undecided(self, finding: Finding, outcome: str) -> Verdict:
        methods = "exact equilibria, signs of coefficients and z3"
        if self.question.claim.speaks_of_all_orbits:
            methods += ", comparison, Lyapunov functions and invasion rates"
        method = f"{methods}: {outcome}"
        verdict = self._verdict(finding)
        return replace(verdict, verdict="undecided", method=method, agreed=finding.agreed)

    def _refuted(self, finding: Finding, found: Values, seconds: float) -> Verdict:
        verdict = self._verdict(finding)
        found = {self.restore.get(p, p): value for p, value in found.items()}
        found = {**{p: value.xreplace(found) for p, value in verdict.values.items()}, **found}
        parameters = Named((p, found[p]) for p in self.model.parameters if p in found)
        at_values = self.model._changed(values=parameters)
        equilibria = analyses.equilibria(at_values, timeout=min(seconds, DEFAULT_TIMEOUT))
        notes = verdict.notes
        if finding.hurried:
            note = "The time limit cut the search short, so there may be a simpler counterexample."
            notes += (note,)
        return replace(
            verdict,
            verdict="refuted",
            method="a counterexample, checked by finding its equilibria exactly",
            counterexample=Counterexample(parameters, equilibria, finding.failure),
            notes=notes,
        )
