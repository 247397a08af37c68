"""A day of a plant that the merit order runs: limits on the wish, then the cheapest hours."""
