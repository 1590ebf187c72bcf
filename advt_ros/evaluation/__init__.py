"""Episodes in bulk: running, storing and summing them up, tuning, and speed."""
