"""One package for each thing that a user can ask: its function, its result, and how that is shown."""
