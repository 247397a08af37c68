"""Replay a history under each controller, beside perfect foresight."""
