"""`verify`: a proof or a counterexample for a claim about a model."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import replace
from typing import Any, overload

import sympy as sp

from sympatry.symbolic.attraction.attraction import star_symbol
from sympatry.symbolic.attraction.lyapunov import split_function
from sympatry.symbolic.claims import tasks
from sympatry.symbolic.claims.reading import ClaimReader
from sympatry.symbolic.claims.tasks import Finding, Question
from sympatry.symbolic.claims.tree import Claim
from sympatry.symbolic.claims.verdicts import Counterexample, Verdict, Verdicts
from sympatry.symbolic.errors import Place, SympatryError
from sympatry.symbolic.language.printer import write
from sympatry.symbolic.language.values import Values, as_positive
from sympatry.symbolic.models import settings
from sympatry.symbolic.models.model import Model
from sympatry.symbolic.named import Named
from sympatry.symbolic.stability import quantities
from sympatry.symbolic.structure.problem import Assumption, Problem, pose
from sympatry.symbolic.tables import analyses, naming
from sympatry.symbolic.worker import DEFAULT_TIMEOUT, Budget, Interrupted, OutOfTimeError, Progress, reporter

Build = Callable[[ClaimReader], Claim]

_PROOF_SHARE = 0.8  # of the time; the rest is for sampling


@overload
def verify(
    model: Model,
    claim: str,
    *,
    values: Values | None = ...,
    free: settings.Free | None = ...,
    lyapunov: str | sp.Expr | None = ...,
    timeout: float | None = ...,
    progress: Progress | None = ...,
) -> Verdict: ...
@overload
def verify(
    model: Model,
    claim: list[str] | tuple[str, ...] | None = None,
    *,
    values: Values | None = ...,
    free: settings.Free | None = ...,
    lyapunov: str | sp.Expr | None = ...,
    timeout: float | None = ...,
    progress: Progress | None = ...,
) -> Verdicts: ...
def verify(
    model: Model,
    claim: str | Iterable[str] | None = None,
    *,
    values: Values | None = None,
    free: settings.Free | None = None,
    lyapunov: str | sp.Expr | None = None,
    timeout: float | None = DEFAULT_TIMEOUT,
    progress: Progress | None = None,
) -> Verdict | Verdicts:
    """Prove a claim for all parameter values that the assumptions allow, or refute it.

    Parameters
    ----------
    model
        A model whose rates are rational in its variables.
    claim
        A claim such as `"stable {S} iff R0 < 1"` or `"attracts {x, y}"`, or a list of claims. By
        default, the model's own `claim` lines.
    values
        Numbers, or formulas in the other parameters, for parameters that are not to stay symbols.
    free
        Keep only these parameters as symbols, and take the rest at their defaults.
    lyapunov
        A Lyapunov function to try for `attracts`: a rational function plus constants times
        logarithms, in which `x_star` is the equilibrium's x.
    timeout
        The seconds that each claim may take before it is undecided, or None for no limit.
    progress
        A function that is called from time to time with the work done and the whole.

    Returns
    -------
    Verdict or Verdicts
        Proved, with the method; refuted, with exact values at which it fails; or undecided. A list
        of claims, or the model's own, gives a sequence of verdicts.

    Examples
    --------
    >>> model = sy.load("examples/sir.model")
    >>> sy.verify(model, "stable {S} iff R0 < 1").verdict
    'proved'
    >>> found = sy.verify(model, "stable {S} iff R0 <= 1")
    >>> found.verdict, found.fails_only_where
    ('refuted', Eq(R0, 1))

    References
    ----------
    de Moura and Bjørner (2008), for z3. For `attracts`: LaSalle (1960), and in the plane the
    theorems of Poincaré-Bendixson and Dulac.
    """
    settings.require_model(model)
    progress = reporter(progress)
    single = claim is not None and (isinstance(claim, str) or not isinstance(claim, Iterable))
    texts: Any = model.claims if claim is None else [claim] if single else list(claim)
    if not texts:
        raise SympatryError("there is no claim to verify", "Give one, or add a line 'claim …'.", Place(model.name))
    trials = [Trial(model, text, values, free, lyapunov) for text in texts]
    if lyapunov is not None and not any(node.kind == "attracts" for t in trials for node in t.question.claim.walk()):
        raise SympatryError(
            "a Lyapunov function is given, but no claim says 'attracts'", "Add one, as in attracts {x}."
        )
    verdicts: list[Verdict] = []
    try:
        for trial in trials:
            verdicts.append(trial.run(timeout))
            progress(len(verdicts), len(trials))
    except KeyboardInterrupt:
        verdicts += [trial.verdict(Finding(), "interrupted") for trial in trials[len(verdicts) :]]
        raise Interrupted(verdicts[0] if single else Verdicts(tuple(verdicts))) from None
    return verdicts[0] if single else Verdicts(tuple(verdicts))


class Trial:
    """One claim, read and checked for mistakes. `build` makes it from the reader, if its text will not do."""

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
        used = self._read(text, {}, lyapunov, build)[0].symbols
        also = [p for p in model.parameters if sp.Symbol(p.name) in used]
        fixed = settings.fixed_values(model, values, free, also)
        reader, claim, function = self._read(text, fixed, lyapunov, build)
        self.text, self.needs = reader.place.text, list(dict.fromkeys(reader.needs))
        mentioned = {*also, *(s for value in fixed.values() for s in value.free_symbols)} - fixed.keys()
        self.problem, self.restore = analyses.with_plain_symbols(pose(model, fixed, frozenset(mentioned)))
        self.needs = [need for need in self.needs if not _is_plain(need[1], self.problem)]
        parameters = set(self.problem.parameters)
        extra = [Assumption(shown, full, reader.place) for shown, full in self.needs if full.free_symbols <= parameters]
        self.question = Question(
            replace(self.problem, assumptions=(*self.problem.assumptions, *extra)), claim, function
        )

    def _read(self, text: str, fixed: Values, lyapunov: Any, build: Build) -> tuple[ClaimReader, Claim, sp.Expr | None]:
        reader = ClaimReader(self.model, text, fixed)
        claim = build(reader)
        if lyapunov is None or not any(node.kind == "attracts" for node in claim.walk()):
            return reader, claim, None
        stars = [star_symbol(x).name for x in self.model.variables]
        own = ClaimReader(self.model, write(lyapunov) if isinstance(lyapunov, sp.Basic) else lyapunov, fixed, stars)
        own.place = replace(own.place, source="Lyapunov function")
        function = own.full(own.read_expression())
        split_function(function, {sp.Symbol(x.name) for x in self.model.variables})
        reader.symbols |= own.symbols
        return reader, claim, function

    def run(self, timeout: float | None) -> Verdict:
        budget, finding, tried = Budget(timeout), Finding(), "no proof was found"
        seconds = _PROOF_SHARE * budget.seconds
        plain = [need for need in self.needs if not quantities.among([need[1]])]
        with suppress(OutOfTimeError):
            for answers in budget.run(tasks.avoidable, self.problem, [full for _, full in plain]) if plain else ():
                self.needs = [need for need in self.needs if need not in plain or answers[plain.index(need)]]
        try:
            for finding in budget.run(tasks.prove, self.question, 0.85 * seconds, seconds=seconds):  # noqa: B007
                pass
        except OutOfTimeError:
            tried = "no proof was found in the time allowed"
        if not finding.proved and finding.values is None:
            with suppress(OutOfTimeError):
                for sampled in budget.run(tasks.sample, self.question, min(0.8 * budget.remaining, 20)):
                    finding = replace(sampled, notes=finding.notes)
        return self.verdict(finding, tried, max(5.0, min(budget.remaining, DEFAULT_TIMEOUT)))

    def verdict(self, finding: Finding, tried: str, seconds: float = 0) -> Verdict:
        problem, own = self.problem, self.restore
        stated = analyses.assuming(problem, [sp.Ne(d, 0) for d in problem.divisors if _may_vanish(d, problem)])
        left_out = tuple(dict.fromkeys(~shown for shown, _ in self.needs))
        only = finding.only if finding.only is None else finding.only.xreplace(finding.where).xreplace(finding.where)
        where = naming.needed([stated, left_out, only], problem.definitions)
        stated, left_out, where, only, values = naming.mapped((stated, left_out, where, only, problem.values), own)
        verdict = Verdict(self.text, "proved", finding.method, stated, left_out, values, where, notes=finding.notes)
        if finding.proved:
            return verdict
        if finding.values is None:
            return replace(verdict, verdict="undecided", method=self._tried(tried), agreed=finding.agreed)
        found = {own.get(p, p): value for p, value in finding.values.items()}
        found = {**{p: value.xreplace(found) for p, value in values.items()}, **found}
        parameters = Named((p, found[p]) for p in self.model.parameters if p in found)
        model = self.model._changed(values=parameters)
        example = Counterexample(parameters, analyses.equilibria(model, timeout=seconds), finding.failure)
        method = "a counterexample, checked by finding its equilibria exactly"
        return replace(verdict, verdict="refuted", method=method, counterexample=example, fails_only_where=only)

    def _tried(self, outcome: str) -> str:
        methods = "exact equilibria, signs of coefficients and z3"
        if any(node.kind == "attracts" for node in self.question.claim.walk()):
            methods += ", Volterra's function and, in the plane, Dulac's"
        return f"{methods}: {outcome}"


def _is_plain(condition: sp.Basic, problem: Problem) -> bool:
    """Whether the default ranges alone make a condition true."""
    return bool(as_positive(condition, problem.positive.intersection(problem.parameters)) == sp.true)


def _may_vanish(divisor: sp.Expr, problem: Problem) -> bool:
    return not problem.is_state(divisor) and not _is_plain(sp.Ne(divisor, 0), problem)
