"""A day of any other plant: one programme over the day and its futures."""
