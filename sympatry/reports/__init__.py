"""The whole analysis of a model, as a section of a paper."""
