"""Recorded runs: how they are written, read as steps, and played again. Bags need the extra."""
