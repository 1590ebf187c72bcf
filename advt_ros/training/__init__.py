"""How a guide is learned from a model alone. course.py is the outline."""
