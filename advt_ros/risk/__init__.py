"""How the planner keeps `max_failure`: a penalty on failing, at which the limit just holds."""
