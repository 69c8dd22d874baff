"""A process of its own for PyDSTool, which can be imported only after NumPy and SciPy have been patched."""
