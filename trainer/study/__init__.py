"""Size a contract: its risk and its break-even price over many plausible years."""
