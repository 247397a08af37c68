"""Every measured figure is held against the plant here: series, a day's mass, and levels."""
