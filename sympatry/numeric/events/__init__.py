"""Event location: the times at which a solver must stop, and the triggers that fire there."""
