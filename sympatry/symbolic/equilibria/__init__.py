"""The solutions of the equilibrium equations on each face, and where they exist."""
