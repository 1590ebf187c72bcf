"""From topics to a problem's vectors, and back."""
