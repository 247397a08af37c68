"""A synthetic plant in mid-year, served from a scratch database."""
