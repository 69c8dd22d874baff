"""R0: the new `infection`s, the `reproduction` number and its `threshold`; if forced, `floquet`."""
