"""From a model to the solutions of its equilibrium equations."""
