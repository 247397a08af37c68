"""Fit a model's parts to a history, and score them."""
