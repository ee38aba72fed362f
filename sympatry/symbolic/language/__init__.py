"""The model language: reading it and writing it."""
