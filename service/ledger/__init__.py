"""What each day counts for: its meter reading, or else its plan."""
