"""Follow equilibria and cycles as parameters change."""
