"""The spectrum of the Jacobian at an equilibrium."""
