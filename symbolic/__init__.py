"""Exact work: models, their language, equilibria, stability and tables."""
