"""The arguments by which an equilibrium attracts every positive orbit."""
