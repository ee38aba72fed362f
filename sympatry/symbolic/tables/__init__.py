"""The table of equilibria, with symbolic parameters."""
