"""The input series, and the days and histories that are made of them."""
