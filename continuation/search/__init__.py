"""The automatic search: where to start, and what to follow next."""
