"""A calendar month's account of renewable hydrogen, from the ledger."""
