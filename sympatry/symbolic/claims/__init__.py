"""Claims about a model: reading them, proving them, and finding counterexamples."""
