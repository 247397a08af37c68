"""Contracts, each with its plant, controller and model."""
