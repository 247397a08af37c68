"""Where a day stands in its period, and what its controller wishes for it."""
