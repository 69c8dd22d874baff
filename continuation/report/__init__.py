"""From paths and events to results in the user's variables."""
