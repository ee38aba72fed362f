"""How tables and lists of equilibria are laid out."""
