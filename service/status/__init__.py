"""A contract's progress."""
