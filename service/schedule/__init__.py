"""Planning a day, and the revisions of its plan."""
