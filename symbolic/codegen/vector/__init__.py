"""A graph's `nodes` as `ir` for the CPU's vectors, reading from a `block` of memory or as a `kernel`."""
