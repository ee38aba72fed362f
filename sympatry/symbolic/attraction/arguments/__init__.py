"""The arguments by which an equilibrium may attract all positive orbits, in the order tried."""

from sympatry.symbolic.attraction.arguments import (
    given_function,
    goh,
    limit_system,
    linear,
    poincare_bendixson,
    replicator,
    volterra,
)

ARGUMENTS = [
    given_function.prove,
    linear.prove,
    volterra.prove,
    replicator.prove,
    limit_system.prove,
    poincare_bendixson.prove,
    goh.prove,
]
