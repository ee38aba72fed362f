"""One run of an ODE solver: where it stands, its steps, and what is tried when it fails."""
