"""What a kilogram that is owed is worth tonight, going by the days to come.

Hydropower values its reservoirs in the same way. `recursion` has the step from one midnight to the
one before, `tables` runs it over the model's types of day, and `daily` reads a day's values off the
tables and takes any forecasts of later days into account.
"""
