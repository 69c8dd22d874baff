"""The `model` that users hold, its `native` file, other `formats`, and the `ranges` of its parameters."""
