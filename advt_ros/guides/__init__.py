"""Trained guides: a network that values beliefs and advises actions, and the file that holds it."""
