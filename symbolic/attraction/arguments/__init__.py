"""The arguments by which an equilibrium may attract all positive orbits, in the order tried."""

from sympatry.symbolic.attraction.arguments import given_function, poincare_bendixson, volterra

ARGUMENTS = [given_function.prove, volterra.prove, poincare_bendixson.prove]
