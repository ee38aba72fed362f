"""`verify`: a proof or a counterexample for a claim about a model."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, overload

import sympy as sp

from sympatry.symbolic.claims.posed import PosedClaim
from sympatry.symbolic.claims.question import Finding
from sympatry.symbolic.claims.verdicts import Verdict, Verdicts
from sympatry.symbolic.errors import Place, SympatryError
from sympatry.symbolic.language.values import Values
from sympatry.symbolic.models import settings
from sympatry.symbolic.models.model import Model
from sympatry.symbolic.worker import DEFAULT_TIMEOUT, Interrupted, Progress, reporter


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
        An ODE, a map or a delay equation. Its rates may not depend on time.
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
        raise SympatryError(
            "there is no claim to verify", "Give one, or add a line 'claim …'.", Place(model.name)
        )
    # All are read first, so that a mistake in the last does not wait for the proofs of the others.
    claims = [PosedClaim(model, text, values, free, lyapunov) for text in texts]
    if lyapunov is not None and not any(
        posed.question.claim.speaks_of_attraction for posed in claims
    ):
        raise SympatryError(
            "a Lyapunov function is given, but no claim says 'attracts'",
            "Add one, as in attracts {x}.",
        )
    verdicts: list[Verdict] = []
    try:
        for posed in claims:
            verdicts.append(posed.decide(timeout))
            progress(len(verdicts), len(claims))
    except KeyboardInterrupt:
        verdicts += [posed.undecided(Finding(), "interrupted") for posed in claims[len(verdicts) :]]
        raise Interrupted(verdicts[0] if single else Verdicts(tuple(verdicts))) from None
    return verdicts[0] if single else Verdicts(tuple(verdicts))
