"""How verdicts and comparisons are laid out."""
