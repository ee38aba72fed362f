"""The arguments for where an equilibrium is stable, unstable or a saddle. They are tried in order."""

from sympatry.symbolic.stability.arguments import continuum, exclusion, routh_hurwitz

ARGUMENTS = [continuum.prove, exclusion.prove, routh_hurwitz.prove]
