"""Past market days, for the controllers that remember."""
