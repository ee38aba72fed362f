"""Exact work: models, their language, equilibria, stability and tables."""

from sympatry.symbolic.released import keep_released_names

keep_released_names()
