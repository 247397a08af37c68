"""From publishers' price and wind files to a history file."""
