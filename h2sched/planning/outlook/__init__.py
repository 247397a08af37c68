"""Whether the days that remain will fulfil the period, and certify the month."""
