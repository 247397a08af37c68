"""A plan in an operator's words: its reasons and its warnings."""
