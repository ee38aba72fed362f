"""The model: its parts, its reader, its checks, its ranges and its conserved totals."""
