"""The layout and the JSON of numeric results."""
