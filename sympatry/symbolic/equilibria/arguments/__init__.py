"""The arguments for how many equilibria one polynomial gives, and where each exists. They are tried in order."""

from sympatry.symbolic.equilibria.arguments import descartes, quadratic, thom

ARGUMENTS = [quadratic.prove, descartes.prove, thom.prove]
