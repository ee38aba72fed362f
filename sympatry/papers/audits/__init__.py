"""Each paper's checkable statements, entered as printed. No verdict is stored."""
