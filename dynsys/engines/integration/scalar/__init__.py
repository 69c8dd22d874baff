"""The compiled steppers for one orbit, `dop853` and `radau`, which share `stepping` and a `workspace`."""
