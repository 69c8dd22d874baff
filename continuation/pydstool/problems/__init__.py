"""The functions that PyCont is given. Their argument `x` is the state in a `Chart`, then the coordinates q."""
