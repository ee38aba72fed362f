"""The compiled loops of the simulators, and the code that writes those that depend on a model."""
