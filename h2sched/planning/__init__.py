"""From a controller's wish to the day's target, its plan and reasons, and the period's outlook."""
