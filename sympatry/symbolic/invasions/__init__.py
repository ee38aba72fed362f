"""Growth when rare: invasion rates and reproduction numbers."""
