"""The planner: a belief and a search behind plan, update and reset."""
