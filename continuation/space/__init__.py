"""A `family` is a system in a `box` of parameters, with its `scales`, `precision` and `effort`."""
