"""Backtests as jobs that the database keeps."""
