"""What is known of a model: found once, when first asked for, and shared by every question."""
