"""Layers of links over the same patches."""
