"""The tables, their transactions and their migration."""
