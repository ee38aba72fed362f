"""Narrow down where orbits end up, one argument after another, until only the equilibrium is left."""
