"""Published model artifacts."""
