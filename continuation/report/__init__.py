"""From paths and events to results in the user's variables.

The native engine's `points`, `branches` and `curves` go through the `assembly` that both engines share, and
are then given their `labels`.
"""
