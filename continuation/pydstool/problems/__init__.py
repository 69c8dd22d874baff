"""The functions that PyCont is given. Their argument x is the state in a `Chart`, followed by q."""
