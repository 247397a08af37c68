"""What every other part is written in: errors, number and array types, and safe file writes."""
