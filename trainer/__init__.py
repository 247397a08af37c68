"""Offline work: fitting, publishing and studies."""
