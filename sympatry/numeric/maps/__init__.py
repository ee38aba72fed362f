"""Maps in discrete time."""
