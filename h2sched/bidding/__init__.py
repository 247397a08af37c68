"""Bids for the day-ahead auction, which closes before its prices are known."""
