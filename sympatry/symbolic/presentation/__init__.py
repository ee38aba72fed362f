"""Results laid out once, and written as text, Markdown, LaTeX, JSON and CSV. Knows no model."""
