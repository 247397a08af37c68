"""Months in the life of a random plant, run over HTTP and watched by a referee.

`plants`, `meters` and `operator` make the requests. `record`, `levels`, `certificates` and
`referee` judge the answers, and import nothing of the product. `life` puts the two together.
"""
